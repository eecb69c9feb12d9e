//! Recordings that end badly.

use super::{dice, scaled};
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

/// Checks that each whole fragment plays, and that `j124 fragment` recovers at least those.
/// Returns how many there are.
#[track_caller]
fn assert_recovers(file: &str) -> usize {
    let bytes = std::fs::read(file).unwrap_or_default();
    let is_whole = |start: usize| {
        start + u32::from_be_bytes(bytes[start..start + 4].try_into().unwrap()) as usize
            <= bytes.len()
    };
    let fragments =
        top_level(&bytes).iter().filter(|(kind, start)| kind == "mdat" && is_whole(*start)).count();
    if fragments > 0 {
        let (recovered, frames) = (format!("{file}.recovered.mp4"), 50 * fragments);
        assert_plays_the_start(file, frames);
        assert!(ffmpeg::packets(file, "v").len() >= frames);
        succeed(&format!("j124 fragment {file} {recovered}"));
        assert_valid(&recovered);
        assert_plays_the_start(&recovered, frames).assert_clean();
    }
    fragments
}

#[test]
fn a_muxer_that_is_killed_at_any_moment_leaves_its_whole_fragments() {
    let (file, mut roll) = (scratch("killed.mp4"), dice(3));
    let line = remux_line(
        "j124mux",
        &format!("identity sleep-time=20000 ! filesink location={file} buffer-mode=unbuffered"),
    );
    let (kills, whole) = (scaled(4, 200), std::fs::metadata(&*INDEXED).unwrap().len());
    let fragments = Vec::from_iter((0..kills).map(|_| {
        let _ = std::fs::remove_file(&file);
        let mut muxer =
            command("gst-launch-1.0").args(line.split_whitespace().skip(1)).spawn().unwrap();
        let least = roll(whole * 9 / 10);
        wait_until("the moment", || std::fs::metadata(&file).is_ok_and(|file| file.len() >= least));
        muxer.kill().unwrap();
        muxer.wait().unwrap();
        assert_recovers(&file)
    }));
    let counts =
        Vec::from_iter((0..=10).map(|count| fragments.iter().filter(|&&own| own == count).count()));
    println!("{kills} kills, by the number of whole fragments from 0 to 10: {counts:?}");
    assert!(counts[1..10].iter().sum::<usize>() > 0);
}

/// A limit on file size stands in for the disk. Writes past it fail.
const SMALL_DISK: &str = "gst-inspect-1.0 j124mux >/dev/null; trap '' XFSZ; ulimit -f 200;";

#[test]
fn a_full_disk_is_an_error_and_what_fitted_plays() {
    let file = scratch("full.mp4");
    let (is_ok, printed) = shell(&format!(
        "{SMALL_DISK} {}",
        remux_line("j124mux", &format!("filesink location={file}"))
    ));
    assert!(!is_ok && printed.contains("ERROR"), "{printed}");
    assert_plays_the_start(&file, 100).assert_one_warning("cut short");
    assert!(assert_recovers(&file) >= 2);
}

#[test]
fn a_full_spool_still_gives_a_file() {
    let file = scratch("full_spool.mp4");
    let (is_ok, printed) = shell(&format!(
        "({SMALL_DISK} {}) | cat > {file}",
        remux_line("j124mux fragment-duration=0", "fdsink")
    ));
    assert!(!is_ok && printed.contains("spool-directory"), "{printed}");
    assert_plays_the_start(&file, 100);
}

#[test]
fn a_cut_or_zeroed_file_plays_and_then_warns() {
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
