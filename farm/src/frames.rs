//! The frames that the headers of a file say that it shows.

use std::ops::Range;

use anyhow::Result;
use j124::Nanos;
use j124::io::FileSource;
use j124::read::{Reader, Snap, Source};

/// Times that are this near are those of one frame. Containers and encoders round them.
pub const ROUNDING: Nanos = Nanos(100_000);

/// A frame that began before the film is left out, as by FFmpeg, unless it stays for longer than this.
const REST: Nanos = Nanos::from_millis(100);

#[derive(Clone, Copy)]
pub struct Frame {
    pub time: Nanos,
    pub end: Nanos,
    pub is_key: bool,
    /// Whether a decoder may leave it out: it leads the first key frame, or an edit cuts into it.
    pub is_optional: bool,
}

/// Those of one track that start within `times`, in the order in which they show.
pub fn within(
    reader: &mut Reader,
    source: &mut FileSource,
    track: usize,
    times: Range<Nanos>,
) -> Result<Vec<Frame>> {
    let is_from_start = times.start <= Nanos::ZERO;
    if !is_from_start {
        reader.seek(source, times.start - ROUNDING, Snap::Before)?;
    }
    reader.set_stop(Some(times.end));
    reader.set_batch(10);
    let (mut frames, mut first_key) = (Vec::new(), (!is_from_start).then_some(Nanos::MIN));
    let mut opening = None;
    let length = source.length().unwrap_or(u64::MAX);
    while let Some(runs) = reader.next_runs(source)? {
        for run in runs.iter().filter(|run| run.track == track) {
            for sample in run.samples.iter().filter(|sample| sample.payload.size > 0) {
                if sample.payload.range().end > length {
                    reader.set_cut(length);
                    break;
                }
                let [start, end] = [sample.composition_time(), sample.composition_end()]
                    .map(|it| run.span.movie_time(it));
                first_key = first_key.or(sample.is_sync.then_some(start));
                let (time, limit) = (start.max(run.span.start), run.span.end.unwrap_or(Nanos::MAX));
                let opening = *opening.get_or_insert(run.span.start);
                let rest =
                    if is_from_start && run.span.start == opening { REST } else { Nanos::ZERO };
                let is_shown =
                    (start >= run.span.start || end > run.span.start + rest) && start < limit;
                if is_shown && times.contains(&time) {
                    let is_optional =
                        start < run.span.start || first_key.is_none_or(|key| start < key);
                    frames.push(Frame {
                        time,
                        end: end.min(limit),
                        is_key: sample.is_sync && !is_optional,
                        is_optional,
                    });
                }
            }
        }
    }
    frames.sort_by_key(|frame| frame.time);
    Ok(frames)
}
