//! Where fragments end.

use super::progress::InputState;
use super::queue::Queue;
use crate::{Nanos, Payload};

/// Times that were rounded on their way here still count as on a boundary.
pub const ROUNDING: Nanos = Nanos::from_millis(1);
/// How long past its due end a fragment waits for a key frame.
pub const KEY_FRAME_PATIENCE: Nanos = Nanos::from_seconds(30);

/// A frame that lasts this long past the end of a chunk is not waited out.
const STILL_PICTURE: Nanos = Nanos::from_millis(500);

/// The times at which fragments are due to end. Being fixed, they can be announced to an encoder
/// well ahead of its lookahead.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Grid {
    anchor: Nanos,
    period: Nanos,
}

impl Grid {
    /// A stream that starts near zero counts from zero, so that renditions of it cut alike.
    pub fn new(start: Nanos, period: Nanos) -> Self {
        let anchor = if start < period / 4 { Nanos::ZERO } else { start };
        Self { anchor, period }
    }

    /// Lines that count from `anchor` itself.
    pub fn anchored(anchor: Nanos, period: Nanos) -> Self {
        Self { anchor, period }
    }

    /// The first line after `time`.
    pub fn line_after(&self, time: Nanos) -> Nanos {
        self.anchor
            + self.period * (time - self.anchor).0.div_euclid(self.period.0).saturating_add(1)
    }

    /// When a fragment that starts at `start` is due to end. None is under a quarter period,
    /// and a whole period is always enough.
    pub fn due_end(&self, start: Nanos) -> Nanos {
        self.line_after(start + self.period / 4).min(start + self.period)
    }
}

/// When the fragment that is being gathered is to end.
#[derive(Debug, Clone, Copy)]
pub struct Due {
    /// By `fragment-duration`, which waits for a key frame.
    pub group: Nanos,
    /// By that or by `chunk-duration`, whichever is first.
    pub next: Nanos,
}

/// The end of a fragment.
#[derive(Debug, Clone, Copy)]
pub struct Cut {
    pub time: Nanos,
    /// How many video samples come before it, if it is at a frame of the leading video.
    pub video_samples: Option<usize>,
    /// Whether it is made for the sake of `chunk-duration` alone.
    pub is_chunk: bool,
    /// Whether it is the first to split a group of pictures for want of a key frame.
    pub is_forced: bool,
    /// Whether all queued video and audio comes before it, whatever its time.
    pub takes_all: bool,
}

impl Cut {
    pub fn at(time: Nanos) -> Self {
        Self { time, video_samples: None, is_chunk: false, is_forced: false, takes_all: false }
    }
}

/// Where to end a fragment with video that is `due` to end. `None` asks for more video.
/// The fragment keeps its first `hidden` samples and one more: FFmpeg misreads a `moov` that has
/// only frames that its edit hides, and `qtdemux` one with a single frame.
pub fn at_key_frame<P: Payload>(
    video: &Queue<P>,
    state: InputState,
    grid: Grid,
    due: Nanos,
    hidden: usize,
) -> Option<Cut> {
    let (first, last) = (video.samples().front()?, video.samples().back()?);
    // After a forced cut, the next key frame starts a fragment at once.
    let (earliest, latest) = match first.sample.is_sync {
        true => (due - ROUNDING, due + KEY_FRAME_PATIENCE),
        false => (Nanos::MIN, due + ROUNDING),
    };
    let key = match video.is_overfull() {
        true => video.later_keys().next_back(),
        false if last.at + Nanos::from_seconds(1) < earliest => None,
        false => video
            .later_keys()
            .find(|&(position, time)| position > hidden && time >= earliest)
            .filter(|&(_, time)| time <= latest),
    };
    let forced = |time: Nanos| {
        let is_followed_by_key =
            video.samples().get(video.count_before(time)).is_some_and(|next| next.sample.is_sync);
        Some(Cut { is_forced: first.sample.is_sync && !is_followed_by_key, ..Cut::at(time) })
    };
    match key {
        Some((position, time)) => Some(Cut { video_samples: Some(position), ..Cut::at(time) }),
        None if last.at >= latest => forced(due),
        None if video.is_overfull() => forced(last.at),
        None if state == InputState::Running => None,
        None => {
            let end = last.at + video.timescale.nanos(last.sample.duration.into());
            Some(Cut::at(due.max(grid.due_end(end))))
        }
    }
}

/// The same where a fragment may end at any frame. One that is due still ends at a key frame.
pub fn at_any_frame<P: Payload>(
    video: &Queue<P>,
    state: InputState,
    due: Due,
    chunk_end: Nanos,
) -> Option<Cut> {
    let count = video.count_before(chunk_end - ROUNDING).max(1);
    let chunk = |time: Nanos| Cut { is_chunk: true, ..Cut::at(time) };
    // The sound beside a still picture goes on in chunks of its own.
    let near = |cut: Cut| if cut.time > chunk_end + STILL_PICTURE { chunk(chunk_end) } else { cut };
    let mut keys = video.later_keys().take_while(|&(position, _)| position <= count);
    if let Some((position, time)) = keys.find(|&(_, time)| time >= due.group - ROUNDING) {
        return Some(near(Cut { video_samples: Some(position), ..Cut::at(time) }));
    }
    let last = video.samples().back()?;
    let end = last.at + video.timescale.nanos(last.sample.duration.into());
    match video.samples().get(count) {
        Some(next) => Some(near(Cut { video_samples: Some(count), ..chunk(next.at) })),
        None if video.is_overfull() => Some(chunk(last.at)),
        None if state == InputState::Running => None,
        None => Some(near(chunk(chunk_end.max(end)))),
    }
}

/// How many samples of a further video track come before a cut. A key frame there starts the next
/// fragment, whichever way its time was rounded.
pub fn count_beside<P: Payload>(queue: &Queue<P>, time: Nanos) -> usize {
    let key = queue.later_keys().find(|(_, shown)| shown.distance(time) <= ROUNDING);
    key.map_or_else(|| queue.count_before(time), |(position, _)| position)
}
