//! What describes a movie: text, cover art and chapters.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Arc;

use crate::Nanos;
use crate::boxes::kept::{FILE, KeptBoxes};
use crate::boxes::udta::{self, XMP};
use crate::boxes::{Builder, Fields};

/// What a piece of [`Metadata`] says.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum MetadataKey {
    /// The title.
    Title,
    /// The author or artist.
    Author,
    /// The copyright notice (`cprt` in Table 6-1).
    Copyright,
    /// A description of the programme.
    Description,
    /// The album or series.
    Album,
    /// The genre.
    Genre,
    /// A free comment.
    Comment,
    /// The artist of the whole album.
    AlbumArtist,
    /// The composer.
    Composer,
    /// The performer.
    Performer,
    /// When it was made or released, in ISO 8601.
    Date,
    /// Its place in an album, as `3` or `3/12`.
    Track,
    /// Its disc in a set, as `1` or `1/2`.
    Disc,
    /// The television show.
    Show,
    /// The number of its season.
    Season,
    /// The number of its episode.
    Episode,
    /// The larger work that it is a part of.
    Grouping,
    /// Words to search by.
    Keywords,
    /// The words that are sung.
    Lyrics,
    /// Beats a minute.
    Tempo,
    /// The encoder.
    Encoder,
    /// The program that made it.
    Application,
    /// The title to sort by.
    SortTitle,
    /// The author to sort by.
    SortAuthor,
    /// The album to sort by.
    SortAlbum,
    /// The album artist to sort by.
    SortAlbumArtist,
    /// The composer to sort by.
    SortComposer,
    /// The show to sort by.
    SortShow,
}

/// The text in a movie's `udta` box.
pub type Metadata = BTreeMap<MetadataKey, String>;

/// Cover art.
#[derive(Clone, PartialEq, Eq)]
pub struct Cover(pub Arc<[u8]>);

impl Cover {
    /// The type of its image file, by the first bytes. Anything else is taken for JPEG.
    pub fn media_type(&self) -> &'static str {
        match *self.0 {
            [0x89, b'P', b'N', b'G', ..] => "image/png",
            [b'B', b'M', ..] => "image/bmp",
            [b'G', b'I', b'F', ..] => "image/gif",
            _ => "image/jpeg",
        }
    }
}

impl std::fmt::Debug for Cover {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "Cover({}, {} bytes)", self.media_type(), self.0.len())
    }
}

/// A part of a movie with a title. It lasts until the next.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Chapter {
    /// When it starts.
    pub start: Nanos,
    /// Its title.
    pub title: String,
}

impl Chapter {
    /// The chapters that lie in `part`, timed from its start.
    pub(crate) fn within(chapters: &[Self], part: Range<Nanos>) -> Vec<Self> {
        let is_over = |pair: &&[Self]| part.start > Nanos::ZERO && pair[1].start <= part.start;
        let later = chapters.iter().skip(chapters.windows(2).take_while(is_over).count());
        let shifted =
            |it: &Self| Self { start: (it.start - part.start).max(Nanos::ZERO), ..it.clone() };
        later.filter(|chapter| chapter.start < part.end).map(shifted).collect()
    }
}

/// The tags of a file that [`Metadata`] has no key for, or holds only in part. They are copied as
/// they are. One that has a key is left out once that key has another value.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct OtherTags {
    /// In seconds since 1904, or zero.
    pub(crate) creation_time: u64,
    pub(crate) boxes: KeptBoxes,
    /// What the keys of those boxes were read as.
    pub(crate) read_as: Metadata,
}

/// The seconds from 1904 to 1970.
const UNIX_EPOCH: i64 = 2_082_844_800;

impl OtherTags {
    /// When the file says that it was made, in seconds since 1970.
    pub fn creation_time(&self) -> Option<i64> {
        i64::try_from(self.creation_time)
            .ok()
            .filter(|&time| time > 0)
            .map(|time| time - UNIX_EPOCH)
    }

    /// Sets that time.
    pub fn set_creation_time(&mut self, seconds: i64) {
        self.creation_time = seconds.saturating_add(UNIX_EPOCH).try_into().unwrap_or(0);
    }

    /// Adobe's XMP document, which `mp4mux` writes too.
    pub fn xmp(&self) -> Option<&[u8]> {
        self.boxes.children_of(FILE).find(udta::is_xmp)?.rest().get(XMP.len()..)
    }

    /// Sets or removes that document.
    pub fn set_xmp(&mut self, document: Option<&[u8]>) {
        self.boxes.retain(|parent, child| &parent.0 != FILE || !udta::is_xmp(&child));
        let uuid = Builder::build(|out| {
            document.iter().for_each(|it| out.boxed(b"uuid", |out| _ = out.bytes(&XMP).bytes(it)))
        });
        Fields::sequence(&uuid).flatten().for_each(|uuid| self.boxes.keep(FILE, uuid));
    }

    /// Adds a whole box of the iTunes list, unless it is there already or is no box.
    pub fn add_item(&mut self, item: &[u8]) {
        let is_new = self.boxes.children_of(b"ilst").all(|own| own.whole != item);
        Fields::of_box(item, 0)
            .into_iter()
            .filter(|_| is_new)
            .for_each(|item| self.boxes.keep(b"ilst", item));
    }

    /// These and `metadata` as bytes, to be sent beside a stream. They are not for storing.
    pub fn to_bytes(&self, metadata: &Metadata) -> Vec<u8> {
        udta::pack(self, metadata)
    }

    /// Reads those bytes. What cannot be read is left out.
    pub fn from_bytes(bytes: &[u8]) -> (Self, Metadata) {
        udta::unpack(bytes)
    }
}
