//! What `j124mux` does for broadcast captions, whose pads may be silent for long.

use gst::prelude::*;
use j124::mux::TrackId;
use j124::{Nanos, TrackKind};
use parking_lot::MutexGuard;

use super::state::State;
use crate::neighbours;
use crate::time::running_time;

/// Teletext shares its demuxer with the film, so only a queue's length can lie between them.
const TELETEXT_LAG: Nanos = Nanos::from_seconds(10);

/// Learns what it can of each text pad before any has had data.
///
/// Captions may start long after the header is written, and their pad has no caps until then. An
/// element that knows its descriptions in advance gives them in answer to a query.
pub fn look_upstream(state: &mut MutexGuard<'_, State>) {
    let texts = state.inputs.iter().filter(|input| input.track.kind() == TrackKind::Text);
    for (track, pad) in Vec::from_iter(texts.map(|input| (input.track, input.pad.clone()))) {
        let (offer, is_teletext) = MutexGuard::unlocked(state, || {
            let is_teletext = neighbours::follows_decoder_of(&pad, "application/x-teletext");
            (pad.peer_query_caps(None), is_teletext)
        });
        let Some(input) = state.input(track) else { continue };
        input.is_teletext = is_teletext;
        let is_known = offer.is_fixed() && offer.iter().all(|it| it.has_field("descriptions"));
        if is_known && !pad.has_current_caps() && input.text.set_caps(&offer).is_ok() {
            let format = input.text.format().clone();
            // It fails only for a track that has ended.
            let _ = state.muxer.set_track_text_format(track, format);
        }
    }
}

/// `teletextdec` sends no gaps, so the film's own progress must say how far its text has come.
pub fn advance_teletext(state: &mut State, track: TrackId, buffer: &gst::Buffer) {
    let State { inputs, muxer, .. } = state;
    for text in inputs.iter().filter(|input| input.is_teletext && track.kind() != TrackKind::Text) {
        let film = inputs.iter().find(|input| input.track == track);
        if let Some(time) = film.and_then(|film| running_time(&film.segment, buffer.dts_or_pts())) {
            muxer.skip_to(text.track, time - TELETEXT_LAG);
        }
    }
}
