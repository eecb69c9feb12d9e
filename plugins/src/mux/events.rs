//! The events that reach the sink pads of `j124mux`.

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::codec::{AacStream, InBand};
use j124::mux::TrackId;
use j124::{Nanos, TrackKind, Warning};

use super::imp::J124Mux;
use super::input::fail_on;
use super::split::{self, needs_new_file};
use super::state::State;
use crate::text::relay::Relay;
use crate::time::{gap_end, running_time};
use crate::{caps, pads, rights};

impl J124Mux {
    pub(super) fn sink_event(&self, track: TrackId, event: gst::Event) -> bool {
        match event.view() {
            gst::EventView::FlushStart(_) => return self.flush_start(track, event),
            gst::EventView::FlushStop(_) => return self.flush_stop(track, event),
            gst::EventView::CustomDownstreamOob(_) => return self.srcpad.push_event(event),
            _ if !event.is_serialized() => return true,
            _ => {}
        }
        let mut state = self.state.lock();
        while state.is_early(track) && state.input(track).is_some_and(|input| !input.is_flushing) {
            self.has_room.wait(&mut state);
        }
        if let gst::EventView::Caps(caps) = event.view()
            && needs_new_file(&state, track, caps.caps())
            && let Some(splitter) = self.splitter()
        {
            return self.ask_for_new_file(state, track, &splitter);
        }
        if pads::is_passed_on(&event) && Relay::parse(&event).is_none() {
            state.pass_on(track, event);
            self.hand_over(state);
            return self.wait_for_room(track).is_ok();
        }
        let carried = match event.type_() {
            gst::EventType::Eos => split::end_track(&mut state, track),
            _ => Ok(()),
        };
        let outcome = carried.and(self.apply_event(&mut state, track, &event));
        if let Err(problem) = &outcome {
            fail_on(&mut state, track, problem);
        }
        self.hand_over(state);
        outcome.is_ok() || self.wait_for_room(track).is_ok()
    }

    fn apply_event(
        &self,
        state: &mut State,
        track: TrackId,
        event: &gst::Event,
    ) -> Result<(), String> {
        let has_film = state.has_video_or_audio();
        let Some(input) = state.inputs.iter_mut().find(|input| input.track == track) else {
            return Ok(());
        };
        let muxer = &mut state.muxer;
        input.waited = Nanos::ZERO;
        let outcome = match event.view() {
            gst::EventView::Caps(caps) if track.kind() == TrackKind::Text => {
                input.text.set_caps(caps.caps())?;
                input.is_continuous =
                    caps.caps().iter().any(|it| it.get(caps::text::CONTINUOUS) == Ok(true));
                muxer.set_text_continuous(track, input.is_continuous);
                muxer.set_track_text_format(track, input.text.format().clone())
            }
            gst::EventView::Caps(caps)
                if let Some(transport) = caps::audio::aac_transport(caps.caps()) =>
            {
                let same = input.aac.take().filter(|stream| stream.transport() == transport);
                input.aac = same.or_else(|| Some(AacStream::new(transport)));
                Ok(())
            }
            gst::EventView::Caps(caps) => {
                input.has_fields =
                    caps.caps().iter().any(|it| it.get("coded-picture-structure") == Ok("field"));
                let old = std::mem::replace(
                    &mut input.format,
                    caps::to_format(track.kind(), caps.caps()),
                );
                (input.aac, input.awaits_next_file) = (None, false);
                let Ok(format) = &input.format else { return Ok(()) };
                let is_needed = input.has_started
                    && (input.in_band.is_some() || !muxer.accepts_format(track, format));
                let in_band = old
                    .ok()
                    .filter(|_| is_needed)
                    .and_then(|old| InBand::at_same_size(&old, format));
                if in_band.is_some() && input.in_band.is_none() {
                    state.warnings.push(Warning::ParameterSetsInBand.to_string());
                }
                input.in_band = in_band;
                match input.in_band {
                    Some(_) => Ok(()),
                    None => muxer.set_track_format(track, format.clone()),
                }
            }
            gst::EventView::Segment(segment) => {
                input.segment = time_segment(segment.segment())?;
                let edge = |time: Option<gst::ClockTime>| running_time(&input.segment, time);
                let start = edge(input.segment.start()).unwrap_or_default().max(Nanos::ZERO);
                muxer.set_visible(track, start, edge(input.segment.stop()));
                Ok(())
            }
            gst::EventView::Tag(tag) => {
                let is_global = tag.tag().scope() == gst::TagScope::Global;
                let tags = if is_global { &mut state.global_tags } else { &mut input.tags };
                *tags = tags.merge(tag.tag(), gst::TagMergeMode::Replace);
                self.apply_tags(state);
                match rights::of_input(tag.tag()) {
                    Some(Ok(rights)) => state.carry(rights),
                    Some(Err(refusal)) => {
                        state.is_refused = true;
                        state.fail(refusal);
                    }
                    None => {}
                }
                Ok(())
            }
            gst::EventView::StreamStart(start) => {
                let flags = start.stream_flags();
                if flags.intersects(gst::StreamFlags::SELECT | gst::StreamFlags::UNSELECT) {
                    muxer.set_track_default(track, flags.contains(gst::StreamFlags::SELECT));
                }
                Ok(())
            }
            gst::EventView::Toc(toc) => {
                if toc.toc().0.scope() == gst::TocScope::Global {
                    state.toc = Some(toc.toc_owned().0);
                    self.apply_tags(state);
                }
                Ok(())
            }
            gst::EventView::Gap(gap) => {
                let start =
                    running_time(&input.segment, Some(gap.get().0)).filter(|_| input.is_continuous);
                start
                    .into_iter()
                    .chain(gap_end(&input.segment, gap))
                    .for_each(|time| muxer.skip_to(track, time));
                Ok(())
            }
            gst::EventView::Eos(_) => {
                input.is_eos = true;
                let name = input.pad.name();
                self.apply_tags(state);
                // A subtitle file may be over before a demuxer has asked for its pads.
                if has_film {
                    state.end_finished_inputs();
                }
                let is_empty =
                    track.kind() != TrackKind::Text && state.muxer.latest_time(track).is_none();
                if is_empty && state.failure.is_none() {
                    state.report_loss(format!(
                        "{name} ended without a frame, so the file has no {}",
                        track.kind()
                    ));
                }
                Ok(())
            }
            _ => match Relay::parse(event).filter(|_| track.kind() == TrackKind::Text) {
                Some(relay) => {
                    let announced = match input.text.set_relayed_format(&relay)? {
                        true => muxer.set_track_text_format(track, input.text.format().clone()),
                        false => Ok(()),
                    };
                    let cue = input.text.relayed_cue(relay, &input.segment);
                    announced
                        .and_then(|()| cue.map_or(Ok(()), |cue| muxer.push_track_cue(track, cue)))
                }
                None => Ok(()),
            },
        };
        // Once the file is finished, nothing that still comes can harm it.
        outcome.or_else(
            |error| if state.muxer.is_finished() { Ok(()) } else { Err(error.to_string()) },
        )
    }

