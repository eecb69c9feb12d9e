//! What the muxer's header says beside formats and times.

use super::label::Label;
use super::{Muxer, TrackId};
use crate::write::Structure;
use crate::{
    Chapter, CopyGuard, Cover, Language, Metadata, Movie, Orientation, OtherTags, Payload,
    Timecode, Track, TrackKind, Warning,
};

impl<P: Payload> Muxer<P> {
    /// Sets the language of a track, for a header that is still to be written.
    pub fn set_language(&mut self, track: impl Into<TrackId>, language: Language) {
        self.relabel(track.into(), language, |label| &mut label.language);
    }

    /// Sets what a player's menu calls a track, for a header that is still to be written.
    pub fn set_track_name(&mut self, track: TrackId, name: Option<String>) {
        self.relabel(track, name, |label| &mut label.name);
    }

    /// Says whether a track of a master is to play unasked. If none of a kind says so, the first does.
    pub fn set_track_default(&mut self, track: TrackId, is_default: bool) {
        self.label_mut(track).into_iter().for_each(|label| label.is_default = Some(is_default));
    }

    /// Sets the timecode of a track, timed like its frames. Only a master keeps it, and only if it
    /// comes before the first fragment is complete.
    pub fn set_track_timecode(&mut self, track: TrackId, timecode: Timecode) {
        if let Some(label) = self.label_mut(track) {
            label.timecode = Some(timecode);
        }
    }

    /// Says that the frames of a track are the samples of `source`, a track of some file. Its
    /// timescale, sample groups and further boxes are then kept, and the [marks](super::Frame::marks)
    /// of its frames. Returns whether that is so: it must be said before the first frame.
    pub fn set_track_source(&mut self, track: TrackId, source: &Track) -> bool {
        let has_begun =
            self.track(track).is_some_and(|own| own.has_frames() || own.queue.is_some());
        let is_due = !has_begun
            && !self.is_header_written()
            && source.kind == track.kind
            && !source.descriptions.is_empty();
        let label = self.label_mut(track).filter(|label| is_due && label.source.is_none());
        label.map(|label| label.source = Some(source.clone())).is_some()
    }

    fn relabel<T: PartialEq>(&mut self, id: TrackId, value: T, field: fn(&mut Label) -> &mut T) {
        let own = self.label_mut(id).map(field).filter(|own| **own != value);
        let has_changed = own.map(|own| *own = value).is_some();
        self.note_tags(has_changed);
    }

    pub(super) fn label_mut(&mut self, id: TrackId) -> Option<&mut Label> {
        match id.kind {
            TrackKind::Text => self.text_mut(id).map(|text| &mut text.label),
            _ => self.track_mut(id).map(|track| &mut track.label),
        }
    }

    /// Sets how a video track is to be turned, for a header that is still to be written.
    pub fn set_track_orientation(&mut self, track: TrackId, orientation: Orientation) {
        let video = self.track_mut(track).filter(|_| track.kind == TrackKind::Video);
        let old = video.map(|video| std::mem::replace(&mut video.orientation, orientation));
        self.note_tags(old.is_some_and(|old| old != orientation));
    }

    /// Sets the rights, for a header that is still to be written.
    pub fn set_rights(&mut self, rights: CopyGuard) {
        match self.is_header_written() {
            true if rights != self.rights => self.warn_once(Warning::RightsTooLate),
            _ => self.rights = rights,
        }
    }

    /// Sets the metadata, for a header that is still to be written.
    pub fn set_metadata(&mut self, metadata: Metadata) {
        self.retag(metadata, |tags| &mut tags.metadata);
    }

    /// Sets the cover art, for a header that is still to be written.
    pub fn set_covers(&mut self, covers: Vec<Cover>) {
        self.retag(covers, |tags| &mut tags.covers);
    }

    /// Sets the chapters, timed like the frames, for a header that is still to be written.
    pub fn set_chapters(&mut self, mut chapters: Vec<Chapter>) {
        chapters.sort_by_key(|chapter| chapter.start);
        self.retag(chapters, |tags| &mut tags.chapters);
    }

    /// Sets the further tags of an input, for a header that is still to be written.
    pub fn set_other_tags(&mut self, other_tags: OtherTags) {
        self.retag(other_tags, |tags| &mut tags.other_tags);
    }

    pub(crate) fn take_tags(&mut self, movie: &Movie) {
        self.tags = Movie { tracks: Vec::new(), formatted_text: None, ..movie.clone() };
    }

    fn retag<T: PartialEq>(&mut self, value: T, field: fn(&mut Movie) -> &mut T) {
        let old = std::mem::replace(field(&mut self.tags), value);
        let has_changed = old != *field(&mut self.tags);
        self.note_tags(has_changed);
    }

    fn note_tags(&mut self, have_changed: bool) {
        if have_changed && self.is_header_written() {
            self.warn_once(Warning::TagsTooLate);
        }
    }

    fn is_header_written(&self) -> bool {
        self.started.is_some() && self.settings.structure != Structure::Flat
    }
}
