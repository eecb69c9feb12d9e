//! Live sources as HLS. The tests are the encoder, and so decide when each part comes.

use std::sync::LazyLock;
use std::thread::{JoinHandle, spawn};

use crate::masters::MANY;
use crate::server_live::{Encoder, fragments, watch};
use crate::support::boxes::Node;
use crate::support::hls::{Playlist, download, get};
use crate::support::server::{Answer, Served, fetch};
use crate::support::*;

pub const OPTIONS: &str = "--ingest-token secret --reconnect-time 0";

/// The header, and then [`SOURCE`] in chunks of 200 ms.
pub static CHUNKS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| chunked(&SOURCE, "chunks.mp4"));

fn chunked(source: &str, name: &str) -> Vec<Vec<u8>> {
    let file = scratch(name);
    succeed(&format!(
        "j124 fragment {source} - --profile mp4 --fragment-duration 1s --chunk-duration 200ms >{file}"
    ));
    fragments(&file)
}

pub fn broadcast(server: &Served, pieces: &[Vec<u8>]) -> (Encoder, Playlist) {
    let mut encoder = Encoder::connect(server);
    encoder.send(pieces);
    server.wait_for_event("on air");
    (encoder, Playlist::get(&server.url("/live/news/master.m3u8")))
}

/// Starts requests, and waits until the server holds them.
fn hold<const N: usize>(server: &Served, urls: [String; N]) -> [JoinHandle<Answer>; N] {
    let requests = urls.map(|url| spawn(move || fetch("", &url)));
    wait_until("held requests", || server.metric("held_requests") == N as u64);
    requests
}

fn ended(url: &str) -> Playlist {
    wait_until("the end", || Playlist::get(url).is_ended);
    Playlist::get(url)
}

#[test]
fn parts_come_at_once_while_others_get_j124_from_the_same_ingest() {
    let server = Served::start("hls_parts", OPTIONS);
    let (mut encoder, master) = broadcast(&server, &CHUNKS[..=24]);
    let url = master.url_of("video0");
    let playlist = Playlist::get(&format!("{url}?_HLS_msn=2&_HLS_part=3"));
    assert_eq!(
        (playlist.target, playlist.part_target, playlist.open.parts.len()),
        (2, Some(0.216), 4)
    );
    assert!(
        playlist.segments.iter().all(|it| it.has_date)
            && playlist.text.contains("URI=\"audio0.m3u8\",LAST-MSN=2")
    );
    let parts = playlist.segments[1].parts.iter().flat_map(|part| get(&part.0).bytes());
    assert!(Vec::from_iter(parts) == get(&playlist.segments[1].url).bytes());
    for query in [
        "_HLS_part=1",
        "_HLS_msn=4",
        "_HLS_msn=2&_HLS_part=40",
        "_HLS_msn=-1",
        "_HLS_msn=1&_HLS_part=x",
    ] {
        assert_eq!(fetch("", &format!("{url}?{query}")).status, 400, "{query}");
    }
    assert_eq!(
        fetch("", &format!("{url}?_HLS_msn=1&_HLS_part=10")).header("cache-control"),
        "public, max-age=12"
    );
    assert_eq!(fetch("", &url.replace(".m3u8", "-part26.m4s")).status, 404);

    let (viewer, hint) = (watch(&server, ""), playlist.hint.unwrap());
    let reloads = ["_HLS_msn=2&_HLS_part=4", "_HLS_msn=2"].map(|query| format!("{url}?{query}"));
    let [next, whole, part] = hold(&server, [reloads[0].clone(), reloads[1].clone(), hint.clone()]);
    encoder.send(&CHUNKS[25..26]);
    assert!(next.join().unwrap().text().contains("video0-part24.m4s\"\n#EXT-X-PRELOAD-HINT"));
    assert!(part.join().unwrap().bytes() == get(&hint).bytes() && !whole.is_finished());
    assert_eq!(server.metric("source_viewers{source=\"news\"}"), 1);
    let rate = server.metric("source_bits_per_second{source=\"news\"}") as f64;
    assert!((rate / master.variants[0].average as f64 - 1.0).abs() < 0.2, "{rate}");
    assert_eq!(encoder.send(&CHUNKS[26..]).status(), "200");
    assert!(whole.join().unwrap().text().contains("video0-2.m4s"));

    for (name, stream) in [("video0", "v:0"), ("audio0", "a:0")] {
        let file = download(&ended(&master.url_of(name)).segments);
        assert_same_packets(
            &ffmpeg::packets(&file, "0"),
            &ffmpeg::packets(&SOURCE, stream),
            0.001,
            name,
        );
    }
    assert_is_excerpt(&viewer.join().unwrap(), 3.0..20.0);
    assert_eq!(server.get("", "/live/news/master.m3u8").status, 404);
}

