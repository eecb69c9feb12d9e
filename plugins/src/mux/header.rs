//! What `j124mux` takes from tags and buffer metas for the header of its file.

use gst::prelude::*;
use gst::subclass::prelude::*;
use gst::tags::Title;
use j124::mux::Muxer;
use j124::{Nanos, OutputProfile};

use super::imp::J124Mux;
use super::media::SizedBuffer;
use super::pad::Input;
use super::state::State;
use crate::origin::Origin;
use crate::tags;

impl J124Mux {
    /// Tags that the application set win as its merge mode says; then global ones, then a stream's.
    pub(super) fn apply_tags(&self, state: &mut State) {
        let (own, mode) = (self.obj().tag_list().unwrap_or_default(), self.obj().tag_merge_mode());
        let is_master = self.settings.lock().profile() == OutputProfile::Mp4;
        let mut upstream = state.global_tags.clone();
        for (index, input) in state.inputs.iter().enumerate() {
            let (stored_name, mut for_movie) = (tags::stored_name(&input.tags), input.tags.clone());
            if stored_name.is_some() || (is_master && index > 0) {
                for_movie.make_mut().remove::<Title>();
            }
            upstream = upstream.merge(&for_movie, gst::TagMergeMode::Keep);
            let title = input.tags.index::<Title>(0).map(|title| title.get().to_owned());
            state.muxer.set_track_name(input.track, if is_master { title } else { stored_name });

            let lists = [&input.tags, &own, &state.global_tags];
            let language = lists.into_iter().find_map(|list| tags::language(list));
            state.muxer.set_language(input.track, language.unwrap_or_default());
            let all =
                own.merge(&state.global_tags.merge(&input.tags, gst::TagMergeMode::Keep), mode);
            state
                .muxer
                .set_track_orientation(input.track, tags::orientation(&all).unwrap_or_default());
        }
        let merged = own.merge(&upstream, mode);
        let (metadata, other_tags) = tags::metadata(&merged);
        state.muxer.set_metadata(metadata);
        state.muxer.set_other_tags(other_tags);
        state.muxer.set_covers(tags::covers(&merged));
        if let Some(toc) = self.obj().toc().or_else(|| state.toc.clone()) {
            state.muxer.set_chapters(tags::chapters::from_toc(&toc, state.toc_offset));
        }
    }
}

impl Input {
    /// Takes note of the track that a buffer was read from. Marks count only within the first such.
    pub fn follow_origin(&mut self, muxer: &mut Muxer<SizedBuffer>, buffer: &gst::BufferRef) {
        let Some(origin) = Origin::of(buffer) else { return };
        if self.source.is_none() && muxer.set_track_source(self.track, &origin.track) {
            self.source = Some(origin.track.clone());
        }
        let is_alike = self.source.as_ref().is_some_and(|it| it.has_groups_of(&origin.track));
        self.marks = if is_alike { origin.marks } else { Default::default() };
    }

    /// Takes the timecode of the first frame, which shows at `time`.
    pub fn note_timecode(
        &self,
        muxer: &mut Muxer<SizedBuffer>,
        buffer: &gst::BufferRef,
        time: Nanos,
    ) {
        let stored = self.source.as_ref().and_then(|source| source.timecode.as_ref());
        if let Some(timecode) = tags::timecode::of(buffer, time, stored) {
            muxer.set_track_timecode(self.track, timecode);
        }
    }
}
