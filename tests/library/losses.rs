//! Whatever is dropped, clamped or skipped gets a warning, which strict mode makes an error.

use j124::fragment::{Fragmenter, Options};
use j124::read::{OpenError, Reader};
use j124::subtitle::{self, Subtitles};
use j124::text::{Cue, TextSample};
use j124::write::Structure;
use j124::{Error, Language, Nanos, TrackKind, Warning};

use crate::support::*;

fn parse(file: &str) -> Subtitles {
    subtitle::parse(file.as_bytes(), None).unwrap()
}

/// The start in milliseconds and the text of each cue.
fn cues(subtitles: &Subtitles) -> Vec<(i64, String)> {
    subtitles
        .cues
        .iter()
        .map(|cue| (cue.start.0 / MS, TextSample::parse(&cue.sample).text))
        .collect()
}

#[track_caller]
fn assert_warns(warnings: &[Warning], part: &str) {
    assert!(matches!(warnings, [warning] if warning.to_string().contains(part)), "{warnings:?}");
}

#[test]
fn a_line_of_spaces_is_part_of_a_webvtt_cue_unless_a_block_follows() {
    let subtitles = parse(
        "WEBVTT\n\n00:01.000 --> 00:02.000\n \nalpha\n\n00:03.000 --> 00:04.000\nbeta\n\t\ngamma\n \n\
         3\n00:05.000 --> 00:06.000\ndelta\n \nNOTE aside\n00:07.000 --> 00:08.000\nlast\n",
    );
    let expected = [(1000, "alpha"), (3000, "beta\n\ngamma"), (5000, "delta"), (7000, "last")];
    assert_eq!(cues(&subtitles), expected.map(|(start, text)| (start, text.to_owned())));
    assert_eq!(subtitles.warnings, []);
}

#[test]
fn joined_hls_segments_follow_their_maps_and_show_a_repeated_cue_once() {
    let segment = |mpeg: u64, local: u32, start: u32, text: &str| {
        format!(
            "WEBVTT\nX-TIMESTAMP-MAP=LOCAL:00:00:{local:02}.000,MPEGTS:{}\n\n00:{start:02}.000 --> 00:{start:02}.500\n{text}\n",
            mpeg % (1 << 33)
        )
    };
    // The MPEG clock wraps between the first and the last.
    for origin in [900_000, (1 << 33) - 90_000] {
        let second = |count: u64| origin + 90_000 * count;
        let segments = [
            segment(second(0), 0, 1, "one"),
            segment(second(6), 0, 1, "two"),
            segment(second(12), 12, 7, "two"),
            segment(second(18), 10, 11, "three"),
        ];
        for separator in ["", "\n"] {
            let subtitles = parse(&segments.join(separator));
            assert_eq!(
                cues(&subtitles),
                [(1000, "one".into()), (7000, "two".into()), (19_000, "three".into())]
            );
            assert_eq!(subtitles.warnings, []);
        }
    }
}

#[test]
fn what_a_subtitle_file_loses_is_named() {
    let cue = |text: &str| format!("00:00:01.000 --> 00:00:02.000\n{text}\n\n");
    for (file, part) in [
        (format!("WEBVTT\n\nlost text\n\n{}", cue("kept")), "line 3"),
        (cue(&"x".repeat(70_000)), "65535 bytes"),
        (cue(&"x".repeat(40_000)).repeat(2), "show at once"),
        (cue("crowd").repeat(33), "over 32 cues"),
        (cue("<font size=9>a</font> <s>b</s>"), "font sizes, strike-through"),
        (cue("{\\pos(1,2)}a"), "override codes"),
        ("WEBVTT\n\n00:01.000 --> 00:02.000 region:top\na\n".into(), "regions"),
    ] {
        assert_warns(&parse(&file).warnings, part);
    }
    let ruined = parse(&(cue("kept") + &"00:00:09.000 --> 00:00:01.000\nbackwards\n\n".repeat(50)));
    assert_eq!(
        (ruined.warnings.len(), ruined.warnings.last()),
        (21, Some(&Warning::FurtherFaults))
    );
}

