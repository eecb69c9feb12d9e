//! `j124demux` from start to end.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use gst::prelude::*;
use gst_check::Harness;

use crate::support::capture::{Capture, demux, piped};
use crate::support::http::Server;
use crate::support::*;

/// One harness that feeds the demuxer, and one that takes its video.
fn harnesses() -> (Harness, Arc<Mutex<Harness>>) {
    init();
    let mut input = Harness::with_padnames("j124demux", Some("sink"), None);
    let output = Arc::new(Mutex::new(Harness::new_empty()));
    let shared = Arc::downgrade(&output);
    input.element().unwrap().connect_pad_added(move |_, pad| {
        if pad.name() == "video_0" {
            shared.upgrade().unwrap().lock().unwrap().add_element_src_pad(pad);
        }
    });
    input.play();
    input.push_event(gst::event::StreamStart::new("file"));
    (input, output)
}

#[test]
fn media_leaves_as_soon_as_it_is_pushed_and_again_after_a_flush() {
    let file = std::fs::read(&*STREAMED).unwrap();
    let first_moof = top_level(&file)[4].1;
    let (mut input, output) = harnesses();
    for _ in 0..2 {
        input.push_event(gst::event::Segment::new(
            &gst::FormattedSegment::<gst::format::Bytes>::new(),
        ));
        for piece in file[..first_moof].chunks(1000) {
            input.push(gst::Buffer::from_slice(piece.to_vec())).unwrap();
        }
        let buffers: Vec<_> = std::iter::from_fn(|| output.lock().unwrap().try_pull()).collect();
        assert_eq!(buffers.len(), 50);
        assert!(buffers[0].flags().contains(gst::BufferFlags::DISCONT));
        assert!(buffers[1].flags().contains(gst::BufferFlags::DELTA_UNIT));
        assert!(
            buffers.iter().all(|buffer| buffer.dts() <= buffer.pts()
                && buffer.duration() == Some(crate::mux::FRAME))
        );
        input.push_event(gst::event::FlushStart::new());
        input.push_event(gst::event::FlushStop::new(true));
    }
}

#[test]
fn playback_starts_before_the_download_ends() {
    for has_ranges in [true, false] {
        let server = Server::new(&INDEXED, has_ranges, "");
        server.site.available.store(server.site.media.len() / 4, Ordering::SeqCst);
        let capture = Capture::new(&format!("{} ! j124demux", server.source()));
        capture.pipeline.start();
        wait_until("three seconds of video", || {
            capture.streams().get("video_0").is_some_and(|video| video.packets.len() >= 75)
        });
        assert_eq!(capture.pipeline.0.query_duration(), Some(20 * gst::ClockTime::SECOND));

        server.site.available.store(usize::MAX, Ordering::SeqCst);
        let (streams, outcome) = capture.play();
        outcome.assert_clean();
        assert_same_packets(
            &streams["video_0"].packets,
            &ffmpeg::packets(&SOURCE, "v"),
            1e-4,
            "video",
        );
        assert_eq!(server.requests().len(), 1);
    }
}

#[test]
fn an_unfinished_recording_has_a_duration_from_disk() {
    let capture = Capture::new(&format!("filesrc location={} ! j124demux", *STREAMED));
    capture.pipeline.pause();
    assert_eq!(capture.pipeline.0.query_duration(), Some(20 * gst::ClockTime::SECOND));
}

#[test]
fn rights_are_properties_and_tags() {
    let rights = "limit-date=2039-12-31T23:59:59Z limit-period=30 limit-count=3";
    let file = remux(&SOURCE, "j124demux", rights, "rights.mp4");
    let capture =
        Capture::new(&format!("filesrc location={file} ! j124demux enforce-rights=false"));
    capture.pipeline.pause();
    let demuxer = capture.pipeline.element("d");
    assert!(demuxer.property::<bool>("copy-guard"));
    assert_eq!(demuxer.property::<String>("limit-date"), "2039-12-31T23:59:59Z");
    assert_eq!(
        ["limit-period", "limit-count", "drm-flags"].map(|name| demuxer.property::<u32>(name)),
        [30, 3, 7]
    );

    let (_, printed) = shell(&format!("gst-discoverer-1.0 -v {file}"));
    for line in [
        "copy-guard: true",
        "limit-date: 2039-12-31T23:59:59Z",
        "limit-period: 30",
        "limit-count: 3",
        "drm-flags: 7",
    ] {
        assert!(printed.contains(line), "{printed}");
    }
}

