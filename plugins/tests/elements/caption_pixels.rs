//! Where broadcast subtitles are drawn, and in which colours, on a picture of 640x360.

use crate::support::broadcast::*;
use crate::support::picture::{Bounds, Picture, backdrop, render};
use crate::support::subtitles::saved;

const RED: [u8; 3] = [255, 0, 0];
const YELLOW: [u8; 3] = [255, 255, 0];
const BLUE: [u8; 3] = [0, 0, 255];
const CYAN: [u8; 3] = [0, 255, 255];

/// A frame each quarter of a second, from 1 s to 2 s.
fn frames(name: &str, content: impl AsRef<[u8]>) -> Vec<Picture> {
    let text = format!("filesrc location={} ! tx3gparse", saved(name, content));
    render(&backdrop(8, "format=RGBx,width=640,height=360,framerate=4/1"), "", &text).split_off(4)
}

#[track_caller]
fn assert_within(found: Option<Bounds>, [left, top, right, bottom]: [i32; 4]) {
    let found = found.expect("nothing has that colour");
    assert!(
        found.left >= left && found.top >= top && found.right <= right && found.bottom <= bottom,
        "{found:?}"
    );
}

#[test]
fn line_21_has_its_rows_columns_colours_and_flash() {
    let script = pop_on("2,8", "{1128}RED{15,8}{112a}{FON}SUN");
    let frames = frames("pixels.scc", scc(&[("00:00:00:00", &script)]));
    // A cell is 16 pixels by 19.2, from 64 across and 36 down. Each code takes one.
    assert_within(frames[0].find(RED), [205, 50, 245, 80]);
    let lit = Vec::from_iter(frames.iter().filter_map(|frame| frame.find(YELLOW)));
    assert!((1..4).contains(&lit.len()));
    assert_within(lit.first().copied(), [215, 304, 255, 324]);
    assert!(frames[0].find([0; 3]).is_some());
}

#[test]
fn a_window_of_cea_708_has_its_anchor_and_its_pen() {
    let block = [&window(0, true, (40, 50), 1)[..], b"\x91\x3c\x03\x00HELLO"].concat();
    let frame = &frames("pixels.mcc", mcc("30DF", &[("00:00:00:00", dtvcc(0, 1, &block))]))[0];
    let behind = frame.find(BLUE).unwrap();
    assert_eq!((behind.left, behind.top), (320, 151));
    assert_within(frame.find(YELLOW), behind.edges());
}

#[test]
fn ebu_stl_has_its_rows_sides_and_colours() {
    let high = Tti { row: 2, justification: 1, ..Tti::new(0, [0, 0, 1, 0], b"\x06HIGH") };
    let frame = &frames("high.stl", stl("00", "00000000", &[high]))[0];
    assert_within(frame.find(CYAN), [32, 32, 90, 56]);
    let low =
        Tti { row: 22, justification: 3, ..Tti::new(0, [0, 0, 1, 0], b"\x0d\x03\x1d\x04LOW") };
    let frame = &frames("low.stl", stl("00", "00000000", &[low]))[0];
    let behind = frame.find(YELLOW).unwrap();
    assert_eq!((behind.right, behind.bottom), (608, 342));
    assert_within(frame.find(BLUE), behind.edges());
}

#[test]
fn ttml_regions_that_show_at_once_keep_their_heights() {
    let head = "<layout><region xml:id='a' tts:origin='10% 10%' tts:extent='80% 20%' tts:color='red'/>\
                <region xml:id='b' tts:origin='10% 60%' tts:extent='80% 30%' tts:displayAlign='after'/></layout>";
    let body = "<div tts:textAlign='center'><p region='a'>SIGN</p><p region='b' tts:color='cyan'>SPEECH</p></div>";
    let frame = &frames("pixels.ttml", ttml("", head, body))[0];
    assert_within(frame.find(RED), [285, 22, 355, 72]);
    assert_within(frame.find(CYAN), [270, 302, 370, 324]);
}

#[test]
fn ass_has_its_position_and_lights_each_syllable_in_turn() {
    let line = [
        "0:00:01.00",
        "0:00:03.00",
        "Default",
        r"{\an7\pos(100,200)\fs42\1c&H00FFFF&\k50}MM{\k100}MM",
    ];
    let frames = frames("pixels.ass", ass(&[line]));
    let (sung, unsung) = (frames[1].find(YELLOW).unwrap(), frames[1].find(BLUE).unwrap());
    assert_within(Some(sung), [100, 200, unsung.left, 242]);
    assert_eq!((frames[3].find(BLUE), frames[3].find(YELLOW).unwrap().right), (None, unsung.right));
}
