//! Telling a file that has only grown from one that has been written over.

use std::fs::{File, Metadata};
use std::io;
use std::ops::Range;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::time::{Duration, SystemTime};

use sha2::{Digest, Sha256};

/// The most that is read of each place.
pub const SPOT_SIZE: u64 = 1024;
/// A write sets a file's time before its length, so an append can look like a change in place.
const APPEND_TIME: Duration = Duration::from_millis(50);

/// What changes whenever a file does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Version {
    pub length: u64,
    pub modified: SystemTime,
    /// `cp -p` can restore the other two, but not this. A rename or `chmod` moves it too.
    status_changed: (i64, i64),
}

impl Version {
    pub fn of(file: &File) -> io::Result<Self> {
        Ok(Self::from(&file.metadata()?))
    }
}

impl From<&Metadata> for Version {
    fn from(metadata: &Metadata) -> Self {
        Self {
            length: metadata.len(),
            modified: metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH),
            status_changed: (metadata.ctime(), metadata.ctime_nsec()),
        }
    }
}

/// One version of a file, with a digest of some places that a recorder never writes again.
pub struct SpotCheck {
    pub version: Version,
    pub digest: u64,
    spots: Vec<Range<u64>>,
}

impl SpotCheck {
    /// Blocks.
    pub fn new(file: &File, version: Version, spots: Vec<Range<u64>>) -> io::Result<Self> {
        Ok(Self { version, digest: digest(file, &spots)?, spots })
    }

    /// The file's present version, if that still holds the media of this one. Blocks.
    pub fn verify(&self, file: &File) -> io::Result<Version> {
        let old = self.version;
        let is_rewritten = |new: Version| new.length == old.length && new.modified != old.modified;
        let mut new = Version::of(file)?;
        if is_rewritten(new) {
            std::thread::sleep(APPEND_TIME);
            new = Version::of(file)?;
        }
        let is_kept = new == old
            || (new.length >= old.length
                && !is_rewritten(new)
                && digest(file, &self.spots)? == self.digest);
        if is_kept { Ok(new) } else { Err(overwritten()) }
    }
}

fn digest(file: &File, spots: &[Range<u64>]) -> io::Result<u64> {
    let (mut hasher, mut buffer) = (Sha256::new(), [0; SPOT_SIZE as usize]);
    for spot in spots {
        let bytes = &mut buffer[..(spot.end - spot.start).min(SPOT_SIZE) as usize];
        file.read_exact_at(bytes, spot.start).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => overwritten(),
            _ => error,
        })?;
        hasher.update(bytes);
    }
    Ok(hasher.finalize().iter().take(8).fold(0, |digest, &byte| digest << 8 | u64::from(byte)))
}

fn overwritten() -> io::Error {
    io::Error::new(io::ErrorKind::ResourceBusy, "the file was overwritten while it was read")
}
