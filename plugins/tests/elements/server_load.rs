//! `j124 serve` with slow clients, many clients, and logs that fail.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::process::Stdio;
use std::time::Duration;

use crate::support::server::{LARGE, Served, body_of};
use crate::support::*;

#[test]
fn a_slow_reader_gets_everything_and_one_that_stops_is_dropped() {
    let server = Served::start("steady", "--idle-timeout 3s");
    server.add("film.mp4", &LARGE);
    let whole = server.get("", "/film.mp4").bytes();
    let [mut slow, mut stopped] =
        [(); 2].map(|()| body_of(server.request("GET /film.mp4 HTTP/1.0")));
    // This frees far less than a third of the server's send buffer in each idle timeout.
    let mut received = Vec::new();
    for _ in 0..80 {
        slow.by_ref().take(20_000).read_to_end(&mut received).unwrap();
        std::thread::sleep(Duration::from_millis(100));
    }
    slow.read_to_end(&mut received).unwrap();
    assert!(received == whole, "{} of {} bytes", received.len(), whole.len());
    server.wait_for_event("the client has read nothing for 3s");
    server.wait_for_event("the download is cut short file=\"film.mp4\"");
    assert!(stopped.read_to_end(&mut Vec::new()).unwrap() < whole.len());
}

#[test]
fn a_burst_of_first_requests_shares_one_index_and_few_threads() {
    let server = Served::start("burst", "");
    let long = ffmpeg::make(
        "burst/long.mp4",
        &format!("-stream_loop 59 -i {} -map 0 -map 0:a -c copy", *SOURCE),
    );
    let burst = [(); 300].map(|()| server.request("GET /long.mp4 HTTP/1.0\r\nRange: bytes=4-7"));
    for socket in burst {
        assert_eq!(std::io::read_to_string(body_of(socket)).unwrap(), "ftyp", "{long}");
    }
    let threads = std::fs::read_dir(format!("/proc/{}/task", server.process.id())).unwrap().count();
    assert!(threads < 40 + std::thread::available_parallelism().unwrap().get(), "{threads}");
    // Each index warns once of the second audio track.
    server.wait_for_event("track 3 is skipped");
    assert_eq!(server.events().matches("track 3 is skipped").count(), 1);
}

#[test]
fn only_health_and_metrics_answer_at_the_connection_limit() {
    let server = Served::start("full", "--max-connections 1");
    let _holder = server.request("GET /healthz HTTP/1.1");
    server.get("", "/").assert_refused(503, "too many connections");
    assert_eq!(server.get("", "/healthz").text(), "ok\n");
    assert_eq!(server.metric("connections"), 1);
    let silent = std::net::TcpStream::connect(&server.address).unwrap();
    assert!(std::io::read_to_string(silent).unwrap().starts_with("HTTP/1.1 503"));
    server.wait_for_event("all 1 connections are in use");
}

#[test]
fn logs_that_are_full_closed_or_unread_stop_nothing() {
    let full = || Stdio::from(File::create("/dev/full").unwrap());
    for (name, access_log, closes_events) in
        [("full_log", full(), true), ("unread_log", Stdio::piped(), false)]
    {
        let root = scratch(name);
        std::fs::create_dir(&root).unwrap();
        let mut process = command("j124")
            .args(["serve", "--listen", "127.0.0.1:0", "--root", &root])
            .stdout(access_log)
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let (mut events, mut line) =
            (BufReader::new(process.stderr.take().unwrap()), String::new());
        events.read_line(&mut line).unwrap();
        let _unread = (!closes_events).then_some(events);
        let mut server = Served { process, root, address: Served::address_in(&line) };
        // Each refusal is a long line in both logs.
        for _ in 0..100 {
            let request = format!("PUT /live/{} HTTP/1.0\r\nContent-Length: 0", "x".repeat(20_000));
            assert!(std::io::read_to_string(server.request(&request)).unwrap().contains(" 403 "));
        }
        ffmpeg::make(
            &format!("{name}/warns.mp4"),
            &format!("-i {} -map 0 -map 0:a -c copy", *SOURCE),
        );
        assert_valid(&server.get("", "/warns.mp4").file);
        assert!(server.metric("lost_log_lines_total") > 0, "{name}");
        assert!(stop(&mut server.process), "{name}");
    }
}
