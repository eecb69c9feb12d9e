//! What the page says of each file.

use std::fs::File;
use std::num::NonZeroUsize;
use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::sync::{Arc, Mutex};

use j124::io::FileSource;
use j124::read::Reader;
use j124::{CopyGuard, Language, Movie, Nanos, TrackKind};
use lru::LruCache;

use super::lock;
use super::reply::HttpError;
use super::version::Version;

const REMEMBERED: NonZeroUsize = NonZeroUsize::new(4096).unwrap();
/// A file that does not state its duration is searched for its end through this many fragments.
const MEASURED_FRAGMENTS: usize = 10_000;

pub struct Summary {
    pub duration: Option<Nanos>,
    pub sound: Vec<Language>,
    pub subtitles: Vec<Language>,
    pub rights: CopyGuard,
}

impl Summary {
    pub fn of(movie: &Movie, duration: Option<Nanos>) -> Self {
        let [sound, subtitles] = [TrackKind::Audio, TrackKind::Text].map(|kind| {
            let mut languages = Vec::<Language>::new();
            for index in j124::fragment::Selection::candidates(movie, kind) {
                let own = movie.tracks[index].language;
                languages.extend(languages.iter().all(|it| !it.is_same_as(own)).then_some(own));
            }
            languages
        });
        Self { duration, sound, subtitles, rights: movie.rights.unwrap_or_default() }
    }
}

/// Or why the file cannot be read.
pub type Outcome = Result<Arc<Summary>, HttpError>;

/// By device and inode.
pub struct Summaries(Mutex<LruCache<(u64, u64), (Version, Outcome)>>);

impl Summaries {
    pub fn new() -> Self {
        Self(Mutex::new(LruCache::new(REMEMBERED)))
    }

    /// `None` if the file would have to be read, and that is not allowed. Blocks.
    pub fn get(&self, path: &Path, may_read: bool) -> Option<Outcome> {
        let metadata = path.metadata().ok()?;
        let (key, version) = ((metadata.dev(), metadata.ino()), Version::from(&metadata));
        if let Some((_, outcome)) = lock(&self.0).get(&key).filter(|(seen, _)| *seen == version) {
            return Some(outcome.clone());
        }
        let outcome = may_read.then(|| read(path, version))?;
        lock(&self.0).put(key, (version, outcome.clone()));
        Some(outcome)
    }
}

fn read(path: &Path, version: Version) -> Outcome {
    let source = &mut FileSource::new(File::open(path)?, version.length);
    let mut reader = Reader::open(source)?;
    let is_measured = reader.measure(source, MEASURED_FRAGMENTS)?;
    Ok(Arc::new(Summary::of(reader.movie(), reader.duration().filter(|_| is_measured))))
}
