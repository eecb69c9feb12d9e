//! Recordings that end badly.

use crate::support::capture::{Capture, demux, piped};
use crate::support::*;

#[track_caller]
fn assert_plays_the_start(file: &str, least: usize) -> Outcome {
    let (streams, outcome) = demux(file);
    let video = &streams["video_0"].packets;
    assert!(video.len() >= least, "{} frames", video.len());
    assert_same_packets(video, &ffmpeg::packets(&SOURCE, "v")[..video.len()], 1e-4, file);
    assert_eq!(outcome.error, None);
    outcome
}

fn remux_line(muxer: &str, sink: &str) -> String {
    format!(
        "gst-launch-1.0 -q filesrc location={} ! qtdemux name=d {muxer} name=m ! {sink} \
         d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0",
        *SOURCE
    )
}

#[test]
fn m8_a_killed_muxer_leaves_a_file_that_plays() {
    let file = scratch("killed.mp4");
    let line = remux_line(
        "j124mux",
        &format!("identity sleep-time=5000 ! filesink location={file} buffer-mode=unbuffered"),
    );
    let mut muxer =
        command("gst-launch-1.0").args(line.split_whitespace().skip(1)).spawn().unwrap();
    wait_until("three fragments", || {
        std::fs::exists(&file).unwrap() && box_order(&file).matches("moof").count() >= 3
    });
    muxer.kill().unwrap();
    muxer.wait().unwrap();
    assert_plays_the_start(&file, 150);
    assert!(ffmpeg::packets(&file, "v").len() >= 150);
}

/// A limit on file size stands in for the disk. Writes past it fail.
const SMALL_DISK: &str = "gst-inspect-1.0 j124mux >/dev/null; trap '' XFSZ; ulimit -f 200;";

#[test]
fn m8_a_full_disk_is_an_error_and_what_fitted_plays() {
    let file = scratch("full.mp4");
    let (is_ok, printed) = shell(&format!(
        "{SMALL_DISK} {}",
        remux_line("j124mux", &format!("filesink location={file}"))
    ));
    assert!(!is_ok && printed.contains("ERROR"), "{printed}");
    assert_plays_the_start(&file, 100).assert_one_warning("cut short");
}

#[test]
fn m8_a_full_spool_still_gives_a_file() {
    let file = scratch("full_spool.mp4");
    let (is_ok, printed) = shell(&format!(
        "({SMALL_DISK} {}) | cat > {file}",
        remux_line("j124mux fragment-duration=0", "fdsink")
    ));
    assert!(!is_ok && printed.contains("spool-directory"), "{printed}");
    assert_plays_the_start(&file, 100);
}

#[test]
fn m8_a_cut_or_zeroed_file_plays_and_then_warns() {
    let whole = std::fs::read(&*STREAMED).unwrap();
    let boxes = top_level(&whole);
    let (moof, mdat) = (boxes[8].1, boxes[9].1);
    let cases = [
        (whole[..moof + 40].to_vec(), "cut short", 150..=150),
        (whole[..mdat + 9000].to_vec(), "cut short", 151..=199),
        ([&whole[..moof], &[0; 9000]].concat(), "zeros", 150..=150),
    ];
    for (bytes, warning, frames) in cases {
        let file = scratch("cut.mp4");
        std::fs::write(&file, bytes).unwrap();
        assert_plays_the_start(&file, *frames.start()).assert_one_warning(warning);
        let (streams, outcome) = Capture::new(&format!("{} ! j124demux", piped(&file))).play();
        outcome.assert_one_warning(warning);
        assert!(frames.contains(&streams["video_0"].packets.len()));
    }
}
