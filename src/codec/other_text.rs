//! The sample entries of subtitles and captions that are not timed text.

use crate::boxes::Fields;

/// A kind of text track that the reader turns into timed text.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum OtherText {
    /// `wvtt`, with what a file has before its first cue.
    WebVtt(String),
    /// `stpp`, or Smooth Streaming's `dfxp`.
    Ttml,
    /// QuickTime's `text`.
    QuickTime,
    /// `c608`.
    Cea608,
    /// `c708`.
    Cea708,
}

impl OtherText {
    pub(super) fn parse(mut entry: Fields<'_>) -> Option<Self> {
        Some(match &entry.kind.0 {
            b"wvtt" => {
                let header = entry.skip(8).ok().and_then(|()| entry.optional(b"vttC"));
                Self::WebVtt(String::from_utf8_lossy(header.map_or(&[], |it| it.rest())).into())
            }
            b"stpp" | b"dfxp" => Self::Ttml,
            b"text" => Self::QuickTime,
            b"c608" => Self::Cea608,
            b"c708" => Self::Cea708,
            _ => return None,
        })
    }

    /// Whether its samples are closed captions.
    pub fn is_closed_captions(&self) -> bool {
        matches!(self, Self::Cea608 | Self::Cea708)
    }
}
