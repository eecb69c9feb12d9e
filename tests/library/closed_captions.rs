//! CEA-608 and CEA-708, from packets to cues.

use j124::caption::{Channel, Decoder, DisplayOrder, Packet, Packing, Unpacker};
use j124::text::{CharRange, Justification, Rgba, TextSample};
use j124::{Nanos, Warning};

use crate::broadcast::*;

const FRAME: Nanos = Nanos(33_366_667);

#[derive(Debug)]
struct Shown {
    /// The frame at which it starts, and that after which it was given.
    frame: i64,
    given: i64,
    sample: TextSample,
    horizontal: Justification,
}

/// Decodes the `cc_data` of each frame. A frame that is `None` is lost.
fn run(
    mut decoder: Decoder,
    frames: impl IntoIterator<Item = Option<Vec<u8>>>,
) -> (Vec<Shown>, Vec<Warning>) {
    let (mut unpacker, mut shown) = (Unpacker::new(Packing::CcData), Vec::new());
    let silence = std::iter::repeat_n(Some(vec![0xfc, 0x80, 0x80]), 30);
    for (cc_data, given) in frames.into_iter().chain(silence).zip(0..) {
        cc_data.iter().for_each(|it| decoder.push(&unpacker.unpack(it, FRAME * given, FRAME)));
        shown.extend(std::iter::from_fn(|| decoder.next_cue()).map(|cue| Shown {
            frame: (cue.start + FRAME / 2).0 / FRAME.0,
            given,
            sample: TextSample::parse(&cue.sample),
            horizontal: Decoder::format().description(cue.description).horizontal,
        }));
    }
    (shown, decoder.take_warnings())
}

fn in_field(field: u8, pairs: Vec<[u8; 2]>) -> Vec<Option<Vec<u8>>> {
    pairs.into_iter().map(|[first, second]| Some(vec![0xfc + field, first, second])).collect()
}

fn cc1(script: &str) -> Vec<Shown> {
    let (shown, warnings) = run(Decoder::new(Channel::Usual), in_field(0, line21(script, 1)));
    assert_eq!(warnings, []);
    shown
}

fn texts(shown: &[Shown]) -> Vec<&str> {
    shown.iter().map(|it| &it.sample.text[..]).collect()
}

fn live() -> Decoder {
    let mut decoder = Decoder::new(Channel::Usual);
    decoder.set_live(true);
    decoder
}

#[test]
fn a_pop_on_caption_shows_from_its_command_to_the_next() {
    let shown =
        cc1(&format!("{}~~{}{{EDM}}", pop_on("14,0", "One{15,4}two"), pop_on("1,8", "Top")));
    assert_eq!(texts(&shown), ["One\n    two", "Top", ""]);
    assert_eq!(
        Vec::from_iter(shown.iter().map(|it| (it.frame, it.given))),
        [(12, 12), (24, 24), (26, 26)]
    );
    let [low, high] = [0, 1].map(|index| shown[index].sample.text_box.unwrap());
    assert_eq!([low.left, low.bottom, high.left, high.top], [100, 900, 300, 100]);
}

#[test]
fn rows_that_their_columns_centre_are_centred() {
    let shown = cc1(&pop_on("14,8", "Sixteen letters.{15,12}Eight of"));
    assert_eq!(
        (texts(&shown)[0], shown[0].horizontal),
        ("Sixteen letters.\nEight of", Justification::Centre)
    );
}

#[test]
fn attributes_become_styles_and_each_code_takes_a_cell() {
    let sample = &cc1(&pop_on("1468", "red{112e}slant{1123}green{FON}flash"))[0].sample;
    assert_eq!(sample.text, "red slant green flash");
    let styles = sample
        .styles
        .iter()
        .map(|it| (it.range.start, it.style.colour.0, it.style.is_italic, it.style.is_underlined));
    let (red, green) = ([255, 0, 0, 255], [0, 255, 0, 255]);
    assert_eq!(
        Vec::from_iter(styles),
        [
            (0, red, false, false),
            (4, red, true, false),
            (10, green, false, true),
            (16, green, false, true)
        ]
    );
    assert_eq!(
        (&sample.blinks[..], sample.highlight_colour),
        (&[CharRange::new(16, 21)][..], Some(Rgba::BLACK))
    );
    let on_blue = &cc1(&pop_on("15,0", " {1024}sea"))[0].sample;
    assert_eq!(
        (&on_blue.text[..], on_blue.highlight_colour),
        ("sea", Some(Rgba([0, 0, 255, 255])))
    );
}

