//! Reading `moov`. The sample tables of a long local file stay on disk until they are needed.

use std::borrow::Cow;
use std::ops::Range;

use super::Source;
use super::top_level::{Found, TopLevelBox, Unreadable, box_at};
use crate::boxes::moov::{self, MovieBox};
use crate::boxes::stbl::{FETCHED, Fetch};
use crate::boxes::{BoxHeader, Fields};
use crate::limits::MAX_MOVIE_BOX_SIZE;

/// A smaller `moov` is read whole.
const PAGED_SIZE: u64 = if cfg!(fuzzing) { 0 } else { 1 << 20 };
/// The boxes on the way down to the sample tables.
const PATH: [&[u8; 4]; 5] = [b"moov", b"trak", b"mdia", b"minf", b"stbl"];
/// The most that a sample table has before its entries.
const TABLE_HEADER: u64 = BoxHeader::LONG + 12;
/// After this many boxes the rest is read in one piece, so that tiny boxes cannot take long.
const MAX_BOXES: u32 = 8192;

pub fn read<S: Source>(
    source: &mut S,
    found: TopLevelBox,
) -> Result<Result<MovieBox, Unreadable>, S::Error> {
    let size = found.end - found.offset;
    if !((PAGED_SIZE..=MAX_MOVIE_BOX_SIZE).contains(&size)
        && source.is_local()
        && source.length() >= Some(found.end))
    {
        return found.parse(source, moov::parse);
    }
    // Zeroed pages take no memory until they are written, so the gaps cost nothing, and every box
    // keeps its true offset for the sake of errors.
    let mut outline = Outline { bytes: vec![0; size as usize], start: found.offset, boxes: 0 };
    outline.read_boxes(source, found.offset..found.end, 0)?;
    let parsed = fetching(source, |fetch| {
        moov::parse_with(Fields::of_box(&outline.bytes, found.offset)?, true, fetch)
    })?;
    Ok(parsed.map_err(Unreadable::Malformed))
}

/// Lets `job` read from `source`. An error of the source takes the place of its result.
pub fn fetching<S: Source, T>(
    source: &mut S,
    job: impl FnOnce(&mut Fetch<'_>) -> T,
) -> Result<T, S::Error> {
    let mut failure = None;
    let result = job(&mut |range| {
        let bytes = source.read(range).map(Cow::into_owned);
        bytes.map_err(|error| _ = failure.get_or_insert(error)).unwrap_or_default()
    });
    failure.map_or(Ok(result), Err)
}

/// A `moov` with zeros in place of the entries of its large tables.
struct Outline {
    bytes: Vec<u8>,
    start: u64,
    boxes: u32,
}

impl Outline {
    fn read_boxes<S: Source>(
        &mut self,
        source: &mut S,
        mut range: Range<u64>,
        depth: usize,
    ) -> Result<(), S::Error> {
        while self.boxes < MAX_BOXES
            && !range.is_empty()
            && let Found::Box(found) = box_at(source, range.start)?
            && found.end <= range.end
        {
            self.boxes += 1;
            let (kind, content) = (&found.kind.0, found.content());
            match PATH.get(depth) {
                Some(&container) if container == kind => {
                    self.copy(source, found.offset..content.start)?;
                    self.read_boxes(source, content, depth + 1)?;
                }
                None if FETCHED.contains(&kind) => {
                    self.copy(source, found.offset..found.end.min(found.offset + TABLE_HEADER))?
                }
                _ => self.copy(source, found.offset..found.end)?,
            }
            range.start = found.end;
        }
        self.copy(source, range)
    }

    fn copy<S: Source>(&mut self, source: &mut S, range: Range<u64>) -> Result<(), S::Error> {
        if !range.is_empty() {
            let place = (range.start - self.start) as usize;
            let bytes = source.read(range)?;
            self.bytes[place..][..bytes.len()].copy_from_slice(&bytes);
        }
        Ok(())
    }
}
