//! `j124 serve` with live sources.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::thread::{JoinHandle, spawn};

use crate::support::chromium::Chromium;
use crate::support::server::Served;
use crate::support::*;

const OPTIONS: &str = "--ingest-token secret --reconnect-time 2s --idle-timeout 20s";

/// A file as its fragments, the first with the header.
pub fn fragments(file: &str) -> Vec<Vec<u8>> {
    let bytes = std::fs::read(file).unwrap();
    let starts =
        top_level(&bytes).into_iter().filter(|(kind, _)| kind == "moof").map(|(_, start)| start);
    let edges: Vec<_> = [0].into_iter().chain(starts).chain([bytes.len()]).collect();
    edges.windows(2).map(|edge| bytes[edge[0]..edge[1]].to_vec()).collect()
}

pub struct Encoder(pub TcpStream);

impl Encoder {
    pub fn connect(server: &Served) -> Self {
        Self(server.request(
            "PUT /live/news HTTP/1.1\r\nAuthorization: Bearer secret\r\nTransfer-Encoding: chunked",
        ))
    }

    pub fn send(&mut self, fragments: &[Vec<u8>]) -> &mut Self {
        for fragment in fragments {
            self.0
                .write_all(
                    &[format!("{:x}\r\n", fragment.len()).as_bytes(), fragment, b"\r\n"].concat(),
                )
                .unwrap();
        }
        self
    }

    fn finish(&mut self) {
        self.send(&[Vec::new()]);
    }

    /// Finishes, and waits for the answer.
    pub fn status(&mut self) -> String {
        self.finish();
        let mut line = [0; 12];
        self.0.read_exact(&mut line).unwrap();
        String::from_utf8_lossy(&line[9..]).into()
    }
}

/// Joins, and saves the stream until it ends.
pub fn watch(server: &Served, query: &str) -> JoinHandle<String> {
    let (mut socket, mut head) =
        (server.request(&format!("GET /live/news{query} HTTP/1.0")), Vec::new());
    while !head.ends_with(b"\r\n\r\n") {
        assert_eq!(Read::by_ref(&mut socket).take(1).read_to_end(&mut head).unwrap(), 1);
    }
    assert!(head.starts_with(b"HTTP/1.0 200"), "{}", head.escape_ascii());
    spawn(move || {
        let file = scratch(&format!("viewer-{}.mp4", gst::glib::random_int()));
        std::io::copy(&mut socket, &mut std::fs::File::create(&file).unwrap()).unwrap();
        file
    })
}

pub fn wait_for_fragment(server: &Served, number: usize) {
    let latest = || {
        server
            .get("", "/?play=live:news")
            .text()
            .split_once("from=")?
            .1
            .split('"')
            .next()?
            .parse()
            .ok()
    };
    wait_until("a fragment", || latest() >= Some(number));
}

pub fn frames(file: &str) -> usize {
    ffmpeg::packets(file, "v:0").len()
}

#[test]
fn a_late_viewer_starts_at_zero_with_the_current_cue() {
    let (server, source) = (Served::start("late", OPTIONS), scratch("late_source.mp4"));
    succeed(&format!("j124 fragment {} - --fragment-duration 1s >{source}", *SUBTITLED));
    let (parts, mut encoder) = (fragments(&source), Encoder::connect(&server));
    encoder.send(&parts[..7]);
    wait_for_fragment(&server, 6);
    let viewers = ["", "?format=vtt"].map(|query| watch(&server, query));
    encoder.send(&parts[7..]).finish();
    let [file, cues] = viewers.map(|viewer| viewer.join().unwrap());
    assert_is_excerpt(&file, 6.0..20.0);
    assert!(
        succeed(&format!("j124 inspect {file}")).contains("0.000 s to 3.000 s: \"long & cue\"")
    );
    let cues = std::fs::read_to_string(cues).unwrap();
    assert!(
        cues.contains("00:00:00.000 --> 00:00:03.000\n<i>long")
            && cues.matches("long").count() == 1,
        "{cues}"
    );
}

