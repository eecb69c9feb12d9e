//! Files from other writers give what FFmpeg gives.

use crate::support::capture::{Capture, demux, piped};
use crate::support::*;

fn movies() -> Vec<String> {
    let entries = shared_media().read_dir().unwrap();
    let paths = entries.map(|entry| entry.unwrap().path().to_str().unwrap().to_owned());
    paths
        .filter(|path| {
            [".mp4", ".m4a", ".mov", ".3gp", ".3g2"].iter().any(|end| path.ends_with(end))
        })
        .collect()
}

/// Our pad and FFmpeg's packets for each stream in a codec that we support.
fn expected(file: &str) -> Vec<(String, Vec<Packet>)> {
    let mut expected: Vec<(String, Vec<Packet>)> = Vec::new();
    for stream in ffmpeg::probe(file, "-show_streams")["streams"].as_array().unwrap() {
        let kind = stream["codec_type"].as_str().unwrap();
        if kind != "data" && stream["disposition"]["attached_pic"] == 0 {
            let packets = ffmpeg::packets(file, &stream["index"].to_string());
            let number = expected.iter().filter(|(pad, _)| pad.starts_with(kind)).count();
            expected.extend((!packets.is_empty()).then(|| (format!("{kind}_{number}"), packets)));
        }
    }
    expected
}

#[test]
#[ignore = "needs ../shared/media"]
fn every_file_gives_the_packets_and_times_of_ffmpeg_pulled_and_pushed() {
    for file in movies() {
        let expected = expected(&file);
        assert!(!expected.is_empty(), "{file}");
        let order = box_order(&file);
        let mut sources = vec![
            format!("filesrc location=\"{file}\""),
            format!("filesrc location=\"{file}\" ! queue"),
        ];
        sources.extend(order.split("mdat").next().unwrap().contains("moov").then(|| piped(&file)));
        for source in sources {
            let (streams, outcome) = Capture::new(&format!("{source} ! j124demux")).play();
            assert_eq!(outcome.error, None, "{source}");
            assert!(
                outcome.warnings.iter().all(|warning| warning.contains("is not supported")),
                "{source}: {outcome:?}"
            );
            for (pad, packets) in &expected {
                assert_same_packets(
                    &streams[pad].packets,
                    packets,
                    1e-4,
                    &format!("{source} {pad}"),
                );
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared/media"]
fn every_file_keeps_its_packets_and_sync_through_a_remux() {
    for (file, properties) in
        movies().iter().flat_map(|file| [(file, ""), (file, "fragment-duration=0")])
    {
        let mut expected = expected(file);
        expected.retain(|(pad, _)| pad == "video_0" || pad == "audio_0");
        if expected.is_empty() {
            continue;
        }
        let output = scratch("real_remuxed.mp4");
        let links: String =
            expected.iter().map(|(pad, _)| format!(" d.{pad} ! queue ! m.{pad}")).collect();
        let outcome = run(&format!(
            "filesrc location=\"{file}\" ! j124demux name=d j124mux name=m {properties} ! filesink location={output} {links}"
        ));
        assert_eq!(outcome.error, None, "{file}");

        // A movie in which every track starts late is moved to zero.
        let starts = expected.iter().map(|(_, packets)| packets[0].pts.max(0.0));
        let origin = starts.fold(f64::MAX, f64::min);
        for (pad, mut packets) in expected {
            packets.iter_mut().for_each(|packet| packet.pts -= origin);
            let actual = ffmpeg::packets(&output, &pad[..1]);
            assert_same_packets(&actual, &packets, 1.01e-3, &format!("{file} {pad} {properties}"));
        }
    }
}

#[test]
#[ignore = "needs ../shared/media"]
fn the_handset_file_plays_to_its_last_fragment_and_shows_its_rights() {
    let folder = shared_media();
    let (streams, outcome) =
        demux(folder.join("kddi_w11k_cpgd_aac_fragmented.3g2").to_str().unwrap());
    outcome.assert_clean();
    let audio = &streams["audio_0"];
    assert_eq!(audio.packets.len(), 352);
    assert!(audio.segments[0].stop().is_none_or(|stop| stop.seconds_f64() > 16.3));
    assert_eq!(audio.tags.generic("j124-copy-guard").unwrap().get(), Ok(false));
}
