//! RFC 4396: packets built by hand from its figures, and streams through a bad network.

use j124::codec::SampleEntry;
use j124::graphics::{self, ImageKind, ImageSample, ImageSetup};
use j124::rtp::{Packet, Parameters, Receiver, Sender, Settings};
use j124::text::{
    Content, Cue, Description, DisplayFlags, Style, Syntax, TextBox, TextFormat, TextSample,
};
use j124::{Nanos, Timescale};
use proptest::prelude::*;

use crate::support::*;

const BLINK: &[u8] = b"\0\0\0\x0cblnk\0\x01\0\x03";
const WRAP: &[u8] = b"\0\0\0\x09twrp\x01";

fn unit(first: u8, fields: &[&[u8]]) -> Vec<u8> {
    let fields = fields.concat();
    [&[first][..], &(fields.len() as u16 + 2).to_be_bytes(), &fields].concat()
}

fn whole(index: u8, duration: u32, text: &[u8], modifiers: &[u8]) -> Vec<u8> {
    unit(
        1,
        &[
            &[index],
            &duration.to_be_bytes()[1..],
            &(text.len() as u16).to_be_bytes(),
            text,
            modifiers,
        ],
    )
}

/// `numbers` is TOTAL and THIS. Fragments last 1000 ticks.
fn text_part(numbers: u8, size: u16, text: &[u8]) -> Vec<u8> {
    unit(2, &[&[numbers, 0, 3, 0xe8, 129], &size.to_be_bytes(), text])
}

fn modifier_part(kind: u8, numbers: u8, bytes: &[u8]) -> Vec<u8> {
    unit(kind, &[&[numbers, 0, 3, 0xe8], bytes])
}

fn stored(text: &[u8], modifiers: &[u8]) -> Vec<u8> {
    [&(text.len() as u16).to_be_bytes(), text, modifiers].concat()
}

fn cue(start: i64, end: Option<i64>, sample: Vec<u8>) -> Cue {
    Cue::new(Nanos(start * MS), end.map(|end| Nanos(end * MS)), sample)
}

/// A description that its font size tells from others.
fn sized(size: u8) -> Description {
    let mut description = Description::default();
    description.style.size = size;
    description
}

fn definition(index: u8, size: u8) -> Vec<u8> {
    unit(5, &[&[index], SampleEntry::text(sized(size)).bytes()])
}

fn sender_with(format: TextFormat, change: impl FnOnce(&mut Settings)) -> Sender {
    let mut settings = Settings::default();
    change(&mut settings);
    Sender::new(format, None, settings)
}

fn send(sender: &mut Sender, cues: impl IntoIterator<Item = Cue>) -> Vec<Packet> {
    cues.into_iter().for_each(|cue| sender.push(cue).unwrap());
    sender.skip_to(Nanos::MAX).unwrap();
    sender.take_packets()
}

fn payloads(packets: &[Packet]) -> Vec<(i64, bool, Vec<u8>)> {
    packets
        .iter()
        .map(|packet| (packet.time.0, packet.has_marker, packet.payload.clone()))
        .collect()
}

/// Each cue, and the font size of its description. Timestamps wrap after half a second.
fn receive_with(
    syntax: Syntax,
    parameters: &Parameters,
    packets: impl IntoIterator<Item = (i64, Vec<u8>)>,
) -> Vec<(Cue, u8)> {
    let mut receiver = Receiver::new(syntax, Timescale::MILLIS, parameters);
    let mut cues = Vec::new();
    let mut drain = |receiver: &mut Receiver| {
        while let Some(cue) = receiver.pop() {
            let size = receiver.format().description(cue.description).style.size;
            cues.push((cue, size));
        }
    };
    for (time, payload) in packets {
        receiver.push((time - 500) as u32, &payload, Some(Nanos(time * MS)));
        drain(&mut receiver);
    }
    while receiver.awaited().is_some() {
        receiver.give_up();
        drain(&mut receiver);
    }
    cues
}

