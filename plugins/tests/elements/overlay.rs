//! `tx3goverlay` in a harness and in players.

use gst::prelude::*;
use gst_check::Harness;
use gst_video::{NavigationEvent, VideoOverlayCompositionMeta};
use j124::text::{CharRange, Link, TextSample};

use crate::support::picture::*;
use crate::support::*;

struct Rig {
    video: Harness,
    text: Harness,
}

pub fn timed(bytes: Vec<u8>, start: u64, end: Option<u64>) -> gst::Buffer {
    let mut buffer = gst::Buffer::from_mut_slice(bytes);
    buffer.make_mut().set_pts(gst::ClockTime::from_seconds(start));
    buffer.make_mut().set_duration(end.map(|end| gst::ClockTime::from_seconds(end - start)));
    buffer
}

fn backdrop_frame(time: u64) -> gst::Buffer {
    timed([BACKDROP[0], BACKDROP[1], BACKDROP[2], 255].repeat(640 * 360), time, Some(time + 1))
}

impl Rig {
    fn new(prepare: impl FnOnce(&mut Harness)) -> Self {
        init();
        let mut video = Harness::with_padnames("tx3goverlay", Some("video_sink"), Some("src"));
        let mut text = Harness::with_element(&video.element().unwrap(), Some("text_sink"), None);
        prepare(&mut video);
        video.set_src_caps_str("video/x-raw,format=RGBx,width=640,height=360,framerate=1/1");
        text.set_src_caps_str("application/x-tx3g");
        Self { video, text }
    }

    fn frame(&mut self, time: u64) -> Picture {
        let buffer = self.video.push_and_pull(backdrop_frame(time)).unwrap();
        Picture { width: 640, bytes: buffer.map_readable().unwrap().to_vec() }
    }
}

#[test]
fn frames_without_text_pass_untouched_and_a_silent_pad_holds_nothing_up() {
    let mut rig = Rig::new(|_| {});
    for time in 0..3 {
        let frame = backdrop_frame(time);
        assert_eq!(rig.video.push_and_pull(frame.clone()).unwrap().as_ptr(), frame.as_ptr());
    }
    rig.text.push(timed(b"\0\x01x".into(), 3, Some(4))).unwrap();
    assert_eq!([3, 4].map(|time| rig.frame(time).drawn().is_some()), [true, false]);
}

#[test]
fn broken_samples_still_show_their_text_and_empty_ones_clear_it() {
    let mut rig = Rig::new(|_| {});
    let red = |start: u8, end: u8| [0, start, 0, end, 0, 1, 0, 200, 255, 0, 0, 255];
    let styles =
        [&b"\0\x02HH\0\0\0\x2estyl\0\x03"[..], &red(9, 3), &red(1, 200), &red(1, 2)].concat();
    let samples: [&[u8]; 6] =
        [&styles, b"", b"\0\x02HH\0\0\0\x16styl\0", b"\0\0", b"\0\x09HH", b"\0"];
    for (time, sample) in (0..).zip(samples) {
        rig.text.push(timed(sample.into(), time, None)).unwrap();
        let picture = rig.frame(time);
        assert_eq!(
            (picture.find(WHITE).is_some(), picture.find([255, 0, 0]).is_some()),
            (time % 2 == 0, time == 0)
        );
    }
}

#[test]
fn a_flush_drops_the_cues() {
    let mut rig = Rig::new(|_| {});
    rig.text.push(timed(b"\0\x01x".into(), 0, Some(9))).unwrap();
    assert!(rig.frame(0).drawn().is_some());
    rig.text.push_event(gst::event::FlushStart::new());
    rig.text.push_event(gst::event::FlushStop::new(true));
    assert_eq!(rig.frame(1).drawn(), None);
}

#[test]
fn a_click_on_a_link_posts_its_url() {
    let mut rig = Rig::new(|_| {});
    let bus = gst::Bus::new();
    rig.video.element().unwrap().set_bus(Some(&bus));
    let mut sample = TextSample::default();
    sample.text = "plain LINK".into();
    sample.links.push(Link {
        range: CharRange::new(6, 10),
        url: "https://example.org/?a=1&b".into(),
        alt: "More".into(),
    });
    rig.text.push(timed(sample.to_bytes(), 0, Some(1))).unwrap();
    let picture = rig.frame(0);
    let (plain, link) =
        (picture.find(WHITE).unwrap().centre(), picture.find([0x30, 0x80, 0xff]).unwrap().centre());
    let click = |rig: &mut Rig, (x, y): (i32, i32)| {
        rig.video.push_upstream_event(
            NavigationEvent::new_mouse_button_press(1, x.into(), y.into()).build(),
        );
        bus.pop_filtered(&[gst::MessageType::Element])
            .map(|message| message.structure().unwrap().to_string())
    };
    assert_eq!(click(&mut rig, plain), None);
    let expected = gst::Structure::builder("tx3g-link")
        .field("url", "https://example.org/?a=1&b")
        .field("alt", "More")
        .build();
    assert_eq!(click(&mut rig, link), Some(expected.to_string()));
    rig.frame(1);
    assert_eq!(click(&mut rig, link), None);
}

