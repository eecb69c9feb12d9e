//! Cues for browsers, which do not show timed text.

use std::ops::Range;

use j124::Nanos;

pub const CONTENT_TYPE: &str = "text/vtt; charset=utf-8";
pub const HEADER: &str = "WEBVTT\n\n";

/// `markup` is WebVTT already.
pub fn cue(times: Range<Nanos>, markup: &str) -> String {
    let [start, end] = [times.start, times.end].map(|time| {
        let millis = (time.unsigned() + 500_000) / 1_000_000;
        let seconds = millis / 1000;
        format!(
            "{:02}:{:02}:{:02}.{:03}",
            seconds / 3600,
            seconds / 60 % 60,
            seconds % 60,
            millis % 1000
        )
    });
    // A blank line would end the cue.
    let lines: Vec<&str> = markup.split(['\n', '\r']).filter(|line| !line.is_empty()).collect();
    format!("{start} --> {end}\n{}\n\n", lines.join("\n"))
}
