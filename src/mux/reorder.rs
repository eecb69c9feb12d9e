//! Decode times for video that has B-frames and no DTS, or an impossible one.
//!
//! Frames are decoded at the same pace as they are shown, only earlier. So the decode times are
//! the presentation times in rising order, less the longest that any frame is held back.

use std::collections::VecDeque;

use super::frame::Timed;
use crate::Nanos;

/// Frames held while rebuilding. H.264 and H.265 reorder by at most 16.
const LOOKAHEAD: usize = 18;
/// Frames held at the start of any stream, until it is clear that its DTS can be trusted.
const PROBATION: usize = 5;

pub struct Reorder<P> {
    held: VecDeque<Timed<P>>,
    /// The presentation times not yet used for a decode time, rising. Kept while rebuilding.
    unused: Option<VecDeque<Nanos>>,
    delay: Nanos,
    has_released: bool,
}

impl<P> Reorder<P> {
    pub fn new() -> Self {
        Self { held: VecDeque::new(), unused: None, delay: Nanos::ZERO, has_released: false }
    }

    pub fn push(&mut self, frame: Timed<P>) {
        const ROUNDING: Nanos = Nanos(1000);
        let is_trusted = frame.dts.is_some_and(|dts| dts <= frame.pts + ROUNDING);
        let pts = frame.pts;
        self.held.push_back(frame);
        if let Some(unused) = &mut self.unused {
            unused.insert(unused.partition_point(|&earlier| earlier <= pts), pts);
        } else if !is_trusted {
            let mut times: Vec<Nanos> = self.held.iter().map(|frame| frame.pts).collect();
            times.sort_unstable();
            self.unused = Some(times.into());
        }
    }

    /// The next frame whose decode time is settled, or if `is_draining` the next at all.
    pub fn pop(&mut self, is_draining: bool) -> Option<Timed<P>> {
        let needed = match (&self.unused, self.has_released) {
            _ if is_draining => 1,
            (Some(_), _) => LOOKAHEAD,
            (None, false) => PROBATION,
            (None, true) => 1,
        };
        if self.held.len() < needed {
            return None;
        }
        self.has_released = true;
        let Some(unused) = &mut self.unused else {
            return self.held.pop_front();
        };
        // Near the end of the window, frames that have yet to come may still sort in between.
        let settled = if is_draining { self.held.len() } else { LOOKAHEAD * 2 / 3 };
        let lags =
            unused.iter().zip(&self.held).take(settled).map(|(&slot, frame)| slot - frame.pts);
        self.delay = lags.fold(self.delay, Nanos::max);
        let mut frame = self.held.pop_front()?;
        frame.dts = unused.pop_front().map(|slot| slot - self.delay);
        Some(frame)
    }
}
