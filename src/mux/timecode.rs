//! The timecode tracks of a master.

use super::queue::Queued;
use super::text_track::{MAX_DURATION, Taken};
use crate::codec::SampleEntry;
use crate::{Edit, Nanos, Payload, Sample, Ticks, Timecode, Track};

pub struct TimecodeTrack {
    /// Its first frame, on the output clock.
    pub start: Timecode,
    /// The frames from there that its samples cover, and where the last of those starts.
    covered: i64,
    last: i64,
}

impl TimecodeTrack {
    /// For a movie that starts at `origin`.
    pub fn new(mut start: Timecode, origin: Nanos) -> Self {
        let time = start.time.max(origin);
        (start.frame, start.time) = (start.frame_at(time), time);
        Self { start, covered: 0, last: 0 }
    }

    fn ticks(&self, frames: i64) -> Ticks {
        Ticks(frames) * self.start.frame_duration.into()
    }

    /// A sample for the time up to `until`, unless an earlier one covers that. It reaches to the
    /// `expected_end` of the movie if that is known, so that most files have only one.
    pub fn take<P: Payload>(
        &mut self,
        until: Nanos,
        expected_end: Option<Nanos>,
        is_flat: bool,
    ) -> Taken<P> {
        let mut taken = Taken { samples: Vec::new(), earlier_end: None };
        let frames_until = |time: Nanos| self.start.frames_in(time - self.start.time);
        let longest = (MAX_DURATION.0 / i64::from(self.start.frame_duration.max(1))).max(1);
        let needed = if self.covered == 0 && until > self.start.time {
            frames_until(until).max(1)
        } else {
            frames_until(until)
        };
        let rounding = i64::from(self.covered > 0 && expected_end.is_some());
        if needed <= self.covered + rounding {
            return taken;
        }
        let end = expected_end.map_or(needed, frames_until).max(needed).min(self.covered + longest);
        if is_flat && self.covered > 0 && end - self.last <= longest {
            taken.earlier_end = Some(self.ticks(end));
        } else {
            let (time, number) = (self.ticks(self.covered), self.start.frame_after(self.covered));
            let duration = (self.ticks(end) - time).0 as u32;
            let sample = Sample::new(time, duration, P::from_bytes(number.to_be_bytes().into()));
            taken
                .samples
                .push(Queued { at: self.start.time + self.start.timescale.nanos(time), sample });
            self.last = self.covered;
        }
        self.covered = end;
        taken
    }

    pub fn describe(&self, id: u32, origin: Nanos) -> Track {
        let mut format = self.start.clone();
        (format.time, format.frame) = (Nanos::ZERO, 0);
        let pause = Some(self.start.time - origin).filter(|&pause| pause >= Nanos::from_millis(1));
        let mut plain = Track::new(id, format.timescale, SampleEntry::timecode(format));
        (plain.language, plain.details.creation_time) =
            (self.start.language, self.start.creation_time);
        plain.details.handler_name = self.start.handler_name.clone();
        // An enabled track would be drawn by QuickTime.
        Track { edits: Edit::list(pause, Ticks::ZERO), is_enabled: false, ..plain }
    }
}
