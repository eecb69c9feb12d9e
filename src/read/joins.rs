//! Files that were joined from downloaded segments: a header that comes again, times that start
//! again, and fragments that are there twice.

use std::sync::Arc;

use super::Source;
use super::repeats::{Repeats, Seen};
use crate::boxes::Fields;
use crate::boxes::moof::{self, MovieFragment};
use crate::boxes::moov::MovieBox;
use crate::boxes::mvex::MovieExtends;
use crate::codec::SampleEntry;
use crate::limits::MAX_DESCRIPTIONS;
use crate::{Error, Nanos, Ticks, Track, TrackKind};

/// The most that may lie unused at the start of an `mdat`.
const PADDING: u64 = 16;
/// Writers round the starts of fragments, and some overlap them by a frame.
const OVERLAP: Nanos = Nanos::from_millis(100);

/// A later `moov` with the same tracks as the first.
#[derive(Debug, PartialEq)]
struct Header {
    extends: MovieExtends,
    tracks: Vec<Track>,
    /// For each description of each track, its index among all that the track has had.
    descriptions: Vec<Vec<u16>>,
    /// For each track, how much later the edit list of the first `moov` starts than its own.
    leads: Vec<Ticks>,
}

/// How the fragments at some place are to be read. The default is for those of the first file.
#[derive(Debug, Default, Clone)]
pub struct Part {
    header: Option<Arc<Header>>,
    /// Where its file starts.
    start: u64,
    /// Whether its bytes lie elsewhere than in the file that they were written for.
    is_moved: bool,
    /// What is added to its times.
    shift: Nanos,
    /// Whether none of its fragments has been played, so that its times may yet start again.
    is_new: bool,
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
        let mut fragment = moof::parse(moof, &header.tracks, &header.extends, clocks)?;
        for (table, numbers) in fragment.tables.iter_mut().zip(&header.descriptions) {
            table
                .chunks
                .iter_mut()
                .for_each(|it| it.description = numbers[usize::from(it.description)]);
        }
        Ok(fragment)
    }

    /// Makes offsets into the file point into the `mdat` whose content starts at `media_start`.
    pub fn relocate(&self, fragment: &mut MovieFragment, media_start: u64) {
        let Some(stated) = fragment.absolute_start.filter(|_| self.is_moved) else { return };
        let in_own_file = stated.saturating_add(self.start);
        // A segment that was cut out of a longer file knows nothing of its new place.
        let is_whole_file =
            (media_start..media_start + PADDING).contains(&in_own_file) && self.start > 0;
        let start = if is_whole_file { in_own_file } else { media_start };
        let chunks = fragment.tables.iter_mut().flat_map(|table| &mut table.chunks);
        chunks.for_each(|chunk| {
            chunk.offset = chunk.offset.saturating_sub(stated).saturating_add(start)
        });
    }

    fn lead(&self, track: usize) -> Ticks {
        self.header.as_ref().map_or(Ticks::ZERO, |header| header.leads[track])
    }
}

#[derive(Default)]
pub struct Joins {
    /// For each track all its descriptions so far, once there is a second header.
    pub descriptions: Vec<Vec<SampleEntry>>,
    repeats: Repeats,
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
                && (old.kind != TrackKind::Text || old.stored_entries() == new.descriptions)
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
                    .map(|entry| old.other_text().map(|_| 0).or_else(|| number_among(known, entry)))
                    .collect::<Option<_>>()?,
            );
        }
        let lead = |(old, new): (&Track, &Track)| {
            old.media_time(Nanos::ZERO) - new.media_time(Nanos::ZERO)
        };
        let leads = tracks.iter().zip(&moov.tracks).map(lead).collect();
        let header = Header { extends: moov.extends?, tracks: moov.tracks, descriptions, leads };
        let same = earlier.header.clone().filter(|earlier| **earlier == header);
        Some(Part {
            header: Some(same.unwrap_or_else(|| header.into())),
            start,
            is_moved: true,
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
        let Some(seen) = Seen::of(offset, &fragment.tables).filter(|_| fragment.has_times) else {
            return Ok(true);
        };
        // A lead moves when frames show. It must not open room for them to show earlier.
        let starts =
            tracks.iter().zip(&fragment.tables).enumerate().map(|(index, (track, table))| {
                Some(
                    track
                        .timescale
                        .nanos(table.decode_start()? + part.lead(index).min(Ticks::ZERO))
                        + part.shift,
                )
            });
        let ends = tracks.iter().zip(clocks).map(|(track, &clock)| track.timescale.nanos(clock));
        let both = starts.clone().zip(ends);
        let steps_back =
            |by: Nanos| both.clone().any(|(start, end)| start.is_some_and(|it| it + by < end));
        if steps_back(Nanos::ZERO) && self.repeats.has_had(source, &seen, part.is_new)? {
            part.is_moved = true;
            return Ok(false);
        }
        if part.is_new && steps_back(OVERLAP) {
            let earliest = starts.flatten().min().unwrap_or_default();
            let overlap = both.map(|(start, end)| end - start.unwrap_or(earliest)).max();
            part.shift += overlap.unwrap_or_default();
        }
        part.is_new = false;
        let own = tracks.iter().zip(&mut fragment.tables).zip(&mut fragment.clocks).enumerate();
        for (index, ((track, table), clock)) in
            own.filter(|(_, ((_, table), _))| !part.is_first() && !table.is_empty())
        {
            let shift = track.timescale.ticks(part.shift) + part.lead(index);
            table.times.iter_mut().for_each(|run| run.start += shift);
            *clock += shift;
        }
        self.repeats.remember(seen);
        Ok(true)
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
