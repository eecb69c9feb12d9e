//! `cctotx3g`, and captions on their way from a broadcast to a player.

use std::sync::LazyLock;

use gst::prelude::*;
use gst_check::Harness;
use j124::text::TextSample;

use crate::support::broadcast::{PADDING, cdp, dtvcc, line21, pop_on, window};
use crate::support::picture::{self, SCREEN};
use crate::support::server::Served;
use crate::support::subtitles::{self, assert_agree, assert_words, ours};
use crate::support::*;

const FRAME: gst::ClockTime = gst::ClockTime::from_nseconds(33_366_667);
const CAPTIONS: [(f64, f64, &str); 2] =
    [(0.501, 2.002, "Red at the top"), (2.603, 3.504, "Rolling along")];

/// The `cc_data` of 4 s: CC1 as in [`CAPTIONS`], a caption in CC3, and one in service 2.
fn frames() -> Vec<Vec<u8>> {
    let mut first = vec![PADDING; 120];
    let scripts = [
        (2, pop_on("1148", "Red at the top")),
        (60, "{EDM}".into()),
        (76, "{RU2}{CR}Rolling along".into()),
        (105, "{EDM}".into()),
    ];
    for (start, script) in scripts {
        first[start..].iter_mut().zip(line21(&script, 1)).for_each(|(slot, pair)| *slot = pair);
    }
    let second = line21(&pop_on("15,0", "Hola"), 3).into_iter().chain(std::iter::repeat(PADDING));
    let digital = |index: usize| match index {
        30 => dtvcc(0, 2, &[&window(0, true, (50, 0), 1)[..], b"Salut"].concat()),
        45 => dtvcc(1, 2, &[0x8c, 1]),
        _ => Vec::new(),
    };
    let frame = |(index, ([a, b], [c, d])): (usize, ([u8; 2], [u8; 2]))| {
        [vec![0xfc, a, b, 0xfd, c, d], digital(index)].concat()
    };
    first.into_iter().zip(second).enumerate().map(frame).collect()
}

/// [`frames`] in video that goes through `encoder`.
fn captioned(name: &str, encoder: &str) -> String {
    let file = scratch(name);
    let video = picture::backdrop(120, "format=I420,width=320,height=180,framerate=30000/1001");
    let pipeline = Pipeline::new(&format!(
        "{video} ! identity name=in ! {encoder} ! filesink location={file}"
    ));
    let frames = frames();
    pipeline.element("in").static_pad("src").unwrap().add_probe(
        gst::PadProbeType::BUFFER,
        move |_, info| {
            let buffer = info.buffer_mut().unwrap().make_mut();
            let cc_data = &frames[buffer.offset() as usize];
            gst_video::VideoCaptionMeta::add(
                buffer,
                gst_video::VideoCaptionType::Cea708Raw,
                cc_data,
            );
            gst::PadProbeReturn::Ok
        },
    );
    pipeline.play().assert_clean();
    file
}

const X264: &str =
    "x264enc speed-preset=veryfast bframes=3 b-adapt=false b-pyramid=true key-int-max=30";

/// MPEG-TS with B-frames.
pub static BROADCAST: LazyLock<String> =
    LazyLock::new(|| captioned("broadcast.ts", &format!("{X264} ! mpegtsmux")));

fn record(input: &str, properties: &str, name: &str) -> (String, Outcome) {
    let file = scratch(name);
    let outcome = run(&format!(
        "filesrc location={input} ! tsdemux ! h264parse ! ccextractor name=c ! queue ! j124mux name=m \
         ! filesink location={file} c.caption ! queue ! cctotx3g {properties} ! m.subtitle_0"
    ));
    (file, outcome)
}

pub static RECORDED: LazyLock<String> = LazyLock::new(|| {
    let (file, outcome) = record(&BROADCAST, "channel=1", "broadcast.mp4");
    outcome.assert_clean();
    file
});

#[test]
fn a_broadcast_is_recorded_without_decoding_and_has_the_captions_that_ffmpeg_finds() {
    assert_valid(&RECORDED);
    assert_eq!(ffmpeg::pictures(&RECORDED, "v:0"), ffmpeg::pictures(&BROADCAST, "v:0"));
    assert_words(&ours(&RECORDED, ""), &CAPTIONS);
    let theirs = subtitles::of_ffmpeg(&format!(
        "-data_field first -f lavfi -i 'movie={}[out0+subcc]'",
        *BROADCAST
    ));
    assert_agree(&ours(&RECORDED, "")[..1], &theirs[..1]);
}

