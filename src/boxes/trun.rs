//! `trun`, in `traf`: one chunk of samples.

use super::header::FULL_BOX_HEADER;
use super::stbl::{check_size, sane_duration};
use super::{Builder, Fields};
use crate::table::PCM_BLOCK;
use crate::{Error, Extent, Marks, Piece, Sample, Ticks};

const DATA_OFFSET: u32 = 0x001;
const FIRST_FLAGS: u32 = 0x004;
const DURATIONS: u32 = 0x100;
const SIZES: u32 = 0x200;
const FLAGS: u32 = 0x400;
const COMPOSITION_OFFSETS: u32 = 0x800;
const COLUMNS: u32 = DURATIONS | SIZES | FLAGS | COMPOSITION_OFFSETS;

const DEPENDS_ON_OTHERS: u32 = 0x0100_0000;
const NOT_SYNC: u32 = 0x0001_0000;
/// Where the flags of a sample have what `sdtp` would say.
const DEPENDENCY_SHIFT: u32 = 20;

/// What `trex` and `tfhd` say about samples whose `trun` is silent.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub struct Defaults {
    /// From 1.
    pub description: u32,
    pub duration: u32,
    pub size: u32,
    pub flags: u32,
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
/// Frames of PCM are given in blocks.
pub fn parse(
    mut trun: Fields<'_>,
    defaults: &Defaults,
    pcm_frame_size: Option<u32>,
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
    let columns = (present & COLUMNS).count_ones();
    trun.expect_entries(count, 4 * columns as usize)?;
    let block = if columns == 0 && pcm_frame_size == Some(defaults.size) { PCM_BLOCK } else { 1 };
    *budget = budget.checked_sub(count.div_ceil(block)).ok_or_else(|| {
        let limit = crate::limits::MAX_SAMPLES_IN_FRAGMENT;
        trun.error(format!("it lists {count} samples; the limit for a fragment is {limit}"))
    })?;

    for index in (0..count).step_by(block as usize) {
        let frames = block.min(count - index);
        let stored_duration = field(&mut trun, DURATIONS, defaults.duration)?;
        place.steps_back |= sane_duration(stored_duration) != stored_duration;
        let duration = sane_duration(stored_duration).saturating_mul(frames);
        let size = field(&mut trun, SIZES, defaults.size)?.saturating_mul(frames);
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
            marks: Marks::default().with_entry((flags >> DEPENDENCY_SHIFT) as u8),
            payload: Extent { offset: place.offset, size },
        };
        place.offset = sample.payload.range().end;
        place.time = sample.decode_end();
        emit(sample, index == 0);
    }
    Ok(())
}

/// What `trun` says of one sample.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub duration: u32,
    pub size: u32,
    pub composition_offset: i32,
    pub is_sync: bool,
    /// The fields of its [`Marks`], apart so that an entry takes 16 bytes.
    pub groups: u16,
    pub dependency: u8,
}

impl Entry {
    pub fn marks(&self) -> Marks {
        Marks { groups: self.groups, dependency: self.dependency }
    }

    pub fn flags(&self) -> u32 {
        let not_sync = if self.is_sync { 0 } else { NOT_SYNC };
        u32::from(self.marks().entry(self.is_sync)) << DEPENDENCY_SHIFT | not_sync
    }
}

/// Samples that lie back to back, share a description and leave no gap in time. Never empty.
#[derive(Debug, Clone)]
pub struct TrackRun {
    /// Its place among the runs of all tracks, in the fragment's media.
    pub number: usize,
    /// From the first byte of that media.
    pub offset: u64,
    pub entries: Vec<Entry>,
}

impl TrackRun {
    /// The flags of the box, which has only the columns in which samples differ from `defaults`.
    fn fields(&self, defaults: &Defaults) -> u32 {
        let differences = |entry: &Entry, flags_field: u32| {
            (u32::from(entry.flags() != defaults.flags) * flags_field)
                | (u32::from(entry.duration != defaults.duration) * DURATIONS)
                | (u32::from(entry.composition_offset != 0) * COMPOSITION_OFFSETS)
        };
        let later = self.entries[1..].iter().fold(0, |all, entry| all | differences(entry, FLAGS));
        let first = differences(&self.entries[0], if later & FLAGS == 0 { FIRST_FLAGS } else { 0 });
        DATA_OFFSET | SIZES | first | later
    }

    /// The size of the box.
    pub fn size(&self, defaults: &Defaults) -> usize {
        let fields = self.fields(defaults);
        let [once, for_each] =
            [DATA_OFFSET | FIRST_FLAGS, COLUMNS].map(|mask| (fields & mask).count_ones() as usize);
        FULL_BOX_HEADER + 4 * (1 + once + for_each * self.entries.len())
    }

    /// The fragment's media starts `media_start` bytes after the start of `moof`.
    pub fn write(&self, out: &mut Builder, defaults: &Defaults, media_start: u64) {
        let present = self.fields(defaults);
        let version = self.entries.iter().any(|entry| entry.composition_offset < 0);
        out.full_box(b"trun", version.into(), present, |out| {
            out.u32(self.entries.len() as u32).u32((media_start + self.offset) as u32);
            let mut field = |flag: u32, value: u32| {
                if present & flag != 0 {
                    out.u32(value);
                }
            };
            field(FIRST_FLAGS, self.entries[0].flags());
            for entry in &self.entries {
                field(DURATIONS, entry.duration);
                field(SIZES, entry.size);
                field(FLAGS, entry.flags());
                field(COMPOSITION_OFFSETS, entry.composition_offset.cast_unsigned());
            }
        });
    }
}
