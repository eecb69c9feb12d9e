//! Frames as they arrive, and once their times are known.

use crate::{Marks, Nanos};

/// An encoded frame, timed on a clock that all tracks share. Any of its times may be missing.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame<P> {
    /// The media.
    pub payload: P,
    /// When it is shown.
    pub pts: Option<Nanos>,
    /// When it is decoded.
    pub dts: Option<Nanos>,
    /// How long it is shown.
    pub duration: Option<Nanos>,
    /// Whether decoding can start here.
    pub is_sync: bool,
    /// How much of the start of an audio frame is encoder priming.
    pub trim_start: Nanos,
    /// How much of the end of an audio frame is padding.
    pub trim_end: Nanos,
    /// Those of its sample, if it comes from the track's [source](super::Muxer::set_track_source).
    pub marks: Marks,
}

impl<P> Frame<P> {
    /// A sync frame that says only when it is shown.
    pub fn new(payload: P, pts: impl Into<Option<Nanos>>) -> Self {
        Self {
            payload,
            pts: pts.into(),
            dts: None,
            duration: None,
            is_sync: true,
            trim_start: Nanos::ZERO,
            trim_end: Nanos::ZERO,
            marks: Marks::default(),
        }
    }
}

/// A frame on the output clock, which has no jumps.
pub(super) struct Timed<P> {
    pub pts: Nanos,
    pub dts: Option<Nanos>,
    /// Its own, or a guess.
    pub duration: Nanos,
    /// Its own times are superseded.
    pub frame: Frame<P>,
}
