//! The part of a pushed stream that is still needed.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::ops::Range;

use super::Source;

/// The first byte that a read needs and the [`Window`] does not have yet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[error("byte {0} has not arrived")]
pub struct Missing(pub u64);

/// Blocks of a stream, kept as they came, as a [`Source`] for push mode.
///
/// ```
/// use j124::read::{Missing, OpenError, Reader, Window};
///
/// let mut window = Window::default();
/// window.push(0, b"\0\0\0\x08free".to_vec());
/// assert!(matches!(Reader::open(&mut window), Err(OpenError::Source(Missing(8)))));
/// ```
#[derive(Debug)]
pub struct Window<B> {
    /// In order of offset, without overlap.
    blocks: VecDeque<(u64, B)>,
    size: u64,
    end: Option<u64>,
}

impl<B> Default for Window<B> {
    fn default() -> Self {
        Self { blocks: VecDeque::new(), size: 0, end: None }
    }
}

fn range_of((offset, block): &(u64, impl AsRef<[u8]>)) -> Range<u64> {
    *offset..offset.saturating_add(block.as_ref().len() as u64)
}

impl<B: AsRef<[u8]>> Window<B> {
    /// Adds the block that lies at `offset`, in place of any that it overlaps.
    pub fn push(&mut self, offset: u64, block: B) {
        let entry = (offset, block);
        let range = range_of(&entry);
        if range.is_empty() {
            return;
        }
        let overlapped = self.indices(&range);
        let position = overlapped.start;
        for (_, old) in self.blocks.drain(overlapped) {
            self.size -= old.as_ref().len() as u64;
        }
        self.size += entry.1.as_ref().len() as u64;
        self.blocks.insert(position, entry);
    }

    /// Says where the stream ends, or with `None` that it may go on after all.
    pub fn set_end(&mut self, end: Option<u64>) {
        self.end = end;
    }

    /// The bytes held.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// Checks that all of `range` is held, as far as the stream goes.
    pub fn require(&self, range: &Range<u64>) -> Result<(), Missing> {
        let mut next = range.start;
        for block in self.blocks.range(self.indices(range)).map(range_of) {
            if block.start > next {
                break;
            }
            next = block.end;
        }
        if next < range.end.min(self.end.unwrap_or(u64::MAX)) {
            return Err(Missing(next));
        }
        Ok(())
    }

    /// The blocks that overlap `range`, each with the part of it that does.
    pub fn parts(&self, range: Range<u64>) -> impl ExactSizeIterator<Item = (&B, Range<usize>)> {
        self.blocks.range(self.indices(&range)).map(move |entry| {
            let block = range_of(entry);
            let inside =
                |offset: u64| (offset.clamp(block.start, block.end) - block.start) as usize;
            (&entry.1, inside(range.start)..inside(range.end))
        })
    }

    /// Drops the blocks that end before `offset`. Costs only as much as it drops.
    pub fn release_before(&mut self, offset: u64) {
        while let Some(entry) = self.blocks.front().filter(|entry| range_of(entry).end <= offset) {
            self.size -= entry.1.as_ref().len() as u64;
            self.blocks.pop_front();
        }
    }

    /// Drops the blocks that overlap none of `wanted`. Looks at every block.
    pub fn retain(&mut self, wanted: &[Range<u64>]) {
        self.blocks.retain(|entry| {
            let block = range_of(entry);
            wanted.iter().any(|range| range.start < block.end && block.start < range.end)
        });
        self.size = self.blocks.iter().map(|entry| entry.1.as_ref().len() as u64).sum();
    }

    fn indices(&self, range: &Range<u64>) -> Range<usize> {
        let start = self.blocks.partition_point(|entry| range_of(entry).end <= range.start);
        start..self.blocks.partition_point(|entry| entry.0 < range.end).max(start)
    }
}

impl<B: AsRef<[u8]>> Source for Window<B> {
    type Error = Missing;

    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, Missing> {
        self.require(&range)?;
        let parts = self.parts(range).map(|(block, part)| &block.as_ref()[part]);
        Ok(match parts.collect::<Vec<_>>().as_slice() {
            &[whole] => Cow::Borrowed(whole),
            parts => Cow::Owned(parts.concat()),
        })
    }

    fn can_seek(&mut self) -> bool {
        false
    }

    fn length(&mut self) -> Option<u64> {
        self.end
    }
}
