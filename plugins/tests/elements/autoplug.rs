//! Which demuxer the automatic bins choose.

use crate::support::http::Server;
use crate::support::*;

#[test]
fn j124_files_get_our_demuxer_and_other_mp4_keeps_qtdemux() {
    let mut unbranded = std::fs::read(&*INDEXED).unwrap();
    unbranded[8..20].copy_from_slice(b"isom\0\0\0\0isom");
    let with_rights_box = scratch("unbranded.3gp");
    std::fs::write(&with_rights_box, unbranded).unwrap();

    for (file, is_ours) in
        [(&*INDEXED, true), (&*STREAMED, true), (&with_rights_box, true), (&*SOURCE, false)]
    {
        let server = Server::new(file, true, "");
        let sinks = "video-sink=\"fakesink name=end\" audio-sink=fakesink";
        for description in [
            format!("filesrc location={file} ! decodebin ! video/x-raw ! fakesink name=end"),
            format!("{} ! decodebin ! video/x-raw ! fakesink name=end", server.source()),
            format!("playbin uri=file://{file} {sinks}"),
            format!("playbin uri={} {sinks}", server.url("/media.mp4")),
            format!("playbin3 uri=file://{file} {sinks}"),
            format!("playbin3 uri={} {sinks}", server.url("/media.mp4")),
        ] {
            let pipeline = Pipeline::new(&description);
            pipeline.play().assert_clean();
            assert_eq!(
                (pipeline.has("j124demux"), pipeline.has("qtdemux")),
                (is_ours, !is_ours),
                "{description}"
            );
            let stats: gst::Structure =
                gst::prelude::ObjectExt::property(&pipeline.element("end"), "stats");
            assert_eq!(stats.get("rendered"), Ok(500_u64), "{description}");
        }
    }
}

#[test]
fn the_muxer_feeds_decodebin_directly() {
    let pipeline = Pipeline::new(&format!(
        "videotestsrc num-buffers=100 ! {H264} ! j124mux ! decodebin ! fakesink"
    ));
    pipeline.play().assert_clean();
    assert!(pipeline.has("j124demux"));
}
