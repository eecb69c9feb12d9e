//! What `j124mux` takes from tags for the header of its file.

use gst::prelude::*;
use gst::subclass::prelude::*;

use super::imp::J124Mux;
use super::state::State;
use crate::tags;

impl J124Mux {
    /// Tags that the application set win as its merge mode says; then global ones, then a stream's.
    pub(super) fn apply_tags(&self, state: &mut State) {
        let own = self.obj().tag_list().unwrap_or_default();
        let mode = self.obj().tag_merge_mode();
        let mut upstream = state.global_tags.clone();
        for input in &state.inputs {
            upstream = upstream.merge(&input.tags, gst::TagMergeMode::Keep);
            let lists = [&input.tags, &own, &state.global_tags];
            let language = lists.into_iter().find_map(|list| tags::language(list));
            state.muxer.set_language(input.track, language.unwrap_or_default());
            let merged =
                own.merge(&state.global_tags.merge(&input.tags, gst::TagMergeMode::Keep), mode);
            state
                .muxer
                .set_track_orientation(input.track, tags::orientation(&merged).unwrap_or_default());
        }
        let merged = own.merge(&upstream, mode);
        state.muxer.set_metadata(tags::metadata(&merged));
    }
}
