//! What the pads of several elements have in common.

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;

use crate::report::Logged;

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

/// Whether an event is the application's own, and so goes through an element that otherwise starts
/// a stream of its own.
pub fn is_passed_on(event: &gst::Event) -> bool {
    use gst::EventType::{CustomBoth, CustomDownstream, CustomDownstreamSticky, SinkMessage};
    matches!(event.type_(), SinkMessage | CustomDownstream | CustomDownstreamSticky | CustomBoth)
}

/// Starts to build the pad of an always template.
pub fn always(class: &glib::Class<gst::Element>, name: &str) -> gst::PadBuilder<gst::Pad> {
    gst::Pad::builder_from_template(&class.pad_template(name).expect("the class has this template"))
}

/// The same for a sink pad whose buffers and events go to methods of the element.
pub fn sink<T: Logged>(
    class: &glib::Class<gst::Element>,
    name: &str,
    chain: fn(&T, gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError>,
    event: fn(&T, gst::Event) -> bool,
) -> gst::PadBuilder<gst::Pad> {
    with_handlers(always(class, name), chain, event)
}

/// Sends the buffers and events of a sink pad to the element.
pub fn with_handlers<T: Logged>(
    builder: gst::PadBuilder<gst::Pad>,
    chain: impl Fn(&T, gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> + Send + Sync + 'static,
    event: impl Fn(&T, gst::Event) -> bool + Send + Sync + 'static,
) -> gst::PadBuilder<gst::Pad> {
    builder
        .chain_function(move |_, parent, buffer| {
            T::catch_panic_pad_function(
                parent,
                || Err(gst::FlowError::Error),
                |element| chain(element, buffer),
            )
        })
        .event_function(move |pad, parent, item| {
            T::catch_panic_pad_function(
                parent,
                || false,
                |element| {
                    element.log_event(pad, &item);
                    event(element, item)
                },
            )
        })
}

/// The same for the `src` pad, with its events and queries.
pub fn source<T: ElementImpl>(
    class: &glib::Class<gst::Element>,
    event: fn(&T, gst::Event) -> bool,
    query: fn(&T, &mut gst::QueryRef) -> bool,
) -> gst::PadBuilder<gst::Pad> {
    always(class, "src")
        .event_function(move |_, parent, item| {
            T::catch_panic_pad_function(parent, || false, |element| event(element, item))
        })
        .query_function(move |_, parent, item| {
            T::catch_panic_pad_function(parent, || false, |element| query(element, item))
        })
}

pub fn add_all<const N: usize>(element: &impl ElementImpl, pads: [&gst::Pad; N]) {
    for pad in pads {
        element.obj().add_pad(pad).expect("a new element has no pads");
    }
}

/// The templates of an element with one sink pad and one source pad.
pub fn filter_templates(sink: &gst::Caps, src: &gst::Caps) -> Vec<gst::PadTemplate> {
    vec![
        template("sink", gst::PadDirection::Sink, gst::PadPresence::Always, sink),
        template("src", gst::PadDirection::Src, gst::PadPresence::Always, src),
    ]
}

/// The same start for a stream that has cues now and then.
pub fn sparse(start: &gst::event::StreamStart) -> gst::Event {
    let sparse = gst::event::StreamStart::builder(start.stream_id())
        .flags(start.stream_flags() | gst::StreamFlags::SPARSE);
    sparse.group_id_if_some(start.group_id()).seqnum(start.seqnum()).build()
}
