//! The records that descriptions and samples share (clauses 9.15 and 9.16).

use crate::Error;
use crate::boxes::{Builder, Fields};

/// Characters of a sample's text, counted in code points from 0. The end is exclusive.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct CharRange {
    /// The first character.
    pub start: u16,
    /// The first character after them.
    pub end: u16,
}

impl CharRange {
    /// From `start` up to `end`.
    pub const fn new(start: u16, end: u16) -> Self {
        Self { start, end }
    }

    /// Whether it has no characters, as when it is reversed.
    pub fn is_empty(self) -> bool {
        self.end <= self.start
    }

    /// Whether it has the character at `offset`.
    pub fn contains(self, offset: u16) -> bool {
        (self.start..self.end).contains(&offset)
    }

    /// Whether a character is in both.
    pub fn overlaps(self, other: Self) -> bool {
        self.start.max(other.start) < self.end.min(other.end)
    }

    pub(crate) fn shifted(self, by: u16) -> Self {
        Self::new(self.start.saturating_add(by), self.end.saturating_add(by))
    }

    pub(super) fn parse(fields: &mut Fields<'_>) -> Result<Self, Error> {
        Ok(Self::new(fields.u16()?, fields.u16()?))
    }

    pub(super) fn write(self, out: &mut Builder) {
        out.u16(self.start).u16(self.end);
    }
}

/// Red, green, blue and opacity. The Recommendation prints one byte where there are four.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Rgba(pub [u8; 4]);

impl Rgba {
    /// Opaque white.
    pub const WHITE: Self = Self([255; 4]);
    /// Opaque black.
    pub const BLACK: Self = Self([0, 0, 0, 255]);
    /// No colour.
    pub const TRANSPARENT: Self = Self([0; 4]);

    /// 0 is transparent and 255 opaque.
    pub fn alpha(self) -> u8 {
        self.0[3]
    }

    /// Black or white, whichever stands out against this colour.
    pub fn contrast(self) -> Self {
        let [red, green, blue, _] = self.0.map(u32::from);
        if 3 * red + 6 * green + blue < 500 { Self::WHITE } else { Self::BLACK }
    }
}

/// A box in the text region, in pixels from its top left corner.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct TextBox {
    /// Its top edge.
    pub top: i16,
    /// Its left edge.
    pub left: i16,
    /// Its bottom edge.
    pub bottom: i16,
    /// Its right edge.
    pub right: i16,
}

impl TextBox {
    /// Whether it has no room. Many writers leave the box like that.
    pub fn is_empty(self) -> bool {
        self.bottom <= self.top || self.right <= self.left
    }

    pub(crate) fn parse(fields: &mut Fields<'_>) -> Result<Self, Error> {
        Ok(Self {
            top: fields.i16()?,
            left: fields.i16()?,
            bottom: fields.i16()?,
            right: fields.i16()?,
        })
    }

    pub(crate) fn write(self, out: &mut Builder) {
        out.i16(self.top).i16(self.left).i16(self.bottom).i16(self.right);
    }
}

/// How characters look.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Style {
    /// An entry of the description's font table.
    pub font_id: u16,
    /// Bold.
    pub is_bold: bool,
    /// Italic.
    pub is_italic: bool,
    /// Underlined.
    pub is_underlined: bool,
    /// In pixels, or in thousandths of the picture's height where the format says so.
    pub size: u8,
    /// The colour of the glyphs.
    pub colour: Rgba,
}

impl Style {
    /// 5% of the picture's height, as a relative size.
    pub const USUAL_RELATIVE_SIZE: u8 = 50;
}

impl Default for Style {
    /// Plain white in the first font, at the usual relative size.
    fn default() -> Self {
        Self {
            font_id: 1,
            is_bold: false,
            is_italic: false,
            is_underlined: false,
            size: Self::USUAL_RELATIVE_SIZE,
            colour: Rgba::WHITE,
        }
    }
}

/// A style for some characters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StyleRecord {
    /// The characters.
    pub range: CharRange,
    /// Their style.
    pub style: Style,
}

impl StyleRecord {
    pub(super) fn parse(fields: &mut Fields<'_>) -> Result<Self, Error> {
        let (range, font_id, [face, size]) =
            (CharRange::parse(fields)?, fields.u16()?, fields.array()?);
        let [is_bold, is_italic, is_underlined] = [1, 2, 4].map(|flag| face & flag != 0);
        let style = Style {
            font_id,
            is_bold,
            is_italic,
            is_underlined,
            size,
            colour: Rgba(fields.array()?),
        };
        Ok(Self { range, style })
    }

    pub(super) fn write(self, out: &mut Builder) {
        let style = self.style;
        let face = u8::from(style.is_bold)
            | u8::from(style.is_italic) << 1
            | u8::from(style.is_underlined) << 2;
        self.range.write(out);
        out.u16(style.font_id).u8(face).u8(style.size).bytes(&style.colour.0);
    }
}

/// A string after a byte that gives its length.
pub(crate) fn parse_short_string(fields: &mut Fields<'_>) -> Result<String, Error> {
    let length = fields.u8()?;
    Ok(crate::unicode::decode(fields.bytes(length.into())?).into_owned())
}

pub(crate) fn write_short_string(out: &mut Builder, text: &str) {
    let text = &text[..text.floor_char_boundary(u8::MAX.into())];
    out.u8(text.len() as u8).bytes(text.as_bytes());
}
