//! The way of the text track from cues to samples that cover all of its time.

use std::ops::Range;

use super::TrackId;
use super::flows::Flows;
use super::label::Label;
use super::progress::{InputState, Progress};
use super::queue::Queued;
use super::schedule::MAX_HELD_CUES;
use crate::limits::{MAX_DESCRIPTIONS, MAX_TEXT_TICKS_IN_FRAGMENT};
use crate::text::{Admitted, Cue, CueList, DescriptionMerger, Syntax, TextFormat};
use crate::{FourCC, Nanos, Payload, Piece, Sample, Ticks, Timescale, Track, Warning};

/// Some readers take a longer duration as negative: 36 minutes, at a million ticks a second.
pub const MAX_DURATION: Ticks = Ticks(i32::MAX as i64);

/// A cue that shows this much after its time is not late to the eye.
const TOLERANCE: Nanos = Nanos::from_millis(100);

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

pub struct TextTrack {
    pub id: TrackId,
    pub label: Label,
    pub progress: Progress,
    /// What is added to input times. It follows the jumps of video or audio.
    pub correction: Nanos,
    /// Whether its input marks all of its time, and so shows its own jumps.
    pub is_continuous: bool,
    /// No cue makes the file last longer than this.
    pub limit: Nanos,
    pub latest_start: Option<Nanos>,
    /// Where the latest cue ends, if it is a piece of a longer one.
    seam: Option<Nanos>,
    /// Input waits here until the header fixes the size of the picture.
    inputs: Vec<Input>,
    /// The descriptions and the region of the file, and the latest format of the input.
    track: Option<(DescriptionMerger, Admitted)>,
    /// Whether the text comes from elsewhere than a film.
    is_authored: bool,
    cues: CueList,
    /// In place of `cues`, for timed graphics.
    flows: Flows,
    largest_sample: usize,
    origin: Nanos,
    written_until: Nanos,
    /// The stretch that the last sample shows, and where that sample starts.
    last: Option<(Nanos, Ticks)>,
}

impl TextTrack {
    pub fn new(id: TrackId) -> Self {
        Self {
            id,
            label: Label::default(),
            progress: Progress::NONE,
            correction: Nanos::ZERO,
            is_continuous: false,
            limit: Nanos::MAX,
            latest_start: None,
            seam: None,
            inputs: Vec::new(),
            is_authored: true,
            flows: Flows::default(),
            largest_sample: 0,
            track: None,
            cues: CueList::default(),
            origin: Nanos::ZERO,
            written_until: Nanos::MIN,
            last: None,
        }
    }

    /// An image counts as several, so that the count bounds memory.
    pub fn held_cues(&self) -> usize {
        const USUAL_SIZE: usize = 4 << 10;
        (self.inputs.len() + self.cues.len() + self.flows.held_cues())
            * (1 + self.largest_sample / USUAL_SIZE)
    }

    pub fn set_format(&mut self, format: TextFormat) {
        self.inputs.push(Input::Format(format));
    }

    pub fn push(&mut self, mut cue: Cue) {
        self.largest_sample = self.largest_sample.max(cue.sample.len());
        cue.start += self.correction;
        cue.end = cue.end.map(|end| (end + self.correction).max(cue.start));
        self.latest_start = self.latest_start.max(Some(cue.start));
        self.seam = cue.end.filter(|_| cue.before > Nanos::ZERO || cue.after > Nanos::ZERO);
        self.advance(cue.start, cue.end.unwrap_or(cue.start));
        self.inputs.push(Input::Cue(cue));
    }

