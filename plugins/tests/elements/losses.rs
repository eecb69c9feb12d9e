//! Each loss gets a warning, strict mode makes it an error, and the debug log shows what happens.

use gst::prelude::*;

use crate::mux::{Rig, frame};
use crate::support::picture::*;
use crate::support::*;

/// Runs a pipeline with each value of `strict` in place of `STRICT`.
#[track_caller]
fn assert_loss(description: &str, part: &str) {
    run(&description.replace("STRICT", "strict=false")).assert_one_warning(part);
    run(&description.replace("STRICT", "strict=true")).assert_error(&["strict", part]);
}

#[test]
fn a_pad_that_ends_without_a_frame_is_named() {
    let video = format!("videotestsrc num-buffers=30 ! {H264} ! j124mux name=m STRICT ! fakesink");
    for audio in [
        "fakesrc num-buffers=0 format=time",
        "audiotestsrc num-buffers=9 ! opusenc ! identity drop-probability=1",
    ] {
        assert_loss(&format!("{video} {audio} ! m.audio_0"), "audio_0 ended without a frame");
    }
}

#[test]
fn a_strict_muxer_finishes_the_file_before_it_fails() {
    let mut rig = Rig::new("strict=true");
    rig.push(0..60);
    let _ = rig.harness.push(frame(50));
    assert!(rig.harness.push(frame(51)).is_err());
    assert_eq!(rig.samples(), [61]);
    rig.outcome().assert_error(&["strict", "step back at 2.000 s"]);
}

#[test]
fn stopping_the_muxer_before_eos_is_announced() {
    let mut rig = Rig::new("");
    rig.push(0..10);
    rig.mux.set_state(gst::State::Ready).unwrap();
    rig.outcome().assert_one_warning("stopped before EOS");
}

#[test]
fn a_cut_file_and_a_second_language_are_losses_for_each_reader() {
    let cut = scratch("strict-cut.mp4");
    succeed(&format!("head -c -30000 {} >{cut}", *STREAMED));
    assert_loss(&format!("filesrc location={cut} ! j124demux STRICT ! fakesink"), "cut short");
    assert_loss(&format!("filesrc location={cut} ! j124fragmenter STRICT ! fakesink"), "cut short");

    let two =
        ffmpeg::make("strict-two.mp4", &format!("-i {} -map 0 -map 0:a -t 1 -c copy", *SOURCE));
    let output = scratch("strict-out.mp4");
    for (input, part) in [(&cut, "cut short"), (&two, "audio track 1")] {
        let (is_ok, printed) = shell(&format!("j124 fragment --strict {input} {output}"));
        assert!(
            !is_ok && printed.contains(part) && !std::fs::exists(&output).unwrap(),
            "{printed}"
        );
    }
    assert_eq!(succeed(&format!("j124 fragment --strict {two} {output} --audio-track -1")), "");
}

#[test]
fn text_that_cannot_be_kept_is_announced() {
    let cues =
        "1\n00:00:01,000 --> 00:00:02,000\nfine\n\n2\n00:00:03,000 --> 00:00:03,000\nno time\n";
    assert_loss(&format!("{} STRICT ! fakesink", parsed(cues)), "line 6");

    let latin = scratch("latin.txt");
    std::fs::write(&latin, b"caf\xe9\n").unwrap();
    run(&format!("filesrc location={latin} ! tx3genc ! fakesink")).assert_one_warning("not UTF-8");
    run(&format!("filesrc location={} ! tx3genc ! fakesink", file_of(&"long ".repeat(13_200))))
        .assert_one_warning("65535 bytes");

    let styles = srt(&"<b>a</b>b".repeat(501));
    run(&format!(
        "videotestsrc num-buffers=2 ! tx3goverlay name=o ! fakesink {styles} ! o.text_sink"
    ))
    .assert_one_warning("too many styles");
}

#[test]
fn each_element_logs_its_caps_and_segments_under_its_own_name() {
    let text = format!("filesrc location={FEATURES} ! tx3gparse");
    let log = succeed(&format!(
        "GST_DEBUG_NO_COLOR=1 GST_DEBUG='j124*:5,*tx3g*:5,*tigr*:5' gst-launch-1.0 -q \
         filesrc location={} ! queue ! j124fragmenter ! j124demux name=d d.video_0 ! j124mux ! fakesink \
         videotestsrc num-buffers=1 ! tx3goverlay name=o ! fakesink {text} ! rtptx3gpay ! rtptx3gdepay ! tx3gdec ! tx3genc ! o.text_sink \
         {text} ! tigrenc ! tigrmix ! rtptigrpay ! rtptigrdepay ! fakesink \
         filesrc location={} ! tsdemux ! h264parse ! ccextractor name=c ! fakesink async=false c.caption ! cctotx3g ! fakesink async=false",
        *SOURCE,
        *crate::closed_captions::BROADCAST
    ));
    let has = |category: &str, part: &str| {
        log.lines().any(|line| line.contains(&format!(" {category} ")) && line.contains(part))
    };
    init();
    let features = gst::Registry::get().features_by_plugin("j124");
    for factory in features.iter().filter(|feature| feature.is::<gst::ElementFactory>()) {
        assert!(
            has(&factory.name(), "> Caps ") && has(&factory.name(), "Segment"),
            "{}",
            factory.name()
        );
    }
    assert!(
        has("j124mux", "Fragment from 2.000 s to 4.000 s")
            && has("j124fragmenter", "Fragment from")
    );
}
