//! Reading a stretch of samples from the sample tables.

use std::ops::Range;

use super::entries::{Column, Fetch};
use super::marks::StoredMarks;
use super::{check_size, description_index, sane_duration};
use crate::boxes::fields::word;
use crate::boxes::{Fields, cuep};
use crate::codec::Packets;
use crate::limits::MAX_SAMPLES_IN_MOVIE_BOX;
use crate::table::{ChunkRun, OffsetRun, SampleTable, TimeRun};
use crate::{Error, Piece, Ticks, Track};

/// Where the tables of a track lie. Only the sparse ones are held.
#[derive(Debug)]
pub struct StoredTables {
    sizes: Column,
    constant_size: u32,
    /// The bits of each size, or 0 if they are constant.
    size_bits: u64,
    times: Column,
    offsets: Option<Column>,
    chunk_shapes: Column,
    chunk_offsets: Column,
    has_wide_offsets: bool,
    descriptions: usize,
    /// The bytes of a frame of PCM, if each is listed as a sample.
    pub pcm_frame_size: Option<u32>,
    /// Those of compressed sound, if each of its decoded frames is listed as a sample.
    pub packets: Option<Packets>,
    pub marks: StoredMarks,
    pieces: Vec<(u32, Piece)>,
}

/// An entry of a table, and the first sample that it describes.
#[derive(Debug, Default, Clone, Copy)]
struct Mark {
    entry: u32,
    first: u32,
}

/// An entry of `stts` or `ctts`.
#[derive(Debug, Default, Clone, Copy)]
struct RunMark {
    run: Mark,
    /// Where the entries with samples end, once that is seen. Each page would otherwise read all
    /// the empty ones after them.
    end: Option<u32>,
}

/// A chunk, the next entry of `stsc` after those that apply to it, and what they say.
#[derive(Debug, Default, Clone, Copy)]
struct ChunkMark {
    chunk: Mark,
    next_shape: u32,
    per_chunk: u32,
    description: u16,
}

/// All that is needed to read on from one sample.
#[derive(Debug, Default, Clone, Copy)]
pub struct Bookmark {
    pub sample: u32,
    time: Ticks,
    /// Where the sample lies. `None` for the first.
    byte: Option<u64>,
    times: RunMark,
    offsets: RunMark,
    chunks: ChunkMark,
}

impl StoredTables {
    /// `None` if the track has no samples here.
    pub fn find(stbl: Fields<'_>, track: &Track) -> Result<Option<Self>, Error> {
        let frame_size = track.descriptions[0].format().pcm_frame_size();
        let Some((sizes, constant_size, size_bits)) = find_sizes(stbl)?.filter(|it| it.0.count > 0)
        else {
            return Ok(None);
        };
        let pcm_frame_size = listed_frame_size(frame_size, constant_size);
        let is_shared =
            |packets: &Packets| track.descriptions.iter().all(|it| it.packets() == Some(*packets));
        let packets =
            track.descriptions[0].packets().filter(|it| constant_size == 1 && is_shared(it));
        check_size(&sizes.place(), packets.map_or(0, |it| it.size))?;
        let count = sizes.count / packets.map_or(1, |it| it.frames);
        if count > MAX_SAMPLES_IN_MOVIE_BOX && pcm_frame_size.is_none() {
            let problem =
                format!("it lists {count} samples; the limit is {MAX_SAMPLES_IN_MOVIE_BOX}");
            return Err(sizes.place().error(problem));
        }
        let times = Column::of(stbl.require(b"stts")?, 8)?;
        let offsets = stbl.find(b"ctts")?.map(|ctts| Column::of(ctts, 8)).transpose()?;
        let wide = stbl.find(b"co64")?;
        let chunk_offsets = match wide {
            Some(co64) => Column::of(co64, 8)?,
            None => Column::of(stbl.require(b"stco")?, 4)?,
        };
        let chunk_shapes = Column::of(stbl.require(b"stsc")?, 12)?;
        Ok(Some(Self {
            marks: StoredMarks::find(stbl, track, sizes.count)?,
            pieces: cuep::parse(stbl),
            has_wide_offsets: wide.is_some(),
            sizes,
            constant_size,
            size_bits,
            times,
            offsets,
            chunk_shapes,
            chunk_offsets,
            descriptions: track.descriptions.len(),
            pcm_frame_size,
            packets,
        }))
    }

