//! The muxer's input of timed text.

use super::continuity::{BACKWARD_JUMP, FORWARD_JUMP};
use super::progress::InputState;
use super::text_track::TextTrack;
use super::{Muxer, TrackId};
use crate::text::{Cue, TextFormat};
use crate::{Error, FourCC, Nanos, Payload, TrackKind};

/// The handler type of the text track.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum TextHandler {
    /// `text`, as clause 9.13 requires.
    #[default]
    Text,
    /// `sbtl`, without which Apple players show no subtitles.
    Subtitle,
}

impl TextHandler {
    pub(super) fn fourcc(self) -> FourCC {
        FourCC(if self == Self::Text { *b"text" } else { *b"sbtl" })
    }
}

impl<P: Payload> Muxer<P> {
    /// Sets the text track's handler, for a header that is still to be written.
    pub fn set_text_handler(&mut self, handler: TextHandler) {
        self.text_handler = handler;
    }

    /// Says what the next cues refer to. Without it they are in the default [`TextFormat`].
    ///
    /// The header of a fragmented file cannot take new descriptions once it is written. Their
    /// styles and boxes are then written into each sample.
    pub fn set_track_text_format(
        &mut self,
        track: TrackId,
        format: TextFormat,
    ) -> Result<(), Error> {
        if format.entries.is_empty() {
            return Err(Error::Invalid("the text format has no sample description".into()));
        }
        self.open_text(track)?.set_format(format);
        Ok(())
    }

    /// Takes the next cue. Cues may overlap or leave gaps, and should come in order of their start.
    pub fn push_track_cue(&mut self, track: TrackId, cue: Cue) -> Result<(), Error> {
        let (size, limit) = (cue.sample.len(), cue.syntax.max_sample_size());
        if size > limit {
            return Err(Error::SampleTooLarge { kind: TrackKind::Text, size, limit });
        }
        self.follow_jump(track, cue.start);
        self.open_text(track)?.push(cue);
        Ok(())
    }

    /// Says that the input [skips](Self::skip_to) to the start and the end of every frame, as that of
    /// closed captions does. A jump of its clock is then taken out whenever the video's comes.
    pub fn set_text_continuous(&mut self, track: TrackId, is_continuous: bool) {
        self.text_mut(track).into_iter().for_each(|text| text.is_continuous = is_continuous);
    }

    pub(super) fn skip_text_to(&mut self, id: TrackId, time: Nanos) {
        self.follow_jump(id, time);
        if let Ok(text) = self.open_text(id) {
            let time = time + text.correction;
            text.advance(time, time);
        }
    }

    /// Text may be silent for hours, so it cannot notice a jump by itself. It takes the
    /// correction of video or audio if that brings it nearer to them.
    fn follow_jump(&mut self, id: TrackId, time: Nanos) {
        let clock = self.tracks.iter().find_map(|track| track.continuity.clock());
        let Some(text) = self.text_mut(id) else { return };
        let (reached, own) = (text.progress.reached, text.correction);
        if text.is_continuous && reached > Nanos::MIN {
            let step = time + own - reached;
            let is_jump = step < Nanos::ZERO - BACKWARD_JUMP || step > FORWARD_JUMP;
            text.correction = if is_jump { reached - time } else { own };
        } else if let Some(clock) = clock {
            let distance = |correction: &Nanos| (time + *correction).distance(clock.position);
            text.correction = std::cmp::min_by_key(own, clock.correction, distance);
        }
    }

    pub(super) fn open_text(&mut self, id: TrackId) -> Result<&mut TextTrack, Error> {
        let text = self.text_mut(id).filter(|text| text.progress.state != InputState::Ended);
        text.ok_or_else(|| {
            Error::Invalid("text came for a track that was not added or has ended".into())
        })
    }
}
