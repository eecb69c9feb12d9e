//! Files and streams as the library's [`Source`].

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, IoSliceMut};
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use bytes::Bytes;
use j124::read::{Source, Window};
use rustix::io::{ReadWriteFlags, preadv2};

/// A larger buffer, such as held a long `moov`, is given back at the next read.
const KEPT_SIZE: usize = 8 << 20;

/// A file, as long as it was when it was opened.
pub struct FileSource {
    file: File,
    length: u64,
    buffer: Vec<u8>,
    /// If not, a read fails unless all its bytes are in the page cache.
    pub may_block: bool,
}

impl FileSource {
    pub fn open(path: &Path) -> io::Result<Self> {
        // Opening a pipe would wait for its writer.
        if !path.metadata()?.is_file() {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "this is not a regular file"));
        }
        let file = File::open(path)?;
        let length = file.metadata()?.len();
        Ok(Self::new(file, length))
    }

    /// The first `length` bytes of a regular file.
    pub fn new(file: File, length: u64) -> Self {
        Self { file, length, buffer: Vec::new(), may_block: true }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn truncate(&mut self, length: u64) {
        self.length = self.length.min(length);
    }
}

impl Source for FileSource {
    type Error = io::Error;

    fn read(&mut self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        let size = range.end.min(self.length).saturating_sub(range.start) as usize;
        if self.buffer.len() < size || self.buffer.len() > size.max(KEPT_SIZE) {
            self.buffer = vec![0; size];
        }
        let buffer = &mut self.buffer[..size];
        if self.may_block {
            self.file.read_exact_at(buffer, range.start)?;
        } else if preadv2(
            &self.file,
            &mut [IoSliceMut::new(buffer)],
            range.start,
            ReadWriteFlags::NOWAIT,
        )? < size
        {
            return Err(io::ErrorKind::WouldBlock.into());
        }
        Ok(Cow::Borrowed(buffer))
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        Some(self.length)
    }
}

/// Blocks that come once, in order. A read waits for them.
pub struct StreamSource<I> {
    blocks: I,
    window: Window<Bytes>,
    position: u64,
    max_size: u64,
}

impl<I> StreamSource<I> {
    /// A read fails with [`io::ErrorKind::FileTooLarge`] rather than hold over `max_size` bytes.
    pub fn new(blocks: I, max_size: u64) -> Self {
        Self { blocks, window: Window::default(), position: 0, max_size }
    }
}

impl<I: Iterator<Item = io::Result<Bytes>>> Source for StreamSource<I> {
    type Error = io::Error;

    fn read(&mut self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        while self.position < range.end && self.window.length().is_none() {
            if self.window.size() > self.max_size {
                let problem = format!(
                    "a fragment, or the distance between tracks, is over {} MiB",
                    self.max_size >> 20
                );
                return Err(io::Error::new(io::ErrorKind::FileTooLarge, problem));
            }
            match self.blocks.next().transpose()? {
                Some(block) => {
                    let offset = self.position;
                    self.position += block.len() as u64;
                    self.window.push(offset, block);
                }
                None => self.window.set_end(Some(self.position)),
            }
        }
        self.window.read(range).map_err(|missing| {
            io::Error::new(
                io::ErrorKind::InvalidData,
                format!("byte {} is needed again, and a stream cannot go back", missing.0),
            )
        })
    }

    fn can_seek(&mut self) -> bool {
        false
    }

    fn length(&mut self) -> Option<u64> {
        self.window.length()
    }

    fn keep_from(&mut self, offsets: &[u64]) {
        self.window.release_before(offsets.iter().copied().min().unwrap_or(0));
    }
}
