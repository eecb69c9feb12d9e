//! Subtitle files as timed text: SRT, WebVTT, GPAC's TTXT and J.123's TSML, as people really
//! save them.
//!
//! ```
//! use j124::text::TextSample;
//!
//! let subtitles = j124::subtitle::parse(b"00:01.5 --> 00:03\r\n<i>a < b</i>", None)?;
//! let sample = TextSample::parse(&subtitles.cues[0].sample);
//! assert_eq!(sample.text, "a < b");
//! assert!(sample.styles[0].style.is_italic);
//! # Ok::<(), j124::Error>(())
//! ```

mod collector;
mod cue_settings;
pub(crate) mod encoding;
mod export;
mod markup;
mod srt;
pub(crate) mod timestamp;
pub(crate) mod tsml;
mod ttxt;
mod webvtt;
mod webvtt_export;
mod xml;

pub use export::{Dialect, to_markup};
pub use markup::from_markup;
pub use webvtt_export::WebVttCue;

use crate::limits::MAX_SUBTITLE_FILE_SIZE;
use crate::text::{Cue, TextFormat};
use crate::{Error, Warning};

/// What a subtitle file holds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Subtitles {
    /// The descriptions and the region.
    pub format: TextFormat,
    /// In order, with any overlaps merged.
    pub cues: Vec<Cue>,
    /// What was guessed or skipped.
    pub warnings: Vec<Warning>,
}

/// Reads a subtitle file of any supported kind.
///
/// `encoding` is a name such as `windows-1251`. A byte-order mark overrides it, and without either
/// the encoding is detected. A cue that cannot be read is skipped with a warning.
pub fn parse(bytes: &[u8], encoding: Option<&str>) -> Result<Subtitles, Error> {
    if bytes.len() > MAX_SUBTITLE_FILE_SIZE {
        return Err(Error::Invalid(format!(
            "the subtitle file is over the limit of {MAX_SUBTITLE_FILE_SIZE} bytes"
        )));
    }
    let mut subtitles = match tsml::is_tsml(bytes) {
        true => tsml::read(bytes, encoding)
            .and_then(|read| collector::finish(read.format, read.cues, read.warnings))?,
        false => parse_other(bytes, encoding)?,
    };
    subtitles.warnings.extend(subtitles.cues.is_empty().then_some(Warning::NoCues));
    Ok(subtitles)
}

fn parse_other(bytes: &[u8], encoding: Option<&str>) -> Result<Subtitles, Error> {
    let (text, warning) = encoding::decode(bytes, encoding)?;
    let start = text.trim_start();
    let mut subtitles = if start.starts_with("<?xml")
        || start.starts_with("<!")
        || start.starts_with("<TextStream")
    {
        ttxt::parse(&xml::parse(&text)?)?
    } else if text.lines().take(8).any(webvtt::is_signature) {
        webvtt::parse(&text)?
    } else {
        srt::parse(&text)?
    };
    subtitles.warnings.splice(..0, warning);
    Ok(subtitles)
}
