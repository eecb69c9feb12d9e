//! The movie that the muxer's header describes.

use super::Muxer;
use super::label;
use super::timecode::TimecodeTrack;
use super::track::TrackState;
use crate::boxes::chpl;
use crate::write::Structure;
use crate::{Chapter, FileType, FourCC, Movie, Nanos, OutputProfile, Payload, Track, Warning};

impl<P: Payload> Muxer<P> {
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
        // References name tracks by their IDs in the source.
        let new_ids = Vec::from_iter(
            tracks.iter().filter_map(|(track, label)| Some((label.source.as_ref()?.id, track.id))),
        );
        let first_timecode = tracks.len() as u32 + 1;
        for (track, label) in &mut tracks {
            let renumber = |&(kind, old): &(FourCC, u32)| {
                let new = new_ids
                    .iter()
                    .find(|ids| ids.0 == old && !matches!(&kind.0, b"chap" | b"tmcd"));
                Some((kind, new?.1))
            };
            track.details.references =
                track.details.references.iter().filter_map(renumber).collect();
            let own =
                label.timecode.clone().map(|timecode| TimecodeTrack::new(timecode, origin).start);
            let place = self.timecodes.iter().position(|it| Some(&it.start) == own.as_ref());
            track
                .details
                .references
                .extend(place.map(|place| (Track::TIMECODE, first_timecode + place as u32)));
        }
        let timecodes =
            self.timecodes.iter().zip(first_timecode..).map(|(it, id)| it.describe(id, origin));
        Movie {
            file_type: Some(FileType::of(profile)),
            rights: Some(self.rights),
            chapters: Chapter::within(&self.tags.chapters, origin..Nanos::MAX),
            tracks: tracks.into_iter().map(|(track, _)| track).chain(timecodes).collect(),
            ..self.tags.clone()
        }
    }

    /// Gives a master a track for each timecode, which tracks may share.
    pub(super) fn add_timecodes(&mut self, origin: Nanos) {
        let timecodes = self.tracks.iter().filter_map(|track| track.label.timecode.clone());
        for timecode in timecodes.filter(|_| self.settings.profile == OutputProfile::Mp4) {
            let track = TimecodeTrack::new(timecode, origin);
            if self.timecodes.iter().all(|other| other.start != track.start) {
                self.timecodes.push(track);
            }
        }
    }

    /// Warns of all that the input said and the header cannot.
    pub(super) fn report_left_out(&mut self, origin: Nanos) {
        let mut losses =
            Vec::from_iter(chpl::losses(&Chapter::within(&self.tags.chapters, origin..Nanos::MAX)));
        losses.extend(
            self.tags.other_tags.boxes.refused.map(|kind| format!("the movie's {kind} box")),
        );
        let labels =
            self.tracks.iter().map(|it| &it.label).chain(self.texts.iter().map(|it| &it.label));
        for source in labels.filter_map(|label| label.source.as_ref()) {
            losses.extend(
                source.details.left_out.iter().map(|what| format!("{what} of track {}", source.id)),
            );
        }
        for track in self.tracks.iter().filter(|_| self.settings.profile != OutputProfile::Mp4) {
            let source = track.label.source.as_ref().filter(|source| source.timecode.is_some());
            let mut references = source.iter().flat_map(|source| &source.details.references);
            match references.find(|(kind, _)| *kind == Track::TIMECODE) {
                Some(&(_, id)) if track.is_copy => self.warnings.push(Warning::TrackSkipped {
                    id,
                    reason: "it is a tmcd track, and only profile=mp4 keeps timecode".into(),
                }),
                Some(_) => losses.push("without profile=mp4, timecode".into()),
                None => {}
            }
        }
        let has_only_fragments = self.settings.profile == OutputProfile::Mp4
            && self.settings.structure != Structure::Flat;
        if has_only_fragments && self.tracks.iter().any(TrackState::hides_frames_at_start) {
            self.warn_once(Warning::HiddenByEdit);
        }
        losses.into_iter().for_each(|what| self.warn_once(Warning::NotKept(what)));
    }
}
