//! From RTP timestamps to the receiver's time.
//!
//! Arrival times jitter, and cues that were sent back to back must not come to overlap. So cues
//! keep the distances of their timestamps, and arrivals only steer the offset.

use crate::{Nanos, Ticks, Timescale};

/// Arrivals that are off by less than this are jitter.
const JITTER: Nanos = Nanos::from_millis(100);
/// The most that the offset follows drift by from one cue to the next. Nobody sees such an overlap.
const SLEW: Nanos = Nanos(500_000);

pub struct Clock {
    pub rate: Timescale,
    /// The latest timestamp, as it came and without its wraps.
    latest: Option<(u32, Ticks)>,
    /// For the newest packet so far, its time and how much later it arrived.
    newest: Option<(Nanos, Nanos)>,
    offset: Nanos,
}

impl Clock {
    pub fn new(rate: Timescale) -> Self {
        Self { rate, latest: None, newest: None, offset: Nanos::ZERO }
    }

    /// Notes a packet. Returns its ticks from the first packet.
    pub fn observe(&mut self, timestamp: u32, arrival: Option<Nanos>) -> Ticks {
        let later = |(latest, ticks): (u32, Ticks)| {
            ticks + Ticks(timestamp.wrapping_sub(latest).cast_signed().into())
        };
        let ticks = self.latest.map_or(Ticks::ZERO, later);
        self.latest = Some((timestamp, ticks));
        if let Some(arrival) = arrival {
            self.steer(self.rate.nanos(ticks), arrival);
        }
        ticks
    }

    fn steer(&mut self, time: Nanos, arrival: Nanos) {
        /// No repeat is this late: the sender has begun again with other timestamps.
        const RESTART: Nanos = Nanos::from_seconds(600);
        let delay = arrival - time;
        let error = delay - self.offset;
        self.offset = match self.newest {
            Some((newest, _)) if (newest - RESTART..=newest).contains(&time) => return,
            Some(_) if error.distance(Nanos::ZERO) <= JITTER => {
                self.offset + error.clamp(Nanos::ZERO - SLEW, SLEW)
            }
            // A sender that runs ahead of time is earlier with each cue, and its timestamps are right.
            Some((newest, earlier))
                if error < Nanos::ZERO && earlier - delay > (time - newest) / 2 =>
            {
                self.offset
            }
            _ => delay,
        };
        self.newest = Some((time, delay));
    }

    pub fn local(&self, ticks: Ticks) -> Nanos {
        self.rate.nanos(ticks) + self.offset
    }
}
