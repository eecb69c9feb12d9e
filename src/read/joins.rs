//! Files that were joined from downloaded segments: a header that comes again, times that start
//! again, and fragments that are there twice.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Source;
use crate::boxes::Fields;
use crate::boxes::moof::{self, MovieFragment};
use crate::boxes::moov::MovieBox;
use crate::boxes::mvex::MovieExtends;
use crate::codec::SampleEntry;
use crate::limits::MAX_DESCRIPTIONS;
use crate::{Error, Extent, Nanos, Ticks, Track, TrackKind};

/// A repeat of a fragment further back than this is not recognised.
const REMEMBERED_FRAGMENTS: usize = 4096;
/// The most that is compared of the media of two fragments with the same times and sizes.
const COMPARED_BYTES: u32 = 4096;
/// Writers round the starts of fragments, and some overlap them by a frame.
const OVERLAP: Nanos = Nanos::from_millis(100);

/// A later `moov` with the same tracks as the first.
#[derive(Debug, PartialEq)]
struct Header {
    extends: MovieExtends,
    tracks: Vec<Track>,
    /// For each description of each track, its index among all that the track has had.
    descriptions: Vec<Vec<u16>>,
}

/// How the fragments at some place are to be read. The default is for those of the first file.
#[derive(Debug, Default, Clone)]
pub struct Part {
    header: Option<Arc<Header>>,
    /// Where its file starts.
    start: u64,
    /// What is added to its times.
    pub shift: Nanos,
    /// Whether none of its fragments has been played, so that its times may yet start again.
    pub is_new: bool,
}

impl Part {
    pub fn is_first(&self) -> bool {
        self.header.is_none()
    }

    /// Parses a `moof` with the descriptions of the whole track, and without the shift.
    pub fn parse(
        &self,
        moof: Fields<'_>,
        tracks: &[Track],
        extends: &MovieExtends,
        clocks: &[Ticks],
    ) -> Result<MovieFragment, Error> {
        let Some(header) = &self.header else {
            return moof::parse(moof, tracks, extends, clocks);
        };
        let mut fragment =
            moof::parse_joined(moof, &header.tracks, &header.extends, clocks, self.start)?;
        for (table, numbers) in fragment.tables.iter_mut().zip(&header.descriptions) {
            table
                .chunks
                .iter_mut()
                .for_each(|it| it.description = numbers[usize::from(it.description)]);
        }
        Ok(fragment)
    }
}

struct Seen {
    offset: u64,
    /// A hash of its times and sizes.
    outline: u64,
    last_sample: Extent,
}

impl Seen {
    fn of(offset: u64, fragment: &MovieFragment) -> Option<Self> {
        let mix = |hash: u64, value: u64| (hash ^ value).wrapping_mul(0x100_0000_01b3);
        let outline = fragment.tables.iter().fold(0, |hash, table| {
            let start = table.decode_start().map_or(u64::MAX, |start| start.0.cast_unsigned());
            table.sizes.iter().copied().map(u64::from).fold(mix(hash, start), mix)
        });
        let table = fragment.tables.iter().find(|table| !table.is_empty())?;
        let last_sample = table.samples_from(table.len - 1).next()?.payload;
        Some(Self { offset, outline, last_sample })
    }
}

#[derive(Default)]
pub struct Joins {
    /// For each track all its descriptions so far, once there is a second header.
    pub descriptions: Vec<Vec<SampleEntry>>,
    seen: VecDeque<Seen>,
}

