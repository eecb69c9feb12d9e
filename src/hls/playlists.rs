//! The playlists of a file.

use super::multivariant::{self, Offer};
use super::rendition::Rendition;
use super::statistics::{Measure, Statistics};
use super::syntax::{Lines, Seconds, whole_seconds};
use super::{Address, Resource};
use crate::{Nanos, TrackKind};

/// A track that is this far behind the others in a growing file is taken to have ended.
const LONGEST_LAG: Nanos = Nanos::from_seconds(30);

/// How far a file has been written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Stage {
    /// It is finished.
    Whole,
    /// A recorder adds to it. Its playlists have no end, and only what cannot change.
    Growing,
    /// It is finished, and the player has had its playlists while it grew.
    Grown,
}

/// One segment.
pub struct Entry {
    pub address: Address,
    pub measure: Measure,
    pub is_gap: bool,
    pub is_independent: bool,
    /// If it starts with a key frame, its bytes up to the end of that.
    pub key_frame_size: Option<u64>,
}

/// A rendition and all its segments.
pub struct Listing {
    pub rendition: Rendition,
    pub entries: Vec<Entry>,
}

impl Listing {
    fn end(&self) -> Nanos {
        self.entries.iter().fold(Nanos::ZERO, |end, entry| end + entry.measure.duration)
    }
}

/// What a [`Packager`](super::Packager) knows at its end.
pub struct Playlists {
    listings: Vec<Listing>,
    target: Nanos,
    /// No more input can change a segment that ends before this.
    settled_until: Nanos,
}

impl Playlists {
    pub(super) fn new(mut listings: Vec<Listing>) -> Self {
        listings.retain(|listing| !listing.entries.is_empty());
        let entries = listings.iter().flat_map(|listing| &listing.entries);
        let longest = entries.map(|entry| entry.measure.duration).max().unwrap_or_default();
        let film = listings.iter().filter(|listing| listing.rendition.kind() != TrackKind::Text);
        let ends = Vec::from_iter(film.map(Listing::end));
        let last = ends.iter().copied().max().unwrap_or_default();
        let settled_until = ends.into_iter().filter(|&end| end + LONGEST_LAG > last).min();
        Self {
            listings,
            target: whole_seconds(longest),
            settled_until: settled_until.unwrap_or(last),
        }
    }

    /// The multivariant playlist. `folder` leads from it to all else: nothing, or a path that ends
    /// with a slash and needs no escapes.
    pub fn multivariant(&self, folder: &str) -> String {
        let offers = self.listings.iter().map(|Listing { rendition, entries }| {
            let filled = || entries.iter().filter(|entry| !entry.is_gap);
            let key_frames = Vec::from_iter(key_frames(entries).into_iter().map(|(_, it)| it));
            Offer {
                rendition,
                codecs: vec![rendition.codec()],
                statistics: Statistics::of(
                    &Vec::from_iter(filled().map(|it| it.measure)),
                    self.target,
                ),
                i_frames: (!key_frames.is_empty())
                    .then(|| Statistics::of(&key_frames, self.target)),
                is_independent: filled().all(|entry| entry.is_independent),
                lacks_captions: false,
            }
        });
        multivariant::write(&Vec::from_iter(offers), folder)
    }

    /// Every playlist that the multivariant playlist names.
    pub fn all(&self) -> impl Iterator<Item = (Address, String)> + '_ {
        let addresses = self.listings.iter().flat_map(|listing| {
            [Resource::Playlist, Resource::IFrames].map(|it| Address::new(listing.rendition.id, it))
        });
        addresses.filter_map(|address| Some((address, self.media(address, Stage::Whole)?)))
    }

    /// The media playlist at an address.
    pub fn media(&self, address: Address, stage: Stage) -> Option<String> {
        let is_growing = stage == Stage::Growing;
        let listing = self.listings.iter().find(|it| it.rendition.id == address.rendition)?;
        let entries = if is_growing { self.settled(listing) } else { &listing.entries };
        let frames = key_frames(entries);
        let mut lines = match address.resource {
            Resource::Playlist => Lines::with_target(self.target),
            Resource::IFrames if listing.entries.iter().any(|it| it.key_frame_size.is_some()) => {
                let longest =
                    frames.iter().map(|(_, it)| it.duration).fold(self.target, Nanos::max);
                let mut lines = Lines::with_target(whole_seconds(longest));
                lines.add("#EXT-X-I-FRAMES-ONLY");
                lines
            }
            _ => return None,
        };
        lines.add(format_args!(
            "#EXT-X-PLAYLIST-TYPE:{}",
            if stage == Stage::Whole { "VOD" } else { "EVENT" }
        ));
        if listing.rendition.kind() != TrackKind::Text {
            lines.add_map(Address::new(address.rendition, Resource::Init(0)));
        }
        if address.resource == Resource::Playlist {
            entries
                .iter()
                .for_each(|it| lines.add_segment(it.address, it.measure.duration, it.is_gap));
        } else {
            for (address, Measure { duration, size, .. }) in frames {
                let duration = Seconds(duration);
                lines
                    .add(format_args!("#EXTINF:{duration},\n#EXT-X-BYTERANGE:{size}@0\n{address}"));
            }
        }
        if !is_growing {
            lines.add("#EXT-X-ENDLIST");
        }
        Some(lines.0)
    }

    /// The first segment that the playlists of a growing file have, once there is one.
    pub fn first_settled(&self) -> Option<Address> {
        Some(self.settled(self.listings.first()?).first()?.address)
    }

    fn settled<'a>(&self, listing: &'a Listing) -> &'a [Entry] {
        let (mut end, earlier) = (Nanos::ZERO, &listing.entries[..listing.entries.len() - 1]);
        let is_settled = |entry: &&Entry| {
            end += entry.measure.duration;
            end < self.settled_until
        };
        &earlier[..earlier.iter().take_while(is_settled).count()]
    }
}

/// The key frames that start segments. Each lasts until the next.
fn key_frames(entries: &[Entry]) -> Vec<(Address, Measure)> {
    let (mut frames, mut pause) = (Vec::<(Address, Measure)>::new(), Nanos::ZERO);
    for entry in entries {
        let duration = entry.measure.duration;
        match (entry.key_frame_size, frames.last_mut()) {
            (Some(size), _) => {
                let duration = duration + std::mem::take(&mut pause);
                frames.push((entry.address, Measure { duration, size, samples: 1 }));
            }
            (None, Some((_, latest))) => latest.duration += duration,
            (None, None) => pause += duration,
        }
    }
    frames
}