fn receive(packets: impl IntoIterator<Item = (i64, Vec<u8>)>) -> Vec<Cue> {
    let parameters = sender_with(TextFormat::default(), |_| {}).parameters();
    receive_with(Syntax::Text, &parameters, packets).into_iter().map(|(cue, _)| cue).collect()
}

fn samples(payloads: impl IntoIterator<Item = Vec<u8>>) -> Vec<Vec<u8>> {
    receive(payloads.into_iter().map(|payload| (0, payload)))
        .into_iter()
        .map(|cue| cue.sample)
        .collect()
}

#[test]
fn figures_10_to_13_aggregate_a_description_samples_and_a_bridge() {
    let payload = [
        definition(0, 50),
        whole(0, 400, b"one", BLINK),
        whole(0, 100, b"", b""),
        whole(0, 0, b"two", b""),
    ]
    .concat();
    let cues = [cue(0, Some(400), stored(b"one", BLINK)), cue(500, None, stored(b"two", b""))];
    let mut sender = sender_with(TextFormat::default(), |settings| {
        (settings.aggregation, settings.in_band) = (seconds(5), true)
    });
    assert_eq!(payloads(&send(&mut sender, cues.clone())), [(0, true, payload.clone())]);
    assert_eq!(sender.parameters().descriptions, []);
    assert_eq!(
        receive([(0, payload)]),
        [cues[0].clone(), cue(400, Some(500), vec![0, 0]), cues[1].clone()]
    );
}

#[test]
fn figures_14_to_16_are_one_sample() {
    let modifiers = [BLINK, WRAP].concat();
    let packets = [
        text_part(0x41, 27, b"abcd"),
        [text_part(0x42, 27, b"ef"), modifier_part(3, 0x43, &modifiers[..5])].concat(),
        modifier_part(4, 0x44, &modifiers[5..]),
    ];
    for order in [[0, 1, 2], [2, 0, 1], [1, 2, 0]] {
        assert_eq!(
            samples(order.map(|index| packets[index].clone())),
            [stored(b"abcdef", &modifiers)]
        );
    }
}

#[test]
fn text_is_cut_between_characters_and_modifiers_between_boxes() {
    let mut sender = sender_with(TextFormat::default(), |settings| {
        (settings.max_payload, settings.repeat) = (21, 1)
    });
    let packets = send(
        &mut sender,
        [cue(0, Some(1000), stored("abc字幕字幕".as_bytes(), &[BLINK, WRAP].concat()))],
    );
    let once = [
        (0, false, text_part(0x41, 36, "abc字幕".as_bytes())),
        (0, false, text_part(0x42, 36, "字幕".as_bytes())),
        (0, false, modifier_part(3, 0x43, BLINK)),
        (0, true, modifier_part(4, 0x44, WRAP)),
    ];
    assert_eq!(payloads(&packets), [once.clone(), once].concat());
}

#[test]
fn utf16_goes_big_endian_without_its_mark_and_keeps_its_pairs() {
    let big = b"\0a\0b\xd8\x3d\xde\x00";
    for sample in [
        stored(&[b"\xfe\xff", &big[..]].concat(), b""),
        stored(b"\xff\xfea\0b\0\x3d\xd8\x00\xde", b""),
    ] {
        let mut sender = sender_with(TextFormat::default(), |settings| settings.max_payload = 16);
        let sent: Vec<_> = send(&mut sender, [cue(0, Some(1000), sample)])
            .into_iter()
            .map(|packet| packet.payload)
            .collect();
        let wide = |unit: Vec<u8>| [&[0x82], &unit[1..]].concat();
        assert_eq!(
            sent,
            [wide(text_part(0x21, 8, &big[..4])), wide(text_part(0x22, 8, &big[4..]))]
        );
        assert_eq!(samples(sent), [stored(&[b"\xfe\xff", &big[..]].concat(), b"")]);
    }
}

