//! What the heads of a sequence's parts say, and whether they fit together.

use super::Sequence;
use crate::codec::InBand;
use crate::fragment::{Choice, Options, setup};
use crate::read::{OpenError, Source};
use crate::{
    Chapter, CopyGuard, Error, Language, Matrix, Movie, Nanos, OutputProfile, Track, TrackKind,
    Warning,
};

pub struct Survey {
    /// That of the first part, with the chapters of all.
    pub movie: Movie,
    /// Each track that stays, with its index there. It has a second description if any part's differs.
    pub tracks: Vec<(usize, Track)>,
    pub profile: OutputProfile,
    pub rights: CopyGuard,
    pub duration: Nanos,
}

pub fn of<S: Source>(
    source: &mut S,
    sequence: &Sequence,
    profile: OutputProfile,
    warnings: &mut Vec<Warning>,
) -> Result<Survey, OpenError<S::Error>> {
    let mut options = Options { tracks: sequence.tracks, ..Options::default() };
    // Text alone is enough beside the video of another sequence.
    let is_text = [sequence.tracks.video, sequence.tracks.audio] == [Choice::None; 2];
    options.layout =
        options.layout.with_profile(if is_text { OutputProfile::Mp4 } else { profile });
    let (mut survey, mut said): (Option<Survey>, _) = (None, Vec::new());
    for part in &sequence.parts {
        let mut reader = part.open(source)?;
        reader.measure(&mut part.within(source), usize::MAX).map_err(OpenError::Source)?;
        let mut skipped = reader.take_warnings();
        let chosen = setup::choose(&reader, &options, &mut skipped).map_err(|it| part.blame(it))?;
        for warning in skipped {
            if !said.contains(&warning) {
                said.push(warning.clone());
                warnings.push(part.note(warning));
            }
        }
        let movie = reader.movie();
        let start = part.start.unwrap_or(survey.as_ref().map(|it| it.duration).unwrap_or_default());
        let survey = match &mut survey {
            Some(survey) => {
                survey.add(movie, &chosen, start).map_err(|it| part.blame(it))?;
                survey
            }
            None => {
                let tracks =
                    chosen.iter().map(|&index| (index, movie.tracks[index].clone())).collect();
                survey.insert(Survey {
                    movie: movie.clone(),
                    tracks,
                    profile,
                    rights: CopyGuard::default(),
                    duration: start,
                })
            }
        };
        survey.rights = survey.rights.strictest(movie.rights.unwrap_or_default());
        survey.duration = start + reader.duration().unwrap_or_default();
    }
    let mut survey = survey.ok_or(Error::NoSamples)?;
    if let Some(original) = &sequence.original {
        let tracks = survey.tracks.iter_mut().enumerate();
        tracks.for_each(|(number, (_, track))| relabel(track, original, number == 0));
    }
    Ok(survey)
}

impl Survey {
    fn add(&mut self, movie: &Movie, chosen: &[usize], start: Nanos) -> Result<(), Error> {
        let codecs = |tracks: &mut dyn Iterator<Item = &Track>| {
            Vec::from_iter(tracks.map(Track::codec_name)).join(", ")
        };
        let own = codecs(&mut chosen.iter().map(|&index| &movie.tracks[index]));
        let first = codecs(&mut self.tracks.iter().map(|(_, track)| track));
        if own != first {
            return Err(Error::UnlikeTracks(format!("it has {own}, and that has {first}")));
        }
        for ((_, track), &index) in
            self.tracks.iter_mut().zip(chosen).filter(|it| it.0.1.kind != TrackKind::Text)
        {
            let next = &movie.tracks[index];
            if next.matrix.orientation() != track.matrix.orientation() {
                return Err(Error::UnlikeTracks("its picture is turned another way".into()));
            }
            let [own, first] = [next.language, track.language];
            if !own.is_same_as(first) && ![own, first].contains(&Language::default()) {
                return Err(Error::UnlikeTracks(format!(
                    "its {} is in {own}, and that is in {first}",
                    track.kind
                )));
            }
            for entry in &next.descriptions {
                let (old, new) = (track.descriptions[0].format(), entry.format());
                match (InBand::after(old, new), old.conflict_with(new)) {
                    (Some(sets), _) if !sets.has_sets_of(old) => {
                        track.descriptions.truncate(1);
                        track.descriptions.push(entry.clone());
                    }
                    (None, Some(change)) => {
                        return Err(Error::UnlikeTracks(format!("{} has {change}", track.kind)));
                    }
                    _ => {}
                }
            }
        }
        // A chapter that a split has cut through is in both parts.
        for Chapter { start: own, title } in &movie.chapters {
            let is_new = self.movie.chapters.last().is_none_or(|last| last.title != *title);
            self.movie
                .chapters
                .extend(is_new.then(|| Chapter { start: start + *own, title: title.clone() }));
        }
        Ok(())
    }
}

fn relabel(track: &mut Track, original: &Track, is_first: bool) {
    (track.language, track.name) = (original.language, original.name.clone());
    (track.is_enabled, track.timecode) =
        (is_first && original.is_enabled, original.timecode.clone());
    track.details.references.clone_from(&original.details.references);
    track.details.references.retain(|(kind, _)| *kind == Track::TIMECODE);
    track.details.alternate_group =
        track.details.alternate_group.max(original.details.alternate_group);
    // These say what a track is for, as commentary or captions, whatever its codec.
    for role in original.details.boxes.children_of(b"udta").filter(|it| &it.kind.0 == b"kind") {
        track.details.boxes.keep(b"udta", role);
    }
    if let Some(orientation) =
        original.matrix.orientation().filter(|_| track.kind == TrackKind::Video)
    {
        track.matrix = Matrix::oriented(orientation, track.width, track.height);
    }
}
