//! The samples of one track that wait for their fragment, in ticks.

use std::collections::VecDeque;

use crate::table::REORDER_DEPTH;
use crate::{Nanos, Payload, Sample, Ticks, Timescale};

/// Audio times this near a whole number of frames are taken to be it. Matroska rounds to 1 ms.
const AUDIO_JITTER: Nanos = Nanos::from_millis(1);
/// A frame that is stored no further than this and a tick from its time was only rounded.
const ROUNDING: Nanos = Nanos::from_millis(2);
/// A fragment is cut early rather than hold more than this.
const MAX_BYTES: usize = 256 << 20;
const MAX_SAMPLES: usize = 400_000;

pub struct Queued<P> {
    /// Its place among the samples of all tracks. It rises with decode time.
    pub at: Nanos,
    pub sample: Sample<P>,
}

pub struct Queue<P> {
    pub timescale: Timescale,
    /// The time of tick zero.
    anchor: Nanos,
    /// From decoding to showing, for the first frame.
    delay: Option<Nanos>,
    /// The ticks that audio frames are a multiple of.
    quantum: Option<u32>,
    samples: VecDeque<Queued<P>>,
    /// The number and presentation time of each sync sample. Not kept for audio.
    keys: VecDeque<(u64, Nanos)>,
    /// When the latest of them shows, also once it is taken.
    pub latest_key: Nanos,
    taken: u64,
    bytes: usize,
    /// The decode time and end of the latest sample.
    latest: Option<(Ticks, Ticks)>,
    /// The time of the first frame that could not be stored at it.
    pub first_moved: Option<Nanos>,
}

fn to_duration(ticks: Ticks) -> u32 {
    ticks.0.clamp(1, i32::MAX.into()) as u32
}

impl<P: Payload> Queue<P> {
    pub fn new(timescale: Timescale, anchor: Nanos, quantum: Option<u32>) -> Self {
        Self {
            timescale,
            anchor,
            delay: None,
            quantum,
            samples: VecDeque::new(),
            keys: VecDeque::new(),
            latest_key: Nanos::MIN,
            taken: 0,
            bytes: 0,
            latest: None,
            first_moved: None,
        }
    }

    /// Absolute times are rounded, never durations, so that errors do not add up.
    pub fn ticks(&self, time: Nanos) -> Ticks {
        self.timescale.ticks(time - self.anchor)
    }

    pub fn time(&self, ticks: Ticks) -> Nanos {
        self.anchor + self.timescale.nanos(ticks)
    }

    /// Adds a sample, which also settles the duration of the one before. Returns its place.
    pub fn push(
        &mut self,
        pts: Nanos,
        dts: Nanos,
        duration: Nanos,
        is_sync: bool,
        payload: P,
    ) -> Nanos {
        let (wanted_decode_time, mut wanted_time) = (self.ticks(dts), None);
        let mut decode_time = wanted_decode_time.max(Ticks::ZERO);
        if let Some((previous, previous_end)) = self.latest {
            decode_time = previous + self.snap(decode_time - previous);
            if let Some(queued) = self.samples.back_mut() {
                decode_time = decode_time.max(previous + Ticks(1));
                queued.sample.duration = to_duration(decode_time - previous);
            } else {
                decode_time = decode_time.max(previous_end);
            }
        }
        let composition_offset = match self.quantum {
            Some(_) => 0,
            None => {
                (*wanted_time.insert(self.ticks(pts)) - decode_time).0.clamp(0, i32::MAX.into())
                    as i32
            }
        };
        let duration = to_duration(self.timescale.ticks(duration));
        let sample =
            Sample { composition_offset, is_sync, ..Sample::new(decode_time, duration, payload) };
        let moved = sample.composition_time().distance(wanted_time.unwrap_or(wanted_decode_time));
        if moved > Ticks(1) && self.timescale.nanos(moved - Ticks(1)) > ROUNDING {
            self.first_moved.get_or_insert(pts);
        }
        self.delay.get_or_insert(pts - dts);
        self.append(sample)
    }

    /// Adds a sample as it is. Returns its place.
    #[inline]
    pub fn append(&mut self, sample: Sample<P>) -> Nanos {
        if sample.is_sync && self.quantum.is_none() {
            let number = self.taken + self.samples.len() as u64;
            self.latest_key = self.time(sample.composition_time());
            self.keys.push_back((number, self.latest_key));
        }
        let at = self.time(sample.decode_time) + self.delay.unwrap_or_default();
        self.latest = Some((sample.decode_time, sample.decode_end()));
        self.bytes += sample.payload.size();
        self.samples.push_back(Queued { at, sample });
        at
    }

