//! Joined downloads, several edits, changing parameter sets and samples without a duration.

use crate::support::boxes::{Node, STBL, words};
use crate::support::capture::{Capture, demux, piped};
use crate::support::*;

const FRAGMENTED: &str = "-movflags frag_keyframe+empty_moov+skip_trailer+default_base_moof";

fn film(name: &str, picture: &str, flags: &str) -> String {
    ffmpeg::make(
        name,
        &format!(
            "-f lavfi -i {picture}:r=25:d=4 -f lavfi -i sine=r=48000:d=4 -c:v libx264 -g 25 -sc_threshold 0 -pix_fmt yuv420p {flags}"
        ),
    )
}

fn fragment(file: &str, flags: &str) -> (String, String) {
    let output = format!("{file}.out.mp4");
    let warnings = succeed(&format!("j124 fragment {file} {output} {flags}"));
    (output, warnings)
}

#[test]
fn joined_segments_play_whole_and_once() {
    for (style, flags) in
        [("relative", FRAGMENTED), ("absolute", FRAGMENTED.trim_end_matches("+default_base_moof"))]
    {
        let whole = film(&format!("segments_{style}.mp4"), "testsrc2=s=160x96", flags);
        let (boxes, original) = (Node::read(&whole).children, demux(&whole).0);
        let (header, segment) = (&boxes[..2], |number: usize| &boxes[2 + 2 * number..][..2]);
        for (name, order) in [("headers", &[0, 1, 2, 3][..]), ("repeats", &[0, 1, 1, 2, 1, 2, 3])] {
            let joined = order.iter().flat_map(|&number| [header, segment(number)].concat());
            let file = Node::of(joined.collect()).save(&format!("joined_{style}_{name}.mp4"));
            for source in [format!("filesrc location={file}"), piped(&file)] {
                let (streams, outcome) = Capture::new(&format!("{source} ! j124demux")).play();
                assert_eq!(outcome.warnings.len(), usize::from(name == "repeats"), "{outcome:?}");
                for (pad, stream) in &original {
                    assert_same_packets(&streams[pad].packets, &stream.packets, 0.0, &file);
                }
            }
            let (output, _) = fragment(&file, "--strict");
            assert_valid(&output);
            assert_eq!(ffmpeg::pictures(&output, "v:0"), ffmpeg::pictures(&whole, "v:0"));
        }
    }
}

#[test]
fn a_repeated_segment_does_not_misplace_the_media_after_it() {
    let whole = film(
        "repeat_absolute.mp4",
        "testsrc2=s=160x96",
        FRAGMENTED.trim_end_matches("+default_base_moof"),
    );
    let boxes = Node::read(&whole).children;
    let (output, _) =
        fragment(&Node::of([&boxes[..6], &boxes[4..]].concat()).save("repeat_twice.mp4"), "");
    assert_eq!(ffmpeg::pictures(&output, "v:0"), ffmpeg::pictures(&whole, "v:0"));
}

#[test]
fn other_sound_of_the_same_sizes_is_no_repeat() {
    let parts = [440, 997].map(|pitch| ffmpeg::make(&format!("steady_{pitch}.mp4"), &format!("-f lavfi -i sine=f={pitch}:r=48000:d=4 -c:a ac3 -frag_duration 1000000 {FRAGMENTED}+delay_moov")));
    let (joined, output) = (scratch("steady.mp4"), scratch("steady_out.mp4"));
    for line in [
        format!("cat {} | tee {joined} | j124 fragment - {output}", parts.join(" ")),
        format!("j124 fragment {joined} {output}"),
    ] {
        assert_eq!(succeed(&line), "");
        assert_eq!(
            ffmpeg::packets(&output, "a:0").len(),
            2 * ffmpeg::packets(&parts[0], "a:0").len()
        );
    }
}

