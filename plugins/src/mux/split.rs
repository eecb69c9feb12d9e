//! Caps that need a new file, where `j124mux` is inside a bin that can start one.

use gst::glib;
use gst::glib::subclass::SignalId;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::mux::TrackId;
use parking_lot::{Mutex, MutexGuard};

use super::CAT;
use super::imp::J124Mux;
use super::state::State;
use crate::caps;

/// The action by which `splitmuxsink` is asked for a new file.
const SPLIT: &str = "split-now";
/// Bytes of a track that may wait for that file.
const MAX_CARRIED: usize = 256 << 20;

pub fn needs_new_file(state: &State, track: TrackId, caps: &gst::CapsRef) -> bool {
    caps::to_format(track.kind(), caps)
        .is_ok_and(|format| !state.muxer.accepts_format(track, &format))
}

impl J124Mux {
    /// The bin around the muxer that splits its recording, if there is one.
    pub(super) fn splitter(&self) -> Option<gst::Object> {
        let mut bins = std::iter::successors(self.obj().parent(), gst::Object::parent);
        bins.find(|bin| SignalId::lookup(SPLIT, bin.type_()).is_some())
    }

    /// Returns whether the caps are accepted.
    ///
    /// `splitmuxsink` starts a new file if the caps of its leading stream are refused, and does
    /// not look at those of audio beside video. Either way a group of pictures may still come first.
    pub(super) fn ask_for_new_file(
        &self,
        mut state: MutexGuard<'_, State>,
        track: TrackId,
        splitter: &gst::Object,
    ) -> bool {
        gst::info!(CAT, imp = self, "The new {} caps need a new file", track.kind());
        let is_leading = state.inputs.first().is_some_and(|first| first.track == track);
        let has_asked = state
            .input(track)
            .is_none_or(|input| std::mem::replace(&mut input.awaits_next_file, true));
        drop(state);
        if !is_leading && !has_asked {
            splitter.emit_by_name::<()>(SPLIT, &[]);
        }
        !is_leading
    }
}

pub type Segment = gst::FormattedSegment<gst::ClockTime>;

/// Frames in a new format that came before the next file was started.
struct Carried {
    /// The pad that they came from. The next file may have another muxer, but has the same peer.
    peer: glib::WeakRef<gst::Pad>,
    caps: Option<gst::Caps>,
    frames: Vec<(gst::Buffer, Segment)>,
    size: usize,
}

static CARRIED: Mutex<Vec<Carried>> = Mutex::new(Vec::new());

/// Keeps a frame for the next file.
pub fn carry(sinkpad: &gst::Pad, buffer: gst::Buffer, segment: &Segment) -> Result<(), String> {
    let peer = sinkpad.peer().ok_or("the pad was unlinked before the next file started")?;
    let (caps, mut all) = (peer.current_caps(), CARRIED.lock());
    all.retain(|carried| carried.peer.upgrade().is_some());
    let known = all.iter().position(|carried| carried.peer.upgrade().as_ref() == Some(&peer));
    let index = known.unwrap_or_else(|| {
        all.push(Carried {
            peer: peer.downgrade(),
            caps: caps.clone(),
            frames: Vec::new(),
            size: 0,
        });
        all.len() - 1
    });
    let carried = &mut all[index];
    carried.size += buffer.size();
    if carried.size > MAX_CARRIED || carried.caps != caps {
        return Err("its format has changed, and no new file has started in time".into());
    }
    carried.frames.push((buffer, segment.clone()));
    Ok(())
}

pub fn take_carried(sinkpad: &gst::Pad) -> Vec<(gst::Buffer, Segment)> {
    let peer = sinkpad.peer();
    let mut all = CARRIED.lock();
    all.extract_if(.., |carried| carried.peer.upgrade() == peer)
        .flat_map(|carried| carried.frames)
        .collect()
}

/// Settles the carried frames before EOS. The bin sends its own EOS straight to the muxer, so one
/// that the peer has too is the end of the recording.
pub fn end_track(state: &mut State, track: TrackId) -> Result<(), String> {
    let Some(input) = state.input(track).filter(|input| input.awaits_next_file) else {
        return super::input::push_carried(state, track);
    };
    let is_over =
        input.pad.peer().is_some_and(|peer| peer.pad_flags().contains(gst::PadFlags::EOS));
    let (name, lost) = (input.pad.name(), if is_over { take_carried(&input.pad).len() } else { 0 });
    if lost > 0 {
        state.report_loss(format!("{name} ended before a file could start for its last {lost} frames, which have a new format"));
    }
    Ok(())
}
