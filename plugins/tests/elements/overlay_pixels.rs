//! Each feature of clause 9, by the geometry and colour of what is drawn.

use std::sync::LazyLock;

use crate::support::picture::*;
use crate::support::*;

const BOX: [u8; 3] = [0x10, 0x30, 0x50];
const SMALL: &str = "format=RGBx,width=320,height=180,framerate=4/1";

/// The gallery at twice its size, four frames a second.
static GALLERY: LazyLock<Vec<Picture>> = LazyLock::new(|| {
    let file = scratch("gallery.mp4");
    run(&format!(
        "{} ! x264enc pass=quant quantizer=0 ! j124mux name=m fragment-duration=750000000 ! filesink location={file} filesrc location={FEATURES} ! tx3gparse ! m.",
        backdrop(160, "format=Y444,width=320,height=180,framerate=4/1")
    ))
    .assert_clean();
    let video = format!(
        "filesrc location={file} ! j124demux name=d d.video_0 ! queue ! avdec_h264 ! videoconvertscale ! video/x-raw,format=RGBx,width=640,height=360"
    );
    render(&video, "", "d.subtitle_0 ! queue")
});

/// The eight frames of the sample that has this picture in the gallery.
fn frames(name: &str) -> &'static [Picture] {
    let source = std::fs::read_to_string(FEATURES).unwrap();
    let index = source
        .split("picture: ")
        .skip(1)
        .position(|rest| rest.split(' ').next() == Some(name))
        .unwrap();
    &GALLERY[8 * index..][..8]
}

fn still(name: &str) -> &'static Picture {
    &frames(name)[0]
}

fn text(picture: &Picture) -> Bounds {
    picture.find(WHITE).unwrap()
}

/// The rows, or with `across` the columns, in which `colour` appears, as unbroken bands.
fn bands(picture: &Picture, colour: [u8; 3], across: bool) -> Vec<Bounds> {
    let all = picture.find(colour).unwrap();
    let (lines, along) = if across {
        (all.left..all.right, all.top..all.bottom)
    } else {
        (all.top..all.bottom, all.left..all.right)
    };
    let hits = |line: i32| {
        along.clone().filter(move |&place| {
            is_near(if across { picture.at(line, place) } else { picture.at(place, line) }, colour)
        })
    };
    let inked: Vec<i32> = lines.filter(|&line| hits(line).next().is_some()).collect();
    let band = |lines: &[i32]| {
        let places = lines.iter().flat_map(|&line| hits(line));
        let (from, to) = (places.clone().min().unwrap(), places.max().unwrap() + 1);
        let (first, last) = (lines[0], lines[lines.len() - 1] + 1);
        if across {
            Bounds { left: first, top: from, right: last, bottom: to }
        } else {
            Bounds { left: from, top: first, right: to, bottom: last }
        }
    };
    inked.chunk_by(|a, b| b - a <= 5).map(band).collect()
}

#[test]
fn boxes_and_regions_are_filled_exactly_and_scale_with_the_video() {
    assert_eq!(still("styles").find(BOX).unwrap().edges(), [40, 40, 600, 320]);
    assert_eq!(still("own-box").drawn().unwrap().edges(), [300, 220, 620, 340]);
    assert_eq!(still("fill-region").drawn().unwrap().edges(), [0, 0, 640, 360]);
    assert!(is_near(still("top-left").at(500, 300), [0x80, 0x40, 0x20]));
}

#[test]
fn text_is_justified_in_its_box() {
    let (top_left, bottom_right, (x, y)) =
        (text(still("top-left")), text(still("fill-region")), text(still("fonts")).centre());
    assert!((40..48).contains(&top_left.left) && (40..60).contains(&top_left.top), "{top_left:?}");
    assert!(
        (592..=600).contains(&bottom_right.right) && (300..=320).contains(&bottom_right.bottom),
        "{bottom_right:?}"
    );
    assert!((x - 320).abs() < 5 && (y - 180).abs() < 12);
}

