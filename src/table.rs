//! The samples of one track in one `moov` or `moof`, packed as runs.

use crate::boxes::cuep;
use crate::codec::Packets;
use crate::limits::MAX_SAMPLE_SIZE;
use crate::{Extent, Marks, Piece, Sample, Ticks};

/// No codec reorders further, so this many samples around a time hold all that show near it.
pub(crate) const REORDER_DEPTH: u32 = 32;

/// The usual number of PCM frames that are handed out together.
pub(crate) const PCM_BLOCK: u32 = 1024;
/// A longer track gets larger blocks, so that a small table cannot claim millions of them.
const MAX_PCM_BLOCKS: u32 = 1 << 16;

/// Samples of equal duration, from index `first`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TimeRun {
    pub first: u32,
    pub duration: u32,
    pub start: Ticks,
}

impl TimeRun {
    pub fn time_of(&self, index: u32) -> Ticks {
        self.start + Ticks::from(self.duration) * i64::from(index - self.first)
    }
}

/// Samples of equal composition offset, from index `first`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct OffsetRun {
    pub first: u32,
    pub offset: i32,
}

/// Samples with equal marks, from index `first`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct MarkRun {
    pub first: u32,
    pub marks: Marks,
}

/// Each run with its number of samples, of `len` in all.
pub(crate) fn run_lengths<T>(
    runs: &[T],
    first: fn(&T) -> u32,
    len: u32,
) -> impl Iterator<Item = (&T, u32)> {
    let ends = runs.iter().skip(1).map(first).chain([len]);
    runs.iter().zip(ends).map(move |(run, end)| (run, end - first(run)))
}

/// Samples that lie back to back, from index `first`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ChunkRun {
    pub first: u32,
    pub description: u16,
    pub offset: u64,
}

/// Unless the table is empty, `times`, `offsets`, `marks` and `chunks` each start with a run whose
/// `first` is 0, and their `first` rises.
#[derive(Debug, Default, Clone)]
pub(crate) struct SampleTable {
    pub len: u32,
    pub times: Vec<TimeRun>,
    pub offsets: Vec<OffsetRun>,
    pub marks: Vec<MarkRun>,
    pub chunks: Vec<ChunkRun>,
    /// One for each sample, or empty if all have `constant_size`.
    pub sizes: Vec<u32>,
    pub constant_size: u32,
    /// The indices of the sync samples, or `None` if all are.
    pub sync: Option<Vec<u32>>,
    /// The samples that are not whole, by index.
    pub pieces: Vec<(u32, Piece)>,
    /// Whether a stored duration was negative, and has been mended.
    pub steps_back: bool,
}

/// A place in a [`SampleTable`]. Stepping it on takes constant time.
#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Cursor {
    index: u32,
    time_run: usize,
    offset_run: usize,
    mark_run: usize,
    chunk: usize,
    sync: usize,
    byte: u64,
}

impl Cursor {
    pub fn index(&self) -> u32 {
        self.index
    }
}

impl SampleTable {
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Appends a sample. One that does not start a chunk lies right after the previous one.
    pub fn push(&mut self, sample: Sample<Extent>, starts_chunk: bool) {
        let first = self.len;
        let continues = |run: &TimeRun| {
            run.duration == sample.duration && run.time_of(first) == sample.decode_time
        };
        if !self.times.last().is_some_and(continues) {
            self.times.push(TimeRun {
                first,
                duration: sample.duration,
                start: sample.decode_time,
            });
        }
        let offset = sample.composition_offset;
        if self.offsets.last().is_none_or(|run| run.offset != offset) {
            self.offsets.push(OffsetRun { first, offset });
        }
        if self.marks.last().is_none_or(|run| run.marks != sample.marks) {
            self.marks.push(MarkRun { first, marks: sample.marks });
        }
        let description = sample.description;
        if starts_chunk || self.chunks.last().map(|run| run.description) != Some(description) {
            self.chunks.push(ChunkRun { first, description, offset: sample.payload.offset });
        }
        match (&mut self.sync, sample.is_sync) {
            (Some(sync), true) => sync.push(first),
            (None, false) => self.sync = Some((0..first).collect()),
            _ => {}
        }
        if sample.piece != Piece::WHOLE {
            self.pieces.push((first, sample.piece));
        }
        self.sizes.push(sample.payload.size);
        self.len += 1;
    }