#[test]
fn the_edit_and_index_of_the_first_file_do_not_end_a_joined_one() {
    let masters = [("b", ""), ("plain", "-bf 0")].map(|(name, flags)| {
        fragment(
            &film(&format!("finished_{name}.mp4"), "testsrc2=s=160x96", flags),
            "--profile mp4",
        )
        .0
    });
    let file = Node::of(masters.iter().flat_map(|part| Node::read(part).children).collect())
        .save("finished_joined.mp4");
    let all = ffmpeg::pictures(&fragment(&file, "").0, "v:0");
    assert_eq!(all, masters.each_ref().map(|it| ffmpeg::pictures(it, "v:0")).concat());
    let (cut, _) = fragment(&file, "--begin 6.5s");
    assert_eq!(ffmpeg::pictures(&cut, "v:0"), all[150..]);
    assert!(ffmpeg::packets(&cut, "a:0")[0].pts <= 0.0);
}

#[test]
fn whole_files_that_were_joined_play_one_after_the_other_and_seek() {
    let parts = [("first", "testsrc2=s=160x96"), ("second", "testsrc=s=320x180")]
        .map(|(name, picture)| film(&format!("joined_{name}.mp4"), picture, FRAGMENTED));
    let file = Node::of(parts.iter().flat_map(|part| Node::read(part).children).collect())
        .save("joined_files.mp4");
    let (output, warnings) = fragment(&file, "");
    assert!(warnings.contains("parameter sets") && warnings.lines().count() == 1, "{warnings}");
    let pictures = ffmpeg::pictures(&output, "v:0");
    assert_eq!((pictures.len(), &pictures[..100]), (200, &ffmpeg::pictures(&parts[0], "v:0")[..]));

    let capture = Capture::new(&format!("filesrc location={file} ! j124demux"));
    capture.pipeline.pause();
    capture.seek(1.0, gst::SeekFlags::FLUSH | gst::SeekFlags::KEY_UNIT, 6.5, None);
    let video = &capture.play().0["video_0"];
    assert_eq!(video.caps.as_ref().unwrap().structure(0).unwrap().get("width"), Ok(320));
    assert_eq!(video.packets[0].md5, ffmpeg::packets(&parts[1], "v:0")[50].md5);
}

#[test]
fn a_file_with_limits_does_not_play_behind_one_without() {
    let (free, _) = fragment(&film("joined_free.mp4", "testsrc2=s=160x96", ""), "--profile mp4");
    let (limited, _) = fragment(&free, "--profile mp4 --limit-date 2001-01-01");
    let file =
        Node::of([free, limited].iter().flat_map(|part| Node::read(part).children).collect())
            .save("joined_rights.mp4");
    let (streams, outcome) = demux(&file);
    outcome.assert_one_warning("other tracks or rights");
    assert_eq!(streams["video_0"].packets.len(), 100);
}

#[test]
fn new_parameter_sets_go_in_band() {
    let codecs = [
        ("h264", "", "-coder 0 -crf 35"),
        (
            "h265",
            "-c:v libx265 -tag:v hvc1 -x265-params log-level=0:open-gop=0",
            ":sao=0:signhide=0",
        ),
    ];
    for (codec, flags, change) in codecs {
        let other = format!("{flags}{}{change}", if flags.is_empty() { " " } else { "" });
        let parts = [("a", flags), ("b", &other)].map(|(name, flags)| {
            film(
                &format!("sets_{codec}_{name}.mp4"),
                "testsrc2=s=160x96",
                &format!("{flags} -an {FRAGMENTED}"),
            )
        });
        let [mut first, mut second] = parts.each_ref().map(|part| Node::read(part));
        let stsd = first.first(&format!("{STBL}/stsd"));
        stsd.content[7] = 2;
        stsd.content.extend(&second.first(&format!("{STBL}/stsd")).content[8..]);
        for traf in second.all("moof/traf") {
            let tfhd = &mut traf.first("tfhd").content;
            tfhd[3] |= 2;
            tfhd.splice(8..8, words(&[2]));
            for (kind, growth) in [("tfdt", 4 * 12_800), ("trun", 4)] {
                let value = traf.first(kind).word(2) + growth;
                traf.first(kind).content.splice(8..12, words(&[value]));
            }
        }
        first.children.extend(second.children.split_off(2));
        let file = first.save(&format!("sets_{codec}.mp4"));

        let ((fragmented, warning), remuxed) =
            (fragment(&file, "--strict"), scratch("sets_remuxed.mp4"));
        assert!(warning.contains("put before each key frame"), "{warning}");
        assert_valid(&fragmented);
        run(&format!(
            "filesrc location={file} ! j124demux ! j124mux ! filesink location={remuxed}"
        ))
        .assert_one_warning("parameter sets");
        for copy in [fragmented, remuxed] {
            assert_eq!(
                ffmpeg::pictures(&copy, "v:0"),
                parts.each_ref().map(|it| ffmpeg::pictures(it, "v:0")).concat()
            );
        }
    }
}

