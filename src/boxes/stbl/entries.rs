//! The entries of one table, read from the file a block at a time.

use std::ops::Range;

use crate::boxes::Fields;
use crate::{Error, FourCC};

/// The entries that are read at once double from the first number to the second.
const BLOCK_LENGTHS: Range<u32> = 256..8192;

/// Gives the bytes in a range of the file, or fewer if it cannot.
pub type Fetch<'a> = dyn FnMut(Range<u64>) -> Vec<u8> + 'a;

/// Where the entries of a table lie.
#[derive(Debug, Clone, Copy)]
pub struct Column {
    kind: FourCC,
    box_offset: u64,
    start: u64,
    pub count: u32,
}

impl Column {
    /// The next `count` entries of `table`.
    pub fn at(table: Fields<'_>, count: u32) -> Self {
        let start = table.end() - table.rest().len() as u64;
        Self { kind: table.kind, box_offset: table.offset, start, count }
    }

    /// Of a full box that has a count and then entries of `entry_size` bytes.
    pub fn of(mut table: Fields<'_>, entry_size: usize) -> Result<Self, Error> {
        table.version_and_flags()?;
        let count = table.u32()?;
        table.expect_entries(count, entry_size)?;
        Ok(Self::at(table, count))
    }

    /// Its box without the content, to make errors with.
    pub fn place(&self) -> Fields<'static> {
        Fields::empty(self.kind, self.box_offset)
    }

    /// The bytes in `range`, counted from the first entry.
    pub fn bytes(&self, range: Range<u64>, fetch: &mut Fetch<'_>) -> Result<Vec<u8>, Error> {
        let bytes = fetch(self.start + range.start..self.start + range.end);
        let is_whole = bytes.len() as u64 == range.end - range.start;
        is_whole.then_some(bytes).ok_or_else(|| self.place().error("the file has shrunk"))
    }

    pub fn entries_from<const N: usize>(self, index: u32) -> Entries<N> {
        Entries { column: self, index, block: Vec::new(), block_start: index }
    }
}

/// A place among entries of `N` bytes.
pub struct Entries<const N: usize> {
    column: Column,
    pub index: u32,
    block: Vec<u8>,
    block_start: u32,
}

impl<const N: usize> Entries<N> {
    /// The entry at `index`, or `None` at the end.
    #[inline]
    pub fn peek(&mut self, fetch: &mut Fetch<'_>) -> Result<Option<[u8; N]>, Error> {
        match self.block.as_chunks().0.get((self.index - self.block_start) as usize) {
            Some(&entry) => Ok(Some(entry)),
            None => self.refill(fetch),
        }
    }

    #[cold]
    fn refill(&mut self, fetch: &mut Fetch<'_>) -> Result<Option<[u8; N]>, Error> {
        if self.index >= self.column.count {
            return Ok(None);
        }
        let length = (2 * self.block.len() / N) as u32;
        let length = length.clamp(BLOCK_LENGTHS.start, BLOCK_LENGTHS.end);
        let end = self.column.count.min(self.index.saturating_add(length));
        let [from, to] = [self.index, end].map(|index| u64::from(index) * N as u64);
        (self.block, self.block_start) = (self.column.bytes(from..to, fetch)?, self.index);
        Ok(self.block.first_chunk().copied())
    }
}
