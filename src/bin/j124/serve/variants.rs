//! One name for each choice of tracks, so that `audio=fr` and `audio=1` share an index.

use std::fs::File;
use std::num::NonZeroUsize;
use std::os::unix::fs::MetadataExt;
use std::sync::{Arc, Mutex};

use j124::fragment::{Choice, Selection};
use j124::io::FileSource;
use j124::read::Reader;
use j124::{Movie, TrackKind};
use lru::LruCache;
use tokio::task::spawn_blocking;

use super::reply::HttpError;
use super::request::Variant;
use super::version::Version;
use super::{Server, lock};

const REMEMBERED: NonZeroUsize = NonZeroUsize::new(4096).unwrap();

/// A file's device and inode, and what is wanted of it.
type Key = (u64, u64, Variant);

pub struct Variants(Mutex<LruCache<Key, (Version, Variant)>>);

impl Variants {
    pub fn new() -> Self {
        Self(Mutex::new(LruCache::new(REMEMBERED)))
    }
}

/// The header of a file, which costs far less than its index.
pub async fn read_movie(server: &Server, file: &File) -> Result<Movie, HttpError> {
    let (file, turn) = (file.try_clone()?, server.cache.indexers.clone().acquire_owned().await);
    let read = move || {
        let (_turn, length) = (turn, file.metadata()?.len());
        Ok(Reader::open(&mut FileSource::new(file, length))?.movie().clone())
    };
    spawn_blocking(read).await?
}

/// Fails if the file lacks a track that is asked for.
pub async fn resolve(
    server: &Arc<Server>,
    file: &File,
    asked: Variant,
) -> Result<Variant, HttpError> {
    if asked.tracks == Selection::default() {
        return Ok(asked);
    }
    let metadata = file.metadata()?;
    let (key, version) = ((metadata.dev(), metadata.ino(), asked), Version::from(&metadata));
    if let Some(&(_, variant)) =
        lock(&server.cache.variants.0).get(&key).filter(|it| it.0 == version)
    {
        return Ok(variant);
    }
    let movie = read_movie(server, file).await?;
    let (kept, unasked) = (
        asked.tracks.pick(&movie, asked.profile)?,
        Selection::default().pick(&movie, asked.profile)?,
    );
    let [video, audio, text] = TrackKind::ALL.map(|kind| {
        let candidates = Selection::candidates(&movie, kind);
        match candidates.iter().position(|index| kept.contains(index)) {
            _ if candidates.iter().all(|it| kept.contains(it) == unasked.contains(it)) => {
                Choice::Unasked
            }
            number => number.map_or(Choice::None, Choice::Number),
        }
    });
    let variant = Variant { tracks: Selection { video, audio, text }, ..asked };
    lock(&server.cache.variants.0).put(key, (version, variant));
    Ok(variant)
}
