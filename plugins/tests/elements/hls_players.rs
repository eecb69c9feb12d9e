//! HLS in players that we did not write, on demand and live.

use std::process::{Child, Stdio};
use std::sync::LazyLock;

use serde_json::Value;

use crate::support::chromium::Chromium;
use crate::support::firefox::Firefox;
use crate::support::server::Served;
use crate::support::*;

/// Two minutes in which each picture shows its number in binary, at two sizes. The pitch of the
/// English and the French sound, and the English and German cues, tell the second.
static CLOCK: LazyLock<String> = LazyLock::new(|| {
    let [english, german] = ["en", "de"].map(|language| {
        let time = |second: u32| format!("00:{:02}:{:02},000", second / 60, second % 60);
        let cue = |second: u32| {
            format!(
                "{}\n{} --> {}\n{language} {second}\n\n",
                second + 1,
                time(second),
                time(second + 1)
            )
        };
        let file = scratch(&format!("clock_{language}.srt"));
        std::fs::write(&file, String::from_iter((0..120).map(cue))).unwrap();
        file
    });
    let tone = |base: u32| {
        format!("-f lavfi -i aevalsrc=sin(2*PI*200*({base}+mod(floor(t)\\,10))*t)/2:s=16000:d=120")
    };
    ffmpeg::make(
        "clock.mp4",
        &format!(
            "-f lavfi -i color=s=16x2:r=25:d=120,format=gray,geq=255*mod(floor(N/pow(2\\,X))\\,2) {} {} -i {english} -i {german} \
             -map 0 -map 0 -map 1 -map 2 -map 3 -map 4 -filter:v:0 scale=128:72:flags=neighbor -filter:v:1 scale=64:36:flags=neighbor \
             -c:v libx264 -preset veryfast -g 50 -sc_threshold 0 -pix_fmt yuv420p -c:a aac -aac_coder fast -c:s mov_text -metadata:s:a:0 language=eng \
             -metadata:s:a:1 language=fra -metadata:s:s:0 language=eng -metadata:s:s:1 language=deu",
            tone(5),
            tone(25)
        ),
    )
});

/// `gst-launch-1.0`, sending [`CLOCK`] in real time.
struct Broadcast(Child);

impl Broadcast {
    fn start(server: &Served) -> Self {
        let pads = ["video_0", "video_1", "audio_0", "audio_1", "subtitle_0", "subtitle_1"];
        let links = pads.map(|pad| {
            format!(
                "d.{pad} ! queue ! {} m.{pad}",
                if !pad.starts_with("sub") { "clocksync !" } else { "" }
            )
        });
        let line = format!(
            "-q filesrc location={} ! j124demux name=d {} j124mux name=m profile=mp4 chunk-duration=200000000 \
             ! souphttpclientsink sync=false location={}",
            *CLOCK,
            links.join(" "),
            server.url("/live/news?token=secret")
        );
        let mut launch = command("gst-launch-1.0");
        launch.args(line.split_whitespace()).env("no_proxy", "127.0.0.1").stdin(Stdio::null());
        let broadcast = Self(launch.spawn().unwrap());
        server.wait_for_event("on air");
        broadcast
    }
}

impl Drop for Broadcast {
    fn drop(&mut self) {
        stop(&mut self.0);
    }
}

fn page(player: &str, url: &str, seek: Option<f64>) -> String {
    let players = build_folder().with_file_name("players");
    assert!(players.is_dir(), "scripts/test fetches the players");
    format!(
        "file://{}/tests/elements/hls_players.html?players={}&player={player}&url={url}{}",
        env!("CARGO_MANIFEST_DIR"),
        players.display(),
        seek.map(|time| format!("&seek={time}")).unwrap_or_default()
    )
}

/// A busy machine may spoil one look in three.
#[track_caller]
fn assert_in_sync(result: &Value, seek: Option<f64>) {
    for (phase, height, base, language) in [("first", 72, 5, "en"), ("second", 36, 25, "de")] {
        let is_right = |look: &&Value| {
            let (frame, time) = (look["frame"].as_u64().unwrap(), look["time"].as_f64().unwrap());
            let is_in_place = seek.is_none_or(|it| {
                (frame as f64 / 25.0 - time).abs() < 0.25 && (time >= it) == (phase == "second")
            });
            let second = frame / 25;
            is_in_place
                && look["height"] == height
                && (look["tone"].is_null() || look["tone"] == base + second % 10)
                && look["cue"] == format!("{language} {second}")
        };
        assert!(
            result[phase]
                .as_array()
                .is_some_and(|looks| looks.iter().filter(is_right).count() >= 2),
            "{result}"
        );
    }
}

