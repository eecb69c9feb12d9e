//! How a file is cut and interleaved.

use crate::write::Structure;
use crate::{Error, Nanos, Profile};

/// The shape of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Settings {
    pub(super) structure: Structure,
    pub(super) fragment_duration: Nanos,
    pub(super) interleave: Nanos,
    pub(super) profile: Profile,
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
            profile: Profile::J124,
        })
    }

    /// The same for another profile. A J.123 file is always flat.
    pub fn with_profile(self, profile: Profile) -> Self {
        let structure = if profile == Profile::J123 { Structure::Flat } else { self.structure };
        Self { structure, profile, ..self }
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
            profile: Profile::J124,
        }
    }
}
