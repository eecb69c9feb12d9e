//! Broadcast subtitle files in the command and in `tx3gparse`, beside FFmpeg and ttconv.

use crate::support::broadcast::*;
use crate::support::server::Served;
use crate::support::subtitles::*;
use crate::support::*;

fn programme() -> Vec<u8> {
    let blocks = [
        Tti::new(0, [10, 0, 1, 5], b"\x03Un caf\xc2e\x8a\x8anoir"),
        Tti::new(1, [10, 0, 4, 0], b"Merci"),
    ];
    stl("00", "10000000", &blocks)
}

#[test]
fn generated_files_agree_with_ttconv_and_ffmpeg() {
    let (first, second) = (pop_on("14,4", "One{15,4}{1137} two"), pop_on("1,0", "A{1330}hre"));
    let captions = scc(&[
        ("00:00:59;20", &first),
        ("00:01:02;00", &second),
        ("00:10:00;00", "{EDM}"),
        ("00:10:01;00", "{RU2}{CR}{15,0}Roll it"),
        ("00:10:03;00", "{RU2}{CR}{15,0}up"),
        ("00:10:05;00", "{EDM}"),
    ]);
    let body = "<div begin='1s' end='1m'><p begin='12f' end='3s'>a <span begin='1s' tts:color='red'>b</span></p>\
                <div begin='00:00:05:10' timeContainer='seq'><p dur='500t'>c<br/>d</p><p dur='1.5s'>e</p></div></div>";
    let document =
        ttml("ttp:frameRate='24' ttp:frameRateMultiplier='1000 1001' ttp:tickRate='250'", "", body);
    let blocks = [
        Tti::new(0, [0, 0, 1, 5], b"\x03Un caf\xc2e\x8a\x8anoir"),
        Tti::new(1, [0, 9, 4, 24], b"\xe9l"),
    ];
    for file in [
        saved("peer.scc", captions),
        saved("peer.ttml", document),
        saved("peer.stl", stl("00", "00000000", &blocks)),
    ] {
        assert_agree(&ours(&file, ""), &of_ttconv(&file));
    }
    let lines = [
        ["0:00:01.25", "0:00:02.00", "Top", r"a, {\i1}b\Nc"],
        ["1:00:03.00", "1:00:04.99", "Default", r"{\k9}d{\k9}e"],
    ];
    let file = saved("peer.ass", ass(&lines));
    assert_agree(&ours(&file, ""), &of_ffmpeg(&format!("-i {file}")));
}

#[test]
#[ignore = "needs ../shared/broadcast"]
fn real_files_agree_with_ttconv_and_ffmpeg() {
    let real = |name: &str| format!("{}/../broadcast/{name}", shared_media().display());
    for name in [
        "pop_on.scc",
        "ebu_colours.stl",
        "ebu_cumulative.stl",
        "ebu_programme_start.stl",
        "frame_rate.ttml",
    ] {
        assert_agree(&ours(&real(name), ""), &of_ttconv(&real(name)));
    }
    // One row has parity errors, which ttconv does not look for.
    let mended = |Words(start, end, text): Words| Words(start, end, text.replace("AB█D█", "ABCDE"));
    let rolled = Vec::from_iter(ours(&real("roll_up.scc"), "").into_iter().map(mended));
    assert_agree(&rolled, &of_ttconv(&real("roll_up.scc")));
    assert_agree(&ours(&real("styles.ssa"), ""), &of_ffmpeg(&format!("-i {}", real("styles.ssa"))));
    // ttconv refuses this file, which has the cues of another.
    assert_agree(&ours(&real("styles.ttml"), ""), &ours(&real("styles.ssa"), ""));
    let first = &ours(&real("cea708.mcc"), "")[..1];
    assert_words(first, &[(0.167, 4.905, "These are 708 captions (top left)")]);

    let (input, file) = (real("cea608_in_h264.ts"), scratch("real_broadcast.mp4"));
    let outcome = run(&format!(
        "filesrc location={input} ! tsdemux ! h264parse ! ccextractor name=c ! queue ! j124mux name=m \
         ! filesink location={file} c.caption ! queue ! cctotx3g ! m.subtitle_0"
    ));
    assert_eq!(outcome.error, None);
    let theirs = of_ffmpeg(&format!("-f lavfi -i 'movie={input}[out0+subcc]'"));
    assert_agree(&ours(&file, "")[..2], &theirs[..2]);
}

#[test]
fn tx3gparse_lines_a_programme_up_and_gives_its_language() {
    let (input, file) = (saved("parsed.stl", programme()), scratch("parsed_stl.mp4"));
    run(&format!(
        "filesrc location={} ! j124demux name=d j124mux name=m ! filesink location={file} d.video_0 ! queue ! m.video_0 \
         filesrc location={input} ! tx3gparse offset=-200000000 ! m.subtitle_0",
        *SOURCE
    ))
    .assert_clean();
    assert_valid(&file);
    assert_words(&ours(&file, ""), &[(1.0, 2.0, "Un café noir"), (3.8, 4.8, "Merci")]);
    assert!(ffmpeg::streams(&file)[1].starts_with("mov_text fra"));
    run(&format!("filesrc location={input} ! tx3gparse programme-start=ten ! fakesink"))
        .assert_error(&["\"ten\" is not a timecode"]);
}

