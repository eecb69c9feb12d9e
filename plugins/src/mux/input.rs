//! The sink pads of `j124mux`.

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::{Nanos, TrackKind};
use parking_lot::MutexGuard;

use super::imp::J124Mux;
use super::state::State;
use super::{CAT, media};
use crate::time::{clock_time, running_time};
use crate::{caps, tags};

type Flow = Result<gst::FlowSuccess, gst::FlowError>;

impl J124Mux {
    pub(super) fn sink_chain(
        &self,
        kind: TrackKind,
        buffers: impl IntoIterator<Item = gst::Buffer>,
    ) -> Flow {
        let mut state = self.wait_for_room(kind)?;
        if !state.is_configured {
            let can_seek = MutexGuard::unlocked(&mut state, || self.sink_can_seek());
            self.configure(&mut state, can_seek);
        }
        if state.failure.is_none()
            && let Err(problem) =
                buffers.into_iter().try_for_each(|buffer| push(&mut state, kind, buffer))
        {
            fail_on(&mut state, kind, &problem);
        }
        let has_failed = state.failure.is_some();
        if kind == TrackKind::Video {
            self.request_key_frames(&mut state);
        }
        self.hand_over(state);
        if has_failed {
            self.wait_for_room(kind).map(|_| gst::FlowSuccess::Ok)
        } else {
            Ok(gst::FlowSuccess::Ok)
        }
    }

    /// After a failure this waits until the file is finished: an error upstream would make the
    /// application stop the pipeline before then.
    fn wait_for_room(&self, kind: TrackKind) -> Result<MutexGuard<'_, State>, gst::FlowError> {
        let mut state = self.state.lock();
        loop {
            let input = state
                .input(kind)
                .filter(|input| !input.is_flushing)
                .ok_or(gst::FlowError::Flushing)?;
            input.waited = Nanos::ZERO;
            let is_eos = input.is_eos;
            state.flow?;
            if state.failure.is_none() {
                if is_eos || state.muxer.is_finished() {
                    return Err(gst::FlowError::Eos);
                }
                if state.has_room_for(kind) {
                    return Ok(state);
                }
            }
            state.held.push(kind);
            self.has_room.wait(&mut state);
            state.held.retain(|&held| held != kind);
        }
    }

    /// Waking a held input only when it can go on spares a thread switch for each buffer.
    pub(super) fn release_held_inputs(&self, state: &State) {
        if state.held.iter().any(|&kind| state.has_room_for(kind)) {
            self.has_room.notify_all();
        }
    }

    /// Passes on what the muxer has made of its latest input.
    pub(super) fn hand_over(&self, mut state: MutexGuard<'_, State>) {
        if state.collect_outputs() {
            self.has_output.notify_one();
        }
        self.release_held_inputs(&state);
        let warnings = state.muxer.take_warnings();
        drop(state);
        for warning in warnings {
            gst::element_imp_warning!(self, gst::StreamError::Mux, ("{warning}"));
        }
    }

    fn sink_can_seek(&self) -> bool {
        let mut query = gst::query::Seeking::new(gst::Format::Bytes);
        self.srcpad.peer_query(&mut query) && query.result().0
    }

    fn configure(&self, state: &mut State, can_seek: bool) {
        state.is_configured = true;
        match self.settings.lock().validated(can_seek) {
            Ok((layout, rights)) => {
                gst::debug!(CAT, imp = self, "Starting a file with {layout:?} and {rights:?}");
                state.muxer.configure(layout);
                state.muxer.set_rights(rights);
            }
            Err(error) => state.fail(error),
        }
        self.apply_tags(state);
    }

    fn request_key_frames(&self, state: &mut MutexGuard<'_, State>) {
        while let Some(time) = state.muxer.next_key_frame_request()
            && let Some(pad) = state.input(TrackKind::Video).map(|input| input.pad.clone())
        {
            let request =
                gst_video::UpstreamForceKeyUnitEvent::builder().running_time(clock_time(time));
            let request = request.all_headers(false).build();
            MutexGuard::unlocked(state, || pad.push_event(request));
        }
    }

    /// Tags that the application set win as its merge mode says; then global ones, then a stream's.
    fn apply_tags(&self, state: &mut State) {
        let own = self.obj().tag_list().unwrap_or_default();
        let mode = self.obj().tag_merge_mode();
        let mut upstream = state.global_tags.clone();
        for input in &state.inputs {
            upstream = upstream.merge(&input.tags, gst::TagMergeMode::Keep);
            let language = [&input.tags, &own, &state.global_tags]
                .into_iter()
                .find_map(|list| tags::language(list));
            state.muxer.set_language(input.kind, language.unwrap_or_default());
        }
        let merged = own.merge(&upstream, mode);
        state.muxer.set_metadata(tags::metadata(&merged));
        state.muxer.set_orientation(tags::orientation(&merged).unwrap_or_default());
    }

    pub(super) fn sink_event(&self, kind: TrackKind, event: gst::Event) -> bool {
        match event.view() {
            gst::EventView::FlushStart(_) => return self.flush_start(kind, event),
            gst::EventView::FlushStop(_) => return self.flush_stop(kind, event),
            gst::EventView::CustomDownstreamOob(_) => return self.srcpad.push_event(event),
            _ => {}
        }
        let mut guard = self.state.lock();
        let state = &mut *guard;
        let Some(input) = state.input(kind) else {
            return false;
        };
        input.waited = Nanos::ZERO;
        let mut outcome = Ok(());
        match event.view() {
            gst::EventView::Caps(caps) => outcome = set_caps(state, kind, caps.caps()),
            gst::EventView::Segment(segment) => {
                outcome = set_segment(state, kind, segment.segment())
            }
            gst::EventView::Tag(tag) => {
                let is_global = tag.tag().scope() == gst::TagScope::Global;
                if let Some(input) = state.input(kind).filter(|_| !is_global) {
                    input.tags = input.tags.merge(tag.tag(), gst::TagMergeMode::Replace);
                } else {
                    state.global_tags =
                        state.global_tags.merge(tag.tag(), gst::TagMergeMode::Replace);
                }
                self.apply_tags(state);
            }
            gst::EventView::Gap(gap) => {
                let (start, duration) = gap.get();
                let end = state.input(kind).and_then(|input| {
                    running_time(&input.segment, start.checked_add(duration.unwrap_or_default()))
                });
                if let Some(end) = end {
                    state.muxer.skip_to(kind, end);
                }
            }
            gst::EventView::Eos(_) => {
                self.apply_tags(state);
                state.inputs.iter_mut().for_each(|input| input.is_eos |= input.kind == kind);
                state.muxer.end(kind);
            }
            _ => {}
        }
        if let Err(problem) = &outcome {
            fail_on(&mut guard, kind, problem);
        }
        self.hand_over(guard);
        outcome.is_ok() || self.wait_for_room(kind).is_ok()
    }

    fn flush_start(&self, kind: TrackKind, event: gst::Event) -> bool {
        let mut state = self.state.lock();
        state.inputs.iter_mut().for_each(|input| input.is_flushing |= input.kind == kind);
        self.has_room.notify_all();
        if state.can_restart() && !std::mem::replace(&mut state.is_restarting, true) {
            drop(state);
            self.set_flow(gst::FlowError::Flushing);
            self.srcpad.push_event(event);
        }
        true
    }

    /// A restart takes effect when the last flushing pad is done.
    fn flush_stop(&self, kind: TrackKind, event: gst::Event) -> bool {
        let mut state = self.state.lock();
        state.inputs.iter_mut().for_each(|input| input.is_flushing &= input.kind != kind);
        if !state.is_restarting || state.inputs.iter().any(|input| input.is_flushing) {
            return true;
        }
        drop(state);
        if self.srcpad.stop_task().is_err() {
            return false;
        }
        self.srcpad.push_event(event);

        let is_playing = self.obj().current_state() == gst::State::Playing;
        let mut state = self.state.lock();
        state.reset();
        (state.flow, state.has_played) = (Ok(gst::FlowSuccess::Ok), is_playing);
        let pads: Vec<_> =
            state.inputs.iter().map(|input| (input.kind, input.pad.clone())).collect();
        self.has_room.notify_all();
        drop(state);
        // Upstream does not repeat what a flush leaves on the pads.
        for (kind, pad) in pads {
            let mut events = Vec::new();
            pad.sticky_events_foreach(|event| {
                events.push(event.clone());
                std::ops::ControlFlow::Continue(gst::EventForeachAction::Keep)
            });
            for event in events.into_iter().filter(|event| event.type_() != gst::EventType::Eos) {
                self.sink_event(kind, event);
            }
        }
        self.start_output().is_ok()
    }
}