/// A film that shows only these parts of its media, each a start and a length in milliseconds.
fn edited(name: &str, parts: &[(u32, u32)]) -> String {
    let mut file =
        Node::read(&film(&format!("plain_{name}"), "testsrc2=s=160x96", "-b_strategy 0"));
    for trak in file.all("moov/trak") {
        let (timescale, elst) = (trak.first("mdia/mdhd").word(3), trak.first("edts/elst"));
        let edits = parts.iter().flat_map(|&(start, length)| {
            words(&[length, elst.word(3) + start * timescale / 1000, 1 << 16])
        });
        elst.content = [words(&[0, parts.len() as u32]), edits.collect()].concat();
    }
    file.save(name)
}

#[test]
fn frames_that_edits_hide_stay_hidden() {
    for (name, parts) in [
        ("edits_keys.mp4", &[(0, 1000), (3000, 1000), (1000, 1000)][..]),
        ("edits_end.mp4", &[(0, 2000)]),
    ] {
        let file = edited(name, parts);
        let (fragmented, warnings) = fragment(&file, "");
        assert_eq!(warnings, "");
        for copy in [fragmented, remux(&file, "j124demux", "", "edits_remuxed.mp4")] {
            let all = ffmpeg::pictures(&scratch(&format!("plain_{name}")), "v:0");
            let shown = parts
                .iter()
                .flat_map(|&(start, length)| &all[start as usize / 40..][..length as usize / 40]);
            assert_eq!(ffmpeg::pictures(&copy, "v:0"), Vec::from_iter(shown.cloned()), "{copy}");
        }
    }
}

#[test]
fn hidden_frames_that_the_decoder_needs_are_reported() {
    let (_, warnings) = fragment(&edited("edits_inside.mp4", &[(0, 1000), (2400, 1000)]), "");
    assert!(warnings.contains("needed for decoding and cannot be hidden"), "{warnings}");
    let late_start = edited("edits_start.mp4", &[(400, 3600)]);
    assert!(fragment(&late_start, "--profile mp4").1.contains("FFmpeg shows such frames"));
    let (flat, warnings) = fragment(&late_start, "--profile mp4 --fragment-duration 0");
    assert_eq!(
        (ffmpeg::pictures(&flat, "v:0"), &*warnings),
        (ffmpeg::pictures(&late_start, "v:0"), "")
    );
}

#[test]
fn samples_without_a_duration_are_kept() {
    let plain = film("durations_plain.mp4", "testsrc2=s=160x96", "-g 1 -use_editlist 0");
    let mut file = Node::read(&plain);
    file.first(&format!("{STBL}/stts")).content =
        words(&[0, 5, 2, 0, 48, 512, 1, 0, 48, 512, 1, 0]);
    let file = file.save("durations.mp4");
    for copy in [fragment(&file, "").0, remux(&file, "j124demux", "", "durations_remuxed.mp4")] {
        assert_eq!(ffmpeg::pictures(&copy, "v:0"), ffmpeg::pictures(&plain, "v:0"), "{copy}");
    }
}

#[test]
fn an_end_that_costs_pictures_of_an_open_group_is_reported() {
    let open = "-x264-params open-gop=1:b-adapt=0:bframes=2:keyint=24";
    let file = film("open_end.mp4", "testsrc2=s=160x96", open);
    assert!(fragment(&file, "--end 0.95").1.contains("the last pictures before the end"));
    assert_eq!(fragment(&file, "--end 0.5").1, "");
}
