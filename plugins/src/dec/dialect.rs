//! Which tags `tx3gdec` writes where downstream asks for markup.
//!
//! Subtitle encoders such as `srtenc` ask for Pango markup but copy it unchanged. They are
//! recognised by their source caps, and get the tags of their own format instead.

use gst::prelude::*;
use j124::subtitle::Dialect;

use crate::{caps, neighbours};

pub fn for_downstream(srcpad: &gst::Pad, takes_plain_text: bool) -> Dialect {
    let ways = neighbours::ways_downstream(srcpad);
    let mut wanted = ways.iter().map(|way| match first_consumer(way) {
        // An autoplugged decoder, as in `decodebin`, gives plain text, as `qtdemux` would.
        (Dialect::Srt | Dialect::WebVtt, true) if takes_plain_text => Dialect::Plain,
        (dialect, _) => dialect,
    });
    let first = wanted.next().unwrap_or(Dialect::Pango);
    // Branches that want different dialects all get plain text, if downstream accepts it.
    if wanted.all(|other| other == first) || !takes_plain_text { first } else { Dialect::Plain }
}

/// The dialect for the first element on `way` whose output is not raw text, and whether the path
/// leaves a bin before that element.
fn first_consumer(way: &[gst::Pad]) -> (Dialect, bool) {
    let mut leaves_bin = false;
    for pad in way.iter().filter(|pad| pad.direction() == gst::PadDirection::Src) {
        leaves_bin |= pad.is::<gst::GhostPad>();
        match pad.pad_template_caps().structure(0).map(|fields| fields.name().as_str()) {
            None | Some(caps::text::RAW) => {}
            Some("application/x-subtitle") => return (Dialect::Srt, leaves_bin),
            Some("application/x-subtitle-vtt") => return (Dialect::WebVtt, leaves_bin),
            Some(_) => break,
        }
    }
    (Dialect::Pango, leaves_bin)
}
