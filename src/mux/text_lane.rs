//! The way of the text track from cues to samples that cover all of its time.

use super::progress::{Flow, Progress};
use super::queue::Queued;
use super::text_track::TextTrack;
use crate::text::{Cue, CueList, TextFormat, TextSample};
use crate::{FourCC, Language, Nanos, Payload, Piece, Sample, Ticks, Track, Warning};

/// Some readers take a longer duration as negative: 36 minutes, at a million ticks a second.
const MAX_DURATION: Ticks = Ticks(i32::MAX as i64);

enum Input {
    Format(TextFormat),
    Cue(Cue),
}

/// The samples for one fragment.
pub struct Taken<P> {
    pub samples: Vec<Queued<P>>,
    /// In a flat file, a later end for the last sample that was written before them.
    pub earlier_end: Option<Ticks>,
}

pub struct TextLane {
    pub language: Language,
    pub progress: Progress,
    /// What is added to input times. It follows the jumps of video or audio.
    pub correction: Nanos,
    /// No cue makes the file last longer than this.
    pub limit: Nanos,
    /// Input waits here until the header fixes the size of the picture.
    inputs: Vec<Input>,
    /// The latest format, and where its descriptions are in the track.
    format: (TextFormat, Vec<Option<u16>>),
    track: Option<TextTrack>,
    cues: CueList,
    origin: Nanos,
    written_until: Nanos,
    /// The stretch that the last sample shows, and where that sample starts.
    last: Option<(Nanos, Ticks)>,
}

impl TextLane {
    pub fn new() -> Self {
        Self {
            language: Language::UNDETERMINED,
            progress: Progress::NONE,
            correction: Nanos::ZERO,
            limit: Nanos::MAX,
            inputs: Vec::new(),
            format: (TextFormat::default(), vec![Some(0)]),
            track: None,
            cues: CueList::default(),
            origin: Nanos::ZERO,
            written_until: Nanos::MIN,
            last: None,
        }
    }

    pub fn held_cues(&self) -> usize {
        self.inputs.len() + self.cues.len()
    }

    pub fn set_format(&mut self, format: TextFormat) {
        self.inputs.push(Input::Format(format));
    }

    pub fn push(&mut self, mut cue: Cue) {
        cue.start += self.correction;
        cue.end = cue.end.map(|end| (end + self.correction).max(cue.start));
        self.advance(cue.start, cue.end.unwrap_or(cue.start));
        self.inputs.push(Input::Cue(cue));
    }

    pub fn advance(&mut self, reached: Nanos, covered: Nanos) {
        self.progress = Progress {
            flow: Flow::Running,
            reached: self.progress.reached.max(reached),
            covered: self.progress.covered.max(covered),
        };
    }

    /// Fixes the region. A pad that has said nothing yet gets the usual subtitle format, so that
    /// live captions can start at any time.
    pub fn start(&mut self, origin: Nanos, picture: (u16, u16)) {
        let before_cues = self.inputs.iter().map_while(|input| match input {
            Input::Format(format) => Some(format),
            Input::Cue(_) => None,
        });
        let superseded = before_cues.clone().count();
        let first = before_cues.last().cloned().unwrap_or_default();
        self.inputs.drain(..superseded);
        self.track = Some(TextTrack::new(&first, picture));
        let places = (0..first.entries.len() as u16).map(Some).collect();
        self.format = (first, places);
        (self.origin, self.written_until) = (origin, origin);
    }

