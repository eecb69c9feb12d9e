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
use once_cell::sync::Lazy;

static CAT: Lazy<gst::DebugCategory> = Lazy::new(|| {
    gst::DebugCategory::new("j124demux", gst::DebugColorFlags::empty(), Some("J.124 demuxer"))
});

glib::wrapper! {
    pub struct J124Demux(ObjectSubclass<imp::J124Demux>) @extends gst::Element, gst::Object;
}

/// Ranked below `qtdemux`, which keeps plain MP4. Only this element takes `video/x-j124`.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    gst::Element::register(
        Some(plugin),
        "j124demux",
        gst::Rank::SECONDARY,
        J124Demux::static_type(),
    )
}