#[test]
fn styles_give_colour_size_opacity_and_underline() {
    let picture = still("styles");
    let (red, green) =
        (picture.find([255, 0x60, 0x60]).unwrap(), picture.find([0x60, 255, 0x60]).unwrap());
    assert!(red.right < green.left && (28..40).contains(&red.height()), "{red:?} {green:?}");
    let longest_rule = |y: i32| (green.right..600).filter(|&x| picture.at(x, y) == WHITE).count();
    assert!((red.bottom..red.bottom + 10).any(|y| longest_rule(y) > 80));
    assert!(bands(picture, WHITE, false).last().unwrap().height() > 55);
    assert!(picture.find([0x6a, 0x7e, 0x92]).is_some());
}

#[test]
fn bold_is_heavier_and_italic_leans_and_neither_spreads() {
    let draw = |markup: &str| {
        render(&backdrop(1, SMALL), "font-scale=6 outline=false", &srt(markup)).remove(0)
    };
    let (plain, bold, italic) =
        (text(&draw("I")), text(&draw("<b>I</b>")), text(&draw("<i>I</i>")));
    assert!(bold.width() > plain.width() && italic.width() > plain.width() + 4);
    for face in ["b", "i"] {
        let after = draw(&format!("<{face}><font color='red'>I</font></{face}> I"));
        assert!(text(&after).width().abs_diff(plain.width()) <= 1, "{face}");
    }
}

#[test]
fn generic_fonts_differ_and_a_list_falls_back_to_its_next_name() {
    let draw = |face: &str, text: &str| {
        render(
            &backdrop(1, SMALL),
            "font-scale=3",
            &srt(&format!("<font face='{face}'>{text}</font>")),
        )
        .remove(0)
    };
    let width = |face: &str, letters: &str| draw(face, letters).drawn().unwrap().width();
    assert!(draw("Serif", "Il") != draw("Sans-Serif", "Il"));
    assert!(width("Sans-Serif", "iiiiiiii") * 2 < width("Sans-Serif", "MMMMMMMM"));
    assert!(
        (width("Unheard Of, Monospace", "iiiiiiii") - width("Monospace", "MMMMMMMM")).abs() < 8
    );
}

#[test]
fn required_characters_have_glyphs_and_reserved_ones_take_no_room() {
    let draw = |text: &str| render(&backdrop(1, SMALL), "font-scale=4", &srt(text)).remove(0);
    // A missing glyph is a box of hex digits, which looks the same in every family.
    let family =
        |family: &str, text: char| draw(&format!("<font face='{family}'><b>{text}</b></font>"));
    let missing = text(&draw("\u{10fffd}"));
    for character in "€☎☏☐☑☒ÿ".chars() {
        assert!(
            text(&family("Serif", character)) != missing
                && text(&draw(&character.to_string())).height() < 36,
            "{character}"
        );
    }
    assert!(draw("a\u{91}b\u{92}\u{e000}\u{7}c") == draw("abc"));
    for separator in ["\u{2028}", "\u{2029}", "\u{85}"] {
        assert!(draw(&format!("a{separator}b")) == draw("a\nb"));
    }
}

#[test]
fn right_to_left_text_starts_on_the_right_and_keeps_its_justification() {
    let picture = render(
        &backdrop(1, SMALL),
        "font-scale=3",
        &srt("{\\an1}<font color=red>שלום</font> עולם\nאב"),
    )
    .remove(0);
    let lines = bands(&picture, WHITE, false);
    assert!(picture.find([255, 0, 0]).unwrap().left > lines[0].right);
    assert!(lines.iter().all(|line| line.left < 20), "{lines:?}");
}

#[test]
fn long_lines_wrap_on_request_and_are_otherwise_clipped() {
    assert!(bands(still("wrap"), WHITE, false).len() >= 2);
    let clipped = still("clip");
    assert_eq!(clipped.drawn().unwrap().edges(), [40, 40, 600, 320]);
    assert!(text(clipped).width() > 530 && text(clipped).height() < 50);
}

