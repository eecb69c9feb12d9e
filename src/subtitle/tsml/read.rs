//! From TSML to cues.

use super::syntax;
use crate::subtitle::collector::{TOO_LONG, skip};
use crate::subtitle::xml::{Content, Element};
use crate::subtitle::{Subtitles, encoding, xml};
use crate::text::{CharRange, Cue, Description, Link, Style, TextBox, TextFormat, TextSample};
use crate::{Error, Nanos, Warning};

/// Reads as far as the document is well-formed; a fault is the last warning.
/// The last cue may have no end: it lasts as long as the content.
pub fn read(bytes: &[u8], encoding: Option<&str>) -> Result<Subtitles, Error> {
    let (text, warning) = encoding::decode_japanese(bytes, encoding)?;
    let xml::Document { root, blemish, fault } = xml::parse_leniently(&text);
    let root = root.unwrap_or_default();
    let mut values = Values { warnings: Vec::from_iter(warning) };
    let mut description = values.defaults(&root);

    let mut telops: Vec<(Cue, usize)> = (root.children("body"))
        .flat_map(|body| body.children("telop"))
        .filter_map(|telop| values.telop(telop, description.style))
        .collect();
    telops.sort_by_key(|(cue, _)| cue.start);
    if description.background.alpha() > 0 {
        description.text_box = band(telops.iter().map(|&(_, lines)| lines).max().unwrap_or(1));
    }

    // A telop ends when the next begins, even an empty one (clause 8.2.9, note 2).
    let mut cues: Vec<Cue> = telops.into_iter().map(|(cue, _)| cue).collect();
    for next in 1..cues.len() {
        let next_start = cues[next].start;
        let end = &mut cues[next - 1].end;
        *end = Some(end.map_or(next_start, |end| end.min(next_start)));
    }
    cues.retain(|cue| !cue.is_blank() && cue.end != Some(cue.start));

    let mut warnings = values.warnings;
    if let Some(Error::Subtitles { line, problem }) = blemish {
        warnings.push(Warning::LineSkipped { line, problem });
    }
    if let Some(Error::Subtitles { line, problem }) = fault {
        warnings.push(Warning::LineSkipped {
            line,
            problem: format!("{problem}; the rest is skipped"),
        });
    }
    Ok(Subtitles::new(TextFormat::relative(&[description]), cues, warnings))
}

/// The region has no size in TSML. With a colour it would hide the picture, so it is made a band
/// at the bottom that is just high enough.
fn band(lines: usize) -> TextBox {
    const LINE_HEIGHT: i16 = 65;
    TextBox {
        top: 1000 - LINE_HEIGHT * lines.clamp(1, 15) as i16,
        left: 0,
        bottom: 1000,
        right: 1000,
    }
}

/// Reads attributes, and warns of those that make no sense.
struct Values {
    warnings: Vec<Warning>,
}

impl Values {
    fn get<T>(
        &mut self,
        element: &Element,
        name: &str,
        parse: fn(&str) -> Option<T>,
    ) -> Result<Option<T>, ()> {
        let Some(text) = element.attribute(name) else {
            return Ok(None);
        };
        parse(text)
            .map(Some)
            .ok_or_else(|| self.warn(element, &format!("{name}={text:?} cannot be read")))
    }

    fn warn(&mut self, element: &Element, problem: &str) {
        skip(&mut self.warnings, element.line, &format!("at column {}, {problem}", element.column));
    }

    fn defaults(&mut self, root: &Element) -> Description {
        let mut description = Description::default();
        let heads = || root.children("head");
        let places = || heads().chain(heads().flat_map(|head| head.children("layout")));
        let mut colour = |element: &str, attribute: &str| {
            let mut elements = places().flat_map(|place| place.children(element));
            elements.find_map(|element| self.get(element, attribute, syntax::colour).ok()?)
        };
        if let Some(background) = colour("region", "background-color") {
            (description.background, description.style.colour) =
                (background, background.contrast());
        }
        description.style.colour = colour("font", "color").unwrap_or(description.style.colour);
        description
    }

