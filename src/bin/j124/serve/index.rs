//! The index of one version of a file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;
use std::time::Duration;

use hyper::StatusCode;
use j124::fragment::{Catalogue, Excerpt, Media};
use j124::read::whole_fragments_length;
use j124::{Nanos, Payload, Warning};
use tracing::{debug, warn};

use super::reply::Refusal;
use super::version::{SPOT_SIZE, SpotCheck, Version};
use crate::sources::FileSource;

/// At how many places, evenly spread, media is compared after the file has changed.
const SPOTS: u64 = 32;
/// An unfinished file that has not been written for this long is taken to be abandoned.
const GROWING_TIME: Duration = Duration::from_secs(60);

pub struct Index {
    pub catalogue: Arc<Catalogue>,
    /// The layout of the whole file, which most requests ask for and so share.
    pub whole: Arc<Excerpt>,
    pub spot_check: SpotCheck,
    /// It is cut short, or has fragments and no `mfra` after them.
    is_unfinished: bool,
}

impl Index {
    /// Blocks while it reads all headers. Fails rather than take over `max_size` bytes.
    pub fn read(file: &File, version: Version, max_size: usize) -> Result<Self, Refusal> {
        // An index that was read while the file was overwritten would mix two versions.
        let end = version.length.saturating_sub(SPOT_SIZE)..version.length;
        let before = SpotCheck::new(file, version, vec![end])?;
        let index = Self::read_unchecked(file, version, max_size);
        before.verify(file)?;
        index
    }

    fn read_unchecked(file: &File, version: Version, max_size: usize) -> Result<Self, Refusal> {
        let mut source = FileSource::new(file.try_clone()?, version.length);
        let whole_length = whole_fragments_length(&mut source)?;
        source.truncate(whole_length.unwrap_or(version.length));
        let catalogue = Arc::new(Catalogue::read(&mut source, max_size)?);
        let whole = catalogue
            .excerpt(Nanos::ZERO, None)
            .map_err(|error| Refusal::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, error))?;
        let is_cut = |warning: &Warning| matches!(warning, Warning::Truncated(_));
        let index = Self {
            spot_check: SpotCheck::new(file, version, spots(&whole))?,
            is_unfinished: catalogue.warnings().iter().any(is_cut)
                || (catalogue.is_fragmented() && !ends_with_mfra(file, version.length)?),
            whole: Arc::new(whole),
            catalogue,
        };
        index.catalogue.warnings().iter().for_each(|warning| warn!("{warning}"));
        match whole_length {
            Some(length) if index.is_growing() => debug!("it is served up to byte {length}"),
            Some(length) => warn!("the fragment at byte {length} is cut short, and is left out"),
            None => {}
        }
        Ok(index)
    }

    /// Whether a later request is likely to find more of it.
    pub fn is_growing(&self) -> bool {
        let age = self.spot_check.version.modified.elapsed();
        self.is_unfinished && age.unwrap_or_else(|ahead| ahead.duration()) < GROWING_TIME
    }
}

/// Samples from the first to the last. Headers would not do: a recorder patches them at its end.
fn spots(whole: &Excerpt) -> Vec<Range<u64>> {
    let sample_near = |offset: u64| {
        let (mut end, pieces) = whole.part_at(offset);
        let ends_earlier = |piece: &&Media| {
            end += piece.size() as u64;
            end <= offset
        };
        let later = pieces.iter().skip_while(ends_earlier).find_map(Media::extent);
        Some(later?.range())
    };
    let last_part = whole.part_at(whole.length() - 1).0;
    let offsets = (0..SPOTS).map(|spot| whole.length() / SPOTS * spot);
    offsets.chain([last_part.saturating_sub(1)]).filter_map(sample_near).collect()
}

/// `mfra` ends with an `mfro` box of 16 bytes.
fn ends_with_mfra(file: &File, length: u64) -> io::Result<bool> {
    let mut kind = [0; 4];
    file.read_exact_at(&mut kind, length.saturating_sub(12))?;
    Ok(&kind == b"mfro")
}
