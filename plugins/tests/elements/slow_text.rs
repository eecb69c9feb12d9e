//! Text that is slow, silent or late, at the muxer and the overlay.

use std::io::Write;
use std::time::Duration;

use gst::prelude::*;

use crate::overlay::timed;
use crate::support::picture::*;
use crate::support::*;

const CUES: &str =
    "1\n00:00:01,000 --> 00:00:04,000\nfirst\n\n2\n00:00:02,000 --> 00:00:03,000\nsecond\n\n";
const VIDEO: &str = "format=RGBx,width=320,height=360,framerate=1/1";

/// A source that gives [`CUES`] after a silence.
fn slow_pipe(seconds: u64) -> String {
    let (reader, mut writer) = std::io::pipe().unwrap();
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_secs(seconds));
        writer.write_all(CUES.as_bytes())
    });
    format!("fdsrc fd={}", std::os::fd::IntoRawFd::into_raw_fd(reader))
}

fn lines(pictures: &[Picture]) -> Vec<i32> {
    pictures
        .iter()
        .map(|picture| picture.drawn().map_or(0, |drawn| (drawn.height() + 10) / 21))
        .collect()
}

#[test]
fn the_muxer_waits_for_a_subtitle_file_longer_than_for_a_silent_application() {
    let record = |name: &str, text: String| {
        let file = scratch(name);
        let outcome = run(&format!(
            "filesrc location={} ! j124demux name=d d.video_0 ! queue ! m.video_0 j124mux name=m ! filesink location={file} {text} ! m.subtitle_0",
            *SOURCE
        ));
        assert_eq!((&outcome.error, ffmpeg::packets(&file, "v").len()), (&None, 500));
        assert!(outcome.warnings[0].contains("subtitle_0 has had no data for 10"), "{outcome:?}");
        (succeed(&format!("j124 inspect {file}")).contains("second"), outcome.warnings.len())
    };
    std::thread::scope(|scope| {
        let silent = scope.spawn(|| {
            record("silent-text.mp4", "appsrc format=time caps=text/x-raw,format=utf8".into())
        });
        assert_eq!(record("slow-text.mp4", format!("{} ! tx3gparse", slow_pipe(24))), (true, 1));
        assert_eq!(silent.join().unwrap(), (false, 2));
    });
}

#[test]
fn the_overlay_waits_for_a_slow_file_whoever_parses_it() {
    let slow = "identity sleep-time=3500000";
    let matroska = ffmpeg::make("overlapping.mkv", &format!("-f srt -i {} -c copy", file_of(CUES)));
    let (both, first) = ([0, 1, 2, 1, 0], [0, 1, 1, 1, 0]);
    // subparse leaves out a cue that lies inside another.
    let sources = [
        (format!("{} ! tx3gparse", slow_pipe(5)), both),
        (format!("{} ! queue ! {slow}", parsed(CUES)), both),
        (format!("{} ! subparse", slow_pipe(5)), first),
        (format!("filesrc location={} ! subparse ! {slow}", file_of(CUES)), first),
        // matroskademux starts its segment at the first cue.
        (format!("filesrc location={matroska} ! matroskademux ! {slow}"), [1, 2, 1, 0, 0]),
    ];
    std::thread::scope(|scope| {
        for (text, expected) in &sources {
            scope.spawn(move || {
                assert_eq!(lines(&render(&backdrop(5, VIDEO), "", text)), expected, "{text}")
            });
        }
    });
}

#[test]
fn the_overlay_waits_for_a_film_from_a_server_that_stalls() {
    let server = http::Server::new(&SUBTITLED, true, "");
    let site = server.site.clone();
    site.available.store(site.media.len() / 5, std::sync::atomic::Ordering::SeqCst);
    std::thread::spawn(move || {
        std::thread::sleep(Duration::from_secs(5));
        site.available.store(usize::MAX, std::sync::atomic::Ordering::SeqCst);
    });
    let pipeline = Pipeline::new(&format!(
        "{} ! j124demux name=d enforce-rights=false {} ! tx3goverlay name=o ! {SCREEN} d.subtitle_0 ! queue ! o.text_sink",
        server.source(),
        backdrop(15, VIDEO)
    ));
    let screen = capture::tap(&pipeline.element("screen"), "sink");
    pipeline.play().assert_clean();
    assert_eq!(lines(&pictures(&screen)), [0, 0, 0, 0, 1, 1, 1, 1, 1, 0, 0, 0, 1, 1, 0]);
}

