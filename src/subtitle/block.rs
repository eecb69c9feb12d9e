//! Text with its own place on the picture, which is what broadcast formats describe.

use std::collections::BTreeSet;

use crate::text::rules::first_past;
use crate::text::{
    CharRange, Description, DisplayFlags, Justification, Karaoke, Rgba, Style, TextBox, TextSample,
};

/// The kinds of thing that timed text does not get.
pub type Losses = BTreeSet<&'static str>;

/// A loss, since a sample has one highlight colour.
pub const SECOND_BACKGROUND: &str = "a second background in a cue, or one behind karaoke";

/// The height of a line for each unit of font size, in the usual fonts and rounded to pixels.
pub const LINE_SPACING: f64 = 1.2;

/// The mean width of a letter for each unit of font size.
const LETTER_WIDTH: f64 = 0.52;

/// How characters look.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Look {
    pub style: Style,
    pub background: Rgba,
    pub flashes: bool,
}

/// A box in thousandths of the picture, and where text sits in it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Place {
    pub area: TextBox,
    pub horizontal: Justification,
    pub vertical: Justification,
    pub flags: DisplayFlags,
}

impl Default for Place {
    fn default() -> Self {
        Self::of(&Description::default())
    }
}

impl Place {
    pub fn of(description: &Description) -> Self {
        let Description { text_box: area, horizontal, vertical, flags, .. } = *description;
        Self { area, horizontal, vertical, flags }
    }

    /// `usual` with this justification. The box goes into each sample.
    pub fn description(&self, usual: &Description) -> Description {
        let Self { horizontal, vertical, flags, .. } = *self;
        Description { horizontal, vertical, flags, ..usual.clone() }
    }

    /// Whether the same text would lie on itself in both, give or take a shadow.
    pub fn is_near(&self, other: &Self) -> bool {
        Self { area: other.area, ..*self } == *other
            && (self.anchor() - other.anchor()).hypot(self.across() - other.across()) < 15.0
    }

    /// How far from the left the text is held.
    pub fn across(&self) -> f64 {
        let (left, right) = (f64::from(self.area.left), f64::from(self.area.right));
        left + (right - left) * self.horizontal.share()
    }

    /// The height at which the text is held.
    pub fn anchor(&self) -> f64 {
        let (top, bottom) = (f64::from(self.area.top), f64::from(self.area.bottom));
        top + (bottom - top) * self.vertical.share()
    }
}

/// A box from its edges across and down, kept inside the picture.
pub fn area((left, right): (f64, f64), (top, bottom): (f64, f64)) -> TextBox {
    let [top, left, bottom, right] =
        [top, left, bottom, right].map(|edge| edge.round().clamp(0.0, 1000.0) as i16);
    TextBox { top, left, bottom, right }
}

/// A relative font size, as near as a byte holds it.
pub fn font_size(thousandths: f64, losses: &mut Losses) -> u8 {
    losses.extend((thousandths >= 255.5).then_some("font sizes over a quarter of the picture"));
    (thousandths.round() as u8).max(1)
}

/// One of the eight colours of teletext, by its bits of red, green and blue from the lowest.
pub fn primary_colour(bits: u8) -> Rgba {
    let level = |bit: u8| if bits & bit == 0 { 0 } else { 255 };
    Rgba([level(1), level(2), level(4), 255])
}

/// Lines that belong together.
#[derive(Debug, Default, Clone, PartialEq)]
pub struct Block {
    pub place: Place,
    text: String,
    /// Without gaps: the byte at which each ends, and its look.
    runs: Vec<(usize, Look)>,
    characters: u16,
    /// Times count milliseconds from the start of the block. The colour is that of sung text.
    pub karaoke: Option<(Karaoke, Rgba)>,
    pub is_forced: bool,
    /// Whether text was left out for want of room in a sample.
    pub is_cut: bool,
}

impl Block {
    pub fn new(place: Place) -> Self {
        Self { place, ..Self::default() }
    }

    /// The text, styles, background and karaoke of a conformed sample in the usual style.
    pub fn of_sample(sample: TextSample, place: Place) -> Self {
        let mut block = Self::new(place);
        let mut records = sample.styles.iter().peekable();
        for (character, offset) in sample.text.chars().zip(0..u16::MAX) {
            while records.next_if(|record| record.range.end <= offset).is_some() {}
            let record = records.peek().filter(|record| record.range.contains(offset));
            let style = record.map(|record| record.style).unwrap_or_default();
            let is_backed = first_past(&sample.highlights, offset, |range| *range)
                .is_some_and(|it| it.contains(offset));
            let background = sample.highlight_colour.filter(|_| is_backed).unwrap_or_default();
            block.push_char(character, Look { style, background, flashes: false });
        }
        block.karaoke = sample.karaoke.zip(sample.highlight_colour);
        block
    }