#[test]
fn a_sink_that_takes_the_meta_gets_it_sharp_for_its_window() {
    let mut rig = Rig::new(|video| {
        let window = gst::Structure::builder("window")
            .field("width", 1280_u32)
            .field("height", 720_u32)
            .build();
        video.add_propose_allocation_meta(VideoOverlayCompositionMeta::meta_api(), Some(&window));
    });
    let mut blending = Rig::new(|_| {});
    for rig in [&mut rig, &mut blending] {
        rig.text.push(timed(b"\0\x05Hello".into(), 0, Some(9))).unwrap();
    }
    let [first, second] = [0, 1].map(|time| rig.video.push_and_pull(backdrop_frame(time)).unwrap());
    assert_eq!(*first.map_readable().unwrap(), *backdrop_frame(0).map_readable().unwrap());
    let [first, second] = [first, second]
        .map(|buffer| buffer.meta::<VideoOverlayCompositionMeta>().unwrap().overlay_owned());
    assert_eq!(first.seqnum(), second.seqnum());

    let rectangle = first.rectangle(0).unwrap();
    let (x, y, width, height) = rectangle.render_rectangle();
    let pixels =
        rectangle.pixels_unscaled_raw(gst_video::VideoOverlayFormatFlags::PREMULTIPLIED_ALPHA);
    assert!(pixels.meta::<gst_video::VideoMeta>().unwrap().width().abs_diff(2 * width) <= 2);
    let drawn = blending.frame(0).drawn().unwrap();
    assert!(
        x <= drawn.left
            && y <= drawn.top
            && x + width as i32 >= drawn.right
            && y + height as i32 >= drawn.bottom - 1
    );
}

const CUES: &str = "1\n00:00:01,000 --> 00:00:07,000\n{\\an8}<font color=red>HHHH</font>\n";

/// 8 s of plain video with [`CUES`].
fn subtitled(name: &str) -> String {
    let file = scratch(name);
    let video = backdrop(40, "format=I420,width=1280,height=720,framerate=5/1");
    run(&format!("{video} ! x264enc speed-preset=ultrafast ! j124mux name=m ! filesink location={file} {} ! m.", parsed(CUES))).assert_clean();
    file
}

fn has_red_at_the_top(picture: &Picture) -> bool {
    picture
        .bounds_where(|[red, green, _]| red > 200 && green < 60)
        .is_some_and(|red| red.bottom < picture.height() / 4)
}

#[test]
fn players_use_it_unasked_and_show_the_cue_after_a_seek() {
    let file = subtitled("players.mp4");
    for description in [
        format!("playbin uri=file://{file} video-sink=\"{SCREEN} sync=true\""),
        format!("playbin3 uri=file://{file} video-sink=\"{SCREEN} sync=true\""),
        format!(
            "filesrc location={file} ! decodebin name=d ! video/x-raw ! queue ! tx3goverlay name=o ! {SCREEN} d. ! text/x-raw ! queue ! o.text_sink"
        ),
        format!(
            "{} ! tx3goverlay name=o ! {SCREEN} {} ! o.text_sink",
            backdrop(400, "width=1280,height=720,framerate=5/1"),
            parsed(CUES)
        ),
    ] {
        let pipeline = Pipeline::new(&description);
        pipeline.pause();
        wait_until("the overlay", || pipeline.has("tx3goverlay"));
        let screen = capture::tap(&pipeline.element("screen"), "sink");
        for (millis, is_shown) in [(4600, true), (7200, false), (1200, true), (200, false)] {
            pipeline
                .0
                .seek_simple(
                    gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE,
                    gst::ClockTime::from_mseconds(millis),
                )
                .unwrap();
            pipeline.pause();
            let frame = Picture {
                width: 1280,
                bytes: screen.lock().unwrap().buffers[0].map_readable().unwrap().to_vec(),
            };
            assert_eq!(has_red_at_the_top(&frame), is_shown, "at {millis} ms in {description}");
        }
    }
}

#[test]
fn other_subtitles_keep_their_usual_elements() {
    // The type finder of subparse wants more than one short cue.
    let subtitles = file_of(&format!("{CUES}\n").repeat(4));
    let pipeline = Pipeline::new(&format!(
        "playbin uri=file://{} suburi=file://{subtitles} video-sink=fakesink audio-sink=fakesink",
        *SOURCE
    ));
    pipeline.pause();
    wait_until("an overlay", || pipeline.has("textoverlay") || pipeline.has("tx3goverlay"));
    assert_eq!(
        ["subparse", "textoverlay", "tx3gparse", "tx3goverlay"].map(|name| pipeline.has(name)),
        [true, true, false, false]
    );
}

#[test]
fn raw_text_is_drawn_too_and_overlaps_stack() {
    let mut rig = Rig::new(|_| {});
    rig.text.push_event(gst::event::Caps::new(&"text/x-raw,format=utf8".parse().unwrap()));
    rig.text.push(timed("first".into(), 0, Some(3))).unwrap();
    rig.text.push(timed("second".into(), 1, Some(2))).unwrap();
    let lines = [0, 1, 2, 3]
        .map(|time| rig.frame(time).drawn().map_or(0, |drawn| (drawn.height() + 10) / 21));
    assert_eq!(lines, [1, 2, 1, 0]);
}

#[test]
fn cues_that_wait_keep_their_format_when_it_changes() {
    let mut rig = Rig::new(|_| {});
    rig.text.push(timed(b"\0\x01x".into(), 0, Some(1))).unwrap();
    rig.text.push_event(gst::event::Caps::new(
        &"application/x-tx3g,region=<0,0,1000,1000>".parse().unwrap(),
    ));
    rig.text.push(timed(b"\0\x01x".into(), 2, Some(3))).unwrap();
    assert_eq!(
        [0, 1, 2].map(|time| rig.frame(time).drawn().map(|drawn| drawn.left > 300)),
        [Some(true), None, Some(false)]
    );
}