    /// The cue, and about how many lines it takes. `None` if its times make no sense.
    fn telop(&mut self, telop: &Element, default: Style) -> Option<(Cue, usize)> {
        const COLUMNS: usize = 44;
        let begin = self.get(telop, "begin", syntax::time).ok()?.unwrap_or(Nanos::ZERO);
        let end = self.get(telop, "end", syntax::time).ok()?;
        if end.is_some_and(|end| end < begin) {
            self.warn(telop, "a telop ends before it begins");
            return None;
        }
        let wraps = self.get(telop, "wrap", syntax::truth) == Ok(Some(true));

        let mut letters =
            Letters { sample: TextSample::default(), count: 0, default, has_fold: false };
        self.add_content(
            telop,
            Marks { style: default, is_reversed: false, link: None },
            &mut letters,
        );
        let mut sample = letters.sample;
        if sample.is_full() {
            self.warn(telop, TOO_LONG);
        }
        sample.wrap = wraps.then_some(true);

        let rows = |line: &str| {
            let columns: usize =
                line.chars().map(|letter| 1 + usize::from(letter >= '\u{2e80}')).sum();
            if wraps { columns.div_ceil(COLUMNS).max(1) } else { 1 }
        };
        let lines = sample.text.lines().map(rows).sum();
        Some((Cue::new(begin, end, sample.to_bytes()), lines))
    }

    /// The text of an unknown element is kept.
    fn add_content<'a>(&mut self, element: &'a Element, outer: Marks<'a>, letters: &mut Letters) {
        for content in element.content() {
            let child = match content {
                Content::Text(text) => {
                    letters.add_folded(text, outer);
                    continue;
                }
                Content::Element(child) => child,
            };
            let mut marks = outer;
            match child.name().to_ascii_lowercase().as_str() {
                "br" => {
                    letters.has_fold = false;
                    letters.add("\n", outer);
                }
                "u" => marks.style.is_underlined = true,
                "rev" => marks.is_reversed = true,
                "a" => marks.link = child.attribute("href").map(str::trim),
                "font" => {
                    let colour = self.get(child, "color", syntax::colour).unwrap_or_default();
                    marks.style.colour = colour.unwrap_or(outer.style.colour);
                }
                _ => {}
            }
            if marks.link != outer.link && marks.link.is_some_and(|url| url.len() > u8::MAX.into())
            {
                self.warn(child, "a link is dropped, because timed text holds 255 bytes of one");
                marks.link = None;
            }
            self.add_content(child, marks, letters);
        }
    }
}

/// What the elements around some text say of it.
#[derive(Clone, Copy)]
struct Marks<'a> {
    style: Style,
    is_reversed: bool,
    link: Option<&'a str>,
}

struct Letters {
    sample: TextSample,
    /// The sample's character count, cached because counting is slow.
    count: u16,
    default: Style,
    /// Whether the source has gone on to a new line since the last letter.
    has_fold: bool,
}

/// Chinese and Japanese, which have no spaces between words.
fn has_no_spaces(letter: char) -> bool {
    matches!(letter, '\u{2e80}'..='\u{312f}' | '\u{3190}'..='\u{9fff}' | '\u{f900}'..='\u{faff}' | '\u{ff00}'..='\u{ffef}' | '\u{20000}'..)
}

impl Letters {
    /// Only `<br/>` breaks a line. A line end in the source, with its indentation, is one space.
    fn add_folded(&mut self, text: &str, marks: Marks<'_>) {
        const BLANKS: [char; 2] = [' ', '\t'];
        let mut lines = text.split('\n').peekable();
        while let Some(line) = lines.next() {
            let is_folded = lines.peek().is_some();
            let line = if self.has_fold { line.trim_start_matches(BLANKS) } else { line };
            let line = if is_folded { line.trim_end_matches(BLANKS) } else { line };
            if !line.is_empty() {
                let ends_word = |last: char| !last.is_whitespace() && !has_no_spaces(last);
                if std::mem::take(&mut self.has_fold) && self.sample.text.ends_with(ends_word) {
                    self.add(" ", marks);
                }
                self.add(line, marks);
            }
            self.has_fold |= is_folded;
        }
    }

    fn add(&mut self, text: &str, marks: Marks<'_>) {
        let range = self.sample.append_after(self.count, text, marks.style, self.default);
        if range.is_empty() {
            return;
        }
        self.count = range.end;
        let TextSample { highlights, links, .. } = &mut self.sample;
        let touches = |last: &CharRange| last.end == range.start;
        if marks.is_reversed {
            match highlights.last_mut().filter(|last| touches(last)) {
                Some(last) => last.end = range.end,
                None => highlights.push(range),
            }
        }
        if let Some(url) = marks.link {
            match links.last_mut().filter(|last| touches(&last.range) && last.url == url) {
                Some(last) => last.range.end = range.end,
                None => links.push(Link { range, url: url.into(), alt: String::new() }),
            }
        }
    }
}
