//! The times that `mvhd`, `tkhd` and `mdhd` start with.

use super::builder::version_for;
use super::{Builder, Fields};
use crate::{Error, Ticks, Timescale};

/// The start of `mvhd` and `mdhd`.
#[derive(Clone, Copy)]
pub struct Clock {
    /// In seconds since 1904. Only the input's own is written, so equal input gives equal files.
    pub creation_time: u64,
    pub timescale: Timescale,
    pub duration: Ticks,
}

impl Clock {
    /// A duration of all ones is unknown, and read as zero.
    pub fn parse(header: &mut Fields<'_>) -> Result<Self, Error> {
        let (version, _) = header.version_and_flags()?;
        let (creation_time, _modified) = (header.versioned(version)?, header.versioned(version)?);
        let timescale = Timescale::new(header.u32()?);
        let timescale = timescale.ok_or_else(|| header.error("its timescale is zero"))?;
        let duration = header.versioned(version)?;
        let is_unknown = duration == u64::MAX || duration == u32::MAX.into();
        let duration = Ticks::from_unsigned(if is_unknown { 0 } else { duration });
        Ok(Self { creation_time, timescale, duration })
    }

    /// The version of a box that holds these times.
    pub fn version(&self, min_version: u8) -> u8 {
        version_for(self.duration.unsigned().max(self.creation_time / 2)).max(min_version)
    }

    pub fn write(
        &self,
        out: &mut Builder,
        kind: &[u8; 4],
        min_version: u8,
        rest: impl FnOnce(&mut Builder),
    ) {
        let version = self.version(min_version);
        out.full_box(kind, version, 0, |out| {
            out.versioned(version, self.creation_time).versioned(version, self.creation_time);
            rest(out.u32(self.timescale.get()).versioned(version, self.duration.unsigned()));
        });
    }
}
