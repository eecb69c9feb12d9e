//! What the writer asks its caller to do with a file.

use super::Fragment;
use crate::Payload;

/// One step in producing a file. Steps are carried out in order, as by
/// [`Delivery`](crate::io::Delivery).
#[derive(Debug, Clone)]
pub enum Action<P> {
    /// Add to the end of the file, which is whole after each such step.
    Append {
        /// The boxes, up to the content of an `mdat`.
        header: Vec<u8>,
        /// That content.
        media: Vec<P>,
        /// Its samples, if it has any.
        fragment: Option<Fragment>,
    },
    /// Keep this media aside, until the header that must come before it is known.
    Spool(Vec<P>),
    /// Add all that was kept aside to the end of the file.
    AppendSpooled,
    /// Overwrite bytes that were written earlier.
    Patch {
        /// Where in the file.
        offset: u64,
        /// The new bytes.
        bytes: Vec<u8>,
    },
}

impl<P> Action<P> {
    pub(crate) fn boxes(header: Vec<u8>) -> Self {
        Self::Append { header, media: Vec::new(), fragment: None }
    }

    /// The media that it writes.
    pub fn media(&self) -> &[P] {
        match self {
            Self::Append { media, .. } | Self::Spool(media) => media,
            Self::AppendSpooled | Self::Patch { .. } => &[],
        }
    }

    /// The same step with its media converted.
    pub fn try_map<Q, E>(
        self,
        convert: impl FnOnce(Vec<P>) -> Result<Vec<Q>, E>,
    ) -> Result<Action<Q>, E> {
        Ok(match self {
            Self::Append { header, media, fragment } => {
                Action::Append { header, media: convert(media)?, fragment }
            }
            Self::Spool(media) => Action::Spool(convert(media)?),
            Self::AppendSpooled => Action::AppendSpooled,
            Self::Patch { offset, bytes } => Action::Patch { offset, bytes },
        })
    }
}

impl<P: Payload> From<Action<P>> for Output<P> {
    fn from(action: Action<P>) -> Self {
        match action {
            Action::Append { header, mut media, .. } => {
                media.insert(0, P::from_bytes(header));
                Self::Append(media)
            }
            Action::Spool(media) => Self::Spool(media),
            Action::AppendSpooled => Self::AppendSpooled,
            Action::Patch { offset, bytes } => Self::Patch { offset, bytes },
        }
    }
}

/// An [`Action`] as plain pieces, for a caller that need not tell boxes from media.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Output<P> {
    /// Add these pieces to the end of the file. The file is whole after each such step.
    Append(Vec<P>),
    /// Keep this media aside, until the header that must come before it is known.
    Spool(Vec<P>),
    /// Add all that was kept aside to the end of the file.
    AppendSpooled,
    /// Overwrite bytes that were written earlier.
    Patch {
        /// Where in the file.
        offset: u64,
        /// The new bytes.
        bytes: Vec<u8>,
    },
}

impl<P> Output<P> {
    /// The same step with its pieces converted.
    pub fn try_map<Q, E>(
        self,
        convert: impl FnOnce(Vec<P>) -> Result<Vec<Q>, E>,
    ) -> Result<Output<Q>, E> {
        Ok(match self {
            Self::Append(pieces) => Output::Append(convert(pieces)?),
            Self::Spool(pieces) => Output::Spool(convert(pieces)?),
            Self::AppendSpooled => Output::AppendSpooled,
            Self::Patch { offset, bytes } => Output::Patch { offset, bytes },
        })
    }
}

/// Carries out [`Output`] steps in memory.
#[derive(Debug, Default, Clone)]
pub struct MemoryFile {
    bytes: Vec<u8>,
    spool: Vec<u8>,
}

impl MemoryFile {
    /// Carries out one step.
    ///
    /// # Panics
    ///
    /// If a patch lies outside the file, because an earlier step was left out.
    pub fn apply<P: AsRef<[u8]>>(&mut self, output: Output<P>) {
        let extend = |target: &mut Vec<u8>, pieces: Vec<P>| {
            pieces.iter().for_each(|piece| target.extend_from_slice(piece.as_ref()));
        };
        match output {
            Output::Append(pieces) => extend(&mut self.bytes, pieces),
            Output::Spool(pieces) => extend(&mut self.spool, pieces),
            Output::AppendSpooled => self.bytes.append(&mut self.spool),
            Output::Patch { offset, bytes } => {
                self.bytes[offset as usize..][..bytes.len()].copy_from_slice(&bytes);
            }
        }
    }

    /// The file so far.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}
