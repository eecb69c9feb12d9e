//! The bytes of samples that the reader has made, and that are in no file.

use std::collections::VecDeque;

use super::top_level::BEYOND_ANY_FILE;
use crate::Extent;

/// A caller may hold on to the samples of this many batches that have any.
const KEPT_BATCHES: usize = 256;

#[derive(Default)]
pub struct MadeSamples {
    bytes: Vec<u8>,
    /// How many bytes have been dropped from their start.
    dropped: u64,
    /// Where each of the latest batches ends.
    ends: VecDeque<u64>,
}

impl MadeSamples {
    fn end(&self) -> u64 {
        self.dropped + self.bytes.len() as u64
    }

    pub fn add(&mut self, sample: &[u8]) -> Extent {
        let offset = BEYOND_ANY_FILE + self.end();
        self.bytes.extend_from_slice(sample);
        Extent { offset, size: sample.len() as u32 }
    }

    pub fn get(&self, extent: Extent) -> Option<&[u8]> {
        let start = extent.offset.checked_sub(BEYOND_ANY_FILE + self.dropped)?;
        self.bytes.get(start as usize..)?.get(..extent.size as usize)
    }

    /// Ends a batch, and forgets the oldest once they are half of all.
    pub fn end_batch(&mut self) {
        if self.ends.back() != Some(&self.end()) {
            self.ends.push_back(self.end());
        }
        let is_full = self.ends.len() > KEPT_BATCHES;
        let stale = self.ends.pop_front_if(|_| is_full).map_or(0, |end| end - self.dropped);
        if stale > self.bytes.len() as u64 / 2 {
            self.bytes.drain(..stale as usize);
            self.dropped += stale;
        }
    }
}
