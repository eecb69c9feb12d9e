//! From timestamped frames to a J.124 file.
//!
//! The [`Muxer`] mends timestamps, cuts fragments at key frames and interleaves them. It has no
//! clock: when a live input falls silent, its caller decides when to
//! [stop waiting](Muxer::stop_waiting_for). The [crate] page has an example.
//!
//! A file has at most one track of each kind (clause 6.4), so a [`TrackKind`] names a track.

mod continuity;
mod copy;
mod cut;
mod flows;
mod formatted;
mod frame;
mod interleave;
mod lane;
mod pacing;
mod priming;
mod progress;
mod queue;
mod reorder;
mod schedule;
mod settings;
mod text_input;
mod text_lane;

use std::collections::VecDeque;

use cut::Grid;
use formatted::FormattedText;
pub use frame::Frame;
use lane::Lane;
use progress::Flow;
pub use schedule::FragmentInfo;
pub use settings::Settings;
pub use text_input::TextHandler;
use text_lane::TextLane;

use crate::codec::Format;
use crate::write::{self, Output, Writer};
use crate::{
    CopyGuard, Error, FileType, Language, Metadata, Nanos, Orientation, Payload, TrackKind, Warning,
};

/// The file once its first fragment is cut.
struct Started {
    writer: Writer,
    /// The tracks that the header has, in order.
    kinds: Vec<TrackKind>,
    /// The output time that is movie time zero.
    origin: Nanos,
    written_until: Nanos,
}

/// Makes one file from the frames of its tracks.
pub struct Muxer<P> {
    settings: Settings,
    rights: CopyGuard,
    metadata: Metadata,
    /// Video and audio, in that order.
    lanes: Vec<Lane<P>>,
    text: Option<TextLane>,
    text_handler: TextHandler,
    /// Where the text goes in J.123.
    formatted_text: FormattedText,
    started: Option<Started>,
    has_sent_signature: bool,
    is_finished: bool,
    /// The grid on which key frames have been asked for, and how far.
    requested: Option<(Grid, Nanos)>,
    outputs: VecDeque<(Output<P>, Option<FragmentInfo>)>,
    fragment_info: Option<FragmentInfo>,
    /// Those among the outputs, if the caller wants them described.
    fragments: Option<VecDeque<crate::fragment::Fragment>>,
    warnings: Vec<Warning>,
    reported_once: Vec<Warning>,
}

