//! Tracks of a master that start late.
//!
//! Media Source Extensions ignore an edit list that opens with a pause. So where that shows the
//! same, the pause goes into the decode times of the fragments instead.

use super::Chunk;
use crate::{Edit, Nanos, Sample, Ticks, Track, TrackKind};

/// Audio that an edit hides is taken for priming up to this length, and may be heard.
const PRIMING: Nanos = Nanos::from_millis(100);
/// The most by which the track's ticks may round the pause.
const ROUNDING: Nanos = Nanos::from_millis(1);

/// For each track, the ticks to add to its decode times. `first` is the first fragment.
pub fn of_tracks<P>(tracks: &[Track], first: &[Chunk<P>]) -> Vec<Ticks> {
    let delay = |(index, track): (usize, &Track)| {
        let (pause, media_start) = track.lead_in();
        let samples = first.iter().filter(|it| it.track == index).flat_map(|it| &it.samples);
        let shown_from = samples.map(Sample::composition_time).min();
        let hidden = track.timescale.nanos(media_start - shown_from.unwrap_or_default());
        let is_strict = track.kind == TrackKind::Video && shown_from.is_some();
        let ticks = track.timescale.ticks(pause);
        let is_same = track.edits.len() == 2
            && hidden <= if is_strict { Nanos::ZERO } else { PRIMING }
            && track.timescale.nanos(ticks).distance(pause) <= ROUNDING;
        if is_same { ticks } else { Ticks::ZERO }
    };
    tracks.iter().enumerate().map(delay).collect()
}

/// Makes the pause of a delayed track a part of the edit after it.
pub fn absorb_pause(track: &mut Track) {
    if let [pause, media] = track.edits[..] {
        let duration = media.duration.zip(pause.duration).map(|(own, pause)| own + pause);
        track.edits = vec![Edit { duration, ..media }];
    }
}
