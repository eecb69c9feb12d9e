//! Files as HLS: from the server, and from `j124 package`.

use std::fs;
use std::io::Write;

use crate::masters::MANY;
use crate::server_live::fragments;
use crate::support::hls::{Playlist, download, get};
use crate::support::server::{Served, fetch};
use crate::support::*;

fn served(name: &str, file: &str) -> (Served, Playlist) {
    let server = Served::start(name, "");
    server.add("film.mp4", file);
    let master = Playlist::get(&server.url("/film.mp4/master.m3u8"));
    (server, master)
}

#[test]
fn every_track_is_a_rendition_with_the_samples_and_times_of_the_source() {
    let (server, master) = served("hls_tracks", &MANY);
    let menu = master
        .alternatives
        .iter()
        .map(|it| format!("{} {} {}", it.name, it.language, it.is_default));
    assert_eq!(
        Vec::from_iter(menu),
        ["English en false", "<b>Québec fr true", "English en true", "German de false"]
    );
    let mut rates = Vec::new();
    for (name, stream) in
        [("video0", "v:0"), ("video1", "v:1"), ("audio0", "a:0"), ("audio1", "a:1")]
    {
        let playlist = master.rendition(name);
        let file = download(&playlist.segments);
        let (ours, theirs) = (ffmpeg::packets(&file, "0"), ffmpeg::packets(&MANY, stream));
        let silence = if name == "audio1" { 63 } else { 0 };
        assert_same_packets(&ours[silence..], &theirs, 0.001, name);
        assert!(playlist.is_ended && (playlist.duration() - 6.0).abs() < 0.04, "{}", playlist.text);
        let filled = playlist.segments.iter().filter(|it| !it.is_gap && it.duration >= 1.0);
        rates.push(
            filled
                .map(|it| get(&it.url).bytes().len() as f64 * 8.0 / it.duration)
                .fold(0.0, f64::max),
        );
    }
    for (variant, video) in master.variants.iter().zip(&rates) {
        let share = variant.peak as f64 / (video + rates[2].max(rates[3]));
        assert!((0.999..1.03).contains(&share) && variant.average <= variant.peak, "{share}");
    }
    let url = server.url("/film.mp4/master.m3u8");
    for stream in ["v:0", "v:1"] {
        assert_eq!(ffmpeg::pictures(&url, stream), ffmpeg::pictures(&MANY, stream));
    }

    let subtitles = master.rendition("text1");
    let cue = "WEBVTT\nX-TIMESTAMP-MAP=MPEGTS:0,LOCAL:00:00:00.000\n\n00:00:01.000 --> 00:00:05.000\nHallo\n\n";
    assert_eq!(Vec::from_iter(subtitles.segments.iter().map(|it| get(&it.url).text())), [cue; 3]);

    let (key_frames, pictures) =
        (Playlist::get(&master.i_frames[0]), ffmpeg::pictures(&MANY, "v:0"));
    assert_eq!(key_frames.duration(), 6.0);
    for (number, frame) in key_frames.segments.iter().enumerate() {
        let part = fetch(&format!("-r 0-{}", frame.length.unwrap() - 1), &frame.url);
        fs::write(&part.file, [get(frame.init.as_ref().unwrap()).bytes(), part.bytes()].concat())
            .unwrap();
        assert_eq!(ffmpeg::pictures(&part.file, "v:0"), [pictures[number * 50].clone()]);
    }
}

