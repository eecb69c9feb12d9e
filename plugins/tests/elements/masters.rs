//! `profile=mp4`: any number of tracks, and the choice among them.

use std::io::Read;
use std::sync::LazyLock;

use gst::prelude::*;

use crate::support::boxes::{Node, words};
use crate::support::capture::{Capture, piped, tap};
use crate::support::*;

/// 6 s: two sizes of video, English sound, French sound that starts late and is the default, and
/// English and German text.
pub static MANY: LazyLock<String> = LazyLock::new(|| {
    let [english, german] = ["Hello", "Hallo"].map(|word| {
        let file = scratch(&format!("{word}.srt"));
        std::fs::write(&file, format!("1\n00:00:01,000 --> 00:00:05,000\n{word}\n")).unwrap();
        file
    });
    ffmpeg::make(
        "many.mp4",
        &format!(
            "-f lavfi -i testsrc2=s=320x180:r=25:d=6 -f lavfi -i sine=r=48000:d=6 -itsoffset 1.5 -f lavfi -i sine=f=880:r=44100:d=4.5 \
             -i {english} -i {german} -map 0 -map 0 -map 1 -map 2 -map 3 -map 4 -s:v:1 160x90 -c:v libx264 -g 25 -sc_threshold 0 \
             -pix_fmt yuv420p -c:a aac -c:s mov_text -metadata:s:a:0 language=eng -metadata:s:a:1 language=fre \
             -metadata:s:a:1 title=<b>Québec -metadata:s:s:0 language=eng -metadata:s:s:1 language=deu \
             -disposition:a:0 0 -disposition:a:1 default"
        ),
    )
});
pub static MASTER: LazyLock<String> = LazyLock::new(|| fragmented("--profile mp4", "master.mp4"));

const PADS: [&str; 6] = ["video_0", "video_1", "audio_0", "audio_1", "subtitle_0", "subtitle_1"];

fn fragmented(flags: &str, name: &str) -> String {
    let file = scratch(name);
    succeed(&format!("j124 fragment {} {file} {flags}", *MANY));
    file
}

/// The pads are requested last first, which must not change the order of the tracks.
fn muxed(properties: &str, name: &str) -> String {
    let file = scratch(name);
    let links =
        String::from_iter(PADS.iter().rev().map(|pad| format!(" d.{pad} ! queue ! m.{pad}")));
    run(&format!(
        "filesrc location={} ! j124demux name=d j124mux name=m profile=mp4 {properties} ! filesink location={file}{links}",
        *MANY
    ))
    .assert_clean();
    file
}

#[track_caller]
pub fn assert_has(file: &str, own: &str, original: &str) {
    assert_same_packets(
        &ffmpeg::packets(file, own),
        &ffmpeg::packets(&MANY, original),
        1e-4,
        &format!("{file} {own}"),
    );
}

#[test]
fn every_track_comes_through_for_ffmpeg_and_qtdemux_pulled_and_pushed() {
    let element = scratch("master_element.mp4");
    run(&format!(
        "filesrc location={} ! j124fragmenter profile=mp4 ! filesink location={element}",
        *MANY
    ))
    .assert_clean();
    let files = [
        MASTER.clone(),
        element,
        fragmented("--profile mp4 --chunk-duration 200ms", "master_chunks.mp4"),
        fragmented("--profile mp4 --fragment-duration 0", "master_flat.mp4"),
        muxed("", "master_muxed.mp4"),
        muxed("streamable=true chunk-duration=120000000", "master_streamed.mp4"),
    ];
    for file in &files {
        assert_eq!(ffmpeg::streams(file), ffmpeg::streams(&MANY), "{file}");
        assert_eq!(ffmpeg::pictures(file, "v:1"), ffmpeg::pictures(&MANY, "v:1"), "{file}");
        assert!(succeed(&format!("j124 inspect {file}")).contains("\"<b>Québec\""));
        let streams = ["v:0", "v:1", "a:0", "a:1"];
        streams.iter().for_each(|stream| assert_has(file, stream, stream));
        for source in [format!("filesrc location={file}"), piped(file)] {
            let (theirs, outcome) = Capture::unbounded(&format!("{source} ! qtdemux")).play();
            assert_eq!((outcome.error, theirs.len()), (None, 6), "{source}");
            // In push mode it follows no edit list of a file without fragments.
            for (pad, stream) in PADS.iter().zip(streams).filter(|_| !file.contains("flat")) {
                assert_same_packets(
                    &theirs[*pad].packets,
                    &ffmpeg::packets(&MANY, stream),
                    1e-3,
                    &format!("{source} {pad}"),
                );
            }
        }
    }
}

