//! The names of playlists and segments.

use std::fmt;

use crate::TrackKind;
use crate::mux::TrackId;

/// The name of the multivariant playlist.
pub const MULTIVARIANT: &str = "master.m3u8";

/// One of the things that a rendition is made of.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Resource {
    /// Its media playlist.
    Playlist,
    /// The playlist of its key frames.
    IFrames,
    /// The initialization section that holds after this many discontinuities.
    Init(u64),
    /// A segment.
    Segment {
        /// Its media sequence number.
        number: u64,
        /// For a file, a checksum of its description. A segment that changes gets a new address.
        checksum: Option<u32>,
    },
    /// A partial segment. Its number runs on from segment to segment, so a hint is never wrong.
    Part(u64),
}

/// A name such as `audio1-12.m4s`. All lie in one folder.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Address {
    /// The track, numbered as for a [`Choice`](crate::fragment::Choice).
    pub rendition: TrackId,
    /// What it names of that.
    pub resource: Resource,
}

impl Address {
    pub(super) fn new(rendition: TrackId, resource: Resource) -> Self {
        Self { rendition, resource }
    }

    /// `None` for anything that an address does not display as.
    pub fn parse(name: &str) -> Option<Self> {
        let mut fields = name.split_once('.')?.0.split('-');
        let (rendition, detail) = (fields.next()?, fields.next());
        let rendition = TrackKind::ALL.into_iter().find_map(|kind| {
            Some(TrackId::new(kind, rendition.strip_prefix(&kind.to_string())?.parse().ok()?))
        })?;
        let resource = match detail.map(|detail| (detail, detail.split_at_checked(4))) {
            None => Resource::Playlist,
            Some(("iframes", _)) => Resource::IFrames,
            Some((_, Some(("init", number)))) => Resource::Init(number.parse().ok()?),
            Some((_, Some(("part", number)))) => Resource::Part(number.parse().ok()?),
            Some((number, _)) => Resource::Segment {
                number: number.parse().ok()?,
                checksum: fields.next().and_then(|hex| u32::from_str_radix(hex, 16).ok()),
            },
        };
        Some(Self { rendition, resource }).filter(|address| address.to_string() == name)
    }

    /// Whether it names a playlist, and not media.
    pub fn is_playlist(self) -> bool {
        matches!(self.resource, Resource::Playlist | Resource::IFrames)
    }
}

impl fmt::Display for Address {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = self.rendition.kind();
        let extension = if kind == TrackKind::Text { "vtt" } else { "m4s" };
        write!(formatter, "{kind}{}", self.rendition.number())?;
        match self.resource {
            Resource::Playlist => write!(formatter, ".m3u8"),
            Resource::IFrames => write!(formatter, "-iframes.m3u8"),
            Resource::Init(number) => write!(formatter, "-init{number}.mp4"),
            Resource::Segment { number, checksum: None } => {
                write!(formatter, "-{number}.{extension}")
            }
            Resource::Segment { number, checksum: Some(checksum) } => {
                write!(formatter, "-{number}-{checksum:08x}.{extension}")
            }
            Resource::Part(number) => write!(formatter, "-part{number}.{extension}"),
        }
    }
}