#[test]
fn special_characters_are_added_and_extended_ones_replace_their_stand_ins() {
    let shown = cc1(&pop_on("15,0", "{1137}{1137} caf\\ A{1330}s{1334} it's x{BS}<b>"));
    assert_eq!(texts(&shown), ["♪♪ café Äß it's <b>"]);
}

#[test]
fn roll_up_gives_a_cue_for_each_row() {
    let row = |text: &str| format!("{{RU2}}{{CR}}{{15,0}}{text}");
    let shown = cc1(&["The first row of it", "the second", "and a third"].map(row).concat());
    assert_eq!(
        texts(&shown),
        ["The first row of it", "The first row of it\nthe second", "the second\nand a third"]
    );
    assert_eq!(Vec::from_iter(shown.iter().map(|it| it.frame)), [2, 18, 29]);
    let moved = cc1("{RU3}{CR}{15,0}a{CR}b~~~~~~~~~~~~~~~{5,0}");
    assert_eq!(
        moved.last().map(|it| (&it.sample.text[..], it.sample.text_box.unwrap().top)),
        Some(("a\nb", 260))
    );
}

#[test]
fn paint_on_changes_what_shows() {
    let pause = "~".repeat(15);
    let shown = cc1(&format!("{{RDC}}{{3,0}}Wet paint{pause}{{3,4}}{{DER}}cat{pause}{{EDM}}"));
    assert_eq!(texts(&shown), ["Wet paint", "Wet cat", ""]);
}

#[test]
fn live_text_is_given_within_three_frames_of_its_last_letter() {
    let pairs = line21("{RU2}{CR}{15,0}Good evening~~~~~~ to~~~~~~{CR}all", 1);
    let (shown, _) = run(live(), in_field(0, pairs));
    let timed = Vec::from_iter(shown.iter().map(|it| (&it.sample.text[..], it.frame, it.given)));
    assert_eq!(
        timed,
        [("Good evening", 11, 13), ("Good evening to", 19, 21), ("Good evening to\nall", 29, 31)]
    );
}

#[test]
fn slow_typing_gives_a_cue_for_each_word_and_not_each_letter() {
    let text = "Extraordinary circumstances";
    let script = String::from_iter(text.chars().map(|letter| format!("{letter}~~~")));
    for decoder in [live(), Decoder::new(Channel::Usual)] {
        let (shown, _) = run(decoder, in_field(0, line21(&format!("{{RU2}}{{CR}}{script}"), 1)));
        assert!(shown.len() <= 6 && texts(&shown).last() == Some(&text), "{:?}", texts(&shown));
    }
}

#[test]
fn each_channel_has_its_own_captions_and_the_others_are_named() {
    let field = |first: u8| {
        [first, first + 1].map(|it| line21(&pop_on("15,0", &format!("CC{it}")), it)).concat()
    };
    let frames = || {
        let both = field(1).into_iter().zip(field(3));
        both.map(|([a, b], [c, d])| Some(vec![0xfc, a, b, 0xfd, c, d]))
    };
    for number in 1..=4 {
        let (shown, warnings) = run(Decoder::new(Channel::Cea608(number)), frames());
        assert_eq!((texts(&shown), warnings), (vec![&format!("CC{number}")[..]], vec![]));
    }
    let others = [3, 2, 4].map(|number| Warning::OtherCaptions(Channel::Cea608(number)));
    assert_eq!(run(Decoder::new(Channel::Usual), frames()).1, others);
}

#[test]
fn text_mode_and_programme_data_are_not_captions() {
    let mut pairs = line21("{RCL}{15,0}ab", 3);
    pairs.extend([[0x01, 0x03], [b'T', b'V'], [0x0f, 0x1d]].map(|pair| pair.map(with_parity)));
    pairs.extend(line21("{RCL}cd{TR}stock prices{RCL}{EOC}", 3));
    assert_eq!(texts(&run(Decoder::new(Channel::Cea608(3)), in_field(1, pairs)).0), ["abcd"]);
}

