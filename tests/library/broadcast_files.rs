//! SCC, MCC, EBU-STL, TTML and ASS, the start of a programme, and the files that are written.

use j124::subtitle::{FileFormat, Options, Subtitles, parse, parse_with};
use j124::text::{DisplayFlags, Justification, Rgba, TextSample};
use j124::{Nanos, Warning};

use crate::broadcast::*;

fn read(file: impl AsRef<[u8]>) -> Subtitles {
    parse(file.as_ref(), None).unwrap()
}

/// Each cue as its milliseconds and its text.
pub fn cues(subtitles: &Subtitles) -> Vec<String> {
    let millis = |time: Nanos| ((time.0 + 500_000) / 1_000_000).to_string();
    let line = |cue: &j124::text::Cue| {
        let (start, end) = (millis(cue.start), cue.end.map(millis).unwrap_or_default());
        format!("{start}-{end} {}", TextSample::parse(&cue.sample).text)
    };
    subtitles.cues.iter().filter(|cue| !cue.is_blank()).map(line).collect()
}

fn sample(subtitles: &Subtitles, index: usize) -> TextSample {
    TextSample::parse(&subtitles.cues[index].sample)
}

fn warnings(subtitles: &Subtitles) -> Vec<String> {
    subtitles.warnings.iter().map(Warning::to_string).collect()
}

fn justification(subtitles: &Subtitles, index: usize) -> (Justification, Justification) {
    let description = subtitles.format.description(subtitles.cues[index].description);
    (description.horizontal, description.vertical)
}

#[test]
fn scc_counts_frames_with_and_without_dropping_any() {
    let times =
        |start: &str, end: &str| cues(&read(scc(&[(start, "{RCL}{15,0}Hi{EOC}"), (end, "{EDM}")])));
    assert_eq!(times("01:00:00;00", "01:01:00;02"), ["3600163-3660056 Hi"]);
    assert_eq!(times("01:00:00:00", "01:01:00:02"), ["3603767-3663727 Hi"]);
}

#[test]
fn a_bad_line_or_word_of_scc_is_named() {
    let file = scc(&[
        ("00:00:01:00", "{RCL}{15,0}Hi{EOC}"),
        ("00:00:61:00", "{EDM}"),
        ("00:00:03:00", "{EDM}"),
    ]);
    let subtitles = read(file.replace("9420 9420", "9420 94zz"));
    assert_eq!(cues(&subtitles), ["1168-3003 Hi"]);
    let found = warnings(&subtitles);
    assert!(
        found[0].starts_with("line 3: \"94zz\"") && found[1].starts_with("line 5: \"00:00:61:00\"")
    );
}

#[test]
fn mcc_gives_the_channel_that_is_asked_for_or_the_one_that_it_has() {
    let service =
        |number: u8, text: &[u8]| dtvcc(0, number, &[&window(0, true, (0, 0), 1), text].concat());
    let file =
        mcc("30DF", &[("00:10:00:00", service(2, b"dos")), ("00:10:01:00", service(3, b"trois"))]);
    assert_eq!(cues(&read(&file)), ["599999- dos"]);
    assert_eq!(warnings(&read(&file)).len(), 1);
    let mut options = Options::default();
    options.channel = "SERVICE3".parse().unwrap();
    assert_eq!(
        cues(&parse_with(file.replace("30DF", "30").as_bytes(), &options).unwrap()),
        ["601601- trois"]
    );
}

#[test]
fn stl_has_five_code_tables() {
    let tables: [(&str, &[u8], &str); 5] = [
        ("00", b"\xc2et\xc2e \xc8a\xcfs\xf8 \xa3\xd5", "été äšł £♪"),
        ("01", b"\xbc\xd8\xe0", "Мир"),
        ("02", b"\xe6\xd9\xe5", "نعم"),
        ("03", b"\xcd\xe1\xe9", "Ναι"),
        ("04", b"\xeb\xef", "כן"),
    ];
    for (table, bytes, text) in tables {
        let subtitles = read(stl(table, "00000000", &[Tti::new(0, [0, 0, 1, 5], bytes)]));
        assert_eq!(
            (cues(&subtitles), subtitles.language.to_string()),
            (vec![format!("1200-2200 {text}")], "fra".into())
        );
    }
}