#[test]
fn a_stray_byte_in_tsml_is_not_taken_for_japanese() {
    for (text, stray) in [
        ("cafe", &b"\xe9s"[..]),
        ("cafe", b"\xa9"),
        ("äöü éè ñ", b"\xb0"),
        ("日本語の字幕", b"\xff"),
    ] {
        let document =
            [b"<tsml><body><telop>", text.as_bytes(), stray, b"</telop></body></tsml>"].concat();
        let subtitles = subtitle::parse(&document, None).unwrap();
        assert!(cues(&subtitles)[0].1.starts_with(text));
        assert_eq!(subtitles.warnings.len(), 1, "{text}");
    }
}

#[test]
fn a_frame_that_cannot_keep_its_time_is_reported_once() {
    for kind in [TrackKind::Video, TrackKind::Audio] {
        let mut frames = programme(6);
        for (_, frame) in
            frames.iter_mut().filter(|(own, frame)| *own == kind && frame.pts >= Some(seconds(3)))
        {
            let earlier = |time: Option<Nanos>| time.map(|time| time - Nanos(400 * MS));
            (frame.pts, frame.dts) = (earlier(frame.pts), earlier(frame.dts));
        }
        assert_warns(
            &record(Structure::Indexed, frames).1,
            &format!("{kind} timestamps overlap or step back at 2.6"),
        );
    }
}

fn with_text() -> Recording {
    let mut recording = Recording::new(settings(Structure::Indexed), &[h264((25, 1)), aac()]);
    recording.muxer.add_track(TrackKind::Text).unwrap();
    recording
}

#[test]
fn a_cue_that_will_not_show_is_reported() {
    for (start, end, part) in [(1, 2, "ends before the video"), (6, 6, "lasts no time")] {
        let (mut recording, mut frames) = (with_text(), programme(4));
        shift(&mut frames, seconds(5));
        recording
            .muxer
            .push_cue(Cue::new(seconds(start), Some(seconds(end)), b"\0\x01x".to_vec()))
            .unwrap();
        recording.push(frames);
        assert_warns(&recording.finish().1, part);
    }
}

#[test]
fn a_cue_that_loses_its_start_and_tags_after_the_header_are_reported() {
    let mut recording = with_text();
    recording.muxer.stop_waiting_for(TrackKind::Text);
    recording.push(programme(5));
    recording.muxer.set_language(TrackKind::Audio, Language::new("fra").unwrap());
    recording.muxer.push_cue(Cue::new(seconds(3), Some(seconds(9)), b"\0\x01x".to_vec())).unwrap();
    assert_eq!(recording.finish().1, [Warning::TagsTooLate, Warning::CueTooLate]);
}

#[test]
fn an_edit_rate_and_a_negative_duration_are_reported_and_refused_when_strict() {
    let (whole, _) = record(Structure::Flat, programme(2));
    let after = |kind: &[u8]| whole.windows(4).position(|found| found == kind).unwrap() + 4;
    for (place, value, part) in [
        (after(b"elst") + 16, 2 << 16, "rates other than 1"),
        (after(b"stts") + 12, -1, "negative duration"),
    ] {
        let mut file = whole.clone();
        file[place..][..4].copy_from_slice(&i32::to_be_bytes(value));
        let warnings = Reader::open(&mut &file[..]).unwrap().take_warnings();
        assert_warns(&warnings, part);

        let mut options = Options::default();
        options.is_strict = true;
        let mut fragmenter = Fragmenter::open(&mut &file[..], options).unwrap();
        let refusal = fragmenter.next_step(&mut &file[..]).unwrap_err();
        assert_eq!(refusal, OpenError::Format(Error::Strict(warnings[0].clone().into())));
    }
}
