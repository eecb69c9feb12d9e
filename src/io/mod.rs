//! Files and streams, for programs that need no control over their own I/O.
//!
//! | To | Use | Program in `examples/` |
//! |---|---|---|
//! | Turn any MP4 into J.124 | [`fragment_file`] | `fragment` |
//! | Join parts into one file | [`join_files`] | |
//! | List a file's cues | [`MovieFile::cues`] | `cues` |
//! | Read subtitles, from a film or a file of their own | [`read_subtitles`] | |
//! | Read the rights | [`MovieFile::rights`] | `rights` |
//! | Write a file from frames | [`FileMuxer`] | `frames` |
//!
//! This is the only module that touches a file. It enforces no rights.

mod atomic_file;
mod convert;
mod delivery;
mod file_muxer;
mod file_sink;
mod files;
mod movie_file;
mod sources;
mod subtitles;

pub use atomic_file::{AtomicFile, close};
pub use convert::{Converter, convert, fragment_file, join_files};
pub use delivery::{Delivery, DeliveryError, Sink};
pub use file_muxer::FileMuxer;
pub use files::Files;
pub use movie_file::{CueText, MovieFile};
pub use sources::{FileSource, StreamSource};
pub use subtitles::read_subtitles;

use crate::read::OpenError;

/// Why a file could not be read or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The input cannot be opened or read.
    #[error("cannot read the input: {0}")]
    Read(std::io::Error),
    /// The output, or the temporary file beside it, cannot be written.
    #[error("cannot write the output: {0}")]
    Write(std::io::Error),
    /// The fault lies in the media, or in what was asked for.
    #[error(transparent)]
    Format(#[from] crate::Error),
}

impl From<OpenError<std::io::Error>> for Error {
    fn from(error: OpenError<std::io::Error>) -> Self {
        match error {
            OpenError::Source(error) => Self::Read(error),
            OpenError::Format(error) => Self::Format(error),
        }
    }
}

impl From<DeliveryError<std::io::Error>> for Error {
    fn from(error: DeliveryError<std::io::Error>) -> Self {
        Self::Write(match error {
            DeliveryError::Sink(cause) => cause,
            DeliveryError::Spool { ref cause, .. } => std::io::Error::new(cause.kind(), error),
        })
    }
}

/// The folder that `file` lies in.
fn folder_of(file: &std::path::Path) -> Result<std::path::PathBuf, Error> {
    let mut path = std::path::absolute(file).map_err(Error::Write)?;
    path.pop();
    Ok(path)
}