#[test]
fn stl_keeps_colours_rows_and_justification() {
    let text = b"\x0d\x03\x0b\x0bsun\x06sky\x0a\x0a\x8a\x8a\x0d\x0b\x0b\x80cloud";
    let low = Tti::new(0, [0, 0, 1, 0], text);
    let high = Tti { row: 1, justification: 3, ..Tti::new(1, [0, 0, 3, 0], b"\x01\x1d\x07top") };
    let subtitles = read(stl("00", "00000000", &[low, high]));
    let (low, high) = (sample(&subtitles, 0), sample(&subtitles, 1));
    assert_eq!(low.text, "sun sky\ncloud");
    let styles =
        Vec::from_iter(low.styles.iter().map(|it| (it.style.colour.0, it.style.is_italic)));
    assert_eq!(
        styles,
        [([255, 255, 0, 255], false), ([0, 255, 255, 255], false), ([255; 4], true)]
    );
    assert_eq!((low.text_box.unwrap().bottom, high.text_box.unwrap().top), (950, 50));
    assert_eq!(high.highlight_colour, Some(Rgba([255, 0, 0, 255])));
    assert_eq!(justification(&subtitles, 1), (Justification::End, Justification::Start));
}

#[test]
fn stl_joins_extensions_builds_up_cumulative_sets_and_names_a_bad_block() {
    let long = [&[b'a'; 111][..], b"\xc2"].concat();
    let set = |number: u8, text| Tti {
        cumulative: number,
        row: 19 + number,
        times: [[0, 0, 4 + number, 0], [0, 0, 9, 0]],
        ..Tti::new(number.into(), [0; 4], text)
    };
    let blocks = [
        Tti { extension: 0, ..Tti::new(0, [0, 0, 1, 0], &long) },
        Tti { extension: 0xfe, ..Tti::new(0, [0, 0, 1, 0], b"user data") },
        Tti::new(0, [0, 0, 1, 0], b"e"),
        Tti { is_comment: true, ..Tti::new(7, [0, 0, 2, 0], b"a note") },
        Tti::new(8, [0, 77, 0, 0], b"never"),
        set(1, b"one"),
        set(3, b"two"),
    ];
    let subtitles = read(stl("00", "00000000", &blocks));
    let found = cues(&subtitles);
    assert_eq!(
        found,
        [&format!("1000-2000 {}é", "a".repeat(111)), "5000-7000 one", "7000-9000 one\ntwo"]
    );
    assert_eq!(
        warnings(&subtitles),
        ["block 5: 00:77:00:00 is not a timecode; the cue is skipped"]
    );
}

#[test]
fn a_programme_starts_where_the_file_the_film_or_the_user_says() {
    let at = |start: &str, hour: u8| stl("00", start, &[Tti::new(0, [hour, 0, 2, 0], b"x")]);
    let first = |file: &[u8], change: &dyn Fn(&mut Options)| {
        let mut options = Options::default();
        change(&mut options);
        let subtitles = parse_with(file, &options).unwrap();
        (subtitles.cues[0].start.0 / 1_000_000, subtitles.warnings.len())
    };
    assert_eq!(first(&at("10000000", 10), &|_| {}), (2000, 0));
    assert_eq!(first(&at("10000000", 0), &|_| {}), (2000, 0));
    assert_eq!(first(&at("00000000", 10), &|_| {}), (2000, 1));
    assert_eq!(first(&at("00000000", 1), &|_| {}), (3_602_000, 0));
    assert_eq!(
        first(&at("00000000", 1), &|it| it.film_start = "00:59:59:00".parse().ok()),
        (3000, 0)
    );
    assert_eq!(
        first(&at("10000000", 10), &|it| it.programme_start = "0".parse().ok()),
        (36_002_000, 0)
    );
    assert_eq!(first(&at("10000000", 10), &|it| it.offset = Nanos::from_millis(-2500)), (0, 0));

    let leader = read(stl(
        "00",
        "10000000",
        &[Tti::new(0, [0; 4], b"title"), Tti::new(1, [10, 0, 1, 0], b"x")],
    ));
    assert_eq!(cues(&leader), ["1000-2000 x"]);
    assert!(warnings(&leader)[0].contains("a cue ends before the programme starts"));
    assert_eq!(cues(&read(scc(&[("10:00:01:00", "{RCL}{15,0}Hi{EOC}")]))), ["1168- Hi"]);
    assert_eq!(cues(&read("10:00:01,000 --> 10:00:02,000\nweb")), ["36001000-36002000 web"]);
}

