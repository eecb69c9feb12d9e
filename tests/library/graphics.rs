//! Timed graphics as they are stored, in several flows.

use j124::check::check;
use j124::codec::{Format, SampleEntry};
use j124::graphics::{Description, ImageKind, ImageSample, ImageSetup, Link};
use j124::read::{Reader, Snap};
use j124::text::{Content, Cue, DisplayFlags, Syntax, TextBox, TextFormat};
use j124::write::Structure;
use j124::{Nanos, TrackKind};
use proptest::prelude::*;

use crate::support::*;

const BOX: TextBox = TextBox { top: 1, left: 2, bottom: 3, right: 4 };

#[test]
fn the_entry_is_laid_out_as_clause_6_5_2_says() {
    let mut description = Description::default();
    let mut setup = ImageSetup::new(ImageKind::Gif, BOX);
    setup.flags = DisplayFlags::SCROLL_IN;
    (description.content_id, description.images) = (9, vec![setup]);
    let bytes = b"\0\0\0\x31tigr\0\0\0\0\0\0\0\x01\0\0\0\x14gif \0\x01\0\x02\0\x03\0\x04\0\0\0\x20\0\0\0\x0dcid \0\0\0\0\x90";
    assert_eq!(SampleEntry::graphics(description.clone()).bytes(), bytes);
    assert_eq!(SampleEntry::from_bytes(bytes).unwrap().format(), &Format::Graphics(description));

    let text = j124::text::Description::default();
    let (tx3g, tigr) =
        (SampleEntry::text(text.clone()), SampleEntry::graphics(Description::of_text(0, text)));
    assert_eq!((&tigr.bytes()[20..24], &tigr.bytes()[24..]), (&b"3gtt"[..], &tx3g.bytes()[16..]));
}

#[test]
fn an_image_has_its_four_modifiers_and_a_link_either_name() {
    let mut image = ImageSample::new(ImageKind::Jpeg, b"\xff\xd8\xff");
    image.link = Some(Link { url: "u:".into(), alt: "a".into() });
    (image.scroll_delay, image.image_box, image.disparity) = (Some(7), Some(BOX), Some(-24));
    let mut bytes = b"\0\0\0\x0bjpeg\xff\xd8\xff\0\0\0\x0cdlay\0\0\0\x07\0\0\0\x0dclik\x02u:\x01a\0\0\0\x10tbox\0\x01\0\x02\0\x03\0\x04\0\0\0\x0adisp\xff\xe8".to_vec();
    assert_eq!(Syntax::Graphics.write(&Content::Image(image.clone())), bytes);
    bytes[27..31].copy_from_slice(b"href");
    assert_eq!(Syntax::Graphics.parse(&bytes), Content::Image(image));
}

/// Flow, start and end in tenths of a second. The image of each has its index.
type Given = [(u16, i64, Option<i64>)];

pub fn record_graphics(structure: Structure, given: &Given) -> Vec<u8> {
    let mut format = TextFormat::default();
    format.entries = (0..3)
        .map(|flow| {
            SampleEntry::graphics(Description::of_images(
                flow,
                ImageSetup::new(ImageKind::Gif, BOX),
            ))
        })
        .collect();
    let mut recording = Recording::new(settings(structure), &[h264((25, 1)), aac()]);
    recording.muxer.add_track(TrackKind::Text).unwrap();
    recording.muxer.set_text_format(format).unwrap();
    for (&(flow, start, end), index) in given.iter().zip(0..) {
        let sample = Syntax::Graphics.write(&Content::Image(ImageSample::new(
            ImageKind::Gif,
            &[b"GIF89a", &[index][..]].concat(),
        )));
        let mut cue =
            Cue::new(Nanos(start * 100 * MS), end.map(|end| Nanos(end * 100 * MS)), sample);
        (cue.syntax, cue.description) = (Syntax::Graphics, flow);
        recording.muxer.push_cue(cue).unwrap();
    }
    recording.push(programme(8));
    let (file, warnings) = recording.finish();
    assert_eq!(warnings, []);
    file
}

/// For each tenth of a second from `from` on, the images that show.
fn showing(mut file: &[u8], from: i64) -> Vec<Vec<u8>> {
    let mut reader = Reader::open(&mut file).unwrap();
    reader.seek(&mut file, Nanos(from * 100 * MS), Snap::Exact).unwrap();
    let packets = drain(&mut reader, &mut file).pop().unwrap();
    let at = |tenth: i64| {
        let time = Nanos(tenth * 100 * MS);
        let shown = packets.iter().filter(|packet| {
            (packet.pts..packet.pts + Nanos(i64::from(packet.sample.duration) * MS)).contains(&time)
        });
        let mut images: Vec<u8> =
            shown.filter_map(|packet| packet.bytes(file).unwrap().get(14).copied()).collect();
        images.sort();
        images
    };
    (from..80).map(at).collect()
}

#[test]
fn a_logo_is_stored_once_in_a_flat_file_and_once_a_fragment_otherwise() {
    let given = [(1, 0, None), (0, 5, Some(10)), (0, 30, Some(35)), (0, 50, Some(55))];
    let copies = |structure| {
        record_graphics(structure, &given).windows(7).filter(|bytes| bytes == b"GIF89a\0").count()
    };
    assert_eq!(STRUCTURES.map(copies), [1, 4, 4]);
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn a_sample_replaces_only_its_own_flow_after_a_seek_and_a_remux_too(
        mut given in prop::collection::vec((0..3u16, 0..70i64, prop::option::of(1..40i64)), 1..12),
        from in 0..75i64,
    ) {
        given.sort_by_key(|&(_, start, _)| start);
        given.iter_mut().for_each(|(_, start, end)| *end = end.map(|length| *start + length));
        let expected = |tenth: i64| {
            let latest = |flow| given.iter().rposition(|&(own, start, _)| own == flow && start <= tenth);
            let shown = (0..3).filter_map(latest).filter(|&index| given[index].2.is_none_or(|end| tenth < end));
            let mut images: Vec<u8> = shown.map(|index| index as u8).collect();
            images.sort();
            images
        };
        for structure in STRUCTURES {
            let file = record_graphics(structure, &given);
            for file in [&file, &fragmented(&file)] {
                prop_assert_eq!(check(&mut &file[..]), Ok(Vec::new()));
                for from in [0, from] {
                    prop_assert_eq!(showing(file, from), Vec::from_iter((from..80).map(expected)), "{:?} from {}", structure, from);
                }
            }
        }
    }
}
