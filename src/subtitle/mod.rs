//! Subtitle files as timed text, as people really save them: SRT, WebVTT, GPAC's TTXT, J.123's TSML,
//! TTML, ASS, SSA, EBU-STL, SCC and MCC.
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

mod ass;
pub(crate) mod block;
pub(crate) mod collector;
pub(crate) mod compose;
pub(crate) mod cue_settings;
pub(crate) mod encoding;
mod export;
mod file_export;
pub(crate) mod in_mp4;
mod markup;
mod mcc;
pub(crate) mod programme;
mod scc;
mod srt;
mod srt_export;
mod stl;
mod teletext;
mod timecode;
mod timeline;
pub(crate) mod timestamp;
pub(crate) mod tsml;
mod ttml;
mod ttxt;
mod ttxt_export;
mod webvtt;
mod webvtt_export;
mod webvtt_place;
mod xml;

pub use export::{Dialect, to_markup};
pub use file_export::FileFormat;
pub use markup::from_markup;
use programme::Clock;
pub use teletext::from_teletext_markup;
pub use timecode::TimecodeLabel;
pub use webvtt_export::WebVttCue;

use crate::caption::Channel;
use crate::limits::MAX_SUBTITLE_FILE_SIZE;
use crate::text::{Cue, TextFormat};
use crate::{Error, Language, Nanos, Warning};

/// What a subtitle file holds.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Subtitles {
    /// The descriptions and the region.
    pub format: TextFormat,
    /// In order, with any overlaps merged.
    pub cues: Vec<Cue>,
    /// The language that the file states, if any.
    pub language: Language,
    /// What was guessed or skipped.
    pub warnings: Vec<Warning>,
}

impl Subtitles {
    pub(crate) fn new(format: TextFormat, cues: Vec<Cue>, warnings: Vec<Warning>) -> Self {
        Self { format, cues, language: Language::UNDETERMINED, warnings }
    }
}

/// How to read a subtitle file.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// A name such as `windows-1251`. A byte-order mark overrides it, and without either the
    /// encoding is detected.
    pub encoding: Option<String>,
    /// The timecode that is time zero. Without it, a broadcast format takes the first of these that
    /// its cues fit: `film_start`, the start that the file states, and 10:00:00:00.
    pub programme_start: Option<TimecodeLabel>,
    /// The timecode at which the film starts, if it has one.
    pub film_start: Option<TimecodeLabel>,
    /// What is then added to all times. It may be negative.
    pub offset: Nanos,
    /// Which closed captions are read.
    pub channel: Channel,
}

/// Reads a subtitle file of any supported kind, which is known by its content.
///
/// `encoding` is as in [`Options`]. A cue that cannot be read is skipped with a warning.
pub fn parse(bytes: &[u8], encoding: Option<&str>) -> Result<Subtitles, Error> {
    parse_with(bytes, &Options { encoding: encoding.map(str::to_owned), ..Options::default() })
}

/// The same with more options.
pub fn parse_with(bytes: &[u8], options: &Options) -> Result<Subtitles, Error> {
    if bytes.len() > MAX_SUBTITLE_FILE_SIZE {
        return Err(Error::Invalid(format!(
            "the subtitle file is over the limit of {MAX_SUBTITLE_FILE_SIZE} bytes"
        )));
    }
    let encoding = options.encoding.as_deref();
    let (mut subtitles, clock) = if stl::is_stl(bytes) {
        with_clock(stl::parse(bytes, encoding)?)
    } else if tsml::is_tsml(bytes) {
        let read = tsml::read(bytes, encoding)?;
        (collector::finish(read.format, read.cues, read.warnings)?, None)
    } else {
        let (text, warning) = encoding::decode(bytes, encoding)?;
        let (mut subtitles, clock) = parse_text(&text, options.channel)?;
        subtitles.warnings.splice(..0, warning);
        (subtitles, clock)
    };
    programme::line_up(&mut subtitles, clock, options);
    subtitles.warnings.extend(subtitles.cues.is_empty().then_some(Warning::NoCues));
    Ok(subtitles)
}

fn with_clock((subtitles, clock): (Subtitles, Clock)) -> (Subtitles, Option<Clock>) {
    (subtitles, Some(clock))
}

fn parse_text(text: &str, channel: Channel) -> Result<(Subtitles, Option<Clock>), Error> {
    let start = text.trim_start();
    // A signature may follow a title or comments, but in a cue it is just text.
    let head = start.lines().take(32).take_while(|line| timestamp::parse_timing(line).is_none());
    Ok(if start.starts_with('<') && ttml::is_ttml(text) {
        with_clock(ttml::parse(text)?)
    } else if ["<?xml", "<!", "<TextStream"].iter().any(|opening| start.starts_with(opening)) {
        (ttxt::parse(&xml::parse(text)?)?, None)
    } else if text.lines().take(8).any(webvtt::is_signature) {
        (webvtt::parse(text)?, None)
    } else if head.clone().any(scc::is_signature) {
        with_clock(scc::parse(text, channel)?)
    } else if head.clone().any(mcc::is_signature) {
        with_clock(mcc::parse(text, channel)?)
    } else if head.clone().any(ass::is_section) {
        (ass::parse(text)?, Some(Clock::without_frames()))
    } else {
        (srt::parse(text)?, None)
    })
}