    /// For a table that lists each frame of PCM, one whose samples are blocks of them.
    pub fn in_pcm_blocks(&self, frame_size: u32) -> Self {
        let mut blocks = Self { steps_back: self.steps_back, ..Self::default() };
        let time_of = |index: u32| {
            self.times[self.times.partition_point(|run| run.first <= index) - 1].time_of(index)
        };
        let length =
            self.len.div_ceil(MAX_PCM_BLOCKS).clamp(PCM_BLOCK, MAX_SAMPLE_SIZE / frame_size);
        for (chunk, frames) in run_lengths(&self.chunks, |chunk| chunk.first, self.len) {
            let end = chunk.first + frames;
            for first in (chunk.first..end).step_by(length as usize) {
                let (count, time) = (length.min(end - first), time_of(first));
                let into_chunk = u64::from(first - chunk.first) * u64::from(frame_size);
                let extent = Extent {
                    offset: chunk.offset.saturating_add(into_chunk),
                    size: count * frame_size,
                };
                let duration = (time_of(first + count) - time).unsigned().min(i32::MAX as u64);
                let block = Sample::new(time, duration as u32, extent);
                blocks
                    .push(Sample { description: chunk.description, ..block }, first == chunk.first);
            }
        }
        blocks
    }

    /// For a table that lists each decoded frame of compressed sound, one whose samples are packets.
    pub fn in_packets(&self, Packets { frames, size }: Packets) -> Self {
        let mut packets = Self { constant_size: size, ..Self::default() };
        for (chunk, count) in run_lengths(&self.chunks, |chunk| chunk.first, self.len) {
            packets.chunks.push(ChunkRun { first: packets.len, ..*chunk });
            packets.len += count.div_ceil(frames);
        }
        let duration = |run: &TimeRun| run.duration.saturating_mul(frames).min(i32::MAX as u32);
        packets
            .times
            .extend(self.times.first().map(|run| TimeRun { duration: duration(run), ..*run }));
        packets.offsets.push(OffsetRun { first: 0, offset: 0 });
        packets.marks.push(MarkRun { first: 0, marks: Marks::default() });
        packets
    }

    /// Makes the last sample last until `end`.
    pub fn extend_last(&mut self, end: Ticks) {
        let (Some(first), Some(&run)) = (self.len.checked_sub(1), self.times.last()) else {
            return;
        };
        let start = run.time_of(first);
        self.times.truncate(self.times.len() - usize::from(run.first == first));
        self.times.push(TimeRun { first, duration: (end - start).unsigned() as u32, start });
    }

    /// A cursor at sample `index`. Costs a few binary searches and a walk through one chunk.
    pub fn cursor(&self, index: u32) -> Cursor {
        if index >= self.len {
            return Cursor { index: self.len, ..Cursor::default() };
        }
        let chunk = self.chunks.partition_point(|run| run.first <= index) - 1;
        let ChunkRun { first, offset, .. } = self.chunks[chunk];
        let into_chunk = match self.sizes.get(first as usize..index as usize) {
            Some(sizes) => sizes.iter().copied().map(u64::from).sum(),
            None => u64::from(self.constant_size) * u64::from(index - first),
        };
        let sync = self.sync.as_deref().unwrap_or_default();
        Cursor {
            index,
            time_run: self.times.partition_point(|run| run.first <= index) - 1,
            offset_run: self.offsets.partition_point(|run| run.first <= index) - 1,
            mark_run: self.marks.partition_point(|run| run.first <= index) - 1,
            chunk,
            sync: sync.partition_point(|&sync| sync < index),
            byte: offset.saturating_add(into_chunk),
        }
    }

