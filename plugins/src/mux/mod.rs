//! `j124mux` writes video, audio and timed text as a J.124 file or live stream.
//!
//! ```text
//! gst-launch-1.0 -e videotestsrc num-buffers=300 ! x264enc ! j124mux limit-count=3 ! filesink location=out.mp4
//! ```
//!
//! It is not built on `GstAggregator`, which wakes a thread for each buffer. Here the input threads
//! feed [`j124::mux::Muxer`] under one lock, and the output thread wakes once for each fragment.

mod aac;
mod captions;
mod events;
mod header;
mod imp;
mod input;
mod media;
mod output;
mod pad;
mod settings;
mod split;
mod stall;
mod state;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("j124mux", "J.124 muxer");

glib::wrapper! {
    pub struct J124Mux(ObjectSubclass<imp::J124Mux>)
        @extends gst::Element, gst::Object,
        @implements gst::TagSetter, gst::TocSetter, gst::Preset;
}

/// The rank lets `encodebin` find it, and leaves plain MP4 profiles to `mp4mux`.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(Some(plugin), "j124mux", gst::Rank::MARGINAL, J124Mux::static_type())
}
