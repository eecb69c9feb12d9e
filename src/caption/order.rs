//! From the order in which frames are decoded to that in which they show.

use std::collections::VecDeque;

use super::{NTSC_FRAME, Packet};
use crate::Nanos;
use crate::limits::MAX_CAPTION_REORDERING;

/// No frame comes this long after one that shows later. A longer step is a jump of the clock.
const LONGEST_REORDERING: Nanos = Nanos::from_millis(750);

/// Holds each packet until no earlier one can come, and no longer.
///
/// A packet that follows the one before without a hole goes at once. A hole is waited for until
/// the decode times rule out that it will be filled. Without those it is waited for only at the
/// start of a stream, or if the stream has been out of order before.
#[derive(Debug, Default)]
pub struct DisplayOrder {
    /// By time.
    held: VecDeque<Packet>,
    ready: VecDeque<Packet>,
    /// The time of the latest packet that was let go.
    released: Option<Nanos>,
    shortest_step: Option<Nanos>,
    /// Whether a frame has been decoded before it shows. Otherwise decode times may be mere copies.
    has_decode_times: bool,
    has_reordered: bool,
    count: usize,
}

impl DisplayOrder {
    /// Takes the next packet, with the decode time of its frame if that is known.
    pub fn push(&mut self, packet: Packet, decode_time: Option<Nanos>) {
        let latest = self.held.back().map(|packet| packet.time).or(self.released);
        match latest {
            Some(latest) if packet.time.distance(latest) > LONGEST_REORDERING => self.drain(),
            Some(latest) => self.has_reordered |= packet.time < latest,
            None => {}
        }
        self.count = self.count.saturating_add(1);
        self.has_decode_times |= decode_time.is_some_and(|time| time < packet.time);
        let decoded_until = decode_time.filter(|_| self.has_decode_times);
        self.held.insert(self.held.partition_point(|held| held.time <= packet.time), packet);
        while self.held.front().is_some_and(|first| self.is_due(first, decoded_until)) {
            self.release();
        }
    }

    fn is_due(&self, first: &Packet, decoded_until: Option<Nanos>) -> bool {
        let Some(released) = self.released else {
            return decoded_until.is_none_or(|time| first.time <= time);
        };
        let duration = Some(first.duration).filter(|&duration| duration > Nanos::ZERO);
        let step = duration.into_iter().chain(self.shortest_step).min().unwrap_or(NTSC_FRAME);
        // The frames that fill a hole come straight after the one that left it.
        let is_unproven = self.count <= MAX_CAPTION_REORDERING && self.held.len() == 1;
        let may_reorder = self.has_reordered || self.has_decode_times || is_unproven;
        let waited = self.held.back().map_or(Nanos::ZERO, |last| last.time - first.time);
        first.time <= released + step + step / 4
            || decoded_until.is_some_and(|time| first.time <= time)
            || !may_reorder
            || waited > LONGEST_REORDERING
            || self.held.len() > MAX_CAPTION_REORDERING
    }

    fn release(&mut self) {
        let Some(packet) = self.held.pop_front() else { return };
        let step = self.released.map(|released| packet.time - released);
        let step = step.filter(|&step| step > NTSC_FRAME / 8);
        self.shortest_step = step.into_iter().chain(self.shortest_step).min();
        self.released = self.released.max(Some(packet.time));
        self.ready.push_back(packet);
    }

    /// Lets all packets go, as at the end of a stream.
    pub fn drain(&mut self) {
        (0..self.held.len()).for_each(|_| self.release());
        self.released = None;
    }

    /// The next packet in the order in which they show, if it is known.
    pub fn pop(&mut self) -> Option<Packet> {
        self.ready.pop_front()
    }
}