#[test]
fn every_usual_client_can_be_the_source() {
    let gst = format!(
        "gst-launch-1.0 -q filesrc location={} ! j124demux name=d d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0 j124mux name=m",
        *SOURCE
    );
    let lines = [
        format!("{gst} ! identity sleep-time=2000 ! souphttpclientsink location=URL?token=secret"),
        format!("{gst} ! curlhttpsink location=URL file-name=any user=any passwd=secret"),
        format!("curl -sSf -u any:secret -T - URL <{}", *STREAMED),
        format!(
            "ffmpeg -v error -i {} -c copy -movflags frag_keyframe+empty_moov+delay_moov -f mp4 'URL?token=secret'",
            *SOURCE
        ),
    ];
    let server = Served::start("clients", "--ingest-token secret --reconnect-time 1m");
    for (index, line) in lines.iter().enumerate() {
        succeed(&format!(
            "export no_proxy=127.0.0.1; {}",
            line.replace("URL", &server.url(&format!("/live/{index}")))
        ));
    }
    let mut viewers: Vec<_> = (0..lines.len())
        .map(|index| server.request(&format!("GET /live/{index}?from=0 HTTP/1.0")))
        .collect();
    let mut streams = vec![Vec::new(); lines.len()];

    for (index, (viewer, stream)) in viewers.iter_mut().zip(&mut streams).enumerate() {
        viewer.set_read_timeout(Some(std::time::Duration::from_millis(200))).unwrap();
        let file = scratch("client.mp4");
        // souphttpclientsink drops what it has queued when EOS comes.
        let expected = if index == 0 { 250 } else { frames(&SOURCE) };
        wait_until(&lines[index], || {
            let _ = viewer.read_to_end(stream);
            let body = stream
                .windows(4)
                .position(|four| four == b"\r\n\r\n")
                .map_or(&[][..], |head| &stream[head + 4..]);
            let whole = j124::read::whole_fragments_length(&mut &*body)
                .unwrap()
                .map_or(body, |length| &body[..length as usize]);
            std::fs::write(&file, whole).unwrap();
            body.len() > 10_000 && frames(&file) >= expected
        });
        assert_valid(&file);
    }
    assert!(
        server.log().contains("\"POST /live/3 HTTP/1.1\" 200") && !server.log().contains("secret"),
        "{}",
        server.log()
    );
}

#[test]
fn bad_sources_are_refused_with_the_reason() {
    let server = Served::start("bad_sources", OPTIONS);
    server.get("-d x", "/live/news?token=wrong").assert_refused(401, "token");
    server
        .get("-d 'this is not a movie'", "/live/news?token=secret")
        .assert_refused(415, "not an MP4");
    server
        .get("-d x -H 'Content-Range: bytes 7-7/*'", "/live/news?token=secret")
        .assert_refused(409, "byte 7");
    let mut encoder = Encoder::connect(&server);
    encoder.send(&[fragments(&STREAMED).remove(0), b"\x7f\0\0\0free".to_vec()]);
    let mut answer = encoder.0.try_clone().unwrap();
    let reader = spawn(move || {
        let mut status = [0; 12];
        answer.read_exact(&mut status).map(|()| status)
    });
    let _ = encoder.0.write_all(&[&b"5000000\r\n"[..], &vec![0; 0x500_0000]].concat());
    assert_eq!(&reader.join().unwrap().unwrap(), b"HTTP/1.1 413");
}

#[test]
fn slow_viewers_skip_or_are_dropped_and_nobody_else_notices() {
    let noisy = ffmpeg::make(
        "noisy.mp4",
        "-f lavfi -i testsrc2=size=176x144,noise=alls=99:allf=t -t 1 -c:v libx264 -preset ultrafast -qp 10",
    );
    let source = scratch("noisy_stream.mp4");
    let long = ffmpeg::make("noisy_long.mp4", &format!("-stream_loop 119 -i {noisy} -c copy"));
    succeed(&format!("j124 fragment {long} - --fragment-duration 1s >{source}"));
    let (server, parts) =
        (Served::start("slow", "--ingest-token secret --reconnect-time 0"), fragments(&source));
    let mut encoder = Encoder::connect(&server);
    encoder.send(&parts[..1]);
    wait_for_fragment(&server, 0);
    let normal = watch(&server, "");
    let [mut slow, _deaf] = [(); 2].map(|()| server.request("GET /live/news HTTP/1.0"));
    wait_until("the viewers", || server.metric("live_viewers") == 3);
    let mut received = Vec::new();
    for (index, part) in parts.iter().enumerate().skip(1) {
        encoder.send(std::slice::from_ref(part));
        wait_for_fragment(&server, index);
        Read::by_ref(&mut slow).take(part.len() as u64 / 10).read_to_end(&mut received).unwrap();
    }
    encoder.finish();
    slow.read_to_end(&mut received).unwrap();
    assert_eq!(frames(&normal.join().unwrap()), 3000);
    let file = scratch("slow.mp4");
    std::fs::write(
        &file,
        &received[received.windows(4).position(|four| four == b"ftyp").unwrap() - 4..],
    )
    .unwrap();
    succeed(&format!("j124 check {file}"));
    assert!(frames(&file) < 3000 && frames(&file).is_multiple_of(25));
    assert!(server.metric("skipped_fragments_total") > 0);
}

