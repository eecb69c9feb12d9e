//! Every codec, in both structures, as FFmpeg and `qtdemux` read it back.

use crate::support::capture::{Capture, demux};
use crate::support::*;

const STRUCTURES: [&str; 3] = [
    "fragment-duration=500000000",
    "fragment-duration=500000000 streamable=true",
    "fragment-duration=0",
];

/// Encodes with GStreamer, and compares what the encoders gave with what others read.
fn check_encoders(name: &str, video: &str, rate: u32, audio: &str, codecs: [&str; 2]) {
    let file = |index: usize| scratch(&format!("{name}_{index}.mp4"));
    let muxers = STRUCTURES.iter().enumerate().map(|(index, properties)| {
        format!(" j124mux name=m{index} {properties} ! filesink location={} v. ! queue ! m{index}.video_0 a. ! queue ! m{index}.audio_0", file(index))
    });
    let pipeline = Pipeline::new(&format!(
        "videotestsrc num-buffers=30 pattern=ball ! video/x-raw,format=I420,width=176,height=144,framerate=15/1 ! {video} ! tee name=v \
         audiotestsrc num-buffers=20 samplesperbuffer={} ! audio/x-raw,rate={rate} ! audioconvert ! {audio} ! tee name=a {}",
        rate / 10,
        muxers.collect::<String>()
    ));
    let encoded = ["v", "a"].map(|tee| capture::tap(&pipeline.element(tee), "sink"));
    let outcome = pipeline.play();
    // Some builds of avenc_mpeg4 give no usable times.
    assert!(
        outcome.error.is_none()
            && outcome.warnings.iter().all(|warning| warning.contains("no PTS")),
        "{outcome:?}"
    );

    for file in (0..STRUCTURES.len()).map(file) {
        let probed = ffmpeg::probe(&file, "-show_streams");
        assert_eq!(
            [0, 1].map(|index| probed["streams"][index]["codec_name"].as_str().unwrap()),
            codecs
        );
        let pictures =
            ffmpeg::convert("", &file, "-an -vsync passthrough -pix_fmt gray -f rawvideo");
        assert_eq!(pictures.len(), 30 * 176 * 144, "{file}");
        let sound = ffmpeg::convert("", &file, "-vn -ac 1 -ar 8000 -f u8");
        assert!((15_500..17_500).contains(&sound.len()), "{file}: {} samples", sound.len());

        let ours = demux(&file).0;
        let stock = Capture::new(&format!("filesrc location={file} ! qtdemux")).play().0;
        for (pad, encoded) in ["video_0", "audio_0"].into_iter().zip(&encoded) {
            let what = format!("{file} {pad}");
            let theirs = ffmpeg::packets(&file, &pad[..1]);
            assert_same_packets(&ours[pad].packets, &theirs, 1e-4, &what);
            // qtdemux leaves out a last Opus packet that is mostly padding.
            let count =
                stock[pad].packets.len().max(theirs.len() - usize::from(codecs[1] == "opus"));
            assert_same_packets(
                &stock[pad].packets,
                &theirs[..count],
                1e-3,
                &format!("qtdemux {what}"),
            );

            let encoded = encoded.lock().unwrap();
            let given: Vec<_> = encoded.buffers.iter().zip(&encoded.running_times).collect();
            assert_eq!(given.len(), theirs.len(), "{what}");
            for (index, ((buffer, time), stored)) in
                given.iter().zip(&ours[pad].buffers).enumerate()
            {
                // AV1 loses its temporal delimiters, and Opus shows its priming before zero.
                assert!(
                    buffer.map_readable().unwrap().ends_with(&stored.map_readable().unwrap()),
                    "{what}"
                );
                let time = if **time < 1e9 { **time } else { index as f64 / 15.0 };
                assert!(
                    (theirs[index].pts.max(0.0) - time).abs() < 1e-3,
                    "{what}: packet {index} at {time}"
                );
            }
        }
        let played = run(&format!(
            "filesrc location={file} ! j124demux name=d d.video_0 ! queue ! decodebin ! video/x-raw ! fakesink d.audio_0 ! queue ! decodebin ! audio/x-raw ! fakesink"
        ));
        played.assert_clean();
    }
}

#[test]
fn h264_and_aac() {
    check_encoders("h264", H264, 44_100, "avenc_aac", ["h264", "aac"]);
}

#[test]
fn h265_and_ac3() {
    check_encoders(
        "h265",
        "x265enc speed-preset=ultrafast log-level=none ! h265parse",
        48_000,
        "avenc_ac3",
        ["hevc", "ac3"],
    );
}

#[test]
fn mpeg4_and_mp3_at_22050() {
    check_encoders("mpeg4", "avenc_mpeg4", 22_050, "lamemp3enc", ["mpeg4", "mp3"]);
}

#[test]
fn h264_in_band_and_mp2_at_22050() {
    let video = format!("{H264} ! video/x-h264,stream-format=avc3");
    // FFmpeg calls all MPEG audio in MP4 "mp3". The layer is in the caps.
    check_encoders("avc3", &video, 22_050, "twolamemp2enc bitrate=64", ["h264", "mp3"]);
    let caps = demux(&scratch("avc3_0.mp4")).0["audio_0"].caps.clone().unwrap();
    assert_eq!(caps.structure(0).unwrap().get("layer"), Ok(2));
}

#[test]
fn h263_and_amr_nb() {
    check_encoders("h263", "avenc_h263", 8000, "amrnbenc", ["h263", "amr_nb"]);
}

#[test]
fn vp9_and_opus() {
    check_encoders("vp9", "vp9enc deadline=1 cpu-used=8", 48_000, "opusenc", ["vp9", "opus"]);
}

