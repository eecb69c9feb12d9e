//! Starting, stopping and redirecting the streaming thread of `j124demux`.

use std::time::Duration;

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Nanos;
use j124::read::Snap;

use super::CAT;
use super::imp::J124Demux;
use super::stream::Timeline;
use super::worker::Worker;
use crate::pads;
use crate::report::Logged;
use crate::time::{clock_time, seek_times};
use crate::upstream::{Halt, Input};

/// A seek from the streaming thread can meet one that is waiting for that thread. It gives way.
const SEEK_TURN: Duration = Duration::from_secs(5);

/// What the streaming thread is to do before it plays on.
pub enum Command {
    Seek(Timeline, Snap),
    /// Upstream was flushed by someone else, and goes on from this offset.
    Resume(u64),
}

impl J124Demux {
    /// The thread is not the sink pad's task, whose lock upstream holds in push mode.
    pub(super) fn start_streaming(&self, is_push: bool) -> Result<(), gst::glib::BoolError> {
        self.adapter.reset();
        let mut worker = Worker {
            input: Input::new(self.sinkpad.clone(), *CAT, is_push.then(|| self.adapter.clone())),
            playback: None,
        };
        let element = self.obj().downgrade();
        let task = gst::Task::builder(move |_| {
            if let Some(element) = element.upgrade() {
                element.imp().iterate(&mut worker);
            }
        })
        .lock(&self.stream_lock)
        .build();
        task.set_property("name", format!("{}:sink", self.obj().name()));
        self.shared.lock().task.insert(task).start()
    }

    pub(super) fn stop_streaming(&self) -> Result<(), gst::glib::BoolError> {
        let task = self.shared.lock().task.take();
        self.adapter.close();
        task.map_or(Ok(()), |task| task.join())
    }

    fn iterate(&self, worker: &mut Worker) {
        let panicked = || Err(Halt::Flow(gst::FlowError::Error));
        let Err(halt) = self.catch_panic(panicked, |demux| worker.step(demux)) else {
            return;
        };
        gst::debug!(CAT, imp = self, "Pausing: {halt:?}");
        let shared = self.shared.lock();
        let is_superseded = shared.command.is_some() && matches!(halt, Halt::Flow(_));
        if is_superseded {
            return;
        }
        let _ = shared.task.as_ref().map(gst::Task::pause);
        let is_looping = shared.segment.flags().contains(gst::SegmentFlags::SEGMENT);
        drop(shared);

        let is_clean = matches!(halt, Halt::Flow(gst::FlowError::Eos));
        let verdict = match halt {
            // Upstream stays held, to go on where it is after the seek that follows.
            Halt::Flow(gst::FlowError::Flushing) => return,
            // Without a pad, no EOS could end the pipeline.
            Halt::Stopped if self.obj().num_src_pads() == 0 => {
                self.fail(gst::error_msg!(
                    gst::StreamError::Demux,
                    ("EOS came before the first samples")
                ));
                gst::FlowError::Error
            }
            Halt::Stopped | Halt::Flow(gst::FlowError::Eos) => gst::FlowError::Eos,
            // Whoever returned it has said why.
            Halt::Flow(gst::FlowError::Error) => gst::FlowError::Error,
            Halt::Flow(flow) => {
                let reason =
                    if flow == gst::FlowError::NotLinked { "not-linked" } else { "not-negotiated" };
                self.fail(gst::error_msg!(
                    gst::StreamError::Failed,
                    ("Nothing downstream takes the streams"),
                    ["streaming stopped, reason {reason} ({flow})"]
                ));
                flow
            }
            Halt::Failure(failure) => {
                self.fail(failure);
                gst::FlowError::Error
            }
        };
        if verdict != gst::FlowError::Eos {
            self.withdraw();
        }
        worker.finish(self, is_clean);
        if !(is_clean && is_looping) && self.shared.lock().command.is_none() {
            self.adapter.set_verdict(Some(verdict));
        }
    }

    pub(super) fn take_command(&self) -> Option<Command> {
        let command = self.shared.lock().command.take()?;
        self.adapter.set_verdict(None);
        Some(command)
    }

    /// Whether a seek has come, so that the samples in hand are stale.
    pub(super) fn is_superseded(&self) -> bool {
        matches!(self.shared.lock().command, Some(Command::Seek(..)))
    }

    fn command(&self, command: Command) {
        let mut shared = self.shared.lock();
        shared.command = Some(command);
        let _ = shared.task.as_ref().map(gst::Task::start);
    }

    pub(super) fn push_downstream(&self, event: &gst::Event) {
        for pad in self.obj().src_pads() {
            pad.push_event(event.clone());
        }
    }

    /// Makes the streaming thread let go of whatever it is blocked in, and pause.
    pub(super) fn interrupt(&self, flush_start: &gst::Event) {
        let _ = self.shared.lock().task.as_ref().map(gst::Task::pause);
        self.push_downstream(flush_start);
        self.adapter.set_interrupted(true);
    }

