//! The values and lines that all playlists have.

use std::fmt::{self, Write};

use super::Address;
use crate::Nanos;
use crate::subtitle::WebVttCue;

/// The most characters of a track's name that a playlist has.
const MAX_NAME_LENGTH: usize = 128;

/// A playlist that is being written.
pub struct Lines(pub String);

impl Lines {
    /// Version 6 is the first with `EXT-X-MAP` in any playlist.
    pub fn new() -> Self {
        Self("#EXTM3U\n#EXT-X-VERSION:6\n".into())
    }

    /// A media playlist. `target` is in whole seconds.
    pub fn with_target(target: Nanos) -> Self {
        let mut lines = Self::new();
        lines.add(format_args!("#EXT-X-TARGETDURATION:{}", target.0 / Nanos::from_seconds(1).0));
        lines
    }

    pub fn add(&mut self, line: impl fmt::Display) {
        // Writing to a string cannot fail.
        _ = writeln!(self.0, "{line}");
    }

    pub fn add_map(&mut self, init: Address) {
        self.add(format_args!("#EXT-X-MAP:URI=\"{init}\""));
    }

    pub fn add_segment(&mut self, address: Address, duration: Nanos, is_gap: bool) {
        let gap = if is_gap { "#EXT-X-GAP\n" } else { "" };
        self.add(format_args!("{gap}#EXTINF:{},\n{address}", Seconds(duration)));
    }
}

/// To the microsecond, so that the sum of a day's segments is right to a frame.
pub struct Seconds(pub Nanos);

impl fmt::Display for Seconds {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let micros = (self.0.unsigned() + 500) / 1000;
        match (micros / 1_000_000, micros % 1_000_000) {
            (seconds, rest) if rest % 1000 == 0 => {
                write!(formatter, "{seconds}.{:03}", rest / 1000)
            }
            (seconds, rest) => write!(formatter, "{seconds}.{rest:06}"),
        }
    }
}

/// The nearest whole number of seconds, and at least one.
pub fn whole_seconds(duration: Nanos) -> Nanos {
    Nanos::from_seconds(((duration + Nanos::from_millis(500)).0 / Nanos::from_seconds(1).0).max(1))
}

/// A user's text for a quoted string, which has no escapes. `{$` would name a variable (4.3).
pub fn quotable(text: &str) -> String {
    let replace = |character: char| match character {
        '"' => '\'',
        _ if character.is_control() || character.is_whitespace() => ' ',
        _ => character,
    };
    let text = String::from_iter(text.chars().take(MAX_NAME_LENGTH).map(replace));
    text.trim().replace("{$", "{ $")
}

/// A segment of subtitles, whose times are those of the video and audio (3.1.4).
pub fn webvtt<'a>(cues: impl IntoIterator<Item = &'a WebVttCue> + Clone) -> Vec<u8> {
    WebVttCue::file_with_header("X-TIMESTAMP-MAP=MPEGTS:0,LOCAL:00:00:00.000\n", cues).into()
}
