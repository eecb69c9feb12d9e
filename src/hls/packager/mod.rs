//! Cutting a file into segments.

mod lane;
mod pre_roll;

use std::collections::VecDeque;

use lane::Lane;

use super::rendition::Rendition;
use super::{Address, Playlists};
use crate::fragment::{Fragment, Fragmenter, Media, Options};
use crate::mux::Settings;
use crate::read::{OpenError, Source};
use crate::write::Chunk;
use crate::{Error, Nanos, OutputProfile, TrackKind, Warning};

/// A last fragment without video joins the segment before it if it is shorter than this. A player
/// would not ask for sound that starts after the pictures have ended.
const SHORTEST_TAIL: Nanos = Nanos::from_millis(500);

/// A segment, and the pieces that it is made of.
type Segment = (Address, Vec<Media>);

/// Makes the segments of one file, in the order of their times. See the [module](super) for an
/// example.
pub struct Packager {
    fragmenter: Fragmenter,
    lanes: Vec<Lane>,
    ready: VecDeque<Segment>,
    /// When the video and audio so far end.
    end: Nanos,
    is_over: bool,
    warnings: Vec<Warning>,
}

impl Packager {
    /// Reads the head of the input, which must be able to seek. Refuses copy-guarded media.
    pub fn open<S: Source>(source: &mut S) -> Result<Self, OpenError<S::Error>> {
        let layout = Settings::new(Settings::FRAGMENT_DURATION, Settings::INTERLEAVE, false)?;
        let options =
            Options { layout: layout.with_profile(OutputProfile::Mp4), ..Options::default() };
        let fragmenter = Fragmenter::open(source, options)?;
        super::check_rights(fragmenter.input())?;
        Ok(Self {
            fragmenter,
            lanes: Vec::new(),
            ready: VecDeque::new(),
            end: Nanos::ZERO,
            is_over: false,
            warnings: Vec::new(),
        })
    }

    /// The next segment or initialization section of any rendition, or `None` at the end.
    pub fn next_segment<S: Source>(
        &mut self,
        source: &mut S,
    ) -> Result<Option<Segment>, OpenError<S::Error>> {
        while self.ready.is_empty() && !self.is_over {
            match self.fragmenter.next_fragment(source)? {
                Some((fragment, media)) => self.add(&fragment, &media)?,
                None => {
                    self.is_over = true;
                    self.lanes.iter_mut().for_each(|lane| lane.finish(self.end, &mut self.ready));
                }
            }
        }
        Ok(self.ready.pop_front())
    }

    fn add(&mut self, fragment: &Fragment, media: &[Media]) -> Result<(), Error> {
        let movie = self.fragmenter.movie().ok_or(Error::NoSamples)?;
        let mut chunks = fragment.chunks_with(movie, media);
        if self.lanes.is_empty() {
            for rendition in Rendition::all(movie, &mut self.warnings)? {
                let (track, own) =
                    (rendition.index, chunks.extract_if(.., |it| it.track == rendition.index));
                let mut samples = Vec::from_iter(own.flat_map(|chunk| chunk.samples));
                let base = pre_roll::shorten(&rendition.track, &mut samples);
                chunks.push(Chunk { track, samples });
                self.lanes.push(Lane::new(movie, rendition, base, &mut self.ready)?);
            }
        }
        let (times, lead) = (fragment.times(), self.lanes[0].rendition());
        let has_video = lead.kind() == TrackKind::Video && fragment.parts[lead.index].is_some();
        if has_video || times.end - times.start >= SHORTEST_TAIL {
            self.lanes.iter_mut().for_each(|lane| lane.cut(times.start, &mut self.ready));
        }
        // A last fragment may have only cues, which come after the film.
        if !times.is_empty() {
            self.end = self.end.max(times.end);
        }
        for chunk in chunks {
            if let Some(lane) = self.lanes.iter_mut().find(|it| it.rendition().index == chunk.track)
            {
                lane.add(chunk.samples, &mut self.ready);
            }
        }
        Ok(())
    }

    /// The fragmenter that reads the input, and knows how far it has come.
    pub fn fragmenter(&self) -> &Fragmenter {
        &self.fragmenter
    }

    /// What has been dropped or worked around since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        let mut warnings = self.fragmenter.take_warnings();
        warnings.append(&mut self.warnings);
        warnings
    }

    /// The playlists of the segments so far.
    pub fn finish(self) -> Result<Playlists, Error> {
        if self.lanes.is_empty() {
            return Err(Error::NoSamples);
        }
        Ok(Playlists::new(self.lanes.into_iter().map(Lane::into_listing).collect()))
    }
}