#[test]
fn fragment_adds_subtitles_with_their_language_and_copies_the_film() {
    let (french, file) = (saved("added.stl", programme()), scratch("added.mp4"));
    let german =
        saved("added.de.sdh.ass", ass(&[["0:00:02.00", "0:00:03.00", "Default", "Danke"]]));
    assert_eq!(
        succeed(&format!(
            "j124 fragment {} {file} --subtitles {french} --fragment-duration 0",
            *SOURCE
        )),
        ""
    );
    assert_valid(&file);
    assert_same_packets(
        &ffmpeg::packets(&file, "v:0"),
        &ffmpeg::packets(&SOURCE, "v:0"),
        0.001,
        &file,
    );
    assert_words(
        &of_ffmpeg(&format!("-i {file}")),
        &[(1.2, 2.2, "Un café noir"), (4.0, 5.0, "Merci")],
    );

    let master = scratch("added_master.mp4");
    let more = format!("--subtitles {german} --subtitles {german} --subtitle-offset -1s");
    assert!(shell(&format!("j124 fragment {file} {master} {more}")).1.contains("--profile mp4"));
    succeed(&format!("j124 fragment {file} {master} {more} --profile mp4 --subtitle-language nl"));
    assert_eq!(
        ffmpeg::streams(&master)[2..],
        ["mov_text fra default", "mov_text nld", "mov_text deu"]
    );
    assert_words(&ours(&master, "--text de"), &[(1.0, 2.0, "Danke")]);

    for (mark, language) in [("yue", "yue"), ("old", "und")] {
        let named = saved(&format!("added.{mark}.srt"), "00:00:01,000 --> 00:00:02,000\nHi\n");
        succeed(&format!("j124 fragment {} {master} --subtitles {named}", *SOURCE));
        assert!(ffmpeg::streams(&master)[2].starts_with(&format!("mov_text {language}")));
    }

    let replaced = succeed(&format!("j124 fragment {file} {master} --subtitles {german}"));
    assert!(replaced.contains("track 3 is skipped: it is text (fra"), "{replaced}");
    assert!(!shell(&format!("j124 fragment {file} {master} --subtitles {german} --strict")).0);
}

#[test]
fn the_farm_takes_any_language_from_the_name_of_a_file() {
    let film = ffmpeg::make("named.mp4", "-f lavfi -i color=s=64x48:d=1");
    let cues = saved("named.grc.srt", "1\n00:00:00,100 --> 00:00:00,900\nHi\n");
    succeed(&format!("j124-farm run {film} {film}.mp4 --subtitles {cues}"));
    assert!(ffmpeg::streams(&format!("{film}.mp4"))[1].starts_with("mov_text grc"));
}

#[test]
fn the_timecode_of_a_film_lines_its_captions_up() {
    let film = ffmpeg::make(
        "timecoded.mov",
        "-f lavfi -i color=s=64x48:r=30000/1001:d=4 -timecode 00:59:59;00",
    );
    let captions =
        saved("hour.scc", scc(&[("01:00:00;00", "{RCL}{15,0}Hi{EOC}"), ("01:00:02;00", "{EDM}")]));
    succeed(&format!("j124 fragment {film} {film}.mp4 --subtitles {captions}"));
    assert_words(&ours(&format!("{film}.mp4"), ""), &[(1.168, 3.003, "Hi")]);
    succeed(&format!(
        "j124-farm run {film} {film}.mp4 --subtitles {captions} --subtitle-offset -1s"
    ));
    assert_words(&ours(&format!("{film}.mp4"), ""), &[(0.168, 2.003, "Hi")]);
    let late = succeed(&format!("j124 fragment {} {film}.mp4 --subtitles {captions}", *SOURCE));
    assert!(late.contains("give the start of their programme"), "{late}");
}

#[test]
fn subtitles_writes_each_format_and_says_what_it_cannot_do() {
    let input = saved("written.stl", programme());
    for extension in ["srt", "vtt", "ttxt"] {
        let output = format!("{input}.{extension}");
        succeed(&format!("j124 subtitles {input} {output}"));
        let found = if extension == "ttxt" {
            ours(&output, "")
        } else {
            of_ffmpeg(&format!("-i {output}"))
        };
        assert_agree(&found, &ours(&input, ""));
    }
    assert_agree(
        &words(&succeed(&format!("cat {input} | j124 subtitles - - 2>/dev/null"))),
        &ours(&input, ""),
    );
    for (arguments, problem) in [
        (format!("{input} {input}.doc"), "use srt, vtt or ttxt"),
        (format!("{} {input}.none.srt", *SOURCE), "it has no text track"),
        (format!("{} {input}.none.srt", *crate::closed_captions::BROADCAST), "this is MPEG-TS"),
    ] {
        let (is_ok, printed) = shell(&format!("j124 subtitles {arguments}"));
        assert!(!is_ok && printed.contains(problem), "{printed}");
    }
    assert!(!std::fs::exists(format!("{input}.none.srt")).unwrap());
}

