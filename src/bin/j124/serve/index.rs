//! The index of one version of a file.

use std::fs::File;
use std::io;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use hyper::StatusCode;
use j124::fragment::{Clip, FragmentIndex, Media};
use j124::io::FileSource;
use j124::read::whole_fragments_length;
use j124::{Nanos, Payload, Warning};
use lru::LruCache;
use tokio::task::spawn_blocking;
use tracing::{debug, warn};

use super::lock;
use super::reply::HttpError;
use super::request::Variant;
use super::version::{SPOT_SIZE, SpotCheck, Version};

/// At how many places, evenly spread, media is compared after the file has changed.
const SPOTS: u64 = 32;
/// An unfinished file that has not been written for this long is taken to be abandoned.
const GROWING_TIME: Duration = Duration::from_secs(60);

const KEPT_CLIPS: NonZeroUsize = NonZeroUsize::new(4).unwrap();

type Times = (Nanos, Option<Nanos>);

pub struct Index {
    pub fragments: Arc<FragmentIndex>,
    /// The layout of the whole file, which most requests ask for and so share.
    pub whole: Arc<Clip>,
    /// The latest other clips, each with its begin and end. A player asks for many ranges of one.
    clips: Mutex<LruCache<Times, Arc<Clip>>>,
    pub spot_check: SpotCheck,
    /// It is cut short, or has fragments and no `mfra` after them.
    is_unfinished: bool,
}

impl Index {
    /// Blocks while it reads all headers. Fails rather than take over `max_size` bytes.
    pub fn read(
        file: &File,
        version: Version,
        variant: Variant,
        max_size: usize,
    ) -> Result<Self, HttpError> {
        // An index that was read while the file was overwritten would mix two versions.
        let end = version.length.saturating_sub(SPOT_SIZE)..version.length;
        let before = SpotCheck::new(file, version, vec![end])?;
        let index = Self::read_unchecked(file, version, variant, max_size);
        before.verify(file)?;
        index
    }

    fn read_unchecked(
        file: &File,
        version: Version,
        variant: Variant,
        max_size: usize,
    ) -> Result<Self, HttpError> {
        let source = |length: u64| io::Result::Ok(FileSource::new(file.try_clone()?, length));
        let whole_length = whole_fragments_length(&mut source(version.length)?)?;
        let mut source = source(whole_length.unwrap_or(version.length))?;
        let Variant { tracks, profile } = variant;
        let fragments =
            Arc::new(FragmentIndex::read_tracks(&mut source, tracks, profile, max_size)?);
        let whole = fragments.clip(Nanos::ZERO, None)?;
        let is_cut = |warning: &Warning| matches!(warning, Warning::Truncated(_));
        let index = Self {
            spot_check: SpotCheck::new(file, version, spots(&whole))?,
            is_unfinished: fragments.warnings().iter().any(is_cut)
                || (fragments.is_fragmented() && !ends_with_mfra(file, version.length)?),
            whole: Arc::new(whole),
            clips: Mutex::new(LruCache::new(KEPT_CLIPS)),
            fragments,
        };
        index.fragments.warnings().iter().for_each(|warning| warn!("{warning}"));
        match whole_length {
            Some(length) if index.is_growing() => debug!("it is served up to byte {length}"),
            Some(length) => warn!("the fragment at byte {length} is cut short, and is left out"),
            None => {}
        }
        Ok(index)
    }

    /// The most memory that it takes, with all the clips that it may keep.
    pub fn size(&self) -> usize {
        self.fragments.size() + (KEPT_CLIPS.get() + 1) * self.whole.size()
    }

    pub async fn clip(&self, times: Times) -> Result<Arc<Clip>, HttpError> {
        if times == (Nanos::ZERO, None) {
            return Ok(self.whole.clone());
        }
        if let Some(clip) = lock(&self.clips).get(&times) {
            return Ok(clip.clone());
        }
        let fragments = self.fragments.clone();
        let clip = spawn_blocking(move || fragments.clip(times.0, times.1)).await?;
        let clip = Arc::new(clip.map_err(|error| HttpError::new(StatusCode::BAD_REQUEST, error))?);
        lock(&self.clips).put(times, clip.clone());
        Ok(clip)
    }

    /// Whether a later request is likely to find more of it.
    pub fn is_growing(&self) -> bool {
        let age = self.spot_check.version.modified.elapsed();
        self.is_unfinished && age.unwrap_or_else(|ahead| ahead.duration()) < GROWING_TIME
    }
}

/// Samples from the first to the last. Headers would not do: a recorder patches them at its end.
fn spots(whole: &Clip) -> Vec<Range<u64>> {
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
