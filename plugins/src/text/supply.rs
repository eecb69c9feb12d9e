//! Whether text that has not reached a sink pad yet is worth waiting for.
//!
//! Text from a file or a server is waited for however slow it is, so that the result does not
//! depend on its speed. An application, or someone typing into a pipe, may have nothing to say,
//! and a demuxer may itself be waiting for room for the video. Those are given up on.

use gst::format::Bytes;
use gst::glib;
use gst::prelude::*;

use crate::neighbours;

const QUERY: &str = "tx3g-supply";
const FIELD: &str = "supply";

#[derive(Debug, Clone, Copy, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstTx3gSupply")]
pub enum Supply {
    /// Its source is still being read.
    Sure,
    /// It should come, unless an element on its way holds it up or drops it.
    Likely,
    Unknown,
}

impl Supply {
    /// The supply for the sink pad `text`, supposing that the `film` sink pads stay blocked.
    pub fn of(text: &gst::Pad, film: &[gst::Pad]) -> Self {
        if neighbours::live_latency(text).is_some() {
            return Self::Unknown;
        }
        let mut query = gst::query::Custom::new(gst::Structure::new_empty(QUERY));
        let answer =
            text.peer_query(&mut query).then(|| query.structure()?.get(FIELD).ok()).flatten();
        match answer.unwrap_or_else(|| Self::of_other_elements(text, film)) {
            // Not even the start of the stream has come, as behind a closed valve.
            Self::Likely if stream_start(text).is_none() => Self::Unknown,
            supply => supply,
        }
    }

    fn of_other_elements(text: &gst::Pad, film: &[gst::Pad]) -> Self {
        let uri = neighbours::source_uri(text);
        if uri.is_some() && film.iter().any(|pad| neighbours::source_uri(pad) == uri) {
            return Self::Unknown;
        }
        // A demuxer adds a name for each stream to the ID of its input.
        if stream_start(text).is_some_and(|start| start.stream_id().contains('/')) {
            return Self::Likely;
        }
        let is_typed =
            neighbours::is_pipe(text) && text.peer_query_position::<gst::ClockTime>().is_none();
        if is_typed { Self::Unknown } else { Self::of_bytes(text) }
    }

    /// The supply for the rest of the byte stream that feeds `sinkpad`.
    pub fn of_bytes(sinkpad: &gst::Pad) -> Self {
        let is_from_application =
            neighbours::source_uri(sinkpad).is_none_or(|uri| uri.starts_with("appsrc:"));
        match (sinkpad.peer_query_position::<Bytes>(), sinkpad.peer_query_duration::<Bytes>()) {
            (None, _) => Self::Unknown,
            (Some(position), _) if is_from_application => {
                if *position > 0 {
                    Self::Likely
                } else {
                    Self::Unknown
                }
            }
            (Some(position), Some(length)) if *length > 0 && position >= length => Self::Likely,
            _ => Self::Sure,
        }
    }

    /// Answers `query` if it asks for the supply. Returns whether it did.
    pub fn answer(query: &mut gst::QueryRef, supply: impl FnOnce() -> Self) -> bool {
        let is_asked = query.structure().is_some_and(|fields| fields.has_name(QUERY));
        if is_asked {
            query.structure_mut().set(FIELD, supply());
        }
        is_asked
    }
}

fn stream_start(pad: &gst::Pad) -> Option<gst::event::StreamStart<gst::Event>> {
    pad.sticky_event::<gst::event::StreamStart>(0)
}
