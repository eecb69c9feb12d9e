//! The sample tables in `stbl`: `stts`, `ctts`, `stsc`, `stsz`, `stz2`, `stco`, `co64`, `stss`.

use super::fields::word;
use super::{Builder, Fields, cuep};
use crate::limits::{MAX_SAMPLE_SIZE, MAX_SAMPLES_IN_MOVIE_BOX};
use crate::table::{ChunkRun, OffsetRun, SampleTable, TimeRun};
use crate::{Error, Ticks, TrackKind};

/// A child of `stbl` with its version and flags read.
fn table_box<'a>(stbl: Fields<'a>, kind: &[u8; 4]) -> Result<Option<Fields<'a>>, Error> {
    let mut child = stbl.find(kind)?;
    if let Some(child) = &mut child {
        child.version_and_flags()?;
    }
    Ok(child)
}

pub fn parse(stbl: Fields<'_>, kind: TrackKind, descriptions: usize) -> Result<SampleTable, Error> {
    let mut table = parse_sizes(stbl)?;
    if table.is_empty() {
        return Ok(table);
    }
    (table.times, table.steps_back) = parse_times(stbl.require(b"stts")?, table.len)?;
    table.offsets = parse_offsets(table_box(stbl, b"ctts")?, table.len)?;
    table.chunks = parse_chunks(stbl, table.len, descriptions)?;
    table.pieces = cuep::parse(stbl);
    if let (TrackKind::Video, Some(mut stss)) = (kind, table_box(stbl, b"stss")?) {
        let numbers = stss.table::<4>()?.iter().map(|entry| word(entry, 0));
        let indices = numbers.filter_map(|number| number.checked_sub(1));
        let mut sync: Vec<u32> = indices.filter(|&index| index < table.len).collect();
        sync.sort_unstable();
        sync.dedup();
        table.sync = Some(sync);
    }
    Ok(table)
}

fn parse_sizes(stbl: Fields<'_>) -> Result<SampleTable, Error> {
    let (mut sizes_box, constant_size, bits) = if let Some(mut stsz) = table_box(stbl, b"stsz")? {
        let constant_size = stsz.u32()?;
        (stsz, constant_size, if constant_size == 0 { 32 } else { 0 })
    } else if let Some(mut stz2) = table_box(stbl, b"stz2")? {
        match stz2.u32()? & 0xff {
            bits @ (4 | 8 | 16) => (stz2, 0, bits as usize),
            bits => return Err(stz2.error(format!("its field size is {bits}, not 4, 8 or 16"))),
        }
    } else {
        return Ok(SampleTable::default());
    };
    let len = sizes_box.u32()?;
    if len > MAX_SAMPLES_IN_MOVIE_BOX {
        let problem = format!("it lists {len} samples; the limit is {MAX_SAMPLES_IN_MOVIE_BOX}");
        return Err(sizes_box.error(problem));
    }
    let packed = sizes_box.rest();
    let held = (packed.len() * 8).checked_div(bits).unwrap_or(len as usize);
    if held < len as usize {
        return Err(sizes_box.error(format!("it lists {len} samples but holds {held}")));
    }
    let size_at = |index: usize| match bits {
        4 => u32::from(packed[index / 2] >> (4 - index % 2 * 4) & 0xf),
        8 => packed[index].into(),
        16 => u16::from_be_bytes(packed.as_chunks().0[index]).into(),
        _ => u32::from_be_bytes(packed.as_chunks().0[index]),
    };
    let listed = if bits == 0 { 0 } else { len as usize };
    let sizes: Vec<u32> = (0..listed).map(size_at).collect();
    check_size(&sizes_box, sizes.iter().copied().fold(constant_size, u32::max))?;
    Ok(SampleTable { len, sizes, constant_size, ..SampleTable::default() })
}

pub fn check_size(parent: &Fields<'_>, size: u32) -> Result<(), Error> {
    if size > MAX_SAMPLE_SIZE {
        let problem = format!("it lists a sample of {size} bytes; the limit is {MAX_SAMPLE_SIZE}");
        return Err(parent.error(problem));
    }
    Ok(())
}

/// The zero-based form of a sample description index.
pub fn description_index(parent: &Fields<'_>, number: u32, count: usize) -> Result<u16, Error> {
    // Some writers count from zero, and MP4Box has named descriptions that it did not keep.
    let index = number.saturating_sub(1) as usize;
    match count {
        1 => Ok(0),
        _ if index < count => Ok(index as u16),
        _ => Err(parent.error(format!("it names sample description {number} of {count}"))),
    }
}

/// The first sample and the value of each entry of `stts` or `ctts` that has samples.
fn runs(entries: &[[u8; 8]], len: u32) -> impl Iterator<Item = (u32, u32)> + '_ {
    let mut next = 0_u32;
    let counted = entries.iter().filter(|entry| word(entry, 0) > 0);
    counted.map_while(move |entry| {
        let first = next;
        next = next.saturating_add(word(entry, 0));
        (first < len).then(|| (first, word(entry, 1)))
    })
}

/// The times, and whether any stepped back. A table that stops short repeats its last duration.
fn parse_times(mut stts: Fields<'_>, len: u32) -> Result<(Vec<TimeRun>, bool), Error> {
    stts.version_and_flags()?;
    let mut times: Vec<TimeRun> = Vec::new();
    let mut steps_back = false;
    for (first, duration) in runs(stts.table()?, len) {
        steps_back |= sane_duration(duration) != duration;
        times.push(TimeRun {
            first,
            duration: sane_duration(duration),
            start: times.last().map_or(Ticks::ZERO, |run| run.time_of(first)),
        });
    }
    if times.is_empty() {
        return Err(stts.error(format!("it gives no times for {len} samples")));
    }
    Ok((times, steps_back))
}

