//! The bytes of `j124mux` and `j124fragmenter` as sinks see them: times, flags and events.

use std::sync::{Arc, Mutex};

use gst::BufferFlags as Flags;
use gst::prelude::*;

use crate::mux::Rig;
use crate::support::*;

type Log = Arc<Mutex<Vec<Result<gst::Buffer, gst::Event>>>>;

/// All that reaches the element `end`.
fn log(pipeline: &Pipeline) -> Log {
    let log = Log::default();
    let shared = log.clone();
    let pad = pipeline.element("end").static_pad("sink").unwrap();
    pad.add_probe(gst::PadProbeType::DATA_DOWNSTREAM, move |_, info| {
        let item = info.buffer().cloned().ok_or_else(|| info.event().unwrap().clone());
        shared.lock().unwrap().push(item);
        gst::PadProbeReturn::Ok
    });
    log
}

fn first_box(buffer: &gst::Buffer) -> String {
    String::from_utf8_lossy(buffer.map_readable().unwrap().get(4..8).unwrap_or_default()).into()
}

fn writers() -> [String; 3] {
    let film = format!("filesrc location={}", *SOURCE);
    [
        format!(
            "{film} ! j124demux name=d d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0 j124mux name=m"
        ),
        format!("{film} ! j124fragmenter"),
        format!("{film} ! j124fragmenter name=f f.src_0"),
    ]
}

#[test]
fn each_fragment_has_its_times_a_header_and_a_marker() {
    for writer in writers() {
        let pipeline = Pipeline::new(&format!("{writer} ! queue ! fakesink name=end"));
        let log = log(&pipeline);
        pipeline.play().assert_clean();
        let log = log.lock().unwrap();
        let buffers = Vec::from_iter(log.iter().flatten());
        assert_eq!(first_box(buffers[0]), "ftyp");
        assert!(
            buffers[0].flags().contains(Flags::HEADER | Flags::DISCONT)
                && buffers[0].pts().is_some()
        );

        let fragments = buffers.split_inclusive(|buffer| buffer.flags().contains(Flags::MARKER));
        assert_eq!(fragments.clone().count(), 10, "{writer}");
        for (number, fragment) in (0..).zip(fragments) {
            let header =
                fragment.iter().rposition(|buffer| buffer.flags().contains(Flags::HEADER)).unwrap();
            assert!(
                number == 0 || (header, first_box(fragment[0]).as_str()) == (0, "moof"),
                "{writer}"
            );
            for (index, buffer) in fragment[header..].iter().enumerate() {
                assert_eq!(buffer.flags().contains(Flags::DELTA_UNIT), index > 0);
                let times = [buffer.pts(), buffer.duration()].map(|time| time.unwrap().mseconds());
                let is_at_edge = index == 0 || buffer.flags().contains(Flags::MARKER);
                assert_eq!(times, [2000 * number, if is_at_edge { 2000 } else { 0 }], "{writer}");
            }
        }
    }
}

#[test]
fn a_fragment_without_a_key_frame_is_a_delta_unit() {
    let mut rig = Rig::new("");
    for index in 0..1000 {
        let mut frame = crate::mux::frame(index);
        if index > 0 {
            frame.make_mut().set_flags(Flags::DELTA_UNIT);
        }
        rig.harness.push(frame).unwrap();
    }
    rig.finish();
    let output = Vec::from_iter(std::iter::from_fn(|| rig.harness.try_pull()));
    let headers = Vec::from_iter(output.iter().filter(|buffer| first_box(buffer) == "moof"));
    assert!(
        headers.len() > 10
            && headers
                .iter()
                .all(|header| header.flags().contains(Flags::HEADER | Flags::DELTA_UNIT))
    );
}

#[test]
fn multifilesink_splits_between_fragments() {
    for (index, writer) in writers().into_iter().enumerate() {
        let part = |number: &str| scratch(&format!("multi-{index}-{number}"));
        run(&format!("{writer} ! multifilesink next-file=key-frame min-keyframe-distance=6000000000 location={}", part("%d"))).assert_clean();
        let fragments =
            ["0", "1", "2", "3"].map(|number| box_order(&part(number)).matches("mdat").count());
        assert_eq!(fragments, [3, 3, 3, 1], "{writer}");
        succeed(&format!("cat {} >{}", part("?"), part("all")));
        assert_is_excerpt(&part("all"), 0.0..20.0);
    }
}

