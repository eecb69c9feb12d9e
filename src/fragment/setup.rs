//! What the fragmenter keeps of its input, and a muxer that is set up for that.

use super::{Choice, Kept, Media, Options, Selection};
use crate::codec::{Format, InBand, SampleEntry};
use crate::mux::Muxer;
use crate::read::Reader;
use crate::text::TextFormat;
use crate::write::Structure;
use crate::{Chapter, Error, FourCC, Nanos, OutputProfile, Track, TrackKind, Warning};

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
) -> Result<(Muxer<Media>, Vec<Kept>), Error> {
    let movie = reader.movie();
    let is_quicktime =
        movie.file_type.as_ref().is_none_or(|file_type| file_type.major_brand == FourCC(*b"qt  "));
    let mut muxer = Muxer::new(options.layout);
    muxer.set_rights(options.rights.or(movie.rights).unwrap_or_default());
    muxer.set_metadata(movie.metadata.clone());
    muxer.set_covers(movie.covers.clone());
    muxer.set_chapters(Chapter::within(
        &movie.chapters,
        Nanos::ZERO..options.end.unwrap_or(Nanos::MAX),
    ));
    muxer.set_other_tags(movie.other_tags.clone());
    let is_patched = options.layout.structure() != Structure::Streamed;
    muxer.expected_end = reader.duration().filter(|_| is_patched && options.end.is_none());
    let mut kept = Vec::new();
    for &index in chosen {
        let mut track = movie.tracks[index].clone();
        let id = muxer.new_track(track.kind)?;
        let in_band = in_band_from_start(&track);
        if in_band.is_some() {
            track.descriptions[0].allow_in_band();
            muxer.warn_once(Warning::ParameterSetsInBand);
        }
        kept.push(Kept { index, id, description: 0, in_band, is_in_fragment: false });
        if track.kind == TrackKind::Text {
            muxer.set_track_text_format(id, TextFormat::of_track(&track, movie))?;
        } else {
            track.descriptions.truncate(1);
            // QuickTime's sound entries are not those of MP4.
            if let (true, Format::Audio(audio)) = (is_quicktime, track.descriptions[0].format()) {
                track.descriptions[0] = SampleEntry::audio(audio.clone());
            }
            track.descriptions[0].mend();
            track.timescale = track.usable_timescale();
        }
        muxer.copy_track(id, track)?;
    }
    Ok((muxer, kept))
}

/// If later descriptions have other parameter sets, those of the first must be in its frames too,
/// or a seek back would find the wrong ones.
fn in_band_from_start(track: &Track) -> Option<InBand> {
    let first = track.descriptions[0].format();
    let differs = |entry: &SampleEntry| {
        InBand::after(first, entry.format()).is_some_and(|it| !it.has_sets_of(first))
    };
    InBand::after(first, first).filter(|_| track.descriptions[1..].iter().any(differs))
}