    pub fn sample_count(&self) -> u32 {
        self.sizes.count
    }

    /// Whether the tables are large for their samples. Others take little memory whole, and so
    /// many pages of them would take long.
    pub fn is_worth_paging(&self) -> bool {
        let columns = [Some(self.times), self.offsets, Some(self.chunk_offsets)];
        let entries: u64 = columns.iter().flatten().map(|column| u64::from(column.count)).sum();
        self.pieces.is_empty()
            && self.pcm_frame_size.is_none()
            && self.packets.is_none()
            && (self.size_bits > 0 || entries > u64::from(self.sizes.count / 8))
    }

    /// The samples from a bookmark up to `end`, counted from 0, and a bookmark for sample `next`
    /// among them.
    pub fn read(
        &self,
        from: Bookmark,
        end: u32,
        next: u32,
        fetch: &mut Fetch<'_>,
    ) -> Result<(SampleTable, Bookmark), Error> {
        let samples = from.sample..end;
        let mut table = SampleTable {
            len: end - from.sample,
            sizes: self.read_sizes(&samples, fetch)?,
            constant_size: self.constant_size,
            sync: self.marks.sync_in(&samples),
            marks: self.marks.read(&samples, fetch)?,
            pieces: self.pieces.clone(),
            ..SampleTable::default()
        };
        let times = read_runs(self.times, from.times, &samples, next, fetch, |first, stored| {
            let start = table.times.last().map_or(from.time, |run| run.time_of(first));
            table.steps_back |= sane_duration(stored) != stored;
            table.times.push(TimeRun { first, duration: sane_duration(stored), start });
        })?;
        if table.times.is_empty() {
            let problem = format!("it gives no times for {} samples", self.sample_count());
            return Err(self.times.place().error(problem));
        }
        let mut offsets = from.offsets;
        if let Some(ctts) = self.offsets {
            // QuickTime stores negative offsets in version 0 too.
            offsets = read_runs(ctts, offsets, &samples, next, fetch, |first, offset| {
                table.offsets.push(OffsetRun { first, offset: offset.cast_signed() });
            })?;
        }
        if table.offsets.is_empty() {
            table.offsets.push(OffsetRun { first: 0, offset: 0 });
        }
        let chunks = match self.has_wide_offsets {
            true => self.read_chunks::<8>(from.chunks, &samples, next, fetch, &mut table.chunks)?,
            false => {
                self.read_chunks::<4>(from.chunks, &samples, next, fetch, &mut table.chunks)?
            }
        };
        table.chunks[0].offset = from.byte.unwrap_or(table.chunks[0].offset);
        let marked = table.samples_from(next - from.sample).next();
        let (time, byte) = marked.map(|it| (it.decode_time, it.payload.offset)).unzip();
        let time = time.unwrap_or_default();
        Ok((table, Bookmark { sample: next, time, byte, times, offsets, chunks }))
    }

    /// `samples` starts on an even number, so that sizes of four bits start on a byte.
    fn read_sizes(&self, samples: &Range<u32>, fetch: &mut Fetch<'_>) -> Result<Vec<u32>, Error> {
        let [from, to] = [samples.start, samples.end].map(|it| u64::from(it) * self.size_bits);
        let packed = self.sizes.bytes(from / 8..to.div_ceil(8), fetch)?;
        let sizes: Vec<u32> = match self.size_bits {
            4 => {
                let halves = packed.iter().flat_map(|byte| [byte >> 4, byte & 0xf]);
                halves.take(samples.len()).map(u32::from).collect()
            }
            8 => packed.iter().copied().map(u32::from).collect(),
            16 => packed.as_chunks().0.iter().map(|&it| u16::from_be_bytes(it).into()).collect(),
            _ => packed.as_chunks().0.iter().copied().map(u32::from_be_bytes).collect(),
        };
        check_size(&self.sizes.place(), sizes.iter().copied().fold(self.constant_size, u32::max))?;
        Ok(sizes)
    }