#[test]
fn a_sink_that_would_drop_headers_gets_them_unflagged_also_behind_a_tee() {
    let pipeline = Pipeline::new(&format!(
        "{} ! tee name=t ! queue ! fakesink name=end t. ! queue ! multifdsink sync=false",
        writers()[0]
    ));
    let log = log(&pipeline);
    pipeline.play().assert_clean();
    let log = log.lock().unwrap();
    assert_eq!(log.iter().flatten().filter(|buffer| first_box(buffer) == "moof").count(), 9);
    assert!(log.iter().flatten().all(|buffer| !buffer.flags().contains(Flags::HEADER)));
}

#[test]
fn a_leaky_queue_whose_sink_keeps_up_loses_nothing() {
    std::thread::scope(|scope| {
        for (index, properties) in ["", "streamable=true"].into_iter().enumerate() {
            scope.spawn(move || {
                let file = scratch(&format!("leaky-{index}.mp4"));
                run(&format!(
                    "videotestsrc is-live=true num-buffers=170 ! video/x-raw,format=I420,width=64,height=48 ! x264enc tune=zerolatency \
                     ! j124mux {properties} ! queue leaky=downstream ! identity sleep-time=1000 ! filesink location={file}"
                ))
                .assert_clean();
                assert_eq!(ffmpeg::packets(&file, "v").len(), 170, "{properties}");
            });
        }
    });
}

#[test]
fn qtdemux_straight_after_the_fragmenter_still_follows_the_edit_lists() {
    let film = ffmpeg::make(
        "late-sound.mp4",
        &format!("-i {0} -itsoffset 0.8 -i {0} -map 0:v -map 1:a -t 2 -c copy", *SOURCE),
    );
    let description =
        format!("filesrc location={film} ! j124fragmenter fragment-duration=4000000000 ! qtdemux");
    let streams = capture::Capture::new(&description).play().0;
    let lead = streams["audio_0"].running_times[0] - streams["video_0"].running_times[0];
    assert!((lead - 0.78).abs() < 0.01, "{lead}");
}

#[test]
fn multifilesink_can_split_at_the_key_frames_that_were_asked_for() {
    let part = |number: &str| scratch(&format!("key-unit-{number}"));
    run(&format!(
        "videotestsrc num-buffers=170 ! video/x-raw,format=I420,width=64,height=48 ! x264enc tune=zerolatency \
         ! j124mux ! multifilesink next-file=key-unit-event location={}",
        part("%d")
    ))
    .assert_clean();
    assert_eq!(["1", "2"].map(|number| box_order(&part(number))), ["moof mdat"; 2]);
}

#[test]
fn key_frame_requests_can_be_turned_off() {
    let mut rig = Rig::new("send-force-keyunit=false");
    rig.push(0..60);
    let mut events = std::iter::from_fn(|| rig.harness.try_pull_upstream_event());
    assert!(!events.any(|event| gst_video::ForceKeyUnitEvent::is(&event)));
}

fn sink_message() -> gst::Event {
    gst::event::SinkMessage::new(
        "mark",
        &gst::message::Application::new(gst::Structure::new_empty("mark")),
    )
}

/// Sends a sink message into the element `mark` ahead of the first buffer for which `is_due`.
/// Returns the buffers that reach the element `end` before it.
fn buffers_before_mark(
    description: &str,
    is_due: impl Fn(&gst::Buffer) -> bool + Send + Sync + 'static,
) -> Vec<gst::Buffer> {
    let pipeline = Pipeline::new(description);
    let log = log(&pipeline);
    pipeline.element("mark").static_pad("sink").unwrap().add_probe(
        gst::PadProbeType::BUFFER,
        move |pad, info| {
            if !is_due(info.buffer().unwrap()) {
                return gst::PadProbeReturn::Ok;
            }
            pad.parent_element().unwrap().static_pad("src").unwrap().push_event(sink_message());
            gst::PadProbeReturn::Remove
        },
    );
    let outcome = pipeline.play();
    outcome.assert_clean();
    assert_eq!(
        outcome.messages.iter().filter(|message| message.has_name("mark")).count(),
        1,
        "{description}"
    );
    let log = log.lock().unwrap();
    let is_mark = |item: &Result<gst::Buffer, gst::Event>| {
        item.as_ref().is_err_and(|event| event.type_() == gst::EventType::SinkMessage)
    };
    log.iter().take_while(|item| !is_mark(item)).flatten().cloned().collect()
}

fn fragments(buffers: &[gst::Buffer]) -> usize {
    buffers.iter().filter(|buffer| buffer.flags().contains(Flags::MARKER)).count()
}

