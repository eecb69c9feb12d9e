//! What is known of a file at the moment when its headers are read.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::time::Duration;

use j124::Warning;
use j124::io::FileSource;
use j124::read::whole_fragments_length;
use tracing::{debug, warn};

use super::reply::HttpError;
use super::version::{SPOT_SIZE, SpotCheck, Version};

/// At how many places, evenly spread, media is compared after the file has changed.
pub const SPOTS: u64 = 32;
/// An unfinished file that has not been written for this long is taken to be abandoned.
const GROWING_TIME: Duration = Duration::from_secs(60);

/// What reading the headers has shown.
pub struct Findings {
    /// Samples from the first to the last. Headers would not do: a recorder patches them at its end.
    pub spots: Vec<Range<u64>>,
    pub is_fragmented: bool,
    pub warnings: Vec<Warning>,
}

pub struct Snapshot {
    pub spot_check: SpotCheck,
    /// It is cut short, or has fragments and no `mfra` after them.
    is_unfinished: bool,
}

impl Snapshot {
    /// Has `read` go through the whole fragments of this version of the file. Blocks.
    pub fn take<T>(
        file: &File,
        version: Version,
        read: impl FnOnce(&mut FileSource) -> Result<(T, Findings), HttpError>,
    ) -> Result<(T, Self), HttpError> {
        // Headers that were read while the file was overwritten would mix two versions.
        let end = version.length.saturating_sub(SPOT_SIZE)..version.length;
        let before = SpotCheck::new(file, version, vec![end])?;
        let outcome = Self::take_unchecked(file, version, read);
        before.verify(file)?;
        outcome
    }

    fn take_unchecked<T>(
        file: &File,
        version: Version,
        read: impl FnOnce(&mut FileSource) -> Result<(T, Findings), HttpError>,
    ) -> Result<(T, Self), HttpError> {
        let source = |length: u64| io::Result::Ok(FileSource::new(file.try_clone()?, length));
        let whole_length = whole_fragments_length(&mut source(version.length)?)?;
        let (value, findings) = read(&mut source(whole_length.unwrap_or(version.length))?)?;
        let is_cut = |warning: &Warning| matches!(warning, Warning::Truncated(_));
        let snapshot = Self {
            spot_check: SpotCheck::new(file, version, findings.spots)?,
            is_unfinished: findings.warnings.iter().any(is_cut)
                || (findings.is_fragmented && !ends_with_mfra(file, version.length)?),
        };
        findings.warnings.iter().for_each(|warning| warn!("{warning}"));
        match whole_length {
            Some(length) if snapshot.is_growing() => debug!("it is served up to byte {length}"),
            Some(length) => warn!("the fragment at byte {length} is cut short, and is left out"),
            None => {}
        }
        Ok((value, snapshot))
    }

    /// Whether a later request is likely to find more of it.
    pub fn is_growing(&self) -> bool {
        let age = self.spot_check.version.modified.elapsed();
        self.is_unfinished && age.unwrap_or_else(|ahead| ahead.duration()) < GROWING_TIME
    }
}

/// `mfra` ends with an `mfro` box of 16 bytes.
fn ends_with_mfra(file: &File, length: u64) -> io::Result<bool> {
    let mut kind = [0; 4];
    file.read_exact_at(&mut kind, length.saturating_sub(12))?;
    Ok(&kind == b"mfro")
}
