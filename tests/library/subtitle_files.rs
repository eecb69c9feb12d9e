//! SRT, WebVTT and TTXT as people save them.

use j124::subtitle::{Dialect, Subtitles, parse, to_markup};
use j124::text::*;
use j124::{Error, Warning};
use proptest::prelude::*;

use crate::support::*;

const FEATURES: &str = include_str!("../../docs/gallery/features.ttxt");

/// The start and end in milliseconds, and the text with its styles as tags.
fn listed(subtitles: &Subtitles) -> Vec<(i64, i64, String)> {
    let list = |cue: &Cue| {
        let text = to_markup(
            &TextSample::parse(&cue.sample),
            subtitles.format.description(cue.description),
            Dialect::Srt,
        );
        (cue.start.0 / MS, cue.end.unwrap().0 / MS, text)
    };
    subtitles.cues.iter().map(list).collect()
}

fn read(text: &str) -> Subtitles {
    parse(text.as_bytes(), None).unwrap()
}

fn only_cue(file: &str) -> (TextSample, Description) {
    let subtitles = read(file);
    assert_eq!((subtitles.cues.len(), &subtitles.warnings[..]), (1, &[][..]), "{file}");
    let cue = &subtitles.cues[0];
    (TextSample::parse(&cue.sample), subtitles.format.description(cue.description).clone())
}

#[test]
fn overlapping_and_unordered_cues_become_one_sample_at_a_time() {
    let subtitles = read(
        "1\n00:00:08,000 --> 00:00:09,000\nC\n\n2\n00:00:01,000 --> 00:00:05,000\nÅA\n\n3\n00:00:03,000 --> 00:00:04,000\nx<b>B</b>\n",
    );
    let expected =
        [(1000, 3000, "ÅA"), (3000, 4000, "ÅA\nx<b>B</b>"), (4000, 5000, "ÅA"), (8000, 9000, "C")];
    assert_eq!(
        listed(&subtitles),
        expected.map(|(start, end, text)| (start, end, text.to_owned()))
    );
}

#[test]
fn srt_keeps_placement_and_colour_and_stray_marks() {
    let srt = |text: &str| only_cue(&format!("00:00:01,000 --> 00:00:02,000\n{text}"));
    let (sample, description) = srt(
        "{\\an7}<FONT COLOR=red face='Comic Neue'>r</font><font color=\"#00ff00\">g</font>{\\i1}i",
    );
    assert_eq!(
        (description.horizontal, description.vertical),
        (Justification::Start, Justification::Start)
    );
    assert_eq!(
        to_markup(&sample, &description, Dialect::Srt),
        "<font color=\"#ff0000\">r</font><font color=\"#00ff00\">g</font><i>i</i>"
    );
    assert_eq!(description.font_names(sample.styles[0].style.font_id), "Comic Neue, Sans-Serif");

    for text in [
        "a < b & c",
        "1 <b and c> 2",
        "I <3 you >_<",
        "{ \\an2} {sighs} <Tom>",
        "go --> there",
        "C:\\New\\home",
        "x <v and y> z",
        "42",
    ] {
        assert_eq!(srt(text).0.text, text);
    }
    let (sample, description) = srt("<b>a<i>b</b>c</i>");
    assert_eq!(to_markup(&sample, &description, Dialect::Srt), "<b>a</b><b><i>b</i></b><i>c</i>");
    let (sample, description) = srt("<i>a < b</i> &amp; c");
    assert_eq!(to_markup(&sample, &description, Dialect::Pango), "<i>a &lt; b</i> &amp; c");
}

#[test]
fn webvtt_keeps_positions_colours_and_word_times() {
    let vtt = |cue: &str| {
        only_cue(&format!(
            "WEBVTT\n\nSTYLE\n::cue(v[voice=\"Ann\"]) {{ color: lime }}\n\nNOTE 1 --> 2\n\nintro\n00:01.000 --> 00:03.000 {cue}"
        ))
    };
    let (sample, description) =
        vtt("line:10% position:20% align:start size:50%\n<v Ann>Hi</v> <c.yellow>you</c>");
    assert_eq!(sample.text_box, Some(TextBox { top: 100, left: 200, bottom: 1000, right: 700 }));
    assert_eq!(
        (description.horizontal, description.vertical),
        (Justification::Start, Justification::Start)
    );
    assert_eq!(
        to_markup(&sample, &description, Dialect::Srt),
        "<font color=\"#00ff00\">Hi</font> <font color=\"#ffff00\">you</font>"
    );
    assert_eq!(vtt("line:100%\nlow").1.vertical, Justification::End);
    assert!(vtt("vertical:rl\n縦").1.flags.has(DisplayFlags::VERTICAL));

    let (sample, _) = vtt("\nOne <00:00:01.500>two <00:02.250>three");
    let events = sample
        .karaoke
        .unwrap()
        .events
        .into_iter()
        .map(|event| (event.end_time, event.range.start, event.range.end));
    assert_eq!(
        (sample.text.as_str(), events.collect()),
        ("One two three", vec![(500, 0, 4), (1250, 4, 8), (2000, 8, 13)])
    );
}

const CLEAN: &str = "1\n00:00:01,000 --> 00:00:02,500\nДобрый вечер, дорогие зрители.\n<i>Это наши новости.</i>\n\n2\n00:00:03,000 --> 00:00:04,000\nСегодня хорошая погода.\n";

#[test]
fn other_habits_give_the_same_cues() {
    for variant in [
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.replace("1\n00", "00").replace("2\n00", "00"),
        CLEAN.replace(",000", ".000").replace(",500", ".5"),
        CLEAN.replace("\n\n", "\n"),
        CLEAN.replace('\n', " \n\n"),
        CLEAN.replace(" --> ", "->").replace("00:00:", "0:"),
        format!("\n\nEvening news\n\n{CLEAN}\n\n\x1a"),
    ] {
        assert_eq!(read(&variant), read(CLEAN), "{variant:?}");
    }
}

