//! Writing the sample tables.

use crate::boxes::groups::{self, Grouping};
use crate::boxes::{Builder, cuep};
use crate::table::{SampleTable, run_lengths};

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

/// Writes the sample groups, and `sdtp` if it would say more than `stss`.
pub fn write_marks(out: &mut Builder, table: &SampleTable, groupings: &[Grouping]) {
    if table.marks.iter().any(|run| run.marks.dependency != 0) {
        out.full_box(b"sdtp", 0, 0, |out| {
            table.samples_from(0).for_each(|sample| _ = out.u8(sample.marks.entry(sample.is_sync)));
        });
    }
    let runs = run_lengths(&table.marks, |run| run.first, table.len);
    groups::write_descriptions(out, groupings);
    groups::write_membership(
        out,
        groupings,
        &Vec::from_iter(runs.map(|(run, count)| (count, run.marks.groups))),
    );
}

fn write_pair(out: &mut Builder, (left, right): (u32, u32)) {
    out.u32(left).u32(right);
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
