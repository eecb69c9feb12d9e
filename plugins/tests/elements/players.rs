//! Every codec and structure, judged by the pictures and sound that other players make of it.
//!
//! Each picture shows its number as eight bars, and the sound beeps in an irregular rhythm.

use std::sync::LazyLock;

use crate::support::capture::Capture;
use crate::support::chromium::Chromium;
use crate::support::http::Server;
use crate::support::*;

const FRAMES: usize = 75;
/// Which fifths of a second have a beep.
const RHYTHM: &str = "101100111010011";

static SOUND: LazyLock<String> = LazyLock::new(|| {
    let bits = i32::from_str_radix(RHYTHM, 2).unwrap();
    let beeps = format!("0.5*sin(2*PI*440*t)*mod(floor({bits}/pow(2\\,14-floor(t*5)))\\,2)");
    ffmpeg::make("rhythm.wav", &format!("-f lavfi -i aevalsrc={beeps}:s=48000:d=3"))
});

fn number(bars: &[u8]) -> usize {
    bars.iter().rev().fold(0, |number, &bar| 2 * number + usize::from(bar > 128))
}

/// The numbers of gray pictures of 176x144.
fn numbers(pictures: &[u8]) -> Vec<usize> {
    let bars = |picture: &[u8]| Vec::from_iter((0..8).map(|bar| picture[72 * 176 + 22 * bar + 11]));
    pictures.chunks(176 * 144).map(|picture| number(&bars(picture))).collect()
}

/// `sound` is unsigned bytes at 8 kHz. Both halves of the middle of a beat must agree, so it is in
/// sync to a twentieth of a second.
#[track_caller]
fn assert_rhythm(sound: &[u8], what: &str) {
    assert!((23_600..25_200).contains(&sound.len()), "{what}: {} samples", sound.len());
    let is_loud = |part: &[u8]| {
        part.iter().map(|value| usize::from(value.abs_diff(128))).sum::<usize>() > 8 * part.len()
    };
    let beat = |beat: &[u8]| match (is_loud(&beat[400..500]), is_loud(&beat[1100..1200])) {
        (true, true) => '1',
        (false, false) => '0',
        _ => '?',
    };
    assert_eq!(String::from_iter(sound.chunks(1600).take(15).map(beat)), RHYTHM, "{what}");
}

/// The film in each structure from the muxer, and once more from the fragmenter.
fn write(name: &str, video: &str, audio: &str) -> Vec<String> {
    let bars =
        "color=s=176x144:r=25:d=3,format=gray,geq=255*mod(floor(N/pow(2\\,floor(X/22)))\\,2)";
    let source = ffmpeg::make(
        &format!("{name}.source"),
        &format!("-f lavfi -i {bars} -pix_fmt yuv420p -g 25 -f mp4 {video}"),
    );
    let structures =
        [("indexed", "1000000000"), ("streamed", "1000000000 streamable=true"), ("flat", "0")];
    let mut files = Vec::from(structures.map(|(structure, duration)| {
        let file = scratch(&format!("{name}-{structure}.mp4"));
        run(&format!(
            "j124mux name=m fragment-duration={duration} ! filesink location={file} filesrc location={source} ! j124demux ! queue ! m.video_0 \
             filesrc location={} ! wavparse ! audioconvert ! audioresample ! {audio} ! m.audio_0",
            *SOUND
        ))
        .assert_clean();
        file
    }));
    files.push(scratch(&format!("{name}-fragmented.mp4")));
    assert_eq!(
        succeed(&format!("j124 fragment {} {} --fragment-duration 1s", files[2], files[3])),
        ""
    );
    files
}

fn check_ffmpeg(file: &str) {
    // A constant rate is what a plain transcode to MP4 uses. It repeats a picture that lasts too long.
    let pictures = ffmpeg::convert("", file, "-an -fps_mode cfr -pix_fmt gray -f rawvideo");
    assert_eq!(numbers(&pictures), Vec::from_iter(0..FRAMES), "FFmpeg, {file}");
    let sound = ffmpeg::convert("", file, "-vn -af aresample=8000:async=1:first_pts=0 -ac 1 -f u8");
    assert_rhythm(&sound, &format!("FFmpeg, {file}"));
}