    fn flush_start(&self, track: TrackId, event: gst::Event) -> bool {
        let mut state = self.state.lock();
        if let Some(input) = state.input(track) {
            (input.is_flushing, input.was_flushed) = (true, true);
        }
        self.has_room.notify_all();
        if state.restarts_now() && !std::mem::replace(&mut state.is_restarting, true) {
            drop(state);
            self.set_flow(gst::FlowError::Flushing);
            self.srcpad.push_event(event);
        }
        true
    }

    /// A restart takes effect when the last flushing pad is done.
    fn flush_stop(&self, track: TrackId, event: gst::Event) -> bool {
        let mut state = self.state.lock();
        if state.is_stopping {
            return false;
        }
        state.inputs.iter_mut().for_each(|input| input.is_flushing &= input.track != track);
        if !state.is_restarting || state.inputs.iter().any(|input| input.is_flushing) {
            return true;
        }
        let pads: Vec<_> =
            state.inputs.iter().map(|input| (input.track, input.pad.clone())).collect();
        drop(state);
        if self.srcpad.stop_task().is_err() {
            return false;
        }
        self.srcpad.push_event(event);

        // Upstream does not repeat what a flush leaves on the pads.
        let mut kept = Vec::new();
        for (track, pad) in pads {
            pad.sticky_events_foreach(|event| {
                kept.extend((event.type_() != gst::EventType::Eos).then(|| (track, event.clone())));
                std::ops::ControlFlow::Continue(gst::EventForeachAction::Keep)
            });
        }
        let is_playing = self.obj().current_state() == gst::State::Playing;
        let mut state = self.state.lock();
        if state.is_stopping {
            return false;
        }
        state.reset();
        (state.flow, state.has_played) = (Ok(gst::FlowSuccess::Ok), is_playing);
        for (track, event) in kept {
            if let Err(problem) = self.apply_event(&mut state, track, &event) {
                fail_on(&mut state, track, &problem);
            }
        }
        self.has_room.notify_all();
        drop(state);
        self.start_output().is_ok()
    }
}

fn time_segment(segment: &gst::Segment) -> Result<gst::FormattedSegment<gst::ClockTime>, String> {
    match segment.downcast_ref::<gst::ClockTime>() {
        None => Err("the stream is not in time format; put a parser before the muxer".to_owned()),
        Some(segment) if segment.rate() < 0.0 => {
            Err("a stream that plays backwards cannot be stored".to_owned())
        }
        Some(segment) => Ok(segment.clone()),
    }
}
