//! How far one track has been read.

use std::sync::Arc;

use super::Span;
use super::flows::Flows;
use crate::boxes::stbl::{MovieTable, PAGE_LENGTH, PAGE_OVERLAP};
use crate::table::{Cursor, SampleTable};
use crate::{Extent, Nanos, Sample, Ticks, TrackKind};

/// Audio before the start that a decoder may need for priming. FFmpeg gives as much.
const PRIMING: Nanos = Nanos::from_seconds(1);
/// Audio before a seek position that a decoder needs to settle. Opus asks for 80 ms.
pub const AUDIO_PREROLL: Nanos = Nanos::from_millis(100);

/// Bounds on the samples of one track that are handed out at once. A run that starts on a page,
/// and the sample after it, end within that page's overlap.
const MAX_RUN_SAMPLES: usize = PAGE_OVERLAP as usize - 1;
const MAX_RUN_BYTES: u64 = 1 << 20;

/// What a reader has of a sample table that comes in pages.
#[derive(Clone, Copy)]
enum Paging {
    Off,
    /// It has yet to get the page on which it starts.
    Entering,
    On(usize),
}

pub struct TrackReader {
    pub kind: TrackKind,
    pub flows: Option<Flows>,
    /// After a seek, the samples of other flows that still show. The next is last.
    holding: Vec<Sample<Extent>>,
    pub spans: Vec<Span>,
    span: usize,
    table: Arc<SampleTable>,
    cursor: Cursor,
    paging: Paging,
    /// After a seek, the media time before which fragments are passed over.
    skip_to: Option<Ticks>,
    /// Whether the stop or the end of the last span has been reached.
    pub is_done: bool,
    /// All its samples, if they are in no `moov` or `moof`.
    formatted_text: Option<Arc<SampleTable>>,
}

/// Where reading ends.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub stop: Nanos,
    pub file_length: u64,
}

impl TrackReader {
    pub fn new(kind: TrackKind, spans: Vec<Span>) -> Self {
        Self {
            kind,
            flows: None,
            holding: Vec::new(),
            spans,
            span: 0,
            table: Arc::default(),
            cursor: Cursor::default(),
            paging: Paging::Off,
            skip_to: None,
            is_done: false,
            formatted_text: None,
        }
    }

    /// For J.123 formatted text, whose samples are known from the start, whatever fragments come.
    pub fn formatted_text(spans: Vec<Span>, table: Arc<SampleTable>) -> Self {
        let mut reader = Self { formatted_text: Some(table), ..Self::new(TrackKind::Text, spans) };
        reader.aim_at(Nanos::ZERO);
        reader
    }

    pub fn is_formatted_text(&self) -> bool {
        self.formatted_text.is_some()
    }

    pub fn span(&self) -> Span {
        self.spans[self.span]
    }

    pub fn table(&self) -> &SampleTable {
        &self.table
    }

    /// The index of the span that plays at or after `time`, or else of the last one.
    pub fn span_at(&self, time: Nanos) -> usize {
        let over = self.spans.partition_point(|span| span.end.is_some_and(|end| end <= time));
        over.min(self.spans.len() - 1)
    }

    /// Gets ready to play from `time`, and says from which media time it needs samples.
    pub fn aim_at(&mut self, time: Nanos) -> Ticks {
        self.span = self.span_at(time);
        let span = self.span();
        let preroll = match self.kind {
            TrackKind::Audio if self.span == 0 && time <= span.start => PRIMING,
            TrackKind::Audio => AUDIO_PREROLL,
            _ => Nanos::ZERO,
        };
        self.is_done = span.end.is_some_and(|end| end <= time);
        self.table = Arc::default();
        self.holding.clear();
        (self.cursor, self.paging) = (Cursor::default(), Paging::Off);
        let from = *self.skip_to.insert(span.media_time(time.max(span.start) - preroll));
        if let Some(table) = self.formatted_text.clone() {
            self.take_table(table);
        }
        from
    }

    /// Takes the samples of the next fragment.
    pub fn enter(&mut self, table: Arc<SampleTable>) {
        if !self.is_formatted_text() {
            self.take_table(table);
        }
    }

    /// Takes the samples of `moov`.
    pub fn enter_movie_box(&mut self, table: &MovieTable) {
        let is_passed = self.skip_to.is_some_and(|time| self.ends_before(&table.last, time));
        match table.is_paged() && !is_passed {
            true => (self.table, self.paging) = (Arc::default(), Paging::Entering),
            false => self.enter(table.last.clone()),
        }
    }

    /// The page of `table` that must be read before the next run.
    pub fn wanted_page(&self, table: &MovieTable) -> Option<usize> {
        match self.paging {
            Paging::Entering => Some(self.skip_to.map_or(0, |time| table.pages_around(time).0)),
            Paging::On(page) if self.cursor.index() >= PAGE_LENGTH => {
                table.has_page(page + 1).then_some(page + 1)
            }
            _ => None,
        }
    }