#[test]
fn a_duration_beyond_24_bits_goes_as_copies_that_abut() {
    let mut sender = sender_with(TextFormat::default(), |_| {});
    let packets = send(&mut sender, [cue(7, Some(7 + 0x100_0009), stored(b"long", b""))]);
    assert_eq!(
        payloads(&packets),
        [
            (7, true, whole(129, 0xff_ffff, b"long", b"")),
            (0x100_0006, true, whole(129, 10, b"long", b""))
        ]
    );
}

#[test]
fn the_pieces_of_a_scrolling_cue_go_as_one() {
    let mut description = Description::default();
    description.flags = DisplayFlags::SCROLL_IN;
    let ticker = cue(0, Some(5000), stored(b"news", b""));
    let pieces = [0..2, 2..4, 4..6]
        .map(|range| ticker.piece(seconds(range.start)..seconds(range.end), Timescale::MILLIS));
    let packets = send(&mut sender_with(TextFormat::relative(&[description]), |_| {}), pieces);
    assert_eq!(payloads(&packets), [(0, true, whole(129, 5000, b"news", b""))]);
}

#[test]
fn samples_that_do_not_fit_are_errors_that_state_the_limit() {
    for (sample, limit) in [
        (stored(&[b'a'; 30_000], b""), "15 fragments, which at this MTU hold at most 20670 bytes"),
        (stored(&[b'a'; 65_530], b""), "at most 65527 bytes"),
        (stored(b"", &BLINK.repeat(200)), "cannot be fragmented"),
    ] {
        let error =
            sender_with(TextFormat::default(), |_| {}).push(cue(0, None, sample)).unwrap_err();
        assert!(error.to_string().contains(limit), "{error}");
    }
}

#[test]
fn reserved_and_malformed_units_leave_the_rest_of_the_packet_alone() {
    let too_much_text = unit(1, &[&[129, 0, 0, 50, 0, 9], b"x"]);
    let payload = [
        unit(6, &[b"future"]),
        unit(1, &[b"\x81"]),
        too_much_text,
        text_part(0x01, 1, b"x"),
        text_part(0x12, 1, b"x"),
        whole(129, 10, b"ok", b""),
        vec![1, 0, 99, 0],
    ];
    assert_eq!(receive([(0, payload.concat())]), [cue(50, Some(60), stored(b"ok", b""))]);
}

#[test]
fn the_window_of_section_4_2_1_expires_and_never_overwrites() {
    let uses = |index| whole(index, 10, b"x", b"");
    let payloads = [
        [
            definition(4, 1),
            definition(69, 2),
            definition(71, 3),
            definition(4, 9),
            uses(4),
            uses(69),
        ]
        .concat(),
        [definition(6, 4), uses(6), uses(71)].concat(),
        // 69 has left the window, so it has a new meaning, and that in turn expires 71 and 4.
        [definition(69, 5), uses(69), uses(6), uses(71)].concat(),
    ];
    let received =
        receive_with(Syntax::Text, &Parameters::default(), (0..).step_by(100).zip(payloads));
    assert_eq!(
        Vec::from_iter(received.iter().map(|(_, size)| *size)),
        [1, 2, 4, 3, 5, 4, Style::USUAL_RELATIVE_SIZE]
    );
}

#[test]
fn a_sample_waits_for_its_description() {
    let packets = [(0, whole(3, 10, b"x", b"")), (0, definition(3, 7))];
    assert_eq!(receive_with(Syntax::Text, &Parameters::default(), packets)[0].1, 7);
}

#[test]
fn what_arrived_is_shown_as_section_4_5_says() {
    let parts = [
        text_part(0x51, 27, b"ab"),
        text_part(0x52, 27, b"cd"),
        text_part(0x53, 27, b"ef"),
        modifier_part(3, 0x54, BLINK),
        modifier_part(4, 0x55, WRAP),
    ];
    let without = |lost: &[usize]| {
        samples((0..5).filter(|index| !lost.contains(index)).map(|index| parts[index].clone()))
    };
    assert_eq!(without(&[4]), [stored(b"abcdef", BLINK)]);
    assert_eq!(without(&[3]), [stored(b"abcdef", b"")]);
    assert_eq!(without(&[2]), [stored(b"abcd", &[BLINK, WRAP].concat())]);
    assert_eq!(without(&[0]), [stored(b"cdef", WRAP)]);
    assert_eq!(without(&[1, 3]), [stored(b"abef", b"")]);
    assert_eq!(without(&[0, 1, 2]).len(), 0);
}

