//! `j124 join`.

use crate::masters::{MANY, MASTER};
use crate::support::*;

fn join(parts: &str, name: &str) -> (String, String) {
    let output = scratch(name);
    let warnings = succeed(&format!("j124 join {parts} {output}"));
    (output, warnings)
}

#[track_caller]
fn assert_is_source(file: &str) {
    assert_valid(file);
    assert_eq!(ffmpeg::pictures(file, "v:0"), ffmpeg::pictures(&SOURCE, "v:0"));
    let from_zero = |file: &str, stream: &str| {
        Vec::from_iter(ffmpeg::packets(file, stream).into_iter().filter(|it| it.pts > -1e-3))
    };
    for stream in ["v:0", "a:0"] {
        assert_same_packets(&from_zero(file, stream), &from_zero(&SOURCE, stream), 1e-3, file);
    }
}

#[test]
fn the_parts_of_splitmuxsink_join_to_what_was_split() {
    for muxer in ["mp4mux", "j124mux"] {
        let parts = scratch(&format!("split_by_{muxer}_"));
        run(&format!(
            "filesrc location={} ! j124demux name=d splitmuxsink name=s muxer={muxer} max-size-time=3000000000 location={parts}%02d.mp4 \
             d.video_0 ! queue ! s.video d.audio_0 ! queue ! s.audio_0",
            *SOURCE
        ));
        assert!(shell(&format!("j124 join {parts}*")).1.contains("looks like the last part"));
        let (file, warnings) = join(&format!("{parts}*"), &format!("{muxer}_joined.mp4"));
        assert_eq!(warnings, "");
        assert_is_source(&file);
    }
}

#[test]
fn sound_that_two_cuts_share_is_not_doubled() {
    let parts = [(0, 7), (7, 12), (12, 21)].map(|(begin, end)| {
        let part = scratch(&format!("cut_at_{begin}.mp4"));
        succeed(&format!(
            "j124 fragment {} {part} --begin {begin}s --end {}ms",
            *SOURCE,
            end * 1000 - 1
        ));
        part
    });
    assert_is_source(&join(&parts.join(" "), "cuts_joined.mp4").0);
}

#[test]
fn masters_keep_every_track() {
    let (file, _) = join(&format!("{} {}", *MASTER, *MANY), "masters_joined.mp4");
    assert_eq!(ffmpeg::streams(&file), ffmpeg::streams(&MANY));
    assert_eq!(
        ffmpeg::pictures(&file, "v:1"),
        [ffmpeg::pictures(&MANY, "v:1"), ffmpeg::pictures(&MANY, "v:1")].concat()
    );
    let late = ffmpeg::times(&file, "a:1").into_iter().find(|&it| it > 6.1).unwrap();
    assert!((late - 7.5).abs() < 0.05, "{late}");
}

#[test]
fn other_parameter_sets_join_and_other_tracks_are_refused() {
    let part = |name: &str, flags: &str| {
        ffmpeg::make(name, &format!("-f lavfi -i testsrc2=s=160x96:d=2 {flags}"))
    };
    let parts = [part("join_fine.mp4", "-crf 18"), part("join_coarse.mp4", "-crf 35 -coder 0")];
    let (file, warnings) = join(&parts.join(" "), "sets_joined.mp4");
    assert!(warnings.contains("parameter sets"), "{warnings}");
    assert_eq!(
        ffmpeg::pictures(&file, "v:0"),
        parts.each_ref().map(|it| ffmpeg::pictures(it, "v:0")).concat()
    );

    let (other, output) = (part("join_other.mp4", "-c:v mpeg4"), scratch("unlike.mp4"));
    let (is_ok, said) = shell(&format!("j124 join {} {other} {output}", parts[0]));
    assert!(!is_ok && said.contains("join_other.mp4: its tracks are not like"), "{said}");
    let turned = ffmpeg::make(
        "join_turned.mp4",
        &format!("-i {} -c copy -metadata:s:v rotate=90", parts[0]),
    );
    assert!(
        shell(&format!("j124 join {} {turned} {output}", parts[0]))
            .1
            .contains("turned another way")
    );
    assert!(!std::fs::exists(output).unwrap());
}