#[test]
fn codecs_are_named_and_none_hides_a_language_from_a_player_that_lacks_another() {
    let file = ffmpeg::make(
        "hls_codecs.mp4",
        "-f lavfi -i testsrc2=s=128x72:r=25:d=0.4 -f lavfi -i sine=r=48000:d=0.4 -map 0 -map 0 -map 0 -map 0 -map 1 -map 1 -map 1 \
         -c:v:0 libx264 -profile:v:0 main -level:v:0 3.1 -c:v:1 libx265 -x265-params log-level=none -pix_fmt:v:1 yuv420p10le \
         -color_trc:v:1 smpte2084 -color_primaries:v:1 bt2020 -colorspace:v:1 bt2020nc -tag:v:1 hvc1 -c:v:2 libvpx-vp9 -c:v:3 libaom-av1 -cpu-used 8 \
         -c:a:0 eac3 -c:a:1 aac -c:a:2 libopus -metadata:s:a:0 language=eng -metadata:s:a:1 language=fre -metadata:s:a:2 language=fre",
    );
    let (_server, master) = served("hls_codecs", &file);
    let of_group = |group: &str| {
        let variants = master.variants.iter().filter(|it| it.audio.as_deref() == Some(group));
        let members = master.alternatives.iter().filter(|it| it.group == group);
        Vec::from_iter(
            variants.map(|it| it.codecs.as_str()).chain(members.map(|it| it.name.as_str())),
        )
    };
    let videos = ["avc1.4d401f", "hvc1.2.4.L30.90", "vp09.00.10.08", "av01.0.00M.08"];
    assert_eq!(of_group("aac")[..4], videos.map(|video| format!("{video},mp4a.40.2")));
    assert_eq!(of_group("ec-3")[3..], ["av01.0.00M.08,ec-3,mp4a.40.2", "English", "French"]);
    assert_eq!(of_group("Opus")[3..], ["av01.0.00M.08,Opus", "French"]);
    assert_eq!(master.text.matches("VIDEO-RANGE=PQ").count(), 4, "{}", master.text);
}

#[test]
#[ignore = "needs ../shared/broadcast"]
fn the_codecs_of_broadcasters_are_named_in_full() {
    let real = |name: &str| format!("{}/../broadcast/{name}.mp4", shared_media().display());
    let codecs = [("ac4", "ac-4.02.02.00"), ("mpegh_mhm1", "mhm1.0x10"), ("vvc", "vvc1.1.L32")];
    for (name, codec) in codecs {
        let (_server, master) = served(&format!("hls_{name}"), &real(name));
        assert_eq!(master.variants[0].codecs, codec);
    }
    // Channels are stated only for sound that is beside video.
    let film = scratch("hls_atmos.mp4");
    succeed(&format!(
        "gst-launch-1.0 -q j124mux name=mux ! filesink location={film} \
         filesrc location={} ! j124demux ! mux.audio_0 videotestsrc num-buffers=30 ! x264enc ! mux.video_0",
        real("eac3_joc")
    ));
    let (_server, master) = served("hls_atmos", &film);
    assert!(master.text.contains("CHANNELS=\"16/JOC\""), "{}", master.text);
}

#[test]
fn sound_alone_open_groups_and_unaligned_key_frames_come_whole() {
    let radio = ffmpeg::make("hls_radio.mp4", &format!("-i {} -vn -c copy", *SOURCE));
    let (_server, master) = served("hls_radio", &radio);
    assert!(master.alternatives.is_empty() && master.variants[0].codecs == "mp4a.40.2");
    let sound = download(&master.rendition("audio0").segments);
    assert_same_packets(
        &ffmpeg::packets(&sound, "0"),
        &ffmpeg::packets(&radio, "0"),
        0.001,
        "radio",
    );

    let file = ffmpeg::make(
        "hls_open.mp4",
        "-f lavfi -i testsrc2=s=128x72:r=25:d=9 -map 0 -map 0 -c:v libx264 -sc_threshold 0 -g:v:0 50 -g:v:1 35 -x264-params:v:0 open-gop=1:b-adapt=0",
    );
    let (_server, master) = served("hls_open", &file);
    assert!(!master.text.contains("INDEPENDENT-SEGMENTS"));
    for (name, stream) in [("video0", "v:0"), ("video1", "v:1")] {
        let segments = master.rendition(name).segments;
        assert_eq!(ffmpeg::pictures(&download(&segments), "v:0"), ffmpeg::pictures(&file, stream));
        assert!(ffmpeg::packets(&download(&segments[2..]), "0")[0].is_key);
    }
}

