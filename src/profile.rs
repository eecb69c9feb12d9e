//! The rules that a file follows, and the tracks that they allow.

use std::fmt;

use crate::{Error, Movie, TrackKind};

/// The Recommendation that a file follows.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Profile {
    /// J.124.
    #[default]
    J124,
    /// Its forerunner: no fragments, and text as a document in the header.
    J123,
}

impl fmt::Display for Profile {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if *self == Self::J124 { "J.124" } else { "J.123" })
    }
}

/// What a file is written as: one of the [Recommendations](Profile), or a master.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum OutputProfile {
    /// J.124.
    #[default]
    J124,
    /// J.123.
    J123,
    /// A master: ordinary MP4 with any number of tracks. If it has fragments, `moov` has no samples.
    Mp4,
}

impl From<Profile> for OutputProfile {
    fn from(profile: Profile) -> Self {
        match profile {
            Profile::J124 => Self::J124,
            Profile::J123 => Self::J123,
        }
    }
}

/// Clause 6.4, which only a master is free of. Nothing else limits the tracks of a file.
impl OutputProfile {
    /// Whether a file that has `count` tracks of a kind may have another.
    pub fn admit(self, kind: TrackKind, count: usize) -> Result<(), Error> {
        match (self, count) {
            (Self::Mp4, _) | (_, 0) => Ok(()),
            _ => Err(Error::TrackStructure(format!(
                "only profile=mp4 takes several tracks of a kind; this file holds at most one {kind} track"
            ))),
        }
    }

    /// The error for a file that would have only text, or nothing.
    pub(crate) fn lacks_film(self) -> Error {
        match self {
            Self::Mp4 => Error::NoSamples,
            _ => Error::TrackStructure("a file needs video or audio, and got neither".into()),
        }
    }

    pub(crate) fn check(self, movie: &Movie) -> Result<(), Error> {
        let is_master = self == Self::Mp4;
        if !movie.tracks.iter().any(|track| is_master || track.kind != TrackKind::Text) {
            return Err(self.lacks_film());
        }
        if movie.tracks.len() > crate::limits::MAX_TRACKS {
            let limit = crate::limits::MAX_TRACKS;
            return Err(Error::Invalid(format!("a file holds at most {limit} tracks")));
        }
        for (index, track) in movie.tracks.iter().enumerate() {
            let kind = track.kind;
            self.admit(kind, movie.tracks[..index].iter().filter(|it| it.kind == kind).count())?;
            if !is_master && kind != TrackKind::Text && track.descriptions.len() != 1 {
                return Err(Error::TrackStructure(format!(
                    "the {kind} track has one sample entry"
                )));
            }
        }
        Ok(())
    }
}
