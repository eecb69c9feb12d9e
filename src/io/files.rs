//! Many files as one [`Source`], for joining.

use std::borrow::Cow;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};

use super::FileSource;
use crate::join::Part;
use crate::read::Source;

/// Each file has this much room, so that no read reaches from one into the next.
const ROOM: u64 = 1 << 44;
/// The reader takes offsets from 2^62 on for samples that are in no file.
const MAX_FILES: usize = 1 << 18;
/// Each open file has a buffer, so few stay open.
const MAX_OPEN: usize = 4;

/// Files that are opened as they are read, so that there may be thousands.
#[derive(Default)]
pub struct Files {
    paths: Vec<PathBuf>,
    /// By number, the latest last.
    open: Vec<(usize, FileSource)>,
}

fn named(path: &Path, error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("{}: {error}", path.display()))
}

impl Files {
    /// Adds a file, and gives the part that stands for it.
    pub fn add(&mut self, path: impl AsRef<Path>) -> io::Result<Part> {
        let path = path.as_ref();
        let length =
            FileSource::open(path).map_err(|error| named(path, error))?.length().unwrap_or(0);
        if length >= ROOM / 2 || self.paths.len() == MAX_FILES {
            let problem = format!("at most {MAX_FILES} files of 8 TiB each are joined");
            return Err(named(path, io::Error::new(io::ErrorKind::FileTooLarge, problem)));
        }
        let start = self.paths.len() as u64 * ROOM;
        self.paths.push(path.to_owned());
        Ok(Part::new(path.display().to_string(), start..start + length))
    }
}

impl Source for Files {
    type Error = io::Error;

    fn read(&mut self, range: Range<u64>) -> io::Result<Cow<'_, [u8]>> {
        let (number, start) = ((range.start / ROOM) as usize, range.start % ROOM);
        let Some(path) = self.paths.get(number) else { return Ok(Cow::default()) };
        let file = match self.open.iter().position(|(own, _)| *own == number) {
            Some(position) => self.open.remove(position).1,
            None => FileSource::open(path).map_err(|error| named(path, error))?,
        };
        self.open.drain(..usize::from(self.open.len() == MAX_OPEN));
        let (_, file) = self.open.push_mut((number, file));
        file.read(start..start + range.end.saturating_sub(range.start).min(ROOM))
            .map_err(|it| named(path, it))
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        None
    }

    fn is_local(&mut self) -> bool {
        true
    }
}
