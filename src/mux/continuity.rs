//! Gives every frame a time, and takes jumps out of the input clock.

use super::frame::{Frame, Timed};
use crate::{Nanos, TrackKind, Warning};

/// A step back by more than this, and by more than reordering explains, is a jump.
pub const BACKWARD_JUMP: Nanos = Nanos::from_seconds(1);
/// A shorter silence is kept: a still picture or a dropout must not shift one track only.
pub const FORWARD_JUMP: Nanos = Nanos::from_seconds(30 * 60);
/// How near the other track a frame must land to be taken as on the same clock.
const SAME_CLOCK: Nanos = Nanos::from_seconds(60);
/// Frames without any time wait for one that has, up to this many.
const MAX_UNTIMED: usize = 64;
const MAX_REORDERED_FRAMES: i64 = 17;

/// Where a track stands on the output clock, and what it adds to input times to get there.
#[derive(Debug, Clone, Copy)]
pub struct ClockPosition {
    pub position: Nanos,
    pub correction: Nanos,
}

/// What the previous frame leads one to expect.
#[derive(Clone, Copy)]
struct Previous {
    /// Its DTS, or else its PTS.
    time: Nanos,
    had_dts: bool,
    next_time: Nanos,
}

pub struct Continuity<P> {
    kind: TrackKind,
    /// Where the visible stream starts.
    pub start: Nanos,
    /// From the format, for frames without a duration.
    pub usual_duration: Option<Nanos>,
    pub correction: Nanos,
    /// Whether its times are known to be right, however they step.
    pub is_trusted: bool,
    /// The greatest so far, on the output clock.
    pub latest_pts: Option<Nanos>,
    previous: Option<Previous>,
    /// PTS less DTS of the latest sync frame.
    reorder_delay: Nanos,
    latest_duration: Nanos,
    untimed: Vec<Frame<P>>,
    has_warned: bool,
}

impl<P> Continuity<P> {
    pub fn new(kind: TrackKind) -> Self {
        Self {
            kind,
            start: Nanos::ZERO,
            usual_duration: None,
            correction: Nanos::ZERO,
            is_trusted: false,
            latest_pts: None,
            previous: None,
            reorder_delay: Nanos::ZERO,
            latest_duration: Nanos::from_millis(40),
            untimed: Vec::new(),
            has_warned: false,
        }
    }

    pub fn clock(&self) -> Option<ClockPosition> {
        self.previous.map(|previous| ClockPosition {
            position: previous.next_time,
            correction: self.correction,
        })
    }

    /// How far from each other in time neighbouring frames may be, because of their order.
    pub fn reordering(&self) -> Nanos {
        match self.previous {
            Some(Previous { had_dts: false, .. }) if self.kind == TrackKind::Video => {
                self.latest_duration * MAX_REORDERED_FRAMES
            }
            _ => Nanos::ZERO,
        }
    }

    pub fn latest_input_time(&self) -> Option<Nanos> {
        self.previous.map(|previous| previous.time - self.correction)
    }

    /// Notes that nothing comes before `time` on the output clock.
    pub fn skip_to(&mut self, time: Nanos) {
        if let Some(previous) = &mut self.previous {
            previous.next_time = previous.next_time.max(time);
        }
    }

    pub fn push(
        &mut self,
        mut frame: Frame<P>,
        other: Option<ClockPosition>,
        warnings: &mut Vec<Warning>,
        out: &mut Vec<Timed<P>>,
    ) {
        // Some encoders pass on FFmpeg's mark for "no time", 2^63, as if it were one.
        let is_real = |time: &Nanos| time.distance(Nanos::ZERO) < Nanos::MAX / 2;
        (frame.pts, frame.dts) = (frame.pts.filter(is_real), frame.dts.filter(is_real));
        if frame.pts.is_none() && !std::mem::replace(&mut self.has_warned, true) {
            warnings.push(Warning::MissingTime(self.kind));
        }
        match (frame.dts.or(frame.pts), self.previous) {
            (None, None) => {
                self.untimed.push(frame);
                if self.untimed.len() == MAX_UNTIMED {
                    self.drain(out);
                }
                return;
            }
            (Some(time), None) => self.place_untimed_before(time, &frame, out),
            (Some(time), Some(previous)) => self.follow_jump(time, previous, other, warnings),
            (None, Some(_)) => {}
        }
        self.emit(frame, out);
    }

