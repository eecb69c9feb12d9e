//! The properties that `tx3genc` and `tigrenc` share: region, box and scrolling.

use gst::glib;
use gst::prelude::*;
use j124::text::{DisplayFlags, Region, ScrollDirection, TextBox};
use j124::{Nanos, Timescale};

use crate::properties::enum_properties;

/// For a cue that needs a duration and has none.
pub const USUAL_DURATION: Nanos = Nanos::from_seconds(5);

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

enum_properties!(Scroll, Direction);

impl Scroll {
    /// `flags`, with this scrolling added.
    pub fn add_to(self, flags: DisplayFlags, direction: Direction) -> DisplayFlags {
        use ScrollDirection::{Down, Left, Right, Up};
        if self == Self::None {
            return flags;
        }
        flags
            .with(DisplayFlags::SCROLL_IN, self != Self::Out)
            .with(DisplayFlags::SCROLL_OUT, self != Self::In)
            .with_direction([Up, Left, Down, Right][direction as usize])
    }

    /// The `dlay` modifier for a delay in nanoseconds.
    pub fn delay(self, delay: u64, timescale: Timescale) -> Option<u32> {
        let ticks = timescale.ticks(Nanos::from_unsigned(delay)).0.try_into().unwrap_or(u32::MAX);
        (self != Self::None && ticks > 0).then_some(ticks)
    }
}

/// `None` for an empty text, which means the whole picture.
pub fn parse_region(text: &str) -> Result<Option<Region>, String> {
    let parse = || {
        let text = text.replace('-', "+-");
        let mut numbers = text.split(['x', '+']).map(str::trim);
        let (width, height) = (numbers.next()?.parse().ok()?, numbers.next()?.parse().ok()?);
        let mut offset = || numbers.next().map_or(Some(0), |number| number.parse().ok());
        Some(Region { x: offset()?, y: offset()?, width, height })
            .filter(|_| width > 0 && height > 0)
    };
    let problem = || format!("region \"{text}\" is not like 200x20+60+240");
    (!text.is_empty()).then(|| parse().ok_or_else(problem)).transpose()
}

/// `text` is the value of the property `name`, in percent of the region.
pub fn parse_box(name: &str, text: &str, region: Option<Region>) -> Result<TextBox, String> {
    let (width, height) = region.map_or((1000, 1000), |region| (region.width, region.height));
    let edges: Option<Vec<f64>> =
        text.split(',').map(|edge| edge.trim().trim_end_matches('%').parse().ok()).collect();
    let scale = |percent: f64, length: u16| (percent * f64::from(length) / 100.0).round() as i16;
    let is_in_order = |first: f64, last: f64| 0.0 <= first && first < last && last <= 100.0;
    match edges.as_deref() {
        Some(&[left, top, right, bottom])
            if is_in_order(left, right) && is_in_order(top, bottom) =>
        {
            Ok(TextBox {
                top: scale(top, height),
                left: scale(left, width),
                bottom: scale(bottom, height),
                right: scale(right, width),
            })
        }
        _ => Err(format!(
            "{name} \"{text}\" is not left, top, right and bottom in percent, like 0,85,100,95"
        )),
    }
}
