//! `tx3gparse` reads a subtitle file of the web or of broadcasting as timed text.
//!
//! ```text
//! gst-launch-1.0 videotestsrc ! tx3goverlay name=o ! autovideosink  filesrc location=in.srt ! tx3gparse ! o.
//! ```

mod imp;
mod settings;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("tx3gparse", "Subtitle file parser");

glib::wrapper! {
    pub struct Tx3gParse(ObjectSubclass<imp::Tx3gParse>) @extends gst::Element, gst::Object;
}

/// It has no rank, so that autoplugging keeps `subparse`.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(Some(plugin), "tx3gparse", gst::Rank::NONE, Tx3gParse::static_type())
}
