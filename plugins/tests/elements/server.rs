//! `j124 serve` on demand.

use std::io::Read;

use crate::support::chromium::Chromium;
use crate::support::server::Served;
use crate::support::*;

fn serve(name: &str, options: &str) -> Served {
    let server = Served::start(name, options);
    server.add("plain.mp4", &SOURCE);
    server.add("talk.mp4", &SUBTITLED);
    server
}

#[test]
fn any_mp4_goes_out_as_indexed_j124() {
    let server = serve("whole", "");
    let answer = server.get("", "/plain.mp4");
    assert_is_excerpt(&answer.file, 0.0..20.0);
    assert!(box_order(&answer.file).contains("sidx"));
    assert!((ffmpeg::duration(&answer.file) - 20.0).abs() < 0.05);
    assert_eq!(answer.bytes(), server.get("", "/transfer.cgi?file=plain.mp4").bytes());
    assert_eq!(answer.header("cache-control"), "public, max-age=10");
    assert_eq!(server.get("", "/talk.mp4").header("cache-control"), "no-store");
}

#[test]
fn begin_starts_at_the_key_frame_before_with_the_cue() {
    let server = serve("begin", "");
    for (begin, start) in [("5.5s", 5.0), ("6", 6.0), ("19.9", 19.0), ("500ms", 0.0)] {
        let answer = server.get("", &format!("/talk.mp4?begin={begin}"));
        assert_eq!(answer.header("x-j124-start").parse(), Ok(start));
        assert_is_excerpt(&answer.file, start..20.0);
    }
    let cut = server.get("", "/transfer.cgi?file=talk.mp4&begin=5.5s&end=10s");
    assert!(
        succeed(&format!("j124 inspect {}", cut.file))
            .contains("0.000 s to 4.000 s: \"long & cue\"")
    );
    assert!((5.0..7.1).contains(&ffmpeg::duration(&cut.file)));
    assert_eq!(
        server.get("", "/talk.mp4?begin=5.5s&format=vtt").text(),
        "WEBVTT\n\n00:00:00.000 --> 00:00:04.000\n<i>long</i> &amp; cue\n\n00:00:07.000 --> 00:00:09.000\nlater\n\n"
    );
}

#[test]
fn a_growing_file_is_served_in_whole_fragments() {
    let (server, bytes) = (Served::start("growing", ""), std::fs::read(&*STREAMED).unwrap());
    let starts: Vec<_> = top_level(&bytes).into_iter().filter(|(kind, _)| kind == "moof").collect();
    let mut frames = 0;
    for (_, start) in [&starts[2], &starts[6]] {
        std::fs::write(format!("{}/on-air.mp4", server.root), &bytes[..*start]).unwrap();
        let whole = server.get("", "/on-air.mp4");
        std::fs::write(format!("{}/on-air.mp4", server.root), &bytes[..start + 9000]).unwrap();
        assert_eq!(server.get("", "/on-air.mp4").bytes(), whole.bytes());
        assert_valid(&whole.file);
        let earlier = std::mem::replace(&mut frames, ffmpeg::packets(&whole.file, "v:0").len());
        assert!(frames > earlier && frames % 25 == 0, "{frames}");
    }
}

#[test]
fn head_ranges_and_conditions_follow_rfc_9110() {
    let server = serve("ranges", "");
    for path in ["/plain.mp4", "/talk.mp4?begin=7.5"] {
        let whole = server.get("", path);
        let (bytes, tag) = (whole.bytes(), whole.header("etag"));
        let length = bytes.len();
        let head = server.get("-I", path);
        assert_eq!((head.header("content-length").parse(), head.header("etag")), (Ok(length), tag));
        for (asked, range) in [
            ("0-1", 0..2),
            ("0-", 0..length),
            ("-100", length - 100..length),
            ("999-99999", 999..100_000),
            ("70001-99999999", 70_001..length),
        ] {
            let part = server.get(&format!("-r {asked} -H 'If-Range: {tag}'"), path);
            assert_eq!(
                (part.status, part.header("content-range")),
                (206, &*format!("bytes {}-{}/{length}", range.start, range.end - 1))
            );
            assert!(part.bytes() == bytes[range], "{asked}");
        }
        let past = server.get(&format!("-r {length}-"), path);
        assert_eq!(
            (past.status, past.header("content-range")),
            (416, &*format!("bytes */{length}"))
        );
        for ignored in ["-r 0-1 -H 'If-Range: \"old\"'", "-H 'Range: bytes=5-2'", "-r 0-1,5-6"] {
            assert!(server.get(ignored, path).bytes() == bytes, "{ignored}");
        }
        assert_eq!(server.get(&format!("-H 'If-None-Match: \"x\", W/{tag}'"), path).status, 304);
        assert_eq!(server.get("-H 'If-Match: \"x\"'", path).status, 412);
    }
}