#[test]
fn fragments_that_contradict_each_other_are_dropped() {
    let (first, second) = (text_part(0x21, 4, b"ab"), text_part(0x22, 4, b"cd"));
    for forged in [
        text_part(0x21, 4, b"abc"),
        text_part(0x22, 9, b"cd"),
        text_part(0x32, 4, b"cd"),
        text_part(0x22, 4, b"cde"),
        modifier_part(3, 0x21, b"ab"),
    ] {
        let packets = [
            (0, first.clone()),
            (0, forged),
            (0, second.clone()),
            (0, first.clone()),
            (50, whole(129, 10, b"next", b"")),
        ];
        assert_eq!(receive(packets), [cue(50, Some(60), stored(b"next", b""))]);
    }
}

#[test]
fn the_departures_of_gpac_are_accepted() {
    let (text, modifiers) = ("a字".as_bytes(), [BLINK, WRAP].concat());
    let zero_based = [
        text_part(0x20, 25, &text[..2]),
        [text_part(0x21, 25, &text[2..]), modifier_part(0x83, 0x22, BLINK)].concat(),
        modifier_part(0x84, 0x23, WRAP),
    ];
    assert_eq!(samples(zero_based.clone()), [stored(text, &modifiers)]);
    assert_eq!(samples(zero_based.clone().into_iter().rev()), [stored(text, &modifiers)]);
    assert_eq!(samples([zero_based[0].clone()]), [stored(b"a", b"")]);
    assert_eq!(samples([whole(129, 10, b"\xfe\xff", b"")]), [[0, 0]]);
    assert_eq!(samples([whole(129, 10, b"", BLINK)[..9].to_vec()]), [[0, 0]]);

    let mut parameters = Parameters::default();
    parameters.descriptions = vec![(130, SampleEntry::text(sized(7)).bytes().to_vec())];
    let received = receive_with(
        Syntax::Text,
        &parameters,
        [(0, [whole(3, 10, b"hinted", b""), whole(129, 10, b"undescribed", b"")].concat())],
    );
    assert_eq!([received[0].1, received[1].1], [7, Style::USUAL_RELATIVE_SIZE]);
}

#[test]
fn incomplete_samples_do_not_pile_up() {
    let mut receiver = Receiver::new(Syntax::Text, Timescale::MILLIS, &Parameters::default());
    let mut shown = 0;
    for time in 0..1000 {
        receiver.push(time, &text_part(0x21, 4, b"ab"), None);
        shown += std::iter::from_fn(|| receiver.pop()).count();
    }
    assert_eq!(shown, 1000 - j124::limits::MAX_RTP_WAITING);
}

#[test]
fn jitter_does_not_move_cues_and_a_lasting_delay_does() {
    let mut receiver = Receiver::new(Syntax::Text, Timescale::MILLIS, &Parameters::default());
    let starts =
        [(0, 5000), (1000, 6040), (2000, 6980), (3000, 10_000), (4000, 9000), (5000, 10_000)].map(
            |(time, arrival)| {
                receiver.push(time, &whole(129, 1000, b"x", b""), Some(Nanos(arrival * MS)));
                receiver.pop().unwrap().start.0 / MS
            },
        );
    assert_eq!(starts, [5000, 6000, 7000, 10_000, 11_000, 10_000]);
}

