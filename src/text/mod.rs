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
mod modifiers;
mod motion;
mod records;
mod rules;
mod sample;
mod stage;
mod syntax;
mod unifier;
mod units;

pub use appearance::{Appearance, Look};
pub use cue::Cue;
pub use cue_list::{CueList, Showing};
pub use description::{Description, DisplayFlags, Font, Justification, ScrollDirection};
pub use format::{Region, TextFormat};
pub use motion::{Scroll, is_blink_visible};
pub use records::{CharRange, Rgba, Style, StyleRecord, TextBox};
pub(crate) use records::{parse_short_string, write_short_string};
pub use sample::{Karaoke, KaraokeEvent, Link, TextSample};
pub use stage::{Area, Placement, Stage};
pub(crate) use syntax::Parts;
pub use syntax::{Content, Syntax};
pub(crate) use unifier::PICTURE_WITHOUT_VIDEO;
pub use unifier::{Admitted, Unifier};
