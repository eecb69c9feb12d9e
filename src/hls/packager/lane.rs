//! The segments of one rendition of a file.

use std::collections::VecDeque;
use std::mem::take;

use super::Segment;
use crate::fragment::{CueTrack, Media};
use crate::hls::cmaf::{CmafTrack, EMPTY_SEGMENT, is_independent};
use crate::hls::filler;
use crate::hls::playlists::{Entry, Listing};
use crate::hls::rendition::Rendition;
use crate::hls::statistics::Measure;
use crate::hls::syntax::webvtt;
use crate::hls::{Address, Resource};
use crate::limits::MAX_HLS_SILENT_FRAMES;
use crate::mux::Settings;
use crate::subtitle::WebVttCue;
use crate::{Error, Movie, Nanos, Payload, Sample, Ticks, TrackKind};

/// A segment that has waited this long for a key frame ends without one.
const LONGEST_SEGMENT: Nanos = Nanos::from_seconds(30);
/// A shorter time without samples counts towards the segment beside it.
const SHORTEST_GAP: Nanos = Nanos::from_millis(500);
/// One frame of video is made to last for up to this long.
const LONGEST_PICTURE: Nanos = Nanos::from_seconds(5);
/// A gap is listed as segments of the usual length, or as this many longer ones.
const MAX_GAP_SEGMENTS: i64 = 256;

enum Content {
    Media(Box<CmafTrack>, Vec<Sample<Media>>),
    Text(Box<CueTrack>, Vec<WebVttCue>),
}

pub struct Lane {
    listing: Listing,
    /// With what the open segment has so far.
    content: Content,
    /// When the open segment starts.
    start: Nanos,
    /// Whether the open segment ends at the next key frame.
    is_due: bool,
    /// How many more frames of silence or of a still picture it may make.
    frames_left: i64,
}

impl Lane {
    /// The track's decode times start at `base`.
    pub fn new(
        movie: &Movie,
        rendition: Rendition,
        base: Ticks,
        ready: &mut VecDeque<Segment>,
    ) -> Result<Self, Error> {
        let content = match CueTrack::new(movie, rendition.index) {
            Some(cues) => Content::Text(cues.into(), Vec::new()),
            None => {
                let (track, init) =
                    CmafTrack::new(&rendition.track, Nanos::ZERO, base, rendition.track.timescale)?;
                ready.push_back((
                    Address::new(rendition.id, Resource::Init(0)),
                    vec![Media::Made(init)],
                ));
                Content::Media(track.into(), Vec::new())
            }
        };
        let listing = Listing { rendition, entries: Vec::new() };
        let frames_left = (MAX_HLS_SILENT_FRAMES / movie.tracks.len()) as i64;
        Ok(Self { listing, content, start: Nanos::ZERO, is_due: true, frames_left })
    }

    pub fn rendition(&self) -> &Rendition {
        &self.listing.rendition
    }

    pub fn into_listing(self) -> Listing {
        self.listing
    }

    /// A fragment starts at `time`. A further video may have its key frame later.
    pub fn cut(&mut self, time: Nanos, ready: &mut VecDeque<Segment>) {
        match self.content {
            Content::Media(..) => self.is_due = true,
            Content::Text(..) => self.close(time, ready),
        }
    }

    pub fn add(&mut self, mut samples: Vec<Sample<Media>>, ready: &mut VecDeque<Segment>) {
        if let Content::Media(track, open) = &mut self.content
            && self.is_due
        {
            let latest = self.start + LONGEST_SEGMENT;
            let can_start = |it: &Sample<Media>| it.is_sync || track.times(it).start >= latest;
            if let Some(position) = samples.iter().position(can_start) {
                let next = track.times(&samples[position]).start;
                open.extend(samples.drain(..position));
                self.close_before(&mut samples[0], next, ready);
            }
        }
        match &mut self.content {
            Content::Media(_, open) => open.append(&mut samples),
            Content::Text(track, open) => {
                open.extend(samples.iter().filter_map(|it| track.cue(it)))
            }
        }
    }

    /// Subtitles last as long as the film, which ends at `end`. So does video that is much shorter, or
    /// players would stop with it.
    pub fn finish(&mut self, end: Nanos, ready: &mut VecDeque<Segment>) {
        let rest = end - self.media_end().unwrap_or(end);
        if self.rendition().kind() == TrackKind::Video && rest > SHORTEST_GAP * 2 {
            self.hold_last_picture(rest, ready);
        }
        self.close(self.media_end().unwrap_or(end), ready);
    }

    /// A decoder gives up a picture only as later ones come, so for a long `rest` it needs more.
    fn hold_last_picture(&mut self, rest: Nanos, ready: &mut VecDeque<Segment>) -> Option<()> {
        let Content::Media(_, open) = &self.content else { return None };
        let group = open[open.iter().rposition(|it| it.is_sync).unwrap_or(0)..].to_vec();
        let (from, timescale) = (open.last()?.decode_end(), self.rendition().track.timescale);
        let (end, step) =
            (from + timescale.ticks(rest), timescale.ticks(Settings::FRAGMENT_DURATION));
        let count = if rest > LONGEST_PICTURE { (end - from).0 / step.0.max(1) } else { 0 };
        for number in 0..count.min(self.frames_left / group.len() as i64) {
            let start = from + step * number;
            let Some(again) = filler::still(group.clone(), start..start + step) else { break };
            self.close(self.media_end()?, ready);
            self.open()?.extend(again);
        }
        let last = self.open()?.last_mut()?;
        last.duration = (end - last.decode_time).0.clamp(1, i32::MAX.into()) as u32;
        Some(())
    }

