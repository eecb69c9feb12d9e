//! Subtitles as a file.

use std::ops::Range;
use std::str::FromStr;

use super::block::Losses;
use super::{Subtitles, WebVttCue, collector, srt_export, ttxt_export};
use crate::text::{Cue, Description, DisplayFlags, TextSample};
use crate::{Error, Nanos, Warning};

/// For how long a last cue without an end shows, in a file that must give one.
const OPEN_END: Nanos = Nanos::from_seconds(10);

/// A kind of subtitle file that can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum FileFormat {
    /// SubRip: faces, colours, and the top or middle of the picture.
    Srt,
    /// WebVTT: faces, colours, backgrounds, places and karaoke.
    WebVtt,
    /// GPAC's TTXT: everything.
    Ttxt,
}

impl FromStr for FileFormat {
    type Err = Error;

    /// Reads the extension of such a file: `srt`, `vtt` or `ttxt`, in any case.
    fn from_str(extension: &str) -> Result<Self, Error> {
        match extension.to_ascii_lowercase().as_str() {
            "srt" => Ok(Self::Srt),
            "vtt" | "webvtt" => Ok(Self::WebVtt),
            "ttxt" => Ok(Self::Ttxt),
            _ => Err(Error::Invalid(format!(
                "\"{}\" is not a format that can be written; use srt, vtt or ttxt",
                extension.escape_debug()
            ))),
        }
    }
}

/// The times of a cue, with an end even if it has none.
pub(super) fn times(cue: &Cue) -> Range<Nanos> {
    cue.start..cue.end.unwrap_or(cue.start + OPEN_END)
}

impl Subtitles {
    /// The text of a file, and a warning that lists what its format cannot hold.
    ///
    /// ```
    /// use j124::subtitle::{FileFormat, parse};
    ///
    /// let ttml = br#"<tt><body><div><p begin="1s" dur="45f">Hello</p></div></body></tt>"#;
    /// let (srt, _) = parse(ttml, None)?.to_file(FileFormat::Srt);
    /// assert_eq!(srt, "1\n00:00:01,000 --> 00:00:02,500\nHello\n\n");
    /// # Ok::<(), j124::Error>(())
    /// ```
    pub fn to_file(&self, kind: FileFormat) -> (String, Option<Warning>) {
        let mut losses = Losses::new();
        let samples = self.cues.iter().map(|cue| {
            let sample = TextSample::parse(&cue.sample);
            note_losses(&sample, self.format.description(cue.description), kind, &mut losses);
            (cue, sample)
        });
        let text = match kind {
            FileFormat::Srt => srt_export::write(samples, &self.format),
            FileFormat::WebVtt => {
                let convert = |(cue, sample): (&Cue, TextSample)| {
                    WebVttCue::new(times(cue), &sample, &self.format, cue.description)
                };
                WebVttCue::file(&Vec::from_iter(samples.filter_map(convert)))
            }
            FileFormat::Ttxt => {
                samples.for_each(drop);
                ttxt_export::write(self)
            }
        };
        (text, collector::listed(&losses))
    }
}

fn note_losses(sample: &TextSample, entry: &Description, kind: FileFormat, losses: &mut Losses) {
    let (is_srt, is_plain) = (kind == FileFormat::Srt, kind != FileFormat::Ttxt);
    let mut styles = sample.styles.iter().map(|record| record.style);
    let has_background = !sample.highlights.is_empty() || entry.background.alpha() > 0;
    let is_forced = sample.is_forced || entry.flags.has(DisplayFlags::ALL_FORCED);
    let features = [
        (is_srt && sample.text_box.is_some(), "exact places"),
        (is_srt && has_background, "backgrounds"),
        (is_srt && sample.karaoke.is_some(), "karaoke"),
        (
            is_plain && !is_srt && entry.flags.has(DisplayFlags::CONTINUOUS_KARAOKE),
            "the change of colour in karaoke",
        ),
        (is_srt && entry.flags.has(DisplayFlags::VERTICAL), "vertical text"),
        (is_plain && styles.clone().any(|style| style.colour.alpha() == 0), "transparent text"),
        (is_plain && !sample.blinks.is_empty(), "blinking"),
        (is_plain && !sample.links.is_empty(), "links"),
        (is_plain && entry.flags.scrolls(), "scrolling"),
        (is_plain && is_forced, "being forced"),
        (is_plain && styles.clone().any(|style| style.size != entry.style.size), "font sizes"),
        (is_plain && styles.any(|style| style.font_id != entry.style.font_id), "fonts"),
        (sample.disparity.or(entry.disparity).is_some(), "depth"),
        (!sample.other_boxes.is_empty(), "unknown modifiers"),
    ];
    losses.extend(features.into_iter().filter(|(is_lost, _)| *is_lost).map(|(_, name)| name));
}
