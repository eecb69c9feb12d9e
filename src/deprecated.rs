//! Released names that have newer ones. Each is also exported where it was released.

use std::sync::Arc;

use crate::codec::Format;
use crate::fragment::{Clip, FragmentIndex, ViewerStream};
use crate::mux::Muxer;
use crate::text::{Cue, DescriptionMerger, ResolvedStyle, TextFormat, Viewport};
use crate::{Error, Nanos, Orientation, Payload, TrackKind};

/// The old name of [`FragmentIndex`].
#[deprecated(note = "renamed to `FragmentIndex`")]
pub type Catalogue = FragmentIndex;
/// The old name of [`Clip`].
#[deprecated(note = "renamed to `Clip`")]
pub type Excerpt = Clip;
/// The old name of [`ViewerStream`].
#[deprecated(note = "renamed to `ViewerStream`")]
pub type Restart = ViewerStream;
/// The old name of [`DescriptionMerger`].
#[deprecated(note = "renamed to `DescriptionMerger`")]
pub type Unifier = DescriptionMerger;
/// The old name of [`Viewport`].
#[deprecated(note = "renamed to `Viewport`")]
pub type Stage = Viewport;
/// The old name of [`ResolvedStyle`].
#[deprecated(note = "renamed to `ResolvedStyle`")]
pub type Look = ResolvedStyle;

impl FragmentIndex {
    /// The old name of [`clip`](Self::clip).
    #[deprecated(note = "renamed to `clip`")]
    pub fn excerpt(self: &Arc<Self>, begin: Nanos, end: Option<Nanos>) -> Result<Clip, Error> {
        self.clip(begin, end)
    }
}

/// Short forms for a file with one track of each kind. They give no warning of deprecation, since
/// they are right for every J.124 file.
impl<P: Payload> Muxer<P> {
    /// [`new_track`](Self::new_track), for a caller that names the track by its kind.
    pub fn add_track(&mut self, kind: TrackKind) -> Result<(), Error> {
        self.new_track(kind).map(drop)
    }

    /// [`set_track_format`](Self::set_track_format) for the first track of the format's kind.
    pub fn set_format(&mut self, format: Format) -> Result<(), Error> {
        self.set_track_format(format.kind().into(), format)
    }

    /// [`set_track_orientation`](Self::set_track_orientation) for the first video track.
    pub fn set_orientation(&mut self, orientation: Orientation) {
        self.set_track_orientation(TrackKind::Video.into(), orientation);
    }

    /// [`next_track_key_frame_request`](Self::next_track_key_frame_request) for the first video track.
    pub fn next_key_frame_request(&mut self) -> Option<Nanos> {
        self.next_track_key_frame_request(TrackKind::Video.into())
    }

    /// [`set_track_text_format`](Self::set_track_text_format) for the first text track.
    pub fn set_text_format(&mut self, format: TextFormat) -> Result<(), Error> {
        self.set_track_text_format(TrackKind::Text.into(), format)
    }

    /// [`push_track_cue`](Self::push_track_cue) for the first text track.
    pub fn push_cue(&mut self, cue: Cue) -> Result<(), Error> {
        self.push_track_cue(TrackKind::Text.into(), cue)
    }
}
