//! What an application does to the raw text of `tx3gdec` is what gets recorded and drawn.

use gst::prelude::*;

use crate::support::picture::*;
use crate::support::*;

/// Drops the cue from 4 s to 9 s, which spans three fragments, or gives it another text.
fn filter(pipeline: &Pipeline, replacement: Option<&'static str>) {
    let pad = pipeline.element("filter").static_pad("src").unwrap();
    pad.add_probe(gst::PadProbeType::BUFFER, move |_, info| {
        let buffer = info.buffer_mut().unwrap();
        match replacement {
            _ if buffer.pts() != Some(gst::ClockTime::from_seconds(4)) => {}
            Some(text) => {
                buffer.get_mut().unwrap().replace_all_memory(gst::Memory::from_slice(text))
            }
            None => return gst::PadProbeReturn::Drop,
        }
        gst::PadProbeReturn::Ok
    });
}

fn film() -> String {
    format!("filesrc location={} ! j124demux name=d enforce-rights=false", *SUBTITLED)
}

#[test]
fn the_muxer_records_what_the_application_left() {
    let long = "1\n00:00:04,000 --> 00:00:09,000\n";
    let later = "00:00:12,000 --> 00:00:14,000\nlater\n\n";
    for (replacement, expected) in [
        (None, format!("1\n{later}")),
        (Some("traduit"), format!("{long}traduit\n\n2\n{later}")),
        (Some("long & cue"), format!("{long}<i>long</i> & cue\n\n2\n{later}")),
    ] {
        let (file, cues) = (scratch("filtered.mp4"), scratch("filtered.srt"));
        let pipeline = Pipeline::new(&format!(
            "{} j124mux name=m copy-guard=false ! filesink location={file} d.video_0 ! queue ! m.video_0 \
             d.subtitle_0 ! queue ! tx3gdec name=filter ! text/x-raw,format=utf8 ! m.subtitle_0",
            film()
        ));
        filter(&pipeline, replacement);
        pipeline.play().assert_clean();
        run(&format!(
            "filesrc location={file} ! j124demux ! tx3gdec ! srtenc ! filesink location={cues}"
        ))
        .assert_clean();
        assert_eq!(std::fs::read_to_string(cues).unwrap(), expected);
    }
}

#[test]
fn the_overlay_draws_what_the_application_left() {
    let widths = |replacement: Option<&'static str>| {
        let pipeline = Pipeline::new(&format!(
            "{} {} ! tx3goverlay name=o ! {SCREEN} d.subtitle_0 ! queue ! tx3gdec name=filter ! text/x-raw,format=utf8 ! o.text_sink",
            film(),
            backdrop(13, "format=RGBx,width=352,height=288,framerate=1/1")
        ));
        filter(&pipeline, replacement);
        let screen = capture::tap(&pipeline.element("screen"), "sink");
        pipeline.play().assert_clean();
        let pictures = pictures(&screen);
        [4, 8, 12].map(|time| pictures[time].drawn().map_or(0, Bounds::width))
    };
    let (kept, dropped, rewritten) = (widths(Some("long & cue")), widths(None), widths(Some("x")));
    assert_eq!(dropped, [0, 0, kept[2]]);
    assert!(
        rewritten[0] == rewritten[1] && (1..kept[0] / 3).contains(&rewritten[0]),
        "{rewritten:?}"
    );
}

#[test]
fn decodebin_gives_subtitle_writers_the_plain_text_that_qtdemux_gives() {
    let (file, output) = (scratch("plain-text.mp4"), scratch("plain-text.out"));
    let cues = parsed("1\n00:00:00,000 --> 00:00:01,000\n<i>long</i> & cue\n");
    run(&format!("videotestsrc num-buffers=30 ! {H264} ! j124mux name=m fragment-duration=0 ! filesink location={file} {cues} ! m.")).assert_clean();
    let written = |elements: &str| {
        run(&format!("filesrc location={file} ! {elements} ! filesink location={output}"))
            .assert_clean();
        std::fs::read_to_string(&output).unwrap()
    };
    for writer in ["srtenc", "webvttenc"] {
        let stock = written(&format!("qtdemux ! {writer}"));
        assert!(stock.contains("\nlong & cue\n"), "{stock}");
        for bin in ["decodebin", "decodebin ! text/x-raw ! queue", "decodebin3"] {
            assert_eq!(written(&format!("{bin} ! {writer}")), stock, "{bin}");
        }
    }
    assert!(
        written("j124demux ! tx3gdec ! queue ! identity ! srtenc").contains("<i>long</i> & cue")
    );
}
