//! Teletext subtitles from MPEG-TS into `j124mux`, by way of `teletextdec`.

use gst::prelude::*;

use crate::support::broadcast::with_parity;
use crate::support::subtitles::{assert_words, ours};
use crate::support::*;

const FRAME: gst::ClockTime = gst::ClockTime::from_mseconds(40);

fn hamming(nibble: u8) -> u8 {
    let bit = |place: u8| nibble >> place & 1;
    let checks = [bit(0) ^ bit(2) ^ bit(3), bit(0) ^ bit(1) ^ bit(3), bit(0) ^ bit(1) ^ bit(2)];
    let low = (0..3).fold(bit(3) << 7, |byte, it| {
        byte | (checks[usize::from(it)] ^ 1) << (2 * it) | bit(it) << (2 * it + 1)
    });
    low | u8::from(low.count_ones().is_multiple_of(2)) << 6
}

/// A row of magazine 8.
fn packet(row: u8, content: impl Iterator<Item = u8>) -> Vec<u8> {
    let address = [(row & 1) << 3, row >> 1].map(hamming);
    address.into_iter().chain(content).chain(std::iter::repeat(b' ')).take(42).collect()
}

/// A header that erases its page, and marks it as subtitles.
fn header(page: u8) -> Vec<u8> {
    packet(0, [page & 15, page >> 4, 0, 8, 0, 8, 1, 0].map(hamming).into_iter())
}

/// The payload of one frame: page 888 if there are `rows`, and a header that ends it or fills time.
fn frame(rows: Option<&[(u8, &str)]>) -> Vec<u8> {
    let row = |(number, text): &(u8, &str)| packet(*number, text.bytes().map(with_parity));
    let page =
        rows.into_iter().flat_map(|rows| [header(0x88)].into_iter().chain(rows.iter().map(row)));
    let unit = |(packet, line): (Vec<u8>, u8)| {
        [0x03, 44, 0xe0 | line, 0xe4].into_iter().chain(packet.into_iter().map(u8::reverse_bits))
    };
    [0x10].into_iter().chain(page.chain([header(0xff)]).zip(7..).flat_map(unit)).collect()
}

/// MPEG-TS with video through `encoder`, and pages at these frames.
pub fn broadcast(name: &str, encoder: &str, frames: u64, pages: &[(u64, &[(u8, &str)])]) -> String {
    let file = scratch(name);
    let pipeline = Pipeline::new(&format!(
        "videotestsrc num-buffers={frames} pattern=snow ! video/x-raw,format=I420,width=176,height=144,framerate=25/1 \
         ! {encoder} ! mpegtsmux name=m ! filesink location={file} \
         appsrc name=pages format=time max-bytes=0 caps=application/x-teletext ! m."
    ));
    pipeline.start();
    let source = pipeline.element("pages");
    for index in 0..frames {
        let rows = pages.iter().find(|(at, _)| *at == index).map(|(_, rows)| *rows);
        let mut buffer = gst::Buffer::from_mut_slice(frame(rows));
        buffer.make_mut().set_pts(FRAME * index);
        source.emit_by_name::<gst::FlowReturn>("push-buffer", &[&buffer]).into_result().unwrap();
    }
    source.emit_by_name::<gst::FlowReturn>("end-of-stream", &[]).into_result().unwrap();
    pipeline.play().assert_clean();
    let mut bytes = std::fs::read(&file).unwrap();
    bytes.chunks_mut(188).for_each(declare_teletext);
    std::fs::write(&file, bytes).unwrap();
    file
}

/// The `mpegtsmux` of GStreamer 1.22 describes teletext as bitmap subtitles in its program map.
fn declare_teletext(packet: &mut [u8]) {
    const TELETEXT: &[u8; 10] = b"\x56\x05eng\x10\x88\x42\x01\xff";
    let is_map = packet[1..3] == [0x40, 0x20];
    let (Some(start), [.., 0x59, 8, _, _, _, _, _, _, _, _, _, _, _, _]) =
        (packet.iter().position(|&byte| byte == 0x02).filter(|_| is_map), &*packet)
    else {
        return;
    };
    packet[174..184].copy_from_slice(TELETEXT);
    let shift = |sum: u32, _| (sum << 1) ^ ((sum >> 31) * 0x04c1_1db7);
    let add = |sum: u32, byte: &u8| (0..8).fold(sum ^ (u32::from(*byte) << 24), shift);
    let checksum = packet[start..184].iter().fold(u32::MAX, add);
    packet[184..].copy_from_slice(&checksum.to_be_bytes());
}

fn record(input: &str) -> String {
    let file = format!("{input}.mp4");
    run(&format!(
        "filesrc location={input} ! tsdemux name=d j124mux name=m ! filesink location={file} \
         d. ! queue ! h264parse ! m.video_0 \
         d. ! queue ! teletextdec page=888 subtitles-mode=true ! m.subtitle_0"
    ))
    .assert_clean();
    assert_valid(&file);
    file
}

#[test]
fn pages_keep_their_lines_colours_and_times() {
    let low = [
        (20, "\x0d\x03   \x0b\x0bFish & <chips>\x0a\x0a"),
        (22, "\x0d\x06\x0b\x0bfor two\x0a\x0a"),
    ];
    let pages: [(u64, &[_]); 4] =
        [(25, &low), (60, &[]), (75, &[(2, "\x01\x0b\x0bUp here\x0a\x0a")]), (100, &[])];
    let file = record(&broadcast("teletext.ts", H264, 125, &pages));
    let vtt = succeed(&format!("j124 subtitles {file} - --format vtt"));
    assert!(
        vtt.contains("\n<c.yellow>Fish &amp; &lt;chips&gt;</c>\n<c.cyan>for two</c>\n"),
        "{vtt}"
    );
    assert!(vtt.contains("line:10.") && vtt.contains("\n<c.red>Up here</c>\n"), "{vtt}");
    // The decoder gives a page when the next frame begins.
    assert_words(
        &ours(&file, "--format vtt"),
        &[(1.04, 2.44, "Fish &amp; &lt;chips&gt; for two"), (3.04, 4.04, "Up here")],
    );
}

#[test]
fn a_long_silence_neither_stalls_the_recording_nor_moves_a_page() {
    let page = [(22, "\x0b\x0bAt last\x0a\x0a")];
    let pages: [(u64, &[_]); 4] = [(600, &page), (625, &[]), (1250, &page), (1275, &[])];
    let file = record(&broadcast(
        "silence.ts",
        "x264enc speed-preset=ultrafast pass=quant quantizer=20",
        1300,
        &pages,
    ));
    assert_words(&ours(&file, ""), &[(24.04, 25.04, "At last"), (50.04, 51.04, "At last")]);
}
