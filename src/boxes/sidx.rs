//! `sidx`, at the top level. It is younger than J.124, and the one index that browsers use.

use super::fields::word;
use super::{Builder, Fields};
use crate::{Error, Ticks, Timescale};

const STARTS_WITH_SAP: u32 = 1 << 31;
pub const MAX_REFERENCE_SIZE: u32 = (1 << 31) - 1;

/// A stretch of the file: whole fragments, or another `sidx` with its fragments.
#[derive(Debug, Clone, Copy)]
pub struct Reference {
    pub size: u32,
    pub duration: u32,
    pub starts_with_sync: bool,
}

#[derive(Debug, Clone)]
pub struct SegmentIndex {
    pub track_id: u32,
    pub timescale: Timescale,
    /// In movie time: after the edit list.
    pub start_time: Ticks,
    /// Where the first reference starts in the file.
    pub start_offset: u64,
    pub references: Vec<Reference>,
}

pub const fn size(references: usize) -> usize {
    40 + 12 * references
}

pub fn parse(mut sidx: Fields<'_>) -> Result<SegmentIndex, Error> {
    let (version, _) = sidx.version_and_flags()?;
    let track_id = sidx.u32()?;
    let timescale = Timescale::new(sidx.u32()?);
    let timescale = timescale.ok_or_else(|| sidx.error("its timescale is zero"))?;
    let start_time = Ticks::from_unsigned(sidx.versioned(version)?);
    let start_offset = sidx.end().saturating_add(sidx.versioned(version)?);
    let references = sidx.table::<12>()?.iter().map(|entry| Reference {
        size: word(entry, 0) & MAX_REFERENCE_SIZE,
        duration: word(entry, 1),
        starts_with_sync: word(entry, 2) & STARTS_WITH_SAP != 0,
    });
    Ok(SegmentIndex {
        track_id,
        timescale,
        start_time,
        start_offset,
        references: references.collect(),
    })
}

/// `offset` is where this box starts in the file.
pub fn write(out: &mut Builder, index: &SegmentIndex, offset: u64) {
    let end = offset + size(index.references.len()) as u64;
    out.full_box(b"sidx", 1, 0, |out| {
        out.u32(index.track_id).u32(index.timescale.get());
        out.u64(index.start_time.unsigned()).u64(index.start_offset - end);
        out.table(&index.references, |out, reference| {
            let access = if reference.starts_with_sync { STARTS_WITH_SAP } else { 0 };
            out.u32(reference.size).u32(reference.duration).u32(access);
        });
    });
}
