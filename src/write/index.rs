//! The index of a finished file, gathered in bounded memory.

use crate::boxes::header::write_free;
use crate::boxes::mfra::{self, AccessPoint, TrackAccess};
use crate::boxes::sidx::{self, Reference, SegmentIndex};
use crate::boxes::{BoxHeader, Builder};
use crate::{Ticks, Track, TrackKind};

/// When this many fragments are known, every other one is forgotten.
const MAX_ENTRIES: usize = 8192;
/// Entries in each `sidx`. In a longer file each spans several fragments.
const MAX_REFERENCES: usize = 512;

/// How a track starts in a fragment.
#[derive(Debug, Clone, Copy)]
pub struct TrackStart {
    /// When its first sample shows, or where it stands if the fragment has none of it.
    pub time: Ticks,
    /// Whether its `tfdt` is zero.
    pub is_at_zero: bool,
    /// Its `traf`, from 1, if that starts with a sync sample.
    pub sync_traf: Option<u32>,
}

#[derive(Clone)]
struct Entry {
    moof_offset: u64,
    tracks: Vec<TrackStart>,
}

#[derive(Default, Clone)]
pub struct Index {
    entries: Vec<Entry>,
    fragments: u64,
    /// Every 2^`thinning`th fragment is kept.
    thinning: u32,
}

fn is_indexed(track: &Track) -> bool {
    track.kind != TrackKind::Text
}

/// The bytes to keep free for `sidx` boxes.
pub fn sidx_space(tracks: &[Track]) -> usize {
    let count = tracks.iter().filter(|track| is_indexed(track)).count();
    count * sidx::size(MAX_REFERENCES) + BoxHeader::SHORT as usize
}

impl Index {
    pub fn add(&mut self, moof_offset: u64, tracks: Vec<TrackStart>) {
        if self.fragments.trailing_zeros() >= self.thinning {
            self.entries.push(Entry { moof_offset, tracks });
        }
        self.fragments += 1;
        if self.entries.len() > MAX_ENTRIES {
            self.entries = std::mem::take(&mut self.entries).into_iter().step_by(2).collect();
            self.thinning += 1;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// `delays` has what is added to the times of each track.
    pub fn mfra(&self, tracks: &[Track], delays: &[Ticks]) -> Vec<u8> {
        let access = tracks.iter().enumerate().map(|(index, track)| {
            let points = self.entries.iter().filter_map(|entry| {
                let start = entry.tracks[index];
                Some(AccessPoint {
                    // After a seek, qtdemux takes this for the decode time if `tfdt` is zero.
                    time: if start.is_at_zero { Ticks::ZERO } else { start.time + delays[index] },
                    moof_offset: entry.moof_offset,
                    traf_number: start.sync_traf?,
                })
            });
            TrackAccess { track_id: track.id, points: points.collect() }
        });
        Builder::build(|out| mfra::write(out, &access.collect::<Vec<_>>()))
    }

    /// What fills the reserved space before the first `moof`, and where that is. `None` for a file so
    /// large that a reference outgrows its field; `mfra` still indexes that one.
    ///
    /// The last reference runs to the end of the file, over `mfra`. Otherwise Chromium makes
    /// further requests to see what the rest is.
    pub fn sidx(&self, tracks: &[Track], ends: &[Ticks], file_end: u64) -> Option<(u64, Vec<u8>)> {
        let sidx_space = sidx_space(tracks);
        let offset = self.entries.first()?.moof_offset - sidx_space as u64;
        let indexed = tracks.iter().enumerate().filter(|(_, track)| is_indexed(track));
        // FFmpeg reads only the first index, and gives its length to every track.
        let shown_ends = tracks
            .iter()
            .zip(ends)
            .filter(|(track, _)| is_indexed(track))
            .map(|(track, &end)| track.movie_time(end));
        let end = shown_ends.max()?;
        let indexes = indexed.map(|(index, track)| {
            self.segments(index, track, track.timescale.ticks(end), file_end)
        });
        let indexes = indexes.collect::<Option<Vec<_>>>()?;
        let bytes = Builder::build(|out| {
            for index in &indexes {
                sidx::write(out, index, offset + out.len() as u64);
            }
            write_free(out, sidx_space - out.len());
        });
        Some((offset, bytes))
    }

    fn segments(
        &self,
        index: usize,
        track: &Track,
        end: Ticks,
        file_end: u64,
    ) -> Option<SegmentIndex> {
        let (delay, media_start) = track.lead_in();
        let movie_time = |time: Ticks| time - media_start + track.timescale.ticks(delay);
        let starts = self.entries.iter().step_by(self.entries.len().div_ceil(MAX_REFERENCES));
        let next_starts = starts
            .clone()
            .skip(1)
            .map(|entry| (entry.moof_offset, movie_time(entry.tracks[index].time)));
        let first = &self.entries[0];
        let start_time = movie_time(first.tracks[index].time).max(Ticks::ZERO);
        let mut time = start_time;
        let references = starts.zip(next_starts.chain([(file_end, end)])).map(|(entry, next)| {
            let duration = (next.1 - time).max(Ticks::ZERO);
            time += duration;
            Some(Reference {
                size: u32::try_from(next.0 - entry.moof_offset)
                    .ok()
                    .filter(|&size| size <= sidx::MAX_REFERENCE_SIZE)?,
                duration: duration.0.try_into().ok()?,
                starts_with_sync: entry.tracks[index].sync_traf.is_some(),
            })
        });
        Some(SegmentIndex {
            track_id: track.id,
            timescale: track.timescale,
            start_time,
            start_offset: first.moof_offset,
            references: references.collect::<Option<_>>()?,
        })
    }
}
