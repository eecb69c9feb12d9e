//! What the fragmenter is asked for.

use super::{Choice, Selection};
use crate::mux::Settings;
use crate::{CopyGuard, Nanos};

/// What to make of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The profile, the structure, and the lengths of fragments and chunks.
    pub layout: Settings,
    /// The output starts at the last key frame at or before this time.
    pub begin: Nanos,
    /// The output ends at the first key frame at or after this time.
    pub end: Option<Nanos>,
    /// In place of the input's own.
    pub rights: Option<CopyGuard>,
    /// Which tracks stay.
    pub tracks: Selection,
    /// A short form of a choice of audio: a number, or `None` for no track. `Some(0)` asks nothing.
    pub audio_track: Option<usize>,
    /// The same for text.
    pub text_track: Option<usize>,
    /// Whether each [`Step`](super::Step) that writes a fragment also describes it.
    pub describes_fragments: bool,
    /// For live input: also end a fragment wherever one of the input ends, as long as those start
    /// on key frames. Otherwise each waits for the next key frame, a whole fragment later.
    pub keeps_cuts: bool,
    /// With `keeps_cuts`, also where the input's fragments are parts of a group of pictures.
    pub keeps_chunks: bool,
    /// Whether a [loss](crate::Warning::is_loss) is an [`Error::Strict`](crate::Error::Strict), and not a warning.
    pub is_strict: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            layout: Settings::default(),
            begin: Nanos::ZERO,
            end: None,
            rights: None,
            tracks: Selection::default(),
            audio_track: Some(0),
            text_track: Some(0),
            describes_fragments: false,
            keeps_cuts: false,
            keeps_chunks: false,
            is_strict: false,
        }
    }
}

impl Options {
    pub(super) fn selection(&self) -> Selection {
        let either = |choice: Choice, short: Option<usize>| match (choice, short) {
            (Choice::Unasked, None) => Choice::None,
            (Choice::Unasked, Some(number @ 1..)) => Choice::Number(number),
            _ => choice,
        };
        let Selection { video, audio, text } = self.tracks;
        Selection {
            video,
            audio: either(audio, self.audio_track),
            text: either(text, self.text_track),
        }
    }
}