fn check_qtdemux(file: &str) {
    let decoded = |pad: &str, convert: &str| {
        let capture = Capture::new(&format!(
            "filesrc location={file} ! qtdemux name=q q.{pad} ! decodebin ! {convert} ! identity name=out ! decodebin"
        ));
        let (streams, outcome) = capture.play();
        assert_eq!(outcome.error, None, "{file}");
        let stream = streams.into_values().next().unwrap();
        let bytes =
            stream.buffers.iter().flat_map(|buffer| buffer.map_readable().unwrap().to_vec());
        (Vec::from_iter(bytes), stream.running_times)
    };
    let (pictures, times) = decoded("video_0", "videoconvert ! video/x-raw,format=GRAY8");
    // qtdemux corrects its guess of the frame rate before the last frame in moov, and these two
    // decoders then wait for a key frame.
    let restarts = ["vp9-indexed", "vp9-fragmented", "av1-indexed", "av1-fragmented"]
        .iter()
        .any(|name| file.contains(name));
    let expected = Vec::from_iter(
        (0..FRAMES).filter(|&frame| !(restarts && frame == 24 && times.len() < FRAMES)),
    );
    assert_eq!(numbers(&pictures), expected, "qtdemux, {file}");
    assert_eq!(
        Vec::from_iter(times.iter().map(|time| (time * 25.0).round() as usize)),
        expected,
        "qtdemux, {file}"
    );
    let (sound, times) = decoded(
        "audio_0",
        "audioconvert ! audioresample ! audio/x-raw,format=U8,rate=8000,channels=1",
    );
    assert!(times[0].abs() < 0.03, "qtdemux, {file}: sound starts at {}", times[0]);
    assert_rhythm(&sound, &format!("qtdemux, {file}"));
}

/// Debian's Chromium has no decoder for the other codecs.
fn check_chromium(files: &[String], video: &str, audio: &str) {
    let has_video = ["libx264", "libvpx", "libaom"].iter().any(|codec| video.contains(codec));
    let has_audio = ["aac", "lamemp3", "opus"].iter().any(|codec| audio.contains(codec));
    if !has_video && !has_audio {
        return;
    }
    let server = Server::new(&files[0], true, include_str!("players.html"));
    let mut browser = Chromium::open(&server.url("/"));
    let encoded = Vec::from_iter(
        files
            .iter()
            .map(|file| gst::glib::base64_encode(&std::fs::read(file).unwrap()).to_string()),
    );
    browser.wait_for(&format!(
        "Boolean(window.watch && document.body) && !!Promise.all({encoded:?}.map(file => watch(file, {has_video}, {has_audio}))) \
         .catch(String).then(results => window.results = results)"
    ));
    let results = browser.wait_for("window.results");
    for (file, result) in
        files.iter().zip(results.as_array().unwrap_or_else(|| panic!("{results}")))
    {
        let bytes =
            |values: &serde_json::Value| serde_json::from_value::<Vec<u8>>(values.clone()).unwrap();
        if has_audio {
            assert_rhythm(&bytes(&result["sound"]), &format!("Chromium, {file}"));
        }
        if has_video {
            // A busy machine does not show every frame that it decodes.
            let frames = result["frames"].as_array().unwrap();
            for frame in frames {
                assert_eq!(
                    number(&bytes(&frame[1])),
                    (frame[0].as_f64().unwrap() * 25.0).round() as usize,
                    "Chromium, {file}"
                );
            }
            assert!(
                number(&bytes(&frames.last().unwrap()[1])) >= 50,
                "Chromium, {file}: {frames:?}"
            );
            assert_eq!(result["decoded"], FRAMES, "Chromium, {file}");
        }
    }
}

