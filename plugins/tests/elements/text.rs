//! Text into files and out again.

use gst::prelude::*;
use gst_check::Harness;
use j124::text::{DisplayFlags, Rgba, TextSample};

use crate::mux::Rig;
use crate::overlay::timed;
use crate::support::capture::{Capture, demux};
use crate::support::picture::{FEATURES, file_of, parsed};
use crate::support::*;

const CUES: &str = "1\n00:00:01,000 --> 00:00:07,500\nЯ <b>bold</b> 😀\n<font color=\"#ff0000\">red</font> a < b & c\n\n\
    2\n00:00:09,000 --> 00:00:10,000\n<i>last</i>\n\n";

/// [`SOURCE`] with the output of `text` as its text track.
fn with_text(name: &str, properties: &str, text: &str) -> String {
    let file = scratch(name);
    run(&format!(
        "filesrc location={} ! j124demux name=d j124mux name=m {properties} ! filesink location={file} \
         d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0 {text} ! m.subtitle_0",
        *SOURCE
    ))
    .assert_clean();
    file
}

fn exported(file: &str, encoder: &str) -> String {
    let output = format!("{file}.txt")
        .replace("/../../shared/media/", "/")
        .rsplit('/')
        .next()
        .map(scratch)
        .unwrap();
    let outcome = run(&format!(
        "filesrc location={file} ! j124demux name=d d.subtitle_0 ! tx3gdec ! {encoder} ! filesink location={output}"
    ));
    assert_eq!(outcome.error, None);
    std::fs::read_to_string(output).unwrap()
}

#[test]
fn an_srt_file_comes_back_from_either_structure() {
    for properties in ["", "fragment-duration=0"] {
        let file = with_text("srt.mp4", properties, &parsed(CUES));
        assert_eq!(exported(&file, "srtenc"), CUES);
        assert!(
            exported(&file, "webvttenc").contains(
                "00:00:01.000 --> 00:00:07.500\nЯ <b>bold</b> 😀\nred a &lt; b &amp; c\n"
            )
        );
    }
}

#[test]
fn ffmpeg_reads_our_text_and_styles() {
    let raw = format!(
        "filesrc location={} ! subparse",
        file_of(&CUES.replace("<font color=\"#ff0000\">red</font>", "red"))
    );
    for (properties, text) in [
        ("fragment-duration=0", parsed(CUES)),
        ("", parsed(CUES)),
        ("", raw.clone()),
        ("", raw + " ! tx3genc"),
    ] {
        let file = with_text("for_ffmpeg.mp4", properties, &text);
        let read = String::from_utf8(ffmpeg::convert("", &file, "-map 0:s -f srt")).unwrap();
        for part in [
            "00:00:01,000 --> ",
            "Я <b>bold</b>",
            " 😀",
            "a < b & c",
            "00:00:09,000 --> ",
            "<i>last</i>",
        ] {
            assert!(read.contains(part), "{part} is not in {read}");
        }
        // FFmpeg 5 gives no duration to any sample in a fragment.
        assert!(properties.is_empty() || read.contains("00:00:01,000 --> 00:00:07,500"), "{read}");
        assert_eq!(
            read.contains("<font color=\"#ff0000\">red</font>"),
            text.ends_with("tx3gparse"),
            "{read}"
        );
    }
}

#[test]
fn every_description_and_sample_survives_a_remux_byte_for_byte() {
    let first = with_text(
        "features.mp4",
        "fragment-duration=3000000000",
        &format!("filesrc location={FEATURES} ! tx3gparse"),
    );
    let original = demux(&first).0.remove("subtitle_0").unwrap();
    assert_eq!(ffmpeg::packets(&first, "s"), original.packets);
    for properties in ["fragment-duration=3000000000", "fragment-duration=0"] {
        let second = with_text(
            "features_again.mp4",
            properties,
            &format!("filesrc location={first} ! j124demux name=t t.subtitle_0 ! queue"),
        );
        let again = demux(&second).0.remove("subtitle_0").unwrap();
        assert_eq!(again.packets, original.packets);
        assert_eq!(again.caps.unwrap().to_string(), original.caps.as_ref().unwrap().to_string());
        let meta = |buffer: &gst::Buffer| {
            gst::meta::CustomMeta::from_buffer(buffer, "Tx3gMeta")
                .ok()
                .map(|meta| meta.structure().to_string())
        };
        assert!(again.buffers.iter().map(meta).eq(original.buffers.iter().map(meta)));
    }
}

