//! A file that gets its name only when it is whole.

use std::fs::{File, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use tempfile::{Builder, TempPath};

const PREFIX: &str = ".j124-";

/// A new file that replaces its target in one step. On Linux it has no name until then, so nothing
/// is left if the process is killed.
pub struct AtomicFile {
    file: File,
    folder: PathBuf,
    target: PathBuf,
    /// Only where a file must have one.
    name: Option<TempPath>,
    warnings: Vec<String>,
}

impl AtomicFile {
    /// It gets the mode, owner and group of any file that is there now. A symbolic link stays, and
    /// the file that it names is replaced or created.
    pub fn new(target: impl AsRef<Path>) -> io::Result<Self> {
        let target = end_of_links(target.as_ref())?;
        let replaced = target.metadata().ok();
        if replaced.as_ref().is_some_and(|it| !it.is_file()) {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "this is not a regular file"));
        }
        let folder = target.parent().ok_or(io::ErrorKind::IsADirectory)?.to_owned();
        // The umask narrows the mode of a new file. A replacement is private until it has the old one's.
        let (file, name) = create(&folder, if replaced.is_some() { 0o600 } else { 0o666 })?;
        let mut atomic = Self { file, folder, target, name, warnings: Vec::new() };
        replaced.map_or(Ok(()), |replaced| atomic.inherit(&replaced)).map(|()| atomic)
    }

    fn inherit(&mut self, replaced: &Metadata) -> io::Result<()> {
        #[cfg(unix)]
        {
            use std::os::unix::fs::{MetadataExt, fchown};
            // Two calls, since a user who may not give a file away may still choose its group.
            let group = fchown(&self.file, None, Some(replaced.gid()));
            if let Err(error) = fchown(&self.file, Some(replaced.uid()), None).and(group) {
                self.warnings.push(format!("its owner or group changes: {error}"));
            }
            if replaced.nlink() > 1 {
                self.warnings.push("its other hard links keep the old content".into());
            }
        }
        // A file system without modes refuses to set one, but then both files have the same.
        match self.file.metadata()?.permissions() == replaced.permissions() {
            true => Ok(()),
            false => self.file.set_permissions(replaced.permissions()),
        }
    }

    /// What it cannot take over from the file that it replaces.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The file, which can be read too.
    pub fn file(&self) -> &File {
        &self.file
    }

    /// Where it lies.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Gives it its name. Like `cp`, this does not wait for the disk.
    pub fn publish(self) -> io::Result<()> {
        let name = match self.name {
            Some(name) => name,
            None => Builder::new()
                .prefix(PREFIX)
                .make_in(&self.folder, |it| link(&self.file, it))?
                .into_temp_path(),
        };
        close(self.file)?;
        Ok(name.persist(&self.target)?)
    }
}

fn end_of_links(path: &Path) -> io::Result<PathBuf> {
    /// As many links in a row as Linux follows.
    const MAX_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..=MAX_LINKS {
        let Ok(target) = path.read_link() else { return Ok(path) };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

#[cfg(target_os = "linux")]
const OWN_FILES: &str = "/proc/self/fd";

fn create(folder: &Path, mode: u32) -> io::Result<(File, Option<TempPath>)> {
    #[cfg(target_os = "linux")]
    {
        use rustix::fs::{OFlags, open};
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        if Path::new(OWN_FILES).is_dir()
            && let Ok(file) = open(folder, flags, mode.into())
        {
            return Ok((file.into(), None));
        }
    }
    let mut builder = Builder::new();
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(mode));
    // The error would name the hidden file, which means nothing to the user.
    let named =
        builder.prefix(PREFIX).tempfile_in(folder).map_err(|error| io::Error::from(error.kind()));
    let (file, name) = named?.into_parts();
    Ok((file, Some(name)))
}

#[cfg(target_os = "linux")]
fn link(file: &File, name: &Path) -> io::Result<()> {
    use rustix::fs::{AtFlags, CWD, linkat};
    let own = format!("{OWN_FILES}/{}", std::os::fd::AsRawFd::as_raw_fd(file));
    Ok(linkat(CWD, &own, CWD, name, AtFlags::SYMLINK_FOLLOW)?)
}

#[cfg(not(target_os = "linux"))]
fn link(_: &File, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Closes a file. A network file system may report a failed write only here, and dropping a file
/// ignores that.
pub fn close(file: File) -> io::Result<()> {
    #[cfg(unix)]
    return Ok(nix::unistd::close(file)?);
    #[cfg(not(unix))]
    file.sync_all()
}