#[test]
fn av1_and_amr_wb() {
    check_encoders(
        "av1",
        "av1enc usage-profile=realtime cpu-used=8",
        16_000,
        "voamrwbenc",
        ["av1", "amr_wb"],
    );
}

#[test]
fn any_stream_straight_from_qtdemux_or_matroskademux() {
    let pairs = [
        "-c:v libx264 -preset veryfast -c:a libmp3lame",
        "-c:v libx265 -x265-params log-level=none -c:a aac",
        "-c:v mpeg4 -bf 2 -c:a mp2",
        "-c:v libvpx-vp9 -deadline realtime -pix_fmt yuv444p10le -c:a libopus -ac 6",
        "-c:v libaom-av1 -cpu-used 8 -usage realtime -c:a ac3 -ac 6",
    ];
    for (index, codecs) in pairs.into_iter().enumerate() {
        let inputs =
            "-f lavfi -i testsrc2=size=176x144:rate=30000/1001 -f lavfi -i sine=r=48000 -t 3 -g 20";
        let original = ffmpeg::make(&format!("m12_{index}.mp4"), &format!("{inputs} {codecs}"));
        let matroska = ffmpeg::make(&format!("m12_{index}.mkv"), &format!("{inputs} {codecs}"));
        for (input, demuxer) in
            [(&original, "qtdemux"), (&matroska, "matroskademux"), (&original, "j124demux")]
        {
            let output = remux(input, demuxer, "fragment-duration=1000000000", "m12.mp4");
            let what = format!("{codecs} from {demuxer}");
            let given = Capture::new(&format!("filesrc location={input} ! {demuxer}")).play().0;
            let written = [ffmpeg::packets(&output, "v"), ffmpeg::packets(&output, "a")];
            let origin = given["video_0"].packets[0].pts - written[0][0].pts;
            for (pad, mut written) in ["video_0", "audio_0"].into_iter().zip(written) {
                written.iter_mut().for_each(|packet| packet.pts += origin);
                // A first packet that is partly priming has no true time in Matroska.
                assert_same_packets(&written[1..], &given[pad].packets[1..], 1.5e-3, &what);
            }
            let entries = "-show_entries stream=codec_name,profile,pix_fmt,channels,sample_rate";
            assert_eq!(
                ffmpeg::probe(&output, entries),
                ffmpeg::probe(&original, entries),
                "{what}"
            );
            assert!((ffmpeg::duration(&output) - ffmpeg::duration(input)).abs() < 0.04, "{what}");
            ffmpeg::convert("", &output, "-enc_time_base -1 -f null");
        }
    }
}

/// When the picture first turns white and the sound first gets loud, as FFmpeg decodes them.
fn flash_and_beep(file: &str) -> (f64, f64) {
    let first_over = |graph: &str, key: &str, threshold: f64| {
        let frames = ffmpeg::probe(
            graph,
            &format!("-f lavfi -show_entries frame=pts_time:frame_tags={key}"),
        );
        let mut frames = frames["frames"].as_array().unwrap().iter();
        ffmpeg::number(
            &frames.find(|frame| ffmpeg::number(&frame["tags"][key]) > threshold).unwrap()["pts_time"],
        )
    };
    (
        first_over(&format!("movie={file},signalstats"), "lavfi.signalstats.YAVG", 128.0),
        first_over(
            &format!("amovie={file},asetnsamples=48,astats=metadata=1:reset=1"),
            "lavfi.astats.Overall.Peak_level",
            -25.0,
        ),
    )
}

#[test]
fn a_flash_and_a_beep_made_together_come_out_together() {
    for (index, codec) in ["aac", "libopus", "libmp3lame"].into_iter().enumerate() {
        let source = ffmpeg::make(
            &format!("flash_{index}.mp4"),
            &format!(
                "-itsoffset 2 -f lavfi -i color=black:size=64x64:rate=25:d=4,negate=enable='gte(t,3)' \
                 -f lavfi -i sine=r=48000:d=1,adelay=5000 -vsync passthrough -c:v libx264 -c:a {codec}"
            ),
        );
        for (properties, demuxer) in
            STRUCTURES.into_iter().zip(["qtdemux", "j124demux", "j124demux"])
        {
            let (flash, beep) = flash_and_beep(&remux(&source, demuxer, properties, "flash.mp4"));
            assert!(
                (flash - 5.0).abs() < 0.001 && (beep - 5.0).abs() < 0.003,
                "{codec} {properties}: {flash} {beep}"
            );
        }
    }
}

#[test]
fn opus_priming_and_padding_from_the_encoder_are_hidden() {
    let file = scratch("gapless.mp4");
    run(&format!("audiotestsrc num-buffers=50 samplesperbuffer=1000 ! audio/x-raw,rate=48000 ! opusenc ! j124mux ! filesink location={file}")).assert_clean();
    let decoded = Capture::new(&format!("filesrc location={file} ! decodebin")).play().0;
    let length: u64 =
        decoded["src_0"].buffers.iter().map(|buffer| buffer.duration().unwrap().nseconds()).sum();
    assert_eq!((length as f64 * 48e-6).round(), 50_000.0);
    assert_eq!(ffmpeg::packets(&file, "a")[0].pts, -0.0065);
}

#[test]
fn qtdemux_shows_every_frame_of_a_finished_file() {
    let decoded = Capture::new(&format!("filesrc location={} ! qtdemux ! decodebin", *INDEXED));
    assert_eq!(decoded.play().0["src_0"].packets.len(), 500);
}
