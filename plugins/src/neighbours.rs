//! What an element learns of the pipeline around it, from caps and queries.

use gst::prelude::*;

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

/// Where the stream of `sinkpad` comes from.
pub fn source_uri(sinkpad: &gst::Pad) -> Option<gst::glib::GString> {
    let mut query = gst::query::Uri::new();
    sinkpad.peer_query(&mut query).then(|| query.uri())?
}

/// Whether the bytes of `sinkpad` are neither in a file nor on a web server, so that their writer
/// may be silent on purpose.
pub fn is_pipe(sinkpad: &gst::Pad) -> bool {
    !peer_can_seek(sinkpad) && !source_uri(sinkpad).is_some_and(|uri| uri.starts_with("http"))
}

/// The pads on each way downstream from `srcpad`, in order. Each way ends in the pad of a sink, or
/// in one that is not linked.
pub fn ways_downstream(srcpad: &gst::Pad) -> Vec<Vec<gst::Pad>> {
    let (mut ways, mut open) = (Vec::new(), vec![vec![srcpad.clone()]]);
    while let Some(mut way) = open.pop() {
        let sinkpad = way.last().and_then(gst::Pad::peer).filter(|sinkpad| !way.contains(sinkpad));
        // A pad without a parent, as in a test harness, cannot be asked for its links.
        let inner = sinkpad.iter().filter(|sinkpad| sinkpad.parent().is_some());
        let onward =
            Vec::from_iter(inner.flat_map(|sinkpad| sinkpad.iterate_internal_links()).flatten());
        way.extend(sinkpad);
        open.extend(onward.iter().map(|next| [&way[..], std::slice::from_ref(next)].concat()));
        ways.extend(onward.is_empty().then_some(way));
    }
    ways
}

/// Whether an element that takes only this media type lies a few steps upstream of `sinkpad`.
pub fn follows_decoder_of(sinkpad: &gst::Pad, media_type: &str) -> bool {
    const MAX_STEPS: usize = 16;
    let earlier = |pad: &gst::Pad| {
        let srcpad = pad.peer().filter(|srcpad| srcpad.parent().is_some())?;
        srcpad.iterate_internal_links().into_iter().next()?.ok()
    };
    let mut pads = std::iter::successors(earlier(sinkpad), earlier).take(MAX_STEPS);
    pads.any(|pad| pad.pad_template_caps().structure(0).is_some_and(|it| it.has_name(media_type)))
}