#[test]
fn sound_that_starts_late_is_silent_until_then_or_else_has_a_gap() {
    let encoders = [
        "aac -ac:a:0 1",
        "aac -ac:a:1 2",
        "aac -ac:a:2 6",
        "aac -ac:a:3 8",
        "libopus -ac:a:4 2",
        "ac3",
    ];
    let flags = String::from_iter(
        (0..).zip(encoders).map(|(it, name)| format!(" -map 1 -c:a:{it} {name}")),
    );
    let file = ffmpeg::make(
        "hls_late.mp4",
        &format!(
            "-i {} -itsoffset 2.5 -f lavfi -i sine=r=48000:d=1 -map 0:v -c:v copy {flags}",
            *SOURCE
        ),
    );
    let (_server, master) = served("hls_late", &file);
    for number in 0..5 {
        let file = download(&master.rendition(&format!("audio{number}")).segments);
        let sound = ffmpeg::convert(
            "-xerror",
            &file,
            "-af aresample=first_pts=0:min_hard_comp=0.001 -ac 1 -f s16le",
        );
        let start = sound.chunks(2).position(|it| i16::from_le_bytes([it[0], it[1]]).abs() > 200);
        assert!((start.unwrap() as f64 / 48_000.0 - 2.5).abs() < 0.005, "{number}: {start:?}");
        assert!(ffmpeg::times(&file, "a:0")[0] < 0.03);
    }
    assert!(master.rendition("audio5").segments[0].is_gap);
}

#[test]
fn a_name_stays_text() {
    let file = scratch("hls_name.mp4");
    let name = r#"$'a",URI="x\n#EXT-X-ENDLIST\r{$b}'"#;
    succeed(&format!(
        "ffmpeg -v error -i {} -t 1 -map 0 -map 0:a -c copy -metadata:s:a title={name} {file}",
        *SOURCE
    ));
    let (_server, master) = served("hls_name", &file);
    let names = Vec::from_iter(master.alternatives.iter().map(|it| it.name.as_str()));
    assert_eq!(names, ["a',URI='x #EXT-X-ENDLIST { $b}", "a',URI='x #EXT-X-ENDLIST { $b} 2"]);
}

#[test]
fn an_address_keeps_its_meaning_or_is_gone() {
    let (server, master) = served("hls_address", &SOURCE);
    let segment = master.rendition("video0").segments.remove(1).url;
    let answer = get(&segment);
    assert!(answer.header("cache-control").contains("immutable"));
    assert_eq!(answer.header("access-control-allow-origin"), "");
    assert_eq!(
        fetch(&format!("-H 'If-None-Match: {}'", answer.header("etag")), &segment).status,
        304
    );
    assert_eq!(fetch("-I", &segment).header("content-length"), answer.bytes().len().to_string());
    assert_eq!(fetch("-r 9999999-", &segment).header("cache-control"), "no-store");
    assert_eq!(fetch("-X OPTIONS", &segment).status, 405);
    assert_eq!(
        fetch("-H Accept-Encoding:gzip", &master.url_of("audio0")).header("content-encoding"),
        "gzip"
    );
    assert_eq!(
        fetch("-H 'Accept-Encoding: gzip;q=0'", &master.url_of("audio0"))
            .header("content-encoding"),
        ""
    );
    fetch("", &segment.replace("video0", "video7")).assert_refused(404, "there is no video7-1");
    server.get("", "/other.mp4/master.m3u8").assert_refused(404, "there is no file \"other.mp4\"");
    server.add("film.mp4", &MANY);
    fetch("", &segment).assert_refused(404, "replaced");

    fs::create_dir(format!("{}/live", server.root)).unwrap();
    server.add("live/a b.mp4", &SOURCE);
    assert_eq!(
        Playlist::get(&server.url("/live/a%20b.mp4/master.m3u8")).rendition("video0").duration(),
        20.0
    );
}

#[test]
fn a_growing_recording_lists_only_what_will_not_change() {
    let (server, pieces) = (Served::start("hls_growing", ""), fragments(&INDEXED));
    let (url, path) = (server.url("/film.mp4/master.m3u8"), format!("{}/film.mp4", server.root));
    let mut recording = fs::File::create(path).unwrap();
    recording.write_all(&pieces[0]).unwrap();
    fetch("", &url).assert_refused(503, "no whole segment yet");
    recording.write_all(&[&pieces[1..5].concat(), &pieces[5][..3000]].concat()).unwrap();
    let master = Playlist::get(&url);
    let early = ["video0", "audio0"].map(|name| master.rendition(name));
    let bytes = early.each_ref().map(|it| fs::read(download(&it.segments)).unwrap());
    recording.write_all(&[&pieces[5][3000..], &pieces[6..].concat()].concat()).unwrap();
    for ((name, early), bytes) in ["video0", "audio0"].iter().zip(early).zip(bytes) {
        let late = master.rendition(name);
        assert!(!early.is_ended && early.duration() > 7.0 && late.is_ended, "{}", early.text);
        assert!(late.segments.starts_with(&early.segments) && late.text.contains("TYPE:EVENT"));
        let whole = download(&late.segments);
        assert!(fs::read(&whole).unwrap().starts_with(&bytes));
        let source = ffmpeg::packets(&SOURCE, &format!("{}:0", &name[..1]));
        assert_same_packets(&ffmpeg::packets(&whole, "0"), &source, 0.001, name);
    }
}

