//! The source pad of `j124mux`, and the thread that feeds it.

use std::time::Duration;

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Payload;
use j124::write::Output;

use super::CAT;
use super::imp::J124Mux;
use super::media::Media;
use super::spool::{self, Spool};
use super::stall::TICK;
use crate::pads;
use crate::time::clock_time;

type Flow = Result<(), gst::FlowError>;

/// What the output thread keeps between steps.
#[derive(Default)]
struct Delivery {
    has_begun: bool,
    /// Bytes appended so far.
    length: u64,
    spool: Option<Spool>,
    /// After one failed write, later ones would land at the wrong offset.
    is_spool_broken: bool,
}

enum Work {
    Write(Output<Media>),
    Finish(Option<gst::ErrorMessage>),
    Idle,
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
            gst::element_imp_error!(self, gst::StreamError::Failed, ("The output stopped: {flow}"));
        }
        self.set_flow(flow);
        let _ = self.srcpad.pause_task();
    }

    fn next_work(&self) -> Result<Work, gst::FlowError> {
        let mut state = self.state.lock();
        loop {
            state.flow?;
            if let Some(output) = state.outputs.pop_front() {
                self.release_held_inputs(&state);
                return Ok(Work::Write(output));
            }
            if state.muxer.is_finished() {
                return Ok(Work::Finish(state.failure.clone()));
            }
            if self
                .has_output
                .wait_for(&mut state, Duration::from_nanos(TICK.unsigned()))
                .timed_out()
            {
                return Ok(Work::Idle);
            }
        }
    }

    fn output_step(&self, delivery: &mut Delivery) -> Flow {
        let work = self.next_work()?;
        if !matches!(work, Work::Idle) && !std::mem::replace(&mut delivery.has_begun, true) {
            self.begin_stream();
        }
        match work {
            Work::Idle => self.watch_for_stalls(),
            Work::Write(Output::Append(pieces)) => self.append(delivery, pieces)?,
            Work::Write(Output::Spool(pieces)) => self.spool(delivery, &pieces),
            Work::Write(Output::AppendSpooled) => self.append_spooled(delivery)?,
            Work::Write(Output::Patch { offset, bytes }) => {
                self.move_to(offset);
                self.srcpad.push(as_output(gst::Buffer::from_mut_slice(bytes), offset, false))?;
                self.move_to(delivery.length);
            }
            Work::Finish(None) => {
                // First, because splitmuxsink answers the EOS with a flush for the next file.
                self.set_flow(gst::FlowError::Eos);
                self.srcpad.push_event(gst::event::Eos::new());
                return Err(gst::FlowError::Eos);
            }
            Work::Finish(Some(failure)) => {
                // The application stops the pipeline on an error, so the file must be out first.
                self.srcpad.peer_query(&mut gst::query::Drain::new());
                self.post_error_message(failure);
                self.srcpad.push_event(gst::event::Eos::new());
                return Err(gst::FlowError::Error);
            }
        }
        Ok(())
    }

    fn begin_stream(&self) {
        let stream_id = format!("{}-{:08x}", self.obj().name(), glib::random_int());
        let start = gst::event::StreamStart::builder(&stream_id).group_id(gst::GroupId::next());
        self.srcpad.push_event(start.build());
        let offered = self.srcpad.pad_template_caps();
        let accepted = self.srcpad.peer_query_caps(Some(&offered));
        let mut caps = offered.intersect_with_mode(&accepted, gst::CapsIntersectMode::First);
        if caps.is_empty() {
            caps = offered;
        }
        caps.fixate();
        self.srcpad.push_event(gst::event::Caps::new(&caps));
        self.move_to(0);
    }

    fn move_to(&self, offset: u64) {
        let mut segment = gst::FormattedSegment::<gst::format::Bytes>::new();
        segment.set_start(offset.bytes());
        self.srcpad.push_event(gst::event::Segment::new(&segment));
    }

    fn append(&self, delivery: &mut Delivery, pieces: Vec<Media>) -> Flow {
        let buffers = pieces.into_iter().enumerate().map(|(index, piece)| {
            let offset = delivery.length;
            delivery.length += piece.size() as u64;
            as_output(piece.buffer, offset, index == 0)
        });
        pads::push_all(&self.srcpad, buffers, pads::takes_lists(&self.srcpad)).map(drop)
    }

    fn spool(&self, delivery: &mut Delivery, pieces: &[Media]) {
        if delivery.is_spool_broken {
            return;
        }
        let directory = || {
            self.settings.lock().spool_directory.clone().unwrap_or_else(spool::default_directory)
        };
        let written = match &mut delivery.spool {
            Some(spool) => spool.write(pieces),
            empty => {
                Spool::create(&directory()).and_then(|spool| empty.insert(spool).write(pieces))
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

    fn append_spooled(&self, delivery: &mut Delivery) -> Flow {
        let unreadable = |error: std::io::Error| {
            gst::element_imp_error!(
                self,
                gst::ResourceError::Read,
                ("Cannot read the spooled media back: {error}")
            );
            gst::FlowError::Error
        };
        let Some(spool) = delivery.spool.take() else {
            return Ok(());
        };
        for block in spool.into_blocks().map_err(unreadable)? {
            let (block, offset) = (block.map_err(unreadable)?, delivery.length);
            delivery.length += block.size() as u64;
            self.srcpad.push(as_output(block, offset, false))?;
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
        match query.view_mut() {
            gst::QueryViewMut::Seeking(seeking) => {
                let unknown = gst::GenericFormattedValue::none_for_format(seeking.format());
                seeking.set(false, unknown, unknown);
                return true;
            }
            // Upstream's bytes are not ours.
            gst::QueryViewMut::Duration(duration) if duration.format() != gst::Format::Time => {
                return false;
            }
            gst::QueryViewMut::Position(position) if position.format() != gst::Format::Time => {
                return false;
            }
            gst::QueryViewMut::Scheduling(_) => return false,
            _ => {}
        }
        let is_answered = gst::Pad::query_default(&self.srcpad, Some(&*self.obj()), query);
        if let (true, gst::QueryViewMut::Latency(latency)) = (is_answered, query.view_mut()) {
            // A fragment leaves once its last frame is in.
            let own = clock_time(self.settings.lock().fragment_duration());
            let (is_live, min, max) = latency.result();
            latency.set(is_live, min.saturating_add(own), max.map(|max| max.saturating_add(own)));
        }
        is_answered
    }
}

/// Marks a buffer as bytes at `offset`. Only the start of a fragment is not a delta unit.
fn as_output(mut buffer: gst::Buffer, offset: u64, starts_fragment: bool) -> gst::Buffer {
    let fields = buffer.make_mut();
    fields.set_pts(None);
    fields.set_dts(None);
    fields.set_duration(None);
    fields.set_offset(offset);
    fields.set_offset_end(gst::format::Buffers::OFFSET_NONE);
    fields.unset_flags(gst::BufferFlags::all() - gst::BufferFlags::TAG_MEMORY);
    if !starts_fragment {
        fields.set_flags(gst::BufferFlags::DELTA_UNIT);
    }
    buffer
}
