//! A sample, and the media that it stands for.

use std::ops::Range;

use crate::Ticks;

/// Media that the writer lays out without looking at it.
pub trait Payload {
    /// Its length in bytes.
    fn size(&self) -> usize;

    /// Wraps bytes that the writer made itself, such as a header.
    fn from_bytes(bytes: Vec<u8>) -> Self;
}

impl Payload for Vec<u8> {
    fn size(&self) -> usize {
        self.len()
    }

    fn from_bytes(bytes: Vec<u8>) -> Self {
        bytes
    }
}

/// Where a sample lies in its file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Extent {
    /// Its first byte.
    pub offset: u64,
    /// Its length.
    pub size: u32,
}

impl Extent {
    /// The bytes that it covers.
    pub fn range(self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.size.into())
    }
}

/// How much of a text cue lies outside one of its samples, because fragments have split it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Piece {
    /// For how long the cue had shown before this sample.
    pub before: Ticks,
    /// For how long it goes on after this sample.
    pub after: Ticks,
}

impl Piece {
    /// A sample that was not split.
    pub const WHOLE: Self = Self { before: Ticks::ZERO, after: Ticks::ZERO };
}

/// The sample groups that a sample is in, and what depends on it. It means something only in the
/// track that it was read from, and in copies of that.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Marks {
    /// A description number for each of the track's [groupings](crate::boxes::groups::Grouping).
    pub(crate) groups: u16,
    /// Its entry of `sdtp`, without the field that `is_sync` stands for.
    pub(crate) dependency: u8,
}

impl Marks {
    const DEPENDS_ON: u8 = 0x30;

    pub(crate) fn with_entry(self, sdtp_entry: u8) -> Self {
        Self { dependency: sdtp_entry & !Self::DEPENDS_ON, ..self }
    }

    /// The whole entry of `sdtp`.
    pub(crate) fn entry(self, is_sync: bool) -> u8 {
        self.dependency | if is_sync { 0x20 } else { 0x10 }
    }
}

/// A video frame, audio frame or text cue, timed in its track's ticks.
///
/// The reader gives `Sample<Extent>`; the writer takes a sample of any [`Payload`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sample<P> {
    /// When it is decoded, in media time.
    pub decode_time: Ticks,
    /// How much later it is shown.
    pub composition_offset: i32,
    /// Ticks until the next sample is decoded.
    pub duration: u32,
    /// Whether decoding can start here.
    pub is_sync: bool,
    /// Which of the track's descriptions applies, from 0.
    pub description: u16,
    /// Its place in a longer text cue.
    pub piece: Piece,
    /// What else its file says of it.
    pub marks: Marks,
    /// The media, or where to find it.
    pub payload: P,
}

impl<P> Sample<P> {
    /// A whole sync sample with the first description, shown as soon as it is decoded.
    pub fn new(decode_time: Ticks, duration: u32, payload: P) -> Self {
        Self {
            decode_time,
            composition_offset: 0,
            duration,
            is_sync: true,
            description: 0,
            piece: Piece::WHOLE,
            marks: Marks::default(),
            payload,
        }
    }

    /// When it is shown, in media time.
    pub fn composition_time(&self) -> Ticks {
        self.decode_time + Ticks(self.composition_offset.into())
    }

    /// When it stops being shown, in media time.
    pub fn composition_end(&self) -> Ticks {
        self.composition_time() + self.duration.into()
    }

    /// The decode time that the next sample is expected to have.
    pub fn decode_end(&self) -> Ticks {
        self.decode_time + self.duration.into()
    }

    /// The same timing with other media.
    pub fn with_payload<Q>(&self, payload: Q) -> Sample<Q> {
        Sample {
            decode_time: self.decode_time,
            composition_offset: self.composition_offset,
            duration: self.duration,
            is_sync: self.is_sync,
            description: self.description,
            piece: self.piece,
            marks: self.marks,
            payload,
        }
    }
}
