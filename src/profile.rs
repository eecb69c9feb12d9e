//! The Recommendation that a file follows, and the tracks that it allows.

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

/// Clause 6.4, which both profiles keep to. Nothing else limits the tracks of a file.
impl Profile {
    /// Whether a file may have a track with this number, from 0, among those of its kind.
    pub(crate) fn admit(self, kind: TrackKind, number: usize) -> Result<(), Error> {
        match number {
            0 => Ok(()),
            _ => Err(Error::TrackStructure(format!("a file holds at most one {kind} track"))),
        }
    }

    /// The error for a file that would have only text, or nothing.
    pub(crate) fn lacks_film(self) -> Error {
        Error::TrackStructure("a file needs video or audio, and got neither".into())
    }

    pub(crate) fn check(self, movie: &Movie) -> Result<(), Error> {
        if movie.tracks.iter().all(|track| track.kind == TrackKind::Text) {
            return Err(self.lacks_film());
        }
        for (index, track) in movie.tracks.iter().enumerate() {
            let kind = track.kind;
            self.admit(kind, movie.tracks[..index].iter().filter(|it| it.kind == kind).count())?;
            if kind != TrackKind::Text && track.descriptions.len() != 1 {
                return Err(Error::TrackStructure(format!("a {kind} track has one sample entry")));
            }
        }
        Ok(())
    }
}