#[test]
fn graphics_carry_their_flow_in_the_unit_header_and_no_box() {
    let logo =
        graphics::Description::of_images(5, ImageSetup::new(ImageKind::Png, TextBox::default()));
    let mut format = TextFormat::default();
    format.entries = [graphics::Description::of_text(0, Description::default()), logo]
        .map(SampleEntry::graphics)
        .into();
    let contents = [
        Content::Text(TextSample::parse(b"\0\x02Hi")),
        Content::Image(ImageSample::new(ImageKind::Gif, b"GIF89a\xfe\xff")),
    ];
    let cues = Vec::from_iter(contents.iter().zip(0..).map(|(content, description)| {
        let mut cue = cue(0, Some(1000), Syntax::Graphics.write(content));
        (cue.syntax, cue.description) = (Syntax::Graphics, description);
        cue
    }));

    let mut sender = sender_with(format, |_| {});
    let packets = send(&mut sender, cues.clone());
    let image = [&[5 << 3 | 1], &whole(130, 1000, b"GIF89a\xfe\xff", b"")[1..]].concat();
    assert_eq!(payloads(&packets), [(0, true, whole(129, 1000, b"Hi", b"")), (0, true, image)]);
    let received = receive_with(
        Syntax::Graphics,
        &sender.parameters(),
        packets.into_iter().map(|packet| (0, packet.payload)),
    );
    assert_eq!(Vec::from_iter(received.into_iter().map(|(cue, _)| cue)), cues);
}

#[test]
fn scrolling_and_karaoke_never_have_an_unknown_duration() {
    let mut description = Description::default();
    description.flags = DisplayFlags::SCROLL_OUT;
    let karaoke = b"\0\0\0\x16krok\0\0\0\0\0\x01\0\0\x1b\x58\0\0\0\x01";
    for (format, modifiers, duration) in [
        (TextFormat::relative(&[description]), &b""[..], 5000),
        (TextFormat::default(), karaoke, 7000),
    ] {
        let packets =
            send(&mut sender_with(format, |_| {}), [cue(0, None, stored(b"x", modifiers))]);
        assert_eq!(packets[0].payload, whole(129, duration, b"x", modifiers));
    }
}

#[test]
fn cues_that_start_together_are_not_taken_for_repeats() {
    let cues = [b"a", b"b", b"c", b"d"].map(|text| cue(1000, Some(2000), stored(text, b"")));
    let packets = send(&mut sender_with(TextFormat::default(), |_| {}), cues);
    assert_eq!(
        Vec::from_iter(packets.iter().map(|packet| packet.time.0)),
        [1000, 1001, 1002, 1003]
    );
}

#[test]
fn reserved_bits_are_ignored_and_a_missing_description_is_one_warning() {
    let mut receiver = Receiver::new(Syntax::Text, Timescale::MILLIS, &Parameters::default());
    let received = [128, 255].map(|index| {
        receiver.push(index.into(), &[&[0x79], &whole(index, 10, b"x", b"")[1..]].concat(), None);
        (receiver.pop().is_some(), receiver.take_warning())
    });
    assert_eq!(received, [(true, Some(j124::Warning::DescriptionMissing)), (true, None)]);
}

#[test]
fn a_sender_that_starts_again_is_followed_and_a_late_repeat_is_not() {
    let mut receiver = Receiver::new(Syntax::Text, Timescale::MILLIS, &Parameters::default());
    let starts = [(0, 0), (0, 3000), (0, 60_000), (1000, 61_000)].map(|(time, arrival)| {
        receiver.push(time, &whole(129, 1000, b"x", b""), Some(Nanos(arrival * MS)));
        receiver.pop().map(|cue| cue.start.0 / MS)
    });
    assert_eq!(starts, [Some(0), None, Some(60_000), Some(61_000)]);
}

#[derive(Debug, Clone)]
struct Stream {
    /// Each with its font size.
    cues: Vec<(Cue, u8)>,
    parameters: Parameters,
    packets: Vec<(i64, Vec<u8>)>,
}

