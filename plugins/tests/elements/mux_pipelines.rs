//! `j124mux` where users put it.

use gst::prelude::*;
use gst_pbutils::prelude::*;

use crate::support::capture::demux;
use crate::support::*;

const PICTURES: &str =
    "videotestsrc num-buffers=150 ! video/x-raw,format=I420,width=64,height=48,framerate=25/1";
const SOUND: &str = "audiotestsrc num-buffers=60 samplesperbuffer=4410 ! audioconvert";

#[test]
fn an_encoder_gives_key_frames_where_fragments_are_due() {
    let file = scratch("asked.mp4");
    run(&format!("{PICTURES} ! x264enc rc-lookahead=10 threads=1 ! j124mux fragment-duration=1000000000 ! filesink location={file}")).assert_clean();
    let keys: Vec<f64> = ffmpeg::packets(&file, "v")
        .iter()
        .filter(|packet| packet.is_key)
        .map(|packet| packet.pts)
        .collect();
    assert_eq!(keys, [0.0, 1.0, 2.0, 3.0, 4.0, 5.0]);
    assert_eq!(box_order(&file).matches("moof").count(), 5);
}

#[test]
fn a_finished_file_has_true_durations_and_ffmpeg_seeks_in_it() {
    let streams = ffmpeg::probe(&INDEXED, "-show_streams");
    assert_eq!(
        [0, 1].map(|index| ffmpeg::number(&streams["streams"][index]["duration"])),
        [20.0, 20.0]
    );
    for time in ["1.5", "7.3", "19"] {
        let picture = |file: &str| {
            ffmpeg::convert(&format!("-ss {time}"), file, "-frames:v 1 -an -f rawvideo")
        };
        assert!(picture(&INDEXED) == picture(&SOURCE), "at {time} s");
    }
}

#[test]
fn both_structures_go_through_a_pipe() {
    for (properties, order) in [
        ("fragment-duration=0", "ftyp uuid moov mdat"),
        ("fragment-duration=10000000000", "ftyp uuid moov mdat moof mdat"),
    ] {
        let file = scratch("from_pipe.mp4");
        let (is_ok, printed) = shell(&format!(
            "gst-launch-1.0 -q filesrc location={} ! j124demux name=d j124mux name=m {properties} ! fdsink \
             d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0 | cat > {file}",
            *SOURCE
        ));
        assert!(is_ok, "{printed}");
        assert_eq!(box_order(&file), order);
        assert_same_packets(
            &ffmpeg::packets(&file, "a"),
            &ffmpeg::packets(&SOURCE, "a"),
            1e-5,
            properties,
        );
    }
}

#[test]
fn it_takes_the_place_of_mp4mux_by_a_change_of_name() {
    let record = |muxer: &str| {
        let file = scratch(&format!("renamed_{muxer}.mp4"));
        run(&format!(
            "{PICTURES} ! {H264} ! {muxer} name=m faststart=true ! video/quicktime,variant=iso ! filesink location={file} \
             {SOUND} ! avenc_aac ! aacparse ! queue ! m."
        ))
        .assert_clean();
        file
    };
    let (ours, theirs) = (record("j124mux"), record("mp4mux"));
    assert_same_packets(
        &ffmpeg::packets(&ours, "a"),
        &ffmpeg::packets(&theirs, "a"),
        1e-3,
        "audio",
    );
    assert_eq!(ffmpeg::packets(&ours, "v").len(), 150);
}

#[test]
fn it_works_in_splitmuxsink() {
    for (name, how) in [
        ("reset", "muxer=j124mux"),
        ("flush", "muxer=j124mux reset-muxer=false"),
        ("async", "muxer-factory=j124mux async-finalize=true"),
    ] {
        let pattern = scratch(&format!("split_{name}_%d.mp4"));
        let pipeline = Pipeline::new(&format!(
            "filesrc location={} ! j124demux name=d splitmuxsink name=s {how} max-size-time=5500000000 location={pattern} \
             d.video_0 ! queue ! s.video d.audio_0 ! queue ! s.audio_0",
            *SOURCE
        ));
        // splitmuxsink 1.22 sometimes loses its last EOS message, with mp4mux too.
        let mut outcome = Outcome::default();
        pipeline.start();
        wait_until("the last file", || {
            pipeline.0.bus().unwrap().iter().for_each(|message| outcome.note(message));
            outcome
                .messages
                .iter()
                .filter(|message| message.has_name("splitmuxsink-fragment-closed"))
                .count()
                == 4
        });
        outcome.assert_clean();
        let files = (0..).map(|index: u32| pattern.replace("%d", &index.to_string()));
        let files: Vec<_> = files.take_while(|file| std::fs::exists(file).unwrap()).collect();
        assert!(files.len() == 4, "{how}");
        for stream in ["v", "a"] {
            let hashes =
                |file: &String| ffmpeg::packets(file, stream).into_iter().map(|packet| packet.md5);
            assert!(files.iter().flat_map(hashes).eq(hashes(&SOURCE)), "{how} {stream}");
        }
        assert!(files.iter().all(|file| ffmpeg::duration(file) < 5.2), "{how}");
    }
}