#[test]
fn ttml_times_nest_in_every_unit() {
    let body = "<div begin='10s'><div begin='500ms' end='20s'>\
        <p begin='25f' dur='2000t'>a <span begin='1s'>b</span></p>\
        <p begin='00:00:05:05' end='0.5m'>c</p></div>\
        <div begin='1m' timeContainer='seq'><p dur='1s'>d</p><p begin='1s' end='3s'>e</p></div></div>";
    assert_eq!(
        cues(&read(ttml("ttp:frameRate='25' ttp:tickRate='1000'", "", body))),
        ["11500-12500 a", "12500-13500 a b", "15700-30000 c", "70000-71000 d", "72000-74000 e"]
    );
    let smpte = "ttp:timeBase='smpte' ttp:frameRate='30' ttp:frameRateMultiplier='1000 1001' ttp:dropMode='dropNTSC'";
    let body = "<div><p begin='00:01:00:02' end='00:10:00:00'>x</p></div>";
    assert_eq!(cues(&read(ttml(smpte, "", body))), ["60060-599999 x"]);
}

#[test]
fn ttml_styles_come_from_regions_references_and_parents() {
    let head = "<styling><style xml:id='a' tts:color='red' style='b'/>\
        <style xml:id='b' tts:fontWeight='bold' tts:color='blue' style='a'/></styling>\
        <layout><region xml:id='r' tts:origin='192px 108px' tts:extent='50% 6c' tts:displayAlign='after'>\
        <style tts:fontStyle='italic' tts:textAlign='end'/></region></layout>";
    let body = "<div region='r' style='a' tts:fontSize='75%'><p begin='0s' end='2s' tts:textOutline='1px'>x\n  \
        <span tts:color='rgba(0,255,0,128)' tts:backgroundColor='#000080' tts:fontSize='2em'>y</span><br/> z\
        <set begin='1s' tts:color='yellow'/></p></div>";
    let subtitles = read(ttml("tts:extent='1920px 1080px'", head, body));
    assert_eq!(cues(&subtitles), ["0-1000 x y\nz", "1000-2000 x y\nz"]);
    let first = sample(&subtitles, 0);
    let styles = first
        .styles
        .iter()
        .map(|it| (it.style.colour.0, it.style.size, it.style.is_bold, it.style.is_italic));
    assert_eq!(
        Vec::from_iter(styles)[..2],
        [([255, 0, 0, 255], 50, true, true), ([0, 255, 0, 128], 100, true, true)]
    );
    assert_eq!(sample(&subtitles, 1).styles[0].style.colour, Rgba([255, 255, 0, 255]));
    assert_eq!(first.text_box.map(|it| [it.left, it.right, it.bottom]), Some([100, 600, 500]));
    assert_eq!(first.highlight_colour, Some(Rgba([0, 0, 128, 255])));
    assert_eq!(justification(&subtitles, 0), (Justification::End, Justification::End));
    assert_eq!(warnings(&subtitles), ["the cues are kept without their own outlines and shadows"]);
    assert_eq!(subtitles.language.to_string(), "deu");
}