/// Up to `count` cues with 200 descriptions, so that both kinds of index run out.
fn streams(count: usize) -> impl Strategy<Value = Stream> {
    let one = ("[a-zé字😀 ]{1,60}", any::<bool>(), 0..6usize, 1..=200u8, 0..2i64, 0..900i64);
    (prop::collection::vec(one, 1..count), 40..400usize, 0..3i64, 0..3u32, any::<bool>()).prop_map(
        |(given, max_payload, aggregation, repeat, in_band)| {
            let mut time = 0;
            let cues = Vec::from_iter(given.into_iter().map(
                |(text, is_wide, blinks, size, gap, duration)| {
                    let wide: Vec<u8> = format!("\u{feff}{text}")
                        .encode_utf16()
                        .flat_map(u16::to_be_bytes)
                        .collect();
                    let sample = stored(
                        if is_wide { &wide } else { text.as_bytes() },
                        &BLINK.repeat(blinks),
                    );
                    let mut cue = cue(time, (duration > 50).then_some(time + duration), sample);
                    (cue.description, time) =
                        (u16::from(size - 1), time + duration + 1 + gap * 300);
                    (cue, size)
                },
            ));
            let format = TextFormat::relative(&Vec::from_iter((1..=200).map(sized)));
            let mut sender = sender_with(format, |settings| {
                (settings.max_payload, settings.aggregation, settings.repeat, settings.in_band) =
                    (max_payload, seconds(aggregation), repeat, in_band);
            });
            let packets = send(&mut sender, cues.iter().map(|(cue, _)| cue.clone()));
            assert!(
                packets
                    .iter()
                    .all(|packet| packet.payload.len() <= max_payload || packet.payload[0] == 5)
            );
            Stream {
                cues,
                parameters: sender.parameters(),
                packets: packets
                    .into_iter()
                    .map(|packet| (packet.time.0, packet.payload))
                    .collect(),
            }
        },
    )
}

/// Start, sample and font size of each cue that has text, in order of time.
fn shown(cues: Vec<(Cue, u8)>) -> Vec<(Nanos, Vec<u8>, u8)> {
    let mut shown = Vec::from_iter(
        cues.into_iter()
            .filter(|(cue, _)| !cue.is_blank())
            .map(|(cue, size)| (cue.start, cue.sample, size)),
    );
    shown.sort();
    shown
}

proptest! {
    #![proptest_config(seeded(96))]

    #[test]
    fn without_loss_samples_come_out_byte_for_byte(stream in streams(300)) {
        let mut received = receive_with(Syntax::Text, &stream.parameters, stream.packets);
        received.retain(|(cue, _)| !cue.is_blank());
        prop_assert!(received.iter().map(|(cue, _)| cue.end).eq(stream.cues.iter().map(|(cue, _)| cue.end)));
        prop_assert_eq!(shown(received), shown(stream.cues));
    }

    #[test]
    fn duplicates_and_reordering_change_nothing(stream in streams(40), delays in prop::collection::vec((0..12usize, 0..40usize), 64)) {
        let copies = stream.packets.iter().enumerate().flat_map(|(index, packet)| {
            let (first, second) = delays[index % 64];
            [(index + first, packet.clone()), (index + second, packet.clone())]
        });
        let mut packets: Vec<_> = copies.collect();
        packets.sort_by_key(|(place, _)| *place);
        let received = receive_with(Syntax::Text, &stream.parameters, packets.into_iter().map(|(_, packet)| packet));
        prop_assert_eq!(shown(received), shown(stream.cues));
    }

    #[test]
    fn loss_leaves_text_out_and_never_garbles_it(stream in streams(40), losses in prop::collection::vec(prop::bool::weighted(0.3), 64)) {
        let kept = stream.packets.into_iter().zip(losses.iter().cycle()).filter(|(_, is_lost)| !**is_lost);
        let received = shown(receive_with(Syntax::Text, &stream.parameters, kept.map(|(packet, _)| packet)));
        prop_assert!(received.is_sorted_by(|one, next| one.0 < next.0));
        for (start, sample, size) in received {
            let (original, own_size) = stream.cues.iter().find(|(cue, _)| cue.start == start).unwrap();
            let (text, whole) = (TextSample::parse(&sample).text, TextSample::parse(&original.sample).text);
            let mut rest = whole.chars();
            prop_assert!(text.chars().all(|letter| rest.any(|other| other == letter)), "{text} is not in {whole}");
            prop_assert!([*own_size, Style::USUAL_RELATIVE_SIZE].contains(&size));
        }
    }
}
