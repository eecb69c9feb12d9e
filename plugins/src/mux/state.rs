//! What the threads of `j124mux` share.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

use j124::mux::{Muxer, Settings as Layout, TrackId};
use j124::write::Action;
use j124::{CopyGuard, Nanos, OutputProfile, TrackKind};

use super::media::SizedBuffer;
use super::pad::Input;

/// Fragments that may wait for the sink before the inputs are held back.
const MAX_WAITING_OUTPUTS: usize = 2;

/// Events that may wait for their place. Beyond this the oldest goes ahead of its media.
const MAX_HELD_EVENTS: usize = 1024;

/// What the output thread has to do next.
pub enum Work {
    Write(Action<SizedBuffer>),
    Pass(gst::Event),
    Finish(Option<gst::ErrorMessage>),
}

/// The state of one file.
pub struct State {
    pub muxer: Muxer<SizedBuffer>,
    /// In the order of their tracks.
    pub inputs: Vec<Input>,
    /// The inputs whose threads are waiting for room.
    pub held: Vec<TrackId>,
    pub global_tags: gst::TagList,
    /// From upstream, and what takes its times to running time.
    pub toc: Option<gst::Toc>,
    pub toc_offset: Nanos,
    /// From the properties. They replace those that the inputs carry.
    pub own_rights: Option<CopyGuard>,
    carried_rights: CopyGuard,
    /// What the output thread has yet to do.
    pub outputs: VecDeque<Work>,
    /// The application's events, each with the time of the latest buffer before it.
    held_events: Vec<(Nanos, gst::Event)>,
    /// The time of the first frame, once the file has begun.
    pub start_time: Option<Nanos>,
    /// The end of the latest fragment among the outputs.
    written_until: Nanos,
    /// What has yet to be posted.
    pub warnings: Vec<String>,
    /// Whether a loss is a failure.
    pub is_strict: bool,
    pub sends_force_key_unit: bool,
    pub key_frame_requests: u32,
    /// What the sink pads return. An error also stops the output thread.
    pub flow: Result<gst::FlowSuccess, gst::FlowError>,
    /// Posted once the file has been finished.
    pub failure: Option<gst::ErrorMessage>,
    /// When the first buffer came and fixed the layout.
    pub configured_at: Option<Instant>,
    /// Whether the sink may have written some of the file.
    pub has_played: bool,
    /// Whether an input may not be copied.
    pub is_refused: bool,
    /// Whether the element is on its way to READY, which no end of a flush may undo.
    pub is_stopping: bool,
    /// Whether a flush is going downstream, after which a new file starts.
    pub is_restarting: bool,
}

impl Default for State {
    fn default() -> Self {
        Self {
            // Until the profile is known, the element itself limits the tracks.
            muxer: Muxer::new(Layout::default().with_profile(OutputProfile::Mp4)),
            inputs: Vec::new(),
            held: Vec::new(),
            global_tags: gst::TagList::new(),
            toc: None,
            toc_offset: Nanos::ZERO,
            own_rights: None,
            carried_rights: CopyGuard::default(),
            outputs: VecDeque::new(),
            held_events: Vec::new(),
            start_time: None,
            written_until: Nanos::MIN,
            warnings: Vec::new(),
            is_strict: false,
            sends_force_key_unit: false,
            key_frame_requests: 0,
            flow: Err(gst::FlowError::Flushing),
            failure: None,
            configured_at: None,
            has_played: false,
            is_refused: false,
            is_stopping: false,
            is_restarting: false,
        }
    }
}

impl State {
    /// Starts a new file with the same pads.
    pub fn reset(&mut self) {
        let old = std::mem::take(self);
        (self.held, self.is_strict) = (old.held, old.is_strict);
        for input in old.inputs {
            if self.muxer.insert_track(input.track).is_ok() {
                self.inputs.push(Input::new(input.pad, input.track));
            }
        }
    }

    /// The `number` that a pad's name asks for gives the track its place in the file.
    pub fn add_track(
        &mut self,
        kind: TrackKind,
        number: Option<usize>,
        profile: OutputProfile,
    ) -> Result<TrackId, j124::Error> {
        profile.admit(kind, self.inputs.iter().filter(|it| it.track.kind() == kind).count())?;
        match number.map(|number| TrackId::new(kind, number)) {
            Some(track) => self.muxer.insert_track(track).map(|()| track),
            None => self.muxer.new_track(kind),
        }
    }

    pub fn input(&mut self, track: TrackId) -> Option<&mut Input> {
        self.position_of(track).map(|position| &mut self.inputs[position])
    }

    pub fn position_of(&self, track: TrackId) -> Option<usize> {
        self.inputs.binary_search_by_key(&track, |input| input.track).ok()
    }

    pub fn has_video_or_audio(&self) -> bool {
        self.inputs.iter().any(|input| input.track.kind() != TrackKind::Text)
    }

    pub fn end_finished_inputs(&mut self) {
        for input in self.inputs.iter().filter(|input| input.is_eos) {
            self.muxer.end(input.track);
        }
    }