    pub fn text(&self) -> &str {
        &self.text
    }

    pub fn char_count(&self) -> u16 {
        self.characters
    }

    pub fn is_blank(&self) -> bool {
        self.text.trim().is_empty()
    }

    pub fn is_at_line_start(&self) -> bool {
        self.text.is_empty() || self.text.ends_with('\n')
    }

    pub fn push(&mut self, text: &str, look: Look) {
        let kept = &text[..text.floor_char_boundary(usize::from(u16::MAX) - self.text.len())];
        self.is_cut |= kept.len() < text.len();
        self.text.push_str(kept);
        self.characters += kept.chars().count() as u16;
        match self.runs.last_mut() {
            _ if kept.is_empty() => {}
            Some((end, last)) if *last == look => *end = self.text.len(),
            _ => self.runs.push((self.text.len(), look)),
        }
    }

    pub fn push_char(&mut self, character: char, look: Look) {
        self.push(character.encode_utf8(&mut [0; 4]), look);
    }

    /// Takes these characters off its end.
    pub fn trim_end(&mut self, characters: &[char]) {
        let length = self.text.trim_end_matches(characters).len();
        self.characters -= self.text.drain(length..).count() as u16;
        let kept = self.runs.partition_point(|(end, _)| *end < length) + usize::from(length > 0);
        self.runs.truncate(kept);
        self.runs.last_mut().into_iter().for_each(|(end, _)| *end = length);
    }

    /// Makes its lines run from right to left. A line takes the direction of its first letter, so
    /// one of Hebrew or Arabic that starts with a foreign word gets a mark before that.
    pub fn run_right_to_left(&mut self) {
        let is_right_to_left = |letter: char| matches!(letter, '\u{590}'..='\u{8ff}' | '\u{fb1d}'..='\u{fdff}' | '\u{fe70}'..='\u{fefc}');
        let needs_mark = |line: &str| {
            let mut letters = line.chars().filter(|letter| letter.is_alphabetic());
            letters.next().is_some_and(|first| !is_right_to_left(first))
                && letters.any(is_right_to_left)
        };
        let mut marks = self.text.split('\n').map(needs_mark);
        let mut marked =
            Self { is_forced: self.is_forced, is_cut: self.is_cut, ..Self::new(self.place) };
        for (text, look) in self.runs() {
            for piece in text.split_inclusive('\n') {
                if marked.is_at_line_start() && marks.next() == Some(true) {
                    marked.push("\u{200f}", look);
                }
                marked.push(piece, look);
            }
        }
        *self = marked;
    }

    pub fn runs(&self) -> impl Iterator<Item = (&str, Look)> {
        let starts = [0].into_iter().chain(self.runs.iter().map(|(end, _)| *end));
        starts.zip(&self.runs).map(|(start, &(end, look))| (&self.text[start..end], look))
    }

    /// Its height in thousandths of the picture. Where lines wrap is a guess, for a wide picture.
    pub fn height(&self) -> f64 {
        let room = f64::from(self.place.area.right - self.place.area.left).max(1.0) * 16.0 / 9.0;
        let (mut above, mut largest, mut width) = (0.0, 0.0_f64, 0.0);
        let line = |size: f64, width: f64| size * (width / room).ceil().clamp(1.0, 4.0);
        for (text, look) in self.runs() {
            let size = f64::from(look.style.size);
            for piece in text.split_inclusive('\n') {
                (largest, width) =
                    (largest.max(size), width + piece.chars().count() as f64 * size * LETTER_WIDTH);
                if piece.ends_with('\n') {
                    above += line(std::mem::take(&mut largest), std::mem::take(&mut width));
                }
            }
        }
        (above + line(largest, width)) * LINE_SPACING
    }
}

/// Adds `range` to sorted ranges, as part of the last if it follows that.
pub fn extend_ranges(ranges: &mut Vec<CharRange>, range: CharRange) {
    match ranges.last_mut() {
        Some(last) if last.end == range.start => last.end = range.end,
        _ => ranges.extend((!range.is_empty()).then_some(range)),
    }
}
