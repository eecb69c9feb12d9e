//! Frames outside the part of a track that is to be shown.
//!
//! Players follow only one edit in a fragmented file, and some not even its end. So what the
//! decoder does not need is dropped, except before the first segment.

use super::cut::ROUNDING;
use super::frame::Frame;
use super::progress::InputState;
use super::queue::Queue;
use super::track::TrackState;
use crate::{Nanos, Payload, Ticks, TrackKind, Warning};

impl<P: Payload> TrackState<P> {
    /// Deals with a frame that comes before the start of a later segment. Returns whether it stays.
    pub fn squeeze_hidden(&mut self, frame: &mut Frame<P>, warnings: &mut Vec<Warning>) -> bool {
        // Sound that straddles the start is covered by the frame before, unless it starts after it.
        let is_covered =
            self.id.kind == TrackKind::Audio && frame.pts <= self.continuity.latest_input_time();
        let length = frame.duration.filter(|_| !is_covered).unwrap_or_default().max(Nanos(1));
        let end = frame.pts.map(|pts| pts + length);
        let Some(start) = self.later_start.filter(|&start| end.is_some_and(|end| end <= start))
        else {
            return true;
        };
        // If the segment starts on the key frame that it leads, nothing that shows depends on it.
        let start = start + self.continuity.correction;
        let is_leading = !frame.is_sync
            && self.queue.as_ref().is_some_and(|it| it.latest_key.distance(start) <= ROUNDING);
        if self.id.kind == TrackKind::Audio || is_leading {
            return false;
        }
        self.report_hidden(warnings);
        frame.pts = self.continuity.latest_input_time();
        frame.dts = frame.dts.and(frame.pts);
        true
    }

    fn report_hidden(&mut self, warnings: &mut Vec<Warning>) {
        let is_first = !std::mem::replace(&mut self.has_shown_hidden_frames, true);
        warnings.extend(is_first.then_some(Warning::HiddenFramesShown));
    }

    /// Ends a segment that another follows.
    pub fn close_segment(&mut self, warnings: &mut Vec<Warning>) {
        if self.reorders() {
            self.drain(self.progress.state);
            self.drop_trailing();
            let end = self.visible_end_ticks();
            if end.zip(self.queue.as_mut()).is_some_and(|(end, queue)| queue.show_before(end)) {
                self.report_hidden(warnings);
            }
        }
    }

    /// Whether it has frames past its visible end that are still to be written.
    pub fn hides_frames_at_end(&self) -> bool {
        let queue = self.queue.as_ref().filter(|_| self.reorders());
        queue.zip(self.visible_end_ticks()).is_some_and(|(queue, end)| {
            queue.samples().iter().any(|it| it.sample.composition_time() >= end)
        })
    }

    /// Drops the last frames, if they are decoded before the visible end and shown after it.
    fn drop_trailing(&mut self) {
        let (Some(end), Some(queue)) = (self.visible_end_ticks(), &mut self.queue) else { return };
        if let Some(next) = queue.drop_trailing(end) {
            let (decoded, shown) = (queue.time(next), queue.time(end));
            let tick = queue.timescale.nanos(Ticks(1));
            self.continuity.pass(shown - tick, decoded - tick, tick);
            self.progress.covered = self.progress.covered.min(shown);
        }
    }

    /// Ends the track, cutting its last audio frame where the visible stream ends.
    pub fn end(&mut self, is_flat: bool) {
        self.drain(InputState::Ended);
        if self.reorders() && !is_flat {
            self.drop_trailing();
        }
        let end = self.visible_end_ticks().filter(|_| self.id.kind == TrackKind::Audio);
        if let (Some(end), Some(last)) = (end, self.queue.as_mut().and_then(Queue::last_mut))
            && (last.decode_time + Ticks(1)..last.decode_end()).contains(&end)
        {
            last.duration = (end - last.decode_time).0 as u32;
        }
    }

    pub fn visible_end_ticks(&self) -> Option<Ticks> {
        let end = self.visible_end? + self.continuity.correction;
        self.queue.as_ref().filter(|_| Some(end) > self.shown_from()).map(|queue| queue.ticks(end))
    }
}
