//! The rows for a master with many tracks.

use std::path::Path;

use crate::Result;
use crate::inputs::SMALL;
use crate::measure::{OUTPUT, Report, run};

const TRACKS: usize = 16;
const MINUTES: usize = 30;

fn remux(file: &str, tracks: usize) -> String {
    // Without queues there is one thread, so that the figure is not that of the scheduler.
    let links = String::from_iter((0..tracks).map(|it| format!(" d.audio_{it} ! m.audio_{it}")));
    format!(
        "gst-launch-1.0 -q filesrc location={file} ! j124demux name=d j124mux name=m profile=mp4 ! filesink location={OUTPUT}{links}"
    )
}

fn fragment(file: &str, _tracks: usize) -> String {
    format!("j124 fragment {file} {OUTPUT} --profile mp4")
}

/// The same samples of AAC, side by side or one after the other.
fn prepare(file: &str, tracks: usize) -> Result<()> {
    if !Path::new(file).exists() {
        SMALL.prepare()?;
        let (maps, seconds) = ("-map 0:a ".repeat(tracks), 60 * MINUTES * TRACKS / tracks);
        run(&format!(
            "ffmpeg -v error -y -stream_loop 4 -i {} {maps} -t {seconds} -c copy partial.mp4",
            SMALL.file
        ))?;
        std::fs::rename("partial.mp4", file)?;
    }
    Ok(())
}

pub fn run_all(report: &mut Report) -> Result<()> {
    type Job = (&'static str, fn(&str, usize) -> String);
    for (job, command) in [("j124 fragment", fragment), ("remux", remux)] as [Job; 2] {
        let name = format!("{TRACKS} audio tracks: {job}");
        if report.wants(&name) {
            prepare("wide.mp4", TRACKS)?;
            prepare("narrow.mp4", 1)?;
            let peer = ("as many samples in one", &*command("narrow.mp4", 1));
            report.compare(&name, &command("wide.mp4", TRACKS), peer, 1.0)?;
        }
    }
    Ok(())
}
