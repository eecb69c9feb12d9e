//! The `tx3g` sample entry (clause 9.16).

use super::records::{parse_short_string, write_short_string};
use super::{CharRange, Rgba, Style, StyleRecord, TextBox};
use crate::Error;
use crate::boxes::{Builder, Fields};
use crate::codec::write_entry;

/// Where text sits in its box, along one axis.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Justification {
    /// Left or top.
    Start,
    /// Centred.
    Centre,
    /// Right or bottom.
    End,
}

impl Justification {
    /// How much of the spare room comes before the text.
    pub fn share(self) -> f64 {
        match self {
            Self::Start => 0.0,
            Self::Centre => 0.5,
            Self::End => 1.0,
        }
    }

    fn from_byte(byte: u8) -> Self {
        match byte.cast_signed() {
            0 => Self::Start,
            1.. => Self::Centre,
            _ => Self::End,
        }
    }

    fn to_byte(self) -> u8 {
        match self {
            Self::Start => 0,
            Self::Centre => 1,
            Self::End => 0xff,
        }
    }
}

/// Which way text scrolls (clause 9.8).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ScrollDirection {
    /// Like credits.
    Up = 0,
    /// Like a ticker.
    Left = 1,
    /// From the top.
    Down = 2,
    /// From the left.
    Right = 3,
}

/// The `displayFlags` field. Bits without a name are kept.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct DisplayFlags(pub u32);

impl DisplayFlags {
    /// Text scrolls in to its place.
    pub const SCROLL_IN: Self = Self(0x20);
    /// Text scrolls out from its place.
    pub const SCROLL_OUT: Self = Self(0x40);
    /// Karaoke highlights all that has been sung.
    pub const CONTINUOUS_KARAOKE: Self = Self(0x800);
    /// Text runs from top to bottom.
    pub const VERTICAL: Self = Self(0x2_0000);
    /// The background fills the region, not just the box.
    pub const FILL_REGION: Self = Self(0x4_0000);
    /// For Apple players: samples with `frcd` show even when subtitles are off.
    pub const SOME_FORCED: Self = Self(0x4000_0000);
    /// For Apple players: every sample shows even when subtitles are off.
    pub const ALL_FORCED: Self = Self(0xc000_0000);

    const DIRECTION_SHIFT: u32 = 7;

    /// Whether all bits of `flag` are set.
    pub fn has(self, flag: Self) -> bool {
        self.0 & flag.0 == flag.0
    }

    /// Whether the content scrolls in, out or both.
    pub fn scrolls(self) -> bool {
        self.has(Self::SCROLL_IN) || self.has(Self::SCROLL_OUT)
    }

    /// These flags, and `flag` too if `is_set`.
    pub fn with(self, flag: Self, is_set: bool) -> Self {
        Self(self.0 | if is_set { flag.0 } else { 0 })
    }

    /// The direction of any scrolling.
    pub fn direction(self) -> ScrollDirection {
        use ScrollDirection::{Down, Left, Right, Up};
        [Up, Left, Down, Right][(self.0 >> Self::DIRECTION_SHIFT & 3) as usize]
    }

    /// These flags with another direction.
    pub fn with_direction(self, direction: ScrollDirection) -> Self {
        Self(self.0 & !(3 << Self::DIRECTION_SHIFT) | (direction as u32) << Self::DIRECTION_SHIFT)
    }
}

/// An entry of the font table.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Font {
    /// What styles call it.
    pub id: u16,
    /// Names in order of preference, separated by commas. `Serif`, `Sans-Serif` and `Monospace`
    /// are always known.
    pub names: String,
}

/// The defaults for text samples.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Description {
    /// Scrolling, karaoke, direction and fill.
    pub flags: DisplayFlags,
    /// Across the box.
    pub horizontal: Justification,
    /// Down the box.
    pub vertical: Justification,
    /// The colour of the box.
    pub background: Rgba,
    /// The box, unless a sample has its own.
    pub text_box: TextBox,
    /// The style of characters that have no other.
    pub style: Style,
    /// Every font that the samples use.
    pub fonts: Vec<Font>,
    /// The stereo shift in sixteenths of a pixel (`disp`), unless a sample has its own.
    pub disparity: Option<i16>,
    /// Any other boxes, whole and back to back.
    pub other_boxes: Vec<u8>,
}

impl Default for Description {
    /// Subtitles: white, at the bottom centre, in relative units. It has one font and no other
    /// box, or ExoPlayer would ignore its style.
    fn default() -> Self {
        Self {
            flags: DisplayFlags::default(),
            horizontal: Justification::Centre,
            vertical: Justification::End,
            background: Rgba::TRANSPARENT,
            text_box: TextBox { top: 40, left: 40, bottom: 960, right: 960 },
            style: Style::default(),
            fonts: vec![Font { id: 1, names: "Sans-Serif".into() }],
            disparity: None,
            other_boxes: Vec::new(),
        }
    }
}

impl Description {
    /// The names of a font, or of the default one if the table lacks it.
    pub fn font_names(&self, id: u16) -> &str {
        let find = |id: u16| self.fonts.iter().find(|font| font.id == id);
        find(id)
            .or(find(self.style.font_id))
            .or(self.fonts.first())
            .map_or("Sans-Serif", |font| &font.names)
    }

    pub(crate) fn parse(mut entry: Fields<'_>) -> Result<Self, Error> {
        entry.skip(8)?; // reserved, data_reference_index
        Self::parse_fields(entry)
    }

    /// What `tx3g` and the `3gtt` box of timed graphics have in common.
    pub(crate) fn parse_fields(mut entry: Fields<'_>) -> Result<Self, Error> {
        let mut description = Self {
            flags: DisplayFlags(entry.u32()?),
            horizontal: Justification::from_byte(entry.u8()?),
            vertical: Justification::from_byte(entry.u8()?),
            background: Rgba(entry.array()?),
            text_box: TextBox::parse(&mut entry)?,
            style: StyleRecord::parse(&mut entry)?.style,
            fonts: Vec::new(),
            disparity: None,
            other_boxes: Vec::new(),
        };
        for mut child in entry.children().flatten() {
            match &child.kind.0 {
                b"ftab" => {
                    let count = child.u16().unwrap_or(0);
                    let mut font = |_| {
                        Some(Font {
                            id: child.u16().ok()?,
                            names: parse_short_string(&mut child).ok()?,
                        })
                    };
                    description.fonts = (0..count).map_while(&mut font).collect();
                }
                b"disp" => description.disparity = child.i16().ok(),
                _ => description.other_boxes.extend(child.whole),
            }
        }
        Ok(description)
    }

    pub(crate) fn write(&self, out: &mut Builder) {
        write_entry(out, b"tx3g", |out| self.write_fields(out));
    }

    pub(crate) fn write_fields(&self, out: &mut Builder) {
        out.u32(self.flags.0).u8(self.horizontal.to_byte()).u8(self.vertical.to_byte());
        self.text_box.write(out.bytes(&self.background.0));
        StyleRecord { range: CharRange::default(), style: self.style }.write(out);
        out.boxed(b"ftab", |out| {
            let fonts = &self.fonts[..self.fonts.len().min(u16::MAX.into())];
            out.u16(fonts.len() as u16);
            fonts.iter().for_each(|font| write_short_string(out.u16(font.id), &font.names));
        });
        if let Some(disparity) = self.disparity {
            out.boxed(b"disp", |out| _ = out.i16(disparity));
        }
        out.bytes(&self.other_boxes);
    }
}
