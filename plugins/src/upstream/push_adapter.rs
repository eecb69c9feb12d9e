//! Where pushed buffers pass from upstream's thread to the reader's.
//!
//! Upstream is held until the reader asks for more. So memory is bounded, and a push returns only
//! once its bytes have had their effect, as it would without the second thread.

use gst::prelude::*;
use parking_lot::{Condvar, Mutex, MutexGuard};

#[derive(Default)]
struct State {
    blocks: Vec<(u64, gst::Buffer)>,
    /// The application's events, each with the offset of the byte that follows it.
    events: Vec<(u64, gst::Event)>,
    /// Up to where events have been taken.
    events_taken_until: Option<u64>,
    /// The offset of the next byte from upstream.
    position: u64,
    /// Up to where the reader is waiting for bytes.
    wanted_until: Option<u64>,
    /// Where upstream said that the file ends.
    end: Option<u64>,
    /// Whether upstream has stopped, and needs a seek to go on.
    is_dry: bool,
    is_flushing: bool,
    is_interrupted: bool,
    /// What to tell upstream once playback is over.
    verdict: Option<gst::FlowError>,
    /// The target of a seek of our own, whose flush goes no further than here.
    own_seek: Option<u64>,
}

#[derive(Default)]
pub struct PushAdapter {
    state: Mutex<State>,
    changed: Condvar,
}

/// What [`PushAdapter::receive`] gives.
pub struct Received {
    pub blocks: Vec<(u64, gst::Buffer)>,
    pub end: Option<u64>,
}

impl PushAdapter {
    fn update<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let result = change(&mut self.state.lock());
        self.changed.notify_all();
        result
    }

    pub fn reset(&self) {
        self.update(|state| *state = State::default());
    }

    /// Lets both threads go, for good.
    pub fn close(&self) {
        self.update(|state| (state.is_flushing, state.is_interrupted) = (true, true));
    }

    /// While set, the reader's thread gives up instead of waiting.
    pub fn set_interrupted(&self, is_interrupted: bool) {
        self.update(|state| state.is_interrupted = is_interrupted);
    }

    pub fn set_verdict(&self, verdict: Option<gst::FlowError>) {
        self.update(|state| state.verdict = verdict);
    }

    pub fn push(&self, buffer: gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        let mut state = self.state.lock();
        let offset = state.position;
        state.position += buffer.size() as u64;
        state.blocks.push((offset, buffer));
        if state.wanted_until.is_some_and(|until| state.position >= until) {
            state.wanted_until = None;
            self.changed.notify_all();
        }
        self.wait_until_wanted(state)
    }

    fn wait_until_wanted(
        &self,
        mut state: MutexGuard<'_, State>,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        loop {
            if state.is_flushing {
                return Err(gst::FlowError::Flushing);
            }
            if let Some(verdict) = state.verdict {
                state.is_dry = true;
                return Err(verdict);
            }
            if state.wanted_until.is_some() {
                return Ok(gst::FlowSuccess::Ok);
            }
            self.changed.wait(&mut state);
        }
    }

    /// Keeps an event until the media before it has gone on.
    pub fn hold(&self, event: gst::Event) {
        let mut state = self.state.lock();
        let position = state.position;
        state.events.push((position, event));
    }

    /// Whether events have been taken up to the latest byte, so that another need not wait.
    pub fn is_drained(&self) -> bool {
        let state = self.state.lock();
        state.events_taken_until == Some(state.position)
    }

    /// The events that came before byte `offset`.
    pub fn take_events(&self, offset: u64) -> Vec<gst::Event> {
        let mut state = self.state.lock();
        state.events_taken_until = Some(offset);
        state.events.extract_if(.., |(place, _)| *place <= offset).map(|(_, event)| event).collect()
    }

    pub fn end_of_stream(&self) {
        self.update(|state| {
            // An EOS that we asked for says nothing about the file.
            if !std::mem::replace(&mut state.is_dry, true) {
                state.end = Some(state.position);
            }
        });
    }

    /// Notes where upstream goes on.
    pub fn follow(&self, segment: &gst::Segment) {
        if let Some(start) =
            segment.downcast_ref::<gst::format::Bytes>().and_then(|bytes| bytes.start())
        {
            self.update(|state| state.position = *start);
        }
    }

    /// Returns whether the flush is someone else's.
    pub fn flush_start(&self) -> bool {
        self.update(|state| {
            state.is_flushing = true;
            state.own_seek.is_none()
        })
    }

    /// Returns whether it ends a flush of someone else's.
    pub fn flush_stop(&self) -> bool {
        self.update(|state| {
            let was_flushing = std::mem::take(&mut state.is_flushing);
            state.is_dry = false;
            let own_seek = state.own_seek.take();
            state.position = own_seek.unwrap_or(state.position);
            if was_flushing && own_seek.is_none() {
                (state.blocks, state.end, state.verdict) = (Vec::new(), None, None);
                state.events.clear();
            }
            was_flushing && own_seek.is_none()
        })
    }

    /// The offset of the next byte that upstream will push, unless it has stopped.
    pub fn position(&self) -> Option<u64> {
        let state = self.state.lock();
        (!state.is_dry).then_some(state.position)
    }

    /// What has arrived, after waiting for the stream to pass `until` or to stop.
    pub fn receive(&self, until: u64) -> Result<Received, gst::FlowError> {
        let mut state = self.state.lock();
        while state.position < until && !state.is_dry && !state.is_interrupted {
            if state.wanted_until.replace(until).is_none() {
                self.changed.notify_all();
            }
            self.changed.wait(&mut state);
        }
        state.wanted_until = None;
        if state.is_interrupted {
            return Err(gst::FlowError::Flushing);
        }
        Ok(Received { blocks: std::mem::take(&mut state.blocks), end: state.end })
    }

    /// Asks upstream, through `sinkpad`, to go on from `offset`.
    pub fn seek(&self, sinkpad: &gst::Pad, offset: u64) -> bool {
        self.state.lock().own_seek = Some(offset);
        let flags = gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE;
        let (set, open) = (gst::SeekType::Set, gst::format::Bytes::NONE);
        let seek = gst::event::Seek::new(1.0, flags, set, Some(offset.bytes()), set, open);
        let has_moved = sinkpad.push_event(seek);
        if !has_moved {
            self.state.lock().own_seek = None;
        }
        has_moved
    }
}
