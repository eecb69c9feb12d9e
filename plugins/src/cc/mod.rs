//! `cctotx3g` turns closed captions, CEA-608 and CEA-708, into timed text.
//!
//! ```text
//! gst-launch-1.0 filesrc location=in.ts ! tsdemux ! h264parse ! ccextractor name=c ! queue ! h264parse ! j124mux name=m ! filesink location=out.mp4  c.caption ! queue ! cctotx3g ! m.
//! ```

mod imp;
mod state;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("cctotx3g", "Closed caption decoder");

glib::wrapper! {
    pub struct CcToTx3g(ObjectSubclass<imp::CcToTx3g>) @extends gst::Element, gst::Object;
}

/// It has no rank, so that players keep the caption overlays that they have.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(Some(plugin), "cctotx3g", gst::Rank::NONE, CcToTx3g::static_type())
}
