//! Seeking in `j124demux`, from disk and over HTTP.

use gst::SeekFlags;
use gst::prelude::*;

use crate::support::capture::{Capture, piped};
use crate::support::http::Server;
use crate::support::*;

/// Runs `check` on a prerolled pipeline for each kind of file and each way of reading it.
fn for_every_source(name: &str, check: impl Fn(&Capture, &str)) {
    let foreign = |kind: &str, flags: &str| {
        let arguments = format!("-i {} -c copy -movflags frag_keyframe+delay_moov{flags}", *SOURCE);
        ffmpeg::make(&format!("{name}_{kind}.mp4"), &arguments)
    };
    let files = [
        SOURCE.clone(),
        INDEXED.clone(),
        STREAMED.clone(),
        foreign("mfra", "+separate_moof"),
        foreign("sidx", "+dash+global_sidx+skip_trailer"),
    ];
    for file in files {
        let server = Server::new(&file, true, "");
        for source in [format!("filesrc location={file}"), server.source()] {
            let capture = Capture::new(&format!("{source} ! j124demux"));
            capture.pipeline.pause();
            check(&capture, &format!("{file} by {source}"));
        }
    }
}

#[test]
fn a_key_unit_seek_starts_on_the_key_frame() {
    let whole = ffmpeg::packets(&SOURCE, "v");
    for_every_source("key_unit", |capture, what| {
        for (snap, target, key) in [
            (SeekFlags::empty(), 15.7, 15),
            (SeekFlags::SNAP_AFTER, 4.2, 5),
            (SeekFlags::SNAP_NEAREST, 0.7, 1),
        ] {
            capture.seek(1.0, SeekFlags::FLUSH | SeekFlags::KEY_UNIT | snap, target, None);
            let (streams, outcome) = capture.play();
            outcome.assert_clean();
            assert_same_packets(&streams["video_0"].packets, &whole[key * 25..], 1e-4, what);
            assert!(streams["video_0"].running_times[0].abs() < 1e-4, "{what}");
            assert!((-0.13..0.0).contains(&streams["audio_0"].running_times[0]), "{what}");
        }
    });
}

#[test]
fn an_accurate_seek_starts_its_segment_on_the_time() {
    for_every_source("accurate", |capture, what| {
        capture.seek(1.0, SeekFlags::FLUSH | SeekFlags::ACCURATE, 12.5, Some(14.0));
        capture.pipeline.pause();
        assert_eq!(
            capture.pipeline.0.query_position(),
            Some(gst::ClockTime::from_mseconds(12_500)),
            "{what}"
        );
        let (streams, outcome) = capture.play();
        outcome.assert_clean();
        let video = &streams["video_0"];
        assert!(video.packets[0].is_key && (video.running_times[0] + 0.5).abs() < 1e-4, "{what}");
        assert_eq!(
            video.packets.iter().filter(|packet| (12.5..13.99).contains(&packet.pts)).count(),
            37,
            "{what}"
        );
        assert!(video.packets.len() < 55, "{what}");
    });
}

#[test]
fn segment_seeks_loop_without_a_break_in_running_time() {
    for_every_source("segment", |capture, what| {
        for flags in [SeekFlags::FLUSH | SeekFlags::SEGMENT, SeekFlags::SEGMENT, SeekFlags::empty()]
        {
            capture.seek(1.0, flags, 3.0, Some(5.0));
            let outcome = capture.pipeline.play();
            let end = if flags.is_empty() {
                gst::MessageType::Eos
            } else {
                gst::MessageType::SegmentDone
            };
            assert_eq!(outcome.messages.last().unwrap().type_(), end, "{what}");
        }
        let segments = &capture.streams()["video_0"].segments;
        assert_eq!(
            segments.iter().map(|segment| segment.base().unwrap().mseconds()).collect::<Vec<_>>(),
            [0, 2000, 4000],
            "{what}"
        );
    });
}

#[test]
fn a_seek_over_http_skips_the_bytes_before_it() {
    let long = ffmpeg::make("long.mp4", &format!("-stream_loop 119 -i {} -c copy", *SOURCE));
    let server = Server::new(&remux(&long, "j124demux", "", "long_indexed.mp4"), true, "");
    let capture = Capture::new(&format!("{} ! j124demux", server.source()));
    capture.pipeline.pause();
    capture.seek(1.0, SeekFlags::FLUSH | SeekFlags::KEY_UNIT, 2390.5, None);
    capture.play().1.assert_clean();
    let requests = server.requests();
    let is_near_an_end = |(_, start): &(String, usize)| {
        !(200_000..server.site.media.len() / 100 * 99).contains(start)
    };
    assert!(requests.len() <= 6 && requests.iter().all(is_near_an_end), "{requests:?}");
}

#[test]
fn a_pipe_says_that_it_cannot_seek_and_plays_on() {
    let capture = Capture::new(&format!("{} ! j124demux", piped(&INDEXED)));
    capture.pipeline.pause();
    let mut query = gst::query::Seeking::new(gst::Format::Time);
    assert!(capture.pipeline.0.query(&mut query) && !query.result().0);
    assert!(capture.pipeline.0.seek_simple(SeekFlags::FLUSH, gst::ClockTime::SECOND).is_err());
    assert_eq!(capture.play().0["video_0"].packets.len(), 500);
}

#[test]
fn video_decodes_backwards_frame_by_frame() {
    let capture = Capture::new(&format!("filesrc location={} ! decodebin", *INDEXED));
    capture.pipeline.pause();
    capture.seek(-1.0, SeekFlags::FLUSH | SeekFlags::ACCURATE, 2.0, Some(7.0));
    let (streams, outcome) = capture.play();
    outcome.assert_clean();
    let frames = streams["src_0"].packets.iter().map(|packet| (packet.pts * 25.0).round() as u32);
    assert_eq!(frames.collect::<Vec<_>>(), (50..175).rev().collect::<Vec<_>>());
}

#[test]
fn a_trick_mode_gives_key_frames_only() {
    let capture = Capture::new(&format!("filesrc location={} ! j124demux", *INDEXED));
    capture.pipeline.pause();
    capture.seek(
        8.0,
        SeekFlags::FLUSH | SeekFlags::TRICKMODE_KEY_UNITS | SeekFlags::TRICKMODE_NO_AUDIO,
        0.0,
        None,
    );
    let streams = capture.play().0;
    assert_eq!((streams["video_0"].packets.len(), streams["audio_0"].packets.len()), (20, 0));
}

#[test]
fn scrubbing_ends_on_the_last_seek() {
    for_every_source("scrub", |capture, what| {
        capture.pipeline.start();
        for step in 0..40 {
            capture.seek(1.0, SeekFlags::FLUSH, f64::from(step * 7 % 19), None);
        }
        capture.pipeline.pause();
        capture.pipeline.0.bus().unwrap().iter().for_each(drop);
        capture.seek(1.0, SeekFlags::FLUSH, 18.0, None);
        assert_eq!(capture.play().0["video_0"].packets.len(), 50, "{what}");
    });
}
