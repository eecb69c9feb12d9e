//! `udta`, in `moov`: `cprt` and its 3GPP relatives, the [iTunes list](ilst) and [chapters](chpl).
//!
//! Both forms of a tag are written, because FFmpeg and browsers read titles only from the list.

use super::{Builder, Fields, chpl, ilst};
use crate::limits::MAX_KEPT_BOXES;
use crate::unicode::decode_terminated;
use crate::{FourCC, Language, Metadata, MetadataKey, Movie, OtherTags};

const ASSETS: [(MetadataKey, &[u8; 4]); 6] = [
    (MetadataKey::Title, b"titl"),
    (MetadataKey::Author, b"auth"),
    (MetadataKey::Copyright, b"cprt"),
    (MetadataKey::Description, b"dscp"),
    (MetadataKey::Album, b"albm"),
    (MetadataKey::Genre, b"gnre"),
];
const UDTA: FourCC = FourCC(*b"udta");
const ILST: FourCC = FourCC(*b"ilst");

fn asset_of(key: MetadataKey) -> Option<FourCC> {
    ASSETS.iter().find(|(own, _)| *own == key).map(|(_, name)| FourCC(**name))
}

/// The key and text of a child of `udta` or `ilst`, if it has any.
fn read_tag(parent: FourCC, child: Fields<'_>) -> Option<(MetadataKey, String)> {
    let asset = ASSETS.iter().find(|(_, name)| parent == UDTA && **name == child.kind.0);
    let (key, text) = match (asset, ilst::key_of(child.kind)) {
        // The text comes after version, flags and language.
        (Some(&(key, _)), _) => (key, decode_terminated(child.rest().get(6..)?)),
        (_, Some(key)) if parent == UDTA => {
            (key, ilst::text(key, child).or_else(|| quicktime_text(child))?)
        }
        (_, Some(key)) if parent == ILST => (key, ilst::text(key, child)?),
        _ => return None,
    };
    (!text.is_empty()).then_some((key, text))
}

/// A language under 0x400 is one of the Macintosh's, and then so is the encoding.
fn quicktime_text(mut item: Fields<'_>) -> Option<String> {
    let (length, language) = (item.u16().ok()?, item.u16().ok()?);
    let bytes = item.bytes(length.into()).ok()?;
    Some(match language < 0x400 && str::from_utf8(bytes).is_err() {
        true => encoding_rs::MACINTOSH.decode(bytes).0.into_owned(),
        false => decode_terminated(bytes),
    })
}

fn write_tag(out: &mut Builder, parent: FourCC, key: MetadataKey, text: &str) {
    match asset_of(key) {
        _ if parent == ILST => ilst::write_item(out, key, text),
        Some(asset) => out.full_box(&asset.0, 0, 0, |out| {
            out.u16(Language::UNDETERMINED.pack()).bytes(text.as_bytes()).u8(0);
        }),
        None => {}
    }
}

/// Tags are never worth failing for: what cannot be read is kept as it is, or left out.
pub fn parse(udta: Fields<'_>, movie: &mut Movie) {
    for child in udta.children().flatten() {
        match (ilst::find(child), ilst::meta_content(child)) {
            _ if &child.kind.0 == b"chpl"
                && let Ok(chapters) = chpl::parse(child) =>
            {
                movie.chapters = chapters
            }
            (Some(list), Some(meta)) => {
                movie.other_tags.boxes.keep_others(meta, &[b"hdlr", b"ilst"]);
                list.children().flatten().for_each(|item| parse_tag(ILST, item, movie));
            }
            _ => parse_tag(UDTA, child, movie),
        }
    }
}

fn parse_tag(parent: FourCC, child: Fields<'_>, movie: &mut Movie) {
    if parent == ILST && &child.kind.0 == b"covr" {
        let room = MAX_KEPT_BOXES - movie.covers.len();
        return movie.covers.extend(ilst::covers(child).take(room));
    }
    movie.metadata.extend(read_tag(parent, child));
    movie.other_tags.boxes.keep(&parent.0, child);
}

