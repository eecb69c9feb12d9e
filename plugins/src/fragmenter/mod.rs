//! `j124fragmenter` turns any MP4, 3GP or J.124 byte stream into J.124, without demuxing it.
//!
//! ```text
//! gst-launch-1.0 filesrc location=in.mp4 ! j124fragmenter begin=30000000000 ! filesink location=out.mp4
//! ```

mod imp;
mod outlet;
mod settings;
mod viewers;
mod worker;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("j124fragmenter", "J.124 fragmenter");

glib::wrapper! {
    pub struct J124Fragmenter(ObjectSubclass<imp::J124Fragmenter>) @extends gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(
        Some(plugin),
        "j124fragmenter",
        gst::Rank::NONE,
        J124Fragmenter::static_type(),
    )
}
