//! A bounded cache of indexes. Requests wait for one as tasks, so a burst takes no threads.

use std::any::Any;
use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use hyper::StatusCode;
use lru::LruCache;
use tokio::sync::{Mutex as AsyncMutex, Semaphore};
use tokio::task::spawn_blocking;
use tracing::{debug, error_span, warn};

use super::index::Index;
use super::reply::HttpError;
use super::request::Variant;
use super::root::{Root, open_cached};
use super::variants::{self, Variants};
use super::version::Version;
use super::{Server, lock};

pub const MAX_SIZE: usize = 256 << 20;
const MAX_FILES: usize = 4096;
/// Indexes that are made at once, which bounds the memory outside the cache.
const INDEXERS: usize = 4;

/// What has been made of the headers of one version of a file.
pub trait Cached: Any + Send + Sync {
    /// The most memory that it takes.
    fn size(&self) -> usize;
}

/// What a file is indexed for. Each has its own kind of [`Cached`].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Purpose {
    Download(Variant),
    Hls,
}

/// A file's device and inode, and what is wanted of it.
type Key = (u64, u64, Purpose);

/// Locked while the file is indexed.
type Slot = Arc<AsyncMutex<Option<Entry>>>;

struct Entry {
    version: Version,
    begun: Instant,
    index: Result<Arc<dyn Any + Send + Sync>, HttpError>,
}

pub struct Cache {
    /// Each with the memory that it takes.
    slots: Mutex<LruCache<Key, (Slot, usize)>>,
    pub indexers: Arc<Semaphore>,
    pub variants: Variants,
}

impl Cache {
    pub fn new() -> Self {
        Self {
            slots: Mutex::new(LruCache::unbounded()),
            indexers: Arc::new(Semaphore::new(INDEXERS)),
            variants: Variants::new(),
        }
    }

    pub fn size(&self) -> usize {
        lock(&self.slots).iter().map(|(_, (_, size))| size).sum()
    }

    fn note_size(&self, key: Key, size: usize) {
        let mut slots = lock(&self.slots);
        if let Some((_, noted)) = slots.get_mut(&key) {
            *noted = size;
        }
        let mut total: usize = slots.iter().map(|(_, (_, size))| size).sum();
        while (total > MAX_SIZE || slots.len() > MAX_FILES)
            && let Some((_, (_, size))) = slots.pop_lru()
        {
            debug!("the cache is full, and drops an index of {size} bytes");
            total -= size;
        }
    }
}

pub async fn open_file(server: &Arc<Server>, name: &str) -> Result<File, HttpError> {
    if let Some(file) = open_cached(&server.settings.root, Path::new(name)) {
        return Ok(file);
    }
    let (server, name) = (server.clone(), name.to_owned());
    spawn_blocking(move || find(&server, &name)).await?
}

/// The file of that name, and an index of it that is no older than this call.
pub async fn open(
    server: &Arc<Server>,
    name: &str,
    variant: Variant,
) -> Result<(File, Arc<Index>), HttpError> {
    let file = open_file(server, name).await?;
    let variant = variants::resolve(server, &file, variant).await?;
    let read = move |file: &File, version: Version| Index::read(file, version, variant);
    index(server, name, file, Purpose::Download(variant), read).await
}

/// The same for any purpose. `read` may block, and is called only if the cache has nothing.
pub async fn index<T: Cached>(
    server: &Arc<Server>,
    name: &str,
    file: File,
    purpose: Purpose,
    read: impl FnOnce(&File, Version) -> Result<T, HttpError> + Send + 'static,
) -> Result<(File, Arc<T>), HttpError> {
    let metadata = file.metadata()?;
    let (key, version) = ((metadata.dev(), metadata.ino(), purpose), Version::from(&metadata));
    let found = Instant::now();
    let slot = lock(&server.cache.slots).get_or_insert(key, Default::default).0.clone();
    let mut entry = slot.lock_owned().await;
    // Requests for a growing file each see another version, but those that wait share one index.
    if let Some(entry) = entry.as_ref().filter(|it| it.version == version || it.begun > found)
        && let Ok(index) = entry.index.clone()?.downcast()
    {
        return Ok((file, index));
    }
    let turn = server.cache.indexers.clone().acquire_owned().await;
    let (server, span) = (server.clone(), error_span!("file", name));
    spawn_blocking(move || {
        let (_turn, _span) = (turn, span.enter());
        *entry = None;
        let (begun, version) = (Instant::now(), Version::of(&file)?);
        let index = read(&file, version).map(Arc::new);
        server.cache.note_size(key, index.as_ref().map_or(0, |index| index.size()));
        match &index {
            // A disk that failed may work next time.
            Err(error) if error.0.is_server_error() => return Err(error.clone()),
            Err(error) => warn!("it cannot be served: {}", error.1),
            Ok(_) => {}
        }
        *entry = Some(Entry { version, begun, index: index.clone().map(|it| it as _) });
        Ok((file, index?))
    })
    .await?
}

fn find(server: &Server, name: &str) -> Result<File, HttpError> {
    let path = Root::find(&server.settings.root)?.resolve(Path::new(name)).ok_or_else(|| {
        HttpError::new(StatusCode::NOT_FOUND, format!("there is no file {name:?}"))
    })?;
    Ok(File::open(path)?)
}