impl<P: Payload> Muxer<P> {
    /// A muxer with no tracks yet.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            rights: CopyGuard::default(),
            metadata: Metadata::new(),
            lanes: Vec::new(),
            text: None,
            text_handler: TextHandler::default(),
            formatted_text: FormattedText::default(),
            started: None,
            has_sent_signature: false,
            is_finished: false,
            requested: None,
            outputs: VecDeque::new(),
            fragment_info: None,
            fragments: None,
            warnings: Vec::new(),
            reported_once: Vec::new(),
        }
    }

    /// Changes the shape of the file. It has no effect once a frame has been pushed.
    pub fn configure(&mut self, settings: Settings) {
        if !self.has_sent_signature {
            self.settings = settings;
        }
    }

    /// Adds a track. Refuses a second one of a kind, and any once the header is fixed.
    pub fn add_track(&mut self, kind: TrackKind) -> Result<(), Error> {
        if self.progresses().any(|(other, _)| other == kind) {
            return Err(Error::TrackStructure(format!("a file holds at most one {kind} track")));
        }
        if self.started.is_some() || self.is_finished {
            return Err(Error::Invalid(format!(
                "no {kind} track can be added: the header is written"
            )));
        }
        if kind == TrackKind::Text {
            self.text = Some(TextLane::new());
            return Ok(());
        }
        let position = self.lanes.partition_point(|lane| lane.kind < kind);
        self.lanes.insert(position, Lane::new(kind));
        Ok(())
    }

    /// Ends a track, and forgets it if nothing of it has been kept.
    pub fn remove_track(&mut self, kind: TrackKind) {
        self.end(kind);
        if self.started.is_none() {
            self.lanes.retain(|lane| lane.kind != kind || lane.has_frames());
            self.text.take_if(|text| kind == TrackKind::Text && text.held_cues() == 0);
        }
    }

    /// Says what the next video or audio frames are. After the first frame, refuses any change that
    /// would need a second sample entry.
    pub fn set_format(&mut self, format: Format) -> Result<(), Error> {
        self.require_lane(format.kind())?.set_format(format)
    }

    /// Sets the language of a track, for a header that is still to be written.
    pub fn set_language(&mut self, kind: TrackKind, language: Language) {
        let own = match kind {
            TrackKind::Text => self.text.as_mut().map(|text| &mut text.language),
            _ => self.lane_mut(kind).map(|lane| &mut lane.language),
        };
        let has_changed = own.is_some_and(|own| std::mem::replace(own, language) != language);
        self.note_tags(has_changed);
    }

    /// Sets how video is to be turned, for a header that is still to be written.
    pub fn set_orientation(&mut self, orientation: Orientation) {
        let own = self.lane_mut(TrackKind::Video).map(|lane| &mut lane.orientation);
        let has_changed = own.is_some_and(|own| std::mem::replace(own, orientation) != orientation);
        self.note_tags(has_changed);
    }

    /// Sets the rights, for a header that is still to be written.
    pub fn set_rights(&mut self, rights: CopyGuard) {
        match self.is_header_written() {
            true if rights != self.rights => self.warn_once(Warning::RightsTooLate),
            _ => self.rights = rights,
        }
    }

    /// Sets the metadata, for a header that is still to be written.
    pub fn set_metadata(&mut self, metadata: Metadata) {
        self.note_tags(metadata != self.metadata);
        self.metadata = metadata;
    }

    fn note_tags(&mut self, have_changed: bool) {
        if have_changed && self.is_header_written() {
            self.warn_once(Warning::TagsTooLate);
        }
    }

    fn is_header_written(&self) -> bool {
        self.started.is_some() && self.settings.structure != write::Structure::Flat
    }

    /// Says which part of a track is to be shown. Frames outside it are kept for the decoder and
    /// hidden by an edit. The default is from zero on.
    ///
    /// Before a later start, audio is dropped and each video frame lasts one tick.
    pub fn set_visible(&mut self, kind: TrackKind, start: Nanos, end: Option<Nanos>) {
        if let Some(lane) = self.lane_mut(kind) {
            lane.visible_end = end;
            match lane.has_frames() {
                true => {
                    lane.later_start = Some(start).filter(|&start| start != lane.continuity.start)
                }
                false => lane.continuity.start = start,
            }
        }
    }

    /// Takes the next frame of a track, in decoding order.
    pub fn push(&mut self, kind: TrackKind, frame: Frame<P>) -> Result<(), Error> {
        write::check_sample_size(kind, frame.payload.size())?;
        if self.is_left_out(kind) {
            self.warn_once(Warning::TrackTooLate(kind));
            return Ok(());
        }
        let other = self.lanes.iter().find(|lane| lane.kind != kind);
        let other = other.and_then(|lane| lane.continuity.standing());
        let lane = self
            .lanes
            .iter_mut()
            .find(|lane| lane.kind == kind && lane.progress.flow != Flow::Ended);
        let Some(lane) = lane.filter(|lane| lane.format.is_some() && !self.is_finished) else {
            return Err(Error::Invalid(format!(
                "a {kind} frame came before its format or after its end"
            )));
        };
        lane.push(frame, other, &mut self.warnings);
        // The signature leaves at once, for sinks that want something before they start.
        if !std::mem::replace(&mut self.has_sent_signature, true) {
            let signature = P::from_bytes(write::signature(&FileType::of(self.settings.profile)));
            self.outputs.push_back((Output::Append(vec![signature]), None));
        }
        Ok(())
    }

    /// Says that a track has no frame before `time`, so that the others need not wait.
    pub fn skip_to(&mut self, kind: TrackKind, time: Nanos) {
        if let Some(lane) = self.open_lane(kind) {
            lane.skip_to(time);
        } else if kind == TrackKind::Text {
            self.skip_text_to(time);
        }
    }

    /// Goes on without a track until it delivers again. If the header is written in the meantime
    /// and the track has no format yet, the file will not have it.
    pub fn stop_waiting_for(&mut self, kind: TrackKind) {
        if let Some(lane) = self.open_lane(kind) {
            lane.drain(Flow::Stalled);
        } else if let (TrackKind::Text, Ok(text)) = (kind, self.open_text()) {
            text.progress.flow = Flow::Stalled;
        }
    }

    /// Ends a track. When all have ended, [`poll`](Self::poll) finishes the file.
    pub fn end(&mut self, kind: TrackKind) {
        if let Some(lane) = self.open_lane(kind) {
            lane.end();
        } else if let (TrackKind::Text, Ok(text)) = (kind, self.open_text()) {
            text.progress.flow = Flow::Ended;
        }
    }

    /// The next step for the file, or `None` if more input is needed or the file is finished.
    pub fn poll(&mut self) -> Result<Option<Output<P>>, Error> {
        while self.outputs.is_empty() && !self.is_finished {
            if let Some((start, cut)) = self.next_cut() {
                self.write_fragment(start, cut)?;
            } else if self.is_input_over() {
                self.finish()?;
            } else {
                break;
            }
        }
        let (output, info) = self.outputs.pop_front().unzip();
        self.fragment_info = info.flatten();
        Ok(output)
    }

    /// If the latest step from [`poll`](Self::poll) appends a fragment, what that covers.
    /// Its times are on the clock of the input, less any jumps.
    pub fn fragment_info(&self) -> Option<FragmentInfo> {
        self.fragment_info.clone()
    }

    /// On the same clock, when the latest frame or cue of a track so far starts to show.
    pub fn latest_time(&self, kind: TrackKind) -> Option<Nanos> {
        match kind {
            TrackKind::Text => self.text.as_ref()?.latest_start,
            _ => self.lane(kind)?.continuity.latest_pts,
        }
    }

    /// Whether the next frames of a track may have this format, without a second sample entry.
    pub fn accepts_format(&self, format: &Format) -> bool {
        self.lane(format.kind()).is_some_and(|lane| lane.conflict_with(format).is_none())
    }

    /// Whether the last step has been handed out.
    pub fn is_finished(&self) -> bool {
        self.is_finished && self.outputs.is_empty()
    }

    /// What has been worked around since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        for lane in &mut self.lanes {
            self.warnings.extend(lane.take_repair());
        }
        std::mem::take(&mut self.warnings)
    }

    fn warn_once(&mut self, warning: Warning) {
        if !self.reported_once.contains(&warning) {
            self.reported_once.push(warning.clone());
            self.warnings.push(warning);
        }
    }

    fn is_left_out(&self, kind: TrackKind) -> bool {
        self.started.as_ref().is_some_and(|started| !started.kinds.contains(&kind))
    }

    fn lane(&self, kind: TrackKind) -> Option<&Lane<P>> {
        self.lanes.iter().find(|lane| lane.kind == kind)
    }

    fn lane_mut(&mut self, kind: TrackKind) -> Option<&mut Lane<P>> {
        self.lanes.iter_mut().find(|lane| lane.kind == kind)
    }

    fn open_lane(&mut self, kind: TrackKind) -> Option<&mut Lane<P>> {
        self.lane_mut(kind).filter(|lane| lane.progress.flow != Flow::Ended)
    }

    fn require_lane(&mut self, kind: TrackKind) -> Result<&mut Lane<P>, Error> {
        self.lane_mut(kind).ok_or_else(|| Error::Invalid(format!("no {kind} track has been added")))
    }
}
