//! `moof`, at the top level, with `mfhd`, `traf`, `tfhd` and `tfdt`.

use super::mvex::MovieExtends;
use super::stbl::description_index;
use super::trun::{self, Defaults, Place};
use super::{Builder, Fields, cuep};
use crate::limits::MAX_SAMPLES_IN_FRAGMENT;
use crate::table::SampleTable;
use crate::{Error, Payload, Piece, Sample, Ticks, Track, TrackKind};

const BASE_DATA_OFFSET: u32 = 0x01;
const DESCRIPTION: u32 = 0x02;
const DEFAULT_DURATION: u32 = 0x08;
const DEFAULT_SIZE: u32 = 0x10;
const DEFAULT_FLAGS: u32 = 0x20;
const DURATION_IS_EMPTY: u32 = 0x1_0000;
const DEFAULT_BASE_IS_MOOF: u32 = 0x2_0000;

pub struct MovieFragment {
    /// One for each track.
    pub tables: Vec<SampleTable>,
    /// For each track, the decode time after this fragment.
    pub clocks: Vec<Ticks>,
    /// Whether it says its own times (`tfdt`), and so can be read without those before it.
    pub has_times: bool,
}

/// `clocks` has each track's decode time after the previous fragment.
pub fn parse(
    moof: Fields<'_>,
    tracks: &[Track],
    extends: &MovieExtends,
    clocks: &[Ticks],
) -> Result<MovieFragment, Error> {
    let mut fragment = MovieFragment {
        tables: vec![SampleTable::default(); tracks.len()],
        clocks: clocks.to_vec(),
        has_times: true,
    };
    let mut budget = MAX_SAMPLES_IN_FRAGMENT;
    let mut previous_end = moof.offset;
    for traf in moof.children() {
        let traf = traf?;
        if &traf.kind.0 != b"traf" {
            continue;
        }
        let mut tfhd = traf.require(b"tfhd")?;
        let (_, present) = tfhd.version_and_flags()?;
        let id = tfhd.u32()?;
        let base_offset = match present {
            _ if present & BASE_DATA_OFFSET != 0 => tfhd.u64()?,
            _ if present & DEFAULT_BASE_IS_MOOF != 0 => moof.offset,
            _ => previous_end,
        };
        let defaults = parse_defaults(&mut tfhd, present, id, extends)?;

        let index = tracks.iter().position(|track| track.id == id);
        let mut place = Place {
            base_offset,
            offset: base_offset,
            time: index.map_or(Ticks::ZERO, |index| fragment.clocks[index]),
            steps_back: false,
        };
        match traf.find(b"tfdt")? {
            Some(mut tfdt) => {
                let (version, _) = tfdt.version_and_flags()?;
                place.time = Ticks(tfdt.versioned(version)?.cast_signed());
            }
            None => fragment.has_times &= index.is_none(),
        }
        if present & DURATION_IS_EMPTY != 0 {
            place.time += defaults.duration.into();
        }

        let descriptions = index.map_or(1, |index| tracks[index].descriptions.len());
        let description = description_index(&tfhd, defaults.description, descriptions)?;
        let (pieces, mut number) = (cuep::parse(traf), 0);
        for child in traf.children() {
            let child = child?;
            if &child.kind.0 == b"trun" {
                trun::parse(child, &defaults, &mut place, &mut budget, |mut sample, is_first| {
                    let Some(index) = index else { return };
                    sample.description = description;
                    sample.piece = cuep::find(&pieces, number);
                    number += 1;
                    sample.is_sync |= tracks[index].kind != TrackKind::Video;
                    fragment.tables[index].push(sample, is_first);
                })?;
            }
        }
        previous_end = place.offset;
        if let Some(index) = index {
            fragment.clocks[index] = place.time;
            fragment.tables[index].steps_back |= place.steps_back;
        }
    }
    Ok(fragment)
}

fn parse_defaults(
    tfhd: &mut Fields<'_>,
    present: u32,
    id: u32,
    extends: &MovieExtends,
) -> Result<Defaults, Error> {
    let Some((_, trex)) = extends.defaults.iter().find(|(track, _)| *track == id) else {
        return Err(tfhd.error(format!("it names track {id}, which mvex does not have")));
    };
    let mut field = |flag: u32, default: u32| match present & flag {
        0 => Ok(default),
        _ => tfhd.u32(),
    };
    Ok(Defaults {
        description: field(DESCRIPTION, trex.description)?,
        duration: field(DEFAULT_DURATION, trex.duration)?,
        size: field(DEFAULT_SIZE, trex.size)?,
        flags: field(DEFAULT_FLAGS, trex.flags)?,
    })
}

