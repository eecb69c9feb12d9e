//! The bit rates and frame rate of a rendition, as section 4.1 defines them.

use crate::Nanos;

/// What one segment counts for.
#[derive(Debug, Default, Clone, Copy)]
pub struct Measure {
    pub duration: Nanos,
    pub size: u64,
    pub samples: u64,
}

impl Measure {
    pub fn plus(self, other: Self) -> Self {
        Self {
            duration: self.duration + other.duration,
            size: self.size + other.size,
            samples: self.samples + other.samples,
        }
    }

    fn per_second(self, count: u64) -> f64 {
        count as f64 * 1e9 / self.duration.0.max(1) as f64
    }
}

#[derive(Debug, Default, Clone, Copy)]
pub struct Statistics {
    /// In bits a second.
    pub peak: f64,
    pub average: f64,
    pub frame_rate: f64,
}

impl Statistics {
    pub fn of(segments: &[Measure], target: Nanos) -> Self {
        /// Runs of more segments than this are not worth the time that crafted input would take.
        const LONGEST_RUN: usize = 64;
        /// A frame rate that varies less than this is a constant one with rounded times.
        const JITTER: f64 = 1.02;
        let whole = segments.iter().copied().fold(Measure::default(), Measure::plus);
        let mut rates = Vec::from_iter(segments.iter().map(|it| it.per_second(it.samples)));
        rates.sort_by(f64::total_cmp);
        // A first or last frame that lasts longer would spoil a mean.
        let usual_rate = rates.get(rates.len() / 2).copied().unwrap_or_default();
        let average = whole.per_second(whole.size * 8);
        let (mut peak, mut frame_rate) = (average, usual_rate);
        for first in 0..segments.len() {
            let mut run = Measure::default();
            for &segment in segments[first..].iter().take(LONGEST_RUN) {
                run = run.plus(segment);
                if run.duration > target * 3 / 2 + Nanos::from_millis(500) {
                    break;
                }
                if run.duration >= target / 2 {
                    peak = peak.max(run.per_second(run.size * 8));
                    frame_rate = frame_rate.max(run.per_second(run.samples));
                }
            }
        }
        let frame_rate = if frame_rate < usual_rate * JITTER { usual_rate } else { frame_rate };
        Self { peak, average, frame_rate }
    }
}
