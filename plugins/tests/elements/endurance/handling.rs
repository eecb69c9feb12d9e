//! State changes, flushes and seeks from two threads at once, under the leak tracer.

use std::time::Duration;

use gst::prelude::*;

use super::{dice, isolated, scaled};
use crate::support::picture::{FEATURES, backdrop, logo};
use crate::support::*;

/// Each element, named `e`, in a pipeline that keeps it busy.
fn pipelines() -> Vec<(&'static str, String)> {
    let film = format!("filesrc location={}", *SUBTITLED);
    let text = format!("filesrc location={FEATURES} ! tx3gparse");
    let pushed = "queue max-size-buffers=4";
    let streams = |demuxer: &str| format!("j124demux name={demuxer} enforce-rights=false");
    // No queue: it can deadlock by itself when a flush ends while it shuts down.
    let branches = "fakesink name=video_0 fakesink name=subtitle_0 async=false";
    let graphics = format!("{text} ! tigrenc");
    vec![
        ("j124demux, pull", format!("{film} ! {} {branches}", streams("e"))),
        ("j124demux, push", format!("{film} ! {pushed} ! {} {branches}", streams("e"))),
        (
            "j124mux",
            format!(
                "{film} ! {} j124mux name=e ! fakesink queue name=video_0 ! e.video_0 queue name=audio_0 ! e.audio_0 {text} ! e.subtitle_0",
                streams("d")
            ),
        ),
        ("j124fragmenter, pull", format!("{film} ! j124fragmenter name=e ! fakesink")),
        ("j124fragmenter, push", format!("{film} ! {pushed} ! j124fragmenter name=e ! fakesink")),
        (
            "tx3goverlay",
            format!(
                "{} ! tx3goverlay name=e ! fakesink {text} ! e.text_sink",
                backdrop(50, "width=64,height=48")
            ),
        ),
        ("tx3gparse", format!("{text} name=e ! fakesink")),
        ("tx3gdec", format!("{text} ! tx3gdec name=e ! fakesink")),
        ("tx3genc", format!("{text} ! tx3gdec ! tx3genc name=e ! fakesink")),
        (
            "cctotx3g",
            format!(
                "filesrc location={} ! j124demux ! h264parse ! ccextractor name=c ! fakesink async=false c.caption ! cctotx3g name=e ! fakesink",
                *crate::closed_captions::RECORDED
            ),
        ),
        ("tigrenc", format!("{} name=e ! fakesink", logo("red"))),
        (
            "tigrmix",
            format!("{graphics} ! e. {graphics} content-id=1 ! e. tigrmix name=e ! fakesink"),
        ),
        (
            "rtptx3gpay",
            format!("{text} ! rtptx3gpay name=e aggregation-time=9000000000 ! fakesink"),
        ),
        (
            "rtptx3gdepay",
            format!(
                "{text} ! rtptx3gpay mtu=60 ! identity drop-probability=0.2 ! rtptx3gdepay name=e max-wait=1000 ! fakesink"
            ),
        ),
        (
            "rtptigrpay",
            format!("{graphics} ! rtptigrpay name=e in-band-descriptions=true ! fakesink"),
        ),
        ("rtptigrdepay", format!("{graphics} ! rtptigrpay ! rtptigrdepay name=e ! fakesink")),
    ]
}

/// A demuxer's pads go to the elements of their names, each time that they appear.
fn build(description: &str) -> Pipeline {
    let pipeline = Pipeline::new(description);
    for demuxer in pipeline.0.iterate_all_by_element_factory_name("j124demux") {
        demuxer.unwrap().connect_pad_added(|demuxer, pad| {
            let next = demuxer.parent().and_downcast::<gst::Bin>().unwrap().by_name(&pad.name());
            next.into_iter().for_each(|next| _ = pad.link(&next.static_pad("sink").unwrap()));
        });
    }
    pipeline
}

/// As upstream would, with a segment before any more data.
fn flush(pad: &gst::Pad) {
    let segment = pad.sticky_event::<gst::event::Segment>(0);
    pad.send_event(gst::event::FlushStart::new());
    let _streaming = pad.stream_lock();
    pad.send_event(gst::event::FlushStop::new(true));
    segment.into_iter().for_each(|segment| _ = pad.send_event(segment));
}

/// One thread seeks and flushes for this many rounds, while another changes the state at least as often.
fn mishandle(description: &str, rounds: u64) {
    use gst::State::{Null, Paused, Playing, Ready};
    let pipeline = build(description);
    pipeline.0.bus().unwrap().set_sync_handler(|_, _| gst::BusSyncReply::Drop);
    std::thread::scope(|scope| {
        let seeker = scope.spawn(|| {
            let mut roll = dice(1);
            for _ in 0..rounds {
                std::thread::sleep(Duration::from_micros(roll(3000)));
                let position = gst::ClockTime::from_mseconds(roll(20_000));
                match (roll(4), pipeline.element("e").sink_pads().pop()) {
                    (0, Some(pad)) => flush(&pad),
                    (1, _) => {
                        _ = pipeline
                            .0
                            .seek_simple(gst::SeekFlags::FLUSH | gst::SeekFlags::KEY_UNIT, position)
                    }
                    _ => {
                        _ = pipeline
                            .0
                            .seek_simple(gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE, position)
                    }
                }
            }
        });
        let mut roll = dice(2);
        for _ in (0..).take_while(|&round| round < rounds || !seeker.is_finished()) {
            std::thread::sleep(Duration::from_micros(roll(3000)));
            let _ = pipeline
                .0
                .set_state([Null, Ready, Paused, Paused, Playing, Playing][roll(6) as usize]);
        }
    });
}

#[allow(unsafe_code, reason = "the leak tracer reports when GStreamer shuts down")]
fn mishandle_all() {
    for (name, description) in pipelines() {
        println!("{name}");
        let rounds = scaled(40, 1000);
        assert_eq!(build(&description).play().error, None, "{name}");
        mishandle(&description, rounds);
        println!("measured: {name}: {rounds} rounds");
    }
    // The tracer must find this one, or it is not looking.
    std::mem::forget(gst::Caps::new_empty_simple("bait/x-leak"));
    // SAFETY: this process runs nothing else, and uses GStreamer no more.
    unsafe { gst::deinit() };
}

#[test]
fn no_element_deadlocks_or_leaks() {
    if let Some(printed) =
        isolated(&[("GST_TRACERS", "leaks"), ("GST_DEBUG", "GST_TRACER:7")], mishandle_all)
    {
        let is_fault = |line: &&str| {
            (line.contains("object-alive, ") && !line.contains("%s")) || line.contains("CRITICAL")
        };
        let faults = Vec::from_iter(printed.lines().filter(is_fault));
        assert!(
            matches!(faults[..], [bait] if bait.contains("bait/x-leak")),
            "{} faults: {:#?}",
            faults.len(),
            &faults[..faults.len().min(5)]
        );
    }
}
