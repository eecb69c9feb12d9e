//! What an edit hides at the start of a file that was cut without decoding.
//!
//! Players of HLS place a segment by its decode time, and drop a key frame that then lies before
//! zero, with all that depends on it. So no more is hidden than in any other file.

use crate::{Nanos, Sample, Ticks, Track, TrackKind};

/// Enough sound for any decoder to settle.
const PRIMING: Nanos = Nanos::from_millis(100);

/// Shortens it in the first `samples` of a track. Returns the decode time that they then start at,
/// or zero if they stay as they are.
pub fn shorten<P>(track: &Track, samples: &mut Vec<Sample<P>>) -> Ticks {
    let (_, start) = track.lead_in();
    match track.kind {
        TrackKind::Video => squeeze(samples, start),
        TrackKind::Audio => cut(samples, start - track.timescale.ticks(PRIMING)),
        _ => None,
    }
    .unwrap_or_default()
}

fn cut<P>(samples: &mut Vec<Sample<P>>, start: Ticks) -> Option<Ticks> {
    let first = samples.iter().rposition(|it| it.is_sync && it.decode_time <= start)?;
    samples.drain(..first);
    (first > 0).then(|| samples[0].decode_time)
}

/// The decoder needs the frames before `start`, so each shows there for one tick.
fn squeeze<P>(samples: &mut [Sample<P>], start: Ticks) -> Option<Ticks> {
    let key_frame = samples.first().filter(|first| first.composition_time() < start)?;
    let base = start - Ticks(key_frame.composition_offset.max(0).into());
    let mut order = Vec::from_iter(samples.iter().map(Sample::composition_time));
    order.sort_unstable();
    let decode_times =
        (0..).zip(&*samples).map(|(count, it)| it.decode_time.max(base + Ticks(count)));
    let edges = Vec::from_iter(decode_times.chain(samples.last().map(Sample::decode_end)));
    let retime = |(sample, edges): (&Sample<P>, &[Ticks])| {
        let rank = order.partition_point(|&time| time < sample.composition_time());
        let shown = sample.composition_time().max(start + Ticks::from_unsigned(rank as u64));
        let duration = u32::try_from((edges[1] - edges[0]).0).ok().filter(|&it| it > 0)?;
        Some((edges[0], duration, i32::try_from((shown - edges[0]).0).ok()?))
    };
    let times: Vec<_> = samples.iter().zip(edges.windows(2)).map(retime).collect::<Option<_>>()?;
    for (sample, times) in samples.iter_mut().zip(times) {
        (sample.decode_time, sample.duration, sample.composition_offset) = times;
    }
    Some(base)
}