    /// Adds the chunks that hold `samples`, whose offsets have `N` bytes. Returns that of `next`.
    fn read_chunks<const N: usize>(
        &self,
        from: ChunkMark,
        samples: &Range<u32>,
        next: u32,
        fetch: &mut Fetch<'_>,
        chunks: &mut Vec<ChunkRun>,
    ) -> Result<ChunkMark, Error> {
        let mut offsets = self.chunk_offsets.entries_from::<N>(from.chunk.entry);
        let mut shapes = self.chunk_shapes.entries_from::<12>(from.next_shape);
        let ChunkMark { chunk: Mark { mut first, .. }, mut per_chunk, mut description, .. } = from;
        let (mut marked, stsc) = (from, self.chunk_shapes.place());
        chunks.reserve(samples.len().min(self.chunk_offsets.count as usize));
        while first < samples.end {
            let Some(offset) = offsets.peek(fetch)? else {
                let len = self.sample_count();
                return Err(
                    stsc.error(format!("its chunks hold {first} of the track's {len} samples"))
                );
            };
            // `stsc` counts chunks from 1.
            while let Some(shape) =
                shapes.peek(fetch)?.filter(|it| word(it, 0) <= offsets.index + 1)
            {
                per_chunk = word(&shape, 1);
                description = description_index(&stsc, word(&shape, 2), self.descriptions)?;
                shapes.index += 1;
            }
            if per_chunk > 0 {
                if first <= next {
                    let chunk = Mark { entry: offsets.index, first };
                    marked = ChunkMark { chunk, next_shape: shapes.index, per_chunk, description };
                }
                let offset = offset.iter().fold(0, |sum, &byte| sum << 8 | u64::from(byte));
                chunks.push(ChunkRun {
                    first: first.saturating_sub(samples.start),
                    description,
                    offset,
                });
                first = first.saturating_add(per_chunk);
            }
            offsets.index += 1;
        }
        Ok(marked)
    }
}

/// Gives `emit` the first of `samples` and the value of each entry of `stts` or `ctts` that has
/// any. A table that stops short repeats its last value. Returns the entry of sample `next`.
fn read_runs(
    mut column: Column,
    from: RunMark,
    samples: &Range<u32>,
    next: u32,
    fetch: &mut Fetch<'_>,
    mut emit: impl FnMut(u32, u32),
) -> Result<RunMark, Error> {
    column.count = from.end.unwrap_or(column.count);
    let mut entries = column.entries_from::<8>(from.run.entry);
    let (mut first, mut marked, mut end) = (from.run.first, from, 0);
    while first < samples.end {
        let Some(entry) = entries.peek(fetch)? else {
            return Ok(RunMark { end: Some(end), ..marked });
        };
        if word(&entry, 0) > 0 {
            if first <= next {
                marked.run = Mark { entry: entries.index, first };
            }
            emit(first.saturating_sub(samples.start), word(&entry, 1));
            (first, end) = (first.saturating_add(word(&entry, 0)), entries.index + 1);
        }
        entries.index += 1;
    }
    Ok(marked)
}

/// The sizes, the constant size if there is one, and the bits of each size.
fn find_sizes(stbl: Fields<'_>) -> Result<Option<(Column, u32, u64)>, Error> {
    let (mut sizes, constant_size, bits) = if let Some(mut stsz) = stbl.find(b"stsz")? {
        stsz.version_and_flags()?;
        let constant_size = stsz.u32()?;
        (stsz, constant_size, if constant_size == 0 { 32 } else { 0 })
    } else if let Some(mut stz2) = stbl.find(b"stz2")? {
        stz2.version_and_flags()?;
        match stz2.u32()? & 0xff {
            bits @ (4 | 8 | 16) => (stz2, 0, u64::from(bits)),
            bits => return Err(stz2.error(format!("its field size is {bits}, not 4, 8 or 16"))),
        }
    } else {
        return Ok(None);
    };
    let count = sizes.u32()?;
    match (sizes.rest().len() as u64 * 8).checked_div(bits) {
        Some(held) if held < count.into() => {
            Err(sizes.error(format!("it lists {count} samples but holds {held}")))
        }
        _ => Ok(Some((Column::at(sizes, count), constant_size, bits))),
    }
}

/// The size of a frame of PCM, if the table lists each as a sample. Old QuickTime says 1 for it.
fn listed_frame_size(frame_size: Option<u32>, constant_size: u32) -> Option<u32> {
    frame_size.filter(|&size| (1..=size).contains(&constant_size))
}
