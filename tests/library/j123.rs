//! J.123 files and their formatted text, in both directions.

use j124::check::{check, profile};
use j124::read::{Reader, Snap};
use j124::subtitle::parse;
use j124::text::{CharRange, Cue, Rgba, Style, TextFormat, TextSample};
use j124::write::Structure;
use j124::{Nanos, Profile, TrackKind, Warning};
use proptest::prelude::*;

use crate::support::*;

const DOCUMENT: &str = r##"<tsml>
  <head><layout><region background-color="#000080"/><font color="#ffff00"/></layout></head>
  <body>
    <telop end="1500">first &lt;&amp;&gt;
      line<br/>
      <u>under</u> <rev><font color="#ff0000">字幕</font></rev></telop>
    <telop begin="1000" end="2000" wrap="true"><a href="http://example.org/?a=1&amp;b=&quot;">go <u>on</u></a></telop>
    <telop begin="3000">to the end</telop>
  </body>
</tsml>"##;

/// Start and end in milliseconds, and the sample, for each cue.
fn cues_of(mut file: &[u8]) -> (Vec<(i64, i64, TextSample)>, Vec<Warning>) {
    let mut reader = Reader::open(&mut file).unwrap();
    let packets = drain(&mut reader, &mut file).pop().unwrap();
    let cues = packets.iter().map(|packet| {
        let bytes = reader.sample_bytes(&mut file, packet.sample.payload).unwrap();
        let start = packet.pts.0 / MS;
        (start, start + i64::from(packet.sample.duration), TextSample::parse(&bytes))
    });
    (cues.filter(|cue| !cue.2.text.is_empty()).collect(), reader.take_warnings())
}

fn record_j123(format: TextFormat, cues: Vec<Cue>) -> (Vec<u8>, Vec<Warning>) {
    let settings = settings(Structure::Indexed).with_profile(Profile::J123);
    let mut recording = Recording::new(settings, &[h264((25, 1)), aac()]);
    recording.muxer.add_track(TrackKind::Text).unwrap();
    recording.muxer.set_text_format(format).unwrap();
    cues.into_iter().for_each(|cue| recording.muxer.push_cue(cue).unwrap());
    recording.push(programme(6));
    recording.finish()
}

fn stored_document(file: &[u8]) -> &str {
    str::from_utf8(&file[top_level(file)[2].1.clone()][28..]).unwrap()
}

#[test]
fn every_element_is_read() {
    let subtitles = parse(DOCUMENT.as_bytes(), None).unwrap();
    assert_eq!(subtitles.warnings, []);
    let description = subtitles.format.description(0);
    assert_eq!(
        (description.background, description.style.colour),
        (Rgba([0, 0, 128, 255]), Rgba([255, 255, 0, 255]))
    );
    let times: Vec<_> = subtitles.cues.iter().map(|cue| (cue.start, cue.end)).collect();
    assert_eq!(
        times,
        [(seconds(0), Some(seconds(1))), (seconds(1), Some(seconds(2))), (seconds(3), None)]
    );

    let [first, second] = [0, 1].map(|index| TextSample::parse(&subtitles.cues[index].sample));
    assert_eq!((&*first.text, first.wrap), ("first <&> line\nunder 字幕", None));
    let styles: Vec<_> = first
        .styles
        .iter()
        .map(|record| (record.range, record.style.is_underlined, record.style.colour.0))
        .collect();
    assert_eq!(
        styles,
        [
            (CharRange::new(15, 20), true, [255, 255, 0, 255]),
            (CharRange::new(21, 23), false, [255, 0, 0, 255])
        ]
    );
    assert_eq!(first.highlights, [CharRange::new(21, 23)]);
    assert_eq!(
        (second.links[0].range, &*second.links[0].url, second.wrap),
        (CharRange::new(0, 5), "http://example.org/?a=1&b=\"", Some(true))
    );
}

