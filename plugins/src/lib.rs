//! GStreamer elements for ITU-T J.124, MP4 for webcasting over plain HTTP.
//!
//! The elements translate between GStreamer and the [`j124`] crate, which decides everything about
//! the formats. A Rust program can link them in with [`plugin_register_static`].

mod byte_stream;
mod caps;
mod cc;
mod dec;
mod demux;
mod enc;
mod fragmenter;
mod layout;
mod mux;
mod neighbours;
mod origin;
mod overlay;
mod pads;
mod parse;
mod properties;
mod report;
mod rights;
mod rtp;
mod tags;
mod text;
mod tigrenc;
mod tigrmix;
mod time;
mod typefind;
mod upstream;

use gst::glib;

use crate::properties::{element_metadata, settings_as_properties};
use crate::report::debug_category;

fn plugin_init(plugin: &gst::Plugin) -> Result<(), glib::BoolError> {
    rights::register_tags();
    tags::register_tags();
    origin::register();
    text::meta::register();
    typefind::register(plugin)?;
    demux::register(plugin)?;
    mux::register(plugin)?;
    fragmenter::register(plugin)?;
    parse::register(plugin)?;
    enc::register(plugin)?;
    cc::register(plugin)?;
    dec::register(plugin)?;
    tigrenc::register(plugin)?;
    tigrmix::register(plugin)?;
    rtp::register(plugin)?;
    overlay::register(plugin)
}

#[allow(missing_docs, reason = "the macro documents nothing that it defines")]
mod definition {
    use super::plugin_init;

    gst::plugin_define!(
        j124,
        env!("CARGO_PKG_DESCRIPTION"),
        plugin_init,
        concat!(env!("CARGO_PKG_VERSION"), "-", env!("COMMIT_ID")),
        "MIT/X11",
        env!("CARGO_PKG_NAME"),
        env!("CARGO_PKG_NAME"),
        "Unknown package origin",
        env!("BUILD_REL_DATE")
    );
}

pub use definition::plugin_register_static;
