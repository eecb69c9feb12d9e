//! Scrolling (clause 9.8) and blinking, as functions of time.

use super::{Area, DisplayFlags, ScrollDirection};
use crate::Nanos;

/// Whether blinking text shows `elapsed` into its cue: on for half of each second, from the start.
pub fn is_blink_visible(elapsed: Nanos) -> bool {
    elapsed.0.rem_euclid(Nanos::from_seconds(1).0) < Nanos::from_millis(500).0
}

/// The scrolling of one cue.
///
/// ```
/// use j124::Nanos;
/// use j124::text::{Area, DisplayFlags, Scroll, ScrollDirection};
///
/// let flags = DisplayFlags::SCROLL_IN.with_direction(ScrollDirection::Left);
/// let scroll = Scroll { flags, delay: Nanos::ZERO, duration: Nanos::from_seconds(4) };
/// let (text, text_box) = (Area::sized(20.0, 0.0, 50.0, 10.0), Area::sized(0.0, 0.0, 100.0, 10.0));
/// assert_eq!(scroll.offset_at(Nanos::from_seconds(1), text, text_box), (60.0, 0.0));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Scroll {
    /// In, out and direction.
    pub flags: DisplayFlags,
    /// How long the text stands in its place.
    pub delay: Nanos,
    /// The length of the whole cue.
    pub duration: Nanos,
}

impl Scroll {
    /// How far right and down of its place the text is, `elapsed` into the cue. `text` is that
    /// place. The speed is the same on the way in and out.
    pub fn offset_at(&self, elapsed: Nanos, text: Area, text_box: Area) -> (f64, f64) {
        let (rightwards, downwards) = (text_box.right - text.left, text_box.bottom - text.top);
        let (leftwards, upwards) = (text.right - text_box.left, text.bottom - text_box.top);
        let (way_in, way_out, (x, y)) = match self.flags.direction() {
            ScrollDirection::Up => (downwards, upwards, (0.0, -1.0)),
            ScrollDirection::Left => (rightwards, leftwards, (-1.0, 0.0)),
            ScrollDirection::Down => (upwards, downwards, (0.0, 1.0)),
            ScrollDirection::Right => (leftwards, rightwards, (1.0, 0.0)),
        };
        let way =
            |flag: DisplayFlags, way: f64| if self.flags.has(flag) { way.max(0.0) } else { 0.0 };
        let (way_in, way_out) =
            (way(DisplayFlags::SCROLL_IN, way_in), way(DisplayFlags::SCROLL_OUT, way_out));
        let moving_time = self.duration - self.delay;
        if moving_time <= Nanos::ZERO {
            return (0.0, 0.0);
        }
        let covered = |time: Nanos| (way_in + way_out) * time.0 as f64 / moving_time.0 as f64;
        let elapsed = elapsed.clamp(Nanos::ZERO, self.duration);
        let travelled = covered(elapsed).min(way_in).max(covered(elapsed - self.delay));
        // Adding zero turns a negative zero into a plain one.
        ((travelled - way_in) * x + 0.0, (travelled - way_in) * y + 0.0)
    }
}
