//! Caps that need a new file, where `j124mux` is inside a bin that can start one.

use gst::glib::subclass::SignalId;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::TrackKind;
use parking_lot::MutexGuard;

use super::CAT;
use super::imp::J124Mux;
use super::state::State;
use crate::caps;

/// The action by which `splitmuxsink` is asked for a new file.
const SPLIT: &str = "split-now";

pub fn needs_new_file(state: &State, kind: TrackKind, caps: &gst::CapsRef) -> bool {
    caps::to_format(kind, caps).is_ok_and(|format| !state.muxer.accepts_format(&format))
}

impl J124Mux {
    /// The bin around the muxer that splits its recording, if there is one.
    pub(super) fn splitter(&self) -> Option<gst::Object> {
        let mut bins = std::iter::successors(self.obj().parent(), gst::Object::parent);
        bins.find(|bin| SignalId::lookup(SPLIT, bin.type_()).is_some())
    }

    /// Returns whether the caps are accepted.
    ///
    /// `splitmuxsink` starts a new file at once if the caps of its leading stream are refused.
    /// It does not look at those of audio beside video, and can then split only at a key frame.
    pub(super) fn ask_for_new_file(
        &self,
        mut state: MutexGuard<'_, State>,
        kind: TrackKind,
        splitter: &gst::Object,
    ) -> bool {
        gst::info!(CAT, imp = self, "The new {kind} caps need a new file");
        let is_leading = kind == TrackKind::Video || state.input(TrackKind::Video).is_none();
        let Some(input) = state.input(kind).filter(|_| !is_leading) else {
            return false;
        };
        if !std::mem::replace(&mut input.awaits_next_file, true) {
            let name = input.pad.name();
            state.report_loss(format!(
                "the format of {name} has changed; its sound is left out until the next file starts"
            ));
            self.hand_over(state);
            splitter.emit_by_name::<()>(SPLIT, &[]);
        }
        true
    }
}
