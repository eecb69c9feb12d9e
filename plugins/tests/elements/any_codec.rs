//! Broadcast codecs, and those that we do not know, judged by what FFmpeg and GStreamer decode.

use crate::support::boxes::{Node, words};
use crate::support::*;

const PICTURE: &str = "-f lavfi -i testsrc2=s=176x144:r=25:d=3";
const SOUND: &str = "-f lavfi -i sine=r=48000:d=3";

fn decoded(file: &str) -> Vec<u8> {
    let is_video = !ffmpeg::packets(file, "v").is_empty();
    let format = if is_video { "-an -fps_mode passthrough -f rawvideo" } else { "-f s32le" };
    ffmpeg::convert("", file, format)
}

/// The source through the fragmenter and a remux in both structures, and each once more.
fn copies(source: &str) -> Vec<String> {
    let files =
        ["fragmented", "indexed", "flat", "again"].map(|name| format!("{source}.{name}.mp4"));
    assert_eq!(succeed(&format!("j124 fragment {source} {} --fragment-duration 1s", files[0])), "");
    for (from, to, duration) in
        [(source, &files[1], 1_000_000_000), (source, &files[2], 0), (&files[0], &files[3], 0)]
    {
        run(&format!(
            "filesrc location={from} ! j124demux ! j124mux fragment-duration={duration} ! filesink location={to}"
        ))
        .assert_clean();
    }
    files.iter().for_each(|file| assert_valid(file));
    files.into()
}

/// The bytes that GStreamer decodes, with `demuxer`.
fn played(file: &str, demuxer: &str, raw: &str) -> Vec<u8> {
    let output = format!("{file}.raw");
    let outcome = run(&format!(
        "filesrc location={file} ! {demuxer} ! decodebin ! {raw} ! filesink location={output}"
    ));
    assert_eq!(outcome.error, None, "{demuxer}, {file}");
    std::fs::read(output).unwrap()
}

fn check(name: &str, encoding: &str, raw: &str, length: usize) {
    let source = ffmpeg::make(name, encoding);
    let (expected, files) = (decoded(&source), copies(&source));
    for file in &files {
        let ours = decoded(file);
        // An edit can hide the padding at the end only if the source had one.
        let common = ours.len().min(expected.len());
        assert!(ours[..common] == expected[..common], "FFmpeg, {file}");
        assert!(ours.len().abs_diff(expected.len()) <= expected.len() / 100, "FFmpeg, {file}");
    }
    for demuxer in ["j124demux", "qtdemux"] {
        let size = played(&files[1], demuxer, raw).len();
        assert!(size.abs_diff(length) <= length / 50, "{demuxer}, {name}: {size} bytes");
    }
}

#[test]
fn sound_in_each_codec_survives_and_plays() {
    let raw = "audioconvert ! audioresample ! audio/x-raw,format=S16LE,rate=48000,channels=1";
    for (name, codec) in [
        ("eac3.mp4", "eac3 -ac 6"),
        ("flac.mp4", "flac -strict -2 -ar 96000"),
        ("alac.m4a", "alac"),
        ("alac.mov", "alac -ac 2"),
        ("dts.mp4", "dca -strict -2 -ac 2"),
        ("alaw.mov", "pcm_alaw -ar 8000"),
        ("mulaw.mov", "pcm_mulaw -ar 8000"),
    ] {
        check(name, &format!("{SOUND} -c:a {codec}"), raw, 2 * 3 * 48_000);
    }
}

#[test]
fn pcm_in_each_layout_survives_in_few_buffers() {
    let raw = "audioconvert ! audioresample ! audio/x-raw,format=S16LE,rate=48000";
    for layout in
        ["u8", "s16le", "s16be -ac 2", "s24le -ac 6", "s24be", "s32le", "f32le -ar 96000", "f64be"]
    {
        let name = format!("pcm_{}.mov", layout.split(' ').next().unwrap());
        let channels = layout.split_once("-ac ").map_or(1, |(_, count)| count.parse().unwrap());
        check(&name, &format!("{SOUND} -c:a pcm_{layout}"), raw, channels * 2 * 3 * 48_000);
        let (streams, _) = capture::demux(&scratch(&name));
        assert!((100..600).contains(&streams["audio_0"].buffers.len()), "{name}");
    }
}

