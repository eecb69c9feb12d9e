//! Timed text that travels beside the raw text that `tx3gdec` makes of it.
//!
//! `decodebin` and `playbin3` always decode text to `text/x-raw`. So `tx3gdec` sends each original
//! sample ahead as an event, which other elements pass on, and marks its caps so that `playbin3`
//! picks `tx3goverlay`. Our elements then take the events and ignore the raw buffers.

const EVENT: &str = "tx3g-sample";
/// The field in `text/x-raw` caps that announces the events.
pub const CAPS_FIELD: &str = "tx3g-events";

pub fn event(caps: &gst::Caps, buffer: &gst::Buffer) -> gst::Event {
    gst::event::CustomDownstream::new(
        gst::Structure::builder(EVENT).field("caps", caps).field("buffer", buffer).build(),
    )
}

pub fn parse(event: &gst::EventRef) -> Option<(gst::Caps, gst::Buffer)> {
    let fields = event.structure().filter(|fields| fields.has_name(EVENT))?;
    fields.get("caps").ok().zip(fields.get("buffer").ok())
}