#[test]
fn each_encoding_and_each_form_of_the_box_gives_the_same_cues() {
    let utf16 = |mark: &str, unit: fn(u16) -> [u8; 2]| {
        format!("{mark}{DOCUMENT}").encode_utf16().flat_map(unit).collect()
    };
    let (before, after) = DOCUMENT.split_once("字幕").unwrap();
    let shift_jis = [before.as_bytes(), b"\x8e\x9a\x96\x8b", after.as_bytes()].concat();
    let declared =
        [b"<?xml version=\"1.0\" encoding=\"Shift_JIS\"?><!-- c -->", &shift_jis[..]].concat();
    let plain = record(Structure::Flat, programme(6)).0;
    let expected = cues_of(&with_formatted_text(&plain, &[0; 4], DOCUMENT.as_bytes()));
    assert_eq!((expected.0.len(), expected.0[2].1, &expected.1[..]), (3, 6014, &[][..]));

    for document in [
        shift_jis,
        declared,
        utf16("\u{feff}", u16::to_be_bytes),
        utf16("\u{feff}", u16::to_le_bytes),
        utf16("", u16::to_be_bytes),
    ] {
        for version in [&[0; 4][..], &[]] {
            assert_eq!(cues_of(&with_formatted_text(&plain, version, &document)), expected);
        }
    }
}

#[test]
fn entities_of_the_document_are_never_resolved() {
    let document = r#"<!DOCTYPE tsml [<!ENTITY e SYSTEM "Cargo.toml">]><tsml><body><telop>&e;&#x41;</telop></body></tsml>"#;
    assert_eq!(
        TextSample::parse(&parse(document.as_bytes(), None).unwrap().cues[0].sample).text,
        "&e;A"
    );
}

#[test]
fn a_fault_is_placed_and_costs_only_what_follows_it() {
    let document = b"<tsml><body><telop end=\"900\">kept</telop>\n<telop begin=\"1000\"></u>lost</telop></body></tsml>";
    let file = with_formatted_text(&record(Structure::Flat, programme(6)).0, &[0; 4], document);
    let (cues, warnings) = cues_of(&file);
    assert_eq!(cues.iter().map(|cue| &cue.2.text).collect::<Vec<_>>(), ["kept"]);
    let [warning] = &warnings[..] else { panic!("{warnings:?}") };
    assert!(
        warning.to_string().contains("line 2: this is not well-formed XML at column 21"),
        "{warning}"
    );
}

#[test]
fn a_written_file_is_j123_and_keeps_the_whole_document() {
    let subtitles = parse(DOCUMENT.as_bytes(), None).unwrap();
    let (file, warnings) = record_j123(subtitles.format, subtitles.cues);
    assert_eq!(warnings, []);
    let kinds: Vec<_> = top_level(&file).into_iter().map(|(kind, _)| kind).collect();
    assert_eq!((kinds.join(" "), &file[8..12]), ("ftyp uuid uuid moov mdat".into(), &b"isom"[..]));
    assert_eq!(
        (profile(&mut &file[..]), check(&mut &file[..])),
        (Ok(Profile::J123), Ok(Vec::new()))
    );
    assert_eq!(
        stored_document(&file),
        r##"<tsml>
<head><layout><region background-color="#000080"/><font color="#ffff00"/></layout></head>
<body>
<telop begin="0" end="1000">first &lt;&amp;&gt; line<br/><u>under</u> <font color="#ff0000"><rev>字幕</rev></font></telop>
<telop begin="1000" end="2000" wrap="true"><a href="http://example.org/?a=1&amp;b=&quot;">go <u>on</u></a></telop>
<telop begin="3000" end="6014">to the end</telop>
</body>
</tsml>
"##
    );
}

