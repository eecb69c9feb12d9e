//! What `trak` says beside what playback needs: `tref`, `udta`, and boxes that are not known.

use crate::boxes::{Builder, Fields, groups};
use crate::limits::MAX_TRACKS;
use crate::unicode::decode_terminated;
use crate::{FourCC, Track};

/// Tables with an entry for each sample, which would be wrong for any other set of samples.
pub const PER_SAMPLE: [&[u8; 4]; 7] =
    [b"subs", b"saiz", b"saio", b"stdp", b"padb", b"stsh", b"csgp"];
/// The boxes of `stbl` that are written anew. `cslg` only sums up `ctts`.
const TABLES: [&[u8; 4]; 15] = [
    b"stsd", b"stts", b"ctts", b"stsc", b"stsz", b"stz2", b"stco", b"co64", b"stss", b"stps",
    b"sdtp", b"sgpd", b"sbgp", b"cslg", b"cuep",
];

/// Fills in the name and the details of `track`, from `trak` and the boxes on the way to `stbl`.
pub fn parse(track: &mut Track, [trak, mdia, minf, stbl]: [Fields<'_>; 4]) {
    let details = &mut track.details;
    details.references = references(trak).collect();
    details.boxes.keep_others(trak, &[b"tkhd", b"tref", b"edts", b"mdia", b"udta"]);
    for udta in trak.children().flatten().filter(|child| &child.kind.0 == b"udta") {
        let name = udta.optional(b"name").map(|name| decode_terminated(name.rest()));
        track.name = name.filter(|name| !name.is_empty()).or(track.name.take());
        details.boxes.keep_others(udta, &[b"name"]);
    }
    details.boxes.keep_others(mdia, &[b"mdhd", b"hdlr", b"minf"]);
    details.boxes.keep_others(
        minf,
        &[b"vmhd", b"smhd", b"nmhd", b"sthd", b"gmhd", b"hdlr", b"dinf", b"stbl"],
    );
    details.boxes.keep_others(stbl, &[&TABLES[..], &PER_SAMPLE].concat());
    let per_sample = PER_SAMPLE.into_iter().filter_map(|kind| Some(stbl.optional(kind)?.kind));
    details.left_out =
        per_sample.chain(details.boxes.refused).map(|kind| format!("the {kind} box")).collect();
    let mut groupings = Vec::new();
    groups::adopt(stbl, &mut groupings);
    details.groupings = groupings.into();
    parse_handler_name(track, mdia);
}

pub fn parse_handler_name(track: &mut Track, mdia: Fields<'_>) {
    let name = mdia.optional(b"hdlr").map(handler_name).unwrap_or_default();
    let is_usual = name == usual_handler_name(track).as_bytes();
    track.details.handler_name = (!is_usual).then(|| name.to_vec());
}

/// QuickTime names a component before the handler, and then counts the bytes of the name.
fn handler_name(hdlr: Fields<'_>) -> &[u8] {
    let name = hdlr.rest().get(24..).unwrap_or_default();
    let is_quicktime = hdlr.rest().get(4..8).is_some_and(|component| component != [0; 4]);
    let counted = name.split_first().and_then(|(&length, rest)| rest.get(..length.into()));
    let name = counted.filter(|_| is_quicktime).unwrap_or(name);
    name.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// Some players show this in their menus, and others the name in `udta`.
pub fn usual_handler_name(track: &Track) -> String {
    match &track.name {
        Some(name) => name.clone(),
        None if track.handler == Track::TIMECODE => "timecode".into(),
        None => track.kind.to_string(),
    }
}

fn references(trak: Fields<'_>) -> impl Iterator<Item = (FourCC, u32)> {
    let lists = trak.optional(b"tref").into_iter().flat_map(|tref| tref.children().flatten());
    let ids = lists.flat_map(|list| {
        list.rest().as_chunks().0.iter().map(move |&id| (list.kind, u32::from_be_bytes(id)))
    });
    ids.take(MAX_TRACKS)
}

/// The IDs of the tracks that `trak` names as its chapters.
pub fn chapter_tracks(trak: Fields<'_>) -> impl Iterator<Item = u32> {
    references(trak).filter(|(kind, _)| &kind.0 == b"chap").map(|(_, id)| id)
}

/// Only references to one of `ids` are written.
pub fn write_references(out: &mut Builder, track: &Track, ids: &[u32]) {
    let kept = Vec::from_iter(track.details.references.iter().filter(|(_, id)| ids.contains(id)));
    if kept.is_empty() {
        return;
    }
    out.boxed(b"tref", |out| {
        for same in kept.chunk_by(|one, next| one.0 == next.0) {
            out.boxed(&same[0].0.0, |out| same.iter().for_each(|(_, id)| _ = out.u32(*id)));
        }
    });
}

pub fn write_user_data(out: &mut Builder, track: &Track) {
    if track.name.is_some() || track.details.boxes.children_of(b"udta").next().is_some() {
        out.boxed(b"udta", |out| {
            track
                .name
                .iter()
                .for_each(|name| out.boxed(b"name", |out| _ = out.bytes(name.as_bytes())));
            track.details.boxes.write(out, b"udta");
        });
    }
}
