//! AAC that reaches `j124mux` in ADTS or LATM, as from `tsdemux`.

use gst::prelude::*;
use j124::codec::Format;
use j124::mux::TrackId;

use super::input::push_frame;
use super::state::State;
use crate::time::{clock_time, nanos};

/// Unwraps the frames that `buffer` completes, and pushes each.
pub fn push(state: &mut State, track: TrackId, buffer: &gst::Buffer) -> Result<(), String> {
    let bytes = buffer.map_readable().map_err(|error| error.to_string())?;
    if let Some(stream) = state.input(track).and_then(|input| input.aac.as_mut()) {
        stream.push(&bytes, buffer.pts().map(nanos));
    }
    while let Some(input) = state.input(track)
        && let Some(stream) = &mut input.aac
    {
        let frame = stream.pop().map_err(|error| error.to_string())?;
        let is_news = stream.take_skipped() && !std::mem::replace(&mut input.has_skipped_aac, true);
        let (name, segment) = (is_news.then(|| input.pad.name()), input.segment.clone());
        let format = frame.as_ref().map(|frame| Format::Audio(frame.format.clone()));
        let changed = format.filter(|format| input.format.as_ref() != Ok(format));
        if let Some(format) = changed {
            input.format = Ok(format.clone());
            state.muxer.set_track_format(track, format).map_err(|error| error.to_string())?;
        }
        if let Some(name) = name {
            state.report_loss(format!(
                "{name} has bytes that are no usable AAC frame; they are dropped"
            ));
        }
        let Some(frame) = frame.filter(|_| state.failure.is_none()) else { break };
        let mut raw = gst::Buffer::from_mut_slice(frame.bytes);
        raw.make_mut().set_pts(frame.pts.map(clock_time));
        raw.make_mut().set_duration(clock_time(frame.duration));
        push_frame(state, track, raw, &segment)?;
    }
    Ok(())
}