#[test]
fn vertical_text_is_upright_in_columns_from_the_right() {
    let source = format!(
        "filesrc location={} ! text/x-raw,format=pango-markup ! tx3genc vertical=true font-size=30 valignment=top",
        file_of("<span color='red'>III</span>\u{2028}II")
    );
    let picture = render(&backdrop(1, SMALL), "", &source).remove(0);
    let (first, second) = (bands(&picture, [255, 0, 0], false), bands(&picture, WHITE, false));
    assert!(
        first.len() == 3 && first.iter().all(|letter| letter.height() > 3 * letter.width()),
        "{first:?}"
    );
    assert!(
        second.len() == 2
            && second[0].right < first[0].left
            && bands(&picture, WHITE, true).len() == 1
    );
}

#[test]
fn highlights_are_inverse_or_coloured() {
    let orange = still("highlight").find([0xd0, 0x50, 0]).unwrap();
    assert!(
        orange.left > 320 && orange.right >= text(still("highlight")).right && orange.height() > 44
    );
    let inverse = still("inverse");
    assert_eq!(inverse.at(orange.left + 1, orange.top + 1), WHITE);
    assert!((orange.left..orange.right).any(|x| is_near(inverse.at(x, orange.centre().1), BOX)));
}

#[test]
fn karaoke_moves_word_by_word_or_keeps_what_was_sung() {
    // The top row of the line is white only where it is inverted.
    let lit = |picture: &Picture| {
        let top = text(picture).top;
        (0..640).filter(|&x| picture.at(x, top) == WHITE).collect::<Vec<_>>()
    };
    let words = [0, 2, 4, 6].map(|index| lit(&frames("karaoke")[index]));
    assert!(
        words.iter().all(|word| word.len() > 50)
            && words.windows(2).all(|pair| pair[0].last() < pair[1].first())
    );

    let sung =
        [0, 2, 4, 6].map(|index| frames("continuous-karaoke")[index].find([255, 0xe0, 0]).unwrap());
    assert!(
        sung.windows(2).all(|pair| pair[0].left == pair[1].left && pair[0].right < pair[1].right)
    );
    assert_eq!(frames("continuous-karaoke")[7].find(WHITE), None);
}

#[test]
fn only_the_blinking_word_blinks() {
    let shown: Vec<Bounds> = frames("blink").iter().map(text).collect();
    assert_eq!(
        shown.iter().map(|text| text.right > 400).collect::<Vec<_>>(),
        [true, true, false, false, true, true, false, false]
    );
    assert!(shown.iter().all(|text| text.left == shown[0].left));
}

#[test]
fn scrolling_goes_four_ways_and_carries_on_across_fragments() {
    let ticker = frames("ticker");
    assert!(ticker[0].find(WHITE).is_none() && text(&ticker[1]).left > text(&ticker[2]).left);
    assert!(
        ticker[3] == ticker[5]
            && (text(&ticker[4]).centre().0 - 320).abs() < 5
            && text(&ticker[7]).right < 300
    );

    let is_steady = |places: Vec<i32>, sign: i32| {
        places
            .windows(3)
            .all(|at| (at[1] - at[0]) * sign > 10 && (at[2] - 2 * at[1] + at[0]).abs() <= 1)
    };
    assert!(is_steady(
        frames("credits")[1..5].iter().map(|picture| text(picture).top).collect(),
        -1
    ));
    assert!(is_steady(
        frames("scroll-down")[3..].iter().map(|picture| text(picture).bottom).collect(),
        1
    ));
    assert!(is_steady(
        frames("scroll-right").iter().map(|picture| text(picture).left).collect(),
        1
    ));
}

