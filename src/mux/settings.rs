//! How a file is cut and interleaved.

use crate::write::Structure;
use crate::{Error, Nanos, OutputProfile};

/// The shape of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub(super) structure: Structure,
    pub(super) fragment_duration: Nanos,
    pub(super) interleave: Nanos,
    pub(super) chunk_duration: Option<Nanos>,
    pub(super) profile: OutputProfile,
}

impl Settings {
    /// The default length of a fragment.
    pub const FRAGMENT_DURATION: Nanos = Nanos::from_seconds(2);
    /// The default length of a chunk, as clause 6.5 recommends.
    pub const INTERLEAVE: Nanos = Nanos::from_seconds(1);

    /// A `fragment_duration` of zero gives a flat file. A fragmented one is indexed if the
    /// caller `can_patch` what it has written.
    pub fn new(
        fragment_duration: Nanos,
        interleave: Nanos,
        can_patch: bool,
    ) -> Result<Self, Error> {
        const LIMIT: Nanos = Nanos::from_seconds(5);
        /// Chunks run over by their last sample, and the last of a fragment takes in a remainder.
        const SAFELY_UNDER_LIMIT: Nanos = Nanos::from_seconds(4);
        if interleave <= Nanos::ZERO || interleave >= LIMIT {
            return Err(Error::Invalid(format!(
                "interleave-time is {interleave}; it must be above zero and, by J.124 clause 6.5, under 5 s"
            )));
        }
        let structure = match can_patch {
            _ if fragment_duration <= Nanos::ZERO => Structure::Flat,
            true => Structure::Indexed,
            false => Structure::Streamed,
        };
        Ok(Self {
            structure,
            fragment_duration,
            interleave: interleave.min(SAFELY_UNDER_LIMIT),
            chunk_duration: None,
            profile: OutputProfile::J124,
        })
    }

    /// The same for another profile. A J.123 file is always flat.
    pub fn with_profile(self, profile: impl Into<OutputProfile>) -> Self {
        let profile = profile.into();
        Self {
            structure: if profile == OutputProfile::J123 {
                Structure::Flat
            } else {
                self.structure
            },
            chunk_duration: self.chunk_duration.filter(|_| profile == OutputProfile::Mp4),
            profile,
            ..self
        }
    }

    /// Also cuts a master between key frames, into fragments of this length. Zero does not.
    pub fn with_chunk_duration(self, duration: Nanos) -> Result<Self, Error> {
        let chunk_duration = (duration > Nanos::ZERO).then_some(duration);
        let lack = match chunk_duration {
            Some(_) if self.profile != OutputProfile::Mp4 => "profile=mp4",
            Some(_) if self.structure == Structure::Flat => "a fragment-duration above 0",
            _ => return Ok(Self { chunk_duration, ..self }),
        };
        Err(Error::Invalid(format!("chunk-duration needs {lack}")))
    }

    /// What the file is written as.
    pub fn profile(&self) -> OutputProfile {
        self.profile
    }

    /// The structure that follows from them.
    pub fn structure(&self) -> Structure {
        self.structure
    }

    /// How much is gathered before it is written.
    pub(super) fn period(&self) -> Nanos {
        match self.structure {
            Structure::Flat => self.interleave,
            _ => self.fragment_duration,
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            structure: Structure::Indexed,
            fragment_duration: Self::FRAGMENT_DURATION,
            interleave: Self::INTERLEAVE,
            chunk_duration: None,
            profile: OutputProfile::J124,
        }
    }
}