    /// The sample at `cursor`, or `None` at the end.
    #[inline]
    pub fn peek(&self, cursor: &Cursor) -> Option<Sample<Extent>> {
        let index = cursor.index;
        if index >= self.len {
            return None;
        }
        let time_run = &self.times[cursor.time_run];
        let sync = self.sync.as_ref();
        Some(Sample {
            decode_time: time_run.time_of(index),
            composition_offset: self.offsets[cursor.offset_run].offset,
            duration: time_run.duration,
            is_sync: sync.is_none_or(|sync| sync.get(cursor.sync) == Some(&index)),
            description: self.chunks[cursor.chunk].description,
            piece: cuep::find(&self.pieces, index),
            marks: self.marks[cursor.mark_run].marks,
            payload: Extent {
                offset: cursor.byte,
                size: *self.sizes.get(index as usize).unwrap_or(&self.constant_size),
            },
        })
    }

    /// Moves `cursor` past `sample`, which [`peek`](Self::peek) gave for it.
    #[inline]
    pub fn step(&self, cursor: &mut Cursor, sample: &Sample<Extent>) {
        cursor.index += 1;
        cursor.sync += usize::from(sample.is_sync);
        cursor.byte = sample.payload.range().end;
        let next = Some(cursor.index);
        if self.times.get(cursor.time_run + 1).map(|run| run.first) == next {
            cursor.time_run += 1;
        }
        if self.offsets.get(cursor.offset_run + 1).map(|run| run.first) == next {
            cursor.offset_run += 1;
        }
        if self.marks.get(cursor.mark_run + 1).map(|run| run.first) == next {
            cursor.mark_run += 1;
        }
        if self.chunks.get(cursor.chunk + 1).map(|run| run.first) == next {
            cursor.chunk += 1;
            cursor.byte = self.chunks[cursor.chunk].offset;
        }
    }

    /// The samples from `index` on.
    pub fn samples_from(&self, index: u32) -> impl Iterator<Item = Sample<Extent>> + '_ {
        let mut cursor = self.cursor(index);
        std::iter::from_fn(move || {
            let sample = self.peek(&cursor)?;
            self.step(&mut cursor, &sample);
            Some(sample)
        })
    }

    pub fn decode_start(&self) -> Option<Ticks> {
        self.times.first().map(|run| run.start)
    }

    pub fn decode_end(&self) -> Option<Ticks> {
        self.times.last().map(|run| run.time_of(self.len))
    }

    /// The samples among which is the last one shown.
    pub fn tail(&self) -> impl Iterator<Item = Sample<Extent>> + '_ {
        self.samples_from(self.len.saturating_sub(REORDER_DEPTH))
    }

    /// When sample `index` is shown. Costs two binary searches.
    pub fn composition_time(&self, index: u32) -> Ticks {
        let times = &self.times[self.times.partition_point(|run| run.first <= index) - 1];
        let offsets = &self.offsets[self.offsets.partition_point(|run| run.first <= index) - 1];
        times.time_of(index) + Ticks(offsets.offset.into())
    }

    /// The last sync sample shown at or before `time`, and the first one shown after it.
    /// Costs a binary search over the sync samples, which are shown in their stored order.
    pub fn sync_samples_around(&self, time: Ticks) -> (Option<u32>, Option<u32>) {
        let count = self.sync.as_ref().map_or(self.len, |sync| sync.len() as u32);
        let index_of = |rank: u32| self.sync.as_ref().map_or(rank, |sync| sync[rank as usize]);
        let (mut low, mut high) = (0, count);
        while low < high {
            let middle = low.midpoint(high);
            if self.composition_time(index_of(middle)) <= time {
                low = middle + 1;
            } else {
                high = middle;
            }
        }
        (low.checked_sub(1).map(index_of), (low < count).then(|| index_of(low)))
    }
}