/// Samples that lie back to back, share a description and leave no gap in time. Never empty.
pub struct TrackRun<'a, P> {
    pub samples: &'a [Sample<P>],
    /// From the first byte of the fragment's media.
    pub offset: u64,
}

/// The runs of one `traf`. Never empty.
pub struct TrackFragment<'a, P> {
    pub track_id: u32,
    pub runs: Vec<TrackRun<'a, P>>,
}

/// `offset` is where this box starts in the file. Its media starts `gap` bytes after its end.
pub fn write<P: Payload>(
    out: &mut Builder,
    sequence_number: u32,
    trafs: &[TrackFragment<'_, P>],
    offset: u64,
    gap: usize,
) {
    let start = out.len();
    let mut data_offsets = Vec::new();
    out.boxed(b"moof", |out| {
        out.full_box(b"mfhd", 0, 0, |out| _ = out.u32(sequence_number));
        for traf in trafs {
            out.boxed(b"traf", |out| write_traf(out, traf, offset, &mut data_offsets));
        }
    });
    let media_start = (out.len() - start + gap) as u64;
    for (field, offset) in data_offsets {
        out.set_u32(field, (media_start + offset) as u32);
    }
}

/// A `moof` that [`write`] has made, and whatever follows it, for another place in another file.
/// `shift` gives, by `track_ID`, how much earlier it is there. Its size stays the same.
pub fn renumbered(
    header: &[u8],
    sequence_number: u32,
    offset: u64,
    shift: impl Fn(u32) -> Ticks,
) -> Vec<u8> {
    let mut bytes = header.to_vec();
    let mut set = |rest: Fields<'_>, value: &[u8]| {
        bytes[rest.end() as usize - rest.rest().len()..][..value.len()].copy_from_slice(value)
    };
    let mut renumber = || {
        let moof = Fields::of_box(header, 0)?;
        let mut mfhd = moof.require(b"mfhd")?;
        mfhd.version_and_flags()?;
        set(mfhd, &sequence_number.to_be_bytes());
        for traf in moof.children().flatten().filter(|child| &child.kind.0 == b"traf") {
            let (mut tfhd, mut tfdt) = (traf.require(b"tfhd")?, traf.require(b"tfdt")?);
            tfhd.version_and_flags()?;
            tfdt.version_and_flags()?;
            let time = Ticks(tfdt.clone().i64()?) - shift(tfhd.u32()?);
            set(tfhd, &offset.to_be_bytes());
            set(tfdt, &time.unsigned().to_be_bytes());
        }
        Ok::<(), Error>(())
    };
    renumber().expect("the header was made by `write`");
    bytes
}

/// Notes in `data_offsets` where each `trun` has that field, and the offset of its media.
fn write_traf<P: Payload>(
    out: &mut Builder,
    traf: &TrackFragment<'_, P>,
    moof_offset: u64,
    data_offsets: &mut Vec<(usize, u64)>,
) {
    let samples = traf.runs[0].samples;
    let (first, last) = (&samples[0], &samples[samples.len() - 1]);
    let defaults = Defaults {
        description: u32::from(first.description) + 1,
        duration: first.duration,
        size: 0,
        flags: trun::sample_flags(last.is_sync),
    };
    // The 2004 edition of ISO 14496-12 has no default-base-is-moof, so the base is spelled out.
    let present = BASE_DATA_OFFSET | DESCRIPTION | DEFAULT_DURATION | DEFAULT_FLAGS;
    out.full_box(b"tfhd", 0, present, |out| {
        out.u32(traf.track_id).u64(moof_offset);
        out.u32(defaults.description).u32(defaults.duration).u32(defaults.flags);
    });
    // Always 64 bits, so that a restarted stream has fragments of the same size.
    out.full_box(b"tfdt", 1, 0, |out| _ = out.u64(first.decode_time.unsigned()));
    for run in &traf.runs {
        data_offsets.push((out.len() + trun::DATA_OFFSET_FIELD, run.offset));
        trun::write(out, run.samples, &defaults);
    }
    let pieces = (0..).zip(traf.runs.iter().flat_map(|run| run.samples).map(|sample| sample.piece));
    cuep::write(out, &pieces.filter(|(_, piece)| *piece != Piece::WHOLE).collect::<Vec<_>>());
}