#[test]
fn any_ingest_gives_all_its_samples() {
    let long = ffmpeg::make(
        "hls_late_keys.mp4",
        "-f lavfi -i testsrc2=s=128x72:r=30000/1001 -f lavfi -i sine -t 16 -c:v libx264 -g 999 -sc_threshold 0 -force_key_frames 0,2.3,9,9.4,12",
    );
    let ways = [
        (&*SOURCE, "-movflags empty_moov+delay_moov+frag_keyframe", None),
        (&*SOURCE, "-movflags empty_moov+delay_moov -frag_duration 40000", Some(0.216)),
        (
            &*SOURCE,
            "-movflags empty_moov+delay_moov+separate_moof -frag_duration 320000",
            Some(0.345),
        ),
        (&long, "-movflags empty_moov+delay_moov+frag_keyframe", None),
        (&long, "-movflags empty_moov+delay_moov -frag_duration 200000", Some(0.216)),
    ];
    for (number, (source, flags, part)) in ways.into_iter().enumerate() {
        let server = Served::start(&format!("hls_ingest{number}"), OPTIONS);
        let input = ffmpeg::make(
            &format!("hls_ingest{number}.mp4"),
            &format!("-i {source} -c copy {flags}"),
        );
        let pieces = fragments(&input);
        let (early, late) = pieces.split_at(pieces.len() * 2 / 3);
        let (mut encoder, master) = broadcast(&server, early);
        let viewer = watch(&server, "?from=0");
        encoder.send(late).status();
        for (name, stream) in [("video0", "v:0"), ("audio0", "a:0")] {
            let playlist = ended(&master.url_of(name));
            assert_eq!(
                (playlist.target, playlist.part_target),
                (if source == &long { 3 } else { 2 }, part),
                "{flags}"
            );
            let packets = ffmpeg::packets(&download(&playlist.segments), "0");
            assert_same_packets(&packets, &ffmpeg::packets(&input, stream), 0.001, flags);
        }
        let file = viewer.join().unwrap();
        assert_valid(&file);
        assert_eq!(ffmpeg::pictures(&file, "v:0"), ffmpeg::pictures(source, "v:0"), "{flags}");
    }
}

#[test]
fn an_encoder_that_returns_with_other_tracks_is_a_discontinuity() {
    let server = Served::start("hls_returns", "--ingest-token secret --reconnect-time 1m");
    let (mut encoder, first) = broadcast(&server, &chunked(&MANY, "many_chunks.mp4"));
    encoder.status();
    let cues = first.rendition("text1").segments.into_iter().map(|it| get(&it.url).text());
    assert_eq!(
        cues.filter(|text| text.ends_with("00:00:01.000 --> 00:00:05.000\nHallo\n\n")).count(),
        3
    );
    let french = ffmpeg::make(
        "hls_french.mp4",
        &format!("-i {} -t 4 -c copy -metadata:s:a language=fra", *SOURCE),
    );
    let hint = first.rendition("video0").hint.unwrap();
    Encoder::connect(&server).send(&chunked(&french, "french_chunks.mp4")).status();
    assert_eq!(ffmpeg::pictures(&get(&hint).file, "v:0")[0], ffmpeg::pictures(&french, "v:0")[0]);

    let second = Playlist::get(&server.url("/live/news/master.m3u8"));
    assert!(
        second.variants.len() == 1 && second.variants[0].codecs.matches("avc1").count() == 2,
        "{}",
        second.text
    );
    assert_eq!(second.alternatives[0].url, first.url_of("audio1"));
    for name in ["video0", "video1", "audio0", "audio1", "text0", "text1"] {
        let playlist = first.rendition(name);
        let seams = Vec::from_iter(playlist.segments.iter().map(|it| it.is_discontinuity));
        assert!(
            seams.starts_with(&[false, false, false, true, false]) && !playlist.is_ended,
            "{}",
            playlist.text
        );
    }
    let segments = first.rendition("video1").segments;
    let [before, after] = [&segments[..3], &segments[3..]].map(download);
    assert_eq!(ffmpeg::pictures(&before, "v:0"), ffmpeg::pictures(&MANY, "v:1"));
    assert_eq!(ffmpeg::pictures(&after, "v:0"), ffmpeg::pictures(&french, "v:0"));
    assert!((6.0..6.1).contains(&ffmpeg::times(&after, "v:0")[0]));
    assert_eq!(server.metric("source_discontinuities_total{source=\"news\"}"), 1);

    // Nothing of guarded media is kept for when a free source follows it.
    Encoder::connect(&server).send(&fragments(&SUBTITLED)).status();
    for url in
        [server.url("/live/news/master.m3u8"), first.url_of("video0"), segments[0].url.clone()]
    {
        fetch("", &url).assert_refused(403, "copy-guarded");
    }
    Encoder::connect(&server).send(&CHUNKS[..=10]).status();
    assert_eq!(first.rendition("video1").segments.len(), segments.len() + 1);
}

