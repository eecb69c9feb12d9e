//! Text samples and descriptions, and what they show at a given time.

use j124::codec::SampleEntry;
use j124::text::*;
use j124::{Nanos, Ticks};
use proptest::prelude::*;
use proptest::{collection, option};

use crate::support::*;

fn range() -> impl Strategy<Value = CharRange> {
    (0..30_u16, 0..30_u16).prop_map(|(start, end)| CharRange::new(start, end))
}

fn style() -> impl Strategy<Value = Style> {
    any::<(u16, bool, bool, bool, u8, [u8; 4])>().prop_map(
        |(font_id, is_bold, is_italic, is_underlined, size, colour)| Style {
            font_id,
            is_bold,
            is_italic,
            is_underlined,
            size,
            colour: Rgba(colour),
        },
    )
}

prop_compose! {
    fn sample()(
        text in "[^\u{feff}]{0,25}",
        styles in collection::vec((range(), style()), 0..4),
        (highlights, blinks, links) in (collection::vec(range(), 0..3), collection::vec(range(), 0..3), collection::vec((range(), "[a-z:/é]{0,20}"), 0..3)),
        karaoke in option::of((any::<u32>(), collection::vec((any::<u32>(), range()), 0..4))),
        (colour, delay, edges, wrap, is_forced, disparity) in any::<(Option<[u8; 4]>, Option<u32>, Option<[i16; 4]>, Option<bool>, bool, Option<i16>)>(),
    ) -> TextSample {
        let mut sample = TextSample::default();
        (sample.text, sample.highlights, sample.blinks) = (text, highlights, blinks);
        sample.styles = styles.into_iter().map(|(range, style)| StyleRecord { range, style }).collect();
        sample.links = links.into_iter().map(|(range, url)| Link { range, alt: url.to_uppercase(), url }).collect();
        sample.karaoke = karaoke.map(|(start_time, events)| {
            Karaoke { start_time, events: events.into_iter().map(|(end_time, range)| KaraokeEvent { end_time, range }).collect() }
        });
        sample.text_box = edges.map(|[top, left, bottom, right]| TextBox { top, left, bottom, right });
        (sample.highlight_colour, sample.scroll_delay, sample.wrap) = (colour.map(Rgba), delay, wrap);
        (sample.is_forced, sample.disparity) = (is_forced, disparity);
        sample.other_boxes = b"\0\0\0\x09whatX".to_vec();
        sample
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn every_modifier_comes_back_and_unknown_boxes_are_kept(sample in sample()) {
        prop_assert_eq!(TextSample::parse(&sample.to_bytes()), sample);
    }

    #[test]
    fn any_sample_cut_anywhere_is_mended_to_clause_9_18(sample in sample(), cut in any::<prop::sample::Index>()) {
        let bytes = sample.to_bytes();
        let mut read = TextSample::parse(&bytes[..(2 + sample.text.len()).max(cut.index(bytes.len()))]);
        read.conform();
        prop_assert_eq!(&read.text, &sample.text);
        let styles: Vec<_> = read.styles.iter().map(|record| record.range).collect();
        let links: Vec<_> = read.links.iter().map(|link| link.range).collect();
        let sung: Vec<_> = read.karaoke.iter().flat_map(|karaoke| &karaoke.events).map(|event| event.range).collect();
        for ranges in [&styles, &links, &sung, &read.highlights, &read.blinks] {
            let offsets = ranges.iter().flat_map(|range| [range.start, range.end]);
            prop_assert!(offsets.chain([read.char_count()]).is_sorted());
        }
        prop_assert!(sung.iter().all(|sung| links.iter().chain(&read.highlights).all(|other| !sung.overlaps(*other))));
    }
}

#[test]
fn a_description_has_the_bytes_of_clause_9_16() {
    let mut description = Description::default();
    description.flags = DisplayFlags::SCROLL_IN.with_direction(ScrollDirection::Right);
    description.disparity = Some(-16);
    let entry = SampleEntry::text(description);
    let hex: String = entry.bytes().iter().map(|byte| format!("{byte:02x}")).collect();
    let expected = "0000004f 74783367 0000000000000001 000001a0 01 ff 00000000 0028002803c003c0 00000000 0001 00 32 ffffffff \
        00000017 66746162 0001 0001 0a 53616e732d5365726966 0000000a 64697370 fff0";
    assert_eq!(hex, expected.replace(' ', ""));
    assert_eq!(SampleEntry::from_bytes(entry.bytes()), Ok(entry));
}

#[test]
fn utf_16_is_read_in_both_orders_and_its_mark_is_no_character() {
    for bytes in
        [b"\0\x08\xfe\xff\x04\x2f\xd8\x3d\xde\x00", b"\0\x08\xff\xfe\x2f\x04\x3d\xd8\x00\xde"]
    {
        let sample = TextSample::parse(bytes);
        assert_eq!((sample.text.as_str(), sample.char_count()), ("Я😀", 2));
    }
}

#[test]
fn a_text_that_starts_like_a_mark_keeps_that_character() {
    let sample = TextSample::parse(b"\0\x06\xfe\xff\xfe\xff\0a");
    assert_eq!(sample.text, "\u{feff}a");
    assert_eq!(TextSample::parse(&sample.to_bytes()), sample);
}

#[test]
fn offsets_count_code_points_and_line_breaks() {
    let mut sample = TextSample::default();
    sample.text = "Я日\r\n😀e\u{301}\u{91}\u{e0ff}!\u{2028}x".into();
    sample.blinks = vec![CharRange::new(4, 7)];
    let appearance = Appearance::of(&sample, &Description::default());
    let runs: Vec<_> = appearance
        .runs
        .iter()
        .map(|(bytes, look)| (&appearance.text[bytes.clone()], look.blinks))
        .collect();
    assert_eq!(runs, [("Я日\n", false), ("😀e\u{301}", true), ("!\nx", false)]);
    assert_eq!(&appearance.text[appearance.bytes_of(CharRange::new(9, 10))], "!");
}

#[test]
fn karaoke_lights_a_word_or_all_that_was_sung() {
    let events = [(200, 0, 3), (300, 3, 3), (500, 4, 7)]
        .map(|(end_time, start, end)| KaraokeEvent { end_time, range: CharRange::new(start, end) });
    let karaoke = Karaoke { start_time: 100, events: events.into() };
    let lit = |is_continuous| {
        [99, 100, 200, 300, 500].map(|time| {
            karaoke.range_at(Ticks(time), is_continuous).map(|range| range.start..range.end)
        })
    };
    assert_eq!(lit(false), [None, Some(0..3), None, Some(4..7), None]);
    assert_eq!(lit(true), [None, Some(0..3), Some(0..3), Some(0..7), Some(0..7)]);
}

#[test]
fn scrolling_follows_clause_9_8() {
    let (text, text_box) =
        (Area::sized(30.0, 10.0, 40.0, 20.0), Area::sized(0.0, 0.0, 100.0, 40.0));
    let path = |flags: u32, direction, delay| {
        let scroll = Scroll {
            flags: DisplayFlags(flags).with_direction(direction),
            delay: seconds(delay),
            duration: seconds(4),
        };
        [0, 1, 2, 3, 4].map(|time| scroll.offset_at(seconds(time), text, text_box))
    };
    let across = |offsets: [f64; 5]| offsets.map(|offset| (offset, 0.0));
    let down = |offsets: [f64; 5]| offsets.map(|offset| (0.0, offset));
    assert_eq!(path(0x60, ScrollDirection::Left, 0), across([70.0, 35.0, 0.0, -35.0, -70.0]));
    assert_eq!(path(0x60, ScrollDirection::Right, 2), across([-70.0, 0.0, 0.0, 0.0, 70.0]));
    assert_eq!(path(0x20, ScrollDirection::Up, 2), down([30.0, 15.0, 0.0, 0.0, 0.0]));
    assert_eq!(path(0x40, ScrollDirection::Down, 2), down([0.0, 0.0, 0.0, 15.0, 30.0]));
    assert_eq!(path(0x60, ScrollDirection::Up, 9), down([0.0; 5]));
    assert_eq!(path(0, ScrollDirection::Left, 0), down([0.0; 5]));
}

#[test]
fn blinking_text_is_on_for_the_first_half_of_each_second() {
    assert_eq!(
        [0, 499, 500, 999, 1000].map(|time| is_blink_visible(Nanos(time * MS))),
        [true, true, false, false, true]
    );
}

#[test]
fn the_region_of_clause_9_7_scales_with_the_video_and_moves_inside() {
    let mut format = TextFormat::default();
    (format.region, format.picture) =
        (Some(Region { x: 60, y: 240, width: 200, height: 20 }), Some((320, 240)));
    let region =
        |placement| Viewport::new(&format, (640.0, 480.0), (640.0, 480.0), placement).region;
    assert_eq!(region(Placement::AsAuthored), Area::sized(120.0, 480.0, 400.0, 40.0));
    assert_eq!(region(Placement::Inside), Area::sized(120.0, 440.0, 400.0, 40.0));
}
