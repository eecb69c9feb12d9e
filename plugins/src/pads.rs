//! What the pads of several elements have in common.

pub fn template(
    name: &str,
    direction: gst::PadDirection,
    presence: gst::PadPresence,
    caps: &gst::Caps,
) -> gst::PadTemplate {
    gst::PadTemplate::new(name, direction, presence, caps).expect("the name suits the presence")
}

/// The query function of a sink pad whose stream ends in the element. Downstream carries another
/// kind of stream, so its answers about seeking or allocation would mislead.
pub fn answer_caps_only(
    pad: &gst::Pad,
    parent: Option<&gst::Object>,
    query: &mut gst::QueryRef,
) -> bool {
    use gst::QueryView::{AcceptCaps, Caps, Context};
    matches!(query.view(), Caps(_) | AcceptCaps(_) | Context(_))
        && gst::Pad::query_default(pad, parent, query)
}