    /// Moves waiting input into the track, whose descriptions `can_grow` until its header is written.
    pub fn absorb(&mut self, can_grow: bool) -> Vec<Warning> {
        let mut warnings = Vec::new();
        let Some(track) = &mut self.track else {
            return warnings;
        };
        for input in self.inputs.drain(..) {
            let mut cue = match input {
                Input::Cue(cue) => cue,
                Input::Format(format) => {
                    let places = track.add_entries(&format, can_grow);
                    self.format = (format, places);
                    continue;
                }
            };
            let (format, places) = &self.format;
            let place =
                places.get(usize::from(cue.description)).or(places.first()).copied().flatten();
            warnings.extend(
                (place.is_none() && !cue.is_blank()).then_some(Warning::DescriptionTooLate),
            );
            // A caption that missed its fragment is better late than lost.
            let is_mostly_past = |&end: &Nanos| {
                let start = cue.start.max(self.origin);
                end > start
                    && cue.before == Nanos::ZERO
                    && start + (end - start) / 2 < self.written_until
            };
            if let Some(end) = cue.end.filter(|end| is_mostly_past(end) && !cue.is_blank()) {
                warnings.push(Warning::CueTooLate);
                (cue.start, cue.end) =
                    (self.written_until, Some(self.written_until + (end - cue.start)));
            }
            self.cues.push(track.adopt(cue, format, place));
        }
        warnings
    }

    /// When the last cue ends.
    pub fn end(&self) -> Nanos {
        self.cues.end().unwrap_or(Nanos::MIN).min(self.limit)
    }

    /// The samples up to `until`, with empty ones between cues. A cue that lasts longer is split,
    /// unless the file `is_flat`, where its one sample grows instead.
    pub fn take<P: Payload>(&mut self, until: Nanos, is_flat: bool) -> Taken<P> {
        let mut taken = Taken { samples: Vec::new(), earlier_end: None };
        let Some(TextTrack { format, .. }) = &self.track else {
            return taken;
        };
        let timescale = format.timescale;
        while self.written_until < until {
            let start = self.written_until;
            let showing = self.cues.advance_to(start, format);
            let end =
                showing.range.end.min(until).min(start + timescale.nanos(MAX_DURATION - Ticks(1)));
            // qtdemux skips the first fragment if a track has only one sample in it.
            let is_alone = !is_flat && start == self.origin && end == until;
            let end = if is_alone { start + (end - start) / 2 } else { end };
            self.written_until = end;
            let (decode_time, decode_end) =
                (timescale.ticks(start - self.origin), timescale.ticks(end - self.origin));
            if decode_end <= decode_time {
                continue;
            }
            let goes_on = |&(stretch, since): &(Nanos, Ticks)| {
                stretch == showing.range.start && decode_end - since <= MAX_DURATION
            };
            if is_flat && taken.samples.is_empty() && self.last.as_ref().is_some_and(goes_on) {
                taken.earlier_end = Some(decode_end);
                continue;
            }
            // Karaoke must not outlast its sample, whichever way the edges were rounded.
            let split_at = start + timescale.nanos(decode_end - decode_time);
            let shown = start..if is_flat || (start..end) == showing.range {
                showing.range.end
            } else {
                split_at
            };
            let cue = showing.cue.map(|cue| cue.piece(shown, timescale));
            let cue = cue.unwrap_or_else(|| Cue::new(start, None, TextSample::EMPTY.to_vec()));
            let piece =
                Piece { before: timescale.ticks(cue.before), after: timescale.ticks(cue.after) };
            let sample = Sample {
                description: cue.description,
                piece: if cue.is_blank() { Piece::WHOLE } else { piece },
                ..Sample::new(decode_time, (decode_end - decode_time).0 as u32, ())
            };
            self.last = Some((showing.range.start, decode_time));
            taken
                .samples
                .push(Queued { at: start, sample: sample.with_payload(P::from_bytes(cue.sample)) });
        }
        taken
    }

    /// The descriptions and the timescale of the samples, once the region is fixed.
    pub fn track_format(&self) -> Option<&TextFormat> {
        self.track.as_ref().map(|track| &track.format)
    }

    pub fn describe(&self, id: u32, handler: FourCC) -> Option<Track> {
        Some(Track { language: self.language, handler, ..self.track.as_ref()?.describe(id)? })
    }
}
