//! The folder that is served, and which names in it are reachable.

use std::io;
use std::path::{Path, PathBuf};

use hyper::StatusCode;
use tracing::warn;

use super::reply::Refusal;

const MAX_LISTED: usize = 1000;
const MAX_VISITED: usize = 20_000;
const EXTENSIONS: [&str; 6] = ["mp4", "m4v", "m4a", "mov", "3gp", "3g2"];

/// The real path of the root at one moment. Every method blocks.
pub struct Root(PathBuf);

pub struct Listing {
    pub names: Vec<String>,
    /// Whether a limit has left files out.
    pub is_partial: bool,
}

impl Root {
    /// Each request calls this, since `path` may be a link that a deployment switches.
    pub fn find(path: &Path) -> Result<Self, Refusal> {
        path.canonicalize().map(Self).map_err(|error| {
            Refusal::new(StatusCode::SERVICE_UNAVAILABLE, format!("cannot read the root: {error}"))
        })
    }

    /// The real path of a regular file inside the root that is not hidden.
    pub fn resolve(&self, name: &Path) -> Option<PathBuf> {
        let is_visible =
            |path: &Path| path.iter().all(|part| !part.as_encoded_bytes().starts_with(b"."));
        let path = self.0.join(name).canonicalize().ok()?;
        (name.is_relative()
            && is_visible(name)
            && is_visible(path.strip_prefix(&self.0).ok()?)
            && path.is_file())
        .then_some(path)
    }

    /// The names that look like movies, in order.
    pub fn list(&self) -> Listing {
        let (mut names, mut folders, mut visited) = (Vec::new(), vec![PathBuf::new()], 0);
        while let Some(folder) = folders.pop().filter(|_| visited < MAX_VISITED) {
            let entries = self.0.join(&folder).read_dir().and_then(|entries| {
                entries.take(MAX_VISITED - visited).collect::<io::Result<Vec<_>>>()
            });
            let entries = entries.inspect_err(|error| warn!(?folder, "it is not listed: {error}"));
            for entry in entries.unwrap_or_default() {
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
                    match name.into_os_string().into_string() {
                        Ok(name) => names.push(name),
                        Err(file) => warn!(?file, "it is not served, as its name is not UTF-8"),
                    }
                }
            }
        }
        let is_partial = visited == MAX_VISITED || names.len() > MAX_LISTED;
        names.sort();
        names.truncate(MAX_LISTED);
        Listing { names, is_partial }
    }
}
