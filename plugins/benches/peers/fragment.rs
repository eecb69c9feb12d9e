//! The rows for `j124fragmenter` and `j124 fragment`.

use crate::Result;
use crate::inputs::{LARGE, SMALL};
use crate::measure::{OUTPUT, Report};

pub fn run_all(report: &mut Report) -> Result<()> {
    for (input, goal) in [(SMALL, 0.2), (LARGE, 0.6)] {
        let file = input.file;
        let ours = format!(
            "gst-launch-1.0 -q filesrc location={file} ! j124fragmenter ! filesink location={OUTPUT}"
        );
        report.compare_with_ffmpeg(
            &format!("j124fragmenter, {}", input.name),
            &ours,
            file,
            goal,
        )?;
    }
    let ours = format!("j124 fragment {} {OUTPUT}", SMALL.file);
    report.compare_with_ffmpeg(
        &format!("j124 fragment, {}", SMALL.name),
        &ours,
        SMALL.file,
        0.12,
    )?;
    let ours = format!("j124 fragment {} {OUTPUT}", LARGE.file);
    let copy = format!("dd if={} of={OUTPUT} bs=1M status=none", LARGE.file);
    report.compare(&format!("j124 fragment, {}", LARGE.name), &ours, ("dd", &copy), 1.1)
}
