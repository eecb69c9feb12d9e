//! The files under the root, and a bounded cache of their indexes.

use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::SystemTime;

use hyper::StatusCode;
use j124::fragment::Catalogue;
use j124::read::whole_fragments_length;
use lru::LruCache;

use super::lock;
use super::reply::Refusal;
use crate::sources::FileSource;

const MAX_CACHE_SIZE: usize = 256 << 20;
const MAX_CACHED_FILES: usize = 4096;
/// Indexes that are made at once, which bounds the memory outside the cache.
const INDEXERS: usize = 4;
const MAX_LISTED: usize = 1000;
const MAX_VISITED: usize = 20_000;
const EXTENSIONS: [&str; 6] = ["mp4", "m4v", "m4a", "mov", "3gp", "3g2"];

/// What changes whenever a file does.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Version {
    pub length: u64,
    pub modified: SystemTime,
}

/// Requests that come while it is being filled wait for it.
type Slot = Arc<OnceLock<Result<Arc<Catalogue>, Refusal>>>;

pub struct Files {
    root: PathBuf,
    /// By device and inode.
    cache: Mutex<LruCache<(u64, u64), (Version, Slot)>>,
    indexers: [Mutex<()>; INDEXERS],
}

impl Files {
    pub fn new(root: &Path) -> io::Result<Self> {
        root.read_dir()?;
        Ok(Self {
            root: root.canonicalize()?,
            cache: Mutex::new(LruCache::unbounded()),
            indexers: Default::default(),
        })
    }

    /// The real path of a regular file inside the root that is not hidden.
    fn resolve(&self, name: &Path) -> Option<PathBuf> {
        let is_visible =
            |path: &Path| path.iter().all(|part| !part.as_encoded_bytes().starts_with(b"."));
        let path = self.root.join(name).canonicalize().ok()?;
        (name.is_relative()
            && is_visible(name)
            && is_visible(path.strip_prefix(&self.root).ok()?)
            && path.is_file())
        .then_some(path)
    }

    /// Blocks, and for as long as it takes to index the file if that is not cached.
    pub fn open(&self, name: &str) -> Result<(FileSource, Version, Arc<Catalogue>), Refusal> {
        let path = self.resolve(Path::new(name)).ok_or_else(|| {
            Refusal::new(StatusCode::NOT_FOUND, format!("there is no file {name:?}"))
        })?;
        let mut source = FileSource::open(&path)?;
        let metadata = source.file().metadata()?;
        let (key, version) = (
            (metadata.dev(), metadata.ino()),
            Version { length: metadata.len(), modified: metadata.modified()? },
        );
        let slot = {
            let mut cache = lock(&self.cache);
            let (cached, slot) = cache.get_or_insert_mut(key, || (version, Slot::default()));
            if std::mem::replace(cached, version) != version {
                *slot = Slot::default();
            }
            slot.clone()
        };
        let is_new = slot.get().is_none();
        let catalogue = slot.get_or_init(|| {
            let _turn = lock(&self.indexers[metadata.ino() as usize % INDEXERS]);
            index(&mut source, name)
        });
        // A disk that failed may work next time.
        if catalogue.as_ref().is_err_and(|refusal| refusal.0.is_server_error()) {
            lock(&self.cache).pop(&key);
        } else if is_new {
            self.evict();
        }
        Ok((source, version, catalogue.clone()?))
    }

    fn evict(&self) {
        while self.cache_size() > MAX_CACHE_SIZE || lock(&self.cache).len() > MAX_CACHED_FILES {
            lock(&self.cache).pop_lru();
        }
    }

    pub fn cache_size(&self) -> usize {
        lock(&self.cache)
            .iter()
            .filter_map(|(_, (_, slot))| Some(slot.get()?.as_ref().ok()?.size()))
            .sum()
    }

    /// The names that look like movies, in order. Blocks.
    pub fn list(&self) -> Vec<String> {
        let (mut names, mut folders, mut visited) = (Vec::new(), vec![PathBuf::new()], 0);
        while let Some(folder) = folders.pop() {
            for entry in self
                .root
                .join(&folder)
                .read_dir()
                .into_iter()
                .flatten()
                .flatten()
                .take(MAX_VISITED - visited)
            {
                visited += 1;
                let name = folder.join(entry.file_name());
                let is_movie = name.extension().is_some_and(|own| {
                    EXTENSIONS.iter().any(|known| own.eq_ignore_ascii_case(known))
                });
                if entry.file_type().is_ok_and(|kind| kind.is_dir()) {
                    folders.extend(
                        (!entry.file_name().as_encoded_bytes().starts_with(b".")).then_some(name),
                    );
                } else if is_movie && self.resolve(&name).is_some() {
                    names.extend(name.to_str().map(str::to_owned));
                }
            }
        }
        names.sort();
        names.truncate(MAX_LISTED);
        names
    }
}

fn index(source: &mut FileSource, name: &str) -> Result<Arc<Catalogue>, Refusal> {
    if let Some(length) = whole_fragments_length(source)? {
        source.truncate(length);
    }
    let catalogue = Catalogue::read(source, MAX_CACHE_SIZE)?;
    for warning in catalogue.warnings() {
        eprintln!("warning: {name:?}: {warning}");
    }
    Ok(Arc::new(catalogue))
}
