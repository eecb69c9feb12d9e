//! Joining files with like tracks into one, without decoding.
//!
//! The parts of a [`Sequence`] play one after the other, and sequences play side by side. All parts
//! lie in one [`Source`], each in a range of its own, as [`io::Files`](crate::io::Files) gives
//! them. To join files, [`io::join_files`](crate::io::join_files) is all that is needed.

mod lane;
mod part;
mod seam;
mod survey;

use lane::Lane;
pub use part::{Part, Sequence};

use crate::fragment::Media;
use crate::mux::{Muxer, Settings};
use crate::read::{OpenError, Source};
use crate::subtitle::Subtitles;
use crate::write::{Action, Structure};
use crate::{CopyGuard, Error, Language, Movie, Nanos, OutputProfile, TrackKind, Warning};

/// What to make of the parts.
#[derive(Debug, Default, Clone, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The profile, the structure, and the lengths of fragments and chunks.
    pub layout: Settings,
    /// Whether a master is written where the profile would leave out a track.
    pub keeps_all_tracks: bool,
    /// In place of the strictest that any part has.
    pub rights: Option<CopyGuard>,
    /// The movie whose tags and chapters the output gets, in place of the parts'.
    pub tags: Option<Movie>,
    /// Whether a [loss](Warning::is_loss) is an [`Error::Strict`], and not a warning.
    pub is_strict: bool,
}

/// Makes one file of many. It holds one part of each sequence at a time.
pub struct Joiner {
    muxer: Muxer<Media>,
    lanes: Vec<Lane>,
    duration: Nanos,
    is_strict: bool,
    warnings: Vec<Warning>,
}

impl Joiner {
    /// Reads the head of every part, so that one that does not fit is refused before anything is written.
    pub fn open<S: Source>(
        source: &mut S,
        sequences: Vec<Sequence>,
        options: Options,
    ) -> Result<Self, OpenError<S::Error>> {
        let (mut surveys, mut warnings, mut layout) = (Vec::new(), Vec::new(), options.layout);
        for sequence in &sequences {
            let profile =
                if options.keeps_all_tracks { OutputProfile::Mp4 } else { layout.profile() };
            surveys.push(survey::of(source, sequence, profile, &mut warnings)?);
        }
        let tracks = || surveys.iter().flat_map(|survey| &survey.tracks).map(|(_, track)| track);
        let needs_master = tracks().any(|track| track.timecode.is_some())
            || TrackKind::ALL.iter().any(|&kind| tracks().filter(|it| it.kind == kind).count() > 1);
        if options.keeps_all_tracks && needs_master {
            layout = layout.with_profile(OutputProfile::Mp4);
        }
        let mut muxer = Muxer::new(layout);
        let carried = surveys
            .iter()
            .map(|survey| survey.rights)
            .fold(CopyGuard::default(), CopyGuard::strictest);
        muxer.set_rights(options.rights.unwrap_or(carried));
        muxer.take_tags(
            options
                .tags
                .as_ref()
                .or(surveys.first().map(|it| &it.movie))
                .ok_or(Error::NoSamples)?,
        );
        let duration = surveys.iter().map(|survey| survey.duration).max().unwrap_or_default();
        muxer.expected_end = (layout.structure() != Structure::Streamed).then_some(duration);
        let lanes = sequences
            .into_iter()
            .zip(surveys)
            .map(|(it, survey)| Lane::new(&mut muxer, it, survey));
        let lanes = lanes.collect::<Result<_, _>>()?;
        Ok(Self { muxer, lanes, duration, is_strict: options.is_strict, warnings })
    }

    /// Adds a text track, before the first step.
    pub fn add_subtitles(&mut self, subtitles: Subtitles, language: Language) -> Result<(), Error> {
        let track = self.muxer.new_track(TrackKind::Text)?;
        self.muxer.set_language(track, language);
        self.muxer.set_track_text_format(track, subtitles.format)?;
        subtitles.cues.into_iter().try_for_each(|cue| self.muxer.push_track_cue(track, cue))?;
        self.muxer.end(track);
        Ok(())
    }

    /// The next step, or `None` at the end.
    pub fn next_action<S: Source>(
        &mut self,
        source: &mut S,
    ) -> Result<Option<Action<Media>>, OpenError<S::Error>> {
        loop {
            let action = self.muxer.next_action()?;
            self.warnings.extend(self.muxer.take_warnings());
            if let Some(loss) =
                self.warnings.extract_if(.., |it| self.is_strict && it.is_loss()).next()
            {
                return Err(Error::Strict(loss.into()).into());
            }
            match self.lanes.iter_mut().filter(|lane| !lane.is_over).min_by_key(|lane| lane.reached)
            {
                Some(lane) if action.is_none() => lane.feed(source, &mut self.muxer)?,
                _ => return Ok(action),
            }
        }
    }

    /// How far it has come, and roughly how long the output will be.
    pub fn progress(&self) -> (Nanos, Nanos) {
        let open = self.lanes.iter().filter(|lane| !lane.is_over);
        (open.map(|lane| lane.reached).min().unwrap_or(self.duration), self.duration)
    }

    /// What has been dropped or worked around since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }
}