/// Some writers store a small step backwards as a duration near 2^32.
pub fn sane_duration(duration: u32) -> u32 {
    if duration > u32::MAX - (1 << 20) { 1 } else { duration }
}

fn parse_offsets(ctts: Option<Fields<'_>>, len: u32) -> Result<Vec<OffsetRun>, Error> {
    let entries = ctts.map(|mut ctts| ctts.table()).transpose()?;
    // QuickTime stores negative offsets in version 0 too.
    let mut offsets: Vec<OffsetRun> = runs(entries.unwrap_or_default(), len)
        .map(|(first, offset)| OffsetRun { first, offset: offset.cast_signed() })
        .collect();
    if offsets.is_empty() {
        offsets.push(OffsetRun { first: 0, offset: 0 });
    }
    Ok(offsets)
}

fn parse_chunks(stbl: Fields<'_>, len: u32, descriptions: usize) -> Result<Vec<ChunkRun>, Error> {
    let (narrow, wide): (&[[u8; 4]], &[[u8; 8]]) = match table_box(stbl, b"co64")? {
        Some(mut co64) => (&[], co64.table()?),
        None => {
            let mut stco = stbl.require(b"stco")?;
            stco.version_and_flags()?;
            (stco.table()?, &[])
        }
    };
    let offsets = (narrow.iter().map(|entry| word(entry, 0).into()))
        .chain(wide.iter().copied().map(u64::from_be_bytes));

    let mut stsc = stbl.require(b"stsc")?;
    stsc.version_and_flags()?;
    let mut entries = stsc.table::<12>()?.iter().peekable();
    let mut chunks = Vec::with_capacity(narrow.len() + wide.len());
    let (mut first, mut per_chunk, mut description) = (0_u32, 0, 0);
    for (number, offset) in (1_u32..).zip(offsets) {
        while let Some(entry) = entries.next_if(|entry| word(entry, 0) <= number) {
            per_chunk = word(entry, 1);
            description = description_index(&stsc, word(entry, 2), descriptions)?;
        }
        if per_chunk > 0 && first < len {
            chunks.push(ChunkRun { first, description, offset });
            first = first.saturating_add(per_chunk);
        }
    }
    if first < len {
        return Err(stsc.error(format!("its chunks hold {first} of the track's {len} samples")));
    }
    Ok(chunks)
}

/// Writes the tables. Chunk offsets count from `media_start`. Unless `needs_ctts`, that box is left
/// out where it would hold only zeros.
pub fn write(out: &mut Builder, table: &SampleTable, media_start: u64, needs_ctts: bool) {
    out.full_box(b"stts", 0, 0, |out| out.table(durations(table), write_pair));
    if table.offsets.iter().any(|run| needs_ctts || run.offset != 0) {
        let version = table.offsets.iter().any(|run| run.offset < 0).into();
        let counts = run_lengths(&table.offsets, |run| run.first, table.len);
        let entries = counts.map(|(run, count)| (count, run.offset.cast_unsigned()));
        out.full_box(b"ctts", version, 0, |out| out.table(entries, write_pair));
    }
    out.full_box(b"stsc", 0, 0, |out| {
        let mut previous = None;
        let changes = (1_u32..)
            .zip(run_lengths(&table.chunks, |run| run.first, table.len))
            .map(|(number, (chunk, count))| (number, (count, u32::from(chunk.description) + 1)))
            .filter(|(_, shape)| previous.replace(*shape) != Some(*shape));
        out.table(changes, |out, (number, shape)| write_pair(out.u32(number), shape));
    });
    out.full_box(b"stsz", 0, 0, |out| {
        out.u32(0).table(&table.sizes, |out, &size| _ = out.u32(size));
    });
    let last_chunk = table.chunks.last().map_or(0, |chunk| media_start + chunk.offset);
    let is_wide = last_chunk > u32::MAX.into();
    out.full_box(if is_wide { b"co64" } else { b"stco" }, 0, 0, |out| {
        out.table(&table.chunks, |out, chunk| {
            out.versioned(is_wide.into(), media_start + chunk.offset);
        });
    });
    if let Some(sync) = &table.sync {
        out.full_box(b"stss", 0, 0, |out| out.table(sync, |out, index| _ = out.u32(index + 1)));
    }
    cuep::write(out, &table.pieces);
}

fn write_pair(out: &mut Builder, (left, right): (u32, u32)) {
    out.u32(left).u32(right);
}

/// Each run with its number of samples.
fn run_lengths<T>(runs: &[T], first: fn(&T) -> u32, len: u32) -> impl Iterator<Item = (&T, u32)> {
    let ends = runs.iter().skip(1).map(first).chain([len]);
    runs.iter().zip(ends).map(move |(run, end)| (run, end - first(run)))
}

/// The entries of `stts`. It cannot skip time, so the sample before a gap is stretched over it.
fn durations(table: &SampleTable) -> impl Iterator<Item = (u32, u32)> + '_ {
    let next_starts = table.times.iter().skip(1).map(|run| Some(run.start));
    run_lengths(&table.times, |run| run.first, table.len)
        .zip(next_starts.chain([None]))
        .flat_map(|((run, count), next_start)| {
            let last_start = run.time_of(run.first + count - 1);
            let last = next_start.map_or(run.duration, |next| {
                (next - last_start).unsigned().min(i32::MAX as u64) as u32
            });
            if last == run.duration {
                [(count, last), (0, 0)]
            } else {
                [(count - 1, run.duration), (1, last)]
            }
        })
        .filter(|&(count, _)| count > 0)
}
