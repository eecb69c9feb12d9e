//! How timed text crosses pads, for all the elements that make or take it.

mod input;
pub mod meta;
pub mod properties;
pub mod raw;
pub mod relay;
mod supply;

pub use input::TextInput;
pub use supply::Supply;