#[test]
fn sound_that_stops_goes_on_as_silence() {
    let server = Served::start("hls_silence", OPTIONS);
    let file = ffmpeg::make(
        "hls_short_sound.mp4",
        &format!("-i {0} -t 1 -i {0} -map 0:v -map 1:a -c copy", *SOURCE),
    );
    let (mut encoder, master) = broadcast(&server, &chunked(&file, "short_sound_chunks.mp4"));
    encoder.status();
    assert!(master.text.contains("CLOSED-CAPTIONS=NONE"));
    let [pictures, sound] = ["video0", "audio0"].map(|name| ended(&master.url_of(name)).segments);
    assert!(sound.len() == pictures.len() && sound.iter().all(|segment| !segment.is_gap));
    let silence = ffmpeg::sound(&download(&sound[1..]), "a:0");
    assert!(silence.len() > 10_000 && silence.iter().all(|&level| level == 0));
}

/// The playlists of all that an encoder sends, once it has left.
fn listed<const N: usize>(server: &Served, pieces: &[Vec<u8>], names: [&str; N]) -> [Playlist; N] {
    let (mut encoder, master) = broadcast(server, pieces);
    encoder.status();
    names.map(|name| ended(&master.url_of(name)))
}

#[test]
fn a_track_that_drops_out_is_filled_in_and_goes_on_in_its_place() {
    let originals = ffmpeg::pictures(&SOURCE, "v:0");
    for (track, missing) in [(0, 26..66), (0, 26..31), (1, 24..69), (1, 22..24)] {
        let mut pieces = CHUNKS.clone();
        for piece in &mut pieces[missing.clone()] {
            let mut chunk = Node::new("", piece);
            chunk.all("moof/traf")[track].kind = "free".into();
            *piece = chunk.bytes();
        }
        let name = format!("hls_dropout_{track}_{}", missing.end);
        let server = Served::start(&name, OPTIONS);
        let [video, audio] = listed(&server, &pieces, ["video0", "audio0"]);
        for playlist in [&video, &audio] {
            let lengths = Vec::from_iter(playlist.segments.iter().map(|it| it.duration));
            assert!((playlist.duration() - 20.0).abs() < 0.1, "{name}: {lengths:?}");
            assert!(
                playlist.segments.iter().all(|it| !it.is_gap && it.duration < 2.5),
                "{name}: {lengths:?}"
            );
        }
        assert!(
            ffmpeg::sound(&download(&audio.segments), "a:0").len()
                >= ffmpeg::sound(&SOURCE, "a:0").len() * 99 / 100
        );
        let pictures = ffmpeg::pictures(&download(&video.segments), "v:0");
        let (before, after) = (5 * (missing.start - 1), 5 * (missing.end - 1));
        let filler = &pictures[before..pictures.len() - (originals.len() - after)];
        assert!(
            pictures.starts_with(&originals[..before]) && pictures.ends_with(&originals[after..])
        );
        if track == 0 {
            assert!(
                !filler.is_empty()
                    && filler.chunks(25).all(|it| *it == originals[before - 25..before])
            );
        }
    }
}

#[test]
fn sound_in_a_fragment_for_each_frame_keeps_its_length() {
    let flags = "-t 6 -c copy -movflags frag_every_frame+empty_moov+default_base_moof";
    let file = ffmpeg::make("hls_every_frame.mp4", &format!("-i {} {flags}", *SOURCE));
    let server = Served::start("hls_every_frame", OPTIONS);
    let [audio] = listed(&server, &fragments(&file), ["audio0"]);
    let packets = ffmpeg::packets(&download(&audio.segments), "a:0").len() as f64;
    assert!(packets > 280.0 && (audio.duration() - packets * 1024.0 / 48_000.0).abs() < 0.1);
}

#[test]
fn a_cue_beside_sound_alone_stays_one_cue() {
    let cues = scratch("hls_radio.srt");
    std::fs::write(&cues, "1\n00:00:01,000 --> 00:00:07,000\nHello\n").unwrap();
    let file = ffmpeg::make(
        "hls_radio_cue.mp4",
        &format!("-i {} -i {cues} -vn -c:a copy -c:s mov_text", *SOURCE),
    );
    let server = Served::start("hls_radio_cue", OPTIONS);
    let [text] = listed(&server, &chunked(&file, "radio_chunks.mp4"), ["text0"]);
    let text = String::from_iter(text.segments.iter().map(|it| get(&it.url).text()));
    let mut times = Vec::from_iter(text.lines().filter(|line| line.contains("-->")));
    times.dedup();
    // It may start a frame of sound late.
    assert!(
        matches!(times[..], [it] if it.starts_with("00:00:01.0") && it.ends_with("07.000")),
        "{times:?}"
    );
}