#[test]
fn viewers_carry_on_with_the_same_tracks_and_end_with_others() {
    let (server, parts) = (
        Served::start("comeback", "--ingest-token secret --reconnect-time 1m"),
        fragments(&STREAMED),
    );
    Encoder::connect(&server).send(&parts[..1]).send(&[parts[1][..99].to_vec()]);
    wait_for_fragment(&server, 0);
    let viewer = watch(&server, "?from=0");
    assert_eq!(server.get(&format!("-T - <{}", *STREAMED), "/live/news?token=secret").status, 200);
    assert_eq!(server.get(&format!("-T - <{}", *SUBTITLED), "/live/news?token=secret").status, 200);
    let file = viewer.join().unwrap();
    assert_valid(&file);
    let (shown, source) = (ffmpeg::packets(&file, "v:0"), ffmpeg::packets(&SOURCE, "v:0"));
    let before = shown.len() - source.len();
    let seam = shown[before].pts;
    assert!(
        before > 0 && (seam - before as f64 / 25.0).abs() < 0.1,
        "{before} frames, then {seam}"
    );
    let shifted: Vec<_> =
        source.into_iter().map(|packet| Packet { pts: packet.pts + seam, ..packet }).collect();
    assert_same_packets(&shown[before..], &shifted, 0.001, "after the seam");
}

#[test]
fn an_edge_pulls_once_and_a_shutdown_ends_streams_whole() {
    let (mut origin, parts) = (Served::start("origin", OPTIONS), fragments(&STREAMED));
    let edge = Served::start("edge", &format!("--reconnect-time 1s --origin {}", origin.url("")));
    edge.get("", "/live/news").assert_refused(404, "no such live source");
    let mut encoder = Encoder::connect(&origin);
    encoder.send(&parts[..1]);
    wait_for_fragment(&origin, 1);
    let viewers = [(); 3].map(|()| watch(&edge, "?from=0"));
    assert_eq!(origin.metric("live_viewers"), 1);
    encoder.send(&parts[1..]).finish();
    encoder.0.read_exact(&mut [0]).unwrap();
    assert!(stop(&mut origin.process));
    for viewer in viewers {
        assert_is_excerpt(&viewer.join().unwrap(), 1.0..20.0);
    }
    edge.get("", "/live/news").assert_refused(502, "cannot be reached");
}

#[test]
fn the_page_joins_a_gst_launch_broadcast_late_with_subtitles() {
    let (server, cues) = (Served::start("broadcast", OPTIONS), scratch("broadcast.srt"));
    std::fs::write(&cues, "1\n00:00:00,500 --> 00:09:00,000\nOn air\n").unwrap();
    let line = format!(
        "90 gst-launch-1.0 -q videotestsrc is-live=true ! video/x-raw,format=I420,width=176,height=144 ! x264enc tune=zerolatency key-int-max=30 ! \
         j124mux name=m ! souphttpclientsink location={} filesrc location={cues} ! tx3gparse ! m.subtitle_0",
        server.url("/live/news?token=secret")
    );
    let mut encoder = command("timeout")
        .args(line.split_whitespace())
        .env("no_proxy", "127.0.0.1")
        .spawn()
        .unwrap();
    wait_for_fragment(&server, 2);
    let mut browser = Chromium::open(&server.url("/?play=live:news"));
    let shown = browser.wait_for(
        "video.currentTime > 1 && video.buffered.start(0) < 0.1 && track.activeCues[0].text",
    );
    stop(&mut encoder);
    assert_eq!(shown, "On air");
}
