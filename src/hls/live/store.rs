//! The media of a live source that is in no part yet.

use std::collections::VecDeque;

use bytes::Bytes;

use crate::fragment::Media;

/// Blocks at the offsets that they would have in a file, with a byte between them so that no piece
/// spans two.
#[derive(Default)]
pub struct Store {
    blocks: VecDeque<(u64, Bytes)>,
    end: u64,
}

impl Store {
    /// Returns the offset of `block`.
    pub fn add(&mut self, block: Bytes) -> u64 {
        let offset = self.end;
        self.end += block.len() as u64 + 1;
        self.blocks.push_back((offset, block));
        offset
    }

    pub fn get(&self, piece: Media) -> Bytes {
        match piece {
            Media::Made(bytes) => bytes.into(),
            Media::Source(extent) => {
                let after = self.blocks.partition_point(|(offset, _)| *offset <= extent.offset);
                let (offset, block) = &self.blocks[after - 1];
                block.slice(
                    (extent.offset - offset) as usize..(extent.range().end - offset) as usize,
                )
            }
        }
    }

    pub fn release_before(&mut self, wanted: u64) {
        let is_done = |(offset, block): &mut (u64, Bytes)| *offset + (block.len() as u64) < wanted;
        while self.blocks.pop_front_if(is_done).is_some() {}
    }
}
