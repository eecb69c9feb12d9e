//! `tigrmix` joins flows of timed graphics into one stream, in the order of their times.
//!
//! ```text
//! gst-launch-1.0 videotestsrc ! tx3goverlay name=o ! autovideosink  tigrmix name=m ! o. \
//!     filesrc location=logo.png ! tigrenc content-id=1 ! m.  filesrc location=in.srt ! tx3gparse ! tigrenc ! m.
//! ```

mod imp;
mod mix;

use gst::glib;
use gst::prelude::*;

crate::debug_category!("tigrmix", "Timed graphics mixer");

glib::wrapper! {
    pub struct TigrMix(ObjectSubclass<imp::TigrMix>) @extends gst_base::Aggregator, gst::Element, gst::Object;
}

pub fn register(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    once_cell::sync::Lazy::force(&CAT);
    gst::Element::register(Some(plugin), "tigrmix", gst::Rank::NONE, TigrMix::static_type())
}
