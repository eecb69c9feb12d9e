//! From RTP timestamps to the receiver's time.
//!
//! Arrival times jitter, and cues that were sent back to back must not come to overlap. So cues
//! keep the distances of their timestamps, and arrivals only steer the offset.

use crate::{Nanos, Ticks, Timescale};

/// Arrivals that are off by less than this are jitter.
const JITTER: Nanos = Nanos::from_millis(100);
/// The most that drift correction moves the offset per cue. An overlap this short is invisible.
const SLEW: Nanos = Nanos(500_000);

/// An old timestamp that arrives this late means that the sender restarted, not that it repeated.
const LATEST_REPEAT: Nanos = Nanos::from_seconds(10);

#[derive(PartialEq, Eq)]
pub enum Course {
    Held,
    /// The sender has gone back in its timestamps, as after a flushing seek.
    Restarted,
}

pub struct Clock {
    pub rate: Timescale,
    /// The latest RTP timestamp, as received and unwrapped to 64 bits.
    latest: Option<(u32, Ticks)>,
    /// For the newest packet so far, its time and how much later it arrived.
    newest: Option<(Nanos, Nanos)>,
    offset: Nanos,
}

impl Clock {
    pub fn new(rate: Timescale) -> Self {
        Self { rate, latest: None, newest: None, offset: Nanos::ZERO }
    }

    /// Unwraps a packet's RTP timestamp into ticks since the first packet.
    pub fn observe(&mut self, timestamp: u32) -> Ticks {
        let later = |(latest, ticks): (u32, Ticks)| {
            ticks + Ticks(timestamp.wrapping_sub(latest).cast_signed().into())
        };
        let ticks = self.latest.map_or(Ticks::ZERO, later);
        self.latest = Some((timestamp, ticks));
        ticks
    }

    /// Adjusts the offset to a packet's arrival time, and detects a restart of the sender.
    pub fn steer(&mut self, ticks: Ticks, arrival: Nanos) -> Course {
        let time = self.rate.nanos(ticks);
        let delay = arrival - time;
        let error = delay - self.offset;
        let is_old = self.newest.is_some_and(|(newest, _)| time <= newest);
        self.offset = match self.newest {
            _ if is_old && error < LATEST_REPEAT => return Course::Held,
            Some(_) if error.distance(Nanos::ZERO) <= JITTER => {
                self.offset + error.clamp(Nanos::ZERO - SLEW, SLEW)
            }
            // A sender faster than real time arrives ever earlier, so its timestamps are trusted.
            Some((newest, earlier))
                if error < Nanos::ZERO && earlier - delay > (time - newest) / 2 =>
            {
                self.offset
            }
            _ => delay,
        };
        self.newest = Some((time, delay));
        if is_old { Course::Restarted } else { Course::Held }
    }

    pub fn local(&self, ticks: Ticks) -> Nanos {
        self.rate.nanos(ticks) + self.offset
    }
}
