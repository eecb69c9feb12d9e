//! The programs in `examples/`, which `cargo test --workspace` builds.

use crate::support::*;

fn example(line: &str) -> String {
    succeed(&format!("{}/examples/{line}", build_folder().display()))
}

#[test]
fn fragment_writes_what_the_command_does() {
    let [ours, commands] = ["example.mp4", "example-command.mp4"].map(scratch);
    assert_eq!(example(&format!("fragment {} {ours}", *SUBTITLED)), "");
    succeed(&format!("j124 fragment {} {commands} && cmp {ours} {commands}", *SUBTITLED));
}

#[test]
fn cues_lists_what_ffmpeg_has_written() {
    let srt = "1\n00:00:01,000 --> 00:00:04,000\n<b>first</b>\n\n2\n00:00:05,000 --> 00:00:05,500\nsecond\n";
    let inputs = format!("-i {} -f srt -i {}", *SOURCE, picture::file_of(srt));
    let file = ffmpeg::make("example-cues.mp4", &format!("{inputs} -c copy -c:s mov_text"));
    let listed = example(&format!("cues {file}"));
    assert_eq!(listed, "1.000 s to 4.000 s: first\n5.000 s to 5.500 s: second\n");
}

#[test]
fn frames_writes_sound_that_ffmpeg_decodes() {
    let file = scratch("example-frames.mp4");
    assert_eq!(example(&format!("frames {file}")), "");
    succeed(&format!("j124 check {file}"));
    assert_eq!(ffmpeg::convert("", &file, "-f u8").len(), 5 * 8000);
}

#[test]
fn rights_prints_the_limits() {
    let file = scratch("example-rights.mp4");
    succeed(&format!("j124 fragment {} {file} --limit-count 3", *SOURCE));
    assert_eq!(example(&format!("rights {file}")), "Copying is prohibited\nIt plays 3 times\n");
    assert_eq!(example(&format!("rights {}", *SOURCE)), "Copying is allowed\n");
}
