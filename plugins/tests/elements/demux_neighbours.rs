//! `j124demux` as sinks, probes and applications see it, beside `qtdemux`.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use gst::prelude::*;

use crate::support::capture::tap;
use crate::support::*;

/// Counts what a buffer probe sees.
fn count(pad: &gst::Pad) -> Arc<AtomicUsize> {
    let count = Arc::new(AtomicUsize::new(0));
    let shared = count.clone();
    pad.add_probe(gst::PadProbeType::BUFFER, move |_, _| {
        shared.fetch_add(1, Ordering::SeqCst);
        gst::PadProbeReturn::Ok
    });
    count
}

#[test]
fn a_sink_behind_a_queue_gets_the_sound_that_follows_the_priming() {
    let written = |demuxer: &str| {
        let file = scratch(&format!("{demuxer}.aac"));
        run(&format!(
            "filesrc location={} ! {demuxer} name=d d.audio_0 ! queue ! filesink location={file}",
            *SOURCE
        ))
        .assert_clean();
        std::fs::read(file).unwrap()
    };
    assert!(written("j124demux").starts_with(&written("qtdemux")));
}

#[test]
fn a_buffer_probe_sees_every_sample_on_the_way_to_the_muxer() {
    let pipeline = Pipeline::new(&format!(
        "filesrc location={} ! j124demux name=d d.video_0 ! queue name=q ! m.video_0 j124mux name=m ! fakesink",
        *SOURCE
    ));
    let counts = ["sink", "src"].map(|pad| count(&pipeline.element("q").static_pad(pad).unwrap()));
    pipeline.play().assert_clean();
    assert_eq!(counts.map(|count| count.load(Ordering::SeqCst)), [500, 500]);
}

/// Runs `action` on the streaming thread when the 110th frame reaches the element `end`.
fn at_frame_110(pipeline: &Pipeline, action: impl Fn(&gst::Pad) + Send + Sync + 'static) {
    let seen = AtomicUsize::new(0);
    pipeline.element("end").static_pad("sink").unwrap().add_probe(
        gst::PadProbeType::BUFFER,
        move |pad, _| {
            if seen.fetch_add(1, Ordering::SeqCst) == 110 {
                action(pad);
            }
            gst::PadProbeReturn::Ok
        },
    );
}

#[test]
fn the_position_follows_each_sample() {
    let pipeline = Pipeline::new(&format!(
        "filesrc location={} ! j124demux name=d d.video_0 ! fakesink name=end",
        *INDEXED
    ));
    let (sender, position) = std::sync::mpsc::channel();
    at_frame_110(&pipeline, move |pad| {
        sender.send(pad.peer_query_position::<gst::ClockTime>()).unwrap()
    });
    pipeline.play().assert_clean();
    // It is decoded two frames before 4.4 s.
    assert_eq!(position.recv().unwrap().unwrap().mseconds(), 4320);
}

#[test]
fn a_seek_without_a_flush_takes_effect_at_the_next_sample() {
    let pipeline = Pipeline::new(&format!(
        "filesrc location={} ! j124demux name=d d.video_0 ! fakesink name=end",
        *INDEXED
    ));
    let video = tap(&pipeline.element("end"), "sink");
    at_frame_110(&pipeline, |pad| {
        let (set, start) = (gst::SeekType::Set, Some(gst::ClockTime::from_seconds(18)));
        assert!(pad.push_event(gst::event::Seek::new(
            2.0,
            gst::SeekFlags::empty(),
            set,
            start,
            set,
            gst::ClockTime::NONE
        )));
    });
    pipeline.play().assert_clean();
    let video = video.lock().unwrap();
    assert_eq!((video.packets.len(), video.segments[1].rate()), (111 + 50, 2.0));
}

#[test]
fn eos_from_the_application_ends_playback_and_is_no_cut_file() {
    for file in [&*SOURCE, &*INDEXED] {
        for link in ["", "! queue max-size-buffers=2"] {
            for element in [
                "j124demux strict=true name=d d.video_0",
                "j124fragmenter streamable=true ! j124demux name=d d.video_0",
            ] {
                let description = format!(
                    "filesrc name=source location={file} {link} ! {element} ! fakesink name=end"
                );
                let pipeline = Pipeline::new(&description);
                let (video, source) =
                    (tap(&pipeline.element("end"), "sink"), pipeline.element("source"));
                let pad = source.static_pad("src").unwrap();
                let (sent, half) =
                    (AtomicUsize::new(0), std::fs::metadata(file).unwrap().len() / 2);
                let kinds = gst::PadProbeType::BUFFER | gst::PadProbeType::SCHEDULING;
                pad.add_probe(kinds, move |_, info| {
                    let is_past_half = info.buffer().is_some_and(|buffer| buffer.offset() > half);
                    if is_past_half && sent.fetch_add(1, Ordering::SeqCst) == 0 {
                        source.send_event(gst::event::Eos::new());
                    }
                    gst::PadProbeReturn::Ok
                });
                let outcome = pipeline.play();
                assert!(
                    outcome.error.is_none() && outcome.warnings.is_empty(),
                    "{description}: {outcome:?}"
                );
                let frames = video.lock().unwrap().packets.len();
                assert!((150..350).contains(&frames), "{description}: {frames}");
            }
        }
    }
}

#[test]
fn the_bitrate_is_that_of_the_whole_file() {
    let pipeline = Pipeline::new(&format!(
        "filesrc location={} ! queue2 name=q ! j124demux ! fakesink",
        *INDEXED
    ));
    pipeline.pause();
    let mut query = gst::query::Bitrate::new();
    assert!(pipeline.element("q").static_pad("src").unwrap().peer_query(&mut query));
    assert_eq!(u64::from(query.bitrate()), std::fs::metadata(&*INDEXED).unwrap().len() * 8 / 20);
}

#[test]
fn an_early_error_ends_gst_launch() {
    // With qtdemux in its place, about one such run in twenty hangs.
    let line = "timeout 20 gst-launch-1.0 -q filesrc location=/bin/sh ! j124demux ! fakesink >/dev/null 2>&1; echo $?";
    assert_eq!(succeed(&format!("for _ in $(seq 30); do {line}; done")), "1\n".repeat(30));
}
