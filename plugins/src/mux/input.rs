//! The buffers that reach the sink pads of `j124mux`.

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::mux::TrackId;
use j124::{CopyGuard, Nanos, Payload, TrackKind};
use parking_lot::MutexGuard;

use super::imp::J124Mux;
use super::media::SizedBuffer;
use super::split::{self, Segment};
use super::state::State;
use super::{CAT, aac, captions, media};
use crate::neighbours;
use crate::report::Logged;
use crate::time::{clock_time, stream_time_offset};

type FlowResult = Result<gst::FlowSuccess, gst::FlowError>;

impl J124Mux {
    pub(super) fn sink_chain(&self, track: TrackId, buffer: gst::Buffer) -> FlowResult {
        let mut state =
            self.wait_for_room(track).inspect_err(|&flow| self.report_straggler(track, flow))?;
        self.configure(&mut state, track);
        captions::advance_teletext(&mut state, track, &buffer);
        if state.failure.is_none()
            && let Err(problem) = push(&mut state, track, buffer)
        {
            fail_on(&mut state, track, &problem);
        }
        let has_failed = state.failure.is_some();
        if track.kind() == TrackKind::Video && state.sends_force_key_unit {
            self.request_key_frames(&mut state, track);
        }
        self.hand_over(state);
        if has_failed {
            self.wait_for_room(track).map(|_| gst::FlowSuccess::Ok)
        } else {
            Ok(gst::FlowSuccess::Ok)
        }
    }

    /// A pad that was given up on may deliver once the others have finished the file.
    fn report_straggler(&self, track: TrackId, flow: gst::FlowError) {
        let mut state = self.state.lock();
        let is_finished = flow == gst::FlowError::Eos && state.muxer.is_finished();
        if let Some(input) = state.input(track).filter(|input| is_finished && !input.is_eos) {
            input.is_eos = true;
            let name = input.pad.name();
            drop(state);
            self.warn(
                gst::StreamError::Mux,
                format!("{name} has data after the file was finished without it"),
            );
        }
    }

    /// After a failure this waits until the file is finished: an error upstream would make the
    /// application stop the pipeline before then.
    pub(super) fn wait_for_room(
        &self,
        track: TrackId,
    ) -> Result<MutexGuard<'_, State>, gst::FlowError> {
        let mut state = self.state.lock();
        loop {
            let input = state
                .input(track)
                .filter(|input| !input.is_flushing)
                .ok_or(gst::FlowError::Flushing)?;
            input.waited = Nanos::ZERO;
            let is_eos = input.is_eos;
            let is_early = state.is_early(track);
            if !is_early {
                state.flow?;
            }
            if state.failure.is_none() && !is_early {
                if is_eos || state.muxer.is_finished() {
                    return Err(gst::FlowError::Eos);
                }
                if state.has_room_for(track) {
                    return Ok(state);
                }
            }
            gst::log!(CAT, imp = self, "Holding {track:?}, for the sink or another input");
            state.held.push(track);
            self.has_room.wait(&mut state);
            state.held.retain(|&held| held != track);
        }
    }

    /// Waking a held input only when it can go on spares a thread switch for each buffer.
    pub(super) fn release_held_inputs(&self, state: &State) {
        if state.held.iter().any(|&track| state.has_room_for(track)) {
            self.has_room.notify_all();
        }
    }

    /// Passes on what the muxer has made of its latest input.
    pub(super) fn hand_over(&self, mut state: MutexGuard<'_, State>) {
        if state.collect_outputs() {
            self.has_output.notify_one();
        }
        self.release_held_inputs(&state);
        // The last warnings are left to the output thread, or its EOS would overtake them.
        if !state.muxer.is_finished() {
            self.post_warnings(state);
        }
    }

    pub(super) fn post_warnings(&self, mut state: MutexGuard<'_, State>) {
        let warnings = std::mem::take(&mut state.warnings);
        drop(state);
        warnings.iter().for_each(|warning| self.warn(gst::StreamError::Mux, warning));
    }

    /// The first data fixes the layout.
    fn configure(&self, state: &mut MutexGuard<'_, State>, track: TrackId) {
        if state.configured_at.is_some() {
            return;
        }
        let can_seek = MutexGuard::unlocked(state, || neighbours::peer_can_seek(&self.srcpad));
        captions::look_upstream(state);
        state.muxer.set_text_handler(self.settings.lock().text_handler());
        state.sends_force_key_unit = self.settings.lock().sends_force_key_unit;
        state.configured_at = Some(std::time::Instant::now());
        match self.settings.lock().validated(can_seek) {
            Ok((layout, rights)) => {
                gst::debug!(CAT, imp = self, "Starting a file with {layout:?} and {rights:?}");
                state.muxer.configure(layout);
                state.own_rights = rights;
                state.carry(CopyGuard::default());
            }
            Err(error) => state.fail(error),
        }
        let film = state.inputs.iter().filter(|input| input.track.kind() != TrackKind::Text);
        let segment = film.min_by_key(|input| input.track != track).map(|input| &input.segment);
        state.toc_offset = segment.and_then(stream_time_offset).unwrap_or_default();
        self.apply_tags(state);
    }

    fn request_key_frames(&self, state: &mut MutexGuard<'_, State>, track: TrackId) {
        while let Some(time) = state.muxer.next_track_key_frame_request(track)
            && let Some(pad) = state.input(track).map(|input| input.pad.clone())
        {
            gst::debug!(CAT, obj = pad, "Asking for a key frame at {time}");
            let request =
                gst_video::UpstreamForceKeyUnitEvent::builder().running_time(clock_time(time));
            // multifilesink takes an answer with the number of the one before for a repeat.
            state.key_frame_requests = state.key_frame_requests.wrapping_add(1);
            let request = request.all_headers(false).count(state.key_frame_requests).build();
            MutexGuard::unlocked(state, || pad.push_event(request));
        }
    }
}