#[test]
fn every_form_of_unicode_gives_the_same_cues() {
    let vtt = format!("WEBVTT\n\n{}", CLEAN.replace(",000", ".000").replace(",500", ".500"));
    for clean in [CLEAN, &vtt, FEATURES] {
        for text in [clean.to_owned(), format!("\u{feff}{}", clean.replace('\n', "\r\n"))] {
            let (halves, wholes) = (text.encode_utf16(), text.chars().map(u32::from));
            let encoded: [Vec<u8>; 5] = [
                text.clone().into(),
                halves.clone().flat_map(u16::to_le_bytes).collect(),
                halves.flat_map(u16::to_be_bytes).collect(),
                wholes.clone().flat_map(u32::to_le_bytes).collect(),
                wholes.flat_map(u32::to_be_bytes).collect(),
            ];
            encoded.iter().for_each(|bytes| assert_eq!(parse(bytes, None).unwrap(), read(clean)));
        }
    }
}

#[test]
fn a_guessed_code_page_is_named_and_a_given_one_is_obeyed() {
    let other = |text: &str| format!("1\n00:00:01,000 --> 00:00:02,000\n{text}\n");
    for (text, encoding) in [
        (CLEAN.to_owned(), encoding_rs::WINDOWS_1251),
        (other("Příliš žluťoučký kůň úpěl ďábelské ódy, řekl děda."), encoding_rs::WINDOWS_1250),
        (other("Ça va très bien, merci à vous."), encoding_rs::WINDOWS_1252),
        (other("こんばんは、今日のニュースです。"), encoding_rs::SHIFT_JIS),
    ] {
        let bytes = encoding.encode(&text).0;
        let guessed = parse(&bytes, None).unwrap();
        assert_eq!(
            (guessed.cues, guessed.warnings),
            (read(&text).cues, vec![Warning::EncodingGuessed(encoding.name())])
        );
        assert_eq!(parse(&bytes, Some(encoding.name())).unwrap(), read(&text));
    }
    assert!(parse(b"", Some("klingon")).unwrap_err().to_string().contains("klingon"));
}

#[test]
fn a_cue_that_cannot_be_read_is_named_by_its_line_and_costs_only_itself() {
    let good = "1\n00:00:01,000 --> 00:00:02,000\nfirst\n\n2\n";
    for bad in ["00:00:0x,000 --> 00:00:04,000", "00:00:05,000 --> 00:00:04,000", "three to four"] {
        let subtitles =
            read(&format!("{good}{bad}\nlost\n\n3\n00:00:07,000 --> 00:00:08,000\nlast\n"));
        assert_eq!(listed(&subtitles), [(1000, 2000, "first".into()), (7000, 8000, "last".into())]);
        assert!(
            matches!(subtitles.warnings[..], [Warning::LineSkipped { line: 6, .. }]),
            "{:?}",
            subtitles.warnings
        );
    }
    let line_of = |text: &str| match parse(text.as_bytes(), None) {
        Err(Error::Subtitles { line, .. }) => line,
        other => panic!("{other:?}"),
    };
    assert_eq!(line_of("\n\nJust a letter."), 3);
    assert_eq!(line_of("<TextStream>\n<TextSample sampleTime=\"0\">\n</TextStream>"), 3);
    assert_eq!(
        line_of("<TextStream>\n\n\n<TextSample sampleTime=\"soon\">a</TextSample></TextStream>"),
        4
    );
}

#[test]
fn ttxt_says_every_modifier_in_either_version() {
    let subtitles = read(FEATURES);
    assert_eq!(
        (subtitles.cues.len(), subtitles.format.entries.len(), &subtitles.warnings[..]),
        (20, 10, &[][..])
    );
    for kind in ["styl", "hlit", "hclr", "krok", "dlay", "href", "tbox", "blnk", "twrp"] {
        assert!(
            subtitles
                .cues
                .iter()
                .any(|cue| cue.sample.windows(4).any(|window| window == kind.as_bytes())),
            "{kind}"
        );
    }
    let (sample, description) = only_cue(
        "<TextStream version='1.0'><TextSample sampleTime='0' forced='yes' text=\"'a &lt; b''c'\"/></TextStream>",
    );
    assert!(
        sample.text == "a < b\nc"
            && sample.is_forced
            && description.flags.has(DisplayFlags::SOME_FORCED)
    );
}

#[test]
fn an_external_entity_stays_text() {
    let (sample, _) = only_cue(
        "<!DOCTYPE t [<!ENTITY e SYSTEM 'Cargo.toml'>]><TextStream><TextSample sampleTime='0'>&e;</TextSample></TextStream>",
    );
    assert_eq!(sample.text, "&e;");
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn any_jumble_of_marks_gives_ordered_cues_or_an_error(
        header in prop::sample::select(&["", "WEBVTT\n\n", "<TextStream><TextSample sampleTime='1'>"][..]),
        body in "(\n|\n\n|00:0[0-9]\\.[0-9] --> 00:0[0-9],5[ \n]|<|>|</|/|[bicv]|font|=|\"|\\{\\\\|an8|\\}|&|;|é|日| |line:|-?[0-9]{1,3}%?|<00:03.0>|\\.){0,40}",
    ) {
        if let Ok(subtitles) = parse(format!("{header}{body}").as_bytes(), None) {
            prop_assert!(subtitles.cues.iter().flat_map(|cue| [Some(cue.start), cue.end]).flatten().is_sorted());
        }
    }
}
