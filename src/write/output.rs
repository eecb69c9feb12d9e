//! What the writer asks its caller to do with a file.

/// One step in producing a file. Steps are carried out in order.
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