/// The numbers of grey pictures of 16 by 2 pixels.
fn numbers(pictures: &[u8]) -> Vec<u32> {
    let number = |picture: &[u8]| (0..16).map(|bit| u32::from(picture[bit] > 128) << bit).sum();
    pictures.chunks_exact(32).take(75).map(number).collect()
}

fn play_in_ffmpeg_and_gstreamer(url: &str) -> [Vec<u32>; 2] {
    let ffmpeg = ffmpeg::convert(
        "",
        url,
        "-map 0:v:0 -frames:v 75 -fps_mode passthrough -s 16x2 -pix_fmt gray -f rawvideo",
    );
    let file = scratch(&format!("hlsdemux2-{}", gst::glib::random_int()));
    let printed = succeed(&format!(
        "no_proxy=127.0.0.1 gst-launch-1.0 -v playbin3 uri={url} flags=video+audio+native-video audio-sink=fakesink \
         video-sink='videoconvert ! videoscale method=0 add-borders=false ! video/x-raw,format=GRAY8,width=16,height=2 ! filesink location={file} buffer-mode=2' \
         >{file}.log & for i in $(seq 600); do [ 0$(stat -c %s {file} 2>/dev/null) -ge 2400 ] && break; sleep 0.1; done; kill $!; wait; cat {file}.log"
    ));
    assert!(printed.contains("hlsdemux2") && printed.contains("audio/x-raw"), "{printed}");
    [numbers(&ffmpeg), numbers(&std::fs::read(file).unwrap())]
}

#[test]
fn a_file_plays_seeks_and_switches_in_sync() {
    let server = Served::start("hls_on_demand", "--cors");
    server.add("clock.mp4", &CLOCK);
    let (url, seek) = (server.url("/clock.mp4/master.m3u8"), Some(100.2));
    assert_eq!(play_in_ffmpeg_and_gstreamer(&url), [(); 2].map(|()| Vec::from_iter(0..75)));
    for player in ["hls.js", "shaka"] {
        assert_in_sync(&Chromium::open(&page(player, &url, seek)).wait_for("window.result"), seek);
    }
    assert_in_sync(&Firefox::open(&page("hls.js", &url, seek)).wait_for("window.result"), seek);
}

#[test]
fn a_cut_inside_a_group_and_tracks_that_start_late_play_from_the_start() {
    let server = Served::start("hls_odd_starts", "--cors");
    let (clock, rest) = (&*CLOCK, "-map 0:s -c copy -t 8");
    let late = format!("-i {clock} -itsoffset 2 -ss 2 -i {clock}");
    let cases = [
        ("cut", format!("-ss 11.2 -i {clock} -map 0:v -map 0:a {rest}"), 11.2, 0.0),
        ("late_sound", format!("{late} -map 0:v -map 1:a {rest}"), 0.0, 0.0),
        ("late_picture", format!("{late} -map 1:v -map 0:a {rest}"), 0.0, 2.0),
    ];
    for (name, arguments, skipped, first_picture) in cases {
        server.add(&format!("{name}.mp4"), &ffmpeg::make(&format!("hls_{name}.mp4"), &arguments));
        let page = page("hls.js", &server.url(&format!("/{name}.mp4/master.m3u8")), None);
        let result = Chromium::open(&format!("{page}&brief")).wait_for("window.result");
        let is_in_sync = |look: &&Value| {
            let shown = look["frame"].as_f64().unwrap() / 25.0;
            (shown - skipped - look["time"].as_f64().unwrap()).abs() < 0.25
                && shown > first_picture
                && look["tone"] == 5 + shown as u64 % 10
        };
        assert!(
            result["first"].as_array().is_some_and(|it| it.iter().filter(is_in_sync).count() >= 2),
            "{name}: {result}"
        );
        assert!(result["played"].as_f64().unwrap() < 0.2, "{name}: {result}");
    }
}

#[test]
fn a_broadcast_plays_rewinds_and_switches_in_sync() {
    let server = Served::start("hls_broadcast", "--cors --ingest-token secret");
    let (_broadcast, url) = (Broadcast::start(&server), server.url("/live/news/master.m3u8"));
    assert_in_sync(&Firefox::open(&page("hls.js", &url, None)).wait_for("window.result"), None);
    for player in ["hls.js", "shaka"] {
        assert_in_sync(&Chromium::open(&page(player, &url, None)).wait_for("window.result"), None);
    }
    assert!(server.log().contains("-part") && server.log().contains("_HLS_part="));
    for numbers in play_in_ffmpeg_and_gstreamer(&url) {
        assert_eq!(numbers, Vec::from_iter(numbers[0]..numbers[0] + 75));
    }
}
