//! What the fragmenter keeps of its input, and a muxer that is set up for that.

use super::{Choice, Media, Options, Selection, TrackCopy};
use crate::mux::Muxer;
use crate::read::Reader;
use crate::write::Structure;
use crate::{Chapter, Error, Nanos, OutputProfile, Track, TrackKind, Warning};

/// The indices of the tracks that stay, in the order in which they are stored.
pub fn choose(
    reader: &Reader,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<usize>, Error> {
    if let Some(id) = reader.encrypted_track {
        return Err(Error::Encrypted(id));
    }
    let (movie, selection, profile) =
        (reader.movie(), options.selection(), options.layout.profile());
    let kept = selection.pick(movie, profile)?;
    let skipped = |track: &Track, what: String, why: &str| Warning::TrackSkipped {
        id: track.id,
        reason: format!("it is {what} ({}, {}), {why}", track.language, track.codec_name()),
    };
    for track in movie.tracks.iter().filter(|track| track.is_chapters) {
        warnings.push(skipped(track, "the pictures of chapters".into(), "which are not kept"));
    }
    let is_limited =
        |kind: &TrackKind| profile != OutputProfile::Mp4 && selection.of(*kind) != Choice::None;
    for kind in TrackKind::ALL.into_iter().filter(is_limited) {
        let why = format!("and J.124 clause 6.4 allows one {kind} track; profile=mp4 keeps all");
        let numbered = Selection::candidates(movie, kind).into_iter().enumerate();
        for (number, index) in numbered.filter(|(_, index)| !kept.contains(index)) {
            warnings.push(skipped(&movie.tracks[index], format!("{kind} track {number}"), &why));
        }
    }
    let others = reader.other_tracks.iter();
    warnings.extend(
        others.map(|(id, what)| Warning::TrackSkipped { id: *id, reason: format!("it is {what}") }),
    );
    let is_enough = |&index: &usize| {
        profile == OutputProfile::Mp4 || movie.tracks[index].kind != TrackKind::Text
    };
    if !kept.iter().any(is_enough) {
        // The caller gets no warnings with an error, and they name the real cause.
        let causes = String::from_iter(warnings.iter().map(|warning| format!("; {warning}")));
        let problem = format!("a file needs video or audio, and the input has neither{causes}");
        return Err(Error::TrackStructure(problem));
    }
    Ok(kept)
}

pub fn muxer(
    reader: &Reader,
    chosen: &[usize],
    options: &Options,
) -> Result<(Muxer<Media>, Vec<TrackCopy>), Error> {
    let movie = reader.movie();
    let mut muxer = Muxer::new(options.layout);
    muxer.set_rights(options.rights.or(movie.rights).unwrap_or_default());
    muxer.take_tags(movie);
    muxer.set_chapters(Chapter::within(
        &movie.chapters,
        Nanos::ZERO..options.end.unwrap_or(Nanos::MAX),
    ));
    let is_patched = options.layout.structure() != Structure::Streamed;
    muxer.expected_end = reader.duration().filter(|_| is_patched && options.end.is_none());
    let copy =
        |&index: &usize| TrackCopy::new(&mut muxer, movie, index, movie.tracks[index].clone());
    let kept = chosen.iter().map(copy).collect::<Result<_, _>>()?;
    Ok((muxer, kept))
}
