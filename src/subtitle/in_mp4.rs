//! The samples of WebVTT, TTML (ISO/IEC 14496-30) and QuickTime text tracks as cues of one fixed format.

use std::ops::Range;

use super::block::{Block, Look, Losses, Place};
use super::collector::{self, Spot};
use super::markup::{Context, Rule};
use super::timeline::Timeline;
use super::{Subtitles, cue_settings, encoding, srt, ttml, webvtt};
use crate::boxes::Fields;
use crate::limits::MAX_OVERLAPPING_CUES;
use crate::text::{Cue, Description, DisplayFlags, Font, TextFormat, TextSample};
use crate::{Error, Nanos, Warning};

/// The generic families, which are all that a header can list before it has seen a cue.
const FAMILIES: [&str; 3] = ["Sans-Serif", "Serif", "Monospace"];
/// The keys of a numeric keypad, the usual place first.
const PLACES: [u8; 9] = [2, 1, 3, 4, 5, 6, 7, 8, 9];

/// A description for each justification, and two for vertical text.
pub fn format() -> TextFormat {
    let fonts = FAMILIES.iter().zip(1..).map(|(&names, id)| Font { id, names: names.into() });
    let fonts = Vec::from_iter(fonts);
    let vertical =
        [9, 6].map(|key| Description { flags: DisplayFlags::VERTICAL, ..srt::placed(key) });
    let all = PLACES.map(srt::placed).into_iter().chain(vertical);
    TextFormat::relative(&Vec::from_iter(all.map(|it| Description { fonts: fonts.clone(), ..it })))
}

enum Syntax {
    /// With its style sheet.
    WebVtt(Vec<Rule>),
    Ttml,
    QuickTime,
}

/// Reads the samples of one track.
pub struct SampleReader {
    format: TextFormat,
    syntax: Syntax,
}

impl SampleReader {
    pub fn of_ttml() -> Self {
        Self { format: format(), syntax: Syntax::Ttml }
    }

    pub fn of_quicktime() -> Self {
        Self { format: format(), syntax: Syntax::QuickTime }
    }

    /// `header` is all that a file has before its first cue.
    pub fn of_webvtt(header: &str) -> Self {
        let mut rules = Vec::new();
        webvtt::add_rules(header, &mut rules, &mut Losses::new());
        Self { format: format(), syntax: Syntax::WebVtt(rules) }
    }

    /// The cues of a sample that lasts for `times`, in the track's own time and within those.
    pub fn read(
        &self,
        bytes: &[u8],
        times: Range<Nanos>,
    ) -> Result<(Vec<Cue>, Vec<Warning>), Error> {
        let Subtitles { format, cues, mut warnings, .. } = match &self.syntax {
            Syntax::WebVtt(rules) => read_webvtt(bytes, rules, times.clone())?,
            _ if bytes.is_empty() => return Ok(Default::default()),
            Syntax::Ttml => read_ttml(bytes, times.clone())?,
            Syntax::QuickTime => read_quicktime(bytes, times.clone())?,
        };
        let is_inside =
            |cue: &Cue| cue.start < times.end && cue.end.is_none_or(|end| end > times.start);
        let mut losses = Losses::new();
        let cues = cues.into_iter().filter(is_inside).map(|cue| {
            let piece = cue.piece(times.clone(), format.timescale);
            let whole = Cue { before: Nanos::ZERO, after: Nanos::ZERO, ..piece };
            self.adopt(whole, &format, &mut losses)
        });
        let cues = cues.collect();
        warnings.extend(collector::listed(&losses));
        Ok((cues, warnings))
    }

