//! `j124mux` with live inputs that fall silent.

use gst::prelude::*;
use gst_check::Harness;

use crate::mux::{Rig, frame};
use crate::support::*;

const IMPATIENT: &str = "max-wait=200000000";

fn audio_input(rig: &Rig) -> Harness {
    let mut audio = Harness::with_element(&rig.mux, Some("audio_%u"), None);
    audio.set_src_caps_str("audio/AMR,rate=8000,channels=1");
    audio
}

#[test]
fn audio_that_stops_is_left_behind_and_may_come_back() {
    let mut rig = Rig::new(IMPATIENT);
    let mut audio = audio_input(&rig);
    (0..30).for_each(|index| _ = audio.push(frame(index)).unwrap());
    rig.push(0..500);
    wait_until("output without audio", || rig.samples() == [450, 30]);
    rig.outcome().assert_one_warning("audio_0 has had no data");

    (500..550).for_each(|index| _ = audio.push(frame(index)).unwrap());
    rig.push(500..550);
    audio.push_event(gst::event::Eos::new());
    rig.finish();
    assert_eq!(rig.samples(), [550, 80]);
}

#[test]
fn a_pad_that_never_gets_data_is_left_out() {
    let mut rig = Rig::new(IMPATIENT);
    let _silent = Harness::with_element(&rig.mux, Some("audio_%u"), None);
    rig.push(0..110);
    wait_until("output without audio", || rig.samples() == [100]);
    rig.finish();
    assert_eq!(rig.samples(), [110]);
    rig.outcome().assert_one_warning("audio_0 has had no data");
}

#[test]
fn gap_events_keep_the_output_going_without_a_warning() {
    let mut rig = Rig::new("");
    let mut audio = audio_input(&rig);
    audio.push(frame(0)).unwrap();
    audio.push_event(gst::event::Gap::new(gst::ClockTime::SECOND, 60 * gst::ClockTime::SECOND));
    rig.push(0..501);
    wait_until("output through the gap", || rig.samples() == [500, 1]);
    rig.outcome().assert_clean();
}

#[test]
fn a_live_recording_is_finished_with_its_index_on_eos() {
    let file = scratch("live.mp4");
    let pipeline = Pipeline::new(&format!(
        "videotestsrc is-live=true ! video/x-raw,width=64,height=64 ! x264enc tune=zerolatency ! j124mux name=m fragment-duration=500000000 \
         ! filesink location={file} buffer-mode=unbuffered audiotestsrc is-live=true ! opusenc ! m."
    ));
    pipeline.start();
    wait_until("three fragments", || box_order(&file).matches("moof").count() >= 2);
    pipeline.0.send_event(gst::event::Eos::new());
    pipeline.play().assert_clean();
    assert!(box_order(&file).ends_with("mfra"));
    let video = ffmpeg::packets(&file, "v");
    assert!((ffmpeg::duration(&file) - video.len() as f64 / 30.0).abs() < 0.2);
}
