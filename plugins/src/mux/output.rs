//! The source pad of `j124mux`, and the thread that feeds it.

use std::time::Duration;

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::io::{Delivery, DeliveryError};
use j124::write::Action;

use super::CAT;
use super::imp::J124Mux;
use super::media::{self, SizedBuffer};
use super::stall::TICK;
use super::state::Work;
use crate::byte_stream::{self, ByteStream};
use crate::report::Logged;
use crate::time::clock_time;

type FlowResult = Result<(), gst::FlowError>;

/// What the output thread keeps between steps, once the file has begun.
type Outlet = (ByteStream, Delivery);

impl J124Mux {
    pub(super) fn start_output(&self) -> Result<(), glib::BoolError> {
        let element = self.obj().downgrade();
        let mut outlet = None;
        self.srcpad.start_task(move || {
            let Some(element) = element.upgrade() else { return };
            let mux = element.imp();
            let flow =
                mux.catch_panic(|| Err(gst::FlowError::Error), |mux| mux.output_step(&mut outlet));
            if let Err(flow) = flow {
                gst::debug!(CAT, imp = mux, "Pausing the output: {flow}");
                mux.stop_output(flow);
            }
        })
    }

    fn stop_output(&self, flow: gst::FlowError) {
        // Inputs that have ended cannot report it.
        let is_unreported =
            matches!(flow, gst::FlowError::NotLinked | gst::FlowError::NotNegotiated);
        if is_unreported && self.state.lock().inputs.iter().all(|input| input.is_eos) {
            self.fail(gst::error_msg!(gst::StreamError::Failed, ("The output stopped: {flow}")));
        }
        self.set_flow(flow);
        let _ = self.srcpad.pause_task();
    }

    /// `None` after a tick without any.
    fn next_work(&self) -> Result<Option<Work>, gst::FlowError> {
        let mut state = self.state.lock();
        loop {
            state.flow?;
            if !state.is_gathering()
                && let Some(work) = state.outputs.pop_front()
            {
                self.release_held_inputs(&state);
                return Ok(Some(work));
            }
            if state.muxer.is_finished() {
                return Ok(Some(Work::Finish(state.failure.clone())));
            }
            if self
                .has_output
                .wait_for(&mut state, Duration::from_nanos(TICK.unsigned()))
                .timed_out()
            {
                return Ok(None);
            }
        }
    }

    fn output_step(&self, outlet: &mut Option<Outlet>) -> FlowResult {
        let Some(work) = self.next_work()? else {
            self.watch_for_stalls();
            return Ok(());
        };
        if matches!(work, Work::Finish(_)) {
            self.post_warnings(self.state.lock());
        }
        let outlet = outlet.get_or_insert_with(|| {
            let settings = self.settings.lock().clone();
            let is_streamed = settings.layout().is_streamed(&self.srcpad);
            let stream = ByteStream::begin(self, &self.srcpad, settings.profile(), is_streamed);
            (stream, Delivery::new(settings.spool_directory))
        });
        match work {
            Work::Write(action) => self.write(outlet, action)?,
            Work::Pass(event) => _ = self.srcpad.push_event(event),
            Work::Finish(None) => {
                // First, because splitmuxsink answers the EOS with a flush for the next file.
                self.set_flow(gst::FlowError::Eos);
                self.srcpad.push_event(gst::event::Eos::new());
                return Err(gst::FlowError::Eos);
            }
            Work::Finish(Some(failure)) => {
                // The application stops the pipeline on an error, so the file must be out first.
                self.srcpad.peer_query(&mut gst::query::Drain::new());
                self.fail(failure);
                // An EOS would let the pipeline start, which costs the refused input a play.
                if !self.state.lock().is_refused {
                    self.srcpad.push_event(gst::event::Eos::new());
                }
                return Err(gst::FlowError::Error);
            }
        }
        Ok(())
    }

    fn write(&self, (stream, delivery): &mut Outlet, action: Action<SizedBuffer>) -> FlowResult {
        let state = self.state.lock();
        stream.origin = state.muxer.origin().unwrap_or_default();
        stream.start_at(state.start_time.unwrap_or_default());
        drop(state);
        match delivery.carry_out(action.try_map(media::to_buffers)?, stream) {
            Ok(()) => Ok(()),
            Err(DeliveryError::Sink(flow)) => Err(flow),
            Err(DeliveryError::Spool { directory, cause }) => {
                let mut state = self.state.lock();
                state.fail(gst::error_msg!(
                    gst::ResourceError::Write,
                    ("Cannot spool to {}: {cause}; the file ends there. Set spool-directory to a disk with room", directory.display())
                ));
                self.hand_over(state);
                Ok(())
            }
        }
    }

    pub(super) fn src_event(&self, event: gst::Event) -> bool {
        let is_allowed = match event.view() {
            gst::EventView::Seek(seek) => {
                seek.get().3.format() == gst::Format::Time && self.state.lock().can_restart()
            }
            _ => true,
        };
        is_allowed && gst::Pad::event_default(&self.srcpad, Some(&*self.obj()), event)
    }

    pub(super) fn src_query(&self, query: &mut gst::QueryRef) -> bool {
        if let Some(is_answered) = byte_stream::answer(query) {
            return is_answered;
        }
        let is_answered = gst::Pad::query_default(&self.srcpad, Some(&*self.obj()), query);
        if let (true, gst::QueryViewMut::Latency(latency)) = (is_answered, query.view_mut()) {
            // A fragment leaves once its last frame is in.
            let own = clock_time(self.settings.lock().layout().latency());
            let (is_live, min, max) = latency.result();
            latency.set(is_live, min.saturating_add(own), max.map(|max| max.saturating_add(own)));
        }
        is_answered
    }
}
