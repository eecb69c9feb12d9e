//! The properties of `tx3genc`, and the description that they add up to.

use gst::glib;
use gst::prelude::*;
use j124::text::{
    Description, DisplayFlags, Justification, Region, Rgba, ScrollDirection, TextBox, TextFormat,
    TextSample,
};
use j124::{Nanos, Timescale};

use crate::properties::{enum_properties, properties};

/// For a cue that needs a duration and has none.
const USUAL_DURATION: Nanos = Nanos::from_seconds(5);

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstTx3gEncHAlignment")]
pub enum HAlignment {
    Left,
    #[default]
    Center,
    Right,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstTx3gEncVAlignment")]
pub enum VAlignment {
    Top,
    Center,
    #[default]
    Bottom,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstTx3gEncScroll")]
pub enum Scroll {
    #[default]
    None,
    In,
    Out,
    InOut,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstTx3gEncScrollDirection")]
pub enum Direction {
    Up,
    #[default]
    Left,
    Down,
    Right,
}

enum_properties!(HAlignment, VAlignment, Scroll, Direction);

properties! {
    font: String = "Sans-Serif".into(), "Font names in order of preference, separated by commas";
    font_size: u32 = 0, "In pixels, up to 255 (0 = 5% of the video's height)";
    bold: bool = false, "Bold unless markup says otherwise";
    italic: bool = false, "Italic unless markup says otherwise";
    color: u32 = 0xffff_ffff, "Of the text, as big-endian ARGB";
    background_color: u32 = 0, "Of the text box, as big-endian ARGB";
    region: String = String::new(), "Where text goes, in pixels, as WIDTHxHEIGHT+X+Y (empty = the whole video)";
    text_box: String = "4,4,96,96".into(), "The left, top, right and bottom edge of the box, in percent of the region";
    fill_region: bool = false, "Fill the whole region with the background, not just the box";
    halignment: HAlignment = HAlignment::Center, "Justification across the box";
    valignment: VAlignment = VAlignment::Bottom, "Justification down the box";
    vertical: bool = false, "Write from top to bottom";
    wrap: bool = true, "Wrap long lines instead of clipping them, except in text that scrolls along its lines";
    scroll: Scroll = Scroll::None, "Whether text scrolls in, out or both";
    scroll_direction: Direction = Direction::Left, "Which way text scrolls";
    scroll_delay: u64 = 0, "How long scrolling text stands in its place, in nanoseconds";
    cue_duration: u64 = 0, "For input without a duration, in nanoseconds (0 = until the next cue; 5 s if it scrolls or has no time)";
    forced: bool = false, "Have Apple players show the text even when subtitles are off";
}

impl Settings {
    /// The format with one description, or why the properties are refused.
    pub fn format(&self) -> Result<TextFormat, String> {
        use Justification::{Centre, End, Start};
        use ScrollDirection::{Down, Left, Right, Up};
        let region = self.parse_region()?;
        let colour = |argb: u32| Rgba(argb.rotate_left(8).to_be_bytes());
        let mut description = Description::default();
        description.flags = DisplayFlags::default()
            .with(DisplayFlags::SCROLL_IN, matches!(self.scroll, Scroll::In | Scroll::InOut))
            .with(DisplayFlags::SCROLL_OUT, matches!(self.scroll, Scroll::Out | Scroll::InOut))
            .with(DisplayFlags::VERTICAL, self.vertical)
            .with(DisplayFlags::FILL_REGION, self.fill_region)
            .with(DisplayFlags::ALL_FORCED, self.forced);
        if self.scroll != Scroll::None {
            description.flags = description
                .flags
                .with_direction([Up, Left, Down, Right][self.scroll_direction as usize]);
        }
        description.horizontal = [Start, Centre, End][self.halignment as usize];
        description.vertical = [Start, Centre, End][self.valignment as usize];
        description.background = colour(self.background_color);
        description.text_box = self.parse_box(region)?;
        description.fonts[0].names = self.font.clone();
        let style = &mut description.style;
        (style.is_bold, style.is_italic, style.colour) =
            (self.bold, self.italic, colour(self.color));
        if self.font_size > 0 {
            style.size = self.font_size.try_into().map_err(|_| {
                format!("font-size is {}; timed text holds at most 255", self.font_size)
            })?;
        }
        let mut format = TextFormat::relative(&[description]);
        (format.region, format.has_relative_fonts) = (region, self.font_size == 0);
        Ok(format)
    }

    fn parse_region(&self) -> Result<Option<Region>, String> {
        let parse = || {
            let text = self.region.replace('-', "+-");
            let mut numbers = text.split(['x', '+']).map(str::trim);
            let (width, height) = (numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?);
            let mut offset = || numbers.next().map_or(Some(0), |number| number.parse().ok());
            Some(Region { x: offset()?, y: offset()?, width, height })
                .filter(|_| width > 0 && height > 0)
        };
        let problem = || format!("region \"{}\" is not like 200x20+60+240", self.region);
        (!self.region.is_empty()).then(|| parse().ok_or_else(problem)).transpose()
    }

    fn parse_box(&self, region: Option<Region>) -> Result<TextBox, String> {
        let (width, height) = region.map_or((1000, 1000), |region| (region.width, region.height));
        let edges: Option<Vec<f64>> = self
            .text_box
            .split(',')
            .map(|edge| edge.trim().trim_end_matches('%').parse().ok())
            .collect();
        let scale =
            |percent: f64, length: u16| (percent * f64::from(length) / 100.0).round() as i16;
        match edges.as_deref() {
            Some(&[left, top, right, bottom])
                if 0.0 <= left
                    && left < right
                    && right <= 100.0
                    && 0.0 <= top
                    && top < bottom
                    && bottom <= 100.0 =>
            {
                Ok(TextBox {
                    top: scale(top, height),
                    left: scale(left, width),
                    bottom: scale(bottom, height),
                    right: scale(right, width),
                })
            }
            _ => Err(format!(
                "text-box \"{}\" is not left, top, right and bottom in percent, like 0,85,100,95",
                self.text_box
            )),
        }
    }

    /// Adds the modifiers that go with each sample.
    pub fn modify(&self, sample: &mut TextSample, timescale: Timescale) {
        if sample.text.is_empty() {
            return;
        }
        let scrolls = self.scrolls();
        let is_sideways = matches!(self.scroll_direction, Direction::Left | Direction::Right);
        sample.wrap = (self.wrap && !(scrolls && is_sideways != self.vertical)).then_some(true);
        let delay = timescale
            .ticks(Nanos::from_unsigned(self.scroll_delay))
            .0
            .try_into()
            .unwrap_or(u32::MAX);
        sample.scroll_delay = (scrolls && delay > 0).then_some(delay);
    }

    pub fn scrolls(&self) -> bool {
        self.scroll != Scroll::None
    }

    pub fn duration(&self, has_time: bool) -> Option<Nanos> {
        match self.cue_duration {
            0 => (self.scroll != Scroll::None || !has_time).then_some(USUAL_DURATION),
            duration => Some(Nanos::from_unsigned(duration)),
        }
    }
}