    fn adopt(&self, cue: Cue, source: &TextFormat, losses: &mut Losses) -> Cue {
        let (wanted, mut sample) =
            (source.description(cue.description), TextSample::parse(&cue.sample));
        for style in sample.styles.iter_mut().map(|record| &mut record.style) {
            let names = wanted.font_names(style.font_id);
            let generic = names.rsplit(',').next().unwrap_or_default().trim();
            let index = FAMILIES.iter().position(|family| family.eq_ignore_ascii_case(generic));
            style.font_id = index.unwrap_or(0) as u16 + 1;
            losses.extend(names.contains(',').then_some("fonts other than the generic ones"));
        }
        let likeness = |&index: &u16| {
            let own = self.format.description(index);
            let is_turned = |it: &Description| it.flags.has(DisplayFlags::VERTICAL);
            (
                is_turned(own) == is_turned(wanted),
                own.vertical == wanted.vertical,
                own.horizontal == wanted.horizontal,
            )
        };
        let description = (0..self.format.entries.len() as u16).max_by_key(likeness).unwrap_or(0);
        Cue { description, sample: sample.to_bytes(), ..cue }
    }
}

fn read_webvtt(bytes: &[u8], rules: &[Rule], times: Range<Nanos>) -> Result<Subtitles, Error> {
    let mut timeline = Timeline::new();
    let is_cue =
        |child: &Result<Fields<'_>, _>| child.as_ref().map_or(true, |it| &it.kind.0 == b"vttc");
    // One too many is enough for the timeline to warn.
    for cue in Fields::sequence(bytes).filter(is_cue).take(MAX_OVERLAPPING_CUES + 1) {
        let cue = cue?;
        let [text, settings] = [b"payl", b"sttg"].map(|kind| {
            cue.optional(kind).map(|it| String::from_utf8_lossy(it.rest())).unwrap_or_default()
        });
        let mut context = Context::new(&mut timeline.fonts);
        (context.rules, context.has_voices) = (rules, true);
        let mut parsed = context.parse(text.replace("\r\n", "\n").trim(), times.clone());
        timeline.losses.append(&mut parsed.ignored);
        timeline.losses.extend(settings.contains("region:").then_some("regions"));
        let (description, text_box) =
            cue_settings::place(&settings, parsed.sample.text.lines().count());
        let place =
            Place { area: text_box.unwrap_or(description.text_box), ..Place::of(&description) };
        timeline.add(Spot::Line(1), times.clone(), Block::of_sample(parsed.sample, place));
    }
    timeline.finish()
}

/// A string after its length, in Unicode or in a code page of the Macintosh that nothing names.
fn read_quicktime(bytes: &[u8], times: Range<Nanos>) -> Result<Subtitles, Error> {
    const MAC_ROMAN: &str = "macintosh";
    let text = bytes
        .split_first_chunk()
        .and_then(|(&length, rest)| rest.get(..u16::from_be_bytes(length).into()));
    let text = text.ok_or(Error::Invalid("it ends before its text does".into()))?;
    let is_unicode =
        str::from_utf8(text).is_ok() || matches!(text, [0xfe, 0xff, ..] | [0xff, 0xfe, ..]);
    let (text, _) = encoding::decode(text, Some(if is_unicode { "utf-8" } else { MAC_ROMAN }))?;
    let (mut timeline, mut block) = (Timeline::new(), Block::default());
    block.push(text.trim(), Look::default());
    if !block.is_blank() {
        timeline.losses.insert("the fonts, colours and places of QuickTime text");
        timeline.add(Spot::Line(1), times, block);
    }
    let mut subtitles = timeline.finish()?;
    subtitles.warnings.extend((!is_unicode).then_some(Warning::EncodingGuessed(MAC_ROMAN)));
    Ok(subtitles)
}

fn read_ttml(bytes: &[u8], times: Range<Nanos>) -> Result<Subtitles, Error> {
    // Images may follow the document.
    let length = memchr::memmem::find(bytes, b"\x89PNG\r\n").unwrap_or(bytes.len());
    let (text, _) = encoding::decode(&bytes[..length], None)?;
    let (mut subtitles, _) = ttml::parse(&text)?;
    // Smooth Streaming, and writers that grew up with it, count from the start of each sample.
    let last_end = subtitles.cues.last().and_then(|cue| cue.end);
    if last_end.is_some_and(|end| end <= times.start && end <= times.end - times.start) {
        for cue in &mut subtitles.cues {
            (cue.start, cue.end) = (cue.start + times.start, cue.end.map(|end| end + times.start));
        }
    }
    Ok(subtitles)
}
