//! The styles of a script, and the grid that its lengths refer to.

use super::Record;
use crate::subtitle::block::{self, Losses};
use crate::text::{Rgba, Style, TextBox};

pub const ASS_FORMAT: &str = "Name,Fontname,Fontsize,PrimaryColour,SecondaryColour,OutlineColour,\
    BackColour,Bold,Italic,Underline,StrikeOut,ScaleX,ScaleY,Spacing,Angle,BorderStyle,Outline,\
    Shadow,Alignment,MarginL,MarginR,MarginV,Encoding";
pub const SSA_FORMAT: &str = "Name,Fontname,Fontsize,PrimaryColour,SecondaryColour,TertiaryColour,\
    BackColour,Bold,Italic,BorderStyle,Outline,Shadow,Alignment,MarginL,MarginR,MarginV,AlphaLevel,\
    Encoding";

/// From the top of a usual font to its bottom, for each unit of its size.
const CELL_HEIGHT: f64 = 1.164;
/// The border style that puts an opaque box behind the text.
const BOXED: f64 = 3.0;

pub struct Script {
    /// The thousandths of the picture in one of its pixels, across and down.
    pub pixel: (f64, f64),
    /// Whether `\n` breaks a line, and is not just a space.
    pub has_hard_breaks: bool,
}

impl Script {
    pub fn new<'a>(info: impl Fn(&str) -> Option<&'a str>) -> Self {
        let length = |key: &str| info(key).and_then(number).filter(|&length| length >= 1.0);
        let (width, height) = match (length("PlayResX"), length("PlayResY")) {
            (Some(width), Some(height)) => (width, height),
            (Some(width), None) => (width, width * 3.0 / 4.0),
            (None, Some(height)) => (height * 4.0 / 3.0, height),
            (None, None) => (384.0, 288.0),
        };
        let has_hard_breaks = info("WrapStyle") == Some("2");
        Self { pixel: (1000.0 / width, 1000.0 / height), has_hard_breaks }
    }

    /// A script gives the height of a line, and timed text that of its letters.
    pub fn font_size(&self, pixels: f64) -> f64 {
        pixels * self.pixel.1 / CELL_HEIGHT
    }
}

/// The number that `text` starts with.
pub fn number(text: &str) -> Option<f64> {
    let text = text.trim_start();
    let is_past = |letter: char| !(letter.is_ascii_digit() || matches!(letter, '.' | '-' | '+'));
    text.split(is_past).next()?.parse().ok().filter(|number: &f64| number.is_finite())
}

/// The digits of `&HAABBGGRR&`, with or without the marks around them.
pub fn hex(text: &str) -> Option<u32> {
    let digits = text.trim_matches(['&', 'H', 'h', ' ']);
    u64::from_str_radix(digits, 16).ok().map(|value| value as u32)
}

/// A script's alpha counts transparency.
pub fn colour(value: u32) -> Rgba {
    Rgba((value ^ 0xff << 24).to_le_bytes())
}

/// From SSA's alignment to the key of a numeric keypad, which ASS uses.
pub fn keypad(legacy: u8) -> u8 {
    let row = [0, 6, 3, 3][usize::from(legacy >> 2 & 3)];
    (legacy & 3).max(1) + row
}

/// In thousandths of the picture.
#[derive(Clone, Copy)]
pub struct Margins([f64; 3]);

impl Margins {
    /// These margins, or those of a line that has its own.
    pub(super) fn with(self, record: &Record<'_, '_>, script: &Script) -> Self {
        let own = Self::of(record, script).0;
        Self(std::array::from_fn(|side| if own[side] > 0.0 { own[side] } else { self.0[side] }))
    }

    fn of(record: &Record<'_, '_>, script: &Script) -> Self {
        let (across, down) = script.pixel;
        let sides = [("MarginL", across), ("MarginR", across), ("MarginV", down)];
        Self(sides.map(|(name, unit)| record.number(name).unwrap_or_default().max(0.0) * unit))
    }

