//! From the packets of one stream to cues, and to gaps that cover all the time between them.

use std::ops::Range;

use j124::caption::{Channel, Decoder, DisplayOrder, Packet, Unpacker};
use j124::text::{Cue, TextSample};
use j124::{Nanos, Warning};

use crate::time::nanos;

/// No gap covers a longer step between two packets, so that a muxer can see where the clock jumps.
const LONGEST_STEP: Nanos = Nanos::from_seconds(1);

pub enum Output {
    Cue(Cue),
    Gap(Range<Nanos>),
    Warning(Warning),
}

#[derive(Default)]
pub struct State {
    pub unpacker: Option<Unpacker>,
    /// For buffers without a duration.
    pub frame_duration: Nanos,
    /// For buffers without a time.
    pub next_time: Nanos,
    pub is_reversed: bool,
    order: DisplayOrder,
    /// Made at the first data, when upstream can say whether it is live.
    decoder: Option<(Channel, Decoder)>,
    /// The end of the latest packet that was decoded.
    decoded_until: Option<Nanos>,
    /// The time up to which cues and gaps have been sent.
    position: Nanos,
    is_showing: bool,
    /// Where the segment stops.
    stop: Option<Nanos>,
}

impl State {
    pub fn channel(&self) -> Option<Channel> {
        self.decoder.as_ref().map(|(channel, _)| *channel)
    }

    pub fn start_decoder(&mut self, channel: Channel, is_live: bool) {
        self.decoder.insert((channel, Decoder::new(channel))).1.set_live(is_live);
    }

    pub fn start_segment(&mut self, segment: &gst::FormattedSegment<gst::ClockTime>) {
        (self.is_reversed, self.decoded_until) = (segment.rate() < 0.0, None);
        self.next_time = segment.start().map(nanos).unwrap_or_default();
        self.stop = segment.stop().map(nanos);
        self.decoder.iter_mut().for_each(|(_, decoder)| decoder.restart_clock());
    }

    /// Forgets all but the caps.
    pub fn flush(&mut self) {
        let (unpacker, frame_duration) = (self.unpacker.take(), self.frame_duration);
        *self = Self { unpacker, frame_duration, ..Self::default() };
    }

    pub fn push(&mut self, packet: Packet, decode_time: Option<Nanos>) -> Vec<Output> {
        self.next_time = packet.time + packet.duration;
        self.order.push(packet, decode_time);
        self.decode()
    }

    /// All that is held, and if it `clears` also the end of the caption that shows.
    pub fn drain(&mut self, clears: bool) -> Vec<Output> {
        self.order.drain();
        let mut outputs = self.decode();
        self.run(Decoder::drain, &mut outputs);
        if clears && std::mem::take(&mut self.is_showing) {
            // At the stop itself it would be clipped, and the caption would never end.
            let end = self.stop.map_or(self.position, |stop| self.position.min(stop - Nanos(1)));
            outputs.push(Output::Cue(Cue::new(end, None, TextSample::EMPTY.to_vec())));
        }
        outputs
    }

    fn decode(&mut self) -> Vec<Output> {
        let mut outputs = Vec::new();
        while let Some(packet) = self.order.pop() {
            let earlier = self.decoded_until.replace(packet.time + packet.duration);
            if earlier.is_none_or(|earlier| earlier.distance(packet.time) > LONGEST_STEP) {
                self.run(Decoder::drain, &mut outputs);
                self.position = packet.time;
            }
            self.run(|decoder| decoder.push(&packet), &mut outputs);
        }
        outputs
    }

    fn run(&mut self, step: impl FnOnce(&mut Decoder), outputs: &mut Vec<Output>) {
        let Some((_, decoder)) = &mut self.decoder else { return };
        step(decoder);
        outputs.extend(decoder.take_warnings().into_iter().map(Output::Warning));
        while let Some(cue) = decoder.next_cue() {
            (self.position, self.is_showing) = (cue.start, !cue.is_blank());
            outputs.push(Output::Cue(cue));
        }
        if let Some(settled) = decoder.settled_until().filter(|&settled| settled > self.position) {
            outputs.push(Output::Gap(std::mem::replace(&mut self.position, settled)..settled));
        }
    }
}