#[test]
fn playbin_shows_them_in_their_place_and_colour() {
    let pipeline = Pipeline::new(&format!("playbin uri=file://{}", *RECORDED));
    let screen = gst::parse::bin_from_description(SCREEN, true).unwrap();
    let tap = capture::tap(&screen.by_name("screen").unwrap(), "sink");
    pipeline.0.set_property("video-sink", screen);
    pipeline.play().assert_clean();
    let frames = picture::pictures(&tap);
    let red = frames[45].bounds_where(|[red, green, _]| red > 120 && green < 60).unwrap();
    assert!((32..38).contains(&red.left) && red.top >= 18 && red.bottom <= 30, "{red:?}");
    let white = frames[100].bounds_where(|pixel| pixel.iter().all(|&level| level > 160)).unwrap();
    assert!((32..38).contains(&white.left) && white.top >= 150 && white.bottom <= 163, "{white:?}");
    assert_eq!((frames[5].drawn(), frames[70].drawn(), frames[115].drawn()), (None, None, None));
}

#[test]
fn they_are_served_as_webvtt() {
    let server = Served::start("captions", "");
    server.add("news.mp4", &RECORDED);
    let text = server.get("", "/news.mp4?format=vtt").text();
    assert_words(&subtitles::words(&text), &CAPTIONS);
    assert!(text.contains("line:10% position:10%") && text.contains("<c.red>"), "{text}");
    assert_words(
        &subtitles::of_ffmpeg(&format!("-i {}", subtitles::saved("served.vtt", text))),
        &CAPTIONS,
    );

    // The muxer does not know when a caption will end as it writes the first fragment of it.
    let file = scratch("short_fragments.mp4");
    run(&format!(
        "filesrc location={} ! tsdemux ! h264parse ! ccextractor name=c ! queue ! j124mux name=m fragment-duration=1000000000 \
         ! filesink location={file} c.caption ! queue ! cctotx3g ! m.subtitle_0",
        *BROADCAST
    ));
    server.add("short.mp4", &file);
    assert_words(&subtitles::words(&server.get("", "/short.mp4?format=vtt").text()), &CAPTIONS);
}

#[test]
fn any_channel_or_service_can_be_chosen_and_the_others_are_named() {
    let (file, outcome) = record(&BROADCAST, "", "usual.mp4");
    assert_words(&ours(&file, ""), &CAPTIONS);
    assert!(
        matches!(&outcome.warnings[..], [one, two] if one.contains("CC3") && two.contains("service2"))
    );
    assert_words(
        &ours(&record(&BROADCAST, "channel=3", "cc3.mp4").0, ""),
        &[(0.267, 4.004, "Hola")],
    );
    assert_words(
        &ours(&record(&BROADCAST, "service=2", "service2.mp4").0, ""),
        &[(1.001, 1.502, "Salut")],
    );
    assert_words(&ours(&RECORDED, "--caption-channel service2"), &[(1.001, 1.502, "Salut")]);
}

#[test]
fn display_order_and_each_form_give_the_same_file_of_subtitles() {
    for form in ["708,format=cc_data", "708,format=cdp", "608,format=s334-1a", "608,format=raw"] {
        let srt = succeed(&format!(
            "gst-launch-1.0 -q filesrc location={} ! tsdemux ! h264parse ! avdec_h264 ! ccextractor name=c \
             ! fakesink async=false c.caption ! ccconverter ! closedcaption/x-cea-{form} ! cctotx3g channel=1 \
             ! tx3gdec ! srtenc ! fdsink",
            *BROADCAST
        ));
        let found = subtitles::words(&srt);
        let delay = found[0].0 - CAPTIONS[0].0;
        assert_words(
            &found,
            &CAPTIONS.map(|(start, end, text)| (start + delay, end + delay, text)),
        );
    }
}

#[test]
fn captions_follow_a_jump_of_the_clock_however_far_they_run_ahead_of_the_video() {
    let (twice, file) = (scratch("twice.ts"), scratch("twice.mp4"));
    succeed(&format!("cat {0} {0} >{twice}", *BROADCAST));
    let pipeline = Pipeline::new(&format!(
        "filesrc location={twice} ! tsdemux ! h264parse ! identity name=clock ! ccextractor name=c \
         ! queue max-size-buffers=0 max-size-time=0 min-threshold-buffers=1000 ! j124mux name=m \
         ! filesink location={file} async=false c.caption ! cctotx3g channel=1 ! m.subtitle_0"
    ));
    let first_times = std::sync::Mutex::new((Vec::new(), 0));
    pipeline.element("clock").static_pad("src").unwrap().add_probe(
        gst::PadProbeType::BUFFER,
        move |_, info| {
            let (buffer, (times, count)) =
                (info.buffer_mut().unwrap().make_mut(), &mut *first_times.lock().unwrap());
            times.push((buffer.pts(), buffer.dts()));
            let (pts, dts) = times[std::mem::replace(count, *count + 1) % 120];
            buffer.set_pts(pts);
            buffer.set_dts(dts);
            gst::PadProbeReturn::Ok
        },
    );
    pipeline.play().assert_one_warning("jumped");
    let again = CAPTIONS.map(|(start, end, text)| (start + 4.004, end + 4.004, text));
    assert_words(&ours(&file, ""), &[CAPTIONS, again].concat());
}