fn fail_on(state: &mut State, kind: TrackKind, problem: &str) {
    let name = state.input(kind).map(|input| input.pad.name()).unwrap_or_default();
    state.fail(gst::error_msg!(gst::StreamError::Format, ("{name}: {problem}")));
}

fn set_caps(state: &mut State, kind: TrackKind, caps: &gst::CapsRef) -> Result<(), String> {
    let format = caps::to_format(kind, caps);
    if let Ok(format) = &format {
        state.muxer.set_format(format.clone()).map_err(|error| error.to_string())?;
    }
    if let Some(input) = state.input(kind) {
        input.format = format;
    }
    Ok(())
}

fn set_segment(state: &mut State, kind: TrackKind, segment: &gst::Segment) -> Result<(), String> {
    let Some(segment) = segment.downcast_ref::<gst::ClockTime>() else {
        return Err("the stream is not in time format; put a parser before the muxer".to_owned());
    };
    if segment.rate() < 0.0 {
        return Err("a stream that plays backwards cannot be stored".to_owned());
    }
    let start = running_time(segment, segment.start()).unwrap_or_default().max(Nanos::ZERO);
    state.muxer.set_visible(kind, start, running_time(segment, segment.stop()));
    if let Some(input) = state.input(kind) {
        input.segment = segment.clone();
    }
    Ok(())
}

fn push(state: &mut State, kind: TrackKind, buffer: gst::Buffer) -> Result<(), String> {
    let Some(input) = state.inputs.iter_mut().find(|input| input.kind == kind) else {
        return Ok(());
    };
    let format = input.format.as_mut().map_err(|problem| problem.clone())?;
    let Some(frame) = media::to_frame(buffer, format, &input.segment) else {
        return Ok(());
    };
    if !input.has_started && (frame.is_sync || kind != TrackKind::Video) {
        input.has_started = true;
        format.complete_from(
            &frame.payload.buffer.map_readable().map_err(|error| error.to_string())?,
        );
        state.muxer.set_format(format.clone()).map_err(|error| error.to_string())?;
    }
    state.muxer.push(kind, frame).map_err(|error| error.to_string())
}
