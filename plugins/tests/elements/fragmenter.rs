//! `j124fragmenter`.

use gst::prelude::*;

use crate::support::*;

fn fragment(source: &str, properties: &str, name: &str) -> (String, Outcome) {
    let file = scratch(name);
    let outcome =
        run(&format!("{source} ! j124fragmenter {properties} ! filesink location={file}"));
    (file, outcome)
}

fn pulled(file: &str) -> String {
    format!("filesrc location={file}")
}

#[test]
fn every_layout_pulled_or_pushed_becomes_the_same_programme() {
    let copy =
        |name: &str, flags: &str| ffmpeg::make(name, &format!("-i {} -c copy {flags}", *SOURCE));
    for input in [SOURCE.clone(), copy("moov_last.mp4", ""), INDEXED.clone(), STREAMED.clone()] {
        for (link, properties) in
            [("", ""), ("! queue", "streamable=true"), ("! queue", "fragment-duration=0")]
        {
            let (file, outcome) =
                fragment(&format!("{} {link}", pulled(&input)), properties, "any_layout.mp4");
            outcome.assert_clean();
            assert_is_excerpt(&file, 0.0..20.0);
            assert_eq!(box_order(&file).contains("moof"), properties != "fragment-duration=0");
        }
    }
}

#[test]
fn a_duration_in_milliseconds_gets_a_warning() {
    let (file, outcome) = fragment(&pulled(&SOURCE), "fragment-duration=10000", "millis.mp4");
    outcome.assert_one_warning("nanoseconds");
    assert_eq!(box_order(&file).matches("mdat").count(), 2);
}

#[test]
fn a_cut_starts_at_the_key_frame_before_and_keeps_cue_tags_and_rights() {
    let (file, outcome) =
        fragment(&pulled(&SUBTITLED), "begin=5500000000 end=12200000000", "cut.mp4");
    outcome.assert_clean();
    assert_is_excerpt(&file, 5.0..13.0);
    let report = outcome
        .messages
        .iter()
        .find_map(|message| message.structure().filter(|fields| fields.name() == "j124-start"));
    assert_eq!(report.unwrap().get("time"), Ok(gst::ClockTime::from_seconds(5)));
    let told = succeed(&format!("j124 inspect {file}"));
    for part in [
        "0.000 s to 4.000 s: \"long & cue\"",
        "Duration: 8.000 s",
        "plays 3 times",
        "Title: \"Talk\"",
    ] {
        assert!(told.contains(part), "{part} is not in {told}");
    }
}

#[test]
fn a_stream_that_cannot_seek_is_cut_too() {
    let file = scratch("piped_cut.mp4");
    succeed(&format!(
        "cat {} | gst-launch-1.0 -q fdsrc ! j124fragmenter begin=15500000000 ! fdsink | cat >{file}",
        *STREAMED
    ));
    assert_is_excerpt(&file, 15.0..20.0);
}

#[test]
fn the_rights_properties_replace_the_rights() {
    let (file, _) = fragment(&pulled(&SUBTITLED), "limit-period=7", "stamped.mp4");
    assert!(
        succeed(&format!("j124 inspect {file}"))
            .contains("Rights: no copying; plays for 7 days after its download\n")
    );
}

#[test]
fn a_second_audio_track_is_dropped_by_name_or_chosen() {
    let input = ffmpeg::make(
        "two_audio.mp4",
        &format!("-i {} -f lavfi -i sine=r=8000 -t 4 -map 0 -map 1 -c:v copy", *SOURCE),
    );
    for (properties, dropped, rate) in
        [("", "track 3", "48000"), ("audio-track=1", "track 2", "8000")]
    {
        let (file, outcome) = fragment(&pulled(&input), properties, "one_audio.mp4");
        outcome.assert_one_warning(dropped);
        assert_valid(&file);
        assert_eq!(ffmpeg::probe(&file, "-show_streams")["streams"][1]["sample_rate"], rate);
    }
}

#[test]
fn bad_input_and_settings_are_errors_that_say_why() {
    for (source, properties, reason) in [
        ("fakesrc num-buffers=9 sizetype=fixed filltype=pattern".into(), "", "not an MP4"),
        (pulled(&SOURCE), "begin=99000000000", "past the end"),
        (pulled(&SOURCE), "begin=5 end=4", "not after the begin"),
        (pulled(&SOURCE), "limit-date=soon", "soon"),
    ] {
        fragment(&source, properties, "refused.mp4").1.assert_error(&[reason]);
    }
}

#[test]
fn a_pad_requested_in_mid_stream_gets_a_stream_of_its_own() {
    let (early, late) = (scratch("early_pad.mp4"), scratch("late_pad.mp4"));
    let pipeline = Pipeline::new(&format!(
        "appsrc name=in ! j124fragmenter name=f f.src_0 ! filesink buffer-mode=unbuffered location={early}"
    ));
    let (input, bytes) = (pipeline.element("in"), std::fs::read(&*STREAMED).unwrap());
    let push = |part: &[u8]| {
        input.emit_by_name::<gst::FlowReturn>(
            "push-buffer",
            &[&gst::Buffer::from_slice(part.to_vec())],
        )
    };
    pipeline.start();
    assert_eq!(push(&bytes[..bytes.len() / 2]), gst::FlowReturn::Ok);
    wait_until("the first fragments", || {
        std::fs::metadata(&early).unwrap().len() > bytes.len() as u64 / 4
    });

    let sink = gst::parse::launch(&format!("filesink async=false location={late}")).unwrap();
    pipeline.0.add(&sink).unwrap();
    sink.sync_state_with_parent().unwrap();
    pipeline.element("f").link_pads(Some("src_%u"), &sink, None).unwrap();
    assert_eq!(push(&bytes[bytes.len() / 2..]), gst::FlowReturn::Ok);
    assert_eq!(input.emit_by_name::<gst::FlowReturn>("end-of-stream", &[]), gst::FlowReturn::Ok);
    pipeline.play().assert_clean();

    assert_is_excerpt(&early, 0.0..20.0);
    let start = 20.0 - ffmpeg::packets(&late, "v:0").len() as f64 / 25.0;
    assert!((4.0..=12.0).contains(&start), "{start}");
    assert_is_excerpt(&late, start..20.0);
}