    pub fn advance(&mut self, reached: Nanos, covered: Nanos) {
        self.progress = Progress {
            state: InputState::Running,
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
        self.is_authored = first.picture.is_none();
        let mut track = DescriptionMerger::in_pixels(&first, picture);
        let source = track.admit(first, true);
        self.track = Some((track, source));
        (self.origin, self.written_until) = (origin, origin);
    }

    /// Moves waiting input into the track, whose descriptions `can_grow` until its header is written.
    pub fn absorb(&mut self, can_grow: bool) -> Vec<Warning> {
        let mut warnings = Vec::from_iter(self.cues.take_warning());
        let Some((track, source)) = &mut self.track else {
            return warnings;
        };
        for input in self.inputs.drain(..) {
            let mut cue = match input {
                Input::Cue(cue) => cue,
                Input::Format(format) => {
                    *source = track.admit(format, can_grow);
                    continue;
                }
            };
            let is_imitated = source.lacks_description(&cue) && !cue.is_blank();
            if !cue.is_blank() {
                let timescale = track.format().timescale;
                warnings.extend(fault_in_times(&cue, self.origin..self.written_until, timescale));
            }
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
            match track.adopt(cue, source) {
                Some(cue) if cue.syntax == Syntax::Graphics => {
                    self.flows.push(track.format().flow(cue.description), cue)
                }
                Some(cue) => self.cues.push(cue),
                None => {
                    warnings.push(Warning::FlowTooLate);
                    continue;
                }
            }
            warnings.extend(is_imitated.then_some(Warning::DescriptionTooLate));
        }
        warnings
    }

    /// What the finished file does not have.
    pub fn leftovers(&mut self) -> Vec<Warning> {
        let mut warnings = Vec::from_iter(self.cues.take_warning());
        if self.progress.is_awaited() {
            let reason = format!("over {MAX_HELD_CUES} cues come after the video and audio end");
            warnings.push(Warning::TextDropped(reason));
        }
        if self.flows.has_cues_from(self.written_until) && self.limit == Nanos::MAX {
            let reason = "timed graphics begin after the video and audio end";
            warnings.push(Warning::TextDropped(reason.into()));
        }
        warnings
    }

    /// When the last cue of text ends. Graphics never make a film longer.
    pub fn end(&self) -> Nanos {
        self.cues.end().unwrap_or(Nanos::MIN).min(self.limit)
    }

    /// The samples up to `until`, with empty ones between cues. A cue that lasts longer is split,
    /// unless the file `is_flat`, where its one sample grows instead.
    pub fn take<P: Payload>(&mut self, until: Nanos, is_flat: bool) -> Taken<P> {
        let taken = self.cover(until.min(self.reach()), is_flat);
        self.written_until = self.written_until.max(until);
        taken
    }

    /// Where its part of an input fragment ends, given that the sound's ends at `time`. Empty text
    /// between the two would make a cue flicker from one piece to the next.
    pub fn seam_near(&self, time: Nanos) -> Nanos {
        self.seam.filter(|seam| (time - TOLERANCE..time).contains(seam)).unwrap_or(time)
    }

    /// How far the next samples may go. A wild timestamp would otherwise take billions of them.
    pub fn reach(&self) -> Nanos {
        let length =
            |format: &TextFormat| format.timescale.nanos(Ticks(MAX_TEXT_TICKS_IN_FRAGMENT));
        self.track_format().map_or(Nanos::MAX, |format| self.written_until + length(format))
    }

    fn cover<P: Payload>(&mut self, until: Nanos, is_flat: bool) -> Taken<P> {
        let mut taken = Taken { samples: Vec::new(), earlier_end: None };
        let Some(format) = self.track.as_ref().map(|(track, _)| track.format()) else {
            return taken;
        };
        if format.syntax() == Syntax::Graphics {
            return self.flows.take(self.written_until..until, self.origin, format, is_flat);
        }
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
            let cue = cue.unwrap_or_else(|| format.blank_cue(start, 0));
            self.last = Some((showing.range.start, decode_time));
            taken.samples.push(stored(cue, start, decode_time..decode_end, timescale));
        }
        taken
    }

    /// The descriptions and the timescale of the samples, once the region is fixed.
    pub fn track_format(&self) -> Option<&TextFormat> {
        self.track.as_ref().map(|(track, _)| track.format())
    }

    pub fn describe(&self, id: u32, handler: FourCC) -> Option<Track> {
        let mut track = self.track.as_ref()?.0.describe(id)?;
        // FFmpeg 5 finds no codec in an even number of them. A file's own are left as they are.
        let count = track.descriptions.len();
        if self.is_authored && count.is_multiple_of(2) && count < MAX_DESCRIPTIONS {
            track.descriptions.extend_from_within(..1);
        }
        Some(Track { handler, ..track })
    }
}

/// Why a cue will not show at its own times, in a file that has covered the time in `written`.
fn fault_in_times(cue: &Cue, written: Range<Nanos>, timescale: Timescale) -> Option<Warning> {
    let is_whole = cue.before == Nanos::ZERO && cue.after == Nanos::ZERO;
    let reason = match cue.end {
        Some(end) if is_whole && timescale.ticks(end - cue.start) <= Ticks::ZERO => {
            "a cue lasts no time"
        }
        Some(end) if end <= written.start => "a cue ends before the video and audio begin",
        _ => {
            let is_late = cue.start.max(written.start) + TOLERANCE < written.end;
            return is_late.then_some(Warning::CueTooLate);
        }
    };
    Some(Warning::TextDropped(reason.into()))
}

/// The sample for a cue that is written at output time `at`.
pub fn stored<P: Payload>(
    cue: Cue,
    at: Nanos,
    ticks: Range<Ticks>,
    timescale: Timescale,
) -> Queued<P> {
    let piece = Piece { before: timescale.ticks(cue.before), after: timescale.ticks(cue.after) };
    let sample = Sample {
        description: cue.description,
        piece: if cue.is_blank() { Piece::WHOLE } else { piece },
        ..Sample::new(ticks.start, (ticks.end - ticks.start).0 as u32, P::from_bytes(cue.sample))
    };
    Queued { at, sample }
}
