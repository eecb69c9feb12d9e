//! Each viewer's own tracks, from files, live sources and edges, and in browsers.

use serde_json::{Value, json};

use crate::masters::{MANY, MASTER, assert_has};
use crate::server_live::{Encoder, fragments, watch};
use crate::support::chromium::Chromium;
use crate::support::firefox::Firefox;
use crate::support::http::Server;
use crate::support::server::Served;
use crate::support::*;

const CHOICES: [(&str, &str, &str); 3] = [
    ("", "v:0", "a:1"),
    ("?video=1&audio=en&text=de", "v:1", "a:0"),
    ("?audio=1&text=none", "v:0", "a:1"),
];

#[test]
fn a_file_gives_each_viewer_conforming_j124_with_the_tracks_that_it_asks_for() {
    let server = Served::start("tracks", "");
    server.add("film.mp4", &MASTER);
    let mut tags = Vec::new();
    for (query, video, audio) in CHOICES {
        let answer = server.get("", &format!("/film.mp4{query}"));
        assert_valid(&answer.file);
        assert_has(&answer.file, "v:0", video);
        assert_has(&answer.file, "a:0", audio);
        assert!(!tags.contains(&answer.header("etag").to_owned()));
        tags.push(answer.header("etag").to_owned());
    }
    assert!(server.get("", "/film.mp4?format=vtt&text=deu").text().contains("\nHallo\n"));
    let whole = server.get("", "/film.mp4?profile=mp4");
    assert_eq!(ffmpeg::streams(&whole.file), ffmpeg::streams(&MANY));
    assert_has(&whole.file, "a:1", "a:1");
    assert_eq!(
        server.get("-r 900-60000", "/film.mp4?profile=mp4").bytes(),
        whole.bytes()[900..=60_000]
    );
    let clip = server.get("", "/film.mp4?profile=mp4&video=1&begin=3.5s");
    assert_eq!(ffmpeg::pictures(&clip.file, "v:0"), ffmpeg::pictures(&MANY, "v:1")[75..]);

    server.get("", "/film.mp4?audio=ja").assert_refused(404, "the input has eng, fre");
    server.get("", "/film.mp4?video=2").assert_refused(404, "no video track 2");
    server.get("", "/film.mp4?audio=%3Cb%3Ex").assert_refused(400, "a language code");
    server.get("", "/film.mp4?profile=j123").assert_refused(400, "j124 or mp4");
}

#[test]
fn a_live_master_gives_the_same_choice_also_through_an_edge() {
    let origin = Served::start("tracks_origin", "--ingest-token secret --reconnect-time 1s");
    let edge =
        Served::start("tracks_edge", &format!("--origin {} --reconnect-time 1s", origin.url("")));
    let stream = scratch("tracks_stream.mp4");
    succeed(&format!("j124 fragment {} - --profile mp4 --fragment-duration 1s >{stream}", *MANY));
    let (parts, mut encoder) = (fragments(&stream), Encoder::connect(&origin));
    encoder.send(&parts[..4]);
    wait_until("the source", || origin.get("-I", "/live/news").status == 200);
    origin.get("", "/live/news?audio=ja").assert_refused(404, "eng, fre");
    let join = |server: &Served, query: &str| {
        watch(server, &format!("?from=0&{}", query.trim_start_matches('?')))
    };
    let viewers = CHOICES.map(|(query, ..)| join(&origin, query));
    let (text, whole) = (join(&origin, "format=vtt&text=1"), join(&origin, "profile=mp4"));
    let far = watch(&edge, "?video=1&audio=eng");
    assert_eq!(encoder.send(&parts[4..]).status(), "200");

    for (viewer, (_, video, audio)) in viewers.into_iter().zip(CHOICES) {
        let file = viewer.join().unwrap();
        assert_valid(&file);
        assert_has(&file, "v:0", video);
        assert_has(&file, "a:0", audio);
    }
    assert!(std::fs::read_to_string(text.join().unwrap()).unwrap().contains("\nHallo\n"));
    assert_eq!(ffmpeg::streams(&whole.join().unwrap()), ffmpeg::streams(&MANY));
    let far = far.join().unwrap();
    assert_eq!(ffmpeg::streams(&far)[1], "aac eng default");
    let pictures = ffmpeg::pictures(&far, "v:0");
    assert!(pictures.len() >= 75 && ffmpeg::pictures(&MANY, "v:1").ends_with(&pictures));
}

