//! `tx3gdec` turns timed text into plain text or markup.
//!
//! ```text
//! gst-launch-1.0 filesrc location=in.mp4 ! j124demux ! tx3gdec ! srtenc ! filesink location=out.srt
//! ```

mod dialect;
mod imp;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("tx3gdec", "Timed text decoder");

glib::wrapper! {
    pub struct Tx3gDec(ObjectSubclass<imp::Tx3gDec>) @extends gst::Element, gst::Object;
}

/// Ranked below `tx3goverlay`, so that `playbin` draws timed text as it is.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(Some(plugin), "tx3gdec", gst::Rank::SECONDARY, Tx3gDec::static_type())
}
