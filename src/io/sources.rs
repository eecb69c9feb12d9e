//! Files and streams as a [`Source`].

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, BufRead};
use std::ops::Range;
use std::path::Path;

use crate::limits::MAX_PUSH_WINDOW;
use crate::read::{Source, Window};

/// A larger buffer, such as held a long `moov`, is given back at the next read.
const KEPT_SIZE: usize = 8 << 20;

/// A file, as long as it was when it was opened.
pub struct FileSource {
    file: File,
    length: u64,
    buffer: Vec<u8>,
}

impl FileSource {
    /// Refuses anything but a regular file.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let path = path.as_ref();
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
        Self { file, length, buffer: Vec::new() }
    }
}

#[cfg(unix)]
fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    std::os::unix::fs::FileExt::read_exact_at(file, buffer, offset)
}

#[cfg(not(unix))]
fn read_at(mut file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    io::Seek::seek(&mut file, io::SeekFrom::Start(offset))?;
    io::Read::read_exact(&mut file, buffer)
}

impl Source for FileSource {
    type Error = io::Error;

    fn read(&mut self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        let size = range.end.min(self.length).saturating_sub(range.start) as usize;
        if self.buffer.len() < size || self.buffer.len() > size.max(KEPT_SIZE) {
            self.buffer = vec![0; size];
        }
        let buffer = &mut self.buffer[..size];
        read_at(&self.file, buffer, range.start)?;
        Ok(Cow::Borrowed(buffer))
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        Some(self.length)
    }

    fn is_local(&mut self) -> bool {
        true
    }
}

/// Blocks that come once, in order. A read waits for them.
pub struct StreamSource<'a, B = Vec<u8>> {
    blocks: Box<dyn Iterator<Item = io::Result<B>> + 'a>,
    window: Window<B>,
    position: u64,
    max_size: u64,
}

impl<'a> StreamSource<'a> {
    /// A pipe or a socket, whose tracks may lie up to [`MAX_PUSH_WINDOW`] apart.
    pub fn new(mut stream: impl BufRead + 'a) -> Self {
        let blocks = std::iter::from_fn(move || {
            let block = stream.fill_buf().map(<[u8]>::to_vec);
            stream.consume(block.as_ref().map_or(0, Vec::len));
            Some(block).filter(|block| !block.as_ref().is_ok_and(Vec::is_empty))
        });
        Self::from_blocks(blocks, MAX_PUSH_WINDOW)
    }
}

impl<'a, B> StreamSource<'a, B> {
    /// A read fails with [`io::ErrorKind::FileTooLarge`] rather than hold over `max_size` bytes.
    pub fn from_blocks(blocks: impl Iterator<Item = io::Result<B>> + 'a, max_size: u64) -> Self {
        Self { blocks: Box::new(blocks), window: Window::default(), position: 0, max_size }
    }
}

impl<B: AsRef<[u8]>> Source for StreamSource<'_, B> {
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
                    self.position += block.as_ref().len() as u64;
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
