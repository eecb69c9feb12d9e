//! Whether the text for a silent pad will come by itself.
//!
//! Text from a file or a server is waited for however slow it is, so that the result does not
//! depend on its speed. An application, or someone typing into a pipe, may have nothing to say,
//! and a demuxer may itself be waiting for room for the video. Those are given up on.

use gst::prelude::*;

use crate::neighbours;

const QUERY: &str = "tx3g-supply";
const FIELD: &str = "is-coming";

/// Answers `query` if it asks whether text is coming. Returns whether it did.
pub fn answer(query: &mut gst::QueryRef, is_coming: bool) -> bool {
    let is_asked = query.type_() == gst::QueryType::Custom
        && query.structure().is_some_and(|fields| fields.has_name(QUERY));
    if is_asked {
        query.structure_mut().set(FIELD, is_coming);
    }
    is_asked
}

/// Whether more will reach the sink pad `text`, even while the sink pads of the `film` are held.
pub fn is_coming(text: &gst::Pad, film: &[gst::Pad]) -> bool {
    if neighbours::live_latency(text).is_some() {
        return false;
    }
    let mut query = gst::query::Custom::new(gst::Structure::new_empty(QUERY));
    if text.peer_query(&mut query) {
        return query.structure().is_some_and(|fields| fields.get(FIELD) == Ok(true));
    }
    let Some(source) = origin(text) else {
        return false;
    };
    let shares_demuxer = film.iter().any(|pad| origin(pad).as_ref() == Some(&source));
    let is_typed =
        neighbours::is_pipe(text) && text.peer_query_position::<gst::ClockTime>().is_none();
    !shares_demuxer && !is_typed && !is_shut_off(text)
}

fn origin(pad: &gst::Pad) -> Option<(String, Option<gst::GroupId>)> {
    let group = pad.sticky_event::<gst::event::StreamStart>(0).and_then(|start| start.group_id());
    Some((neighbours::source_uri(pad)?, group))
}

/// Whether the source has been read to its end and nothing has come, as behind a closed `valve`.
fn is_shut_off(text: &gst::Pad) -> bool {
    let length = text.peer_query_duration::<gst::format::Bytes>();
    text.sticky_event::<gst::event::Segment>(0).is_none()
        && length.is_some()
        && text.peer_query_position::<gst::format::Bytes>() >= length
}