#[test]
fn a_long_ticker_moves_evenly_at_any_frame_rate_and_through_its_tiles() {
    let news = format!("{} <span color='red'>I</span> {}", "word ".repeat(95), "word ".repeat(5));
    let source = format!(
        "filesrc location={} ! text/x-raw,format=pango-markup ! tx3genc scroll=in-out font-size=16 cue-duration=10000000000",
        file_of(&news)
    );
    let at_rate = |rate: u32| {
        render(
            &backdrop(10 * rate, &format!("format=I420,width=320,height=40,framerate={rate}/1")),
            "",
            &source,
        )
    };
    let (slow, fast) = (at_rate(10), at_rate(50));
    assert!(slow.iter().zip(fast.iter().step_by(5)).all(|(slow, fast)| slow == fast));
    let marks = fast.iter().filter_map(|picture| {
        picture.bounds_where(|[red, green, _]| red > green.saturating_add(40))
    });
    let places: Vec<i32> = marks.map(|mark| mark.centre().0).collect();
    assert!(
        places.len() > 25 && places.windows(2).all(|pair| (7..=12).contains(&(pair[0] - pair[1]))),
        "{places:?}"
    );
    assert!(fast[40..460].iter().all(|picture| picture.drawn().unwrap().width() > 200));
}

#[test]
fn a_link_is_blue_and_underlined() {
    let link = still("link").find([0x30, 0x80, 0xff]).unwrap();
    assert!(link.left > text(still("link")).right);
    assert!(
        (link.left..link.right)
            .all(|x| is_near(still("link").at(x, link.bottom - 1), [0x30, 0x80, 0xff]))
    );
}

#[test]
fn text_on_nothing_gets_an_outline_unless_that_is_off() {
    let draw = |properties: &str| {
        render(&backdrop(1, SMALL), &format!("font-scale=5 {properties}"), &srt("HI")).remove(0)
    };
    let (black, white) = (draw("").find([0; 3]).unwrap(), text(&draw("")));
    assert!(
        black.left < white.left
            && black.top < white.top
            && black.right > white.right
            && black.bottom > white.bottom
    );
    assert_eq!(draw("outline=false").find([0; 3]), None);
    assert_eq!(draw("silent=true").drawn(), None);
    assert!(text(&draw("font-desc=\"Serif 36\"")).height() > 2 * white.height());
}

#[test]
fn the_region_of_clause_9_7_is_moved_in_given_room_or_clipped() {
    let source = format!(
        "filesrc location={} ! tx3genc region=200x20+60+240 text-box=0,0,100,100 background-color=0xff103050",
        file_of("below")
    );
    let draw = |placement: &str| {
        render(
            &backdrop(1, "format=I420,width=320,height=240"),
            &format!("placement={placement}"),
            &source,
        )
        .remove(0)
    };
    assert_eq!(draw("inside").find(BOX).unwrap().edges(), [60, 220, 260, 240]);
    assert_eq!(draw("clip").drawn(), None);
    let extended = draw("extend");
    assert_eq!(
        (extended.height(), extended.find(BOX).unwrap().edges()),
        (260, [60, 240, 260, 260])
    );
    assert!(is_near(extended.at(10, 239), BACKDROP) && is_near(extended.at(10, 250), [0; 3]));
}