pub(super) fn fail_on(state: &mut State, track: TrackId, problem: &str) {
    let name = state.input(track).map(|input| input.pad.name()).unwrap_or_default();
    state.fail(gst::error_msg!(gst::StreamError::Format, ("{name}: {problem}")));
}

fn push(state: &mut State, track: TrackId, buffer: gst::Buffer) -> Result<(), String> {
    let Some(input) = state.position_of(track).map(|position| &mut state.inputs[position]) else {
        return Ok(());
    };
    input.follow_origin(&mut state.muxer, &buffer);
    if track.kind() == TrackKind::Text {
        let cue = input.text.cue(&buffer, &input.segment);
        return cue
            .map_or(Ok(()), |cue| state.muxer.push_track_cue(track, cue))
            .map_err(|error| error.to_string());
    }
    if input.aac.is_some() {
        return aac::push(state, track, &buffer);
    }
    if input.awaits_next_file {
        return split::carry(&input.pad, buffer, &input.segment);
    }
    let segment = input.segment.clone();
    if !input.has_started {
        push_carried(state, track)?;
    }
    push_frame(state, track, buffer, &segment)
}

/// Starts a track with what the file before this one could not take.
pub(super) fn push_carried(state: &mut State, track: TrackId) -> Result<(), String> {
    let carried =
        state.input(track).map(|input| split::take_carried(&input.pad)).unwrap_or_default();
    carried.into_iter().try_for_each(|(buffer, segment)| push_frame(state, track, buffer, &segment))
}

pub(super) fn push_frame(
    state: &mut State,
    track: TrackId,
    buffer: gst::Buffer,
    segment: &Segment,
) -> Result<(), String> {
    let Some(input) = state.position_of(track).map(|position| &mut state.inputs[position]) else {
        return Ok(());
    };
    let format = input.format.as_mut().map_err(|problem| problem.clone())?;
    let Some(mut frame) = media::to_frame(buffer, format, segment) else {
        return Ok(());
    };
    frame.marks = input.marks;
    // `h264parse` marks any intra field, but a decoder cannot start at the second of a pair.
    frame.is_sync &= !input.follows_key_field;
    input.follows_key_field = input.has_fields && frame.is_sync;
    if let Some(in_band) = input.in_band.as_mut().filter(|it| it.is_due(frame.is_sync)) {
        let bytes = frame.payload.buffer.map_readable().map_err(|error| error.to_string())?;
        let whole = SizedBuffer::from_bytes(in_band.insert(&bytes));
        drop(bytes);
        frame.payload = whole;
    }
    if !input.has_started && (frame.is_sync || track.kind() != TrackKind::Video) {
        input.has_started = true;
        format.complete_from(
            &frame.payload.buffer.map_readable().map_err(|error| error.to_string())?,
        );
        state.muxer.set_track_format(track, format.clone()).map_err(|error| error.to_string())?;
        input.note_timecode(
            &mut state.muxer,
            &frame.payload.buffer,
            frame.pts.or(frame.dts).unwrap_or_default(),
        );
    }
    state.muxer.push(track, frame).map_err(|error| error.to_string())
}
