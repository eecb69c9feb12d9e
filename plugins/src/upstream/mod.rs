//! How `j124demux` and `j124fragmenter` get the bytes of a file.
//!
//! One thread reads in both scheduling modes. In pull mode it pulls the bytes that it needs; in
//! push mode it waits for them at the [`PushAdapter`], and seeks upstream for the rest.

mod input;
mod push_adapter;

use gst::prelude::*;
pub use input::Input;
pub use push_adapter::PushAdapter;

/// Why the streaming thread pauses.
#[derive(Debug)]
pub enum Halt {
    Flow(gst::FlowError),
    Failure(gst::ErrorMessage),
    /// The application has sent EOS to the source, before the end of the file.
    Stopped,
}

impl From<gst::FlowError> for Halt {
    fn from(flow: gst::FlowError) -> Self {
        Self::Flow(flow)
    }
}

/// The activate function of a sink pad that pulls if it can.
pub fn activate(sinkpad: &gst::Pad, _: Option<&gst::Object>) -> Result<(), gst::LoggableError> {
    let mut query = gst::query::Scheduling::new();
    let can_pull = sinkpad.peer_query(&mut query)
        && query.has_scheduling_mode_with_flags(gst::PadMode::Pull, gst::SchedulingFlags::SEEKABLE)
        && !query.result().0.contains(gst::SchedulingFlags::SEQUENTIAL);
    Ok(sinkpad
        .activate_mode(if can_pull { gst::PadMode::Pull } else { gst::PadMode::Push }, true)?)
}
