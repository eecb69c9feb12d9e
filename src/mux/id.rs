//! The name of a track within one muxer.

use crate::TrackKind;

/// Names a track of a [`Muxer`](super::Muxer), as `audio_0` names a pad. The file stores its tracks
/// in the order of these, and counts its own `track_ID` from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrackId {
    pub(super) kind: TrackKind,
    pub(super) number: usize,
}

impl TrackId {
    /// The track with this number among those of its kind. Numbers may have gaps.
    pub fn new(kind: TrackKind, number: usize) -> Self {
        Self { kind, number }
    }

    /// Its number among those of its kind.
    pub fn number(self) -> usize {
        self.number
    }

    /// What the track carries.
    pub fn kind(self) -> TrackKind {
        self.kind
    }
}

/// A kind stands for the first track of that kind.
impl From<TrackKind> for TrackId {
    fn from(kind: TrackKind) -> Self {
        Self { kind, number: 0 }
    }
}
