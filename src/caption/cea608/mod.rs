//! CEA-608: two fields of line 21, each with two channels of captions.

mod field;
mod screen;

pub use field::{Command, Field};
pub use screen::Screen;
