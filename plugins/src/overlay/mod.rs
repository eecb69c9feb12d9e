//! `tx3goverlay` draws timed text (all of J.124 clause 9) and timed graphics on video.
//!
//! ```text
//! gst-launch-1.0 videotestsrc ! tx3goverlay name=o ! autovideosink  filesrc location=in.ttxt ! tx3gparse ! o.
//! ```

mod blend;
mod canvas;
mod composition;
mod cues;
mod extend;
mod flow;
mod image;
mod imp;
mod layer;
mod negotiation;
mod outline;
mod paint;
mod picture;
mod rect;
mod scene;
mod script;
mod settings;
mod sprite;
mod typeset;
mod video;
mod wait;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("tx3goverlay", "Timed text overlay");

glib::wrapper! {
    pub struct Tx3gOverlay(ObjectSubclass<imp::Tx3gOverlay>) @extends gst::Element, gst::Object;
}

/// Ranked above `textoverlay`, which autoplugging still picks for raw text not made by `tx3gdec`.
pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(
        Some(plugin),
        "tx3goverlay",
        gst::Rank::PRIMARY + 1,
        Tx3gOverlay::static_type(),
    )
}