#[test]
fn streams_are_announced_as_a_collection() {
    let messages = demux(&INDEXED).1.messages;
    let collection = messages.iter().find_map(|message| match message.view() {
        gst::MessageView::StreamCollection(message) => Some(message.stream_collection()),
        _ => None,
    });
    let types: Vec<_> = collection.unwrap().iter().map(|stream| stream.stream_type()).collect();
    assert_eq!(types, [gst::StreamType::VIDEO, gst::StreamType::AUDIO]);
}

#[test]
fn silence_in_a_track_is_sent_as_gaps() {
    let cues = scratch("gaps.srt");
    std::fs::write(&cues, "1\n00:00:06,000 --> 00:00:07,000\nHello\n").unwrap();
    let file = ffmpeg::make(
        "gaps.mp4",
        &format!(
            "-i {0} -itsoffset 5 -i {0} -i {cues} -map 0:v -map 1:a -map 2 -t 12 -c copy -c:s mov_text",
            *SOURCE
        ),
    );
    let (streams, outcome) = demux(&file);
    outcome.assert_clean();
    assert_eq!(streams["subtitle_0"].gaps[0], (0.0, 6.0));
    let audio = &streams["audio_0"];
    assert!(audio.gaps[0].0 == 0.0 && audio.gaps.last().unwrap().1 > 4.0, "{:?}", audio.gaps);
    assert!((audio.running_times[1] - 5.0).abs() < 0.002, "{}", audio.running_times[1]);
}

#[test]
fn unlinked_pads_do_no_harm_and_none_linked_is_an_error() {
    let source = format!("filesrc location={} ! j124demux name=d", *INDEXED);
    let pipeline = Pipeline::new(&format!("{source} d.audio_0 ! fakesink name=end"));
    let audio = capture::tap(&pipeline.element("end"), "sink");
    pipeline.play().assert_clean();
    assert_eq!(audio.lock().unwrap().packets.len(), ffmpeg::packets(&SOURCE, "a").len());
    run(&source).assert_error(&["Nothing downstream"]);
}

#[test]
fn it_reads_another_file_after_ready() {
    let other = ffmpeg::make("other.mp4", &format!("-i {} -t 2 -c copy", *SOURCE));
    let pipeline = Pipeline::new("filesrc name=f ! j124demux name=d d.video_0 ! fakesink name=end");
    let video = capture::tap(&pipeline.element("end"), "sink");
    let sink = pipeline.element("end").static_pad("sink").unwrap();
    pipeline
        .element("d")
        .connect_pad_added(move |_, pad| _ = (pad.name() == "video_0").then(|| pad.link(&sink)));
    for file in [&*INDEXED, &other, &*STREAMED] {
        pipeline.element("f").set_property("location", file);
        pipeline.play().assert_clean();
        pipeline.0.set_state(gst::State::Ready).unwrap();
        assert_eq!(pipeline.element("d").num_src_pads(), 0);
        assert_same_packets(
            &std::mem::take(&mut video.lock().unwrap().packets),
            &ffmpeg::packets(file, "v"),
            1e-4,
            file,
        );
    }
}

#[test]
fn a_track_in_an_unsupported_text_format_is_skipped_with_a_warning() {
    let file = scratch("bitmaps.mp4");
    std::fs::write(&file, broadcast::mp4_with_text(b"subp", b"mp4s", &[], &[(1000, vec![0])]))
        .unwrap();
    let (streams, outcome) = demux(&file);
    outcome.assert_one_warning("track 2 is skipped: its text codec (mp4s) is not supported");
    assert_eq!(streams.keys().collect::<Vec<_>>(), ["audio_0"]);
}

