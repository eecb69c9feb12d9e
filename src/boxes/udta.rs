//! `udta`, in `moov`: `cprt` and its 3GPP relatives, and the iTunes list.
//!
//! Both forms are written, because FFmpeg and browsers read titles only from the iTunes list.

use super::{Builder, Fields};
use crate::{Language, Metadata, MetadataKey};

struct Names {
    key: MetadataKey,
    asset: Option<&'static [u8; 4]>,
    /// The iTunes name, then any that only QuickTime uses.
    items: &'static [&'static [u8; 4]],
}

const fn names(
    key: MetadataKey,
    asset: Option<&'static [u8; 4]>,
    items: &'static [&'static [u8; 4]],
) -> Names {
    Names { key, asset, items }
}

const NAMES: [Names; 7] = [
    names(MetadataKey::Title, Some(b"titl"), &[b"\xa9nam"]),
    names(MetadataKey::Author, Some(b"auth"), &[b"\xa9ART", b"\xa9aut"]),
    names(MetadataKey::Copyright, Some(b"cprt"), &[b"cprt", b"\xa9cpy"]),
    names(MetadataKey::Description, Some(b"dscp"), &[b"desc", b"\xa9des"]),
    names(MetadataKey::Album, Some(b"albm"), &[b"\xa9alb"]),
    names(MetadataKey::Genre, Some(b"gnre"), &[b"\xa9gen"]),
    names(MetadataKey::Comment, None, &[b"\xa9cmt"]),
];

const UTF8_DATA: u32 = 1;

/// Metadata is never worth failing for: what cannot be read is left out.
pub fn parse(udta: Fields<'_>, metadata: &mut Metadata) {
    let mut keep = |key: MetadataKey, bytes: Option<&[u8]>| {
        if let Some(text) = bytes.map(decode).filter(|text| !text.is_empty()) {
            metadata.insert(key, text);
        }
    };
    let item_key = |item: &Fields<'_>| {
        let names = NAMES.iter().find(|names| names.items.contains(&&item.kind.0));
        names.map(|names| names.key)
    };
    for child in udta.children().flatten() {
        if let Some(names) = NAMES.iter().find(|names| names.asset == Some(&child.kind.0)) {
            // After version, flags and language.
            keep(names.key, child.rest().get(6..));
        } else if let Some(key) = item_key(&child) {
            keep(key, item_text(child).or_else(|| quicktime_text(child)));
        } else if let Some(ilst) = item_list(child) {
            for item in ilst.children().flatten() {
                if let Some(key) = item_key(&item) {
                    keep(key, item_text(item));
                }
            }
        }
    }
}

fn item_list(mut meta: Fields<'_>) -> Option<Fields<'_>> {
    if &meta.kind.0 != b"meta" {
        return None;
    }
    // In QuickTime `meta` is not a full box.
    if meta.rest().starts_with(&[0; 4]) {
        meta.skip(4).ok()?;
    }
    meta.optional(b"ilst")
}

fn item_text(item: Fields<'_>) -> Option<&[u8]> {
    let mut data = item.optional(b"data")?;
    (data.u32().ok()? == UTF8_DATA).then(|| data.rest().get(4..))?
}

fn quicktime_text(mut item: Fields<'_>) -> Option<&[u8]> {
    let length = item.u16().ok()?;
    item.skip(2).ok()?; // language
    item.bytes(length.into()).ok()
}

/// UTF-8, or UTF-16 after a byte-order mark, up to the first NUL.
fn decode(bytes: &[u8]) -> String {
    let mut text = crate::unicode::decode(bytes).into_owned();
    text.truncate(text.find('\0').unwrap_or(text.len()));
    text
}

pub fn write(out: &mut Builder, metadata: &Metadata) {
    if metadata.is_empty() {
        return;
    }
    let present = || NAMES.iter().filter_map(|names| Some((names, metadata.get(&names.key)?)));
    out.boxed(b"udta", |out| {
        for (names, text) in present() {
            if let Some(asset) = names.asset {
                out.full_box(asset, 0, 0, |out| {
                    out.u16(Language::UNDETERMINED.pack()).bytes(text.as_bytes()).u8(0);
                });
            }
        }
        out.full_box(b"meta", 0, 0, |out| {
            out.full_box(b"hdlr", 0, 0, |out| _ = out.u32(0).bytes(b"mdirappl").zeros(9));
            out.boxed(b"ilst", |out| {
                for (names, text) in present() {
                    out.boxed(names.items[0], |out| {
                        out.boxed(b"data", |out| {
                            _ = out.u32(UTF8_DATA).u32(0).bytes(text.as_bytes())
                        });
                    });
                }
            });
        });
    });
}