#[test]
fn ttml_survives_a_bad_time_and_a_cut_and_resolves_no_entity() {
    let body = "<div><p begin='soon'>a</p>\n<p begin='1s' end='2s'>&x;&lt;b&gt;</p>\n<p begin='3s' end='4s'>c</p></div>";
    let file = format!("<!DOCTYPE tt [<!ENTITY x SYSTEM 'Cargo.toml'>]>{}", ttml("", "", body));
    let subtitles = read(file.split("</div>").next().unwrap());
    assert_eq!(cues(&subtitles), ["1000-2000 &x;<b>", "3000-4000 c"]);
    let mut lines = Vec::from_iter(warnings(&subtitles).iter().map(|it| it[..6].to_owned()));
    lines.sort();
    assert_eq!(lines, ["line 4", "line 5", "line 6"]);
}

#[test]
fn ass_has_styles_overrides_places_and_karaoke() {
    let subtitles = read(ass(&[
        ["0:00:01.00", "0:00:02.00", "Top", r"a, {\b0\c&HFF0000&}b{\r}\Nc{\p1}m 0 0 l 1 1"],
        ["0:00:03.00", "0:00:04.00", "Default", r"{\an7\pos(64,180)\t(\fs99)\fad(1,1)}here"],
        ["0:00:05.00", "0:00:07.00", "Default", r"{\k50}la {\k100}lu"],
        ["0:00:09.00", "later", "Default", "never"],
    ]));
    assert_eq!(cues(&subtitles), ["1000-2000 a, b\nc", "3000-4000 here", "5000-7000 la lu"]);
    let top = sample(&subtitles, 0);
    let styles = Vec::from_iter(
        top.styles.iter().map(|it| (it.style.colour.0, it.style.is_bold, it.style.size)),
    );
    let yellow = ([255, 255, 0, 255], true, 100);
    assert_eq!(styles, [yellow, ([0, 0, 255, 255], false, 100), yellow]);
    assert_eq!(
        (top.text_box.unwrap().top, justification(&subtitles, 0).1),
        (100, Justification::Start)
    );
    assert_eq!(sample(&subtitles, 1).text_box.map(|it| (it.left, it.top)), Some((100, 500)));
    let song = sample(&subtitles, 2);
    let events = song.karaoke.unwrap().events.into_iter().map(|it| (it.end_time, it.range.end));
    assert_eq!(Vec::from_iter(events), [(500, 3), (1500, 5)]);
    assert_eq!(
        (song.styles[0].style.colour, song.highlight_colour),
        (Rgba([0, 0, 255, 255]), Some(Rgba::WHITE))
    );
    assert!(
        subtitles
            .format
            .description(subtitles.cues[2].description)
            .flags
            .has(DisplayFlags::CONTINUOUS_KARAOKE)
    );
    let found = warnings(&subtitles);
    assert!(found[0].starts_with("line 16: \"later\""), "{found:?}");
    assert_eq!(found[1..], ["the cues are kept without animation, drawings, fades"]);
}

fn one_line_of_ass(text: &str) -> Subtitles {
    read(ass(&[["0:00:01.00", "0:00:03.00", "Default", text]]))
}

#[test]
fn an_animation_of_ass_is_held_where_it_mostly_is_and_can_be_read() {
    let (white, red) = ([255; 4], [255, 0, 0, 255]);
    for (codes, colour) in [
        (r"\alpha&HFF&\t(0,200,\alpha&H00&)", white),
        (r"\alpha&HFF&\t(1800,1900,\alpha&H00&)", white),
        (r"\t(0,200,\alpha&HFF&)", white),
        (r"\fscy0\t(\fscy100)", white),
        (r"\t(0,200,0.5,\clip(0,0,9,9)\c&HFF&)", red),
        (r"\t(1800,2000,\c&HFF&)", white),
        (r"\1a&HFF&\bord4\3c&HFF&", red),
    ] {
        let style = sample(&one_line_of_ass(&format!("{{{codes}}}a")), 0).styles[0].style;
        assert_eq!((style.colour.0, style.size), (colour, 50), "{codes}");
    }
    let left = |times: &str| {
        let line = one_line_of_ass(&format!(r"{{\an7\move(320,180,64,180{times})}}a"));
        sample(&line, 0).text_box.unwrap().left
    };
    assert_eq!([",0,200", "", ",1800,2000"].map(left), [100, 300, 500]);
}