    /// Takes the page that was wanted.
    pub fn turn_to(&mut self, number: usize, page: Arc<SampleTable>) {
        let first = match std::mem::replace(&mut self.paging, Paging::On(number)) {
            Paging::On(_) => self.cursor.index() - PAGE_LENGTH,
            _ => self.first_wanted(&page),
        };
        (self.cursor, self.table) = (page.cursor(first), page);
    }

    /// Passes over all that is left of the current `moov` or `moof`.
    pub fn pass_rest(&mut self) {
        self.holding.clear();
        (self.cursor, self.paging) = (self.table.cursor(self.table.len), Paging::Off);
    }

    fn take_table(&mut self, table: Arc<SampleTable>) {
        let is_passed = self.skip_to.is_some_and(|time| self.ends_before(&table, time));
        let first = if is_passed { table.len } else { self.first_wanted(&table) };
        (self.cursor, self.table, self.paging) = (table.cursor(first), table, Paging::Off);
    }

    /// Where reading starts in a table that reaches the time of any seek.
    fn first_wanted(&mut self, table: &SampleTable) -> u32 {
        let Some(time) = self.skip_to.take() else { return 0 };
        let key = table.sync_samples_around(time).0;
        // Samples without a duration share their time with the next.
        let first_at =
            |key: u32| table.sync_samples_around(table.composition_time(key) - Ticks(1)).1;
        let first = key.map_or(0, |key| {
            first_at(key).filter(|_| self.kind != TrackKind::Text).unwrap_or(key).min(key)
        });
        self.holding.extend(self.flows.iter().flat_map(|flows| flows.holding_at(first, table)));
        first
    }

    fn ends_before(&self, table: &SampleTable, time: Ticks) -> bool {
        table.tail().all(|sample| match self.kind {
            // Durations of reordered frames may overlap the next fragment's key frame.
            TrackKind::Video if sample.composition_offset != 0 => sample.composition_time() < time,
            _ => sample.composition_time() < time && sample.composition_end() <= time,
        })
    }

    pub fn peek(&self) -> Option<Sample<Extent>> {
        let mut sample = self.table.peek(&self.cursor).filter(|_| !self.is_done)?;
        if let Some(flows) = &self.flows {
            match self.holding.last() {
                Some(&earlier) => sample = earlier,
                None => flows.lengthen(&mut sample, self.cursor.index(), &self.table),
            }
        }
        Some(sample)
    }

    fn is_cut_off(&self, sample: &Sample<Extent>, bounds: Bounds) -> bool {
        sample.payload.range().end > bounds.file_length && !self.is_formatted_text()
    }

    pub fn next_time(&self) -> Option<Nanos> {
        self.peek().map(|sample| self.span().decode_time(&sample))
    }

    /// Moves past the end of spans, and notices the stop, until a sample is next or none is left.
    pub fn settle(&mut self, bounds: Bounds) {
        while !self.is_done {
            let span = self.span();
            let is_over = |end: Nanos| self.next_time().is_some_and(|time| time >= end);
            if self.peek().is_some_and(|sample| self.is_cut_off(&sample, bounds)) {
                self.pass_rest();
            } else if is_over(bounds.stop) {
                self.is_done = true;
            } else if let Some(next) = self.spans.get(self.span + 1)
                && (self.peek().is_none() || span.end.is_some_and(is_over))
            {
                let (table, start) = (self.table.clone(), next.start);
                let previous = self.span;
                self.aim_at(start);
                self.span = self.span.max(previous + 1);
                self.is_done |= start >= bounds.stop;
                self.enter(table);
            } else {
                self.is_done = span.end.is_some_and(is_over);
                return;
            }
        }
    }

    /// The next samples of the current span that are decoded before `horizon`, and at least one
    /// if `must_advance`.
    pub fn take(
        &mut self,
        horizon: Nanos,
        must_advance: bool,
        bounds: Bounds,
    ) -> Vec<Sample<Extent>> {
        let span = self.span();
        let end = span.media_time(horizon.min(bounds.stop).min(span.end.unwrap_or(Nanos::MAX)));
        let mut samples = Vec::new();
        let mut bytes = 0;
        while let Some(sample) = self.peek() {
            let fits = span.decode_ticks(&sample) < end
                && samples.len() < MAX_RUN_SAMPLES
                && bytes < MAX_RUN_BYTES
                && !self.is_cut_off(&sample, bounds);
            if !(fits || must_advance && samples.is_empty()) {
                break;
            }
            if samples.is_empty() {
                samples.reserve((self.table.len - self.cursor.index()).min(64) as usize);
            }
            if self.holding.pop().is_none() {
                self.table.step(&mut self.cursor, &sample);
            }
            bytes += u64::from(sample.payload.size);
            samples.push(sample);
        }
        samples
    }
}
