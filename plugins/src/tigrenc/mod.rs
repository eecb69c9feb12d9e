//! `tigrenc` makes one flow of timed graphics from images or timed text.
//!
//! ```text
//! gst-launch-1.0 videotestsrc ! tx3goverlay name=o ! autovideosink  filesrc location=logo.png ! tigrenc ! o.
//! ```

mod files;
mod imp;
mod settings;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("tigrenc", "Timed graphics encoder");

glib::wrapper! {
    pub struct TigrEnc(ObjectSubclass<imp::TigrEnc>) @extends gst::Element, gst::Object;
}

/// It has no rank: `encodebin` must not turn subtitles into graphics.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(Some(plugin), "tigrenc", gst::Rank::NONE, TigrEnc::static_type())
}