    /// Drops the last samples while they are decoded before `end` and shown from it on. Returns the
    /// decode time of the first of those.
    pub fn drop_trailing(&mut self, end: Ticks) -> Option<Ticks> {
        let is_hidden = |it: &mut Queued<P>| {
            (it.sample.decode_time + Ticks(1)..=it.sample.composition_time()).contains(&end)
        };
        let mut next = None;
        while let Some(Queued { sample, .. }) = self.samples.pop_back_if(is_hidden) {
            self.bytes -= sample.payload.size();
            next = Some(sample.decode_time);
        }
        let previous = self.samples.back().map_or(next? - Ticks(1), |last| last.sample.decode_time);
        self.latest = Some((previous, next?));
        self.keys.retain(|&(number, _)| number < self.taken + self.samples.len() as u64);
        self.latest_key = self.keys.back().map_or(Nanos::MIN, |&(_, time)| time);
        next
    }

    /// Moves the samples that show from `end` on to the ticks just before it. Returns whether there were any.
    pub fn show_before(&mut self, end: Ticks) -> bool {
        let recent =
            self.samples.iter_mut().rev().take(REORDER_DEPTH as usize).map(|it| &mut it.sample);
        let mut hidden = Vec::from_iter(
            recent.filter(|it| it.decode_time < end && it.composition_time() >= end),
        );
        hidden.sort_by_key(|sample| std::cmp::Reverse(sample.composition_time()));
        for (sample, earlier) in hidden.iter_mut().zip(1..) {
            sample.composition_offset = (end - Ticks(earlier) - sample.decode_time).0.max(0) as i32;
        }
        !hidden.is_empty()
    }

    /// Where the latest sample ends.
    pub fn decode_end(&self) -> Option<Ticks> {
        self.latest.map(|(_, end)| end)
    }

    fn snap(&self, step: Ticks) -> Ticks {
        let Some(quantum) = self.quantum.map(i64::from).filter(|&quantum| step.0 % quantum != 0)
        else {
            return step;
        };
        let frames = (step + Ticks(quantum / 2)) / quantum * quantum;
        let is_jitter = self.timescale.nanos(frames.distance(step)) < AUDIO_JITTER;
        if is_jitter && frames > Ticks::ZERO { frames } else { step }
    }

    pub fn samples(&self) -> &VecDeque<Queued<P>> {
        &self.samples
    }

    pub fn last_mut(&mut self) -> Option<&mut Sample<P>> {
        self.samples.back_mut().map(|queued| &mut queued.sample)
    }

    pub fn has_had_samples(&self) -> bool {
        self.latest.is_some()
    }

    /// Whether it holds enough for its memory to matter.
    pub fn is_sizeable(&self) -> bool {
        self.bytes > 4 << 20 || self.samples.len() > 8192
    }

    /// Changes the timescale, before any sample has been taken.
    pub fn rescale(&mut self, timescale: Timescale) {
        let old = std::mem::replace(&mut self.timescale, timescale);
        let mut floor = Ticks::ZERO;
        for Queued { sample, .. } in &mut self.samples {
            let decode_time = old.convert(sample.decode_time, timescale).max(floor);
            let offset = old.convert(sample.composition_time(), timescale) - decode_time;
            sample.duration =
                to_duration(old.convert(sample.decode_end(), timescale) - decode_time);
            sample.composition_offset = offset.0.clamp(0, i32::MAX.into()) as i32;
            sample.decode_time = decode_time;
            floor = sample.decode_end();
            self.latest = Some((decode_time, floor));
        }
    }

    pub fn is_overfull(&self) -> bool {
        self.bytes > MAX_BYTES || self.samples.len() > MAX_SAMPLES
    }

    /// The position and time of each key frame after the first sample.
    pub fn later_keys(&self) -> impl DoubleEndedIterator<Item = (usize, Nanos)> + '_ {
        let keys = self.keys.iter().map(|&(number, time)| ((number - self.taken) as usize, time));
        keys.filter(|&(position, _)| position > 0)
    }

    pub fn count_before(&self, time: Nanos) -> usize {
        self.samples.partition_point(|queued| queued.at < time)
    }

    pub fn take(&mut self, count: usize) -> Vec<Queued<P>> {
        let taken: Vec<_> = self.samples.drain(..count).collect();
        self.bytes -= taken.iter().map(|queued| queued.sample.payload.size()).sum::<usize>();
        self.taken += count as u64;
        let gone = self.keys.partition_point(|&(number, _)| number < self.taken);
        self.keys.drain(..gone);
        taken
    }
}