#[test]
fn a_shadow_in_a_layer_of_ass_does_not_double_the_words() {
    let layers = |shadow: &str| {
        cues(&read(ass(
            &[shadow, r"{\pos(320,90)}Sign"].map(|it| ["0:00:01.00", "0:00:02.00", "Default", it])
        )))
    };
    assert_eq!(layers(r"{\pos(322,92)\c&H0&}Sign"), ["1000-2000 Sign"]);
    assert_eq!(layers(r"{\pos(320,190)}Sign")[0].matches("Sign").count(), 2);
}

#[test]
fn srt_and_webvtt_leave_out_transparent_text_and_show_karaoke_as_sung() {
    for format in [FileFormat::Srt, FileFormat::WebVtt] {
        let (file, loss) = one_line_of_ass(r"It is{\alpha&HFF&} the butler{\r}!").to_file(format);
        assert!(
            file.contains("It is!") && loss.unwrap().to_string().contains("transparent"),
            "{file}"
        );
        assert!(!one_line_of_ass(r"{\alpha&HFF&}a").to_file(format).0.contains("-->"));
        for unsung in ["", r"{\2a&HFF&}"] {
            let (file, _) =
                one_line_of_ass(&format!(r"{unsung}{{\k50}}la {{\k50}}lu")).to_file(format);
            assert!(file.replace("<00:00:01.500>", "").contains("\nla lu\n"), "{file}");
        }
    }
}

#[test]
fn a_line_of_ttml_from_right_to_left_may_start_with_a_foreign_word() {
    let body = "<div><p end='1s' tts:direction='rtl'><span tts:color='red'>BBC</span> שלום!<br/>שלום BBC<br/>BBC</p></div>";
    assert_eq!(cues(&read(ttml("", "", body))), ["0-1000 \u{200f}BBC שלום!\nשלום BBC\nBBC"]);
}

#[test]
fn every_text_format_is_known_in_any_unicode() {
    let files = [
        scc(&[("00:00:01:00", "{RCL}{15,0}Hi{EOC}")]),
        mcc(
            "30",
            &[("00:00:01:00", dtvcc(0, 1, &[&window(0, true, (0, 0), 1)[..], b"Hi"].concat()))],
        ),
        ttml("", "", "<div><p begin='1s' end='2s'>Ünï</p></div>"),
        ass(&[["0:00:01.00", "0:00:02.00", "Default", "Ünï"]]),
    ];
    for file in files {
        let (wanted, windows) =
            (cues(&read(&file)), format!("\u{feff}{}", file.replace('\n', "\r\n")));
        assert_eq!((wanted.len(), &cues(&read(&windows))), (1, &wanted));
        assert_eq!(
            cues(&read(Vec::from_iter(windows.encode_utf16().flat_map(u16::to_be_bytes)))),
            wanted
        );
        assert_eq!(
            cues(&read(Vec::from_iter(file.encode_utf16().flat_map(u16::to_le_bytes)))),
            wanted
        );
    }
}

#[test]
fn ttxt_that_is_written_reads_back_the_same() {
    let pixels = read(include_str!("../../docs/gallery/features.ttxt"));
    let again = read(pixels.to_file(FileFormat::Ttxt).0);
    let shown =
        |it: &Subtitles| Vec::from_iter(it.cues.iter().filter(|cue| !cue.is_blank()).cloned());
    assert_eq!((shown(&again), again.format), (shown(&pixels), pixels.format.clone()));

    let relative = read(ass(&[["0:00:01.00", "0:00:02.00", "Top", r"<&> {\k20}a"]]));
    let again = read(relative.to_file(FileFormat::Ttxt).0);
    assert_eq!((shown(&again), again.format), (shown(&relative), relative.format.clone()));
}

