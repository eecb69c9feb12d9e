//! Where fragments start: what `sidx` and `mfra` claim, and what has been seen.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::joins::Part;
use crate::boxes::mfra::TrackAccess;
use crate::boxes::sidx::SegmentIndex;
use crate::{Ticks, Track};

/// Keeps memory flat however long the file is. A seek then walks a few fragments more.
const MAX_MARKS_PER_TRACK: usize = 16_384;

/// A box boundary from which fragments can be read.
#[derive(Debug, Clone)]
pub struct Place {
    pub offset: u64,
    /// Each track's decode time there, for files whose fragments do not say it.
    pub clocks: Option<Arc<[Ticks]>>,
    pub part: Part,
}

impl Place {
    pub fn at(offset: u64) -> Self {
        Self { offset, clocks: None, part: Part::default() }
    }
}

#[derive(Default)]
struct Marks {
    by_media_time: BTreeMap<Ticks, Place>,
    spacing: Ticks,
}

/// Every mark is a hint: the fragments themselves decide where a seek lands.
pub struct Index {
    tracks: Vec<Marks>,
}

impl Index {
    pub fn new(track_count: usize) -> Self {
        Self { tracks: std::iter::repeat_with(Marks::default).take(track_count).collect() }
    }

    pub fn add(&mut self, track: usize, time: Ticks, place: Place) {
        let Marks { by_media_time, spacing } = &mut self.tracks[track];
        if by_media_time.range(time - *spacing..=time).next().is_some() {
            return;
        }
        by_media_time.insert(time, place);
        if by_media_time.len() > MAX_MARKS_PER_TRACK {
            let mut keep = false;
            by_media_time.retain(|_, _| {
                keep = !keep;
                keep
            });
            let first = by_media_time.keys().next().copied().unwrap_or(time);
            *spacing = (*spacing).max((time - first) / MAX_MARKS_PER_TRACK as i64);
        }
    }

    /// Returns the track, and the media time at which its index ends.
    pub fn add_segments(
        &mut self,
        tracks: &[Track],
        sidx: &SegmentIndex,
    ) -> Option<(usize, Ticks)> {
        let index = tracks.iter().position(|track| track.id == sidx.track_id)?;
        let track = &tracks[index];
        let (delay, media_start) = track.lead_in();
        let media_time = |time: Ticks| {
            sidx.timescale.convert(time, track.timescale) + media_start
                - track.timescale.ticks(delay)
        };
        let (mut time, mut offset) = (sidx.start_time, sidx.start_offset);
        for reference in &sidx.references {
            self.add(index, media_time(time), Place::at(offset));
            time += reference.duration.into();
            offset = offset.saturating_add(reference.size.into());
        }
        Some((index, media_time(time)))
    }

    pub fn add_access_points(&mut self, tracks: &[Track], tfra: &TrackAccess) {
        if let Some(index) = tracks.iter().position(|track| track.id == tfra.track_id) {
            for point in &tfra.points {
                self.add(index, point.time, Place::at(point.moof_offset));
            }
        }
    }

    /// The last mark of `track` at or before `time`.
    pub fn at_or_before(&self, track: usize, time: Ticks) -> Option<(Ticks, &Place)> {
        let mark = self.tracks[track].by_media_time.range(..=time).next_back();
        mark.map(|(&time, place)| (time, place))
    }

    /// Drops the marks that fail `is_good`.
    pub fn retain(&mut self, is_good: impl Fn(&Place) -> bool) {
        for marks in &mut self.tracks {
            marks.by_media_time.retain(|_, place| is_good(place));
        }
    }
}
