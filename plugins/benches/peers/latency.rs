//! The rows for the delay of low-latency HLS.

#[path = "../../tests/elements/support/chromium.rs"]
mod chromium;

use std::io::Write;
use std::net::TcpStream;
use std::process::{Child, Command};
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use chromium::Chromium;
use gst::prelude::*;

use crate::Result;
use crate::inputs::LARGE;
use crate::measure::{Report, median, run, verdict};
use crate::servers::{Client, Server};

const WIDTH: usize = 640;
/// The top of each picture has the time in this many blocks, which the page reads.
const BITS: usize = 20;

pub fn run_all(report: &mut Report) -> Result<()> {
    type Row = (&'static str, fn() -> Result<Vec<f64>>, f64);
    let rows: [Row; 2] = [
        ("HLS: from capture to showing in hls.js", capture_to_showing, 2000.0),
        ("HLS: a part of 720p through the server", through_server, 10.0),
    ];
    for (name, measure, goal) in rows {
        if report.wants(name) {
            let delays = measure()?;
            let (most, usual) = (delays.iter().copied().fold(0.0, f64::max), median(delays));
            let figure = format!("{usual:.1} ms, at most {most:.1} ms");
            report.row([name, &figure, "", "", &verdict(usual < goal, &format!("{goal} ms")), ""]);
        }
    }
    Ok(())
}

fn capture_to_showing() -> Result<Vec<f64>> {
    gst::init()?;
    let server = Server::j124()?;
    let pipeline = gst::parse::launch(&format!(
        "videotestsrc name=camera is-live=true pattern=ball ! video/x-raw,format=I420,width={WIDTH},height=360,framerate=30/1 \
         ! x264enc tune=zerolatency speed-preset=ultrafast key-int-max=60 ! queue \
         ! j124mux name=m profile=mp4 chunk-duration=200000000 ! souphttpclientsink location=http://{}/live/bench?token=bench \
         audiotestsrc is-live=true ! audioconvert ! avenc_aac ! queue ! m.",
        server.address
    ))?;
    let camera =
        pipeline.downcast_ref::<gst::Bin>().and_then(|it| it.by_name("camera")?.static_pad("src"));
    camera.ok_or("no camera")?.add_probe(gst::PadProbeType::BUFFER, |_, info| {
        info.buffer_mut()
            .and_then(|it| it.make_mut().map_writable().ok())
            .iter_mut()
            .for_each(|it| stamp(it));
        gst::PadProbeReturn::Ok
    });
    pipeline.set_state(gst::State::Playing)?;
    std::thread::sleep(Duration::from_secs(8));
    std::fs::write("latency.html", include_str!("latency.html"))?;
    let page = format!(
        "file://{}#http://{}/live/bench/master.m3u8",
        scratch("latency.html"),
        server.address
    );
    let delays = Chromium::open(&page).wait_for("window.result");
    pipeline.set_state(gst::State::Null)?;
    Ok(serde_json::from_value(delays)?)
}

fn stamp(picture: &mut [u8]) {
    let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
    let blocks = picture[..WIDTH * 32].chunks_mut(WIDTH / BITS).zip((0..BITS).cycle());
    blocks.for_each(|(block, bit)| block.fill(if now >> bit & 1 == 1 { 235 } else { 16 }));
}

/// From the first byte of a chunk leaving the encoder, to the last of its part reaching a player
/// that was waiting for it.
fn through_server() -> Result<Vec<f64>> {
    const EARLY: usize = 15;
    LARGE.prepare()?;
    run(&format!(
        "j124 fragment {} chunks.mp4 --end 30s --profile mp4 --chunk-duration 200ms",
        LARGE.file
    ))?;
    let (file, server) = (std::fs::read("chunks.mp4")?, Server::j124()?);
    let boxes = j124::inspect::boxes(&mut &file[..])?;
    let starts = Vec::from_iter(
        boxes.iter().filter(|it| &it.kind.0 == b"moof").map(|it| it.offset as usize),
    );
    let mut encoder = TcpStream::connect(server.address)?;
    encoder.set_nodelay(true)?;
    write!(
        encoder,
        "PUT /live/bench?token=bench HTTP/1.1\r\nHost: bench\r\nContent-Length: {}\r\n\r\n",
        file.len()
    )?;
    encoder.write_all(&file[..starts[EARLY]])?;
    std::thread::sleep(Duration::from_millis(500));
    let (folder, mut player) = (server.hls_folder("live/bench")?, Client::new(&server)?);
    let time_part = |(number, chunk): (usize, &[usize])| {
        player.ask(&format!("{folder}/video0-part{number}.m4s"))?;
        std::thread::sleep(Duration::from_millis(50));
        let start = Instant::now();
        encoder.write_all(&file[chunk[0]..chunk[1]])?;
        player.receive(&mut Vec::new())?;
        Ok(start.elapsed().as_secs_f64() * 1000.0)
    };
    starts.windows(2).enumerate().skip(EARLY).take(100).map(time_part).collect()
}

// The browser's driver is that of the tests, and expects these three beside it.

fn scratch(name: &str) -> String {
    format!("{}/bench/{name}", env!("CARGO_TARGET_TMPDIR"))
}

fn stop(process: &mut Child) {
    _ = Command::new("bash").args(["-c", &format!("kill {}", process.id())]).status();
    _ = process.wait();
}

fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed().as_secs() < 120, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_secs(1));
    }
}
