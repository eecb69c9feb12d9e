//! Descriptive text about a movie.

use std::collections::BTreeMap;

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
}

/// The text in a movie's `udta` box.
pub type Metadata = BTreeMap<MetadataKey, String>;
