//! The flows of timed graphics, as the samples of one track.
//!
//! A sample is written when its flow changes, and holds until the next of that flow. So its stored
//! duration is only the time to the next sample of any flow, which may be none.

use std::collections::BTreeMap;
use std::ops::Range;

use super::text_track::{MAX_DURATION, Taken, stored};
use crate::text::{Cue, CueList, TextFormat};
use crate::{Nanos, Payload, Ticks};

#[derive(Default)]
struct FlowCues {
    cues: CueList,
    /// When the cue started that the track shows, and its description.
    written: Option<(Nanos, u16)>,
}

#[derive(Default)]
pub struct Flows {
    flows: BTreeMap<u8, FlowCues>,
    /// Where the last sample starts.
    last: Option<Ticks>,
}

impl Flows {
    pub fn push(&mut self, flow: u8, cue: Cue) {
        self.flows.entry(flow).or_default().cues.push(cue);
    }

    pub fn held_cues(&self) -> usize {
        self.flows.values().map(|flow| flow.cues.len()).sum()
    }

    pub fn has_cues_from(&self, time: Nanos) -> bool {
        self.flows.values().any(|flow| flow.cues.has_cues_from(time))
    }

    /// A fragment opens with all that shows, so that a viewer can join at it.
    pub fn take<P: Payload>(
        &mut self,
        times: Range<Nanos>,
        origin: Nanos,
        format: &TextFormat,
        is_flat: bool,
    ) -> Taken<P> {
        let mut taken = Taken { samples: Vec::new(), earlier_end: None };
        let timescale = format.timescale;
        let (mut time, mut must_restate) = (times.start, !is_flat || self.last.is_none());
        while time < times.end {
            let start = time;
            let showings: Vec<_> =
                self.flows.values_mut().map(|flow| flow.cues.advance_to(start, format)).collect();
            let limit = times.end.min(start + timescale.nanos(MAX_DURATION - Ticks(1)));
            let end = showings.iter().map(|showing| showing.range.end).fold(limit, Nanos::min);
            // qtdemux skips the first fragment if a track has only one sample in it.
            let is_alone = !is_flat && start == origin && end == times.end;
            time = if is_alone { start + (end - start + Nanos(1)) / 2 } else { end };
            let [decode_time, decode_end] =
                [start, time].map(|time| timescale.ticks(time - origin));
            if decode_end <= decode_time {
                continue;
            }
            must_restate |= self.last.is_some_and(|last| decode_end - last > MAX_DURATION);

            let mut cues = Vec::new();
            for (flow, showing) in self.flows.values_mut().zip(showings) {
                let cue = showing.cue.filter(|cue| !cue.is_blank());
                let shown = cue.as_ref().map(|cue| (showing.range.start, cue.description));
                let written = std::mem::replace(&mut flow.written, shown);
                match (cue, written) {
                    (Some(cue), _) if must_restate || shown != written => {
                        let until = if is_flat {
                            Nanos::MAX
                        } else if is_alone {
                            time
                        } else {
                            times.end
                        };
                        cues.push(cue.piece(start..until, timescale));
                    }
                    (None, Some((_, description))) => {
                        cues.push(format.blank_cue(start, description))
                    }
                    _ => {}
                }
            }
            if must_restate && cues.is_empty() {
                cues.push(format.blank_cue(start, 0));
            }
            self.last = self.last.filter(|_| cues.is_empty()).or(Some(decode_time));
            taken.samples.extend(
                cues.into_iter().map(|cue| stored(cue, start, decode_time..decode_time, timescale)),
            );
            match taken.samples.last_mut() {
                Some(last) => {
                    last.sample.duration = (decode_end - last.sample.decode_time).0 as u32
                }
                None => taken.earlier_end = Some(decode_end),
            }
            must_restate = is_alone;
        }
        taken
    }
}