#[test]
fn pictures_in_each_codec_survive_and_play() {
    for (name, codec) in [
        ("mpeg2.mp4", "mpeg2video -bf 2"),
        ("mpeg2.mov", "mpeg2video -bf 2"),
        ("mpeg1.mp4", "mpeg1video"),
        ("jpeg.mov", "mjpeg"),
        ("jpeg.mp4", "mjpeg"),
        ("prores.mov", "prores_ks -profile:v 1"),
    ] {
        let raw = "videoconvert ! video/x-raw,format=GRAY8";
        check(name, &format!("{PICTURE} -c:v {codec}"), raw, 75 * 176 * 144);
    }
}

#[test]
fn encoders_link_to_the_muxer() {
    let sound = "audiotestsrc num-buffers=30 samplesperbuffer=4800 ! audio/x-raw,rate=48000,channels=2 ! audioconvert";
    let picture = "videotestsrc num-buffers=75 ! video/x-raw,width=176,height=144,framerate=25/1 ! videoconvert";
    for (source, encoder, codec) in [
        (sound, "audio/x-raw,format=S24LE", "pcm_s24le"),
        (sound, "alawenc", "pcm_alaw"),
        (sound, "flacenc", "flac"),
        (sound, "avenc_alac", "alac"),
        (sound, "avenc_eac3", "eac3"),
        (picture, "vp8enc deadline=1", "vp8"),
        (picture, "jpegenc", "mjpeg"),
    ] {
        let file = scratch(&format!("encoded-{codec}.mp4"));
        run(&format!("{source} ! {encoder} ! j124mux ! filesink location={file}")).assert_clean();
        assert_valid(&file);
        assert_eq!(ffmpeg::probe(&file, "-show_streams")["streams"][0]["codec_name"], codec);
        let (format, length) = match source == sound {
            true => ("-ac 1 -f u8", 3 * 48_000),
            false => ("-fps_mode passthrough -pix_fmt gray -f rawvideo", 75 * 176 * 144),
        };
        let size = ffmpeg::convert("", &file, format).len();
        assert!(size.abs_diff(length) < length / 50, "{codec}: {size} bytes");
    }
}

#[test]
fn sound_from_a_transport_stream_is_recorded_whole() {
    for (name, codec, parsers) in [
        ("adts", "aac", ["queue", "aacparse"]),
        // aacparse 1.22 drops frames at the start of LATM.
        ("latm", "aac -mpegts_flags latm", ["queue", "identity"]),
        ("eac3", "eac3", ["ac3parse", "queue ! ac3parse"]),
    ] {
        let source = ffmpeg::make(&format!("{name}.ts"), &format!("{SOUND} -ac 2 -c:a {codec}"));
        for parser in parsers {
            let file = format!("{source}.mp4");
            run(&format!("filesrc location={source} ! tsdemux ! {parser} ! j124mux ! filesink location={file}"))
                .assert_clean();
            assert!(decoded(&file) == decoded(&source), "{name}, {parser}");
        }
    }
}

#[test]
fn a_codec_that_is_not_known_is_carried_untouched() {
    for (name, encoding) in [
        ("png.mov", format!("{PICTURE} -c:v png")),
        ("vorbis.mp4", format!("{SOUND} -c:a libvorbis")),
    ] {
        let source = ffmpeg::make(name, &encoding);
        let entry = |file: &str| {
            let file = j124::io::MovieFile::open(file).unwrap();
            file.movie().tracks[0].descriptions[0].bytes().to_vec()
        };
        let packets = |file: &str| {
            Vec::from_iter(
                ["v", "a"].iter().flat_map(|kind| ffmpeg::packets(file, kind)).map(|it| it.md5),
            )
        };
        for file in copies(&source) {
            assert!(entry(&file) == entry(&source) && packets(&file) == packets(&source), "{file}");
            assert!(decoded(&file).starts_with(&decoded(&source)[..100_000]), "{file}");
        }
    }
}

#[test]
fn further_boxes_of_an_entry_and_its_dolby_type_survive_a_remux() {
    use j124::codec::{Format, SampleEntry};
    let plain = j124::io::MovieFile::open(&*SOURCE).unwrap();
    let Format::Video(mut video) = plain.movie().tracks[0].descriptions[0].format().clone() else {
        panic!()
    };
    video.is_dolby_vision = true;
    video.other_boxes =
        [&b"\0\0\0\x20dvcC\x01\0\x12\x1d"[..], &[0; 20], b"\0\0\0\x0dst3d\0\0\0\0\x01"].concat();
    let source = scratch("dolby.mp4");
    let mut file = j124::io::FileMuxer::create(&source, Default::default()).unwrap();
    let track = file.add_track(Format::Video(video.clone())).unwrap();
    let key_frame =
        capture::demux(&SOURCE).0["video_0"].buffers[0].map_readable().unwrap().to_vec();
    file.push(track, j124::mux::Frame::new(key_frame, j124::Nanos::ZERO)).unwrap();
    file.finish().unwrap();
    let expected = SampleEntry::video(video);
    assert_eq!(&expected.bytes()[4..8], b"dva1");
    for file in copies(&source) {
        assert_eq!(
            j124::io::MovieFile::open(file).unwrap().movie().tracks[0].descriptions,
            std::slice::from_ref(&expected)
        );
    }
}

