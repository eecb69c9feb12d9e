//! `j124demux` splits a J.124, MP4 or 3GP file into its tracks.
//!
//! ```text
//! gst-launch-1.0 filesrc location=in.mp4 ! j124demux name=d  d.video_0 ! queue ! decodebin ! autovideosink
//! ```

mod control;
mod gate;
mod imp;
mod playback;
mod settings;
mod stream;
mod worker;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("j124demux", "J.124 demuxer");

glib::wrapper! {
    pub struct J124Demux(ObjectSubclass<imp::J124Demux>) @extends gst::Element, gst::Object;
}

/// Ranked below `qtdemux`, which keeps plain MP4. Only this element takes `video/x-j124`.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(
        Some(plugin),
        "j124demux",
        gst::Rank::SECONDARY,
        J124Demux::static_type(),
    )
}
