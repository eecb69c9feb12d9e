//! The index of one version of a file.

use std::fs::File;
use std::num::NonZeroUsize;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use hyper::StatusCode;
use j124::fragment::{Clip, FragmentIndex, Media};
use j124::{Nanos, Payload};
use lru::LruCache;
use tokio::task::spawn_blocking;

use super::cache::{Cached, MAX_SIZE};
use super::lock;
use super::reply::HttpError;
use super::request::Variant;
use super::snapshot::{Findings, SPOTS, Snapshot};
use super::version::Version;

const KEPT_CLIPS: NonZeroUsize = NonZeroUsize::new(4).unwrap();

type Times = (Nanos, Option<Nanos>);

pub struct Index {
    pub fragments: Arc<FragmentIndex>,
    /// The layout of the whole file, which most requests ask for and so share.
    pub whole: Arc<Clip>,
    /// The latest other clips, each with its begin and end. A player asks for many ranges of one.
    clips: Mutex<LruCache<Times, Arc<Clip>>>,
    pub snapshot: Arc<Snapshot>,
}

impl Cached for Index {
    /// With all the clips that it may keep.
    fn size(&self) -> usize {
        self.fragments.size() + (KEPT_CLIPS.get() + 1) * self.whole.size()
    }
}

impl Index {
    /// Blocks while it reads all headers.
    pub fn read(file: &File, version: Version, variant: Variant) -> Result<Self, HttpError> {
        let ((fragments, whole), snapshot) = Snapshot::take(file, version, |source| {
            let Variant { tracks, profile } = variant;
            let fragments =
                Arc::new(FragmentIndex::read_tracks(source, tracks, profile, MAX_SIZE)?);
            let whole = fragments.clip(Nanos::ZERO, None)?;
            let (is_fragmented, warnings) =
                (fragments.is_fragmented(), fragments.warnings().to_vec());
            let findings = Findings { spots: spots(&whole), is_fragmented, warnings };
            Ok(((fragments, Arc::new(whole)), findings))
        })?;
        Ok(Self {
            fragments,
            whole,
            clips: Mutex::new(LruCache::new(KEPT_CLIPS)),
            snapshot: snapshot.into(),
        })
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
}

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