#[test]
fn old_quicktime_sound_whose_tables_count_frames_survives_and_plays() {
    let raw = "audioconvert ! audio/x-raw,format=S16LE";
    let adpcm = ffmpeg::make("old_adpcm.mov", &format!("{SOUND} -c:a adpcm_ms"));

    let mut file =
        Node::read(&ffmpeg::make("new_ima4.mov", &format!("{SOUND} -ac 2 -c:a adpcm_ima_qt")));
    let stbl = file.first("moov/trak/mdia/minf/stbl");
    let frames = stbl.first("stsz").word(2) * 64;
    stbl.first("stsz").content = words(&[0, 1, frames]);
    stbl.first("stts").content = words(&[0, 1, frames, 1]);
    stbl.first("stsc").content = words(&[0, 1, 1, frames, 1]);
    let ima4 = file.save("old_ima4.mov");

    for (source, channels) in [(adpcm, 1), (ima4, 2)] {
        let expected = decoded(&source);
        assert!(expected.len() >= 3 * 48_000 * 4 * channels);
        let files = copies(&source);
        for file in &files {
            assert!(decoded(file) == expected, "{file}");
        }
        assert!(played(&files[1], "qtdemux", raw).len() >= 3 * 48_000 * 2 * channels);
    }
}

#[test]
fn a_refusal_names_its_real_cause() {
    let key = "00112233445566778899aabbccddeeff";
    let encrypted = format!(
        "-c:a aac -encryption_scheme cenc-aes-ctr -encryption_key {key} -encryption_kid {key}"
    );
    for (name, encoding, cause) in [
        ("encrypted.mp4", &encrypted[..], "is encrypted"),
        ("ima4.mov", "-c:a adpcm_ima_qt", "(ima4)"),
    ] {
        let file = ffmpeg::make(name, &format!("{SOUND} {encoding}"));
        if name == "ima4.mov" {
            // The size is that of old QuickTime, but the times are not.
            let mut bytes = std::fs::read(&file).unwrap();
            let stsz = bytes.windows(4).position(|kind| kind == b"stsz").unwrap();
            bytes[stsz + 11] = 1;
            std::fs::write(&file, bytes).unwrap();
        }
        let (has_succeeded, told) = shell(&format!("j124 fragment {file} {file}.mp4"));
        assert!(!has_succeeded && told.contains(cause), "{told}");
        let outcome = run(&format!("filesrc location={file} ! j124demux ! fakesink"));
        assert!(outcome.error.as_ref().is_some_and(|error| error.contains(cause)), "{outcome:?}");
    }
}

#[test]
fn the_channel_layout_of_pcm_is_kept() {
    for (mask, channels, name) in [(0x7, 3, "3.0"), (0xc3f, 8, "7.1")] {
        let (file, layout) = (
            scratch(&format!("{name}.mp4")),
            format!("audio/x-raw,channels={channels},channel-mask=(bitmask){mask:#x}"),
        );
        run(&format!("audiotestsrc num-buffers=9 ! audioconvert ! {layout} ! j124mux ! filesink location={file}")).assert_clean();
        assert_eq!(ffmpeg::probe(&file, "-show_streams")["streams"][0]["channel_layout"], name);
        run(&format!("filesrc location={file} ! j124demux ! {layout} ! fakesink")).assert_clean();
    }
}

#[test]
fn of_several_defaults_the_fragmenter_prefers_one_that_players_know() {
    let both = "-disposition default -map 0 -map 0 -map 1 -map 1 -c:v:0 mjpeg -c:v:1 libx264 -c:a:0 libvorbis -c:a:1 aac";
    let file = ffmpeg::make("choice.mp4", &format!("{PICTURE} {SOUND} {both}"));
    assert_eq!(
        succeed(&format!("j124 fragment {file} {file}.mp4")).matches("is skipped").count(),
        2
    );
    let streams = &ffmpeg::probe(&format!("{file}.mp4"), "-show_streams")["streams"];
    assert_eq!([&streams[0]["codec_name"], &streams[1]["codec_name"]], ["h264", "aac"]);
}