#[test]
fn ttml_and_webvtt_tracks_become_timed_text_in_the_demuxer_and_the_server() {
    let cues = saved(
        "tracks.srt",
        "1\n00:00:01,000 --> 00:00:05,000\nOne & all\n\n2\n00:00:15,000 --> 00:00:16,000\nTwo\n",
    );
    let flags = format!("-i {} -i {cues} -c copy -c:s ttml -movflags faststart", *SOURCE);
    let samples = [
        (1000, wvtt(&[])),
        (4000, wvtt(&[("", "One &amp; all")])),
        (10_000, wvtt(&[])),
        (1000, wvtt(&[("", "Two")])),
    ];
    let files = [
        ffmpeg::make("stpp.mp4", &flags),
        saved("wvtt.mp4", mp4_with_text(b"text", b"wvtt", &[], &samples)),
    ];
    let (server, wanted) = (Served::start("other_text", ""), ours(&cues, ""));
    for (file, name) in files.iter().zip(["stpp", "wvtt"]) {
        server.add(&format!("{name}.mp4"), file);
        assert_agree(
            &words(
                &server.get("", &format!("/{name}.mp4?format=vtt")).text().replace("&amp;", "&"),
            ),
            &wanted,
        );
        let served = server.get("", &format!("/{name}.mp4")).file;
        assert_valid(&served);
        assert_agree(&ours(&served, ""), &wanted);
        for source in
            [format!("filesrc location={file}"), format!("filesrc location={file} ! queue")]
        {
            let (streams, outcome) = capture::Capture::new(&format!("{source} ! j124demux")).play();
            assert!(
                outcome.error.is_none() && outcome.warnings.iter().all(|it| it.contains("fonts"))
            );
            let text = &streams["subtitle_0"];
            let cue = |(buffer, packet): (&gst::Buffer, &Packet)| {
                let sample = j124::text::TextSample::parse(&buffer.map_readable().unwrap());
                Words(
                    packet.pts,
                    packet.pts + buffer.duration().unwrap().seconds_f64(),
                    sample.text,
                )
            };
            assert_agree(&Vec::from_iter(text.buffers.iter().zip(&text.packets).map(cue)), &wanted);
        }
    }
}

#[test]
fn text_in_a_quicktime_file_or_in_fragments_of_its_own_is_kept_on_time() {
    let cues = saved(
        "own.srt",
        "1\n00:00:00,500 --> 00:00:01,500\n<i>One</i>\n\n2\n00:00:02,000 --> 00:00:02,800\nTwo\n",
    );
    let film = format!("-f lavfi -i testsrc2=s=64x48:d=5 -i {cues} -g 25 -bf 0 -c:s mov_text");
    let apart = "-movflags empty_moov+separate_moof -frag_duration 9000000";
    for (name, options) in [("own.mov", ""), ("own.mp4", apart)] {
        let file = ffmpeg::make(name, &format!("{film} {options}"));
        assert_eq!(succeed(&format!("j124 fragment {file} {file}.mp4 --fragment-duration 1s")), "");
        assert_words(&ours(&format!("{file}.mp4"), ""), &[(0.5, 1.5, "One"), (2.0, 2.8, "Two")]);
        assert!(succeed(&format!("j124 subtitles {file}.mp4 -")).contains("<i>One</i>"));
    }
}

#[test]
fn tx3gparse_posts_the_end_of_a_segment() {
    use gst::prelude::*;
    let cues = saved("segment.srt", "1\n00:00:01,000 --> 00:00:05,000\nHi\n");
    let line = Pipeline::new(&format!(
        "filesrc location={cues} ! tx3gparse name=parser ! fakesink sync=false"
    ));
    line.pause();
    let (parser, flags) = (line.element("parser"), gst::SeekFlags::FLUSH | gst::SeekFlags::SEGMENT);
    parser.seek_simple(flags, gst::ClockTime::SECOND).unwrap();
    line.start();
    let bus = line.0.bus().unwrap();
    let message = bus.timed_pop_filtered(TIMEOUT, &[gst::MessageType::SegmentDone]).unwrap();
    let gst::MessageView::SegmentDone(done) = message.view() else { unreachable!() };
    assert_eq!(done.get(), gst::ClockTime::from_seconds(5).into());
}

#[test]
fn the_last_caption_ends_with_the_edit_of_its_track() {
    let captions = saved(
        "edited.scc",
        scc(&[("00:00:00:00", "{RCL}{15,0}Hi{EOC}"), ("00:00:02:00", "{EDM}")]),
    );
    let film = ffmpeg::make(
        "edited_c608.mov",
        &format!("-i {} -i {captions} -map 0:v -map 1 -c copy", *SOURCE),
    );
    run(&format!(
        "filesrc location={film} ! j124demux name=d j124mux name=m ! filesink location={film}.mp4 \
         d.video_0 ! queue ! m.video_0 d.subtitle_0 ! queue ! cctotx3g ! m.subtitle_0"
    ))
    .assert_clean();
    assert_words(&ours(&format!("{film}.mp4"), ""), &[(0.167, 2.0, "Hi")]);
}
