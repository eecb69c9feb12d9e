//! Where the reader gets its bytes.

use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::Range;

use crate::Error;

/// Bytes by position: a file, a download, or a [`Window`](super::Window) onto a stream.
pub trait Source {
    /// Why bytes cannot be had, now or ever. The reader hands it back and stays as it was, so the
    /// same call can be made again once the bytes have come.
    type Error;

    /// The bytes in `range`. Fewer means that the file ends there.
    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, Self::Error>;

    /// Whether bytes can be read in any order.
    fn can_seek(&mut self) -> bool;

    /// The size of the file, if it is known.
    fn length(&mut self) -> Option<u64>;

    /// Whether any byte can be had at once and cheaply, as from a disk. The sample tables of a long
    /// file are then read as they are needed, and not held in memory.
    fn is_local(&mut self) -> bool {
        false
    }

    /// A hint that reading will go on from these offsets, so a stream can drop what is before all.
    fn keep_from(&mut self, _offsets: &[u64]) {}
}

impl Source for &[u8] {
    type Error = Infallible;

    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, Infallible> {
        let clamp = |offset: u64| offset.min(self.len() as u64) as usize;
        Ok(Cow::Borrowed(&self[clamp(range.start)..clamp(range.end)]))
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        Some(self.len() as u64)
    }
}

/// Why a file could not be opened.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum OpenError<E> {
    /// The [`Source`] gave no bytes.
    #[error(transparent)]
    Source(E),
    /// The bytes are not a movie that can be played.
    #[error(transparent)]
    Format(#[from] Error),
}
