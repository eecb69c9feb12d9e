//! The order of chunks inside a fragment (clause 6.5).

use std::ops::Range;

use super::cut::ROUNDING;
use super::queue::Queued;
use crate::Nanos;
use crate::write::Chunk;

/// Splits each track's samples into rounds of `length`, and gives each round in track order.
pub fn interleave<P>(
    tracks: Vec<Vec<Queued<P>>>,
    fragment: Range<Nanos>,
    length: Nanos,
) -> Vec<Chunk<P>> {
    // Priming joins the first round. Samples of a track that fell far behind get rounds of their own.
    let earliest = tracks.iter().filter_map(|samples| Some(samples.first()?.at)).min();
    let is_far_behind = |&at: &Nanos| at < fragment.start - Nanos::from_millis(250);
    let start = earliest.filter(is_far_behind).unwrap_or(fragment.start) - ROUNDING;
    // A sliver at the end joins the round before it.
    let last_round = ((fragment.end - start - ROUNDING - length / 10).0 / length.0).max(0);

    let mut tracks: Vec<_> = tracks.into_iter().map(Vec::into_iter).collect();
    let mut chunks = Vec::new();
    while let Some(next) =
        tracks.iter().filter_map(|samples| Some(samples.as_slice().first()?.at)).min()
    {
        let round = ((next - start).0 / length.0).max(0);
        let end = start + length * round.saturating_add(1);
        for (track, samples) in tracks.iter_mut().enumerate() {
            let is_in_round =
                |queued: &Queued<P>| round >= last_round || queued.at < end || queued.at == next;
            let count = samples.as_slice().partition_point(is_in_round);
            if count > 0 {
                let samples = samples.by_ref().take(count).map(|queued| queued.sample).collect();
                chunks.push(Chunk { track, samples });
            }
        }
    }
    chunks
}
