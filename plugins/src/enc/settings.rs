//! The properties of `tx3genc`, and the description that they add up to.

use gst::glib;
use gst::prelude::*;
use j124::text::{Description, DisplayFlags, Justification, Rgba, TextFormat, TextSample};
use j124::{Nanos, Timescale};

use crate::properties::{enum_properties, properties};
use crate::text::properties::{Direction, Scroll, USUAL_DURATION, parse_box, parse_region};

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

enum_properties!(HAlignment, VAlignment);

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

        let region = parse_region(&self.region)?;
        let colour = |argb: u32| Rgba(argb.rotate_left(8).to_be_bytes());
        let mut description = Description::default();
        description.flags = DisplayFlags::default()
            .with(DisplayFlags::VERTICAL, self.vertical)
            .with(DisplayFlags::FILL_REGION, self.fill_region)
            .with(DisplayFlags::ALL_FORCED, self.forced);
        description.flags = self.scroll.add_to(description.flags, self.scroll_direction);
        description.horizontal = [Start, Centre, End][self.halignment as usize];
        description.vertical = [Start, Centre, End][self.valignment as usize];
        description.background = colour(self.background_color);
        description.text_box = parse_box("text-box", &self.text_box, region)?;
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

    /// Adds the modifiers that go with each sample.
    pub fn modify(&self, sample: &mut TextSample, timescale: Timescale) {
        if sample.text.is_empty() {
            return;
        }
        let scrolls = self.scrolls();
        let is_sideways = matches!(self.scroll_direction, Direction::Left | Direction::Right);
        sample.wrap = (self.wrap && !(scrolls && is_sideways != self.vertical)).then_some(true);
        sample.scroll_delay = self.scroll.delay(self.scroll_delay, timescale);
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
