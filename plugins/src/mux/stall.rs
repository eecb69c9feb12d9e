//! What `j124mux` does about a pad that has fallen silent.

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::mux::TrackId;
use j124::{Nanos, TrackKind};

use super::CAT;
use super::imp::J124Mux;
use crate::neighbours;
use crate::report::Logged;
use crate::text::Supply;
use crate::time::nanos;

/// How often the output thread looks at the pads while it has nothing to write.
pub const TICK: Nanos = Nanos::from_millis(50);
/// When a pipeline that is not live is told which pad it is waiting for.
const HINT_AFTER: Nanos = Nanos::from_seconds(10);
/// How long it waits for text that may never come, such as an application's.
const TEXT_PATIENCE: Nanos = Nanos::from_seconds(20);
/// A camera shows its caps only at a key frame, and video left out of the header is lost for good.
const FIRST_VIDEO_FACTOR: i64 = 3;
/// Live text is silent by nature, so it holds a fragment up only this long, and only once.
const TEXT_GRACE: Nanos = Nanos::from_millis(100);

impl J124Mux {
    /// Counts one [`TICK`] against each pad that holds up the output.
    pub(super) fn watch_for_stalls(&self) {
        let mut guard = self.state.lock();
        let (state, mut silent) = (&mut *guard, Vec::new());
        for input in &mut state.inputs {
            if state.muxer.is_waiting_for(input.track) {
                input.waited += TICK;
                silent.push((input.pad.clone(), input.track, input.waited, input.format.is_ok()));
            } else {
                input.waited = Nanos::ZERO;
            }
        }
        let pads: Vec<_> = state.inputs.iter().map(|input| input.pad.clone()).collect();
        drop(guard);
        if silent.is_empty() {
            return;
        }

        let live_latency = pads.iter().filter_map(neighbours::live_latency).max().map(nanos);
        let max_wait = self.settings.lock().max_wait();
        for (pad, track, waited, has_caps) in silent {
            let is_text = track.kind() == TrackKind::Text;
            let others = Vec::from_iter(pads.iter().filter(|other| **other != pad).cloned());
            let patience = match live_latency {
                // Live sources are silent by design while the pipeline is paused.
                Some(_) if self.obj().current_state() != gst::State::Playing => {
                    self.state
                        .lock()
                        .inputs
                        .iter_mut()
                        .for_each(|input| input.waited = Nanos::ZERO);
                    return;
                }
                Some(_) if is_text => TEXT_GRACE,
                Some(latency) if track.kind() == TrackKind::Video && !has_caps => {
                    latency + max_wait * FIRST_VIDEO_FACTOR
                }
                Some(latency) => latency + max_wait,
                None if !pad.is_linked() || pad.pad_flags().contains(gst::PadFlags::EOS) => {
                    max_wait
                }
                None if is_text => self.text_patience(track, Supply::of(&pad, &others)),
                // Without a clock to keep up with, going on could only lose what is late.
                None => Nanos::MAX,
            };
            if waited == TICK {
                gst::debug!(CAT, obj = pad, "Waiting for data, live latency {live_latency:?}");
            }
            if waited >= patience {
                self.go_on_without(&pad, track, waited, !(is_text && live_latency.is_some()));
            } else if waited == HINT_AFTER && live_latency.is_none() {
                let name = pad.name();
                self.warn(
                    gst::StreamError::Mux,
                    format!("{name} has had no data for {waited}; the pipeline is not live, so the muxer keeps waiting"),
                );
            }
        }
    }

    /// Time in which the text was sure to come does not count against it.
    fn text_patience(&self, track: TrackId, supply: Supply) -> Nanos {
        let mut state = self.state.lock();
        let Some(input) = state.input(track) else { return Nanos::MAX };
        input.excused =
            if supply == Supply::Sure { input.waited } else { input.excused.min(input.waited) };
        input.excused + TEXT_PATIENCE
    }

    fn go_on_without(&self, pad: &gst::Pad, track: TrackId, waited: Nanos, is_notable: bool) {
        let mut state = self.state.lock();
        let Some(input) = state.input(track).filter(|input| input.waited >= waited) else {
            return;
        };
        gst::debug!(CAT, obj = pad, "Going on without data after {waited}");
        // Text that has ended is waited for only while there is no other pad.
        if is_notable && !input.is_eos {
            let name = pad.name();
            state.report_loss(format!(
                "{name} has had no data for {waited}; the recording goes on without it"
            ));
        }
        state.end_finished_inputs();
        state.muxer.stop_waiting_for(track);
        self.hand_over(state);
    }
}
