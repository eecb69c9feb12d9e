//! Which tags `tx3gdec` writes where downstream asks for markup.
//!
//! Writers of subtitle files ask for Pango markup and then copy it as it is. So they are known by
//! the caps that they give, and get the tags of their own format.

use gst::prelude::*;
use j124::subtitle::Dialect;

use crate::{caps, neighbours};

pub fn for_downstream(srcpad: &gst::Pad, takes_plain_text: bool) -> Dialect {
    let ways = neighbours::ways_downstream(srcpad);
    let mut wanted = ways.iter().map(|way| match first_consumer(way) {
        // Inside a bin such as `decodebin` nobody asked for us, and `qtdemux` would give plain text.
        (Dialect::Srt | Dialect::WebVtt, true) if takes_plain_text => Dialect::Plain,
        (dialect, _) => dialect,
    });
    let first = wanted.next().unwrap_or(Dialect::Pango);
    // Only plain text suits branches that differ.
    if wanted.all(|other| other == first) || !takes_plain_text { first } else { Dialect::Plain }
}

/// What the first element on `way` that gives something else than raw text wants, and whether the
/// way leaves a bin before it.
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
