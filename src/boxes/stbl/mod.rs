//! The sample tables in `stbl`: `stts`, `ctts`, `stsc`, `stsz`, `stz2`, `stco`, `co64`, `stss`,
//! `stps` and `sdtp`.

mod entries;
mod marks;
mod pages;
mod read;
mod write;

pub use entries::Fetch;
pub use pages::{MovieTable, PAGE_LENGTH, PAGE_OVERLAP};
pub use write::{write, write_marks};

use super::Fields;
use crate::Error;
use crate::limits::MAX_SAMPLE_SIZE;

/// The boxes whose entries are read through a [`Fetch`], and so need not be in memory.
pub const FETCHED: [&[u8; 4]; 8] =
    [b"sdtp", b"stts", b"ctts", b"stsc", b"stsz", b"stz2", b"stco", b"co64"];

pub fn check_size(parent: &Fields<'_>, size: u32) -> Result<(), Error> {
    if size > MAX_SAMPLE_SIZE {
        let problem = format!("it lists a sample of {size} bytes; the limit is {MAX_SAMPLE_SIZE}");
        return Err(parent.error(problem));
    }
    Ok(())
}

/// The zero-based form of a sample description index.
pub fn description_index(parent: &Fields<'_>, number: u32, count: usize) -> Result<u16, Error> {
    // Some writers count from zero, and MP4Box has named descriptions that it did not keep.
    let index = number.saturating_sub(1) as usize;
    match count {
        1 => Ok(0),
        _ if index < count => Ok(index as u16),
        _ => Err(parent.error(format!("it names sample description {number} of {count}"))),
    }
}

/// Some writers store a small step backwards as a duration near 2^32.
pub fn sane_duration(duration: u32) -> u32 {
    if duration > u32::MAX - (1 << 20) { 1 } else { duration }
}
