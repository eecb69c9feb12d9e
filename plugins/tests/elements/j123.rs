//! J.123 files through the elements and the command.

use gst::prelude::*;

use crate::support::capture::{Capture, demux, piped};
use crate::support::picture::{self, SCREEN, parsed};
use crate::support::*;

const DOCUMENT: &str = r##"<tsml><head><layout><region background-color="#0000ff"/></layout><font color="#ffff00"/></head>
<body><telop begin="1000" end="9000">one &amp; <u>two</u></telop><telop begin="2000" end="3000"><rev>three</rev></telop></body></tsml>"##;

/// The parameters of Appendix I.
static APPENDIX: std::sync::LazyLock<String> = std::sync::LazyLock::new(|| {
    let file = scratch("appendix.mp4");
    let mut outcome = run(&format!(
        "j124mux name=m profile=j123 ! filesink location={file} \
         {} ! avenc_mpeg4 ! queue ! m. \
         audiotestsrc num-buffers=300 samplesperbuffer=2205 ! audio/x-raw,rate=22050 ! lamemp3enc ! mpegaudioparse ! queue ! m. \
         {} ! m.",
        picture::backdrop(300, "width=176,height=144,framerate=10/1"),
        parsed(DOCUMENT)
    ));
    // Some builds of avenc_mpeg4 give no usable times.
    outcome.warnings.retain(|warning| !warning.contains("no PTS"));
    outcome.assert_clean();
    file
});

#[test]
fn the_example_of_appendix_i_conforms_and_ffmpeg_plays_it() {
    let file = &*APPENDIX;
    assert_eq!(box_order(file), "ftyp uuid uuid moov mdat");
    assert_eq!(succeed(&format!("j124 check {file}")), format!("{file}: conforms to J.123\n"));
    assert!(!shell(&format!("j124 check --profile j124 {file}")).0);
    ffmpeg::convert("", file, "-f null");

    let probed = ffmpeg::probe(file, "-show_streams -show_format -show_packets");
    let [video, audio] = &probed["streams"].as_array().unwrap()[..] else { panic!("{probed}") };
    assert_eq!(probed["format"]["tags"]["major_brand"], "isom");
    assert_eq!(
        [&video["profile"], &video["r_frame_rate"], &video["nb_frames"]],
        ["Simple Profile", "10/1", "300"]
    );
    assert_eq!([&audio["codec_name"], &audio["sample_rate"]], ["mp3", "22050"]);
    assert!((ffmpeg::duration(file) - 30.0).abs() < 0.1);

    let mut packets = probed["packets"].as_array().unwrap().clone();
    packets.sort_by_key(|packet| ffmpeg::number(&packet["pos"]) as u64);
    let chunks = packets.chunk_by(|one, next| one["stream_index"] == next["stream_index"]);
    let of_video: Vec<_> =
        chunks.filter(|chunk| chunk[0]["stream_index"] == 0).map(<[_]>::len).collect();
    assert_eq!(of_video, [10; 30]);
}

#[test]
fn formatted_text_is_a_subtitle_pad_from_disk_and_from_a_pipe() {
    for (streams, outcome) in
        [demux(&APPENDIX), Capture::new(&format!("{} ! j124demux", piped(&APPENDIX))).play()]
    {
        outcome.assert_clean();
        let text = &streams["subtitle_0"];
        let cues = text.buffers.iter().map(|buffer| {
            (
                buffer.pts().unwrap().mseconds(),
                j124::text::TextSample::parse(&buffer.map_readable().unwrap()).text,
            )
        });
        assert_eq!(
            Vec::from_iter(cues),
            [(0, ""), (1000, "one & two"), (2000, "three"), (3000, "")]
                .map(|(time, text)| (time, text.into()))
        );
        assert_eq!(text.tags.get::<gst::tags::ContainerFormat>().unwrap().get(), "ITU-T J.123");
    }
}

#[test]
fn the_overlay_draws_it_in_a_band_of_the_regions_colour() {
    let frames = picture::play(&format!(
        "filesrc location={} ! j124demux name=d d.video_0 ! queue ! avdec_mpeg4 ! videoscale ! videoconvert ! video/x-raw,format=RGBx,width=704,height=576 ! \
         identity eos-after=40 ! tx3goverlay name=o ! {SCREEN} d.subtitle_0 ! queue ! o.text_sink",
        *APPENDIX
    ));
    let band = frames[15].find([0, 0, 255]).unwrap();
    assert_eq!((band.left, band.right, band.bottom), (0, 704, 576));
    assert!(band.height() < 60 && frames[15].find([255, 255, 0]).unwrap().top >= band.top);
    assert_eq!([5, 35].map(|frame| frames[frame].find([0, 0, 255])), [None; 2]);
}

#[test]
fn playbin_picks_the_demuxer_and_finds_the_text() {
    init();
    let player = Pipeline::new(&format!(
        "playbin uri=file://{} video-sink=fakesink audio-sink=fakesink",
        *APPENDIX
    ));
    player.pause();
    assert_eq!((player.has("j124demux"), player.0.property::<i32>("n-text")), (true, 1));
}

#[test]
fn both_fragmenters_make_j124_whose_text_ffmpeg_reads() {
    let [by_command, by_element] = ["from_j123.mp4", "from_j123_element.mp4"].map(scratch);
    succeed(&format!("j124 fragment - {by_command} <{}", *APPENDIX));
    run(&format!(
        "filesrc location={} ! j124fragmenter ! filesink location={by_element}",
        *APPENDIX
    ))
    .assert_clean();
    for file in [by_command, by_element] {
        assert_valid(&file);
        let cues = String::from_utf8(ffmpeg::convert("", &file, "-f srt")).unwrap();
        assert!(
            cues.contains("00:00:01,000")
                && cues.contains("one & <u>two</u>")
                && cues.contains("three"),
            "{cues}"
        );
    }
}

#[test]
fn malformed_text_is_one_warning_and_the_film_plays() {
    let (mut bytes, file) = (std::fs::read(&*APPENDIX).unwrap(), scratch("malformed_tsml.mp4"));
    let tag = bytes.windows(6).position(|window| window == b"</rev>").unwrap();
    bytes[tag + 2] = b'x';
    std::fs::write(&file, bytes).unwrap();
    let (streams, outcome) = demux(&file);
    outcome.assert_one_warning("line 5: this is not well-formed XML at column 42");
    assert_eq!(streams["video_0"].packets.len(), 300);
    let (is_ok, printed) = shell(&format!("j124 check {file}"));
    assert!(!is_ok && printed.contains("clause 8.2.1, tsml-syntax"), "{printed}");
}

#[test]
fn styling_that_is_lost_is_one_warning() {
    let text = parsed(
        "1\n00:00:00,000 --> 00:00:01,000\n<b>a</b>\n\n2\n00:00:01,000 --> 00:00:02,000\n<i>b</i>\n",
    );
    run(&format!("audiotestsrc num-buffers=100 ! lamemp3enc ! j124mux name=m profile=j123 ! fakesink {text} ! m."))
        .assert_one_warning("cannot hold bold, italic");
}
