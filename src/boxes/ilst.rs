//! `ilst`, in `meta`: the iTunes list of tags, with cover art.

use super::{Builder, Fields};
use crate::MetadataKey::{self, *};
use crate::{Cover, FourCC};

/// The name that is written for each key, then any that QuickTime has too.
const ITEMS: [(MetadataKey, &[&[u8; 4]]); 28] = [
    (Title, &[b"\xa9nam"]),
    (Author, &[b"\xa9ART", b"\xa9aut"]),
    (Copyright, &[b"cprt", b"\xa9cpy"]),
    (Description, &[b"desc", b"\xa9des"]),
    (Album, &[b"\xa9alb"]),
    (Genre, &[b"\xa9gen"]),
    (Comment, &[b"\xa9cmt"]),
    (AlbumArtist, &[b"aART"]),
    (Composer, &[b"\xa9wrt"]),
    (Performer, &[b"perf"]),
    (Date, &[b"\xa9day"]),
    (Track, &[b"trkn"]),
    (Disc, &[b"disk"]),
    (Show, &[b"tvsh"]),
    (Season, &[b"tvsn"]),
    (Episode, &[b"tves"]),
    (Grouping, &[b"\xa9grp"]),
    (Keywords, &[b"keyw"]),
    (Lyrics, &[b"\xa9lyr"]),
    (Tempo, &[b"tmpo"]),
    (Encoder, &[b"\xa9too"]),
    (Application, &[b"\xa9swr"]),
    (SortTitle, &[b"sonm"]),
    (SortAuthor, &[b"soar"]),
    (SortAlbum, &[b"soal"]),
    (SortAlbumArtist, &[b"soaa"]),
    (SortComposer, &[b"soco"]),
    (SortShow, &[b"sosn"]),
];

const IMPLICIT: u32 = 0;
const UTF8: u32 = 1;
const INTEGER: u32 = 21;

pub fn key_of(item: FourCC) -> Option<MetadataKey> {
    ITEMS.iter().find(|(_, names)| names.contains(&&item.0)).map(|(key, _)| *key)
}

pub fn name_of(key: MetadataKey) -> Option<FourCC> {
    ITEMS.iter().find(|(own, _)| *own == key).map(|(_, names)| FourCC(*names[0]))
}

/// The children of a `meta` box, which in QuickTime is not a full box. `None` for any other box.
pub fn meta_content(mut meta: Fields<'_>) -> Option<Fields<'_>> {
    if meta.rest().starts_with(&[0; 4]) {
        meta.skip(4).ok()?;
    }
    (&meta.kind.0 == b"meta").then_some(meta)
}

/// The list in `meta`, unless its items are numbers in a table of `keys`.
pub fn find(meta: Fields<'_>) -> Option<Fields<'_>> {
    meta_content(meta).filter(|meta| meta.optional(b"keys").is_none())?.optional(b"ilst")
}

/// The type and content of each value of an item.
fn values(item: Fields<'_>) -> impl Iterator<Item = (u32, &[u8])> {
    let data = item.children().flatten().filter(|child| &child.kind.0 == b"data");
    data.filter_map(|mut data| Some((data.u32().ok()?, data.rest().get(4..)?)))
}

pub fn text(key: MetadataKey, item: Fields<'_>) -> Option<String> {
    let number = |bytes: &[u8]| bytes.iter().fold(0_u32, |sum, &byte| sum << 8 | u32::from(byte));
    Some(match (key, values(item).next()?) {
        (_, (UTF8, bytes)) => crate::unicode::decode_terminated(bytes),
        (Track | Disc, (_, bytes)) => {
            match (number(bytes.get(2..4)?), bytes.get(4..6).map_or(0, number)) {
                (place, 0) => place.to_string(),
                (place, count) => format!("{place}/{count}"),
            }
        }
        (Season | Episode | Tempo, (_, bytes)) if bytes.len() <= 4 => number(bytes).to_string(),
        _ => return None,
    })
}

pub fn covers(item: Fields<'_>) -> impl Iterator<Item = Cover> {
    values(item).filter(|(_, image)| !image.is_empty()).map(|(_, image)| Cover(image.into()))
}

fn write_value(out: &mut Builder, kind: u32, value: &[u8]) {
    out.boxed(b"data", |out| _ = out.u32(kind).u32(0).bytes(value));
}

/// A number that does not fit its field is written as text.
pub fn write_item(out: &mut Builder, key: MetadataKey, text: &str) {
    let Some(name) = name_of(key) else { return };
    let (place, count) = text.split_once('/').unwrap_or((text, "0"));
    let number = Builder::build(|out| match key {
        Track | Disc if let (Ok(place), Ok(count)) = (place.parse(), count.parse()) => {
            out.u16(0).u16(place).u16(count).u16(0);
        }
        Tempo if let Ok(beats) = text.parse() => _ = out.u16(beats),
        Season | Episode if let Ok(number) = text.parse() => _ = out.u32(number),
        _ => {}
    });
    out.boxed(&name.0, |out| match key {
        _ if number.is_empty() => write_value(out, UTF8, text.as_bytes()),
        Track | Disc => write_value(out, IMPLICIT, &number),
        _ => write_value(out, INTEGER, &number),
    });
}

pub fn write_covers(out: &mut Builder, covers: &[Cover]) {
    let kind = |cover: &Cover| match cover.media_type() {
        "image/gif" => 12,
        "image/png" => 14,
        "image/bmp" => 27,
        _ => 13,
    };
    if !covers.is_empty() {
        out.boxed(b"covr", |out| covers.iter().for_each(|it| write_value(out, kind(it), &it.0)));
    }
}

/// `meta` with the list of these `items`, and the boxes `beside` it.
pub fn write(out: &mut Builder, items: &[u8], beside: &[u8]) {
    out.full_box(b"meta", 0, 0, |out| {
        out.full_box(b"hdlr", 0, 0, |out| _ = out.u32(0).bytes(b"mdirappl").zeros(9));
        out.boxed(b"ilst", |out| _ = out.bytes(items));
        out.bytes(beside);
    });
}
