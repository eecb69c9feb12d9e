//! `cuep`, in `stbl` and `traf`: which text samples are pieces of a longer cue.
//!
//! This box is our own. A cue is repeated in each fragment that it shows in, so that a viewer can
//! join at any. Other readers skip the box and see the repeats; ours can carry a scroll on.

use super::header::FULL_BOX_HEADER;
use super::{Builder, Fields};
use crate::{Error, Piece, Ticks};

const ENTRY_SIZE: usize = 20;

/// Each piece with the index of its sample, from 0, in the `stbl` or `traf`.
pub fn parse(parent: Fields<'_>) -> Vec<(u32, Piece)> {
    let parse = |mut cuep: Fields<'_>| -> Result<Vec<(u32, Piece)>, Error> {
        cuep.version_and_flags()?;
        let count = cuep.u32()?;
        cuep.expect_entries(count, ENTRY_SIZE)?;
        let entries = (0..count).map(|_| {
            let index = cuep.u32()?.wrapping_sub(1);
            Ok((
                index,
                Piece {
                    before: Ticks::from_unsigned(cuep.u64()?),
                    after: Ticks::from_unsigned(cuep.u64()?),
                },
            ))
        });
        entries.collect()
    };
    let mut pieces = parent.optional(b"cuep").and_then(|cuep| parse(cuep).ok()).unwrap_or_default();
    pieces.sort_by_key(|(index, _)| *index);
    pieces
}

/// The piece that sample `index` is. Costs a binary search.
#[inline]
pub fn find(pieces: &[(u32, Piece)], index: u32) -> Piece {
    let found = pieces.binary_search_by_key(&index, |(index, _)| *index);
    found.map_or(Piece::WHOLE, |found| pieces[found].1)
}

pub fn size(pieces: &[(u32, Piece)]) -> usize {
    if pieces.is_empty() { 0 } else { FULL_BOX_HEADER + 4 + ENTRY_SIZE * pieces.len() }
}

pub fn write(out: &mut Builder, pieces: &[(u32, Piece)]) {
    if !pieces.is_empty() {
        out.full_box(b"cuep", 0, 0, |out| {
            out.table(pieces, |out, (index, piece)| {
                out.u32(index + 1).u64(piece.before.unsigned()).u64(piece.after.unsigned());
            });
        });
    }
}
