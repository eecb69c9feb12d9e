//! Timed graphics (3GPP TS 26.430 clause 6): images and timed text, in up to 16 flows.
//!
//! Graphics travel as [`Cue`](crate::text::Cue)s of a [`TextFormat`](crate::text::TextFormat)
//! whose entries are `tigr`. Only the [`Syntax`](crate::text::Syntax) of their samples differs.
//!
//! ```
//! use j124::graphics::{ImageKind, ImageSample};
//! use j124::text::{Content, Syntax};
//!
//! let logo = ImageSample::new(ImageKind::Gif, b"GIF89a");
//! let stored = Syntax::Graphics.write(&Content::Image(logo.clone()));
//! assert_eq!(stored, b"\0\0\0\x0egif GIF89a");
//! assert_eq!(Syntax::Graphics.parse(&stored), Content::Image(logo));
//! ```

mod description;
mod image;

pub use description::{Description, FLOWS, ImageSetup};
pub use image::{ImageKind, ImageSample, Link};

/// The box for text, in a sample entry and in a sample.
pub(crate) const TEXT_BOX: &[u8; 4] = b"3gtt";

/// How many whole pixels the left view moves left and the right view right, for a disparity in
/// sixteenths that is drawn `scale` times as large. Rounds towards the viewer (clause 6.5.2.6.4).
///
/// ```
/// assert_eq!([24, -24].map(|disparity| j124::graphics::view_shift(disparity, 1.0)), [1, -2]);
/// ```
pub fn view_shift(disparity: i16, scale: f64) -> i32 {
    // Keeps floating-point error from flooring a whole result to the pixel below.
    const SLACK: f64 = 1e-9;
    (f64::from(disparity) * scale / 16.0 + SLACK).floor() as i32
}
