//! The CopyGuardBox, a `uuid` box at the top level (clause 8.1).

use super::{Builder, Fields};
use crate::{CopyGuard, Error, LimitDate};

/// The Recommendation prints this one digit short; handset files have it whole. Other boxes
/// share its last 12 bytes.
pub const USER_TYPE: [u8; 16] = 0x63706764_a88c_11d4_8197_009027087703_u128.to_be_bytes();

pub fn parse(mut uuid: Fields<'_>) -> Result<CopyGuard, Error> {
    uuid.skip(USER_TYPE.len())?;
    let (_, flags) = uuid.version_and_flags()?;
    let copy_guard = uuid.u32()? != 0;
    let mut limit = |flag: u32| uuid.u32().map(|value| (flags & flag != 0).then_some(value));
    Ok(CopyGuard {
        copy_guard,
        limit_date: limit(CopyGuard::LIMITED_BY_DATE)?.map(LimitDate),
        limit_period: limit(CopyGuard::LIMITED_BY_PERIOD)?,
        limit_count: limit(CopyGuard::LIMITED_BY_COUNT)?,
    })
}

pub fn write(out: &mut Builder, rights: &CopyGuard) {
    out.boxed(b"uuid", |out| {
        out.bytes(&USER_TYPE)
            .u32(rights.flags())
            .u32(rights.prohibits_copy().into())
            .u32(rights.limit_date.map_or(0, |date| date.0))
            .u32(rights.limit_period.unwrap_or(0))
            .u32(rights.limit_count.unwrap_or(0));
    });
}