#[test]
fn a_master_has_an_empty_moov_an_index_and_no_rights_box_unless_it_has_rights() {
    assert_eq!(
        box_order(&MASTER),
        format!("ftyp moov {}free {}mfra", "sidx ".repeat(4), "moof mdat ".repeat(3))
    );
    let mut file = Node::read(&MASTER);
    assert!(file.all("moov/trak/mdia/minf/stbl/stsz").iter().all(|stsz| stsz.word(2) == 0));
    assert!(file.all("moof/traf/tfhd").iter().all(|tfhd| tfhd.word(0) & 0x2_0001 == 0x2_0000));

    let limited = fragmented("--profile mp4 --limit-date 2001-01-01", "master_limited.mp4");
    assert!(succeed(&format!("j124 inspect {limited}")).starts_with("Brand: iso6"));
    run(&format!("playbin uri=file://{limited} video-sink=fakesink audio-sink=fakesink"))
        .assert_error(&["expired"]);
}

#[test]
fn chunks_are_as_short_as_asked_and_key_frames_still_start_fragments() {
    let file = scratch("chunks.mp4");
    let pipeline = Pipeline::new(&format!(
        "filesrc location={} ! j124demux name=d j124mux name=m profile=mp4 chunk-duration=200000000 streamable=true \
         ! filesink location={file} d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0",
        *SOURCE
    ));
    let output = tap(&pipeline.element("m"), "src");
    pipeline.play().assert_clean();
    let buffers = output.lock().unwrap().buffers.clone();
    let headers = buffers[1..].iter().filter(|it| it.flags().contains(gst::BufferFlags::HEADER));
    let starts = Vec::from_iter(headers.map(|it| {
        (it.pts().unwrap().mseconds(), !it.flags().contains(gst::BufferFlags::DELTA_UNIT))
    }));
    assert_eq!(starts[..100], Vec::from_iter((0..100).map(|index| (200 * index, index % 5 == 0))));
    assert_eq!(ffmpeg::pictures(&file, "v:0"), ffmpeg::pictures(&SOURCE, "v:0"));

    run("videotestsrc ! x264enc ! j124mux chunk-duration=1000000 ! fakesink")
        .assert_error(&["chunk-duration needs profile=mp4"]);
}

#[test]
fn sound_beside_a_still_picture_goes_on_in_chunks() {
    let slides = ffmpeg::make(
        "slides.mp4",
        "-f lavfi -i testsrc2=s=64x64:r=1/10:d=20 -f lavfi -i sine=d=20 -c:v libx264 -bf 0",
    );
    let file = scratch("slides_chunks.mp4");
    succeed(&format!("j124 fragment {slides} {file} --profile mp4 --chunk-duration 200ms"));
    assert!((95..=102).contains(&box_order(&file).matches("moof").count()), "{}", box_order(&file));
}

#[test]
fn a_late_client_of_tcpserversink_gets_the_header_and_decodes() {
    let port = free_ports();
    let pipeline = Pipeline::new(&format!(
        "videotestsrc is-live=true ! video/x-raw,format=I420,width=160,height=96 ! x264enc tune=zerolatency \
         ! j124mux profile=mp4 fragment-duration=500000000 chunk-duration=100000000 \
         ! tcpserversink name=sink host=127.0.0.1 port={port} sync-method=latest-keyframe"
    ));
    pipeline.start();
    wait_until("some fragments", || {
        pipeline.element("sink").property::<u64>("bytes-to-serve") > 60_000
    });
    let mut socket = std::net::TcpStream::connect(("127.0.0.1", port)).unwrap();
    socket.set_read_timeout(Some(TIMEOUT.into())).unwrap();
    let mut bytes = Vec::new();
    wait_until("twelve chunks", || {
        socket.by_ref().take(4096).read_to_end(&mut bytes).unwrap();
        top_level(&bytes).iter().filter(|(kind, _)| kind == "moof").count() > 12
    });
    let end = top_level(&bytes).into_iter().rfind(|(kind, _)| kind == "moof").unwrap().1;
    let file = scratch("late_client.mp4");
    std::fs::write(&file, &bytes[..end]).unwrap();
    assert!(box_order(&file).starts_with("ftyp moov moof mdat moof"));
    let packets = ffmpeg::packets(&file, "v:0");
    assert!(packets[0].is_key && packets[0].pts > 0.0, "{packets:?}");
    ffmpeg::convert("", &file, "-f null");
    assert_eq!(ffmpeg::pictures(&file, "v:0").len(), packets.len());
}

#[test]
fn tags_name_the_tracks_and_the_first_of_a_kind_is_the_default() {
    let file = scratch("named.mp4");
    let sound =
        |tags: &str| format!("audiotestsrc num-buffers=20 ! opusenc ! taginject tags={tags} ! m.");
    run(&format!(
        "j124mux name=m profile=mp4 ! filesink location={file} videotestsrc num-buffers=9 ! {H264} ! m. {} {}",
        sound("language-code=en"),
        sound("language-code=sv,title=Syntolkning")
    ))
    .assert_clean();
    let mut streams = ffmpeg::streams(&file);
    streams[1..].sort();
    assert!(
        matches!(&streams[1..], [english, swedish] if english.starts_with("opus eng") && swedish.starts_with("opus swe"))
    );
    assert_eq!(
        ffmpeg::streams(&file).iter().map(|it| it.ends_with("default")).collect::<Vec<_>>(),
        [true, true, false]
    );
    let said = ffmpeg::probe(&file, "-show_streams -show_format");
    assert!(said["streams"].to_string().contains("\"handler_name\":\"Syntolkning\""));
    assert!(said["format"]["tags"]["title"].is_null());
}