#[test]
fn a_text_pad_that_stays_silent_does_not_hang_the_overlay() {
    let (typed, _writer) = std::io::pipe().unwrap();
    let typed = std::os::fd::AsRawFd::as_raw_fd(&typed);
    let sources = [
        "appsrc format=time caps=text/x-raw,format=utf8".to_owned(),
        "appsrc ! tx3gparse".to_owned(),
        format!("fdsrc fd={typed} ! tx3genc"),
        format!("{} ! valve drop=true", parsed(CUES)),
        format!("filesrc location={} ! valve drop=true ! tx3gparse", file_of(CUES)),
        format!("filesrc location={} ! qtdemux name=d d.subtitle_0 ! valve drop=true", *SUBTITLED),
    ];
    std::thread::scope(|scope| {
        for text in &sources {
            scope.spawn(move || {
                let pipeline = Pipeline::new(&format!(
                    "{} ! tx3goverlay name=o ! {SCREEN} {text} ! o.text_sink",
                    backdrop(3, VIDEO)
                ));
                let screen = capture::tap(&pipeline.element("screen"), "sink");
                assert_eq!(pipeline.play().error, None, "{text}");
                assert_eq!(lines(&pictures(&screen)), [0; 3], "{text}");
            });
        }
    });
}

#[test]
fn text_that_should_come_and_does_not_is_reported() {
    let cues = String::from_iter(
        (1..5).map(|at| format!("{at}\n00:00:0{at},000 --> 00:00:0{at},500\ncue\n\n")),
    );
    std::thread::scope(|scope| {
        for text in ["queue".to_owned(), format!("{} ! valve name=valve", parsed(&cues))] {
            scope.spawn(move || {
                let pipeline = Pipeline::new(&format!(
                    "{} ! tx3goverlay name=o ! fakesink {text} ! o.text_sink",
                    backdrop(5, VIDEO)
                ));
                if let Some(valve) = pipeline.0.by_name("valve") {
                    valve.static_pad("src").unwrap().add_probe(
                        gst::PadProbeType::BUFFER,
                        move |_, _| {
                            valve.set_property("drop", true);
                            gst::PadProbeReturn::Remove
                        },
                    );
                }
                pipeline.play().assert_one_warning("the video goes on without it");
            });
        }
    });
}

#[test]
fn a_demuxer_that_is_held_by_its_video_does_not_hang_the_overlay() {
    let file = ffmpeg::make(
        "late-cue.mp4",
        &format!("-i {} -f srt -i {} -t 6 -an -c copy -c:s mov_text", *SOURCE, file_of(CUES)),
    );
    for demuxer in ["qtdemux", "j124demux"] {
        let outcome = run(&format!(
            "filesrc location={file} ! {demuxer} name=d d.video_0 ! queue ! avdec_h264 ! compositor ! o.video_sink \
             tx3goverlay name=o ! fakesink d.subtitle_0 ! queue ! o.text_sink"
        ));
        assert_eq!(outcome.error, None);
    }
}

#[test]
fn without_wait_text_video_goes_on_and_each_late_cue_is_reported() {
    init();
    let overlay = gst::parse::launch("tx3goverlay wait-text=false").unwrap();
    let bus = gst::Bus::new();
    overlay.set_bus(Some(&bus));
    let mut video = gst_check::Harness::with_element(&overlay, Some("video_sink"), Some("src"));
    let mut text = gst_check::Harness::with_element(&overlay, Some("text_sink"), None);
    video.set_live(false);
    video.set_src_caps_str("video/x-raw,format=GRAY8,width=64,height=64,framerate=1/1");
    text.set_src_caps_str("text/x-raw,format=utf8");
    for time in 0..5 {
        video.push(timed(vec![0; 64 * 64], time, Some(time + 1))).unwrap();
    }
    for (start, end) in [(1, 2), (2, 3), (3, 6), (6, 7)] {
        text.push(timed("cue".into(), start, Some(end))).unwrap();
    }
    let mut outcome = Outcome::default();
    bus.iter().for_each(|message| outcome.note(message));
    let expected = ["1.000 s came too late", "2.000 s came too late", "3.000 s came late"];
    assert!(
        outcome.warnings.len() == 3
            && outcome.warnings.iter().zip(expected).all(|(warning, part)| warning.contains(part)),
        "{outcome:?}"
    );
}

#[test]
fn the_lines_of_a_slow_file_keep_their_times() {
    let pipeline = Pipeline::new(&format!(
        "filesrc location={} blocksize=4 ! identity sleep-time=300000 ! tx3genc cue-duration=100000000 ! fakesink name=end",
        file_of("one\ntwo\nsix\n")
    ));
    let cues = capture::tap(&pipeline.element("end"), "sink");
    pipeline.play().assert_clean();
    assert_eq!(cues.lock().unwrap().running_times, [0.0, 0.1, 0.2]);
}
