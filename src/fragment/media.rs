//! Pieces of output that stand for bytes of the input.

use std::ops::Range;

use crate::read::{OpenError, Source};
use crate::{Error, Extent, Payload};

/// Media nearer than this is read together.
const MERGE_DISTANCE: u64 = 32 << 10;
/// The most that is read at once, unless one sample is larger.
const MAX_READ: u64 = 4 << 20;

/// A piece of the output.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Media {
    /// Bytes of the input.
    Source(Extent),
    /// A text sample, or boxes.
    Made(Vec<u8>),
}

impl Media {
    /// The same bytes, with neighbours in the input as one piece.
    pub fn joined(mut pieces: Vec<Self>) -> Vec<Self> {
        pieces.dedup_by(|next, run| run.absorb(next));
        pieces
    }

    /// The bytes in `range` of what `pieces` make together.
    pub fn within(pieces: &[Self], range: Range<u64>) -> Vec<Self> {
        let mut end = 0;
        let part = |piece: &Self| {
            let start = end;
            end += piece.size() as u64;
            let [from, to] = [range.start, range.end].map(|edge| edge.clamp(start, end) - start);
            (from < to).then(|| piece.clone().slice(from as usize..to as usize))
        };
        pieces.iter().filter_map(part).collect()
    }

    /// Grows by `next` if that follows it in the input. Returns whether it did.
    #[inline]
    pub(crate) fn absorb(&mut self, next: &Self) -> bool {
        match (self, next) {
            (Self::Source(run), Self::Source(next)) if run.range().end == next.offset => {
                run.size.checked_add(next.size).map(|size| run.size = size).is_some()
            }
            _ => false,
        }
    }

    /// The bytes in `range` of it.
    #[inline]
    pub(crate) fn slice(self, range: Range<usize>) -> Self {
        match self {
            Self::Source(Extent { offset, .. }) => Self::Source(Extent {
                offset: offset + range.start as u64,
                size: range.len() as u32,
            }),
            Self::Made(bytes) if range.len() == bytes.len() => Self::Made(bytes),
            Self::Made(bytes) => Self::Made(bytes[range].to_vec()),
        }
    }

    /// Where it lies in the input, if it does.
    pub fn extent(&self) -> Option<Extent> {
        match self {
            Self::Source(extent) => Some(*extent),
            Self::Made(_) => None,
        }
    }
}

impl From<Extent> for Media {
    fn from(extent: Extent) -> Self {
        Self::Source(extent)
    }
}

impl Payload for Media {
    fn size(&self) -> usize {
        match self {
            Self::Source(extent) => extent.size as usize,
            Self::Made(bytes) => bytes.len(),
        }
    }

    fn from_bytes(bytes: Vec<u8>) -> Self {
        Self::Made(bytes)
    }
}

/// Adds `pieces` to the end of `bytes`, from as few reads as their places allow.
pub fn gather<S: Source>(
    source: &mut S,
    pieces: &[Media],
    bytes: &mut Vec<u8>,
) -> Result<(), OpenError<S::Error>> {
    let ranges = || pieces.iter().filter_map(|piece| Some(piece.extent()?.range()));
    let span = ranges()
        .reduce(|span, next| span.start.min(next.start)..span.end.max(next.end))
        .unwrap_or_default();
    let size: usize = pieces.iter().map(Payload::size).sum();
    if span.end - span.start > 2 * size as u64 + MERGE_DISTANCE {
        let start = bytes.len();
        bytes.resize(start + size, 0);
        return gather_scattered(source, pieces, &mut bytes[start..]);
    }
    let block = source.read(span.clone()).map_err(OpenError::Source)?;
    bytes.reserve(size);
    for piece in pieces {
        bytes.extend_from_slice(match piece {
            Media::Made(made) => made,
            Media::Source(extent) => part_of(&block, span.start, &extent.range())?,
        });
    }
    Ok(())
}

/// `block` starts at `offset` in the input.
fn part_of<'a>(block: &'a [u8], offset: u64, range: &Range<u64>) -> Result<&'a [u8], Error> {
    let part = block.get((range.start - offset) as usize..(range.end - offset) as usize);
    part.ok_or(Error::InputShrunk(range.end.saturating_sub(1)))
}

fn gather_scattered<S: Source>(
    source: &mut S,
    pieces: &[Media],
    bytes: &mut [u8],
) -> Result<(), OpenError<S::Error>> {
    let mut moves: Vec<(Range<u64>, usize)> = Vec::new();
    let mut position = 0;
    for piece in pieces {
        match piece {
            Media::Made(made) => bytes[position..][..made.len()].copy_from_slice(made),
            Media::Source(extent) => moves.push((extent.range(), position)),
        }
        position += piece.size();
    }
    moves.sort_by_key(|(from, _)| from.start);
    let mut rest = &moves[..];
    while let Some((first, _)) = rest.first() {
        let mut span = first.clone();
        let joins = |(next, _): &&(Range<u64>, usize)| {
            let is_near = next.end <= span.end
                || (next.start <= span.end + MERGE_DISTANCE && next.end - span.start <= MAX_READ);
            span.end = if is_near { span.end.max(next.end) } else { span.end };
            is_near
        };
        let (together, later) = rest.split_at(rest.iter().take_while(joins).count());
        let block = source.read(span.clone()).map_err(OpenError::Source)?;
        for (from, to) in together {
            let part = part_of(&block, span.start, from)?;
            bytes[*to..][..part.len()].copy_from_slice(part);
        }
        rest = later;
    }
    Ok(())
}