#[test]
fn an_event_leaves_the_muxer_after_the_fragment_that_has_the_buffers_before_it() {
    for (frame, expected) in [(0, 0), (1, 1), (100, 2), (101, 3), (499, 10)] {
        let seen = std::sync::atomic::AtomicUsize::new(0);
        let before = buffers_before_mark(
            &format!(
                "filesrc location={} ! j124demux name=d d.video_0 ! identity name=mark ! m.video_0 j124mux name=m ! fakesink name=end",
                *SOURCE
            ),
            move |_| seen.fetch_add(1, std::sync::atomic::Ordering::SeqCst) == frame,
        );
        assert_eq!(fragments(&before), expected, "before frame {frame}");
    }
}

#[test]
fn an_event_among_the_bytes_of_a_file_keeps_its_place() {
    let starts = top_level(&std::fs::read(&*STREAMED).unwrap());
    let fourth = starts.iter().filter(|(kind, _)| kind == "moof").nth(2).unwrap().1 as u64;
    let before = |element: &str| {
        let source = format!(
            "filesrc location={} blocksize={fourth} ! queue ! identity name=mark",
            *STREAMED
        );
        buffers_before_mark(&format!("{source} ! {element} ! fakesink name=end"), move |buffer| {
            buffer.offset() == fourth
        })
    };
    assert_eq!(fragments(&before("j124fragmenter")), 3);
    assert_eq!(before("j124demux name=d d.video_0").len(), 150);
}

/// The files that `splitmuxsink` writes of `inputs`, in order.
fn split(name: &str, muxer: &str, inputs: &str) -> (Vec<String>, Outcome) {
    let part = |number: &str| scratch(&format!("{name}-{number}.mp4"));
    let outcome = run(&format!("splitmuxsink name=s {muxer} location={} {inputs}", part("%d")));
    let parts = (0..).map(|number| part(&number.to_string()));
    (parts.take_while(|part| std::fs::exists(part).unwrap()).collect(), outcome)
}

const ENCODER: &str =
    "x264enc tune=zerolatency key-int-max=15 ! h264parse ! video/x-h264,stream-format=avc";

#[test]
fn under_splitmuxsink_a_new_size_starts_a_new_file() {
    let camera = |width: u32| {
        format!(
            "videotestsrc num-buffers=60 ! video/x-raw,format=I420,width={width},height=96 ! c."
        )
    };
    let inputs = format!(
        "concat name=c ! identity single-segment=true ! {ENCODER} ! s.video {} {} audiotestsrc num-buffers=200 samplesperbuffer=160 ! amrnbenc ! s.audio_0",
        camera(128),
        camera(160)
    );
    for (name, muxer) in [
        ("resized", "muxer=j124mux"),
        ("resized-async", "muxer-factory=j124mux async-finalize=true"),
    ] {
        let (parts, outcome) = split(name, muxer, &inputs);
        outcome.assert_clean();
        let shape = |part: &String| {
            assert_valid(part);
            (
                ffmpeg::probe(part, "-show_streams")["streams"][0]["width"].as_u64().unwrap(),
                ffmpeg::packets(part, "v").len(),
            )
        };
        assert_eq!(Vec::from_iter(parts.iter().map(shape)), [(128, 60), (160, 60)]);
        assert_eq!(parts.iter().map(|part| ffmpeg::packets(part, "a").len()).sum::<usize>(), 200);
    }
}

#[test]
fn under_splitmuxsink_new_sound_starts_a_new_file_too() {
    let sound = |channels: u32| {
        format!(
            "audiotestsrc num-buffers=110 samplesperbuffer=960 ! audio/x-raw,rate=48000,channels={channels} ! c."
        )
    };
    let audio = format!("{} {} concat name=c ! opusenc ! s.audio_0", sound(1), sound(2));
    let video = format!(
        "videotestsrc num-buffers=132 ! video/x-raw,format=I420,width=64,height=48 ! {ENCODER} ! s.video"
    );
    let counts =
        [("new-sound", audio.clone()), ("new-sound-and-video", format!("{video} {audio}"))].map(
            |(name, inputs)| {
                let (parts, outcome) = split(name, "muxer=j124mux", &inputs);
                outcome.assert_clean();
                let channels = |part: &String| {
                    ffmpeg::probe(part, "-select_streams a -show_streams")["streams"][0]["channels"]
                        .clone()
                };
                assert_eq!(Vec::from_iter(parts.iter().map(channels)), [1, 2]);
                Vec::from_iter(parts.iter().map(|part| ffmpeg::packets(part, "a").len()))
            },
        );
    assert!(counts[0] == counts[1] && counts[0].iter().all(|&count| count >= 110), "{counts:?}");
}