/// Goes through the page as a viewer would, in a browser that `wait_for` asks.
fn use_page(mut wait_for: impl FnMut(&str) -> Value) {
    const VIDEO: &str = "document.querySelector('video')";
    let current =
        "[...document.querySelectorAll('[aria-current=true]')].map(link => link.textContent)";
    let cue = format!("{VIDEO}.currentTime > 1.2 && {VIDEO}.textTracks[0].cues[0]?.text");
    assert_eq!(wait_for(&cue), "Hello");
    assert_eq!(wait_for(current), json!(["320x180", "<b>Québec, French (AAC)", "English"]));
    for (label, query) in
        [("160x90", "video=1"), ("English (AAC)", "audio=0"), ("German", "text=1")]
    {
        wait_for(&format!(
            "([...document.querySelectorAll('nav a')].find(link => link.textContent == '{label}').click(), true)"
        ));
        wait_for(&format!("location.search.includes('{query}') && {VIDEO}.readyState > 1"));
    }
    assert_eq!(wait_for(&cue), "Hallo");
    let end = format!(
        "{VIDEO}.ended && [{VIDEO}.videoWidth, Math.round({VIDEO}.currentTime), {VIDEO}.played.start(0) > 1]"
    );
    assert_eq!(wait_for(&end), json!([160, 6, true]));
}

/// Appends the file at once, plays it, and shows in its title how far that went.
const MEDIA_SOURCE: &str = r#"<video muted></video><script>
const [video, source] = [document.querySelector("video"), new MediaSource()];
video.src = URL.createObjectURL(source);
video.onerror = () => (document.title = `done ${video.error.message}`);
video.onended = () => (document.title = `done ${video.currentTime.toFixed(1)} ${video.getVideoPlaybackQuality().totalVideoFrames}`);
source.onsourceopen = async () => {
  const buffer = source.addSourceBuffer('video/mp4; codecs="avc1.64000d, mp4a.40.2"');
  buffer.onupdateend = () => (source.endOfStream(), video.play());
  buffer.appendBuffer(await (await fetch("/media.mp4")).arrayBuffer());
};
</script>"#;

/// Shows the same for the whole master, as a plain file.
const PLAIN: &str = r#"<video src="/media.mp4" muted autoplay onerror="document.title = `done ${this.error.message}`"
onended="document.title = `done ${this.currentTime.toFixed(1)} ${this.getVideoPlaybackQuality().totalVideoFrames}`"></video>"#;

#[test]
fn masters_and_the_page_play_in_chromium_and_firefox() {
    let server = Served::start("tracks_page", "");
    server.add("film.mp4", &MANY);
    let (page, chunked) = (server.url("/?play=film.mp4"), scratch("media_source.mp4"));
    let whole = scratch("media_source_whole.mp4");
    succeed(&format!("j124 fragment {} {whole} --profile mp4 --video 0 --audio en", *MANY));
    run(&format!(
        "videotestsrc num-buffers=150 ! video/x-raw,format=I420,framerate=25/1 ! x264enc key-int-max=25 \
         ! j124mux name=m profile=mp4 chunk-duration=200000000 streamable=true ! filesink location={chunked} \
         audiotestsrc num-buffers=280 ! audio/x-raw,rate=48000 ! avenc_aac ! queue max-size-time=0 max-size-buffers=0 ! m."
    ))
    .assert_clean();
    let sites = [(&whole, MEDIA_SOURCE), (&chunked, MEDIA_SOURCE), (&*MASTER, PLAIN)]
        .map(|(file, page)| Server::new(file, true, page));
    let result = |site: &Server| {
        format!(
            "location.href == '{}' && document.title.startsWith('done') && document.title",
            site.url("/")
        )
    };

    let mut chromium = Chromium::open(&page);
    use_page(|expression| chromium.wait_for(expression));
    // In a plain file with fragments, FFmpeg adds the delay of a late track to the length.
    for (site, end) in sites.iter().zip(["done 6.0 150", "done 6.0 150", "done 7.5 150"]) {
        chromium.wait_for(&format!("location = '{}'", site.url("/")));
        assert_eq!(chromium.wait_for(&result(site)), end);
    }
    drop(chromium);
    let mut firefox = Firefox::open(&page);
    use_page(|expression| firefox.wait_for(expression));
    for site in &sites {
        firefox.go_to(&site.url("/"));
        assert_eq!(firefox.wait_for(&result(site)), "done 6.0 150");
    }
}
