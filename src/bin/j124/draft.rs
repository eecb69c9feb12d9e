//! A file that gets its name only when it is whole.

use std::fs::{File, Permissions};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use rustix::fs::{AtFlags, CWD, Mode, OFlags, linkat, open};
use tempfile::{Builder, TempPath};

/// The umask narrows this, as for any new file.
const MODE: u32 = 0o666;
const PREFIX: &str = ".j124-";
const OWN_FILES: &str = "/proc/self/fd";

pub struct Draft<'a> {
    pub file: File,
    folder: &'a Path,
    /// Only where a file must have one. Without, nothing is left if the process is killed.
    name: Option<TempPath>,
}

impl<'a> Draft<'a> {
    pub fn new(folder: &'a Path) -> io::Result<Self> {
        if Path::new(OWN_FILES).is_dir()
            && let Ok(file) =
                open(folder, OFlags::TMPFILE | OFlags::WRONLY | OFlags::CLOEXEC, Mode::from(MODE))
        {
            return Ok(Self { file: file.into(), folder, name: None });
        }
        let named = Builder::new()
            .prefix(PREFIX)
            .permissions(Permissions::from_mode(MODE))
            .tempfile_in(folder);
        // The error would name the hidden file, which means nothing to the user.
        let (file, name) = named.map_err(|error| io::Error::from(error.kind()))?.into_parts();
        Ok(Self { file, folder, name: Some(name) })
    }

    /// Replaces `target`, which is in the same folder, in one step.
    pub fn publish(self, target: &Path) -> io::Result<()> {
        let own = format!("{OWN_FILES}/{}", self.file.as_raw_fd());
        let link = |name: &Path| Ok(linkat(CWD, &own, CWD, name, AtFlags::SYMLINK_FOLLOW)?);
        let name = match self.name {
            Some(name) => name,
            None => Builder::new().prefix(PREFIX).make_in(self.folder, link)?.into_temp_path(),
        };
        Ok(name.persist(target)?)
    }
}
