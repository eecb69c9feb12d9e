//! `tx3genc` turns plain text or Pango markup into timed text, live too.
//!
//! ```text
//! gst-launch-1.0 videotestsrc is-live=true ! tx3goverlay name=o ! autovideosink  fdsrc ! tx3genc scroll=in-out ! o.
//! ```

mod imp;
mod settings;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("tx3genc", "Timed text encoder");

glib::wrapper! {
    pub struct Tx3gEnc(ObjectSubclass<imp::Tx3gEnc>) @extends gst::Element, gst::Object;
}

/// The rank lets `encodebin` find it.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(Some(plugin), "tx3genc", gst::Rank::MARGINAL, Tx3gEnc::static_type())
}
