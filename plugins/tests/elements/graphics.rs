//! Timed graphics through the elements, judged by pixels.

use gst::prelude::*;

use crate::support::picture::*;
use crate::support::*;

const RED: [u8; 3] = [255, 0, 0];
const BLUE: [u8; 3] = [0, 0, 255];

/// `frames` of 200x100 at 10 a second.
fn video(frames: u32) -> String {
    backdrop(frames, "format=RGBx,width=200,height=100,framerate=10/1")
}

fn edges(picture: &Picture, colour: [u8; 3]) -> Option<[i32; 4]> {
    picture.find(colour).map(Bounds::edges)
}

/// A logo from 0.5 s on, and in another flow blue, nothing, and blue again.
fn two_flows(joiner: &str) -> String {
    format!(
        "{} content-id=1 box=0,0,20,20 start=500000000 ! x.  multifilesrc location={} loop=true num-buffers=2 ! tigrenc content-id=2 box=50,50,70,70 duration=1500000000 ! x. {joiner} name=x",
        logo("red"),
        image_file("blue", "png")
    )
}

#[track_caller]
fn assert_two_flows(frames: &[Picture]) {
    for (index, frame) in frames.iter().enumerate() {
        assert_eq!(edges(frame, RED), (index >= 5).then_some([0, 0, 40, 20]), "frame {index}");
        assert_eq!(edges(frame, BLUE), (index < 30).then_some([100, 50, 140, 70]), "frame {index}");
    }
}

#[test]
fn each_kind_of_image_fills_its_box_and_keeps_its_shape() {
    let progressive = scratch("progressive.jpg");
    succeed(&format!("jpegtran -progressive -outfile {progressive} {}", image_file("red", "jpg")));
    assert!(std::fs::read(&progressive).unwrap().windows(2).any(|marker| marker == [0xff, 0xc2]));
    for file in
        [image_file("red", "png"), image_file("red", "gif"), image_file("red", "jpg"), progressive]
    {
        let frames = render(
            &video(1),
            "",
            &format!("filesrc location={file} blocksize=50 ! tigrenc box=10,10,50,90"),
        );
        assert_eq!(
            (edges(&frames[0], RED), frames[0].drawn().map(Bounds::edges)),
            (Some([20, 30, 100, 70]), Some([20, 30, 100, 70])),
            "{file}"
        );
    }
}

#[test]
fn alpha_is_blended_in_rgb_and_in_yuv() {
    let half = format!(
        "filesrc location={} ! tigrenc region=40x20+8+4 box=0,0,100,100",
        image_file("red@0.5", "png")
    );
    for format in ["RGBx", "Y444"] {
        let frames =
            render(&backdrop(1, &format!("format={format},width=200,height=100")), "", &half);
        assert_eq!(edges(&frames[0], [0xa0, 0x40, 0x20]), Some([8, 4, 48, 24]), "{format}");
    }
}

#[test]
fn an_image_scrolls_in_waits_and_scrolls_out_of_its_box() {
    let scrolled = format!(
        "{} box=0,0,100,20 scroll=in-out duration=3000000000 scroll-delay=1000000000",
        logo("red")
    );
    let frames = render(&video(31), "", &scrolled);
    let lefts =
        [0, 5, 10, 15, 20, 25, 30].map(|index| edges(&frames[index], RED).map(|edges| edges[0]));
    assert_eq!(lefts, [None, Some(140), Some(80), Some(80), Some(80), Some(20), None]);
}

#[test]
fn several_flows_show_at_once_and_a_lower_one_in_front() {
    assert_two_flows(&render(&video(40), "", &two_flows("tigrmix")));
    let stacked = format!(
        "{} content-id=1 box=0,0,40,40 ! x. {} box=0,0,20,20 ! x. tigrmix name=x",
        logo("blue"),
        logo("red")
    );
    let frame = &render(&video(1), "", &stacked)[0];
    assert_eq!(
        (edges(frame, RED), edges(frame, BLUE)),
        (Some([0, 0, 40, 20]), Some([0, 0, 80, 40]))
    );
}