#[test]
fn it_works_in_encodebin() {
    init();
    let caps = |text: &str| text.parse::<gst::Caps>().unwrap();
    for (container, factory) in
        [("video/x-j124", None), ("video/quicktime,variant=iso", Some("j124mux"))]
    {
        let file = scratch("encodebin.mp4");
        let pipeline = Pipeline::new(&format!(
            "{PICTURES} ! queue name=v {SOUND} name=a encodebin name=e filesink name=f location={file}"
        ));
        let container = caps(container);
        let profile = gst_pbutils::EncodingContainerProfile::builder(&container);
        let profile = factory
            .into_iter()
            .fold(profile, |profile, name| profile.preset_name(name))
            .add_profile(gst_pbutils::EncodingVideoProfile::builder(&caps("video/x-h264")).build())
            .add_profile(
                gst_pbutils::EncodingAudioProfile::builder(&caps("audio/mpeg,mpegversion=4"))
                    .build(),
            )
            .build();
        let encodebin = pipeline.element("e");
        encodebin.set_property("profile", profile);
        pipeline.element("v").link_pads(None, &encodebin, Some("video_%u")).unwrap();
        pipeline.element("a").link_pads(None, &encodebin, Some("audio_%u")).unwrap();
        encodebin.link(&pipeline.element("f")).unwrap();
        pipeline.play().assert_clean();
        assert_eq!(ffmpeg::probe(&file, "-show_format")["format"]["tags"]["major_brand"], "sg92");
        assert_eq!(ffmpeg::packets(&file, "v").len(), 150);
    }
}

#[test]
fn a_seek_before_playing_records_just_that_part() {
    let file = scratch("part.mp4");
    let pipeline = Pipeline::new(&format!(
        "filesrc location={} ! j124demux name=d j124mux name=m ! filesink location={file} \
         d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0",
        *INDEXED
    ));
    pipeline.pause();
    let (start, stop) =
        (gst::ClockTime::from_mseconds(10_400), gst::ClockTime::from_mseconds(15_400));
    let flags = gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE;
    pipeline.0.seek(1.0, flags, gst::SeekType::Set, start, gst::SeekType::Set, stop).unwrap();
    pipeline.play().assert_clean();
    assert!((ffmpeg::duration(&file) - 5.0).abs() < 0.001);
    let first = "-frames:v 1 -an -f rawvideo";
    assert!(ffmpeg::convert("", &file, first) == ffmpeg::convert("-ss 10.4", &SOURCE, first));
}

#[test]
fn tags_aspect_colour_and_language_survive() {
    let file = scratch("tagged.mp4");
    let hdr = "mastering-display-info=(string)34000:16000:13250:34500:7500:3000:15635:16450:10000000:1,content-light-level=(string)1000:400";
    let pipeline = Pipeline::new(&format!(
        "{PICTURES},pixel-aspect-ratio=4/3 ! x264enc ! capssetter caps=\"video/x-h264,colorimetry=bt2100-pq,{hdr}\" ! taginject tags=\"title=Lost,artist=Newsroom\" \
         ! j124mux name=m ! filesink location={file} {SOUND} ! avenc_aac ! taginject tags=language-code=ja ! m."
    ));
    let setter = pipeline.element("m").dynamic_cast::<gst::TagSetter>().unwrap();
    setter.add_tag::<gst::tags::Title>(&"夜のニュース", gst::TagMergeMode::Replace);
    setter.add_tag::<gst::tags::Copyright>(&"© 2026", gst::TagMergeMode::Replace);
    pipeline.play().assert_clean();

    let probed = ffmpeg::probe(&file, "-show_format -show_streams");
    let (tags, video) = (&probed["format"]["tags"], &probed["streams"][0]);
    assert_eq!(
        [&tags["title"], &tags["artist"], &tags["copyright"]],
        ["夜のニュース", "Newsroom", "© 2026"]
    );
    assert_eq!(
        [&video["sample_aspect_ratio"], &video["color_transfer"], &video["color_primaries"]],
        ["4:3", "smpte2084", "bt2020"]
    );
    assert_eq!(video["side_data_list"][0]["red_x"], "34000/50000");
    assert_eq!(probed["streams"][1]["tags"]["language"], "jpn");

    let streams = demux(&file).0;
    let expected: gst::Caps =
        format!("video/x-h264,pixel-aspect-ratio=4/3,framerate=25/1,colorimetry=bt2100-pq,{hdr}")
            .parse()
            .unwrap();
    assert!(
        streams["video_0"].caps.as_ref().unwrap().is_subset(&expected),
        "{:?}",
        streams["video_0"].caps
    );
    let tags = &streams["audio_0"].tags;
    assert_eq!(tags.get::<gst::tags::LanguageCode>().unwrap().get(), "ja");
    assert_eq!(tags.get::<gst::tags::Title>().unwrap().get(), "夜のニュース");
    assert_eq!(tags.get::<gst::tags::Copyright>().unwrap().get(), "© 2026");
}