#[test]
fn the_default_track_stays_unless_a_number_or_a_language_is_asked_for() {
    let file = scratch("chosen.mp4");
    let warnings = succeed(&format!("j124 fragment {} {file}", *MASTER));
    assert!(warnings.contains("track 3 is skipped: it is audio track 0 (eng, AAC)"), "{warnings}");
    assert_eq!(
        ffmpeg::streams(&file),
        ["h264 und default", "aac fre default", "mov_text eng default"]
    );
    for flags in
        ["--video-track 1 --audio-track 0 --text-track 1", "--video 1 --audio en --text ger"]
    {
        succeed(&format!("j124 fragment {} {file} {flags}", *MASTER));
        assert_valid(&file);
        assert_has(&file, "v:0", "v:1");
        assert_eq!(ffmpeg::streams(&file)[1..], ["aac eng default", "mov_text deu default"]);
    }
    for (properties, language) in
        [("", "fre"), ("audio-track=0", "eng"), ("audio-language=fr-CA audio-track=0", "fre")]
    {
        run(&format!(
            "filesrc location={} ! j124fragmenter {properties} ! filesink location={file}",
            *MASTER
        ));
        assert_eq!(ffmpeg::streams(&file)[1], format!("aac {language} default"));
    }
    let (is_ok, said) = shell(&format!("j124 fragment {} {file} --audio-track ja", *MASTER));
    assert!(!is_ok && said.contains("no audio track in jpn: the input has eng, fre"), "{said}");
}

#[test]
fn a_cut_or_crashed_master_keeps_every_track() {
    let cut = fragmented("--profile mp4 --begin 2.5s --end 4.5s", "master_cut.mp4");
    for stream in ["v:0", "v:1"] {
        assert_eq!(ffmpeg::pictures(&cut, stream), ffmpeg::pictures(&MANY, stream)[50..125]);
    }
    let (crashed, recovered) = (scratch("master_crashed.mp4"), scratch("master_recovered.mp4"));
    let warning = succeed(&format!(
        "j124 fragment {} - --profile mp4 | head -c -2000 >{crashed}; j124 fragment {crashed} {recovered} --profile mp4",
        *MANY
    ));
    assert!(warning.contains("cut short"), "{warning}");
    assert_eq!(ffmpeg::streams(&recovered), ffmpeg::streams(&MANY));
    assert_has(&recovered, "v:0", "v:0");
}

#[test]
fn sound_that_an_edit_cuts_away_is_not_in_a_master() {
    let mut file = Node::read(&SOURCE);
    for (elst, rate) in file.all("moov/trak/edts/elst").into_iter().zip([12_800, 48_000]) {
        elst.content = words(&[0, 1, 4000, elst.word(3) + 8 * rate, 1 << 16]);
    }
    let file = file.save("master_edited.mp4");
    assert_eq!(succeed(&format!("j124 fragment {file} {file}.mp4 --profile mp4")), "");
    let length = |file: &str| ffmpeg::sound(file, "a:0").len() as f64;
    assert!((1.0..1.04).contains(&(length(&format!("{file}.mp4")) / length(&file))));
}

#[test]
fn qtdemux_rewinds_to_the_times_of_the_first_play() {
    let file = scratch("master_rewound.mp4");
    succeed(&format!("j124 fragment {} {file} --profile mp4", *SOURCE));
    let open = || Capture::unbounded(&format!("filesrc location={file} ! qtdemux"));
    let (first, again) = (open(), open());
    again.pipeline.pause();
    again.seek(1.0, gst::SeekFlags::FLUSH, 0.0, None);
    let [first, again] = [first, again].map(|it| it.play().0.remove("video_0").unwrap().packets);
    assert_same_packets(&again, &first, 0.001, "after the seek");
}

#[test]
fn timecode_labels_the_frame_that_video_starts_in() {
    let file = ffmpeg::make(
        "master_late_timecode.mov",
        &format!(
            "-itsoffset 0.021 -i {0} -i {0} -map 0:v -map 1:a -c copy -timecode 10:00:00:00",
            *SOURCE
        ),
    );
    succeed(&format!("j124 fragment {file} {file}.mp4 --profile mp4 --begin 4.5"));
    let streams = ffmpeg::probe(&format!("{file}.mp4"), "-show_streams");
    assert_eq!(streams["streams"][0]["tags"]["timecode"], "10:00:04:00");
}