    pub(super) fn seek(&self, event: &gst::event::Seek) -> bool {
        let (rate, flags, start_type, start, stop_type, stop) = event.get();
        let Some((start, stop)) = seek_times(start, stop) else {
            return false;
        };

        let Some(_turn) = self.seek_lock.try_lock_for(SEEK_TURN) else {
            return false;
        };
        let seqnum = event.seqnum();
        let mut shared = self.shared.lock();
        // A pipeline sends the same seek up through each of its sinks.
        if shared.latest_seek == Some(seqnum) {
            return true;
        }
        let mut segment = shared.segment.clone();
        if flags.contains(gst::SeekFlags::INSTANT_RATE_CHANGE) {
            shared.latest_seek = Some(seqnum);
            drop(shared);
            return self.change_rate(rate / segment.rate(), flags, seqnum);
        }
        segment.set_duration(shared.duration);
        let is_valid = shared.can_seek
            && segment.do_seek(rate, flags, start_type, start, stop_type, stop).is_some();
        if rate < 0.0 {
            segment.set_stop(segment.stop().or(shared.duration));
        }
        if !is_valid || (rate < 0.0 && segment.stop().is_none()) {
            return false;
        }
        shared.latest_seek = Some(seqnum);
        drop(shared);

        let snap = match (
            flags.contains(gst::SeekFlags::SNAP_BEFORE),
            flags.contains(gst::SeekFlags::SNAP_AFTER),
        ) {
            _ if !flags.contains(gst::SeekFlags::KEY_UNIT) => Snap::Exact,
            (true, true) => Snap::Nearest,
            (false, true) => Snap::After,
            (_, false) => Snap::Before,
        };
        gst::debug!(CAT, imp = self, "Seeking to {segment:?}, {snap:?}");
        let _paused = flags.contains(gst::SeekFlags::FLUSH).then(|| self.flush_for_seek(seqnum));
        self.shared.lock().segment = segment.clone();
        self.command(Command::Seek(Timeline { segment, seqnum }, snap));
        true
    }

    /// The streaming thread stays paused while the guard lives.
    fn flush_for_seek(&self, seqnum: gst::Seqnum) -> gst::TaskLockGuard<'_> {
        let is_pull = self.sinkpad.mode() == gst::PadMode::Pull;
        let start = gst::event::FlushStart::builder().seqnum(seqnum).build();
        self.interrupt(&start);
        if is_pull {
            self.sinkpad.push_event(start);
        }
        let paused = self.stream_lock.lock();
        let stop = gst::event::FlushStop::builder(true).seqnum(seqnum).build();
        if is_pull {
            self.sinkpad.push_event(stop.clone());
        }
        self.resume_after(&stop);
        paused
    }

    fn resume_after(&self, flush_stop: &gst::Event) {
        if self.shared.lock().task.is_some() {
            self.adapter.set_interrupted(false);
        }
        self.push_downstream(flush_stop);
    }

    fn change_rate(&self, multiplier: f64, flags: gst::SeekFlags, seqnum: gst::Seqnum) -> bool {
        if multiplier > 0.0 {
            let flags =
                gst::SegmentFlags::from_bits_truncate(flags.bits()) & gst::SegmentFlags::TRICKMODE;
            self.push_downstream(
                &gst::event::InstantRateChange::builder(multiplier, flags).seqnum(seqnum).build(),
            );
        }
        multiplier > 0.0
    }

    /// Notes where a seek has landed.
    pub(super) fn begin_segment(&self, timeline: &Timeline) {
        let mut shared = self.shared.lock();
        if shared.command.is_none() {
            shared.segment = timeline.segment.clone();
        }
        drop(shared);
        if timeline.segment.flags().contains(gst::SegmentFlags::SEGMENT) {
            let message = gst::message::SegmentStart::builder(timeline.segment.position())
                .seqnum(timeline.seqnum);
            self.post(message.src(&*self.obj()).build());
        }
    }

    /// Notes the pad and the time of the next sample. Returns `false` if a seek has made it stale.
    pub(super) fn advance_to(&self, pad: &gst::Pad, time: Nanos) -> bool {
        let mut shared = self.shared.lock();
        if let Some(command) = &shared.command {
            return !matches!(command, Command::Seek(..));
        }
        shared.pushing_on = Some(pad.clone());
        let (start, stop) = (shared.segment.start(), shared.segment.stop());
        let position = clock_time(time).max(start.unwrap_or_default());
        shared.segment.set_position(position.min(stop.unwrap_or(position)));
        true
    }

    pub(super) fn sink_chain(
        &self,
        buffer: gst::Buffer,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        self.resume_if_moved();
        self.adapter.push(buffer)
    }

    /// The new position is known only after the segment that follows a flush.
    fn resume_if_moved(&self) {
        if std::mem::take(&mut self.shared.lock().was_flushed) {
            self.command(Command::Resume(self.adapter.position().unwrap_or(0)));
        }
    }

    pub(super) fn sink_event(&self, event: gst::Event) -> bool {
        if self.sinkpad.mode() == gst::PadMode::Pull {
            return true;
        }
        self.log_event(&self.sinkpad, &event);
        match event.view() {
            gst::EventView::FlushStart(_) => {
                if self.adapter.flush_start() {
                    self.interrupt(&event);
                }
            }
            gst::EventView::FlushStop(_) => {
                if self.adapter.flush_stop() {
                    let _paused = self.stream_lock.lock();
                    self.shared.lock().was_flushed = true;
                    self.resume_after(&event);
                }
            }
            gst::EventView::Segment(segment) => self.adapter.follow(segment.segment()),
            gst::EventView::Eos(_) => {
                self.resume_if_moved();
                self.adapter.end_of_stream();
            }
            _ if pads::is_passed_on(&event) && self.adapter.is_drained() => {
                self.push_downstream(&event)
            }
            _ if pads::is_passed_on(&event) => self.adapter.hold(event),
            // The rest describes the byte stream.
            _ if event.is_serialized() => {}
            _ => self.push_downstream(&event),
        }
        true
    }
}