#[test]
#[ignore = "needs ../shared/media"]
fn real_files_give_the_text_and_styles_that_ffmpeg_reads_and_keep_their_bytes() {
    let folder = shared_media();
    let names =
        folder.read_dir().unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    for name in names.filter(|name| {
        name.contains("tx3g") && [".mp4", ".3gp"].iter().any(|end| name.ends_with(end))
    }) {
        let file = folder.join(&name).to_str().unwrap().to_owned();
        let original = demux(&file).0.remove("subtitle_0").unwrap();
        let remuxed = scratch("real_text.mp4");
        let outcome = run(&format!(
            "audiotestsrc num-buffers=1 ! audio/x-raw,rate=8000 ! amrnbenc ! j124mux name=m fragment-duration=0 ! filesink location={remuxed} \
             filesrc location={file} ! j124demux name=d d.subtitle_0 ! queue ! m.subtitle_0"
        ));
        assert_eq!(outcome.error, None);
        let again = demux(&remuxed).0.remove("subtitle_0").unwrap();
        let lasting = original
            .packets
            .iter()
            .zip(&original.buffers)
            .filter(|(_, buffer)| buffer.duration() > Some(gst::ClockTime::ZERO));
        assert_same_packets(
            &again.packets,
            &lasting.map(|(packet, _)| packet.clone()).collect::<Vec<_>>(),
            1e-3,
            &name,
        );
        let descriptions = |caps: Option<gst::Caps>| {
            caps.unwrap().structure(0).unwrap().value("descriptions").unwrap().serialize().unwrap()
        };
        assert_eq!(descriptions(again.caps), descriptions(original.caps), "{name}");

        let theirs = String::from_utf8(ffmpeg::convert("", &file, "-map 0:s:0 -f webvtt")).unwrap();
        let ours = exported(&file, "webvttenc");
        let lines = |vtt: &str| {
            vtt.lines()
                .filter(|line| !line.contains("-->"))
                .map(|line| line.trim().to_owned())
                .collect::<String>()
        };
        let letters = |vtt: &str| {
            let sample = j124::subtitle::from_markup(&lines(vtt), Default::default());
            let faces = sample
                .styles
                .iter()
                .map(|record| (record.style.is_bold, record.style.is_italic, record.range.start));
            (faces.filter(|face| face.0 || face.1).collect::<Vec<_>>(), sample.text)
        };
        let (ours, theirs) = (letters(&ours), letters(&theirs));
        // It also repeats a cue for each fragment that has it.
        assert!(
            ours == theirs || (name.starts_with("j124") && theirs.1.contains(&ours.1[..4])),
            "{name}: {ours:?} is not {theirs:?}"
        );
    }
}

#[test]
#[ignore = "needs ../shared/media"]
fn our_reading_of_ttxt_is_that_of_mp4box() {
    let folder = shared_media();
    let theirs = demux(folder.join("tx3g_every_modifier_mp4box.mp4").to_str().unwrap())
        .0
        .remove("subtitle_0")
        .unwrap();
    let ours = j124::subtitle::parse(
        &std::fs::read(folder.join("tx3g_every_feature.ttxt")).unwrap(),
        None,
    )
    .unwrap();
    assert_eq!((ours.cues.len(), ours.format.entries.len()), (17, 8));
    for (cue, buffer) in ours.cues.iter().zip(&theirs.buffers) {
        assert_eq!(
            TextSample::parse(&cue.sample),
            TextSample::parse(&buffer.map_readable().unwrap())
        );
    }
}

#[test]
fn an_application_on_decodebin_gets_plain_text() {
    let file = with_text("decodebin.mp4", "", &parsed(CUES));
    let streams = Capture::new(&format!("filesrc location={file} ! decodebin")).play().0;
    let text = &streams["src_2"];
    assert!(
        text.caps
            .as_ref()
            .unwrap()
            .is_subset(&"text/x-raw,format=utf8".parse::<gst::Caps>().unwrap())
    );
    let cues: Vec<_> = text
        .buffers
        .iter()
        .map(|buffer| String::from_utf8(buffer.map_readable().unwrap().to_vec()).unwrap())
        .collect();
    assert_eq!(cues, ["Я bold 😀\nred a < b & c", "last"]);
}

#[test]
fn the_decoder_gives_pango_markup_to_textoverlay() {
    let video = picture::backdrop(2, "format=RGBx,width=640,height=360,framerate=1/1");
    let frames = picture::play(&format!(
        "{video} ! textoverlay name=o font-desc=\"Sans 40\" ! {} {} ! tx3gdec ! o.text_sink",
        picture::SCREEN,
        parsed(CUES)
    ));
    assert_eq!(
        frames.iter().map(|frame| frame.find([255, 0, 0]).is_some()).collect::<Vec<_>>(),
        [false, true]
    );
}

#[test]
fn apple_players_get_their_handler_forced_cues_and_language() {
    let text = format!(
        "filesrc location={} ! tx3genc forced=true ! taginject tags=language-code=fr",
        file_of("Toujours")
    );
    let file = with_text("apple.mp4", "text-handler=sbtl", &text);
    let bytes = std::fs::read(&file).unwrap();
    let movie = j124::read::Reader::open(&mut &bytes[..]).unwrap().movie().clone();
    assert_eq!(&movie.tracks[2].handler.0, b"sbtl");
    assert!(
        j124::text::TextFormat::of_track(&movie.tracks[2], &movie)
            .description(0)
            .flags
            .has(DisplayFlags::ALL_FORCED)
    );
    assert_eq!(ffmpeg::probe(&file, "-show_streams")["streams"][2]["tags"]["language"], "fra");
}

