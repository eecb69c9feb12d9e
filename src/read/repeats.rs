//! Recognising a fragment that a file has twice.

use std::collections::VecDeque;
use std::ops::Range;

use super::Source;
use crate::table::SampleTable;

/// A repeat of a fragment further back than this is not recognised.
const REMEMBERED_FRAGMENTS: usize = 4096;
/// The most that is compared of the media of two fragments.
const COMPARED_BYTES: u64 = 1 << 20;

pub struct Seen {
    offset: u64,
    /// A hash of its times and sizes.
    outline: u64,
    /// Whether its sizes vary so much that no other media is likely to have them.
    is_distinctive: bool,
    /// The start of its media.
    media: Range<u64>,
}

impl Seen {
    /// For a `moof` at `offset`. `None` if it has no samples.
    pub fn of(offset: u64, tables: &[SampleTable]) -> Option<Self> {
        let mix = |hash: u64, value: u64| (hash ^ value).wrapping_mul(0x100_0000_01b3);
        let outline = tables.iter().fold(0, |hash, table| {
            let start = table.decode_start().map_or(u64::MAX, |start| start.0.cast_unsigned());
            table.sizes.iter().copied().map(u64::from).fold(mix(hash, start), mix)
        });
        // Frames at a constant rate differ by their padding at most.
        let varies = |table: &SampleTable| {
            table.sizes.windows(2).filter(|it| it[0].abs_diff(it[1]) > 4).nth(3).is_some()
        };
        let start = tables.iter().filter_map(|table| Some(table.chunks.first()?.offset)).min()?;
        let size: u64 = tables.iter().flat_map(|table| &table.sizes).copied().map(u64::from).sum();
        let media = start..start.saturating_add(size.min(COMPARED_BYTES));
        Some(Self { offset, outline, is_distinctive: tables.iter().any(varies), media })
    }
}

#[derive(Default)]
pub struct Repeats(VecDeque<Seen>);

impl Repeats {
    pub fn remember(&mut self, seen: Seen) {
        if self.0.back().is_none_or(|last| last.offset < seen.offset) {
            self.0.drain(..usize::from(self.0.len() == REMEMBERED_FRAGMENTS));
            self.0.push_back(seen);
        }
    }

    /// Where in doubt it says no, so that nothing is lost. A fragment that `opens_file` may be the
    /// same silence that another file opened with.
    pub fn has_had<S: Source>(
        &self,
        source: &mut S,
        next: &Seen,
        opens_file: bool,
    ) -> Result<bool, S::Error> {
        let is_alike = |seen: &Seen| seen.offset < next.offset && seen.outline == next.outline;
        let Some(index) = self.0.iter().rposition(is_alike) else { return Ok(false) };
        let is_doubtful = !next.is_distinctive && opens_file && index == 0 && self.0.len() > 1;
        if is_doubtful || !source.can_seek() {
            return Ok(next.is_distinctive);
        }
        Ok(source.read(self.0[index].media.clone())?.into_owned()
            == *source.read(next.media.clone())?)
    }
}
