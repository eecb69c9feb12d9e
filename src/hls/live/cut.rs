//! Where the segments of a live source end. All renditions end theirs together.

use std::ops::Range;

use super::Window;
use super::lane::Lane;
use super::pace::{ROUNDING, Targets};
use crate::Nanos;

/// How far another track may run past the end of a segment before the lead counts as stalled.
const LONGEST_LEAD: Nanos = Nanos::from_seconds(2);

impl Window {
    /// Makes the segments and parts that are complete, or with `is_flush` all there are.
    pub(super) fn cut(&mut self, lead: usize, is_flush: bool) {
        let is_flush = is_flush || self.open_size > self.settings.max_size / 4;
        let Some(targets) = self.pace.settle(self.reached, is_flush) else { return };
        let awaited = (!is_flush).then_some(lead);
        while let Some(end) =
            self.pace.closing_key(targets).or_else(|| self.forced_end(awaited, targets))
        {
            self.close(lead, end, targets);
        }
        if is_flush {
            self.close(lead, self.reached + ROUNDING * 2, targets);
        } else if targets.part.is_some() {
            self.make_parts(lead, self.pace.limit(targets), targets, false);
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

    /// Returns the times of the lead's parts in the open segment.
    fn make_parts(
        &mut self,
        lead: usize,
        until: Nanos,
        targets: Targets,
        is_closing: bool,
    ) -> Vec<Range<Nanos>> {
        self.lanes
            .iter_mut()
            .for_each(|lane| lane.make_parts(until, targets.part, is_closing, &self.store));
        let parts = self.lanes[lead].segments.open.parts.iter();
        let times =
            Vec::from_iter(parts.map(|part| part.start..part.start + part.measure.duration));
        self.lanes.iter_mut().filter(|lane| lane.is_text()).for_each(|lane| lane.follow(&times));
        times
    }

    fn close(&mut self, lead: usize, end: Nanos, targets: Targets) {
        let parts = self.make_parts(lead, end, targets, true);
        let times = match parts.first().zip(parts.last()) {
            Some((first, last)) => first.start..last.end,
            None => self.pace.start..end.min(self.pace.limit(targets)),
        };
        if self.lanes.iter().any(|lane| !lane.segments.open.parts.is_empty()) {
            self.lanes.iter_mut().for_each(|lane| _ = lane.fill(&times, targets.part, &self.store));
            let size: u64 = self.lanes.iter_mut().map(|lane| lane.close(&times)).sum();
            // A part keeps its whole chunk in memory, with any track that is left out.
            let size = size.max(std::mem::take(&mut self.open_size));
            self.retention.add(times.end - times.start, size, &self.settings, targets.segment);
            let first = self.retention.first_kept();
            for Lane { segments, .. } in &mut self.lanes {
                while segments.closed.pop_front_if(|segment| segment.number < first).is_some() {}
            }
        }
        // After a jump in time, the next segment starts with its first sample.
        let next = self.lanes.iter().filter_map(|lane| Some(lane.waiting()?.0)).min();
        self.pace.start = end.max(times.end.min(self.pace.limit(targets))).max(next.unwrap_or(end));
    }
}
