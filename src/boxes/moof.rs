//! `moof`, at the top level, with `mfhd`, `traf`, `tfhd` and `tfdt`.

use std::sync::Arc;

use super::groups::{self, Grouping, Membership};
use super::header::FULL_BOX_HEADER;
use super::mvex::MovieExtends;
use super::stbl::description_index;
use super::trak::PER_SAMPLE;
use super::trun::{self, Defaults, Place, TrackRun};
use super::{BoxHeader, Builder, Fields, cuep};
use crate::codec::{Format, SampleEntry};
use crate::limits::{MAX_SAMPLES_IN_FRAGMENT, MAX_TRACKS};
use crate::table::SampleTable;
use crate::{Error, FourCC, Piece, Ticks, Track};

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
    /// The type of a grouping or a box that describes its samples, and that is not kept.
    pub left_out: Option<FourCC>,
    /// Where its media starts, if it says so by an offset into the file.
    pub absolute_start: Option<u64>,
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
        left_out: None,
        absolute_start: None,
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
        let format =
            index.and_then(|index| tracks[index].descriptions.get(usize::from(description)));
        let format = format.map(SampleEntry::format);
        let frame_size = format.and_then(Format::pcm_frame_size);
        let is_all_sync = !format.is_some_and(Format::has_delta_frames);
        let (pieces, mut number) = (cuep::parse(traf), 0);
        let groups = index.map(|index| Membership::parse(traf, &tracks[index].details.groupings));
        let groups = groups.unwrap_or_default();
        fragment.left_out = fragment.left_out.or(groups.lost);
        for child in traf.children() {
            let child = child?;
            if index.is_some() && (PER_SAMPLE.contains(&&child.kind.0) || &child.kind.0 == b"sdtp")
            {
                fragment.left_out = Some(child.kind);
            }
            if &child.kind.0 == b"trun" {
                trun::parse(
                    child,
                    &defaults,
                    frame_size,
                    &mut place,
                    &mut budget,
                    |mut sample, is_first| {
                        if is_first && present & BASE_DATA_OFFSET != 0 {
                            let start = fragment.absolute_start.get_or_insert(u64::MAX);
                            *start = sample.payload.offset.min(*start);
                        }
                        let Some(index) = index else { return };
                        sample.description = description;
                        sample.piece = cuep::find(&pieces, number);
                        sample.marks.groups = groups.groups_of(number);
                        sample.is_sync |= is_all_sync || groups.is_access_point(number);
                        number += 1;
                        fragment.tables[index].push(sample, is_first);
                    },
                )?;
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

/// Adds the sample groups that `moof` describes to those of its tracks.
pub fn adopt_groupings(moof: Fields<'_>, tracks: &mut [Track]) {
    for traf in moof.children().flatten().filter(|child| &child.kind.0 == b"traf").take(MAX_TRACKS)
    {
        let id =
            traf.optional(b"tfhd").and_then(|mut tfhd| tfhd.skip(4).and_then(|()| tfhd.u32()).ok());
        if let Some(track) = tracks.iter_mut().find(|track| Some(track.id) == id) {
            let mut groupings = track.details.groupings.to_vec();
            groups::adopt(traf, &mut groupings);
            track.details.groupings = groupings.into();
        }
    }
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

/// One `traf`: runs of a track that share a description and leave no gap in time.
#[derive(Debug, Clone)]
pub struct TrackFragment {
    pub track_id: u32,
    pub description: u16,
    pub decode_time: Ticks,
    /// Never empty.
    pub runs: Vec<TrackRun>,
    /// The samples that are not whole, by index.
    pub pieces: Vec<(u32, Piece)>,
    /// Those of its track.
    pub groupings: Arc<[Grouping]>,
}

impl TrackFragment {
    fn defaults(&self) -> Defaults {
        let entries = &self.runs[0].entries;
        Defaults {
            description: u32::from(self.description) + 1,
            duration: entries[0].duration,
            size: 0,
            flags: entries[entries.len() - 1].flags(),
        }
    }

    /// Counts of samples with their groups.
    fn group_runs(&self) -> Vec<(u32, u16)> {
        let runs = self.runs.iter().filter(|_| !self.groupings.is_empty());
        let same = runs.flat_map(|run| run.entries.chunk_by(|one, next| one.groups == next.groups));
        same.map(|same| (same.len() as u32, same[0].groups)).collect()
    }

    fn size(&self) -> usize {
        const TFHD: usize = FULL_BOX_HEADER + 16;
        const TFDT: usize = FULL_BOX_HEADER + 8;
        let defaults = self.defaults();
        let runs: usize = self.runs.iter().map(|run| run.size(&defaults)).sum();
        BoxHeader::SHORT as usize
            + TFHD
            + TFDT
            + runs
            + cuep::size(&self.pieces)
            + groups::membership_size(&self.groupings, &self.group_runs())
    }

    fn write(&self, out: &mut Builder, placement: &Placement, shift: Ticks) {
        let defaults = self.defaults();
        let base = if placement.offset.is_some() { BASE_DATA_OFFSET } else { DEFAULT_BASE_IS_MOOF };
        out.full_box(b"tfhd", 0, base | DESCRIPTION | DEFAULT_DURATION | DEFAULT_FLAGS, |out| {
            out.u32(self.track_id);
            placement.offset.into_iter().for_each(|offset| _ = out.u64(offset));
            out.u32(defaults.description).u32(defaults.duration).u32(defaults.flags);
        });
        // Always 64 bits, so that a fragment has the same size in every viewer's stream.
        out.full_box(b"tfdt", 1, 0, |out| _ = out.u64((self.decode_time - shift).unsigned()));
        for run in &self.runs {
            run.write(out, &defaults, placement.media_start);
        }
        groups::write_membership(out, &self.groupings, &self.group_runs());
        cuep::write(out, &self.pieces);
    }
}

/// Where in a file a `moof` goes.
pub struct Placement {
    pub sequence_number: u32,
    /// Where it starts, if each `traf` is to spell that out.
    pub offset: Option<u64>,
    /// How far after its start its media starts.
    pub media_start: u64,
}

/// Without the 8 bytes for each `traf` that an [offset](Placement::offset) takes.
pub fn size(trafs: &[TrackFragment]) -> usize {
    const MFHD: usize = FULL_BOX_HEADER + 4;
    BoxHeader::SHORT as usize + MFHD + trafs.iter().map(TrackFragment::size).sum::<usize>()
}

/// `shift` gives, by `track_ID`, how much earlier a track is in this file.
pub fn write(
    out: &mut Builder,
    trafs: &[TrackFragment],
    placement: &Placement,
    shift: impl Fn(u32) -> Ticks,
) {
    out.boxed(b"moof", |out| {
        out.full_box(b"mfhd", 0, 0, |out| _ = out.u32(placement.sequence_number));
        for traf in trafs {
            out.boxed(b"traf", |out| traf.write(out, placement, shift(traf.track_id)));
        }
    });
}