#[test]
fn the_encoder_sends_each_cue_at_once_and_new_properties_as_a_new_description() {
    init();
    let mut harness = Harness::new("tx3genc");
    harness.set_src_caps_str("text/x-raw,format=pango-markup");
    let mut encode = |markup: &str| harness.push_and_pull(timed(markup.into(), 1, None)).unwrap();
    let first = encode("a<span foreground='#00ff00' weight='bold'>é</span> &lt;");
    let sample = TextSample::parse(&first.map_readable().unwrap());
    let style = sample.styles[0].style;
    assert_eq!(
        (sample.text.as_str(), sample.styles.len(), style.is_bold, style.colour),
        ("aé <", 1, true, Rgba([0, 255, 0, 255]))
    );
    assert_eq!((first.pts(), first.duration()), (Some(gst::ClockTime::SECOND), None));
    assert_eq!(
        TextSample::parse(&encode("<i>broken & open").map_readable().unwrap()).text,
        "broken & open"
    );

    harness.element().unwrap().set_property("italic", true);
    let second = harness.push_and_pull(timed("x".into(), 2, None)).unwrap();
    assert_eq!(
        gst::meta::CustomMeta::from_buffer(&second, "Tx3gMeta")
            .unwrap()
            .structure()
            .get("description"),
        Ok(1_u32)
    );
    let caps = harness.sinkpad().unwrap().current_caps().unwrap();
    assert_eq!(caps.structure(0).unwrap().get::<gst::Array>("descriptions").unwrap().len(), 2);
}

#[test]
fn faults_in_text_input_are_named() {
    run("fakesrc num-buffers=0 ! tx3genc text-box=top ! fakesink")
        .assert_error(&["text-box \"top\""]);
    run(&format!("{} ! fakesink", parsed("\nno cues here"))).assert_error(&["line 2"]);
    run(&format!("{} ! fakesink", parsed(&CUES.replace("09,000", "9s"))))
        .assert_one_warning("line 7");
    run(&format!("{} ! j124mux max-wait=0 ! fakesink", parsed(CUES))).assert_error(&["clause 6.4"]);
}

#[test]
fn live_video_leaves_on_time_beside_silent_text_and_captions_join_later() {
    for has_gaps in [false, true] {
        let mut rig = Rig::new("");
        let mut text = Harness::with_element(&rig.mux, Some("subtitle_%u"), None);
        text.set_src_caps_str("text/x-raw,format=utf8");
        for minute in 0..20 {
            if has_gaps {
                text.push_event(gst::event::Gap::new(
                    gst::ClockTime::from_seconds(60 * minute),
                    gst::ClockTime::from_seconds(60),
                ));
            }
            rig.push(1500 * minute..1500 * (minute + 1));
            wait_until("the minute's fragments", || {
                rig.samples().first() == Some(&(1500 * (minute as usize + 1) - 50))
            });
        }
        text.push(timed("At last".into(), 1200, None)).unwrap();
        rig.push(30_000..30_051);
        wait_until("the caption", || {
            !rig.samples().is_empty() && rig.file.windows(7).any(|window| window == b"At last")
        });
        rig.outcome().assert_clean();
    }
}

#[test]
fn live_captions_from_a_pipe_go_into_the_recording() {
    let file = scratch("captions.mp4");
    let (is_ok, printed) = shell(&format!(
        "(sleep 1.5; echo 'Breaking news') | gst-launch-1.0 -q videotestsrc is-live=true num-buffers=120 ! x264enc tune=zerolatency \
         ! j124mux name=m fragment-duration=500000000 ! filesink location={file} fdsrc ! tx3genc cue-duration=1000000000 ! m."
    ));
    assert!(is_ok, "{printed}");
    let srt = exported(&file, "srtenc");
    assert!(
        srt.starts_with("1\n00:00:0")
            && srt.ends_with("\nBreaking news\n\n")
            && srt.lines().count() == 4,
        "{srt}"
    );
}

#[test]
fn other_players_cope_with_a_late_first_cue_and_two_descriptions() {
    let cues =
        "1\n00:00:03,000 --> 00:00:04,000\nlow\n\n2\n00:00:05,000 --> 00:00:06,000\n{\\an8}high\n";
    let file = with_text("two_descriptions.mp4", "", &parsed(cues));
    let read = String::from_utf8(ffmpeg::convert("", &file, "-map 0:s -f webvtt")).unwrap();
    assert!(read.contains("low") && read.contains("high"), "{read}");
    // qtdemux is silent on the text pad for a while, so a sink there would not preroll.
    let pipeline = Pipeline::new(&format!(
        "filesrc location={file} ! qtdemux name=d d.video_0 ! fakesink name=end"
    ));
    let video = crate::support::capture::tap(&pipeline.element("end"), "sink");
    assert_eq!(pipeline.play().error, None);
    assert_eq!(video.lock().unwrap().packets.len(), 500);
}

#[test]
fn decoded_text_can_be_encoded_in_another_style() {
    let text = format!("{} ! tx3gdec ! text/x-raw,format=utf8 ! tx3genc italic=true", parsed(CUES));
    assert!(exported(&with_text("restyled.mp4", "", &text), "srtenc").contains("<i>Я bold 😀"));
}