    pub fn has_room_for(&self, track: TrackId) -> bool {
        self.outputs.len() < MAX_WAITING_OUTPUTS && !self.muxer.is_ahead(track)
    }

    /// Whether the first bytes are held back for a video or audio pad that has yet to deliver. They
    /// complete the preroll, and a seek right after that would miss a source that is still opening.
    pub fn is_gathering(&self) -> bool {
        const PATIENCE: Duration = Duration::from_secs(1);
        let is_absent = |input: &Input| {
            input.track.kind() != TrackKind::Text && !input.has_started && !input.is_eos
        };
        !self.has_played
            && self.failure.is_none()
            && self.configured_at.is_some_and(|time| time.elapsed() < PATIENCE)
            && self.inputs.iter().any(is_absent)
    }

    /// Whether a flush may start a new file. Otherwise it would make the sink drop a recording.
    pub fn can_restart(&self) -> bool {
        self.configured_at.is_none() || !self.has_played || self.flow.is_err()
    }

    /// Whether a flush that has just begun starts a new file. With several sources a seek
    /// flushes the pads one after another, and only the last does.
    pub fn restarts_now(&self) -> bool {
        let is_under_way = self.configured_at.is_some() && self.flow.is_ok();
        self.can_restart() && (!is_under_way || self.inputs.iter().all(|input| input.was_flushed))
    }

    /// Whether what this input sends belongs to a file that has yet to start.
    pub fn is_early(&self, track: TrackId) -> bool {
        let was_flushed = |position: usize| self.inputs[position].was_flushed;
        self.is_restarting || (!self.has_played && self.position_of(track).is_some_and(was_flushed))
    }

    /// Takes on the rights of an input, if any.
    pub fn carry(&mut self, rights: CopyGuard) {
        self.carried_rights = self.carried_rights.strictest(rights);
        self.muxer.set_rights(self.own_rights.unwrap_or(self.carried_rights));
    }

    /// Finishes the file with what it has; the output thread then posts the error.
    pub fn fail(&mut self, failure: gst::ErrorMessage) {
        self.failure.get_or_insert(failure);
        for input in &self.inputs {
            self.muxer.end(input.track);
        }
    }

    /// Warns of something that the file will lack, or in strict mode fails.
    pub fn report_loss(&mut self, loss: String) {
        match self.is_strict {
            true => self.fail(gst::error_msg!(
                gst::StreamError::Mux,
                ("strict mode does not allow this: {loss}")
            )),
            false => self.warnings.push(loss),
        }
    }

    /// Passes an event on after the fragment that has the buffers before it.
    pub fn pass_on(&mut self, track: TrackId, event: gst::Event) {
        match self.muxer.latest_time(track).filter(|&time| time >= self.written_until) {
            Some(time) => self.held_events.push((time, event)),
            None => self.outputs.push_back(Work::Pass(event)),
        }
        if self.held_events.len() > MAX_HELD_EVENTS {
            self.outputs.push_back(Work::Pass(self.held_events.remove(0).1));
        }
    }

    fn release_events(&mut self, until: Nanos) {
        self.written_until = until;
        let due = self.held_events.extract_if(.., |(time, _)| *time < until);
        self.outputs.extend(due.map(|(_, event)| Work::Pass(event)));
    }

    /// Takes what the muxer has ready. Returns whether the output thread has work.
    pub fn collect_outputs(&mut self) -> bool {
        loop {
            match self.muxer.next_action() {
                Ok(Some(action)) => self.add_output(action),
                Ok(None) if self.collect_warnings() => {}
                Ok(None) => break,
                Err(error) => self.fail(gst::error_msg!(gst::StreamError::Mux, ("{error}"))),
            }
        }
        if self.muxer.is_finished() {
            self.release_events(Nanos::MAX);
        }
        !self.outputs.is_empty() || self.muxer.is_finished()
    }

    fn add_output(&mut self, action: Action<SizedBuffer>) {
        if self.start_time.is_none() {
            let film = self.inputs.iter().filter(|input| input.track.kind() != TrackKind::Text);
            let times = film.filter_map(|input| self.muxer.latest_time(input.track));
            self.start_time = Some(times.min().unwrap_or_default());
        }
        let end = match &action {
            Action::Append { fragment: Some(fragment), .. } => {
                self.muxer.origin().map(|origin| origin + fragment.times().end)
            }
            _ => None,
        };
        self.outputs.push_back(Work::Write(action));
        end.into_iter().for_each(|end| self.release_events(end));
    }

    /// Returns whether there were any. In strict mode they may have ended the file.
    fn collect_warnings(&mut self) -> bool {
        let mut warnings = self.muxer.take_warnings();
        let texts = self.inputs.partition_point(|input| input.track.kind() != TrackKind::Text);
        for input in &mut self.inputs[texts..] {
            warnings.extend(input.text.take_warnings());
        }
        let has_any = !warnings.is_empty();
        for warning in warnings {
            match warning.is_loss() {
                true => self.report_loss(warning.to_string()),
                false => self.warnings.push(warning.to_string()),
            }
        }
        has_any
    }
}