    /// Notes a frame that needed no repair. Its times are on the output clock.
    pub fn pass(&mut self, pts: Nanos, dts: Nanos, duration: Nanos) {
        self.previous = Some(Previous { time: dts, had_dts: true, next_time: dts + duration });
        (self.latest_duration, self.latest_pts) = (duration, self.latest_pts.max(Some(pts)));
    }

    /// Stops waiting for a frame with a time.
    pub fn drain(&mut self, out: &mut Vec<Timed<P>>) {
        for frame in std::mem::take(&mut self.untimed) {
            self.emit(frame, out);
        }
    }

    fn place_untimed_before(&mut self, mut time: Nanos, next: &Frame<P>, out: &mut Vec<Timed<P>>) {
        self.latest_duration = self.duration_of(next);
        let mut untimed = std::mem::take(&mut self.untimed);
        for frame in untimed.iter_mut().rev() {
            time = time - self.duration_of(frame);
            *(if next.dts.is_some() { &mut frame.dts } else { &mut frame.pts }) = Some(time);
        }
        self.untimed = untimed;
        self.drain(out);
    }

    fn duration_of(&self, frame: &Frame<P>) -> Nanos {
        let own = frame.duration.filter(|&duration| duration > Nanos::ZERO);
        own.or(self.usual_duration).unwrap_or(self.latest_duration)
    }

    fn follow_jump(
        &mut self,
        time: Nanos,
        previous: Previous,
        other: Option<ClockPosition>,
        warnings: &mut Vec<Warning>,
    ) {
        let earliest = previous.time - BACKWARD_JUMP - self.reordering();
        let latest = previous.next_time + FORWARD_JUMP;
        let is_beside_other = |corrected: Nanos| {
            corrected >= earliest
                && other.is_some_and(|other| corrected.distance(other.position) < SAME_CLOCK)
        };
        let corrected = time + self.correction;
        if self.is_trusted || (earliest..latest).contains(&corrected) || is_beside_other(corrected)
        {
            return;
        }
        warnings
            .push(Warning::TimeJumped { kind: self.kind, jump: corrected - previous.next_time });
        // If the other track made the same jump first, sharing its correction keeps the sync.
        let shared =
            other.map(|other| other.correction).filter(|&shared| is_beside_other(time + shared));
        self.correction = shared.unwrap_or(previous.next_time - time);
    }

    fn emit(&mut self, frame: Frame<P>, out: &mut Vec<Timed<P>>) {
        let corrected = |time: Option<Nanos>| time.map(|time| time + self.correction);
        let (pts, dts) = match (corrected(frame.pts), corrected(frame.dts), self.previous) {
            (Some(pts), dts, _) => (pts, dts),
            // With B-frames the first frame is decoded a little before the start and shown at it.
            (None, Some(dts), None) if self.start - dts < BACKWARD_JUMP => {
                (dts.max(self.start), Some(dts))
            }
            (None, Some(dts), _) => (dts + self.reorder_delay, Some(dts)),
            (None, None, Some(Previous { next_time, had_dts: true, .. })) => {
                (next_time + self.reorder_delay, Some(next_time))
            }
            (None, None, Some(previous)) => (previous.next_time, None),
            (None, None, None) => (self.start, None),
        };
        if let Some(dts) = dts.filter(|_| frame.is_sync) {
            self.reorder_delay = (pts - dts).max(Nanos::ZERO);
        }
        let time = dts.unwrap_or(pts);
        let step = self.previous.map(|previous| time - previous.time);
        self.latest_duration =
            step.filter(|&step| step > Nanos::ZERO).unwrap_or(self.latest_duration);
        let duration = self.duration_of(&frame);
        self.latest_duration = duration;
        // Without DTS the previous end is that of the latest frame shown, not the last one stored.
        let shown_end = self
            .previous
            .filter(|_| dts.is_none())
            .map_or(Nanos::MIN, |previous| previous.next_time);
        self.previous = Some(Previous {
            time,
            had_dts: dts.is_some(),
            next_time: (time + duration).max(shown_end),
        });
        self.latest_pts = self.latest_pts.max(Some(pts));
        out.push(Timed { pts, dts, duration, frame });
    }
}