#[test]
fn subtitles_take_the_same_share_of_any_picture_and_read_on_white() {
    let no_geometry = "<TextStream><TextStreamHeader width='0' height='0'><TextSampleDescription horizontalJustification='center' \
        verticalJustification='bottom'>\
        <FontTable><FontTableEntry fontName='Sans-Serif'/></FontTable><Style fontSize='16'/></TextSampleDescription></TextStreamHeader><TextSample sampleTime='0'>HHHHHHHH</TextSample></TextStream>";
    let no_size = no_geometry
        .replace("'16'", "'0'")
        .replace("width='0' height='0'", "width='854' height='480'");
    let share = |caps: &str, source: &str| {
        let picture = render(
            &format!("videotestsrc num-buffers=1 pattern=white ! video/x-raw,format=RGBx,{caps}"),
            "",
            source,
        )
        .remove(0);
        let outline = picture.bounds_where(|[red, ..]| red < 100).unwrap();
        [outline.height() * 1000 / picture.height(), outline.width() * 1000 / picture.width]
    };
    let usual = share("width=1920,height=1080", &srt("HHHHHHHH"));
    assert!((35..50).contains(&usual[0]), "{usual:?}");
    for (caps, source) in [
        ("width=854,height=480", srt("HHHHHHHH")),
        ("width=3840,height=2160", srt("HHHHHHHH")),
        ("width=720,height=576,pixel-aspect-ratio=64/45", srt("HHHHHHHH")),
        ("width=1920,height=1080", parsed(no_geometry)),
        ("width=854,height=480", parsed(&no_size)),
    ] {
        let actual = share(caps, &source);
        assert!(
            (actual[0] - usual[0]).abs() <= 4 && (actual[1] - usual[1]).abs() <= 9,
            "{caps}: {actual:?} is not {usual:?}"
        );
    }
}

#[test]
fn every_format_and_matrix_gives_the_same_picture() {
    let source = format!(
        "filesrc location={} ! tx3genc text-box=11,13,61,91 background-color=0xffe02080 color=0xff20c0ff font-size=120 bold=true",
        file_of("I")
    );
    let draw = |caps: &str| {
        render(&backdrop(1, &format!("width=322,height=182,format={caps}")), "", &source).remove(0)
    };
    let expected = draw("RGBx");
    let formats = "I420 YV12 NV12 NV21 Y42B NV16 YUY2 UYVY YVYU Y444 NV24 Y41B AYUV A420 I420_10LE P010_10LE I422_10LE Y210 v210 Y444_10LE \
        I420_12LE I422_12LE BGRx xRGB xBGR RGBA BGRA ARGB ABGR RGB BGR I420,colorimetry=bt709 I420,colorimetry=jpeg I422_10LE,colorimetry=2:6:5:1";
    for format in formats.replace("jpeg", "1:4:5:1").split_whitespace() {
        let actual = draw(format);
        for colour in [[0xe0, 0x20, 0x80], [0x20, 0xc0, 0xff], BACKDROP] {
            let (found, wanted) = (
                actual.find(colour).expect(format).edges(),
                expected.find(colour).unwrap().edges(),
            );
            assert!(
                found.iter().zip(wanted).all(|(found, wanted)| (found - wanted).abs() <= 6),
                "{format}: {found:?} is not {wanted:?}"
            );
        }
    }
}

#[test]
fn every_format_of_textoverlay_gets_the_text() {
    init();
    let templates = gst::ElementFactory::find("textoverlay").unwrap().static_pad_templates();
    let caps = templates.iter().find(|pad| pad.name_template() == "video_sink").unwrap().caps();
    let formats = caps.structure(0).unwrap().get::<gst::List>("format").unwrap();
    assert!(formats.len() > 100);
    let source = format!(
        "filesrc location={} ! tx3genc color=0xff20c0ff font-size=100 bold=true",
        file_of("I")
    );
    let draw = |format: &str, properties: &str| {
        render(&backdrop(1, &format!("width=384,height=192,format={format}")), properties, &source)
            .remove(0)
    };
    let stem = draw("RGBx", "").find([0x20, 0xc0, 0xff]).unwrap().centre();
    for format in formats.iter().map(|format| format.get::<&str>().unwrap()) {
        let (drawn, bare) = (draw(format, ""), draw(format, "silent=true"));
        let [red, green, blue] = drawn.at(stem.0, stem.1);
        let is_blue = red < 0x48 && green > 0xa0 && blue > 0xe0;
        assert!(
            is_blue || (format.starts_with("GRAY") && green > 0x88),
            "{format}: {red} {green} {blue}"
        );
        assert!(drawn.part(0, 0, 128, 192) == bare.part(0, 0, 128, 192), "{format}");
    }
}