fn check(name: &str, video: &str, audio: &str) {
    let files = write(name, video, audio);
    for file in &files {
        let probed =
            ffmpeg::probe(file, "-select_streams v -show_frames -show_entries frame=pict_type");
        let has_b_frames =
            probed["frames"].as_array().unwrap().iter().any(|frame| frame["pict_type"] == "B");
        assert_eq!(has_b_frames, name.ends_with("-b"), "{file}");
        check_ffmpeg(file);
        check_qtdemux(file);
    }
    check_chromium(&files, video, audio);
}

#[test]
fn h264_with_aac() {
    check("h264", "-c:v libx264 -bf 0 -sc_threshold 0", "avenc_aac");
}

#[test]
fn h264_b_frames_with_mp3() {
    check(
        "h264-b",
        "-c:v libx264 -bf 2 -b_strategy 0 -sc_threshold 0",
        "audio/x-raw,rate=44100 ! lamemp3enc",
    );
}

#[test]
fn h265_with_ac3() {
    check("h265", "-c:v libx265 -x265-params log-level=none:bframes=0:scenecut=0", "avenc_ac3");
}

#[test]
fn h265_b_frames_with_mp2() {
    check(
        "h265-b",
        "-c:v libx265 -x265-params log-level=none:bframes=2:b-adapt=0:scenecut=0",
        "twolamemp2enc bitrate=64",
    );
}

#[test]
fn mpeg4_with_amr_wb() {
    check("mpeg4", "-c:v mpeg4", "voamrwbenc band-mode=8");
}

#[test]
fn mpeg4_b_frames_with_aac() {
    check(
        "mpeg4-b",
        "-c:v mpeg4 -bf 2 -sc_threshold 1000000000",
        "audio/x-raw,rate=22050 ! avenc_aac",
    );
}

#[test]
fn h263_with_amr_nb() {
    check("h263", "-c:v h263 -f 3gp", "amrnbenc band-mode=7");
}

#[test]
fn vp9_with_opus() {
    check("vp9", "-c:v libvpx-vp9 -deadline realtime", "opusenc");
}

#[test]
fn av1_with_opus() {
    check("av1", "-c:v libaom-av1 -cpu-used 8 -usage realtime", "opusenc");
}

#[test]
fn audio_with_one_tick_a_frame_keeps_all_its_sound() {
    let (input, output) = (scratch("one-tick.3gp"), scratch("one-tick.mp4"));
    run(&format!(
        "filesrc location={} ! wavparse ! audioconvert ! audioresample ! amrnbenc band-mode=7 ! 3gppmux trak-timescale=50 ! filesink location={input}",
        *SOUND
    ))
    .assert_clean();
    for duration in ["1s", "0"] {
        succeed(&format!("j124 fragment {input} {output} --fragment-duration {duration}"));
        assert_rhythm(&ffmpeg::convert("", &output, "-f u8"), duration);
    }
}

#[test]
fn a_little_endian_opus_header_is_read_and_written_anew() {
    let right = ffmpeg::make("opus-right.mp4", &format!("-i {} -c:a libopus", *SOUND));
    let mut bytes = std::fs::read(&right).unwrap();
    let dops = |bytes: &[u8]| bytes.windows(4).position(|kind| kind == b"dOps").unwrap();
    let start = dops(&bytes);
    let header = bytes[start..][..15].to_vec();
    bytes[start + 6..][..2].reverse();
    bytes[start + 8..][..4].reverse();
    let (swapped, output) = (scratch("opus-swapped.mp4"), scratch("opus-mended.mp4"));
    std::fs::write(&swapped, bytes).unwrap();

    let decoded =
        Capture::new(&format!("filesrc location={swapped} ! j124demux ! decodebin")).play().0;
    assert_eq!(
        decoded["src_0"].caps.as_ref().unwrap().structure(0).unwrap().get("rate"),
        Ok(48_000)
    );
    succeed(&format!("j124 fragment {swapped} {output}"));
    let written = std::fs::read(&output).unwrap();
    assert_eq!(written[dops(&written)..][..15], header);
}
