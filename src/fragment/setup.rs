//! What the fragmenter keeps of its input, and a muxer that is set up for that.

use super::{Choice, Kept, Media, Options, Selection};
use crate::codec::{Format, SampleEntry};
use crate::mux::Muxer;
use crate::read::Reader;
use crate::text::TextFormat;
use crate::{Error, FourCC, OutputProfile, Timescale, Track, TrackKind, Warning};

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
        warnings.push(skipped(track, "a track of chapters".into(), "which is not kept"));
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
    warnings.extend(reader.other_tracks().iter().map(|&(id, handler)| Warning::TrackSkipped {
        id,
        reason: format!(
            "it is a {handler} track, and J.124 clause 6.4 allows only video, audio and text"
        ),
    }));
    let empty = reader.empty_tracks().iter();
    warnings
        .extend(empty.map(|&id| Warning::TrackSkipped { id, reason: "it has no samples".into() }));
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
    let mut kept = Vec::new();
    for &index in chosen {
        let mut track = movie.tracks[index].clone();
        let id = muxer.new_track(track.kind)?;
        kept.push(Kept { index, id, description: 0, is_in_fragment: false });
        if track.kind == TrackKind::Text {
            muxer.set_track_text_format(id, TextFormat::of_track(&track, movie))?;
        } else {
            track.descriptions.truncate(1);
            // QuickTime's sound entries are not those of MP4.
            if let (true, Format::Audio(audio)) = (is_quicktime, track.descriptions[0].format()) {
                track.descriptions[0] = SampleEntry::audio(audio.clone());
            }
            track.descriptions[0].mend();
            track.timescale = usable_timescale(&track);
        }
        muxer.copy_track(id, track)?;
    }
    Ok((muxer, kept))
}

/// FFmpeg and `qtdemux` take audio whose samples last one tick for uncompressed sound. So a clock
/// that ticks about once a frame is replaced by a multiple of itself.
fn usable_timescale(track: &Track) -> Timescale {
    let (Format::Audio(audio), own) = (track.descriptions[0].format(), track.timescale.get())
    else {
        return track.timescale;
    };
    let is_coarse = u64::from(own) * u64::from(audio.frame_lengths().0) < 2 * u64::from(audio.rate);
    let finer = own.checked_mul(audio.rate.div_ceil(own)).and_then(Timescale::new);
    finer.filter(|_| is_coarse).unwrap_or(track.timescale)
}
