//! The folder that is served, and which names in it are reachable.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};

use hyper::StatusCode;
use rustix::fs::{CWD, Mode, OFlags, ResolveFlags, openat2};
use tracing::warn;

use super::reply::HttpError;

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
    pub fn find(path: &Path) -> Result<Self, HttpError> {
        path.canonicalize().map(Self).map_err(|error| {
            HttpError::new(
                StatusCode::SERVICE_UNAVAILABLE,
                format!("cannot read the root: {error}"),
            )
        })
    }

    /// The real path of a regular file inside the root that is not hidden.
    pub fn resolve(&self, name: &Path) -> Option<PathBuf> {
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

fn is_visible(path: &Path) -> bool {
    path.iter().all(|part| !part.as_encoded_bytes().starts_with(b"."))
}

/// Opens what [`Root::resolve`] would find, if the kernel knows the way without the disk and the
/// name has no link in it. That spares most requests a second thread.
pub fn open_cached(root: &Path, name: &Path) -> Option<File> {
    let open = |folder: BorrowedFd<'_>, path: &Path, flags: OFlags, rules: ResolveFlags| {
        let rules = rules | ResolveFlags::CACHED;
        openat2(folder, path, flags | OFlags::CLOEXEC, Mode::empty(), rules).ok().map(File::from)
    };
    let root = open(CWD, root, OFlags::PATH, ResolveFlags::empty()).filter(|_| is_visible(name))?;
    let inside = ResolveFlags::BENEATH | ResolveFlags::NO_SYMLINKS;
    // Merely opening a pipe or a device has effects, so the kind is looked at first.
    let is_file = open(root.as_fd(), name, OFlags::PATH, inside)?.metadata().ok()?.is_file();
    is_file.then(|| open(root.as_fd(), name, OFlags::RDONLY | OFlags::NONBLOCK, inside))?
}