impl Joins {
    /// The part that `moov` opens, in a file that starts at `start`. `None` if it cannot go on.
    pub fn open(
        &mut self,
        mut moov: MovieBox,
        start: u64,
        earlier: &Part,
        tracks: &[Track],
    ) -> Option<Part> {
        let is_same = |(old, new): (&Track, &Track)| {
            let frame_size = |track: &Track| track.descriptions[0].format().pcm_frame_size();
            (old.id, old.kind, old.timescale, frame_size(old))
                == (new.id, new.kind, new.timescale, frame_size(new))
                && (old.kind != TrackKind::Text || old.descriptions == new.descriptions)
        };
        if moov.tracks.len() != tracks.len()
            || !tracks.iter().zip(&moov.tracks).all(is_same)
            || !moov.tables.iter().all(|it| it.is_empty())
        {
            return None;
        }
        if self.descriptions.is_empty() {
            self.descriptions = tracks.iter().map(|track| track.descriptions.clone()).collect();
        }
        let mut descriptions = Vec::new();
        for ((old, new), known) in tracks.iter().zip(&mut moov.tracks).zip(&mut self.descriptions) {
            let is_alike = new.details.groupings.is_empty() || new.has_groups_of(old);
            new.details.groupings =
                if is_alike { old.details.groupings.clone() } else { Arc::default() };
            descriptions.push(
                new.descriptions
                    .iter()
                    .map(|entry| number_among(known, entry))
                    .collect::<Option<_>>()?,
            );
        }
        let header = Header { extends: moov.extends?, tracks: moov.tracks, descriptions };
        let same = earlier.header.clone().filter(|earlier| **earlier == header);
        Some(Part {
            header: Some(same.unwrap_or_else(|| header.into())),
            start,
            shift: earlier.shift,
            is_new: true,
        })
    }

    /// Gives a fragment its place after those that ended at `clocks`. Returns `false` if it repeats one.
    pub fn place<S: Source>(
        &mut self,
        source: &mut S,
        offset: u64,
        fragment: &mut MovieFragment,
        part: &mut Part,
        (tracks, clocks): (&[Track], &[Ticks]),
    ) -> Result<bool, S::Error> {
        let Some(seen) = Seen::of(offset, fragment).filter(|_| fragment.has_times) else {
            return Ok(true);
        };
        let starts = tracks.iter().zip(&fragment.tables).map(|(track, table)| {
            table.decode_start().map(|start| track.timescale.nanos(start) + part.shift)
        });
        let ends = tracks.iter().zip(clocks).map(|(track, &clock)| track.timescale.nanos(clock));
        let both = starts.clone().zip(ends);
        if both.clone().any(|(start, end)| start.is_some_and(|start| start < end))
            && self.has_had(source, &seen)?
        {
            return Ok(false);
        }
        if part.is_new
            && both.clone().any(|(start, end)| start.is_some_and(|it| it + OVERLAP < end))
        {
            let earliest = starts.flatten().min().unwrap_or_default();
            let overlap = both.map(|(start, end)| end - start.unwrap_or(earliest)).max();
            part.shift += overlap.unwrap_or_default();
        }
        part.is_new = false;
        let own = tracks.iter().zip(&mut fragment.tables).zip(&mut fragment.clocks);
        for ((track, table), clock) in
            own.filter(|((_, table), _)| part.shift != Nanos::ZERO && !table.is_empty())
        {
            let shift = track.timescale.ticks(part.shift);
            table.times.iter_mut().for_each(|run| run.start += shift);
            *clock += shift;
        }
        if self.seen.back().is_none_or(|last| last.offset < offset) {
            self.seen.drain(..usize::from(self.seen.len() == REMEMBERED_FRAGMENTS));
            self.seen.push_back(seen);
        }
        Ok(true)
    }

    /// Sound at a constant rate has the same sizes whatever it is, so media is compared where it can be.
    fn has_had<S: Source>(&self, source: &mut S, next: &Seen) -> Result<bool, S::Error> {
        let is_alike = |seen: &&Seen| seen.offset < next.offset && seen.outline == next.outline;
        let Some(earlier) = self.seen.iter().rfind(is_alike) else { return Ok(false) };
        let [old, new] = [earlier, next].map(|it| {
            Extent { size: it.last_sample.size.min(COMPARED_BYTES), ..it.last_sample }.range()
        });
        Ok(!source.can_seek() || source.read(old)?.into_owned() == *source.read(new)?)
    }
}

/// The index of `entry` in `known`, where it is added if it is new and there is room.
fn number_among(known: &mut Vec<SampleEntry>, entry: &SampleEntry) -> Option<u16> {
    let index = known.iter().position(|own| own.format() == entry.format()).unwrap_or(known.len());
    if index == known.len() && index < MAX_DESCRIPTIONS {
        known.push(entry.clone());
    }
    (index < MAX_DESCRIPTIONS).then_some(index as u16)
}