#[test]
fn the_page_has_the_figures_of_sources_and_the_facts_of_files() {
    let server = Served::start("page_figures", OPTIONS);
    server.add("<many>.mp4", &MANY);
    server.add("guarded.mp4", &SUBTITLED);
    let (_encoder, _) = broadcast(&server, &CHUNKS);
    let _streams =
        ["", "?format=vtt"].map(|query| server.request(&format!("GET /live/news{query} HTTP/1.1")));
    wait_until("the viewer", || server.metric("live_viewers") == 2);
    let page = server.get("", "/").text();
    let row = |name: &str| {
        page.lines().find(|line| line.contains(&format!(">{name}</a></th>"))).expect(&page)
    };
    for (name, cells) in [
        ("news", &["bit/s<", "Viewers\">1", "/live/news/master.m3u8"][..]),
        (
            "&lt;many&gt;.mp4",
            &[">0:06<", ">English, French<", ">English, German<", ">no limits<", ">HLS<"],
        ),
        ("guarded.mp4", &[">no copying"]),
    ] {
        assert!(cells.iter().all(|cell| row(name).contains(cell)), "{}", row(name));
    }
    assert!(!row("guarded.mp4").contains("HLS"));
}

#[test]
fn the_window_and_held_requests_are_bounded() {
    let options =
        format!("{OPTIONS} --hls-window 7s --hls-segment-duration 1s --max-connections 12");
    let server = Served::start("hls_bounds", &options);
    let (_encoder, master) = broadcast(&server, &CHUNKS);
    let url = master.url_of("video0");
    wait_until("the last part", || Playlist::get(&url).text.contains("part100"));
    let playlist = Playlist::get(&url);
    assert_eq!((playlist.sequence, playlist.duration()), (12, 7.0));
    let status = |number: u64| fetch("", &url.replace(".m3u8", &format!("-{number}.m4s"))).status;
    assert_eq!([status(4), status(5)], [404, 200]);

    let late = format!("GET {}?_HLS_msn=20 HTTP/1.0", url.split_once(&server.address).unwrap().1);
    let requests = [(); 10].map(|()| server.request(&late));
    let replies = requests.map(|socket| std::io::read_to_string(socket).unwrap());
    assert!(replies.iter().all(|reply| reply.starts_with("HTTP/1.0 503")));
    let count = |reason: &str| replies.iter().filter(|reply| reply.contains(reason)).count();
    assert_eq!([count("has not sent that in time"), count("too many")], [9, 1]);

    let server =
        Served::start("hls_memory", "--ingest-token secret --reconnect-time 1m --hls-memory 1");
    let (mut encoder, master) = broadcast(&server, &CHUNKS);
    encoder.status();
    for _return in 0..3 {
        Encoder::connect(&server).send(&CHUNKS).status();
    }
    assert!((500_000..1_300_000).contains(&server.metric("source_window_bytes{source=\"news\"}")));
    assert!(!master.rendition("video0").text.contains("DISCONTINUITY-SEQUENCE:0"));
}

#[test]
fn an_edge_has_low_latency_too() {
    let origin = Served::start("hls_origin", OPTIONS);
    let edge =
        Served::start("hls_edge", &format!("--reconnect-time 0 --origin {}", origin.url("")));
    edge.get("", "/live/news/master.m3u8").assert_refused(404, "no such live source");
    let (mut encoder, at_origin) = broadcast(&origin, &CHUNKS[..=12]);
    Playlist::get(&format!("{}?_HLS_msn=1&_HLS_part=1", at_origin.url_of("video0")));
    let [master] = hold(&edge, [edge.url("/live/news/master.m3u8")]);
    edge.wait_for_event("on air");
    encoder.send(&CHUNKS[13..=22]);
    assert_eq!(master.join().unwrap().status, 200);
    let url = Playlist::get(&edge.url("/live/news/master.m3u8")).url_of("video0");
    assert_eq!(Playlist::get(&format!("{url}?_HLS_msn=1&_HLS_part=1")).part_target, Some(0.216));
    encoder.send(&CHUNKS[23..]).status();
    let file = download(&ended(&url).segments);
    assert_eq!(ffmpeg::pictures(&file, "v:0"), ffmpeg::pictures(&SOURCE, "v:0")[50..]);
}
