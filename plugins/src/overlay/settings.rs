//! The properties of `tx3goverlay`.

use gst::glib;
use gst::prelude::*;

use crate::properties::{enum_properties, properties};

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstTx3gOverlayPlacement")]
pub enum Placement {
    #[default]
    #[enum_value(name = "Move the region inside the picture", nick = "inside")]
    Inside,
    #[enum_value(name = "Extend the frame to hold the region", nick = "extend")]
    Extend,
    #[enum_value(name = "Clip the region to the picture", nick = "clip")]
    Clip,
}

enum_properties!(Placement);

properties! {
    silent: bool = false, "Draw no text";
    wait_text: bool = true, "Hold video that is not live until its text has come";
    font_desc: String = String::new(), "A Pango font description whose family, face and size replace the track's (empty = none)";
    font_scale: f64 = 1.0, "Multiplies every font size";
    outline: bool = true, "Outline text that is on a transparent background";
    placement: Placement = Placement::Inside, "What to do with a text region that lies outside the picture";
}