#[test]
fn other_input_is_an_error_that_says_so() {
    let file = scratch("not_a_movie.mp4");
    for content in ["", "<html>404 Not Found</html>"] {
        std::fs::write(&file, content).unwrap();
        demux(&file).1.assert_error(&["not an MP4"]);
        run(&format!("{} ! j124demux", piped(&file))).assert_error(&["not an MP4"]);
    }
}

#[test]
fn moov_last_plays_where_upstream_can_seek() {
    let file = ffmpeg::make("moov_last.mp4", &format!("-i {} -c copy", *SOURCE));
    let server = Server::new(&file, true, "");
    let (streams, outcome) = Capture::new(&format!("{} ! j124demux", server.source())).play();
    outcome.assert_clean();
    assert_same_packets(&streams["video_0"].packets, &ffmpeg::packets(&file, "v"), 1e-4, "video");
    run(&format!("{} ! j124demux", piped(&file)))
        .assert_error(&["before the moov box", "cannot seek"]);
}

/// 80 MB of video, and only then the audio.
fn not_interleaved() -> String {
    use j124::write::{Chunk, MemoryFile, Structure, Writer};
    let source = std::fs::read(&*SOURCE).unwrap();
    let mut reader = j124::read::Reader::open(&mut &source[..]).unwrap();
    let mut chunks = [0, 1].map(|track| Chunk { track, samples: Vec::new() });
    while let Some(runs) = reader.next_runs(&mut &source[..]).unwrap() {
        for run in runs {
            let samples = run
                .samples
                .iter()
                .map(|sample| sample.with_payload(vec![7; [160_000, 2000][run.track]]));
            chunks[run.track].samples.extend(samples);
        }
    }
    let mut writer = Writer::new(reader.movie().clone(), Structure::Flat).unwrap();
    let mut file = MemoryFile::default();
    let written = writer.write(chunks.into()).unwrap();
    written.into_iter().chain(writer.finish().unwrap()).for_each(|output| file.apply(output));
    let path = scratch("not_interleaved.mp4");
    std::fs::write(&path, file.bytes()).unwrap();
    path
}

#[test]
fn tracks_far_apart_play_where_upstream_can_seek() {
    let file = not_interleaved();
    let server = Server::new(&file, true, "");
    let (streams, outcome) =
        Capture::new(&format!("{} blocksize=65536 ! j124demux", server.source())).play();
    outcome.assert_clean();
    assert_eq!((streams["video_0"].packets.len(), streams["audio_0"].packets.len()), (500, 939));
    assert!(server.requests().len() < 10, "{:?}", server.requests());
    run(&format!("{} ! j124demux", piped(&file))).assert_error(&["not interleaved", "cannot seek"]);
}

#[test]
fn short_queues_behind_a_parser_do_not_deadlock() {
    let queue = "queue max-size-buffers=8";
    let branches = format!(
        "d.video_0 ! h264parse ! {queue} ! fakesink d.audio_0 ! aacparse ! {queue} ! fakesink"
    );
    run(&format!("filesrc location={} ! j124demux name=d {branches}", *INDEXED)).assert_clean();
}

#[test]
fn a_recording_whose_audio_starts_late_prerolls() {
    let source = ffmpeg::make(
        "late_audio.mp4",
        &format!("-i {0} -itsoffset 15 -i {0} -map 0:v -map 1:a -t 20 -c copy", *SOURCE),
    );
    let file = remux(&source, "j124demux", "", "late_audio_remuxed.mp4");
    demux(&file).1.assert_clean();
    for player in ["playbin", "playbin3"] {
        run(&format!("{player} uri=file://{file} video-sink=fakesink audio-sink=fakesink"))
            .assert_clean();
    }
}
