//! From timestamped frames to a J.124 file or a master.
//!
//! The [`Muxer`] mends timestamps, cuts fragments at key frames and interleaves them. It has no
//! clock: when a live input falls silent, its caller decides when to
//! [stop waiting](Muxer::stop_waiting_for). The [crate] page has an example.

mod continuity;
mod copy;
mod cut;
mod describe;
mod flows;
mod formatted;
mod frame;
mod header;
mod hidden;
mod id;
mod input;
mod interleave;
mod label;
mod output;
mod pacing;
mod priming;
mod progress;
mod queue;
mod reorder;
mod schedule;
mod settings;
mod text_input;
mod text_track;
mod timecode;
mod track;
mod track_header;

use std::collections::VecDeque;

use formatted::FormattedText;
pub use frame::Frame;
pub use id::TrackId;
use output::Started;
use progress::{InputState, Progress};
use schedule::Interleaved;
pub use settings::Settings;
pub use text_input::TextHandler;
use text_track::TextTrack;
use timecode::TimecodeTrack;
use track::TrackState;

use crate::write::Action;
use crate::{CopyGuard, Error, Movie, Nanos, Payload, TrackKind, Warning};

/// Makes one file from the frames of its tracks.
pub struct Muxer<P> {
    settings: Settings,
    rights: CopyGuard,
    /// The tags, cover art and chapters, in a movie without tracks.
    tags: Movie,
    /// When the input will end, if that is known.
    pub(crate) expected_end: Option<Nanos>,
    /// Video and audio, in the order of their IDs. The first leads.
    tracks: Vec<TrackState<P>>,
    texts: Vec<TextTrack>,
    /// Made once the header is fixed.
    timecodes: Vec<TimecodeTrack>,
    text_handler: TextHandler,
    /// Where the text goes in J.123.
    formatted_text: FormattedText,
    started: Option<Started>,
    /// The track that the next cut waits for, and the time that it must reach. Until then a frame
    /// of another track need not look at all of them.
    awaited: Option<(TrackId, Nanos)>,
    has_sent_ftyp: bool,
    /// Whether the last fragment has been cut.
    is_cut_whole: bool,
    is_finished: bool,
    /// Fragments that have been cut, and are not yet written.
    cut: VecDeque<Interleaved<P>>,
    actions: VecDeque<Action<P>>,
    warnings: Vec<Warning>,
    reported_once: Vec<Warning>,
}

impl<P: Payload> Muxer<P> {
    /// A muxer with no tracks yet.
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            rights: CopyGuard::default(),
            tags: Movie::new(Vec::new()),
            expected_end: None,
            timecodes: Vec::new(),
            tracks: Vec::new(),
            texts: Vec::new(),
            text_handler: TextHandler::default(),
            formatted_text: FormattedText::default(),
            started: None,
            awaited: None,
            has_sent_ftyp: false,
            is_cut_whole: false,
            is_finished: false,
            cut: VecDeque::new(),
            actions: VecDeque::new(),
            warnings: Vec::new(),
            reported_once: Vec::new(),
        }
    }

    /// Changes the shape of the file. It has no effect once a frame has been pushed.
    pub fn configure(&mut self, settings: Settings) {
        if !self.has_sent_ftyp {
            self.settings = settings;
        }
    }

    /// Adds a track. Refuses one that the profile does not allow, and any once the header is fixed.
    pub fn new_track(&mut self, kind: TrackKind) -> Result<TrackId, Error> {
        let mut id = TrackId::from(kind);
        while self.progress_of(id).is_some() {
            id.number += 1;
        }
        self.insert_track(id).map(|()| id)
    }

    /// The same for a track whose number, and so its place in the file, is the caller's choice.
    pub fn insert_track(&mut self, id: TrackId) -> Result<(), Error> {
        let ids = self.tracks.iter().map(|track| track.id).chain(self.texts.iter().map(|it| it.id));
        self.settings.profile.admit(id.kind, ids.filter(|other| other.kind == id.kind).count())?;
        if self.started.is_some() || self.is_cut_whole {
            return Err(Error::TrackTooLate(id.kind));
        }
        if self.progress_of(id).is_some() {
            return Err(Error::Invalid(format!(
                "{} track {} is there already",
                id.kind, id.number
            )));
        }
        if id.kind == TrackKind::Text {
            self.texts.insert(self.texts.partition_point(|text| text.id < id), TextTrack::new(id));
        } else {
            self.tracks.insert(self.tracks.partition_point(|it| it.id < id), TrackState::new(id));
        }
        Ok(())
    }

    /// Ends a track, and forgets it if nothing of it has been kept.
    pub fn remove_track(&mut self, track: impl Into<TrackId>) {
        let id = track.into();
        self.end(id);
        if self.started.is_none() {
            self.tracks.retain(|track| track.id != id || track.has_frames());
            self.texts.retain(|text| text.id != id || text.held_cues() > 0);
        }
    }

    /// What has been worked around since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    pub(crate) fn warn(&mut self, warning: Warning) {
        self.warnings.push(warning);
    }

    pub(crate) fn warn_once(&mut self, warning: Warning) {
        if !self.reported_once.contains(&warning) {
            self.reported_once.push(warning.clone());
            self.warnings.push(warning);
        }
    }

    fn progress_of(&self, id: TrackId) -> Option<Progress> {
        match id.kind {
            TrackKind::Text => self.text(id).map(|text| text.progress),
            _ => self.track(id).map(TrackState::input_progress),
        }
    }

    fn track(&self, id: TrackId) -> Option<&TrackState<P>> {
        self.position_of(id).map(|position| &self.tracks[position])
    }

    fn position_of(&self, id: TrackId) -> Option<usize> {
        self.tracks.binary_search_by_key(&id, |track| track.id).ok()
    }

    fn track_mut(&mut self, id: TrackId) -> Option<&mut TrackState<P>> {
        self.position_of(id).map(|position| &mut self.tracks[position])
    }

    /// The video whose key frames start the fragments.
    fn leading_video(&self) -> Option<&TrackState<P>> {
        self.tracks.first().filter(|track| track.id.kind == TrackKind::Video)
    }

    fn open_track(&mut self, id: TrackId) -> Option<&mut TrackState<P>> {
        self.track_mut(id).filter(|track| track.progress.state != InputState::Ended)
    }

    fn require_track(&mut self, id: TrackId) -> Result<&mut TrackState<P>, Error> {
        let missing = || Error::Invalid(format!("no {} track has been added", id.kind));
        self.track_mut(id).ok_or_else(missing)
    }

    fn text(&self, id: TrackId) -> Option<&TextTrack> {
        self.texts.iter().find(|text| text.id == id)
    }

    fn text_mut(&mut self, id: TrackId) -> Option<&mut TextTrack> {
        self.texts.iter_mut().find(|text| text.id == id)
    }
}
