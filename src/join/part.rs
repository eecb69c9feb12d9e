//! The files that are joined.

use std::borrow::Cow;
use std::ops::Range;

use crate::fragment::Selection;
use crate::read::{OpenError, Reader, Source};
use crate::{Error, Nanos, Track, Warning};

/// One file.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Part {
    /// What errors and warnings call it.
    pub name: String,
    /// Where it lies in the source.
    pub bytes: Range<u64>,
    /// When its time zero comes in the output. Without, it follows the part before it. What falls
    /// before zero is hidden.
    pub start: Option<Nanos>,
}

/// Parts with like tracks, in the order in which they play.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sequence {
    /// At least one.
    pub parts: Vec<Part>,
    /// Which tracks of each part stay.
    pub tracks: Selection,
    /// The track that these were encoded from. They take its language, name, turn and timecode,
    /// and the first of them whether it is a default.
    pub original: Option<Track>,
}

impl Sequence {
    /// With all the tracks that the output can have.
    pub fn new(parts: Vec<Part>) -> Self {
        Self { parts, tracks: Selection::default(), original: None }
    }
}

impl Part {
    /// A part that follows the one before it.
    pub fn new(name: impl Into<String>, bytes: Range<u64>) -> Self {
        Self { name: name.into(), bytes, start: None }
    }

    pub(super) fn within<'a, S>(&self, source: &'a mut S) -> Within<'a, S> {
        Within { source, bytes: self.bytes.clone() }
    }

    pub(super) fn open<S: Source>(&self, source: &mut S) -> Result<Reader, OpenError<S::Error>> {
        Reader::open(&mut self.within(source)).map_err(|error| self.blame(error))
    }

    pub(super) fn blame<E>(&self, error: impl Into<OpenError<E>>) -> OpenError<E> {
        match error.into() {
            OpenError::Format(cause) => {
                Error::InPart { name: self.name.clone(), cause: cause.into() }.into()
            }
            other => other,
        }
    }

    pub(super) fn note(&self, warning: Warning) -> Warning {
        Warning::InPart { name: self.name.clone(), warning: warning.into() }
    }
}

/// A part as a file of its own.
pub(super) struct Within<'a, S> {
    source: &'a mut S,
    bytes: Range<u64>,
}

impl<S: Source> Source for Within<'_, S> {
    type Error = S::Error;

    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, S::Error> {
        let place = |offset: u64| self.bytes.start.saturating_add(offset).min(self.bytes.end);
        self.source.read(place(range.start)..place(range.end))
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        Some(self.bytes.end.saturating_sub(self.bytes.start))
    }

    fn is_local(&mut self) -> bool {
        self.source.is_local()
    }
}
