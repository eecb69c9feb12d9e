//! What the muxer's header says beside formats and times.

use super::label::{self, Label};
use super::{Muxer, TrackId};
use crate::write::Structure;
use crate::{
    CopyGuard, FileType, Language, Metadata, Movie, Nanos, Orientation, OutputProfile, Payload,
    TrackKind, Warning,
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
        self.note_tags(metadata != self.metadata);
        self.metadata = metadata;
    }

    fn note_tags(&mut self, have_changed: bool) {
        if have_changed && self.is_header_written() {
            self.warn_once(Warning::TagsTooLate);
        }
    }

    fn is_header_written(&self) -> bool {
        self.started.is_some() && self.settings.structure != Structure::Flat
    }

    /// The header of a movie that starts at `origin`.
    pub(super) fn describe(&self, origin: Nanos) -> Movie {
        let profile = self.settings.profile;
        let film = (self.tracks.iter().zip(1..))
            .filter_map(|(track, id)| Some((track.describe(id, origin)?, &track.label)));
        let handler = self.text_handler.fourcc();
        let texts = (self.texts.iter().zip(self.tracks.len() as u32 + 1..))
            .filter(|_| profile != OutputProfile::J123)
            .filter_map(|(text, id)| Some((text.describe(id, handler)?, &text.label)));
        let mut tracks = Vec::from_iter(film.chain(texts));
        tracks.iter_mut().for_each(|(track, label)| label.apply(track, profile));
        if profile == OutputProfile::Mp4 {
            label::mark_defaults(&mut tracks);
        }
        Movie {
            file_type: Some(FileType::of(profile)),
            rights: Some(self.rights),
            metadata: self.metadata.clone(),
            ..Movie::new(tracks.into_iter().map(|(track, _)| track).collect())
        }
    }
}
