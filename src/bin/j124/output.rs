//! Where the command writes: a file that is replaced in one step, or a stream.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use j124::io::{AtomicFile, close};

use crate::report;

pub enum Output {
    File(AtomicFile),
    /// Standard output, a device or a pipe, which is written to and not replaced.
    Stream(File),
}

impl Output {
    /// Refuses to open one of the `inputs` under any of its names.
    pub fn open(path: &Path, inputs: &[PathBuf]) -> Result<Self> {
        let existing = match metadata(path, io::stdout()) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => None,
            other => Some(other?),
        };
        let is_input = existing.as_ref().is_some_and(|output| {
            inputs
                .iter()
                .any(|it| metadata(it, io::stdin()).is_ok_and(|it| overwrites(output, &it)))
        });
        ensure!(!is_input, "it is the input; name another output");
        if is_standard(path) {
            ensure!(
                !io::stdout().is_terminal(),
                "the output is a terminal; name a file, or pipe it"
            );
            return Ok(Self::Stream(io::stdout().as_fd().try_clone_to_owned()?.into()));
        }
        if existing.is_some_and(|old| !old.is_file()) {
            return Ok(Self::Stream(File::create(path)?));
        }
        let atomic = AtomicFile::new(path)?;
        atomic.warnings().iter().for_each(|warning| report::warning(path, warning));
        Ok(Self::File(atomic))
    }

    pub fn file(&self) -> &File {
        match self {
            Self::File(atomic) => atomic.file(),
            Self::Stream(file) => file,
        }
    }

    /// Where it lies, if it is a file that can be patched.
    pub fn folder(&self) -> Option<&Path> {
        match self {
            Self::File(atomic) => Some(atomic.folder()),
            Self::Stream(_) => None,
        }
    }

    pub fn finish(self) -> io::Result<()> {
        match self {
            Self::File(atomic) => atomic.publish(),
            Self::Stream(file) => close(file),
        }
    }
}

pub fn is_standard(path: &Path) -> bool {
    path == Path::new("-")
}

/// `standard` is the stream that `-` stands for.
fn metadata(path: &Path, standard: impl AsFd) -> io::Result<Metadata> {
    match is_standard(path) {
        true => File::from(standard.as_fd().try_clone_to_owned()?).metadata(),
        false => path.metadata(),
    }
}

/// A socket or a terminal may be both input and output, since its two directions are apart.
fn overwrites(output: &Metadata, input: &Metadata) -> bool {
    let is_duplex = output.file_type().is_socket() || output.file_type().is_char_device();
    (output.dev(), output.ino()) == (input.dev(), input.ino()) && !is_duplex
}
