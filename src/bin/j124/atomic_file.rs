//! A file that gets its name only when it is whole.

use std::fs::{File, Metadata, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};
use tempfile::{Builder, TempPath};

use crate::report;

/// The umask narrows this, as for any new file.
const NEW_MODE: u32 = 0o666;
/// A replacement is private until it has the owner and mode of the file that it replaces.
const PRIVATE_MODE: u32 = 0o600;
const PREFIX: &str = ".j124-";
const OWN_FILES: &str = "/proc/self/fd";

pub struct AtomicFile {
    file: File,
    folder: PathBuf,
    target: PathBuf,
    /// Only where a file must have one. Without, nothing is left if the process is killed.
    name: Option<TempPath>,
}

impl AtomicFile {
    /// `target` is an absolute path, and `replaced` describes the file that is there now.
    pub fn new(target: PathBuf, replaced: Option<&Metadata>) -> io::Result<Self> {
        let folder = target.parent().ok_or(io::ErrorKind::IsADirectory)?.to_owned();
        let (file, name) = create(&folder, replaced.map_or(NEW_MODE, |_| PRIVATE_MODE))?;
        let atomic = Self { file, folder, target, name };
        if let Some(replaced) = replaced {
            atomic.inherit(replaced)?;
        }
        Ok(atomic)
    }

    fn inherit(&self, replaced: &Metadata) -> io::Result<()> {
        // Two calls, since a user who may not give a file away may still choose its group.
        let group = fchown(&self.file, None, Some(replaced.gid()));
        if let Err(error) = fchown(&self.file, Some(replaced.uid()), None).and(group) {
            report::warning(&self.target, format_args!("its owner or group changes: {error}"));
        }
        if replaced.nlink() > 1 {
            report::warning(&self.target, "its other hard links keep the old content");
        }
        // A file system without modes refuses to set one, but then both files have the same.
        match self.file.metadata()?.mode() == replaced.mode() {
            true => Ok(()),
            false => self.file.set_permissions(replaced.permissions()),
        }
    }

    pub fn file(&self) -> &File {
        &self.file
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Replaces the target in one step.
    pub fn publish(self) -> io::Result<()> {
        let own = format!("{OWN_FILES}/{}", self.file.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &own, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        let name = match self.name {
            Some(name) => name,
            None => Builder::new().prefix(PREFIX).make_in(&self.folder, link)?.into_temp_path(),
        };
        close(self.file)?;
        Ok(name.persist(&self.target)?)
    }
}

fn create(folder: &Path, mode: u32) -> io::Result<(File, Option<TempPath>)> {
    if Path::new(OWN_FILES).is_dir()
        && let Ok(file) =
            open(folder, OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, Mode::from(mode))
    {
        return Ok((file.into(), None));
    }
    let named =
        Builder::new().prefix(PREFIX).permissions(Permissions::from_mode(mode)).tempfile_in(folder);
    // The error would name the hidden file, which means nothing to the user.
    let (file, name) = named.map_err(|error| io::Error::from(error.kind()))?.into_parts();
    Ok((file, Some(name)))
}

/// A network file system may report a failed write only here, and dropping a file ignores that.
pub fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}
