//! Bytes in several blocks, which a socket takes in one call and without a copy.

use std::collections::VecDeque;
use std::io::IoSlice;
use std::ops::Range;

use bytes::{Buf, Bytes};

#[derive(Default)]
pub struct Blocks {
    blocks: VecDeque<Bytes>,
    length: usize,
}

impl Blocks {
    pub fn push(&mut self, block: Bytes) {
        self.length += block.len();
        self.blocks.extend((!block.is_empty()).then_some(block));
    }

    /// Adds `ranges` of what `source` makes together. They must be in order.
    pub fn push_ranges(&mut self, source: &[Bytes], ranges: impl IntoIterator<Item = Range<u64>>) {
        let (mut source, mut start) = (source, 0);
        for mut range in ranges {
            while let Some(block) = source.first().filter(|_| !range.is_empty()) {
                let end = start + block.len() as u64;
                if range.start < end {
                    self.push(block.slice(
                        (range.start - start) as usize..(range.end.min(end) - start) as usize,
                    ));
                    range.start = range.end.min(end);
                } else {
                    (source, start) = (&source[1..], end);
                }
            }
        }
    }
}

impl<T: Into<Bytes>> From<T> for Blocks {
    fn from(block: T) -> Self {
        let mut blocks = Self::default();
        blocks.push(block.into());
        blocks
    }
}

impl Buf for Blocks {
    fn remaining(&self) -> usize {
        self.length
    }

    fn chunk(&self) -> &[u8] {
        self.blocks.front().map_or(&[], |block| block)
    }

    fn chunks_vectored<'a>(&'a self, slices: &mut [IoSlice<'a>]) -> usize {
        slices
            .iter_mut()
            .zip(&self.blocks)
            .map(|(slice, block)| *slice = IoSlice::new(block))
            .count()
    }

    fn advance(&mut self, mut count: usize) {
        self.length -= count;
        while let Some(done) = self.blocks.pop_front_if(|block| block.len() <= count) {
            count -= done.len();
        }
        self.blocks.front_mut().into_iter().for_each(|block| block.advance(count));
    }
}