#[test]
fn what_tsml_cannot_hold_gets_one_warning_and_nesting_stays_in_its_limit() {
    let plain = Style::default();
    let mut sample = TextSample::default();
    let loud =
        Style { is_bold: true, is_underlined: true, colour: Rgba([255, 0, 0, 255]), ..plain };
    let range = sample.append("all\u{1}", loud, plain);
    sample.highlights.push(range);
    let cues =
        [1, 3].map(|start| Cue::new(seconds(start), Some(seconds(start + 1)), sample.to_bytes()));
    let (file, warnings) = record_j123(TextFormat::default(), cues.into());
    assert_eq!(
        warnings,
        [Warning::StylingLost("bold, underline on text that is both coloured and reversed".into())]
    );
    assert!(
        stored_document(&file)
            .contains(r##"><font color="#ff0000"><rev>all</rev></font></telop>"##)
    );
    assert_eq!(check(&mut &file[..]), Ok(Vec::new()));
}

#[test]
fn the_fragmenter_makes_a_timed_text_track_of_it() {
    for structure in STRUCTURES {
        let input =
            with_formatted_text(&record(structure, programme(6)).0, &[], DOCUMENT.as_bytes());
        let file = &fragmented(&input)[..];
        assert_eq!((profile(&mut &*file), check(&mut &*file)), (Ok(Profile::J124), Ok(Vec::new())));

        let (mut cues, expected) = (cues_of(file).0, cues_of(&input).0);
        cues.dedup_by(|next, piece| next.2 == piece.2 && (piece.1 = next.1, true).1);
        assert_eq!(cues, expected, "{structure:?}");
    }
}

#[test]
fn formatted_text_follows_seeks_and_keeps_pace_with_fragments() {
    for structure in STRUCTURES {
        let input =
            with_formatted_text(&record(structure, programme(6)).0, &[], DOCUMENT.as_bytes());
        let mut source = &input[..];
        let mut reader = Reader::open(&mut source).unwrap();
        for (target, first) in [(4500, 3), (1200, 1)] {
            reader.seek(&mut source, Nanos::from_millis(target), Snap::Exact).unwrap();
            let mut starts = Vec::new();
            while let Some(runs) = reader.next_runs(&mut source).unwrap() {
                for start in runs[2].samples.iter().map(|sample| runs[2].span.decode_time(sample)) {
                    assert!(start <= runs[0].reached + seconds(1), "{structure:?}");
                    starts.push(start);
                }
            }
            assert_eq!(starts, Vec::from_iter((first..=3).map(seconds)), "{structure:?}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn any_text_comes_back_as_it_was(text in "[ -~\t\né字😀]{1,40}", url in "[!-~]{1,20}") {
        let mut sample = TextSample::default();
        let range = sample.append(&text, Style::default(), Style::default());
        sample.links.push(j124::text::Link { range, url, alt: String::new() });
        let cue = Cue::new(seconds(1), Some(seconds(5)), sample.to_bytes());
        let (file, _) = record_j123(TextFormat::default(), vec![cue]);
        prop_assert_eq!(cues_of(&file), (vec![(1000, 5000, sample)], Vec::new()));
    }
}

#[test]
fn lines_of_the_source_join_with_a_space_except_in_chinese_and_japanese() {
    let document = "<tsml><body><telop>안녕\n 😀\n a\n 字\n 幕 <a href='tel:1'>t</a><a href='mailto:a@example.org'>m</a></telop></body></tsml>";
    let sample = TextSample::parse(&parse(document.as_bytes(), None).unwrap().cues[0].sample);
    assert_eq!(sample.text, "안녕 😀 a 字幕 tm");
    assert_eq!(
        Vec::from_iter(sample.links.iter().map(|link| &link.url)),
        ["tel:1", "mailto:a@example.org"]
    );
}

#[test]
fn what_is_evident_but_malformed_is_read_with_a_warning_and_fails_the_check() {
    let plain = record_j123(TextFormat::default(), Vec::new()).0;
    let blank = |bytes: &mut [u8]| bytes[4..8].copy_from_slice(b"free");
    for (body, after) in [
        ("<telop>a & b</telop>", ""),
        ("<telop>&nbsp;</telop>", ""),
        ("<telop end='1' end='2'>a</telop>", ""),
        ("<telop>a</telop>", "<tsml/>"),
        ("<telop>a</telop><telop begin='9' end='1'/>", ""),
    ] {
        let mut plain = plain.clone();
        let own = top_level(&plain)[2].1.clone();
        blank(&mut plain[own]);
        let file = with_formatted_text(
            &plain,
            &[],
            format!("<tsml><body>{body}</body></tsml>{after}").as_bytes(),
        );
        let (cues, warnings) = cues_of(&file);
        assert_eq!(
            (cues.len(), warnings.len(), check(&mut &file[..]).unwrap().len()),
            (1, 1, 1),
            "{body}"
        );
    }
}