#[test]
fn flows_that_a_funnel_joins_do_not_disturb_each_other() {
    // A funnel knows nothing of time, so the video waits until all has come.
    let pipeline = Pipeline::new(&format!(
        "{} ! identity name=held ! tx3goverlay name=o ! {SCREEN} {} ! o.text_sink",
        video(40),
        two_flows("funnel")
    ));
    let (screen, text) = (
        capture::tap(&pipeline.element("screen"), "sink"),
        pipeline.element("o").static_pad("text_sink").unwrap(),
    );
    pipeline.element("held").connect("handoff", false, move |_| {
        wait_until("the graphics", || text.pad_flags().contains(gst::PadFlags::EOS));
        None
    });
    pipeline.play().assert_clean();
    assert_two_flows(&pictures(&screen));
}

#[test]
fn flows_come_back_from_a_file_in_any_structure_and_through_playbin() {
    for (name, properties) in [("indexed", ""), ("flat", "fragment-duration=0")] {
        let [file, again] = [name, "again"].map(|name| scratch(&format!("graphics_{name}.mp4")));
        run(&format!(
            "{} ! videoconvert ! x264enc pass=qual quantizer=0 key-int-max=10 ! j124mux name=m {properties} ! filesink location={file} {} ! m.",
            video(60),
            two_flows("tigrmix")
        ))
        .assert_clean();
        succeed(&format!("j124 fragment {file} {again} --fragment-duration 1s"));
        for file in [&file, &again] {
            assert_valid(file);
            assert_two_flows(&play(&format!(
                "filesrc location={file} ! j124demux name=d d.video_0 ! queue ! avdec_h264 ! tx3goverlay name=o ! {SCREEN} d.subtitle_0 ! queue ! o.text_sink"
            )));
        }
        assert_two_flows(&play(&format!(
            "filesrc location={file} ! j124demux name=d d.video_0 ! avdec_h264 ! tx3goverlay name=o ! {SCREEN} d.subtitle_0 ! o.text_sink"
        )));
        let told = succeed(&format!("j124 inspect {file}"));
        assert!(
            told.contains("text, tigr 200x100")
                && told.contains("flow 1, 0.500 s to 6.000 s: \"[PNG image"),
            "{told}"
        );

        for player in ["playbin", "playbin3"] {
            let player = Pipeline::new(&format!("{player} uri=file://{file}"));
            let sink = gst::parse::bin_from_description(SCREEN, true).unwrap();
            let screen = capture::tap(&sink.by_name("screen").unwrap(), "sink");
            player.0.set_property("video-sink", &sink);
            player.pause();
            player
                .0
                .seek_simple(
                    gst::SeekFlags::FLUSH | gst::SeekFlags::ACCURATE,
                    gst::ClockTime::from_mseconds(2500),
                )
                .unwrap();
            player.play().assert_clean();
            let frames = pictures(&screen);
            assert_eq!(
                [&frames[2], &frames[20]]
                    .map(|frame| [RED, BLUE].map(|colour| frame.find(colour).is_some())),
                [[true, true], [true, false]]
            );
        }
    }
}

#[test]
fn timed_text_looks_the_same_as_graphics_and_takes_a_new_box() {
    let text = srt("<font color=\"#ff0000\">lower third</font>");
    let big = backdrop(1, "format=RGBx,width=640,height=360");
    assert!(render(&big, "", &text) == render(&big, "", &format!("{text} ! tigrenc")));
    let moved = render(&big, "", &format!("{text} ! tigrenc box=0,0,50,20"))[0].drawn().unwrap();
    assert!(moved.right <= 320 && moved.bottom <= 72, "{moved:?}");
}

