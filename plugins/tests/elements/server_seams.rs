//! `j124 serve` when live sources and origins fail, compete and come back.

use std::io::Read;
use std::net::Shutdown;

use crate::server_live::{Encoder, fragments, frames, wait_for_fragment, watch};
use crate::support::server::Served;
use crate::support::*;

const OPTIONS: &str = "--ingest-token secret --reconnect-time 1m";
const INGEST: &str = "/live/news?token=secret";

fn upload(server: &Served, options: &str, bytes: &[u8]) -> u16 {
    let file = scratch(&format!("upload-{}", gst::glib::random_int()));
    std::fs::write(&file, bytes).unwrap();
    server.get(&format!("{options} --data-binary @{file}"), INGEST).status
}

#[test]
fn uploads_that_fail_leave_the_running_source_and_its_viewers_alone() {
    let (mut server, parts) = (Served::start("rivals", OPTIONS), fragments(&STREAMED));
    let mut encoder = Encoder::connect(&server);
    encoder.send(&parts[..2]);
    wait_for_fragment(&server, 1);
    let viewer = watch(&server, "?from=0");
    assert_eq!(upload(&server, "", b"this is not a movie"), 415);
    assert_eq!(upload(&server, "-H 'If-None-Match: *'", b"x"), 412);
    let _silent = Encoder::connect(&server);
    let mut broken = Encoder::connect(&server);
    broken.send(&[parts[0][..parts[0].len() / 3].to_vec()]).0.shutdown(Shutdown::Write).unwrap();
    server.wait_for_event("broke off within its first fragment");
    assert_eq!(encoder.send(&parts[2..]).status(), "200");
    assert!(stop(&mut server.process));
    assert_is_excerpt(&viewer.join().unwrap(), 0.0..20.0);
}

#[test]
fn stray_uploads_leave_a_series_of_requests_alone() {
    let (server, parts) = (Served::start("series", OPTIONS), fragments(&STREAMED));
    let mut offset = 0;
    for part in &parts {
        let range = format!("-H 'Content-Range: bytes {offset}-{}/*'", offset + part.len() - 1);
        assert_eq!(upload(&server, &range, part), 200, "at byte {offset}");
        assert_eq!(upload(&server, "", b"this is not a movie"), 415);
        upload(&server, "", b"x");
        offset += part.len();
    }
    wait_for_fragment(&server, 18);
}

#[test]
fn a_source_with_media_takes_the_name_and_the_older_one_gets_409() {
    let (server, parts) = (Served::start("takeover", OPTIONS), fragments(&STREAMED));
    let mut older = Encoder::connect(&server);
    older.send(&parts[..1]);
    wait_for_fragment(&server, 1);
    let mut newer = Encoder::connect(&server);
    newer.send(&parts[..1]);
    wait_for_fragment(&server, 3);
    let mut status = [0; 12];
    older.send(&parts[1..2]).0.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 409");
    server.wait_for_event("another source has taken this name");
}

/// Checks that what follows each key frame is decoded and shown after all that came before it.
fn assert_time_runs_forward(file: &str) {
    for stream in ["v:0", "a:0"] {
        let probed = ffmpeg::probe(file, &format!("-select_streams {stream} -show_packets"));
        let (mut decoded, mut shown) = (i64::MIN, i64::MIN);
        for packet in probed["packets"].as_array().unwrap() {
            let [dts, pts] = ["dts", "pts"].map(|key| packet[key].as_i64().unwrap());
            let is_key = packet["flags"].as_str().unwrap().starts_with('K');
            assert!(dts > decoded && (!is_key || pts > shown), "{stream}: {packet} after {shown}");
            (decoded, shown) = (dts, shown.max(pts));
        }
    }
}

#[test]
fn time_runs_forward_when_an_encoder_stops_between_reordered_frames() {
    let mut server = Served::start("reordered", OPTIONS);
    let source = ffmpeg::make(
        "reordered.mp4",
        "-f lavfi -i testsrc2=s=64x48:r=25 -f lavfi -i sine -t 2 -c:v libx264 -g 25 -bf 3 -b_strategy 0",
    );
    let (mut viewer, counts) = (None, 26..32);
    for count in counts.clone() {
        let part = ffmpeg::make(
            "reordered_part.mp4",
            &format!(
                "-i {source} -c copy -frames:v {count} -t 1.3 -movflags frag_keyframe+empty_moov"
            ),
        );
        assert_eq!(server.get(&format!("-T - <{part}"), INGEST).status, 200);
        viewer.get_or_insert_with(|| watch(&server, "?from=0"));
    }
    assert!(stop(&mut server.process));
    let file = viewer.unwrap().join().unwrap();
    assert_eq!(frames(&file), counts.sum::<usize>());
    assert_time_runs_forward(&file);
}

#[test]
fn an_edge_rides_out_a_restart_and_a_crash_of_its_origin() {
    let (mut origin, parts) = (Served::start("first_origin", OPTIONS), fragments(&STREAMED));
    let mut edge = Served::start("riding_edge", &format!("{OPTIONS} --origin {}", origin.url("")));
    let mut viewer = None;
    for (round, next) in [(0, "restarted_origin"), (1, "crashed_origin"), (2, "last_origin")] {
        let mut encoder = Encoder::connect(&origin);
        encoder.send(&parts[..1]);
        wait_for_fragment(&origin, 1);
        viewer.get_or_insert_with(|| watch(&edge, "?from=0"));
        wait_until("the edge", || origin.metric("live_viewers") == 1);
        encoder.send(&parts[1..2]);
        wait_for_fragment(&edge, round * 3 + 2);
        drop(encoder);
        match round {
            1 => origin.process.kill().and_then(|()| origin.process.wait()).map(drop).unwrap(),
            _ => assert!(stop(&mut origin.process)),
        }
        origin = Served::start_at(next, &origin.address, OPTIONS);
    }
    assert!(stop(&mut edge.process));
    let file = viewer.unwrap().join().unwrap();
    assert_valid(&file);
    assert_eq!(frames(&file), 3 * 75);
    assert_time_runs_forward(&file);
    assert!(edge.events().contains("the origin broke off"), "{}", edge.events());
}

#[test]
fn an_edge_that_reconnects_to_the_same_stream_repeats_nothing() {
    let (origin, parts) = (Served::start("quiet_origin", OPTIONS), fragments(&STREAMED));
    let options = format!("{OPTIONS} --idle-timeout 3s --origin {}", origin.url(""));
    let (mut edge, mut encoder) =
        (Served::start("impatient_edge", &options), Encoder::connect(&origin));
    encoder.send(&parts[..1]);
    wait_for_fragment(&origin, 1);
    let viewer = watch(&edge, "?from=0");
    encoder.send(&parts[1..2]);
    // The edge gives up its silent connection, and makes a new one.
    edge.wait_for_event("the first fragment is left out");
    assert_eq!(encoder.send(&parts[2..3]).status(), "200");
    wait_for_fragment(&edge, 4);
    assert!(stop(&mut edge.process));
    let file = viewer.join().unwrap();
    let pictures = |file: &str| ffmpeg::packets(file, "v:0").into_iter().map(|packet| packet.md5);
    assert!(pictures(&file).eq(pictures(&SOURCE).skip(25).take(125)));
    assert_time_runs_forward(&file);
}
