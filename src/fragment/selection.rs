//! Choosing among the tracks of a movie.

use std::fmt;
use std::str::FromStr;

use crate::codec::{AudioCodec, Format, VideoCodec};
use crate::{Error, Language, Movie, OutputProfile, Track, TrackKind};

/// Which tracks of one kind stay.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Choice {
    /// In a master, all. Otherwise the default.
    #[default]
    Unasked,
    /// The first that the input marks as enabled, or else its first.
    Default,
    /// None.
    None,
    /// The one with this number among the [candidates](Selection::candidates), from 0.
    Number(usize),
    /// The one in this language. Of several, the default or else the first.
    Language(Language),
}

impl FromStr for Choice {
    type Err = Error;

    /// Reads a number from 0, a language code, `default`, or `none`, which may also be `-1`.
    fn from_str(text: &str) -> Result<Self, Error> {
        match text {
            "none" | "-1" => return Ok(Self::None),
            "default" => return Ok(Self::Default),
            _ => {}
        }
        text.parse().map(Self::Number).or_else(|_| text.parse().map(Self::Language)).map_err(|_| {
            let text = text.escape_debug();
            Error::Invalid(format!(
                "\"{text}\" is not a number from 0, a language code, default or none"
            ))
        })
    }
}

/// As it is [read](FromStr). An unasked choice has no word of its own, and shows as `default`.
impl fmt::Display for Choice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unasked | Self::Default => formatter.write_str("default"),
            Self::None => formatter.write_str("none"),
            Self::Number(number) => number.fmt(formatter),
            Self::Language(language) => language.fmt(formatter),
        }
    }
}

/// Which tracks stay.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Selection {
    /// Of the video tracks.
    pub video: Choice,
    /// Of the audio tracks.
    pub audio: Choice,
    /// Of the text tracks.
    pub text: Choice,
}

impl Selection {
    /// The choice for one kind.
    pub fn of(&self, kind: TrackKind) -> Choice {
        match kind {
            TrackKind::Video => self.video,
            TrackKind::Audio => self.audio,
            TrackKind::Text => self.text,
        }
    }

    /// The indices of the tracks of one kind, in the order in which they are numbered: as stored,
    /// but with JPEG, codecs that are not known, and text that is not timed text last.
    pub fn candidates(movie: &Movie, kind: TrackKind) -> Vec<usize> {
        let tracks = &movie.tracks;
        let is_candidate = |&index: &usize| {
            let track = &tracks[index];
            track.kind == kind && !track.is_chapters && track.handler != Track::TIMECODE
        };
        let mut candidates = Vec::from_iter((0..tracks.len()).filter(is_candidate));
        candidates.sort_by_key(|&index| is_second_choice(&tracks[index]));
        candidates
    }

    /// The indices of the tracks that stay: video, then audio, then text.
    pub fn pick(&self, movie: &Movie, profile: OutputProfile) -> Result<Vec<usize>, Error> {
        let mut kept = Vec::new();
        for kind in TrackKind::ALL {
            let mut candidates = Self::candidates(movie, kind);
            let count = candidates.len();
            let default_of = |among: &[usize]| {
                among
                    .iter()
                    .find(|&&index| movie.tracks[index].is_enabled)
                    .or(among.first())
                    .copied()
            };
            match self.of(kind) {
                Choice::None => {}
                Choice::Unasked if profile == OutputProfile::Mp4 => kept.extend(candidates),
                Choice::Unasked | Choice::Default => kept.extend(default_of(&candidates)),
                Choice::Number(number) if number > 0 && number >= count => {
                    return Err(Error::NoSuchTrack { kind, number, count });
                }
                Choice::Number(number) => kept.extend(candidates.get(number)),
                Choice::Language(language) => {
                    let present = candidates.iter().map(|&it| movie.tracks[it].language).collect();
                    candidates.retain(|&index| movie.tracks[index].language.is_same_as(language));
                    let missing = Error::NoSuchLanguage { kind, language, present };
                    kept.push(default_of(&candidates).ok_or(missing)?);
                }
            }
        }
        Ok(kept)
    }
}

/// Few players know such a codec, and JPEG beside other video is a cover or thumbnails.
pub(crate) fn is_second_choice(track: &Track) -> bool {
    match track.descriptions[0].format() {
        Format::Video(video) => matches!(video.codec, VideoCodec::Other(_) | VideoCodec::Jpeg),
        Format::Audio(audio) => matches!(audio.codec, AudioCodec::Other(_)),
        _ => track.other_text().is_some(),
    }
}
