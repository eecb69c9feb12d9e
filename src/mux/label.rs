//! What the header says of a track beside its format and times.

use crate::{Language, OutputProfile, Timecode, Track, TrackKind};

#[derive(Default)]
pub struct Label {
    pub language: Language,
    pub name: Option<String>,
    /// Whether it is to play unasked, if anything says so.
    pub is_default: Option<bool>,
    /// On the input clock.
    pub timecode: Option<Timecode>,
    /// The track of a file that its samples come from.
    pub source: Option<Track>,
}

impl Label {
    pub fn apply(&self, track: &mut Track, profile: OutputProfile) {
        (track.language, track.name, track.timecode) = (self.language, self.name.clone(), None);
        let Some(source) = &self.source else { return };
        track.details = source.details.clone();
        // A language has several codes, and tags know only one of them.
        if source.language.is_same_as(self.language) {
            track.language = source.language;
        } else {
            track.details.boxes.retain(|_, child| &child.kind.0 != b"elng");
        }
        if profile == OutputProfile::Mp4 && &source.handler.0 == b"sbtl" {
            track.handler = source.handler;
        }
    }

    fn wish(&self) -> Option<bool> {
        self.source.as_ref().map(|source| source.is_enabled).or(self.is_default)
    }
}

/// Enables the tracks of a master that ask for it, or else the first of each kind. Only text may
/// have none.
pub fn mark_defaults(tracks: &mut [(Track, &Label)]) {
    let by_kind = tracks.chunk_by_mut(|(one, _), (next, _)| one.kind == next.kind);
    for alternatives in by_kind {
        let kind = alternatives[0].0.kind;
        let first_with =
            |wish: Option<bool>| alternatives.iter().position(|it| it.1.wish() == wish);
        let chosen = first_with(Some(true)).or(first_with(None));
        let chosen = chosen.or((kind != TrackKind::Text).then_some(0));
        let has_several = alternatives.len() > 1;
        for (index, (track, label)) in alternatives.iter_mut().enumerate() {
            track.is_enabled = chosen == Some(index) || label.wish() == Some(true);
            if has_several && label.source.is_none() {
                track.details.alternate_group = match kind {
                    TrackKind::Audio => 1,
                    TrackKind::Text => 2,
                    TrackKind::Video => 3,
                };
            }
        }
    }
}