#[test]
fn ffmpeg_turns_the_picture_as_videoflip_does() {
    for name in [
        "rotate-90",
        "rotate-180",
        "rotate-270",
        "flip-rotate-0",
        "flip-rotate-90",
        "flip-rotate-180",
        "flip-rotate-270",
    ] {
        let (file, flipped) = (scratch("turned.mp4"), scratch("turned.gray"));
        let source = "videotestsrc num-buffers=1 ! video/x-raw,format=I420,width=64,height=48 ! x264enc pass=qual quantizer=0";
        run(&format!("{source} ! taginject tags=image-orientation={name} ! j124mux ! filesink location={file}")).assert_clean();
        run(&format!("filesrc location={file} ! decodebin ! videoflip video-direction=auto ! filesink location={flipped}")).assert_clean();
        assert!(
            ffmpeg::convert("", &file, "-f rawvideo") == std::fs::read(flipped).unwrap(),
            "{name}"
        );
    }
}

#[test]
fn a_seek_before_playing_reaches_two_sources() {
    let file = scratch("two_sources.mp4");
    let pipeline = Pipeline::new(&format!(
        "j124mux name=m ! filesink location={file} filesrc location={0} ! j124demux name=v v.video_0 ! queue ! m.video_0 \
         filesrc location={0} ! j124demux name=a a.audio_0 ! identity sleep-time=1000 ! m.audio_0",
        *SOURCE
    ));
    pipeline.pause();
    pipeline
        .0
        .seek_simple(gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE, 15 * gst::ClockTime::SECOND)
        .unwrap();
    pipeline.play().assert_clean();
    assert_eq!((ffmpeg::packets(&file, "v").len(), ffmpeg::duration(&file)), (125, 5.0));
}

#[test]
fn a_slide_show_goes_through_default_queues_and_fragments_start_on_key_frames() {
    for (name, rate, demuxer) in
        [("slides.mp4", "1/5", "j124demux"), ("slides.mkv", "1", "matroskademux")]
    {
        let source = ffmpeg::make(
            name,
            &format!(
                "-f lavfi -i testsrc2=size=64x64:rate={rate} -f lavfi -i sine -t 60 -g 5 -c:v libx264 -c:a aac"
            ),
        );
        let file = remux(&source, demuxer, "", "slides_remuxed.mp4");
        let video = ffmpeg::packets(&file, "v");
        assert_eq!(video.len(), ffmpeg::packets(&source, "v").len());
        assert!(
            box_order(&file).matches("moof").count()
                < video.iter().filter(|packet| packet.is_key).count() + 1,
            "{name}"
        );
    }
}

#[test]
fn ffmpeg_reads_on_in_order_after_a_seek_and_knows_the_longer_track() {
    let probed = ffmpeg::probe(&INDEXED, "-read_intervals 15% -show_entries packet=pts_time");
    let times = probed["packets"]
        .as_array()
        .unwrap()
        .iter()
        .map(|packet| ffmpeg::number(&packet["pts_time"]));
    assert!(times.fold(f64::MAX, f64::min) > 13.9);

    let source = ffmpeg::make(
        "short_video.mp4",
        &format!("-t 6 -i {0} -i {0} -map 0:v -map 1:a -c copy", *SOURCE),
    );
    assert_eq!(ffmpeg::duration(&remux(&source, "j124demux", "", "short_video_remuxed.mp4")), 20.0);
}
