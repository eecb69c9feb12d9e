//! Which tracks of the input stay, and a muxer that is set up for them.

use super::{Kept, Media, Options};
use crate::codec::{AudioCodec, Format, SampleEntry, VideoCodec};
use crate::mux::Muxer;
use crate::read::Reader;
use crate::text::TextFormat;
use crate::{Error, FourCC, Timescale, Track, TrackKind, Warning};

/// The indices of the tracks that stay, in the order in which they are stored.
pub fn choose(
    reader: &Reader,
    options: &Options,
    warnings: &mut Vec<Warning>,
) -> Result<Vec<usize>, Error> {
    if let Some(id) = reader.encrypted_track {
        return Err(Error::Encrypted(id));
    }
    let tracks = &reader.movie().tracks;
    warnings.extend(tracks.iter().filter(|track| track.is_chapters).map(|track| {
        Warning::TrackSkipped {
            id: track.id,
            reason: "it holds chapters, which are not kept".into(),
        }
    }));
    let mut kept = Vec::new();
    for (kind, wanted) in [
        (TrackKind::Video, Some(0)),
        (TrackKind::Audio, options.audio_track),
        (TrackKind::Text, options.text_track),
    ] {
        let mut candidates: Vec<usize> = (0..tracks.len())
            .filter(|&index| tracks[index].kind == kind && !tracks[index].is_chapters)
            .collect();
        candidates.sort_by_key(|&index| is_second_choice(&tracks[index]));
        if let Some(number) = wanted.filter(|&number| number > 0 && number >= candidates.len()) {
            return Err(Error::NoSuchTrack { kind, number, count: candidates.len() });
        }
        for (number, &index) in candidates.iter().enumerate() {
            if wanted == Some(number) {
                kept.push(index);
            } else if wanted.is_some() {
                let reason = format!(
                    "it is {kind} track {number}, and J.124 clause 6.4 allows one {kind} track"
                );
                warnings.push(Warning::TrackSkipped { id: tracks[index].id, reason });
            }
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
    if kept.iter().all(|&index| tracks[index].kind == TrackKind::Text) {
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
        muxer.set_language(id, track.language);
        if track.kind == TrackKind::Text {
            muxer.set_track_text_format(id, TextFormat::of_track(&track, movie))?;
            continue;
        }
        track.descriptions.truncate(1);
        // QuickTime's sound entries are not those of MP4.
        if let (true, Format::Audio(audio)) = (is_quicktime, track.descriptions[0].format()) {
            track.descriptions[0] = SampleEntry::audio(audio.clone());
        }
        track.descriptions[0].mend();
        track.timescale = usable_timescale(&track);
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

/// Few players know such a codec, and JPEG beside other video is a cover or thumbnails.
fn is_second_choice(track: &Track) -> bool {
    match track.descriptions[0].format() {
        Format::Video(video) => matches!(video.codec, VideoCodec::Other(_) | VideoCodec::Jpeg),
        Format::Audio(audio) => matches!(audio.codec, AudioCodec::Other(_)),
        _ => false,
    }
}
