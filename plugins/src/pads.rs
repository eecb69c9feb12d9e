//! What the pads of several elements have in common.

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;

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

/// Whether a buffer list from `srcpad` reaches a queue, a sink or our muxer in one piece. It then
/// wakes a thread once, instead of once for each buffer.
///
/// Buffer probes do not see lists, and `splitmuxsink` drops them, so a probe downstream rules
/// them out.
pub fn takes_lists(srcpad: &gst::Pad) -> bool {
    const MAX_HOPS: u32 = 8;
    let keeps_lists = |element: gst::Element| {
        element.is::<gst_base::BaseSink>()
            || element.is::<crate::mux::J124Mux>()
            || element.factory().is_some_and(|factory| factory.name() == "queue")
    };
    srcpad.peer().is_none_or(|peer| peer.parent_element().is_some_and(keeps_lists))
        && !is_probed(srcpad, MAX_HOPS)
}

/// Pushes `buffers` as one list, or else one by one.
pub fn push_all(
    pad: &gst::Pad,
    buffers: impl IntoIterator<Item = gst::Buffer>,
    as_list: bool,
) -> Result<gst::FlowSuccess, gst::FlowError> {
    let mut buffers = buffers.into_iter().peekable();
    if as_list && buffers.peek().is_some() {
        return pad.push_list(buffers.collect());
    }
    buffers.try_fold(gst::FlowSuccess::Ok, |_, buffer| pad.push(buffer))
}

fn is_probed(srcpad: &gst::Pad, hops: u32) -> bool {
    let is_probed_beyond = |sinkpad: &gst::Pad| {
        hops > 0 && onward(sinkpad).iter().any(|next| is_probed(next, hops - 1))
    };
    has_probes(srcpad)
        || srcpad.peer().is_some_and(|sinkpad| has_probes(&sinkpad) || is_probed_beyond(&sinkpad))
}

/// The pads through which a list that enters `sinkpad` might leave.
fn onward(sinkpad: &gst::Pad) -> Vec<gst::Pad> {
    if let Some(proxy) = sinkpad.downcast_ref::<gst::ProxyPad>() {
        return proxy.internal().map(Cast::upcast).into_iter().collect();
    }
    let element = sinkpad.parent_element().filter(|element| !element.is::<crate::mux::J124Mux>());
    element.map(|element| element.src_pads()).unwrap_or_default()
}

#[allow(unsafe_code, reason = "GStreamer has no getter, and lists save a wake-up for each sample")]
fn has_probes(pad: &gst::Pad) -> bool {
    let _lock = pad.object_lock();
    // SAFETY: the pad is alive, and its object lock guards this field of its stable layout.
    unsafe { (*pad.as_ptr()).num_probes > 0 }
}

/// Starts to build the pad of an always template.
pub fn always(class: &glib::Class<gst::Element>, name: &str) -> gst::PadBuilder<gst::Pad> {
    gst::Pad::builder_from_template(&class.pad_template(name).expect("the class has this template"))
}

/// The same for a sink pad whose buffers and events go to methods of the element.
pub fn sink<T: ElementImpl>(
    class: &glib::Class<gst::Element>,
    name: &str,
    chain: fn(&T, gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError>,
    event: fn(&T, gst::Event) -> bool,
) -> gst::PadBuilder<gst::Pad> {
    always(class, name)
        .chain_function(move |_, parent, buffer| {
            T::catch_panic_pad_function(
                parent,
                || Err(gst::FlowError::Error),
                |element| chain(element, buffer),
            )
        })
        .event_function(move |_, parent, item| {
            T::catch_panic_pad_function(parent, || false, |element| event(element, item))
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

/// The first element downstream of `srcpad` that is not a queue or a caps filter.
pub fn consumer(srcpad: &gst::Pad) -> Option<gst::Element> {
    let element = srcpad.peer()?.parent_element()?;
    match element.factory()?.name().as_str() {
        "queue" | "capsfilter" => consumer(element.src_pads().first()?),
        _ => Some(element),
    }
}

/// The latency upstream of `sinkpad`, if it is live.
pub fn live_latency(sinkpad: &gst::Pad) -> Option<gst::ClockTime> {
    let mut query = gst::query::Latency::new();
    let (is_live, latency, _) = sinkpad.peer_query(&mut query).then(|| query.result())?;
    is_live.then_some(latency)
}

/// Whether the peer of `pad` can seek in bytes.
pub fn peer_can_seek(pad: &gst::Pad) -> bool {
    let mut query = gst::query::Seeking::new(gst::Format::Bytes);
    pad.peer_query(&mut query) && query.result().0
}

/// The same start for a stream that has cues now and then.
pub fn sparse(start: &gst::event::StreamStart) -> gst::Event {
    let sparse = gst::event::StreamStart::builder(start.stream_id())
        .flags(start.stream_flags() | gst::StreamFlags::SPARSE);
    sparse.group_id_if_some(start.group_id()).seqnum(start.seqnum()).build()
}
