//! Stepping from one top-level box to the next.

use std::borrow::Cow;
use std::ops::Range;

use super::Source;
use crate::boxes::{BoxHeader, Fields, copy_guard, formatted_text, ftyp, udta};
use crate::limits::{MAX_HEADER_BOX_SIZE, MAX_MOVIE_BOX_SIZE};
use crate::subtitle::tsml;
use crate::{Error, FourCC, Warning};

/// A box whose header has been read.
#[derive(Debug, Clone, Copy)]
pub struct TopLevelBox {
    pub kind: FourCC,
    pub offset: u64,
    /// Past any file, if the box runs to the end.
    pub end: u64,
    pub is_empty: bool,
    header_length: u64,
}

/// No file is this long, and every source can count this far.
pub const BEYOND_ANY_FILE: u64 = 1 << 62;

pub enum Found {
    Box(TopLevelBox),
    /// The boxes end here, with a warning unless the file does too.
    End(Option<Warning>),
}

pub fn box_at<S: Source>(source: &mut S, offset: u64) -> Result<Found, S::Error> {
    if offset >= BEYOND_ANY_FILE {
        return Ok(Found::End(None));
    }
    let mut bytes = source.read(offset..offset + BoxHeader::SHORT)?;
    if bytes.len() as u64 == BoxHeader::SHORT && BoxHeader::parse(&bytes).is_none() {
        bytes = source.read(offset..offset + BoxHeader::LONG)?;
    }
    Ok(match BoxHeader::parse(&bytes) {
        None if bytes.is_empty() => Found::End(None),
        None => Found::End(Some(Warning::Truncated(offset + bytes.len() as u64))),
        Some(header) if !header.is_plausible() => Found::End(Some(Warning::Garbage(offset))),
        Some(header) => Found::Box(TopLevelBox {
            kind: header.kind,
            offset,
            end: offset.saturating_add(header.size.unwrap_or(u64::MAX)).min(BEYOND_ANY_FILE),
            is_empty: header.size == Some(header.length),
            header_length: header.length,
        }),
    })
}

/// Why a box could not be had whole.
pub enum Unreadable {
    CutAt(u64),
    Malformed(Error),
}

impl TopLevelBox {
    /// Where all after its header lies.
    pub fn content(&self) -> Range<u64> {
        self.offset + self.header_length..self.end
    }

    /// Reads the whole box and parses it.
    pub fn parse<S: Source, T>(
        &self,
        source: &mut S,
        parse: impl FnOnce(Fields<'_>) -> Result<T, Error>,
    ) -> Result<Result<T, Unreadable>, S::Error> {
        let limit = if &self.kind.0 == b"moov" { MAX_MOVIE_BOX_SIZE } else { MAX_HEADER_BOX_SIZE };
        let end = match self.end {
            BEYOND_ANY_FILE => source.length().map_or(self.end, |length| length.max(self.offset)),
            end => end,
        };
        let size = end - self.offset;
        if size > limit {
            return Ok(Err(Unreadable::Malformed(Error::Malformed {
                kind: self.kind,
                offset: self.offset,
                problem: format!("it claims {size} bytes; the limit is {limit}"),
            })));
        }
        let bytes: Cow<'_, [u8]> = source.read(self.offset..end)?;
        if (bytes.len() as u64) < size {
            return Ok(Err(Unreadable::CutAt(self.offset + bytes.len() as u64)));
        }
        Ok(Fields::of_box(&bytes, self.offset).and_then(parse).map_err(Unreadable::Malformed))
    }

    /// Whether it is XMP or a `meta` box.
    pub fn holds_tags<S: Source>(&self, source: &mut S) -> Result<bool, S::Error> {
        let start = self.content().start;
        Ok(match &self.kind.0 {
            b"uuid" => *source.read(start..self.end.min(start + 16).max(start))? == udta::XMP,
            kind => kind == b"meta",
        })
    }

    /// Which extension data this is, if any, from its first bytes.
    pub fn extension<S: Source>(&self, source: &mut S) -> Result<Option<Extension>, S::Error> {
        if &self.kind.0 != b"uuid" {
            return Ok(None);
        }
        let start = self.content().start;
        let opening = source.read(start..self.end.min(start + tsml::OPENING as u64).max(start))?;
        Ok(match opening.starts_with(&copy_guard::USER_TYPE) {
            true => Some(Extension::CopyGuard),
            false => formatted_text::is_one(&opening).then_some(Extension::FormattedText),
        })
    }
}

/// What a top-level `uuid` box may hold (J.123 clause 8).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extension {
    CopyGuard,
    FormattedText,
}

/// Whether a file has the brand `sg92`, or a CopyGuardBox or formatted text before its media.
///
/// ```
/// assert_eq!(j124::read::is_j124(&mut &b"\0\0\0\x10ftypsg92\0\0\0\0"[..]), Ok(true));
/// assert_eq!(j124::read::is_j124(&mut &b"\0\0\0\x10ftypisom\0\0\0\0"[..]), Ok(false));
/// ```
pub fn is_j124<S: Source>(source: &mut S) -> Result<bool, S::Error> {
    const MAX_BOXES: usize = 32;
    const MAX_FILE_TYPE_SIZE: u64 = 1024;
    let mut offset = 0;
    for _ in 0..MAX_BOXES {
        let Found::Box(found) = box_at(source, offset)? else {
            break;
        };
        let is_proof = match &found.kind.0 {
            b"ftyp" if found.end - found.offset <= MAX_FILE_TYPE_SIZE => {
                found.parse(source, ftyp::parse)?.is_ok_and(|file_type| file_type.is_j124())
            }
            b"uuid" | b"moov" | b"free" | b"skip" => found.extension(source)?.is_some(),
            _ => break,
        };
        if is_proof {
            return Ok(true);
        }
        offset = found.end;
    }
    Ok(false)
}

/// How much of a file that is still being written is whole fragments. `None` if its last box is
/// whole or it has no `moof`. Reads the header of every top-level box.
pub fn whole_fragments_length<S: Source>(source: &mut S) -> Result<Option<u64>, S::Error> {
    let (mut offset, mut open_fragment) = (0, None);
    let length = source.length().unwrap_or(BEYOND_ANY_FILE);
    while let Found::Box(found) = box_at(source, offset)? {
        match &found.kind.0 {
            b"moof" => open_fragment = Some(found.offset),
            b"mdat" if found.end <= length => open_fragment = None,
            _ => {}
        }
        offset = found.end;
    }
    Ok(open_fragment)
}
