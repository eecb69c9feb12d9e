//! Files that are large, or claim to be.

use super::scaled;
use crate::support::*;

#[test]
fn ffmpeg_reads_back_a_file_over_4_gib_in_both_structures() {
    let clip = ffmpeg::make(
        "noise.mp4",
        "-f lavfi -i color=size=640x480:rate=25,noise=alls=100:allf=t -t 1 -c:v libx264 -preset ultrafast -qp 0",
    );
    let least = scaled(30 << 20, (4 << 30) + (100 << 20));
    let loops = least / std::fs::metadata(&clip).unwrap().len() + 1;
    let copy = |input: &str, output: &str| format!("ffmpeg -v error {input} -c copy {output} -");
    let source = format!("-stream_loop {loops} -i {clip}");
    let (file, expected) = (scratch("large.mp4"), succeed(&copy(&source, "-f crc")));
    for properties in ["", "fragment-duration=0"] {
        let stream = copy(&source, "-movflags frag_keyframe+empty_moov -f mp4");
        succeed(&format!(
            "{stream} | gst-launch-1.0 -q fdsrc blocksize=1000000 ! j124demux ! j124mux {properties} ! filesink location={file}"
        ));
        let length = std::fs::metadata(&file).unwrap().len();
        assert!(length > least);
        assert_eq!(succeed(&copy(&format!("-i {file}"), "-f crc")), expected);
        assert_eq!(ffmpeg::duration(&file), loops as f64 + 1.0);
        assert_eq!(
            ffmpeg::convert("-sseof -1", &file, "-f md5"),
            ffmpeg::convert("", &clip, "-f md5")
        );
        succeed(&format!("j124 check {file}"));
        println!("{length} bytes with \"{properties}\"");
        std::fs::remove_file(&file).unwrap();
    }
}

#[test]
fn a_claim_of_four_billion_samples_is_refused_within_600_mb() {
    let (mut bytes, file) = (std::fs::read(&*INDEXED).unwrap(), scratch("four_billion.mp4"));
    let stsz = bytes.windows(4).position(|kind| kind == b"stsz").unwrap();
    bytes[stsz + 8..stsz + 16].copy_from_slice(&[0, 0, 0, 1, 0xee, 0x6b, 0x28, 0]);
    let other = bytes.windows(4).rposition(|kind| kind == b"stsz").unwrap();
    bytes.copy_within(stsz + 8..stsz + 16, other + 8);
    std::fs::write(&file, bytes).unwrap();
    for line in [
        format!("j124 fragment {file} {file}.out"),
        format!("j124 check {file}"),
        format!("gst-launch-1.0 filesrc location={file} ! j124demux ! fakesink"),
    ] {
        let (is_ok, printed) =
            shell(&format!("gst-inspect-1.0 j124demux >/dev/null; ulimit -v 600000; {line}"));
        assert!(
            !is_ok && printed.contains("lists 4000000000 samples; the limit is"),
            "{line}: {printed}"
        );
    }
}
