//! The rows for `j124demux` and `j124mux`.

use std::fs::File;

use crate::Result;
use crate::inputs::{LARGE, LONG, SMALL};
use crate::measure::{OUTPUT, Report, bytes_before_media, run, verdict};

fn demux(demuxer: &str, file: &str, link: &str) -> String {
    format!(
        "gst-launch-1.0 -q filesrc location={file} ! {demuxer} name=d d.video_0 ! {link} d.audio_0 ! {link}"
    )
}

fn remux(file: &str) -> String {
    format!(
        "gst-launch-1.0 -q filesrc location={file} ! j124demux name=d \
         j124mux name=m ! filesink location={OUTPUT} \
         d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0"
    )
}

type Job = (&'static str, fn(&str) -> String);
const JOBS: [Job; 3] = [
    ("demux", |file| demux("j124demux", file, "fakesink async=false")),
    ("remux", remux),
    ("j124 fragment", |file| format!("j124 fragment {file} {OUTPUT}")),
];

pub fn run_all(report: &mut Report) -> Result<()> {
    for (input, goal) in [(SMALL, 0.4), (LARGE, 0.55)] {
        input.prepare()?;
        let (name, file) = (input.name, input.file);
        // Without queues qtdemux is at its best: it then has no thread to wake for each sample.
        for (how, link) in [("", "fakesink async=false"), (" through queues", "queue ! fakesink")] {
            let (ours, peer) = (demux("j124demux", file, link), demux("qtdemux", file, link));
            report.compare(&format!("Demux{how}, {name}"), &ours, ("qtdemux", &peer), goal)?;
        }
        report.compare_with_ffmpeg(&format!("Remux, {name}"), &remux(file), file, 0.5)?;
    }

    // On small samples these two take half a minute for each round.
    let stock = remux(LARGE.file).replace("j124demux", "qtdemux");
    let stock = stock.replace("j124mux", "mp4mux fragment-duration=2000");
    let name = format!("Remux beside stock elements, {}", LARGE.name);
    report.compare(&name, &remux(LARGE.file), ("qtdemux and mp4mux", &stock), 0.5)?;

    for (job, command) in JOBS {
        let name = format!("Ten times the length: {job}, {}", LONG.name);
        if report.wants(&name) {
            LONG.prepare()?;
            report.compare(&name, &command(LONG.file), ("2 h", &command(SMALL.file)), 11.0)?;
        }
    }

    let name = format!("Bytes before the first media, {}", SMALL.name);
    if report.wants(&name) {
        run(&remux(SMALL.file))?;
        let (ours, peer) = (
            bytes_before_media(&mut File::open(OUTPUT)?)?,
            bytes_before_media(&mut File::open(SMALL.file)?)?,
        );
        let ratio = format!("{:.4}", ours as f64 / peer as f64);
        let goal = verdict(ours < 8000, "8 KB");
        report.row([&name, &ours.to_string(), &format!("faststart MP4 {peer}"), &ratio, &goal, ""]);
    }
    Ok(())
}