#[test]
fn a_package_is_what_the_server_sends() {
    let (server, master) = served("hls_package", &MANY);
    let (film, folder) = (format!("{}/film.mp4", server.root), scratch("package/of/film"));
    for _again in 0..2 {
        assert_eq!(succeed(&format!("j124 package {film} {folder}")), "");
    }
    let mut urls = vec![server.url("/film.mp4/master.m3u8")];
    let playlists = master
        .variants
        .iter()
        .map(|it| &it.url)
        .chain(master.alternatives.iter().map(|it| &it.url));
    for url in playlists.chain(&master.i_frames) {
        let segments = Playlist::get(url).segments.into_iter();
        urls.extend(segments.flat_map(|it| [Some(it.url), it.init]).flatten().chain([url.clone()]));
    }
    urls.sort();
    urls.dedup();
    for url in &urls {
        let path = url.replace(&server.url("/film.mp4"), &folder);
        assert!(fs::read(&path).unwrap() == get(url).bytes(), "{path}");
    }
    assert_eq!(succeed(&format!("find {folder} -type f")).lines().count(), urls.len());

    // A failure leaves the package as it was.
    let (is_ok, printed) =
        shell(&format!("trap '' XFSZ; ulimit -f 8; j124 package {} {folder}", *SOURCE));
    assert!(!is_ok && printed.contains(&format!("cannot write in {folder}")), "{printed}");
    assert_eq!(succeed(&format!("find {folder} -type f")).lines().count(), urls.len());
    assert_eq!(fs::read_to_string(format!("{folder}/master.m3u8")).unwrap(), master.text);
}

#[test]
fn guarded_media_has_no_hls() {
    let (server, folder) = (Served::start("hls_guarded", "--cors"), scratch("guarded_package"));
    server.add("talk.mp4", &SUBTITLED);
    let answer = server.get("", "/talk.mp4/master.m3u8");
    answer.assert_refused(403, "HLS cannot carry the rights box");
    assert_eq!(answer.header("access-control-allow-origin"), "*");
    assert_eq!(server.get("", "/metrics").header("access-control-allow-origin"), "");
    assert_eq!(
        server.get("-X OPTIONS", "/live/news").header("access-control-allow-methods"),
        "GET, HEAD"
    );
    server
        .get("", "/talk.mp4/0123456789abcdef/video0-init0.mp4")
        .assert_refused(403, "copy-guarded");
    let (is_ok, printed) = shell(&format!("j124 package {} {folder}", *SUBTITLED));
    assert!(
        !is_ok && printed.contains("copy-guarded") && !fs::exists(folder).unwrap(),
        "{printed}"
    );
}

#[test]
fn video_that_ends_early_lasts_as_long_as_the_sound() {
    for (seconds, pictures) in [(4, 25), (13, 25 * 7)] {
        let file = ffmpeg::make(
            &format!("hls_short_video_{seconds}.mp4"),
            &format!(
                "-f lavfi -i testsrc2=s=64x48:d=1 -f lavfi -i sine=d={seconds}.5 -pix_fmt yuv420p"
            ),
        );
        let (_server, master) = served(&format!("hls_short_video_{seconds}"), &file);
        let video = master.rendition("video0");
        assert!((video.duration() - master.rendition("audio0").duration()).abs() < 0.15);
        let expected = ffmpeg::pictures(&file, "v:0").into_iter().cycle().take(pictures);
        assert_eq!(ffmpeg::pictures(&download(&video.segments), "v:0"), Vec::from_iter(expected));
    }
}

#[test]
fn hidden_frames_do_not_count_for_the_frame_rate() {
    let file = ffmpeg::make("hls_rate.mp4", &format!("-ss 1.9 -i {} -c copy", *SOURCE));
    assert!(served("hls_rate", &file).1.text.contains("FRAME-RATE=25.000"));
}