#[test]
fn nothing_outside_the_root_is_reachable_and_errors_say_why() {
    let server = serve("refusals", "");
    succeed(&format!(
        "cd {}; ln -s {} out.mp4; ln -s .. up; ln -s plain.mp4 in.mp4; cp plain.mp4 .hidden.mp4; mkfifo pipe.mp4; seq 99 >notes.mp4",
        server.root, *SOURCE
    ));
    let absolute = format!("/transfer.cgi?file={}", *SOURCE);
    for path in [
        "/out.mp4",
        "/up/source.mp4",
        "/../source.mp4",
        "/%2e%2e%2fsource.mp4",
        &absolute,
        "/.hidden.mp4",
        "/pipe.mp4",
        "/a%00b",
    ] {
        server.get("", path).assert_refused(404, "there is no file");
    }
    assert_eq!(server.get("", "/in.mp4").status, 200);
    server.get("", "/notes.mp4").assert_refused(415, "not an MP4");
    server.get("", "/plain.mp4?begin=soon").assert_refused(400, "is not a time");
    server.get("", "/plain.mp4?begin=1h").assert_refused(400, "past the end");
    server.get("-X DELETE", "/plain.mp4").assert_refused(405, "not allowed");
    server.get("-d x", "/live/news?token=").assert_refused(403, "--ingest-token");
    server.get("", "/live/news").assert_refused(404, "no such live source");
    assert!(!server.get("", "/").text().contains("out.mp4"));
    assert_eq!(
        (server.get("", "/healthz").status, server.metric("replies_total{status=\"415\"}")),
        (200, 1)
    );
}

#[test]
fn connections_are_limited_and_idle_ones_closed() {
    let server = Served::start("limits", "--max-connections 1 --idle-timeout 3s");
    let mut idle = server.request("GET /healthz HTTP/1.1");
    let mut said = String::new();
    server.request("GET / HTTP/1.1").read_to_string(&mut said).unwrap();
    assert!(said.starts_with("HTTP/1.1 503") && said.ends_with("too many connections\n"), "{said}");
    idle.read_to_string(&mut said).unwrap();
    wait_until("room", || server.get("", "/").status == 200);
}

#[test]
fn the_page_plays_a_file_from_a_time_with_subtitles() {
    let server = Served::start("page", "");
    server.add("<b>\"a\" & é#.mp4", &SUBTITLED);
    let mut browser = Chromium::open(&server.url("/"));
    assert_eq!(browser.wait_for("document.querySelector('a')?.textContent"), "<b>\"a\" & é#.mp4");
    browser.wait_for("location = document.querySelector('a').href + '&begin=5.5s'");
    let shown = browser.wait_for(
        "video.currentTime > 0.2 && video.webkitVideoDecodedByteCount > 0 && \
         [Math.round(video.duration), track.cues[0].getCueAsHTML().textContent, track.cues[0].endTime]",
    );
    assert_eq!(shown, serde_json::json!([15, "long & cue", 4]));
    browser.wait_for("video.currentTime = 14");
    browser.wait_for("video.ended");
}

#[test]
fn cues_near_the_edges_of_chunks_conform_from_any_begin() {
    let (server, cues) = (Served::start("edges", ""), scratch("edges.srt"));
    let times = [(1, 7), (9, 13), (15, 16)].map(|(start, end)| {
        format!("{start}\n00:00:{start:02},000 --> 00:00:{end:02},000\ncue\n\n")
    });
    std::fs::write(&cues, times.concat()).unwrap();
    let (video, audio) =
        ("-f lavfi -i testsrc=s=64x48:r=30000/1001:d=20", "-f lavfi -i sine=d=20:r=22050");
    for (inputs, group) in [
        (format!("{video} {audio}"), 360),
        (video.into(), 360),
        (video.into(), 60),
        (audio.into(), 1),
    ] {
        let file =
            ffmpeg::make("edges/in.mp4", &format!("{inputs} -i {cues} -g {group} -c:s mov_text"));
        succeed(&format!(
            "set -e; for begin in {{0..19}}; do curl -sf --noproxy '*' -o {file}.served {}$begin; \
             j124 fragment {file} {file}.cut --begin $begin; j124 fragment {file} {file}.flat --begin $begin --fragment-duration 0; \
             j124 check {file}.* >{file}-report || {{ echo {inputs} -g {group} from $begin; cat {file}-report; exit 1; }}; done",
            server.url("/in.mp4?begin=")
        ));
    }
}
