//! Carrying out the writer's steps: append, spool and patch.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};
use std::path::{Path, PathBuf};

use crate::write::{Action, Fragment};

const SPOOL_BUFFER: usize = 256 << 10;

/// Where the bytes of a file go, such as a file on disk or a GStreamer pad.
pub trait Sink {
    /// One piece of media.
    type Media;
    /// Why it takes no more.
    type Error;

    /// Adds the fields of an [`Action::Append`] to the end.
    fn append(
        &mut self,
        header: Vec<u8>,
        media: Vec<Self::Media>,
        fragment: Option<Fragment>,
    ) -> Result<(), Self::Error>;

    /// Adds media that was spooled to the end.
    fn append_from(&mut self, spooled: &mut impl Read) -> Result<(), Self::Error>;

    /// Overwrites earlier bytes.
    fn patch(&mut self, offset: u64, bytes: Vec<u8>) -> Result<(), Self::Error>;

    /// Writes the bytes of `media` to the spool.
    fn spool(&mut self, media: Self::Media, spool: &mut impl Write) -> io::Result<()>;
}

/// Why a step could not be carried out.
#[derive(Debug, thiserror::Error)]
pub enum DeliveryError<E> {
    /// The [`Sink`] has failed.
    #[error(transparent)]
    Sink(E),
    /// Media cannot be kept aside. The file can still be finished, with what fitted.
    #[error("cannot spool to {}: {cause}", directory.display())]
    Spool {
        /// Where the temporary file lies.
        directory: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
}

/// Carries out the steps of one file on a [`Sink`].
#[derive(Debug)]
pub struct Delivery {
    directory: PathBuf,
    /// It has no name, so that a crash leaves nothing behind.
    spool: Option<BufWriter<File>>,
    /// After one failed write, later ones would land at the wrong offset.
    is_spool_broken: bool,
}

impl Delivery {
    /// The media of a file without fragments waits in `spool_directory`. The default is `TMPDIR`,
    /// or else `/var/tmp`, since `/tmp` is often memory.
    pub fn new(spool_directory: Option<PathBuf>) -> Self {
        let on_disk = Path::new("/var/tmp");
        let directory = spool_directory.unwrap_or_else(|| match std::env::var_os("TMPDIR") {
            None if on_disk.is_dir() => on_disk.to_owned(),
            _ => std::env::temp_dir(),
        });
        Self { directory, spool: None, is_spool_broken: false }
    }

    /// Carries out the next step.
    pub fn carry_out<S: Sink>(
        &mut self,
        action: Action<S::Media>,
        sink: &mut S,
    ) -> Result<(), DeliveryError<S::Error>> {
        let sent = match action {
            Action::Append { header, media, fragment } => sink.append(header, media, fragment),
            Action::Patch { offset, bytes } => sink.patch(offset, bytes),
            Action::Spool(_) if self.is_spool_broken => Ok(()),
            Action::Spool(media) => return self.spool(media, sink).map_err(|it| self.fail(it)),
            Action::AppendSpooled => {
                let Some(spool) = self.spool.take() else { return Ok(()) };
                // What a full disk did not take comes from memory.
                let (mut file, unwritten) = spool.into_parts();
                file.rewind().map_err(|cause| self.fail(cause))?;
                let unwritten = unwritten.unwrap_or_default();
                sink.append_from(&mut file).and_then(|()| sink.append_from(&mut &unwritten[..]))
            }
        };
        sent.map_err(DeliveryError::Sink)
    }

    fn spool<S: Sink>(&mut self, media: Vec<S::Media>, sink: &mut S) -> io::Result<()> {
        let spool = match self.spool.take() {
            Some(spool) => spool,
            None => BufWriter::with_capacity(SPOOL_BUFFER, tempfile::tempfile_in(&self.directory)?),
        };
        let spool = self.spool.insert(spool);
        media.into_iter().try_for_each(|piece| sink.spool(piece, spool))
    }

    fn fail<E>(&mut self, cause: io::Error) -> DeliveryError<E> {
        self.is_spool_broken = true;
        DeliveryError::Spool { directory: self.directory.clone(), cause }
    }
}
