//! Where the segments of a live source end. All renditions end theirs together.

use std::ops::Range;

use super::Window;
use super::lane::{Lane, Room, SHORTEST_HOLE};
use super::pace::{ROUNDING, Targets};
use crate::Nanos;

/// How far another track may run past the end of a segment before the lead counts as stalled.
const LONGEST_LEAD: Nanos = Nanos::from_seconds(2);

/// Why a segment ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Cause {
    KeyFrame,
    /// It is as long as it may be.
    Length,
    /// No more is to come.
    Flush,
}

impl Window {
    /// Makes the segments and parts that are complete, or with `is_flush` all there are.
    pub(super) fn cut(&mut self, lead: usize, is_flush: bool) {
        let is_flush = is_flush || self.open_size > self.settings.max_size / 4;
        let Some(targets) = self.pace.settle(self.reached, is_flush) else { return };
        let awaited = (!is_flush).then_some(lead);
        while let Some((end, cause)) = self
            .pace
            .closing_key(targets)
            .map(|end| (end, Cause::KeyFrame))
            .or_else(|| Some((self.forced_end(awaited, targets)?, Cause::Length)))
        {
            self.close(lead, end, targets, cause);
        }
        if is_flush {
            self.close(lead, self.reached + ROUNDING * 2, targets, Cause::Flush);
        } else if targets.part.is_some() {
            let room = room(self.pace.limit(targets), targets);
            self.lanes.iter_mut().for_each(|lane| lane.make_parts(room, false, &self.store));
            self.make_text_parts(lead);
        }
        let wanted = self.lanes.iter().filter_map(Lane::wanted_offset).min();
        self.store.release_before(wanted.unwrap_or(u64::MAX));
    }

    /// No segment may be longer than the target, so one whose key frame is late ends without it.
    /// Other tracks may run ahead of the one that is `awaited`.
    fn forced_end(&self, awaited: Option<usize>, targets: Targets) -> Option<Nanos> {
        let is_past = |(position, lane): (usize, &Lane)| {
            let patience =
                if awaited.is_none_or(|it| it == position) { Nanos::ZERO } else { LONGEST_LEAD };
            let limit = self.pace.limit(targets) + patience;
            limit < Nanos::MAX && lane.waiting().is_some_and(|(_, last)| last >= limit)
        };
        self.lanes.iter().enumerate().any(is_past).then_some(self.pace.start + targets.segment)
    }

    fn make_text_parts(&mut self, lead: usize) {
        let parts = self.lanes[lead].segments.open.parts.iter();
        let times: Vec<Range<Nanos>> =
            parts.map(|part| part.start..part.start + part.measure.duration).collect();
        self.lanes.iter_mut().filter(|lane| lane.is_text()).for_each(|lane| lane.follow(&times));
    }

    fn close(&mut self, lead: usize, end: Nanos, targets: Targets, cause: Cause) {
        let (start, limit) = (self.pace.start, self.pace.limit(targets));
        let length = if cause == Cause::Flush { Nanos::MAX } else { targets.longest() };
        let own = Room { length, ..room(end, targets) };
        self.lanes.iter_mut().for_each(|lane| lane.make_parts(own, true, &self.store));
        // After a jump in time, the next segment starts with its first sample.
        let next = self.lanes.iter().filter_map(|lane| Some(lane.waiting()?.0)).min();
        let led = self.lanes[lead].open_times();
        self.pace.start =
            end.max(led.as_ref().map_or(end, |it| it.end.min(limit))).max(next.unwrap_or(end));
        let has_jumped = self.pace.start > limit + SHORTEST_HOLE;
        if self.lanes.iter().any(|lane| lane.open_times().is_some()) {
            let until = if has_jumped { end.min(limit) } else { self.pace.start };
            // Only the lead is known to have stalled. Any other may just be a little behind.
            if cause == Cause::Length || led.is_none() {
                self.lanes[lead].fill(start, room(until, targets), &self.store);
            }
            let times = self.lanes[lead].open_times().unwrap_or(start..until);
            for lane in self.lanes.iter_mut().filter(|lane| lane.open_times().is_none()) {
                lane.fill(times.start, room(times.end, targets), &self.store);
            }
            self.make_text_parts(lead);
            let size: u64 = self.lanes.iter_mut().map(|lane| lane.close(&times)).sum();
            // A part keeps its whole chunk in memory, with any track that is left out.
            let size = size.max(std::mem::take(&mut self.open_size));
            self.retention.add(times.end - times.start, size, &self.settings, targets.segment);
            let first = self.retention.first_kept();
            for Lane { segments, .. } in &mut self.lanes {
                while segments.closed.pop_front_if(|segment| segment.number < first).is_some() {}
            }
        }
        if has_jumped {
            self.lanes.iter_mut().for_each(Lane::break_off);
        }
    }
}

fn room(until: Nanos, targets: Targets) -> Room {
    Room { until, length: targets.longest(), part: targets.part }
}
