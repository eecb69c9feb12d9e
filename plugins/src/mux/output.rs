//! The source pad of `j124mux`, and the thread that feeds it.

use std::time::Duration;

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::write::Output;

use super::CAT;
use super::imp::J124Mux;
use super::media::{self, Media};
use super::stall::TICK;
use super::state::Work;
use crate::byte_stream::{self, ByteStream};
use crate::report::Logged;
use crate::spool::{self, Spool};
use crate::time::clock_time;

type Flow = Result<(), gst::FlowError>;

/// What the output thread keeps between steps.
#[derive(Default)]
struct Delivery {
    stream: Option<ByteStream>,
    spool: Option<Spool>,
    /// After one failed write, later ones would land at the wrong offset.
    is_spool_broken: bool,
}

impl J124Mux {
    pub(super) fn start_output(&self) -> Result<(), glib::BoolError> {
        let element = self.obj().downgrade();
        let mut delivery = Delivery::default();
        self.srcpad.start_task(move || {
            let Some(element) = element.upgrade() else { return };
            let mux = element.imp();
            let flow = mux
                .catch_panic(|| Err(gst::FlowError::Error), |mux| mux.output_step(&mut delivery));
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

    fn output_step(&self, delivery: &mut Delivery) -> Flow {
        let Some(work) = self.next_work()? else {
            self.watch_for_stalls();
            return Ok(());
        };
        if matches!(work, Work::Finish(_)) {
            self.post_warnings(self.state.lock());
        }
        let stream = delivery.stream.get_or_insert_with(|| {
            let layout = self.settings.lock().layout();
            ByteStream::begin(self, &self.srcpad, layout.is_streamed(&self.srcpad))
        });
        match work {
            Work::Write(Output::Append(pieces), fragment) => {
                if fragment.is_none() {
                    stream.start_at(self.state.lock().start_time.unwrap_or_default());
                }
                stream.append(media::to_buffers(pieces)?, fragment.as_ref())?
            }
            Work::Write(Output::Spool(pieces), _) => self.spool(delivery, &pieces),
            Work::Write(Output::AppendSpooled, _) => {
                self.append_spooled(delivery.spool.take(), stream)?
            }
            Work::Write(Output::Patch { offset, bytes }, _) => stream.patch(offset, bytes)?,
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

    fn spool(&self, delivery: &mut Delivery, pieces: &[Media]) {
        if delivery.is_spool_broken {
            return;
        }
        let directory = || {
            self.settings.lock().spool_directory.clone().unwrap_or_else(spool::default_directory)
        };
        let buffers = pieces.iter().map(|piece| &piece.buffer);
        let written = match &mut delivery.spool {
            Some(spool) => spool.write(buffers),
            empty => {
                Spool::create(&directory()).and_then(|spool| empty.insert(spool).write(buffers))
            }
        };
        if let Err(error) = written {
            delivery.is_spool_broken = true;
            let place = directory();
            let mut state = self.state.lock();
            state.fail(gst::error_msg!(
                gst::ResourceError::Write,
                ("Cannot spool to {}: {error}; the file ends there. Set spool-directory to a disk with room", place.display())
            ));
            self.hand_over(state);
        }
    }

    fn append_spooled(&self, spool: Option<Spool>, stream: &mut ByteStream) -> Flow {
        let unreadable = |error: std::io::Error| {
            gst::element_imp_error!(
                self,
                gst::ResourceError::Read,
                ("Cannot read the spooled media back: {error}")
            );
            gst::FlowError::Error
        };
        let Some(spool) = spool else {
            return Ok(());
        };
        for block in spool.into_blocks().map_err(unreadable)? {
            stream.extend(block.map_err(unreadable)?)?;
        }
        Ok(())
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
            let own = clock_time(self.settings.lock().layout().fragment_duration());
            let (is_live, min, max) = latency.result();
            latency.set(is_live, min.saturating_add(own), max.map(|max| max.saturating_add(own)));
        }
        is_answered
    }
}
