//! Timed text caps.

use gst::prelude::*;
use j124::Track;

/// The media type of timed text samples, as they are stored.
pub const TX3G: &str = "application/x-tx3g";

pub fn template() -> gst::Caps {
    gst::Caps::new_empty_simple(TX3G)
}

pub fn to_caps(track: &Track) -> gst::Caps {
    let entries = track.descriptions.iter();
    let descriptions =
        entries.map(|entry| gst::Buffer::from_slice(entry.bytes().to_vec()).to_send_value());
    gst::Caps::builder(TX3G).field("descriptions", gst::Array::from_values(descriptions)).build()
}
