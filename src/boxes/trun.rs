//! `trun`, in `traf`: one chunk of samples.

use super::stbl::{check_size, sane_duration};
use super::{Builder, Fields};
use crate::{Error, Extent, Payload, Piece, Sample, Ticks};

/// Where in the box its data offset is, for `moof` to fill in.
pub const DATA_OFFSET_FIELD: usize = 16;

const DATA_OFFSET: u32 = 0x001;
const FIRST_FLAGS: u32 = 0x004;
const DURATIONS: u32 = 0x100;
const SIZES: u32 = 0x200;
const FLAGS: u32 = 0x400;
const COMPOSITION_OFFSETS: u32 = 0x800;

const DEPENDS_ON_OTHERS: u32 = 0x0100_0000;
const DEPENDS_ON_NONE: u32 = 0x0200_0000;
const NOT_SYNC: u32 = 0x0001_0000;

/// What `trex` and `tfhd` say about samples whose `trun` is silent.
#[derive(Debug, Default, Clone, Copy)]
pub struct Defaults {
    /// From 1.
    pub description: u32,
    pub duration: u32,
    pub size: u32,
    pub flags: u32,
}

pub fn sample_flags(is_sync: bool) -> u32 {
    if is_sync { DEPENDS_ON_NONE } else { DEPENDS_ON_OTHERS | NOT_SYNC }
}

/// Where the next sample of a `traf` lies, in the file and in time.
pub struct Place {
    pub base_offset: u64,
    pub offset: u64,
    pub time: Ticks,
    /// Whether a duration so far was negative.
    pub steps_back: bool,
}

/// Gives each sample to `emit`, with whether it is the first. `budget` counts samples down.
pub fn parse(
    mut trun: Fields<'_>,
    defaults: &Defaults,
    place: &mut Place,
    budget: &mut u32,
    mut emit: impl FnMut(Sample<Extent>, bool),
) -> Result<(), Error> {
    let (_, present) = trun.version_and_flags()?;
    let count = trun.u32()?;
    if present & DATA_OFFSET != 0 {
        let offset = place.base_offset.checked_add_signed(trun.i32()?.into());
        place.offset = offset.ok_or_else(|| trun.error("its data lies outside the file"))?;
    }
    let field = |trun: &mut Fields<'_>, flag: u32, default: u32| match present & flag {
        0 => Ok(default),
        _ => trun.u32(),
    };
    let first_flags = field(&mut trun, FIRST_FLAGS, defaults.flags)?;
    let columns = (present & (DURATIONS | SIZES | FLAGS | COMPOSITION_OFFSETS)).count_ones();
    trun.expect_entries(count, 4 * columns as usize)?;
    *budget = budget.checked_sub(count).ok_or_else(|| {
        let limit = crate::limits::MAX_SAMPLES_IN_FRAGMENT;
        trun.error(format!("it lists {count} samples; the limit for a fragment is {limit}"))
    })?;

    for index in 0..count {
        let stored_duration = field(&mut trun, DURATIONS, defaults.duration)?;
        let duration = sane_duration(stored_duration);
        place.steps_back |= duration != stored_duration;
        let size = field(&mut trun, SIZES, defaults.size)?;
        let usual_flags = if index == 0 { first_flags } else { defaults.flags };
        let flags = field(&mut trun, FLAGS, usual_flags)?;
        check_size(&trun, size)?;
        let sample = Sample {
            decode_time: place.time,
            composition_offset: field(&mut trun, COMPOSITION_OFFSETS, 0)?.cast_signed(),
            duration,
            is_sync: flags & (NOT_SYNC | DEPENDS_ON_OTHERS) == 0,
            description: 0,
            piece: Piece::WHOLE,
            payload: Extent { offset: place.offset, size },
        };
        place.offset = sample.payload.range().end;
        place.time = sample.decode_end();
        emit(sample, index == 0);
    }
    Ok(())
}

/// Writes only the columns in which `samples` differ from `defaults`.
pub fn write<P: Payload>(out: &mut Builder, samples: &[Sample<P>], defaults: &Defaults) {
    let column = |flag: u32, differs: &dyn Fn(&Sample<P>) -> bool, samples: &[Sample<P>]| {
        if samples.iter().any(differs) { flag } else { 0 }
    };
    let has_other_flags = |sample: &Sample<P>| sample_flags(sample.is_sync) != defaults.flags;
    let (first, later) = samples.split_at(1);
    let flags = match column(FLAGS, &has_other_flags, later) {
        0 => column(FIRST_FLAGS, &has_other_flags, first),
        flags => flags,
    };
    let present = DATA_OFFSET
        | SIZES
        | flags
        | column(DURATIONS, &|sample| sample.duration != defaults.duration, samples)
        | column(COMPOSITION_OFFSETS, &|sample| sample.composition_offset != 0, samples);
    let version = samples.iter().any(|sample| sample.composition_offset < 0);

    out.full_box(b"trun", version.into(), present, |out| {
        out.u32(samples.len() as u32).u32(0);
        let mut field = |flag: u32, value: u32| {
            if present & flag != 0 {
                out.u32(value);
            }
        };
        field(FIRST_FLAGS, sample_flags(first[0].is_sync));
        for sample in samples {
            field(DURATIONS, sample.duration);
            field(SIZES, sample.payload.size() as u32);
            field(FLAGS, sample_flags(sample.is_sync));
            field(COMPOSITION_OFFSETS, sample.composition_offset.cast_unsigned());
        }
    });
}
