//! What playlists call codecs.

use j124::TrackKind;
use j124::codec::{AudioCodec, AudioFormat, SampleEntry, VideoCodec, VideoFormat};

fn boxed(kind: &[u8; 4], content: &[u8]) -> Vec<u8> {
    [&(content.len() as u32 + 8).to_be_bytes()[..], kind, content].concat()
}

/// The string for an entry of a codec that is carried untouched.
fn of_other(track: TrackKind, kind: &[u8; 4], config_kind: &[u8; 4], config: &[u8]) -> String {
    let (model, fields) = match track {
        TrackKind::Video => (SampleEntry::video(VideoFormat::new(VideoCodec::Jpeg, 64, 48)), 86),
        _ => (SampleEntry::audio(AudioFormat::new(AudioCodec::Mpeg, 48_000, 2)), 36),
    };
    let entry = boxed(kind, &[&model.bytes()[8..fields], &boxed(config_kind, config)].concat());
    SampleEntry::of_track(track, &entry).unwrap().codec_string()
}

fn bits(text: &str) -> Vec<u8> {
    let digits = Vec::from_iter(text.bytes().filter(|it| *it != b' ').map(|it| it - b'0'));
    let byte = |bits: &[u8]| (0..8).fold(0, |byte, at| byte << 1 | bits.get(at).unwrap_or(&0));
    digits.chunks(8).map(byte).collect()
}

#[test]
fn he_aac_is_named_however_it_is_signalled() {
    let configs = [
        ("00010 0011 0010 000", "mp4a.40.2"),
        ("00101 0110 0010 0011 00010 000", "mp4a.40.5"),
        ("00010 0011 0010 000 01010110111 00101 0", "mp4a.40.2"),
        ("00010 0110 0010 000 01010110111 00101 1 0011", "mp4a.40.5"),
        ("00010 0110 0001 000 01010110111 00101 1 0011 10101001000 0", "mp4a.40.5"),
        ("00010 0110 0001 000 01010110111 00101 1 0011 10101001000 1", "mp4a.40.29"),
        ("11111 001010 0011 0010", "mp4a.40.42"),
    ];
    for (config, name) in configs {
        let entry = SampleEntry::audio(AudioFormat::new(AudioCodec::Aac(bits(config)), 48_000, 2));
        assert_eq!(entry.codec_string(), name, "{config}");
    }
}

#[test]
fn codecs_that_are_carried_untouched_have_their_profiles() {
    let vvc = |config: &[u8]| of_other(TrackKind::Video, b"vvc1", b"vvcC", config);
    assert_eq!(vvc(&[0, 0, 0, 0, 0xff, 0, 0x11, 0x5f, 1, 33 << 1 | 1, 83, 0x80]), "vvc1.33.H83");
    assert_eq!(vvc(&[0, 0, 0, 0, 0xfe, 0, 0, 0, 0, 0, 0]), "vvc1");
    assert_eq!(of_other(TrackKind::Audio, b"mhm1", b"mhaC", &[1, 13, 6, 0, 0]), "mhm1.0x0D");

    let ac4 = |config: &[u8]| of_other(TrackKind::Audio, b"ac-4", b"dac4", config);
    let zeros = |count: usize| "0".repeat(count);
    for programme in
        ["0".into(), format!("1{}0", zeros(16)), format!("1{}1{}", zeros(16), zeros(128))]
    {
        let head = bits(&format!("001 0000010 1 0010 000000001 {programme} {}", zeros(66)));
        assert_eq!(ac4(&[&head[..], &[1, 20, 0xfb]].concat()), "ac-4.02.01.03");
        assert_eq!(ac4(&[&head[..], &[2, 255, 0, 9, 0xf9]].concat()), "ac-4.02.02.01");
        assert_eq!(ac4(&head), "ac-4");
    }
}

#[test]
fn older_video_has_its_profile_and_level() {
    let name = |codec| SampleEntry::video(VideoFormat::new(codec, 176, 144)).codec_string();
    assert_eq!(name(VideoCodec::Vp8), "vp08.00.20.08");
    assert_eq!(name(VideoCodec::H263 { profile: 0, level: 45 }), "s263.0.45");
}
