//! The muxer's input of timed text.

use super::Muxer;
use super::progress::Flow;
use super::text_lane::TextLane;
use crate::text::{Cue, TextFormat};
use crate::{Error, FourCC, Nanos, Payload};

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
    pub fn set_text_format(&mut self, format: TextFormat) -> Result<(), Error> {
        if format.entries.is_empty() {
            return Err(Error::Invalid("the text format has no sample description".into()));
        }
        self.open_text()?.set_format(format);
        Ok(())
    }

    /// Takes the next cue. Cues may overlap or leave gaps, and should come in order of their start.
    pub fn push_cue(&mut self, cue: Cue) -> Result<(), Error> {
        let (size, limit) = (cue.sample.len(), cue.syntax.max_sample_size());
        if size > limit {
            return Err(Error::Invalid(format!("a cue has {size} bytes; the limit is {limit}")));
        }
        self.follow_jump(cue.start);
        self.open_text()?.push(cue);
        Ok(())
    }

    pub(super) fn skip_text_to(&mut self, time: Nanos) {
        self.follow_jump(time);
        if let Ok(text) = self.open_text() {
            let time = time + text.correction;
            text.advance(time, time);
        }
    }

    /// Text may be silent for hours, so it cannot notice a jump by itself. It takes the
    /// correction of video or audio if that brings it nearer to them.
    fn follow_jump(&mut self, time: Nanos) {
        let standing = self.lanes.iter().find_map(|lane| lane.continuity.standing());
        if let (Some(text), Some(standing)) = (&mut self.text, standing) {
            let distance = |correction: &Nanos| (time + *correction).distance(standing.position);
            text.correction = std::cmp::min_by_key(text.correction, standing.correction, distance);
        }
    }

    pub(super) fn open_text(&mut self) -> Result<&mut TextLane, Error> {
        let text = self.text.as_mut().filter(|text| text.progress.flow != Flow::Ended);
        text.ok_or_else(|| {
            Error::Invalid("text came for a track that was not added or has ended".into())
        })
    }
}