#[test]
fn each_view_of_stereo_video_shifts_by_the_disparity_rounded_towards_the_viewer() {
    for (mode, size, second) in [
        ("side-by-side", "width=400,height=100", (200, 0)),
        ("top-bottom", "width=200,height=200", (0, 100)),
    ] {
        let stereo = format!(
            "{} ! capssetter caps=video/x-raw,multiview-mode={mode}",
            backdrop(1, &format!("format=RGBx,{size}"))
        );
        let views = |source: &str| {
            let frame = render(&stereo, "", source).remove(0);
            [(0, 0), second]
                .map(|(left, top)| frame.part(left, top, 200, 100).drawn().unwrap().edges())
        };
        for source in
            [format!("{} box=40,40,60,60", logo("red")), format!("{} ! tigrenc", srt("depth"))]
        {
            let [flat, same] = views(&source);
            assert_eq!(flat, same);
            let shifted = |by: i32| [flat[0] + by, flat[1], flat[2] + by, flat[3]];
            for (disparity, pixels) in [(80, 5), (31, 1), (-17, -2)] {
                assert_eq!(
                    views(&format!("{source} disparity={disparity}")),
                    [shifted(-pixels), shifted(pixels)],
                    "{mode} {disparity}"
                );
            }
        }
    }
    let flat = render(&video(1), "", &format!("{} box=40,40,60,60 disparity=80", logo("red")));
    assert_eq!(edges(&flat[0], RED), Some([80, 40, 120, 60]));
}

#[test]
fn a_click_on_an_image_posts_its_link() {
    let pipeline = Pipeline::new(&format!(
        "{} ! tx3goverlay name=o ! fakesink {} box=0,0,20,20 link=https://example.org/ link-alt=Home ! o.",
        video(5),
        logo("red")
    ));
    pipeline.pause();
    for (x, y) in [(50.0, 10.0), (30.0, 10.0)] {
        let click = gst_video::NavigationEvent::new_mouse_button_press(1, x, y).build();
        pipeline.element("o").static_pad("src").unwrap().send_event(click);
    }
    let outcome = pipeline.play();
    let links = outcome
        .messages
        .iter()
        .filter_map(|message| message.structure())
        .filter(|fields| fields.has_name("tx3g-link"));
    assert_eq!(
        Vec::from_iter(
            links.map(|fields| ["url", "alt"].map(|name| fields.get::<&str>(name).unwrap()))
        ),
        [["https://example.org/", "Home"]]
    );
}

#[test]
fn a_broken_or_huge_image_is_one_warning_and_the_video_goes_on() {
    let [cut, huge] = ["cut.png", "huge.gif"].map(scratch);
    std::fs::write(&cut, &std::fs::read(image_file("red", "png")).unwrap()[..60]).unwrap();
    let mut gif = std::fs::read(image_file("red", "gif")).unwrap();
    gif[6..10].copy_from_slice(&[0x10, 0x27, 0x10, 0x27]);
    std::fs::write(&huge, gif).unwrap();
    for (file, problem) in
        [(cut, "A PNG image is skipped"), (huge, "10000x10000 pixels; the limit is 16777216")]
    {
        let source = format!(
            "multifilesrc location={file} loop=true num-buffers=3 ! tigrenc duration=300000000"
        );
        run(&format!("{} ! tx3goverlay name=o ! fakesink {source} ! o.", video(10)))
            .assert_one_warning(problem);
    }
}

#[test]
fn what_the_encoder_cannot_take_is_a_clear_error() {
    for (source, problem) in [
        (format!("{} content-id=16", logo("red")), "from 0 to 15"),
        (format!("{} box=0,0,200,20", logo("red")), "in percent"),
        (format!("filesrc location={} ! tigrenc", file_of("plain text")), "not a PNG, JPEG or GIF"),
    ] {
        run(&format!("{source} ! fakesink")).assert_error(&[problem]);
    }
    run(&format!("{} ! x. {} ! x. tigrmix name=x ! fakesink", logo("red"), logo("blue")))
        .assert_one_warning("same content-id");
}

#[test]
fn text_in_the_translucent_colour_of_its_box_is_invisible() {
    let text = |words: &str| {
        format!(
            "filesrc location={} ! tx3genc color=0x80ff0000 background-color=0x80ff0000 font-size=40",
            file_of(words)
        )
    };
    assert!(render(&video(1), "", &text("WWW")) == render(&video(1), "", &text(".")));
}
