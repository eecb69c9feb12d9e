//! The muxer's input of video and audio, and the gaps and ends of any track.

use super::cut::ROUNDING;
use super::progress::InputState;
use super::queue::Queue;
use super::{Frame, Muxer, TrackId};
use crate::codec::Format;
use crate::write::{self, Action, Structure};
use crate::{Error, FileType, Nanos, Payload, TrackKind, Warning};

impl<P: Payload> Muxer<P> {
    /// Says what the next frames of a track are. After the first frame, refuses any change that
    /// would need a second sample entry.
    pub fn set_track_format(&mut self, track: TrackId, format: Format) -> Result<(), Error> {
        if format.kind() != track.kind {
            let problem = format!("the {} track cannot carry {}", track.kind, format.kind());
            return Err(Error::Invalid(problem));
        }
        let state = self.require_track(track)?;
        let is_reshaped = state.is_reshaped_by(&format);
        state.set_format(format)?;
        if is_reshaped {
            self.warn_once(Warning::NotKept(
                "in the header, which most players follow, a change of the pixels' aspect".into(),
            ));
        }
        Ok(())
    }

    /// Whether the next frames of a track may have this format, without a second sample entry.
    pub fn accepts_format(&self, track: TrackId, format: &Format) -> bool {
        self.track(track).is_some_and(|track| track.conflict_with(format).is_none())
    }

    /// Says which part of a track is to be shown. Frames outside it are kept for the decoder and
    /// hidden by an edit. The default is from zero on.
    ///
    /// Between one part and a later, frames are dropped. Video that the decoder needs lasts one tick.
    pub fn set_visible(&mut self, track: impl Into<TrackId>, start: Nanos, end: Option<Nanos>) {
        let id = track.into();
        let Some(track) = self.tracks.iter_mut().find(|track| track.id == id) else { return };
        if track.visible_end.is_some_and(|earlier| earlier <= start + ROUNDING)
            && track.later_start != Some(start)
        {
            track.close_segment(&mut self.warnings);
        }
        track.visible_end = end;
        match track.has_frames() {
            true => {
                track.later_start = Some(start).filter(|&start| start != track.continuity.start)
            }
            false => track.continuity.start = start,
        }
    }

    /// Takes the next frame of a track, in decoding order.
    pub fn push(&mut self, track: impl Into<TrackId>, frame: Frame<P>) -> Result<(), Error> {
        let id = track.into();
        write::check_sample_size(id.kind, frame.payload.size())?;
        if self.started.as_ref().is_some_and(|started| started.ids.binary_search(&id).is_err()) {
            self.warn_once(Warning::TrackTooLate(id.kind));
            return Ok(());
        }
        let mut others = self.tracks.iter().filter(|track| track.id != id);
        let other = others.find_map(|track| track.continuity.clock());
        let Some(track) = self.position_of(id).map(|it| &mut self.tracks[it]).filter(|track| {
            let is_open = track.progress.state != InputState::Ended && !self.is_cut_whole;
            track.format.is_some() && is_open
        }) else {
            let problem = format!("a frame of {} came before its format or after its end", id.kind);
            return Err(Error::Invalid(problem));
        };
        let was_empty = track.queue.as_ref().is_none_or(|queue| queue.samples().is_empty());
        track.push(frame, other, &mut self.warnings);
        self.warnings.extend(track.take_repair());
        // Each of these may bring the next cut forward.
        let is_overfull = track.queue.as_ref().is_some_and(Queue::is_overfull);
        if was_empty || is_overfull || id.kind == TrackKind::Video {
            self.awaited = None;
        }
        self.send_ftyp();
        Ok(())
    }

    /// This box leaves with the first frame, for sinks that want something before they start.
    pub(super) fn send_ftyp(&mut self) {
        if !std::mem::replace(&mut self.has_sent_ftyp, true) {
            let ftyp = write::ftyp_box(&FileType::of(self.settings.profile));
            self.actions.push_back(Action::boxes(ftyp));
        }
    }

    /// Says that a track has no frame before `time`, so that the others need not wait.
    pub fn skip_to(&mut self, track: impl Into<TrackId>, time: Nanos) {
        let id = track.into();
        match self.open_track(id) {
            Some(track) => track.skip_to(time),
            None => self.skip_text_to(id, time),
        }
    }

    /// Goes on without a track until it delivers again. If the header is written in the meantime
    /// and the track has no format yet, the file will not have it.
    pub fn stop_waiting_for(&mut self, track: impl Into<TrackId>) {
        let id = track.into();
        if let Some(track) = self.open_track(id) {
            track.drain(InputState::Stalled);
        } else if let Ok(text) = self.open_text(id) {
            text.progress.state = InputState::Stalled;
        }
    }

    /// Ends a track. When all have ended, the file is finished.
    pub fn end(&mut self, track: impl Into<TrackId>) {
        let id = track.into();
        let is_flat = self.settings.structure == Structure::Flat;
        if let Some(track) = self.open_track(id) {
            track.end(is_flat);
            if !is_flat && track.is_copy && track.hides_frames_at_end() {
                self.warn_once(Warning::HiddenByEdit);
            }
        } else if let Ok(text) = self.open_text(id) {
            text.progress.state = InputState::Ended;
        }
    }

    /// When the latest frame or cue of a track starts to show, on the clock of the
    /// [origin](Self::origin).
    pub fn latest_time(&self, track: TrackId) -> Option<Nanos> {
        match track.kind {
            TrackKind::Text => self.text(track)?.latest_start,
            _ => self.track(track)?.continuity.latest_pts,
        }
    }
}
