//! Where chunks begin.

use j124::Nanos;

use super::{Chunk, ChunkKind};
use crate::frames::{Frame, ROUNDING};

/// One chunk of all `frames`, of which there is at least one.
pub fn whole(kind: ChunkKind, track: usize, frames: &[Frame]) -> Chunk {
    let (first, last) = (frames[0], frames[frames.len() - 1]);
    let end = last.end.max(last.time + ROUNDING * 2);
    Chunk { kind, track, start_ns: first.time.0, end_ns: end.0, run_up_ns: 0, frames: frames.len() }
}

/// A chunk from the first key frame at or after each multiple of `length`.
///
/// Decoding starts a group of pictures earlier, because a key frame of an open group does not give a
/// decoder all that it needs.
pub fn at_key_frames(track: usize, frames: &[Frame], length: Nanos, run_up: Nanos) -> Vec<Chunk> {
    let all = whole(ChunkKind::Video, track, frames);
    let keys = Vec::from_iter((0..frames.len()).filter(|&index| frames[index].is_key));
    let line =
        |index: usize| (frames[index].time - frames[0].time + Nanos::from_millis(1)).0 / length.0;
    let mut starts = vec![0];
    for &key in &keys {
        let is_sliver = all.times().end - frames[key].time < length / 10;
        let is_apart = key > 0 && frames[key].time - frames[key - 1].time > ROUNDING * 2;
        if is_apart && !is_sliver && starts.last().is_some_and(|&last| line(key) > line(last)) {
            starts.push(key);
        }
    }
    let ends = starts.iter().skip(1).copied().chain([frames.len()]);
    let chunk = |(&start, end): (&usize, usize)| {
        let earlier = &keys[..keys
            .partition_point(|&key| frames[key].time + run_up.max(ROUNDING) <= frames[start].time)];
        Chunk {
            start_ns: frames[start].time.0,
            end_ns: frames.get(end).map_or(all.end_ns, |next| next.time.0),
            run_up_ns: earlier.last().map_or(0, |&key| frames[key].time.0),
            frames: end - start,
            ..all
        }
    };
    starts.iter().zip(ends).map(chunk).collect()
}
