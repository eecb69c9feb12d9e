//! A sample's text as it is to be drawn: invisible characters gone, and modifiers resolved.

use std::ops::Range;

use super::rules::first_past;
use super::{CharRange, Description, Style, TextSample};

/// All that decides how a character is drawn, time aside.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ResolvedStyle {
    /// Its own style, or the default.
    pub style: Style,
    /// Whether it is under `hlit`.
    pub is_highlighted: bool,
    /// Whether it is under `blnk`.
    pub blinks: bool,
    /// Whether it is under `href`.
    pub is_link: bool,
}

/// The text to draw, in runs of one [`ResolvedStyle`].
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Appearance {
    /// Its only line break is `\n`.
    pub text: String,
    /// Byte ranges of the text, in order and without gaps.
    pub runs: Vec<(Range<usize>, ResolvedStyle)>,
    /// The byte offset in `text` of each character of the sample, and of the sample's end.
    bytes: Vec<usize>,
}

impl Appearance {
    /// Resolves a sample that has been [conformed](TextSample::conform).
    pub fn of(sample: &TextSample, description: &Description) -> Self {
        let mut appearance = Self { text: String::new(), runs: Vec::new(), bytes: Vec::new() };
        let mut previous = None;
        for (character, offset) in sample.text.chars().zip(0..u16::MAX) {
            let start = appearance.text.len();
            appearance.bytes.push(start);
            let Some(drawn) = drawn_as(character, previous.replace(character)) else {
                continue;
            };
            appearance.text.push(drawn);
            let (resolved, end) = (style_at(sample, description, offset), appearance.text.len());
            match appearance.runs.last_mut() {
                Some((range, last)) if *last == resolved => range.end = end,
                _ => appearance.runs.push((start..end, resolved)),
            }
        }
        appearance.bytes.push(appearance.text.len());
        appearance
    }

    /// The bytes of the text that show these characters of the sample.
    pub fn bytes_of(&self, range: CharRange) -> Range<usize> {
        let byte =
            |offset: u16| self.bytes.get(usize::from(offset)).copied().unwrap_or(self.text.len());
        byte(range.start)..byte(range.end)
    }
}

/// Clause 9.11 for line breaks, and 9.3 for what takes no room. The Recommendation's reserved
/// private range is misprinted; it is taken as U+E000 to U+E0FF.
fn drawn_as(character: char, previous: Option<char>) -> Option<char> {
    match character {
        '\n' if previous == Some('\r') => None,
        '\n' | '\r' | '\u{85}' | '\u{2028}' | '\u{2029}' => Some('\n'),
        '\t' => Some('\t'),
        '\u{e000}'..='\u{e0ff}' | '\u{feff}' => None,
        _ => Some(character).filter(|character| !character.is_control()),
    }
}

fn style_at(sample: &TextSample, description: &Description, offset: u16) -> ResolvedStyle {
    let is_in = |ranges: &[CharRange]| {
        first_past(ranges, offset, |range| *range).is_some_and(|range| range.contains(offset))
    };
    let record = first_past(&sample.styles, offset, |record| record.range)
        .filter(|record| record.range.contains(offset));
    ResolvedStyle {
        style: record.map_or(description.style, |record| record.style),
        is_highlighted: is_in(&sample.highlights),
        blinks: is_in(&sample.blinks),
        is_link: first_past(&sample.links, offset, |link| link.range)
            .is_some_and(|link| link.range.contains(offset)),
    }
}
