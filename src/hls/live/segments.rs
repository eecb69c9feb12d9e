//! The segments and parts of one rendition that a window holds.

use std::collections::VecDeque;
use std::sync::Arc;

use bytes::Bytes;

use crate::Nanos;
use crate::hls::cmaf::EMPTY_SEGMENT;
use crate::hls::statistics::Measure;

/// The time in which one encoder sends.
pub struct Period {
    /// How many discontinuities come before it.
    pub number: u64,
    /// When time zero was, from the start of 1970.
    pub epoch: Nanos,
}

/// The initialization section of one period.
pub struct Init {
    pub bytes: Bytes,
    pub codec: String,
}

pub struct Part {
    pub number: u64,
    pub start: Nanos,
    pub measure: Measure,
    pub is_independent: bool,
    pub blocks: Vec<Bytes>,
}

pub struct Segment {
    pub number: u64,
    pub period: Arc<Period>,
    /// Subtitles have none.
    pub init: Option<Arc<Init>>,
    pub start: Nanos,
    pub measure: Measure,
    /// Without low latency there is one.
    pub parts: Vec<Part>,
    /// Unlike media, WebVTT is not its parts in a row.
    pub text: Option<Bytes>,
}

impl Segment {
    pub fn is_gap(&self) -> bool {
        self.parts.is_empty() && self.text.is_none()
    }

    pub fn blocks(&self) -> Vec<Bytes> {
        match &self.text {
            Some(text) => vec![text.clone()],
            None if self.is_gap() => vec![Bytes::from_static(EMPTY_SEGMENT)],
            None => self.parts.iter().flat_map(|part| &part.blocks).cloned().collect(),
        }
    }
}

pub struct Segments {
    pub closed: VecDeque<Segment>,
    pub open: Segment,
    pub next_part: u64,
    /// The part that was hinted at before the latest discontinuity. It is never listed.
    pub withdrawn_part: Option<u64>,
}

impl Segments {
    pub fn new(number: u64, period: Arc<Period>) -> Self {
        let (start, measure) = Default::default();
        let open =
            Segment { number, period, init: None, start, measure, parts: Vec::new(), text: None };
        Self { closed: VecDeque::new(), open, next_part: 0, withdrawn_part: None }
    }

    /// A player that has asked for the next part would decode it with the old initialization section.
    pub fn withdraw_hint(&mut self) {
        if self.next_part > self.withdrawn_part.map_or(0, |number| number + 1) {
            self.withdrawn_part = Some(self.next_part);
            self.next_part += 1;
        }
    }

    pub fn add_part(
        &mut self,
        start: Nanos,
        measure: Measure,
        is_independent: bool,
        blocks: Vec<Bytes>,
    ) {
        if self.open.parts.is_empty() {
            self.open.start = start;
        }
        self.open.measure = self.open.measure.plus(measure);
        self.open.parts.push(Part {
            number: self.next_part,
            start,
            measure,
            is_independent,
            blocks,
        });
        self.next_part += 1;
    }

    /// A segment without parts gets the `start` and `duration` of those beside it.
    pub fn close(&mut self, start: Nanos, duration: Nanos) {
        let mut next = Self::new(self.open.number + 1, self.open.period.clone()).open;
        next.init = self.open.init.clone();
        let mut segment = std::mem::replace(&mut self.open, next);
        if segment.parts.is_empty() {
            (segment.start, segment.measure.duration) = (start, duration);
        }
        self.closed.push_back(segment);
    }

    /// The closed segments from this number on.
    pub fn from(&self, number: u64) -> impl DoubleEndedIterator<Item = &Segment> + Clone {
        self.closed.range(self.closed.partition_point(|segment| segment.number < number)..)
    }

    pub fn numbered(&self, number: u64) -> Option<&Segment> {
        self.from(number).next().filter(|segment| segment.number == number)
    }

    /// All of them, the open one first.
    pub fn latest_first(&self) -> impl Iterator<Item = &Segment> {
        [&self.open].into_iter().chain(self.closed.iter().rev())
    }

    /// A part, and its segment.
    pub fn part(&self, number: u64) -> Option<(&Part, &Segment)> {
        let has_it = |it: &&Segment| it.parts.first().is_some_and(|first| first.number <= number);
        let segment = self.latest_first().find(has_it)?;
        Some((segment.parts.iter().find(|part| part.number == number)?, segment))
    }
}
