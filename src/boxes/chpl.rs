//! `chpl`, in `udta`: Nero's list of chapters. Unlike a chapter track it fits J.124's one text track.

use super::{Builder, Fields};
use crate::limits::MAX_CHAPTERS;
use crate::{Chapter, Error, Ticks, Timescale};

const TIMESCALE: Timescale = Timescale::new(10_000_000).unwrap();
/// FFmpeg reads one byte of the count, and the length of a title has no more.
const LIMIT: usize = 255;

/// Nero counts in 32 bits. Others write one byte after zeros, which comes to the same.
pub fn parse(mut chpl: Fields<'_>) -> Result<Vec<Chapter>, Error> {
    let (version, _) = chpl.version_and_flags()?;
    let count =
        if version == 0 { chpl.u8()?.into() } else { chpl.skip(1).and_then(|()| chpl.u32())? };
    if count > MAX_CHAPTERS {
        return Err(chpl.error(format!("it lists {count} chapters; the limit is {MAX_CHAPTERS}")));
    }
    let chapters = (0..count).map(|_| {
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