#[test]
fn text_that_looks_like_markup_stays_text_in_srt() {
    let body = r"<div><p begin='1s' end='2s'>&lt;i&gt;a &amp;lt; {\b1}<br/>00:00:05,000 --&gt; 00:00:06,000</p></div>";
    let original = read(ttml("", "", body));
    let again = read(original.to_file(FileFormat::Srt).0);
    assert_eq!(
        (cues(&again)[0].replace('\u{2060}', ""), again.cues.len()),
        (cues(&original).remove(0), 1)
    );
}

fn starts(subtitles: &Subtitles) -> Vec<(i64, String)> {
    let start =
        |cue: &j124::text::Cue| (cue.start.0 / 1_000_000_000, TextSample::parse(&cue.sample).text);
    subtitles.cues.iter().map(start).collect()
}

#[test]
fn lines_of_scc_may_be_out_of_order_and_any_timecode_may_pass_midnight() {
    let [one, two] = ["one", "two"].map(|text| pop_on("15,0", text));
    let file = scc(&[
        ("00:00:11;00", &two),
        ("00:00:13;00", "{EDM}"),
        ("00:00:04;00", &one),
        ("O0:00:06;00", "{EDM}"),
    ]);
    let subtitles = read(file);
    assert_eq!(starts(&subtitles), [(4, "one".into()), (11, "two".into())]);
    assert!(warnings(&subtitles)[0].contains("\"O0:00:06;00\" is not a timecode"));

    let subtitles = read(scc(&[("23:59:58;00", &one), ("00:00:04;00", &two)]));
    assert_eq!(starts(&subtitles), [(86_398, "one".into()), (86_404, "two".into())]);
    let blocks = [Tti::new(0, [23, 59, 55, 0], b"one"), Tti::new(1, [0, 0, 4, 0], b"two")];
    assert_eq!(
        starts(&read(stl("00", "23595000", &blocks))),
        [(5, "one".into()), (14, "two".into())]
    );
}

#[test]
fn a_tag_of_ttml_that_is_left_open_costs_no_cue() {
    let body =
        "<div><p begin='1s' end='2s'><span>one<br>more</p><p begin='3s' end='4s'>two</i></p></div>";
    let subtitles = read(ttml("", "", body));
    assert_eq!(starts(&subtitles), [(1, "one\nmore".into()), (3, "two".into())]);
    assert!(warnings(&subtitles)[0].contains("end tag does not match"));
}

#[test]
fn text_that_stands_apart_keeps_its_heights_in_webvtt() {
    let captions =
        scc(&[("00:00:01;00", &pop_on("1,0", "Sign{15,0}Speech")), ("00:00:03;00", "{EDM}")]);
    let (file, _) = read(captions).to_file(FileFormat::WebVtt);
    let blocks = file.split("\n\n").filter_map(|block| {
        let line: f64 = block.split_once(" line:")?.1.split_once('%')?.0.parse().unwrap();
        Some(((line / 5.0).round() * 5.0, block.lines().last()?))
    });
    assert_eq!(Vec::from_iter(blocks), [(10.0, "Sign"), (85.0, "Speech")]);
}

#[test]
fn background_classes_of_webvtt_are_kept_or_named() {
    let subtitles = read(
        "WEBVTT\n\n00:01.000 --> 00:02.000\na <c.black.bg_white>b<i>c</i></c> <c.bg_red>d</c>",
    );
    let sample = sample(&subtitles, 0);
    let backed = Vec::from_iter(sample.highlights.iter().map(|it| (it.start, it.end)));
    assert_eq!((backed, sample.highlight_colour), (vec![(2, 4)], Some(Rgba::WHITE)));
    assert!(warnings(&subtitles)[0].contains("a second background"));
}