    /// The box for an alignment. `None` if the margins leave no room.
    pub fn area(self, keypad: u8) -> Option<TextBox> {
        let [left, right, vertical] = self.0;
        let depth = match keypad {
            4..=6 => (0.0, 1000.0),
            _ if vertical < 400.0 => (vertical, 1000.0 - vertical),
            ..4 => (0.0, 1000.0 - vertical),
            _ => (vertical, 1000.0),
        };
        Some(block::area((left, 1000.0 - right), depth)).filter(|area| !area.is_empty())
    }
}

#[derive(Clone)]
pub struct ScriptStyle<'a> {
    /// Its faces and primary colour.
    pub style: Style,
    pub font: &'a str,
    /// In thousandths of the picture.
    pub size: f64,
    pub scale: f64,
    /// The colour of karaoke that is still to be sung.
    pub secondary: Rgba,
    /// The colour of the box behind the text, if there is one.
    pub backing: Option<Rgba>,
    pub outline: Rgba,
    pub has_outline: bool,
    pub keypad: u8,
    pub margins: Margins,
    /// They count once the style is used.
    pub losses: Losses,
}

impl<'a> ScriptStyle<'a> {
    /// The colour of its letters. Hollow ones are filled with that of their outline.
    pub fn colour(&self) -> Rgba {
        if self.style.colour.alpha() == 0 && self.has_outline {
            self.outline
        } else {
            self.style.colour
        }
    }

    pub fn can_be_read(&self) -> bool {
        self.colour().alpha() >= 32 && self.size * self.scale >= 10.0
    }

    /// For a script that has no styles.
    pub fn usual() -> Self {
        Self {
            style: Style::default(),
            font: "",
            size: Style::USUAL_RELATIVE_SIZE.into(),
            scale: 1.0,
            secondary: Rgba([255, 0, 0, 255]),
            backing: None,
            outline: Rgba::BLACK,
            has_outline: false,
            keypad: 2,
            margins: Margins([40.0; 3]),
            losses: Losses::new(),
        }
    }

    pub(super) fn new(record: &Record<'_, 'a>, is_ssa: bool, script: &Script) -> Self {
        let usual = Self::usual();
        let is_set = |name: &str| record.number(name).is_some_and(|value| value != 0.0);
        let positive = |name: &str| record.number(name).filter(|&value| value > 0.0);
        let paint = |name: &str| {
            let text = record.get(name)?;
            let value = text.parse::<i64>().map(|value| value as u32).ok().or_else(|| hex(text))?;
            Some(colour(if is_ssa { value & 0xff_ffff } else { value }))
        };
        let is_boxed = record.number("BorderStyle") == Some(BOXED);
        let border =
            paint(if is_ssa { "BackColour" } else { "OutlineColour" }).unwrap_or(Rgba::BLACK);
        let losses = [
            (is_set("StrikeOut"), "strike-through"),
            (is_set("Angle"), "rotation"),
            (is_set("Spacing") || positive("ScaleX") != positive("ScaleY"), "stretched text"),
            (
                !is_boxed && (is_set("Outline") || is_set("Shadow")),
                "their own outlines and shadows",
            ),
        ];
        let alignment = record.number("Alignment").map(|value| value as u8);
        let alignment = alignment.map(|value| if is_ssa { keypad(value) } else { value });
        Self {
            style: Style {
                is_bold: record.number("Bold").is_some_and(is_bold),
                is_italic: is_set("Italic"),
                is_underlined: is_set("Underline"),
                colour: paint("PrimaryColour").unwrap_or(Rgba::WHITE),
                ..usual.style
            },
            font: record.get("Fontname").unwrap_or_default(),
            size: positive("Fontsize").map_or(usual.size, |pixels| script.font_size(pixels)),
            scale: positive("ScaleY").map_or(1.0, |percent| percent / 100.0),
            secondary: paint("SecondaryColour").unwrap_or(usual.secondary),
            backing: is_boxed.then_some(border),
            outline: border,
            has_outline: !is_boxed && is_set("Outline"),
            keypad: alignment.filter(|key| (1..=9).contains(key)).unwrap_or(usual.keypad),
            margins: Margins::of(record, script),
            losses: losses.into_iter().filter(|(is_lost, _)| *is_lost).map(|it| it.1).collect(),
        }
    }
}

/// `weight` is a switch, or a weight from 100 to 900.
pub fn is_bold(weight: f64) -> bool {
    weight != 0.0 && !(100.0..600.0).contains(&weight)
}