/// Forgets the boxes that the metadata alone would give again. Called once all are parsed.
pub fn settle(movie: &mut Movie) {
    let (metadata, OtherTags { boxes, read_as, .. }) = (&movie.metadata, &mut movie.other_tags);
    let tagged = boxes.all().filter(|&(parent, child)| read_tag(parent, child).is_some());
    let names = Vec::from_iter(tagged.map(|(parent, child)| (parent, child.kind)));
    boxes.retain(|parent, child| {
        let Some((key, text)) =
            read_tag(parent, child).and_then(|(key, _)| metadata.get_key_value(&key))
        else {
            return true;
        };
        let is_alone = names.iter().filter(|&&name| name == (parent, child.kind)).count() == 1;
        let is_plain =
            is_alone && Builder::build(|out| write_tag(out, parent, *key, text)) == child.whole;
        if !is_plain {
            read_as.entry(*key).or_insert_with(|| text.clone());
        }
        !is_plain
    });
}

/// The children that `parent` has for the tags of a movie: those that are kept, and in front of
/// them one for each key that these lack.
fn tags_in(parent: FourCC, movie: &Movie) -> [Vec<u8>; 2] {
    let is_current = |child: &Fields<'_>| {
        let key = read_tag(parent, *child).map(|(key, _)| key);
        key.is_none_or(|key| movie.metadata.get(&key) == movie.other_tags.read_as.get(&key))
    };
    let kept = Vec::from_iter(movie.other_tags.boxes.children_of(&parent.0).filter(is_current));
    let own = Builder::build(|out| {
        for (&key, text) in &movie.metadata {
            let name = if parent == ILST { ilst::name_of(key) } else { asset_of(key) };
            if !kept.iter().any(|it| Some(it.kind) == name && read_tag(parent, *it).is_some()) {
                write_tag(out, parent, key, text);
            }
        }
    });
    [own, kept.iter().map(|child| child.whole).collect::<Vec<_>>().concat()]
}

pub fn write(out: &mut Builder, movie: &Movie) {
    let items = Builder::build(|out| {
        ilst::write_covers(out.bytes(&tags_in(ILST, movie).concat()), &movie.covers);
    });
    let [assets, others] = tags_in(UDTA, movie);
    let content = Builder::build(|out| {
        out.bytes(&assets);
        // After a `meta` with `keys`, FFmpeg would take the names of this list for numbers.
        let beside = Builder::build(|out| movie.other_tags.boxes.write(out, b"meta"));
        if !items.is_empty() || !beside.is_empty() {
            ilst::write(out, &items, &beside);
        }
        chpl::write(out.bytes(&others), &movie.chapters);
    });
    if !content.is_empty() {
        out.boxed(b"udta", |out| _ = out.bytes(&content));
    }
}

/// The creation time, the metadata as a list, and each kept box inside one of its parent's type.
pub fn pack(tags: &OtherTags, metadata: &Metadata) -> Vec<u8> {
    Builder::build(|out| {
        out.boxed(b"mvhd", |out| _ = out.u64(tags.creation_time));
        out.boxed(b"text", |out| {
            metadata.iter().for_each(|(&key, it)| ilst::write_item(out, key, it))
        });
        for (parent, child) in tags.boxes.all() {
            out.boxed(&parent.0, |out| _ = out.bytes(child.whole));
        }
    })
}

pub fn unpack(bytes: &[u8]) -> (OtherTags, Metadata) {
    let mut tags = OtherTags::default();
    for mut part in Fields::sequence(bytes).flatten() {
        match &part.kind.0 {
            b"mvhd" => tags.creation_time = part.u64().unwrap_or(0),
            b"text" => {
                tags.read_as.extend(part.children().flatten().filter_map(|it| read_tag(ILST, it)))
            }
            // Whoever made the bytes must not get a second `trak` or CopyGuardBox into the file.
            b"moov" => tags.boxes.keep_others(part, &super::moov::KNOWN),
            kind @ super::kept::FILE => {
                part.children()
                    .flatten()
                    .filter(|it| is_xmp(it) || &it.kind.0 == b"meta")
                    .for_each(|it| tags.boxes.keep(kind, it));
            }
            _ => tags.boxes.keep_others(part, &[]),
        }
    }
    let metadata = tags.read_as.clone();
    (tags, metadata)
}

/// The user type of the top-level `uuid` box that holds Adobe's XMP.
pub const XMP: [u8; 16] = 0xbe7acfcb_97a9_42e8_9c71_999491e3afac_u128.to_be_bytes();

pub fn is_xmp(child: &Fields<'_>) -> bool {
    &child.kind.0 == b"uuid" && child.rest().starts_with(&XMP)
}
