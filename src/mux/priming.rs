//! Encoder priming that is marked on the first audio frames rather than shown by their times.

use super::frame::Timed;
use crate::Nanos;

const MAX_PRIMING_FRAMES: usize = 32;

/// The whole length of a frame that has `trim` cut from it. Some encoders count the trimmed part
/// in a frame's time and some do not: the reading nearer to the `usual` length is taken.
pub fn whole_length(stated: Nanos, trim: Nanos, usual: Nanos) -> Nanos {
    if (stated + trim).distance(usual) < stated.distance(usual) { stated + trim } else { stated }
}

/// Moves the trimmed frames at the start of `frames` back to where they start untrimmed, and
/// returns when the real sound starts. `None` asks for more frames.
pub fn untrim<P>(frames: &mut [Timed<P>], is_draining: bool) -> Option<Nanos> {
    let count = frames.iter().take_while(|timed| timed.frame.trim_start > Nanos::ZERO).count();
    let (trimmed, whole) = frames.split_at_mut(count);
    let (mut next_time, usual) = match (whole.first(), trimmed.last()) {
        (Some(next), _) => (next.pts, next.duration),
        (None, Some(last)) if is_draining || count >= MAX_PRIMING_FRAMES => {
            (last.pts + last.duration, last.duration + last.frame.trim_start)
        }
        _ => return None,
    };
    let mut start = next_time;
    let mut priming = Nanos::ZERO;
    for timed in trimmed.iter_mut().rev() {
        timed.duration = whole_length(next_time - timed.pts, timed.frame.trim_start, usual);
        next_time = timed.pts;
        start = start - timed.duration;
        timed.pts = start;
        priming += timed.frame.trim_start;
    }
    Some(start + priming)
}
