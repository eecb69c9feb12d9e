//! 3GPP timed text (clause 9): descriptions, samples, and what they show at a given time.
//!
//! ```
//! use j124::text::{CharRange, Style, TextSample};
//!
//! let plain = Style::default();
//! let mut sample = TextSample::default();
//! sample.append("Привет, ", plain, plain);
//! sample.append("мир", Style { is_bold: true, ..plain }, plain);
//!
//! let read = TextSample::parse(&sample.to_bytes());
//! assert_eq!(read.styles[0].range, CharRange::new(8, 11));
//! ```

mod appearance;
mod cue;
mod cue_list;
mod description;
mod format;
mod merger;
mod modifiers;
mod motion;
mod records;
pub(crate) mod rules;
mod sample;
mod syntax;
mod units;
mod viewport;

pub use appearance::{Appearance, ResolvedStyle};
pub use cue::Cue;
pub use cue_list::{CueList, Showing};
pub use description::{Description, DisplayFlags, Font, Justification, ScrollDirection};
pub use format::{Region, TextFormat};
pub(crate) use merger::PICTURE_WITHOUT_VIDEO;
pub use merger::{Admitted, DescriptionMerger};
pub use motion::{Scroll, is_blink_visible};
pub use records::{CharRange, Rgba, Style, StyleRecord, TextBox};
pub(crate) use records::{parse_short_string, write_short_string};
pub use sample::{Karaoke, KaraokeEvent, Link, TextSample};
pub(crate) use syntax::Parts;
pub use syntax::{Content, Syntax};
pub use viewport::{Area, Placement, Viewport};

#[allow(deprecated)]
pub use crate::deprecated::{Look, Stage, Unifier};