    fn open(&mut self) -> Option<&mut Vec<Sample<Media>>> {
        if let Content::Media(_, open) = &mut self.content { Some(open) } else { None }
    }

    fn media_end(&self) -> Option<Nanos> {
        let Content::Media(track, open) = &self.content else { return None };
        Some(open.last().map_or(self.start, |last| track.times(last).end))
    }

    /// Ends the open segment before `sample`, which starts at `next`.
    ///
    /// A browser plays only where every track has media, so a gap is filled where it can be.
    fn close_before(
        &mut self,
        sample: &mut Sample<Media>,
        next: Nanos,
        ready: &mut VecDeque<Segment>,
    ) {
        self.is_due = false;
        let end = self.media_end().unwrap_or(next);
        if next - end < SHORTEST_GAP {
            return self.close(next, ready);
        }
        self.close(end, ready);
        let gap = self.rendition().track.timescale.ticks(next - end);
        if self.show_early(sample, gap).or_else(|| self.add_silence(sample, gap, ready)).is_some() {
            return;
        }
        let count = ((next - end).0 / Settings::FRAGMENT_DURATION.0 + 1).min(MAX_GAP_SEGMENTS);
        for left in (1..=count).rev() {
            let end = self.start + (next - self.start) / left;
            self.list(end, vec![Media::Made(EMPTY_SEGMENT.into())], ready).is_gap = true;
        }
    }

    /// Shows the first picture of video that starts late from the start.
    fn show_early(&self, first: &mut Sample<Media>, gap: Ticks) -> Option<()> {
        let is_first =
            self.rendition().kind() == TrackKind::Video && self.listing.entries.is_empty();
        let gap = u32::try_from(gap.0).ok().filter(|_| is_first)?;
        first.duration = first.duration.checked_add(gap)?;
        first.decode_time = first.decode_time - gap.into();
        Some(())
    }

    /// Makes segments of silence for the `gap` before `next`.
    fn add_silence(
        &mut self,
        next: &Sample<Media>,
        gap: Ticks,
        ready: &mut VecDeque<Segment>,
    ) -> Option<()> {
        let track = &self.rendition().track;
        let (frame, duration) = self.rendition().silence()?;
        let (step, length) =
            (i64::from(duration), track.timescale.ticks(Settings::FRAGMENT_DURATION));
        let count = Some(gap.0 / step).filter(|count| (1..=self.frames_left).contains(count))?;
        self.frames_left -= count;
        for left in (0..count).rev() {
            let time = next.decode_time - Ticks((left + 1) * step);
            self.open()?.push(Sample::new(time, duration, Media::Made(frame.clone())));
            if left % (length.0 / step).max(1) == 0 {
                self.close(self.media_end()?, ready);
            }
        }
        Some(())
    }

    fn close(&mut self, end: Nanos, ready: &mut VecDeque<Segment>) {
        match &mut self.content {
            Content::Media(track, open) if !open.is_empty() => {
                let is_video = self.listing.rendition.kind() == TrackKind::Video;
                let key_frame = (is_video && open[0].is_sync).then(|| open[0].payload.size());
                let (count, is_independent) = (track.count_shown(open), is_independent(open));
                let pieces = track.pack(take(open));
                let key_frame_size = key_frame.map(|size| (pieces[0].size() + size) as u64);
                let entry = self.list(end, pieces, ready);
                (entry.measure.samples, entry.is_independent) = (count, is_independent);
                entry.key_frame_size = key_frame_size;
            }
            Content::Text(_, open) if end > self.start => {
                open.dedup();
                let text = webvtt(&take(open));
                self.list(end, vec![Media::Made(text)], ready);
            }
            _ => {}
        }
    }

    fn list(
        &mut self,
        end: Nanos,
        pieces: Vec<Media>,
        ready: &mut VecDeque<Segment>,
    ) -> &mut Entry {
        let mut checksum = crc32fast::Hasher::new();
        for piece in &pieces {
            if let Media::Made(bytes) = piece {
                checksum.update(bytes);
            }
        }
        let (number, checksum) = (self.listing.entries.len() as u64, Some(checksum.finalize()));
        let address =
            Address::new(self.listing.rendition.id, Resource::Segment { number, checksum });
        let size = pieces.iter().map(|piece| piece.size() as u64).sum();
        let duration = end - std::mem::replace(&mut self.start, end);
        ready.push_back((address, pieces));
        self.listing.entries.push_mut(Entry {
            address,
            measure: Measure { duration, size, samples: 0 },
            is_gap: false,
            is_independent: true,
            key_frame_size: None,
        })
    }
}
