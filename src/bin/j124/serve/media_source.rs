//! Reading the media of a download, without waiting for the disk unless that is allowed.

use std::borrow::Cow;
use std::cell::RefCell;
use std::fs::File;
use std::io::{self, IoSliceMut};
use std::ops::Range;
use std::os::unix::fs::FileExt;

use j124::read::Source;
use rustix::io::{ReadWriteFlags, preadv2};

/// A larger buffer is given back after its read.
const KEPT_SIZE: usize = 2 << 20;

thread_local! {
    /// One buffer for each thread, and not for each download, stays in the processor's cache.
    static BUFFER: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
}

pub struct MediaSource<'a> {
    file: &'a File,
    buffer: &'a mut Vec<u8>,
    /// If not, a read fails unless all its bytes are in the page cache.
    may_block: bool,
}

impl MediaSource<'_> {
    pub fn with<T>(file: &File, may_block: bool, read: impl FnOnce(&mut MediaSource) -> T) -> T {
        BUFFER.with_borrow_mut(|buffer| {
            let outcome = read(&mut MediaSource { file, buffer, may_block });
            if buffer.len() > KEPT_SIZE {
                *buffer = Vec::new();
            }
            outcome
        })
    }
}

impl Source for MediaSource<'_> {
    type Error = io::Error;

    fn read(&mut self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        let size = (range.end - range.start) as usize;
        self.buffer.resize(self.buffer.len().max(size), 0);
        let buffer = &mut self.buffer[..size];
        if self.may_block {
            self.file.read_exact_at(buffer, range.start)?;
        } else {
            let slices = &mut [IoSliceMut::new(buffer)];
            if preadv2(self.file, slices, range.start, ReadWriteFlags::NOWAIT)? < size {
                return Err(io::ErrorKind::WouldBlock.into());
            }
        }
        Ok(Cow::Borrowed(buffer))
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        None
    }
}
