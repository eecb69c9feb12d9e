//! Where one part goes on from another.
//!
//! The first picture follows the last. Sound runs on without a gap, since decoders put its frames end
//! to end whatever their times. A frame that both parts have is kept once.

use crate::codec::Format;
use crate::read::{Run, Source};
use crate::{Extent, Nanos, Sample, Track};

/// An edit may round the end of a track by this much.
const ROUNDING: Nanos = Nanos::from_millis(2);

/// How one track has ended so far, in output time.
#[derive(Default, Clone, Copy)]
pub struct Ending {
    pub shown_until: Option<Nanos>,
    /// When its last sample starts, how long that lasts once decoded, and where it lies.
    last: Option<(Nanos, Nanos, Extent)>,
}

fn times(run: &Run, sample: &Sample<Extent>) -> (Nanos, Nanos) {
    (run.span.movie_time(sample.composition_time()), run.span.movie_time(sample.composition_end()))
}

impl Ending {
    pub fn note(&mut self, run: &Run, track: &Track) {
        let Some(last) = run.samples.last() else { return };
        let limit = run.span.end.unwrap_or(Nanos::MAX);
        let shown = run.samples.iter().map(|it| times(run, it)).filter(|&(start, _)| start < limit);
        let ends = shown.map(|(_, end)| if end > limit + ROUNDING { limit } else { end });
        self.shown_until = self.shown_until.max(ends.max());
        // A last frame is often marked as shorter than what it decodes to, unless its codec allows any length.
        let is_fixed =
            matches!(track.descriptions[0].format(), Format::Audio(it) if it.frame_lengths().0 > 1);
        let earlier = run
            .samples
            .iter()
            .rev()
            .nth(1)
            .map(|it| times(run, it))
            .map(|(start, end)| end - start);
        let usual = earlier.or(self.last.map(|last| last.1)).filter(|_| is_fixed);
        let (start, end) = times(run, last);
        self.last = Some((start, (end - start).max(usual.unwrap_or_default()), last.payload));
    }
}

/// When the first sample of `runs` shows.
pub fn shown_from<'a>(mut runs: impl Iterator<Item = &'a Run>) -> Option<Nanos> {
    let run = runs.find(|run| !run.samples.is_empty())?;
    run.samples.iter().map(|sample| times(run, sample).0.max(run.span.start)).min()
}

/// How the sound of a part meets that of the one before.
pub struct Sound {
    /// How many of its first samples are left out.
    pub skipped: usize,
    /// How much later than by the part's own times the rest would follow without a gap.
    lateness: Nanos,
    frame: Nanos,
    is_shared: bool,
}

impl Sound {
    /// `runs` are the first of the track, and `offset` is what is to be added to their times.
    pub fn of<S: Source>(
        source: &mut S,
        ending: Ending,
        runs: &[&Run],
        offset: Nanos,
    ) -> Result<Option<Self>, S::Error> {
        let Some((last_start, frame, last)) = ending.last else { return Ok(None) };
        let samples = runs.iter().flat_map(|run| run.samples.iter().map(move |it| (*run, it)));
        let last_bytes = source.read(last.range())?.into_owned();
        for (index, (run, sample)) in samples.clone().enumerate() {
            let lateness = last_start - times(run, sample).0 - offset;
            let is_near =
                lateness.distance(Nanos::ZERO) < frame * 3 / 4 && sample.payload.size == last.size;
            if is_near && *source.read(sample.payload.range())? == last_bytes {
                return Ok(Some(Self { skipped: index + 1, lateness, frame, is_shared: true }));
            }
        }
        let mut shown =
            samples.enumerate().filter(|(_, (run, it))| times(run, it).1 > run.span.start);
        Ok(shown.next().map(|(skipped, (run, first))| {
            let lateness = last_start + frame - times(run, first).0 - offset;
            Self { skipped, lateness, frame, is_shared: false }
        }))
    }

    /// How much later the whole part must come, so that no sound is lost and it stays in sync.
    pub fn delay(&self) -> Nanos {
        if !self.is_shared && self.lateness > self.frame * 3 / 2 {
            self.lateness
        } else {
            Nanos::ZERO
        }
    }

    /// What is added to its times once the part has come `delay` later. A real gap stays.
    pub fn shift(&self, delay: Nanos) -> Nanos {
        Some(self.lateness - delay)
            .filter(|&it| it + self.frame * 3 / 4 > Nanos::ZERO)
            .unwrap_or_default()
    }
}