#[test]
fn live_a_caption_leaves_as_it_is_complete_and_gaps_cover_the_rest() {
    init();
    let mut harness = Harness::new("cctotx3g");
    harness.set_src_caps_str("closedcaption/x-cea-708,format=cdp,framerate=30000/1001");
    let (mut given, mut covered) = (Vec::new(), gst::ClockTime::ZERO);
    for (cc_data, index) in frames().iter().zip(0..) {
        let mut buffer = gst::Buffer::from_mut_slice(cdp(index as u16, cc_data));
        buffer.make_mut().set_pts(FRAME * index);
        harness.push(buffer).unwrap();
        while let Some(cue) = harness.try_pull() {
            given.push((index, TextSample::parse(&cue.map_readable().unwrap()).text));
        }
        while let Some(event) = harness.try_pull_event() {
            if let gst::EventView::Gap(gap) = event.view() {
                assert!(gap.get().0.absdiff(covered) < gst::ClockTime::USECOND);
                covered = gap.get().0 + gap.get().1.unwrap();
            }
        }
        assert!(covered + FRAME * 3 >= FRAME * index);
    }
    let wanted = [(15, "Red at the top"), (60, ""), (88, "Rolling along"), (105, "")];
    assert_eq!(given, wanted.map(|(frame, text)| (frame, text.to_owned())));
}

#[test]
fn captions_that_start_after_the_header_find_their_descriptions_in_it() {
    let file = scratch("late_captions.mp4");
    let pipeline = Pipeline::new(&format!(
        "filesrc location={} ! tsdemux ! h264parse ! j124mux name=m fragment-duration=1000000000 \
         ! filesink location={file} cctotx3g name=late ! m.subtitle_0",
        *BROADCAST
    ));
    let muxer = pipeline.element("m");
    let late = muxer.static_pad("subtitle_0").unwrap();
    pipeline.start();
    wait_until("the first frames", || {
        muxer.static_pad("video_0").is_some_and(|it| it.pad_flags().contains(gst::PadFlags::EOS))
    });
    late.send_event(gst::event::Eos::new());
    pipeline.play().assert_clean();
    assert!(succeed(&format!("j124 subtitles {file} - --format ttxt")).contains("Monospace"));
}

#[test]
fn caption_tracks_get_the_pads_of_qtdemux_and_become_timed_text() {
    for (name, form) in [("c608", "608,format=s334-1a"), ("c708", "708,format=cdp")] {
        let file = scratch(&format!("{name}.mov"));
        // With both fields of CEA-608, GStreamer 1.22 writes bytes that differ from run to run.
        let one_field =
            if name == "c608" { "ccconverter ! closedcaption/x-cea-608,format=raw !" } else { "" };
        run(&format!(
            "filesrc location={} ! j124demux ! avdec_h264 ! ccextractor name=c remove-caption-meta=true ! queue \
             ! jpegenc ! qtmux name=m ! filesink location={file} \
             c.caption ! {one_field} ccconverter ! closedcaption/x-cea-{form},framerate=30000/1001 ! queue ! m.caption_0",
            *RECORDED
        ))
        .assert_clean();
        let [own, theirs] = ["j124demux", "qtdemux"].map(|demuxer| {
            let capture =
                capture::Capture::unbounded(&format!("filesrc location={file} ! {demuxer}"));
            capture.play().0.remove("subtitle_0").unwrap()
        });
        assert!(
            own.caps.unwrap().can_intersect(
                &format!("closedcaption/x-cea-{form}").parse::<gst::Caps>().unwrap()
            )
        );
        assert_same_packets(&own.packets, &theirs.packets, 0.001, name);
        succeed(&format!("j124 fragment {file} {file}.mp4"));
        assert_valid(&format!("{file}.mp4"));
        assert_words(&ours(&format!("{file}.mp4"), ""), &CAPTIONS);
        for command in ["j124 fragment", "j124-farm run"].iter().filter(|_| name == "c708") {
            succeed(&format!("{command} {file} {file}.mp4 --caption-channel CC3"));
            assert_eq!(ours(&format!("{file}.mp4"), "")[0].2, "Hola", "{command}");
        }
    }
}

#[test]
fn the_farm_keeps_the_captions_of_any_video() {
    let mpeg2 = ffmpeg::make(
        "broadcast_mpeg2.ts",
        &format!("-i {} -c:v mpeg2video -bf 2 -a53cc 1", *BROADCAST),
    );
    let plain = ffmpeg::make("broadcast_plain.mp4", &format!("-i {} -c copy", *BROADCAST));
    for input in [&*BROADCAST, &mpeg2, &plain] {
        let output = format!("{input}.farmed.mp4");
        succeed(&format!(
            "j124-farm run {input} {output} --split-every 2s --video 'x264enc speed-preset=ultrafast'"
        ));
        assert_valid(&output);
        assert_eq!(ffmpeg::streams(&output).len(), 2);
        assert_words(&ours(&output, ""), &CAPTIONS);
    }
}
