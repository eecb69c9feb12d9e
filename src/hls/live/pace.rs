//! How long the segments and parts of a live source are.
//!
//! A playlist may never change its target durations, so they are taken from the first seconds.

use std::collections::VecDeque;

use crate::Nanos;
use crate::hls::syntax::whole_seconds;

/// Times that were rounded on their way here still count as equal.
pub const ROUNDING: Nanos = Nanos::from_millis(2);
/// How far past the target a segment may take another sample. At half a second it would round up.
const SLACK: Nanos = Nanos::from_millis(350);
/// How long the second key frame is waited for. Without it, the target is half of this.
const PATIENCE: Nanos = Nanos::from_seconds(12);
/// Input that comes in pieces up to these lengths gets parts: whole groups of pictures, and chunks.
const LONGEST_PARTS: [Nanos; 2] = [Nanos::from_millis(600), Nanos::from_millis(1050)];
/// Pieces under the first length are gathered into parts of about the second.
const GATHERED_PARTS: [Nanos; 2] = [Nanos::from_millis(95), Nanos::from_millis(200)];
/// How many of the latest groups of pictures say how long the next may be.
const RECENT_GROUPS: usize = 8;
/// The most pieces of input that are measured.
const MAX_BURSTS: usize = 1024;

#[derive(Debug, Clone, Copy)]
pub struct Targets {
    /// In whole seconds.
    pub segment: Nanos,
    /// Only with low latency.
    pub part: Option<Nanos>,
}

impl Targets {
    /// How long after its start a segment still takes a sample.
    pub fn longest(self) -> Nanos {
        self.segment + SLACK
    }
}

/// The key frames of the leading track, and the pieces in which the input comes.
pub struct Pace {
    /// The least duration of a segment, where the next key frame is near enough.
    least: Nanos,
    pub targets: Option<Targets>,
    /// When the open segment starts.
    pub start: Nanos,
    /// Those after the start, each with the longest group of pictures shortly before it.
    keys: VecDeque<(Nanos, Nanos)>,
    latest_key: Nanos,
    groups: VecDeque<Nanos>,
    /// Whether any fragment has started between key frames.
    pub is_chunked: bool,
    bursts: Vec<Nanos>,
    burst_start: Nanos,
}

impl Pace {
    pub fn new(least: Nanos, start: Nanos, targets: Option<Targets>) -> Self {
        Self {
            least,
            targets,
            start,
            keys: VecDeque::new(),
            latest_key: start,
            groups: VecDeque::new(),
            is_chunked: false,
            bursts: Vec::new(),
            burst_start: start,
        }
    }

    pub fn note_key(&mut self, time: Nanos) {
        if time > self.latest_key + ROUNDING {
            self.groups.truncate(RECENT_GROUPS - 1);
            self.groups.push_front(time - std::mem::replace(&mut self.latest_key, time));
            self.keys.push_back((time, self.groups.iter().copied().max().unwrap_or_default()));
        }
    }

    /// A fragment has ended at `time`. Where each starts with a key frame, the segment need not wait
    /// to see that. The first may still turn out to be a chunk, unless it is a segment by itself.
    pub fn expect_key(&mut self, time: Nanos) {
        if !self.is_chunked
            && (!self.groups.is_empty() || time + ROUNDING >= self.start + self.least)
        {
            self.note_key(time);
        }
    }

    /// A piece of input has ended at `time`.
    pub fn note_burst(&mut self, time: Nanos) {
        if self.targets.is_none() && time > self.burst_start && self.bursts.len() < MAX_BURSTS {
            self.bursts.push(time - std::mem::replace(&mut self.burst_start, time));
        }
    }

    /// Fixes the targets, if the input until `reached` tells enough or there `is_no_more`.
    pub fn settle(&mut self, reached: Nanos, is_no_more: bool) -> Option<Targets> {
        if self.targets.is_none() {
            let mut lengths = self.keys.iter().map(|&(time, _)| time - self.start);
            let first = lengths.find(|&length| length + ROUNDING >= self.least);
            let so_far = reached - self.start;
            let first = first
                .or((so_far >= PATIENCE + self.least).then_some(PATIENCE / 2))
                .or(is_no_more.then_some(so_far.min(PATIENCE)))?;
            let segment = whole_seconds(first.max(self.least) + Nanos::from_millis(200));
            self.targets = Some(Targets { segment, part: self.part_target() });
        }
        self.targets
    }

    /// A part must have 85 to 100% of its target (4.4.4.9), so the usual one lies between.
    fn part_target(&mut self) -> Option<Nanos> {
        self.bursts.sort();
        let usual = *self.bursts.get(self.bursts.len() / 2)?;
        let [shortest, gathered] = GATHERED_PARTS;
        let usual =
            if usual < shortest { usual * ((gathered + usual / 2).0 / usual.0) } else { usual };
        let target = Nanos::from_millis((usual * 108 / 100).0 / 1_000_000);
        (usual <= LONGEST_PARTS[usize::from(self.is_chunked)]).then_some(target)
    }

    /// A sample that starts from this time on is too late for the open segment.
    pub fn limit(&self, targets: Targets) -> Nanos {
        self.start + targets.longest()
    }

    /// The key frame at which the open segment ends, if it has come: the first after the least
    /// duration, or an earlier one if the next is likely to be too late.
    pub fn closing_key(&mut self, targets: Targets) -> Option<Nanos> {
        let (start, limit) = (self.start, self.limit(targets));
        while self.keys.pop_front_if(|(time, _)| *time <= start + ROUNDING).is_some() {}
        let in_time = self.keys.iter().take_while(|(time, _)| *time <= limit);
        let ends = |&(time, group): &(Nanos, Nanos)| {
            (time + ROUNDING >= start + self.least || time + group > limit).then_some(time)
        };
        in_time.filter_map(ends).next()
    }
}
