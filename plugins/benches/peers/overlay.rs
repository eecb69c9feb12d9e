//! The rows for `tx3goverlay`: the time from a frame entering an overlay to its leaving.

use std::fmt::Write;
use std::sync::Arc;
use std::time::{Duration, Instant};

use gst::prelude::*;
use parking_lot::Mutex;

use crate::Result;
use crate::measure::{ROUNDS, Report, verdict};

const CUES: u32 = 10;
const CUE_SECONDS: u32 = 3;
const FRAME_RATE: u32 = 30;

/// Two lines that change every three seconds and always show, as SRT, as WebVTT with a time for
/// each word, and as lines for `tx3genc`.
fn write_cues() -> Result<()> {
    let (mut srt, mut vtt, mut lines) = (String::new(), "WEBVTT\n\n".to_owned(), String::new());
    for index in 0..CUES {
        let text = format!(
            "The quick brown fox jumps over {index} lazy dogs\nwhile the evening news goes on and on"
        );
        let (start, end) = (index * CUE_SECONDS, (index + 1) * CUE_SECONDS);
        writeln!(srt, "{}\n00:00:{start:02},000 --> 00:00:{end:02},000\n{text}\n", index + 1)?;
        writeln!(lines, "{}", text.replace('\n', "\u{2028}"))?;
        writeln!(vtt, "00:{start:02}.000 --> 00:{end:02}.000")?;
        for (word, number) in text.split_inclusive([' ', '\n']).zip(0..) {
            let millis = 1000 * start + 170 * number;
            write!(vtt, "<00:{:02}.{:03}>{word}", millis / 1000, millis % 1000)?;
        }
        vtt.push_str("\n\n");
    }
    for (name, content) in [("cues.srt", srt), ("cues.vtt", vtt), ("cues.txt", lines)] {
        std::fs::write(name, content)?;
    }
    Ok(())
}

/// The mean milliseconds for a frame, drawing of new cues included. The first frame, which loads
/// the fonts, is left out.
fn time_per_frame(overlay: &str, text: &str) -> Result<f64> {
    let frames = CUES * CUE_SECONDS * FRAME_RATE;
    let pipeline = gst::parse::launch(&format!(
        "videotestsrc num-buffers={frames} pattern=blue ! video/x-raw,format=I420,width=1920,height=1080,framerate={FRAME_RATE}/1 \
         ! {overlay} name=o ! fakesink enable-last-sample=false {text} ! o.text_sink"
    ))?;
    let overlay =
        pipeline.downcast_ref::<gst::Bin>().and_then(|bin| bin.by_name("o")).ok_or("no overlay")?;
    let passages = Arc::new(Mutex::new(Vec::new()));
    for pad in ["video_sink", "src"] {
        let passages = passages.clone();
        overlay.static_pad(pad).ok_or("no pad")?.add_probe(
            gst::PadProbeType::BUFFER,
            move |_, _| {
                passages.lock().push(Instant::now());
                gst::PadProbeReturn::Ok
            },
        );
    }
    pipeline.set_state(gst::State::Playing)?;
    let ends = [gst::MessageType::Eos, gst::MessageType::Error];
    let end =
        pipeline.bus().and_then(|bus| bus.timed_pop_filtered(120 * gst::ClockTime::SECOND, &ends));
    pipeline.set_state(gst::State::Null)?;
    let passages = passages.lock();
    if passages.len() != 2 * frames as usize {
        return Err(format!("the overlay did not pass every frame: {end:?}").into());
    }
    let total: Duration = passages.chunks(2).skip(1).map(|pair| pair[1] - pair[0]).sum();
    Ok(total.as_secs_f64() * 1000.0 / f64::from(frames - 1))
}

pub fn run_all(report: &mut Report) -> Result<()> {
    let names =
        ["static text", "karaoke", "scrolling"].map(|name| format!("Overlay on 1080p, {name}"));
    if !names.iter().any(|name| report.wants(name)) {
        return Ok(());
    }
    gst::init()?;
    write_cues()?;
    let ticker = format!(
        "filesrc location=cues.txt ! tx3genc scroll=in-out cue-duration={CUE_SECONDS}000000000"
    );
    let jobs = [
        ("textoverlay", "filesrc location=cues.srt ! subparse"),
        ("tx3goverlay", "filesrc location=cues.srt ! tx3gparse"),
        ("tx3goverlay", "filesrc location=cues.vtt ! tx3gparse"),
        ("tx3goverlay", &ticker),
    ];
    let mut times = [const { Vec::new() }; 4];
    for _ in 0..ROUNDS {
        for ((overlay, text), times) in jobs.iter().zip(&mut times) {
            times.push(time_per_frame(overlay, text)?);
        }
    }
    let [stock, still, karaoke, scrolling] = times.map(|mut times: Vec<f64>| {
        times.sort_by(f64::total_cmp);
        times[ROUNDS / 2]
    });
    let rows = [
        (still, "textoverlay", stock, 0.1),
        (karaoke, "our static text", still, 2.0),
        (scrolling, "our static text", still, 2.0),
    ];
    for (name, (ours, peer_name, peer, goal)) in names.iter().zip(rows) {
        let (ratio, verdict) =
            (format!("{:.2}", ours / peer), verdict(ours / peer <= goal, &goal.to_string()));
        report.row([
            name,
            &format!("{ours:.3} ms a frame"),
            &format!("{peer_name} {peer:.3} ms"),
            &ratio,
            &verdict,
            "",
        ]);
    }
    Ok(())
}