#[test]
fn a_flipped_bit_or_a_lost_pair_spoils_no_more_than_itself() {
    let pairs = line21(&[pop_on("15,0", "abcdef"), pop_on("15,0", "next")].concat(), 1);
    for (index, bit) in (0..11).flat_map(|index| (0..16).map(move |bit| (index, bit))) {
        let mut damaged = pairs.clone();
        damaged[index][bit / 8] ^= 1 << (bit % 8);
        let (shown, warnings) = run(Decoder::new(Channel::Usual), in_field(0, damaged));
        let [first, "next"] = texts(&shown)[..] else { panic!("{index} {bit}: {shown:?}") };
        let kept = first.chars().filter(|letter| "abcdef".contains(*letter)).count();
        let is_text = (6..9).contains(&index);
        assert!(
            if is_text { kept >= 4 && first.chars().count() <= 6 } else { first == "abcdef" },
            "{index} {bit}: {first}"
        );
        assert!(matches!(warnings[..], [Warning::CaptionsDamaged(_)]), "{index} {bit}");
    }
    for index in [0, 1, 2, 3, 4, 5, 9, 10] {
        let mut frames = in_field(0, pairs.clone());
        frames[index] = None;
        assert_eq!(texts(&run(Decoder::new(Channel::Usual), frames).0), ["abcdef", "next"]);
    }
}

/// One block of `service` in each frame.
fn blocks(service: u8, blocks: &[&[u8]]) -> Vec<Option<Vec<u8>>> {
    blocks.iter().zip(0..).map(|(block, number)| Some(dtvcc(number % 4, service, block))).collect()
}

#[test]
fn a_window_of_any_service_shows_in_its_place_and_colour() {
    let (pen, slant) = ([0x91, 0x70, 0x03, 0], [0x90, 0x05, 0xc0]);
    let text = [&pen[..], b"Red", &slant, b"\x10\x25\x7f\xe9\x18\x04\x16\r2"].concat();
    for service in [1, 6, 7, 63] {
        let frames =
            blocks(service, &[&window(2, false, (20, 50), 2), &text, &[0x89, 4], &[0x8c, 4]]);
        let (shown, warnings) = run(Decoder::new(Channel::Cea708(service)), frames);
        assert_eq!((texts(&shown), shown[0].frame, warnings), (vec!["Red…♪éЖ\n2", ""], 2, vec![]));
        let sample = &shown[0].sample;
        assert_eq!(sample.text_box.map(|it| (it.top, it.left)), Some((260, 500)));
        let style = sample.styles[1].style;
        assert_eq!(
            (style.colour, style.is_italic, style.is_underlined),
            (Rgba([255, 0, 0, 255]), true, true)
        );
        assert_eq!(
            (sample.highlight_colour, sample.blinks.len()),
            (Some(Rgba([0, 0, 255, 255])), 2)
        );
    }
}

#[test]
fn windows_roll_wait_and_show_together() {
    let service = || Decoder::new(Channel::Cea708(1));
    let rolled = run(service(), blocks(1, &[&window(0, true, (80, 0), 2), b"a", b"\rb", b"\rc"])).0;
    assert_eq!(texts(&rolled), ["a", "a\nb", "b\nc"]);
    let [top, low] =
        [0, 1].map(|it| [&window(it, false, (20 * it, 0), 1)[..], &[b'x' + it]].concat());
    let both = run(service(), blocks(1, &[&top, &low, &[0x8d, 5, 0x8b, 3]])).0;
    assert_eq!((texts(&both), both[0].frame), (vec!["x\n\n\ny"], 17));
}

#[test]
fn a_packet_that_loses_its_end_does_not_take_that_of_the_next() {
    let packets = [(1, &b"first part"[..]), (2, b"\x8c\xff\x8c\xff\x8c\xff"), (3, b" last")];
    let [cut, headless, whole] = packets.map(|(number, block)| dtvcc(number, 1, block));
    let frames = [
        Some(vec![0xfa, 0, 0]),
        Some(dtvcc(0, 1, &window(0, true, (0, 0), 1))),
        Some(cut[..9].to_vec()),
        None,
        Some(headless[3..].to_vec()),
        Some(whole),
    ];
    let (shown, warnings) = run(Decoder::new(Channel::Cea708(1)), frames);
    assert_eq!((texts(&shown), warnings.len()), (vec!["firs last"], 1));
}

#[test]
fn frames_are_sorted_and_held_no_longer_than_they_must_be() {
    let stored = [0, 4, 2, 1, 3, 8, 6, 5, 7, 9];
    for has_decode_times in [true, false] {
        let (mut order, mut given) = (DisplayOrder::default(), Vec::new());
        for (shown, decoded) in stored.into_iter().zip(-2..) {
            order.push(
                Packet::empty(FRAME * shown, FRAME),
                has_decode_times.then(|| FRAME * decoded),
            );
            given.push(Vec::from_iter(
                std::iter::from_fn(|| order.pop()).map(|it| it.time.0 / FRAME.0),
            ));
        }
        assert_eq!(given.concat(), Vec::from_iter(0..10));
        assert_eq!((&given[3][..], &given[7][..]), (&[1, 2][..], &[5, 6][..]));
    }
}
