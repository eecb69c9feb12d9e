//! `chpl`, in `udta`: Nero's list of chapters. Unlike a chapter track it fits J.124's one text track.

use super::{Builder, Fields};
use crate::{Chapter, Error, Ticks, Timescale};

const TIMESCALE: Timescale = Timescale::new(10_000_000).unwrap();
/// The count and the length of a title are one byte each.
const LIMIT: usize = 255;

pub fn parse(mut chpl: Fields<'_>) -> Result<Vec<Chapter>, Error> {
    let (version, _) = chpl.version_and_flags()?;
    chpl.skip(if version == 0 { 0 } else { 4 })?;
    let chapters = (0..chpl.u8()?).map(|_| {
        let (start, length) = (TIMESCALE.nanos(Ticks::from_unsigned(chpl.u64()?)), chpl.u8()?);
        Ok(Chapter { start, title: crate::unicode::decode_terminated(chpl.bytes(length.into())?) })
    });
    chapters.collect()
}

pub fn write(out: &mut Builder, chapters: &[Chapter]) {
    if chapters.is_empty() {
        return;
    }
    out.full_box(b"chpl", 1, 0, |out| {
        out.u32(0).u8(chapters.len().min(LIMIT) as u8);
        for Chapter { start, title } in chapters.iter().take(LIMIT) {
            let title = &title[..title.floor_char_boundary(LIMIT)];
            out.u64(TIMESCALE.ticks(*start).unsigned())
                .u8(title.len() as u8)
                .bytes(title.as_bytes());
        }
    });
}

/// What the box cannot hold of `chapters`.
pub fn losses(chapters: &[Chapter]) -> impl Iterator<Item = String> {
    let has_long_title = chapters.iter().any(|chapter| chapter.title.len() > LIMIT);
    let count = (chapters.len() > LIMIT).then(|| format!("chapters beyond the first {LIMIT}"));
    count
        .into_iter()
        .chain(has_long_title.then(|| format!("what a chapter's title has beyond {LIMIT} bytes")))
}
