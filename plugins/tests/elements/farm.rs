//! What `j124-farm` makes, as FFmpeg decodes it.

use std::sync::LazyLock;

use crate::masters::MANY;
use crate::support::*;

pub const LOSSLESS: &str = "--video 'x264enc pass=quant quantizer=0 speed-preset=ultrafast'";
/// 6 s at 29.97, and silence until a tone at 5.5 s.
const FILM: &str = "-f lavfi -i testsrc2=s=176x144:r=30000/1001:d=6 \
                    -f lavfi -i aevalsrc=cos(t*5000)*floor(t/5.5)/2:s=48000:d=6";
const OPEN_H264: &str =
    "-c:v libx264 -preset veryfast -x264-params open-gop=1:keyint=24:b-adapt=0:scenecut=0:ref=4";
const MPEG_2: &str = "-c:v mpeg2video -g 15 -bf 2 -q 4";
const INTERLACED: &str = "-vf setfield=tff -flags +ildct+ilme";
const UNEVEN: &str = "-vf select=gt(mod(n+5\\,17)\\,4) -fps_mode vfr -c:v libx264 -g 20";

pub static OPEN: LazyLock<String> = LazyLock::new(|| film("open.mp4", OPEN_H264));

fn film(name: &str, flags: &str) -> String {
    ffmpeg::make(&format!("farm_{name}"), &format!("{FILM} {flags}"))
}

/// The result, and the warnings.
fn farm(input: &str, name: &str, flags: &str) -> (String, String) {
    let output = scratch(&format!("farmed_{name}.mp4"));
    let warnings = succeed(&format!("j124-farm run {input} {output} {flags}"));
    assert!(!std::fs::exists(format!("{output}.farm")).unwrap());
    (output, warnings)
}

fn cues_of(file: &str) -> String {
    succeed(&format!("j124 inspect {file} | grep ' s to '"))
}

/// How long after the first picture the tone starts, and the sound ends.
fn tone_and_end(file: &str) -> [f64; 2] {
    let first = |stream: &str| {
        let frames = ffmpeg::probe(
            file,
            &format!("-select_streams {stream} -show_entries frame=best_effort_timestamp_time"),
        );
        ffmpeg::number(&frames["frames"][0]["best_effort_timestamp_time"])
    };
    let (sound, start) = (ffmpeg::sound(file, "a:0"), first("a:0") - first("v:0"));
    let tone = sound.iter().position(|it| it.abs() > 6000).unwrap();
    [tone, sound.len()].map(|samples| start + samples as f64 / 48_000.0)
}

#[track_caller]
pub fn assert_same_film(result: &str, source: &str) {
    assert_valid(result);
    assert_eq!(ffmpeg::pictures(result, "v:0"), ffmpeg::pictures(source, "v:0"), "{source}");
    let [ours, theirs] = [result, source].map(tone_and_end);
    // FFmpeg moves a frame to the start of its edit, and misplaces Opus in Matroska by its delay.
    let tolerance = if source.ends_with("mkv") { 0.008 } else { 0.002 };
    assert!(
        (ours[0] - theirs[0]).abs() < tolerance && (ours[1] - theirs[1]).abs() < 0.024,
        "{source}: {ours:?} {theirs:?}"
    );
}

fn assert_exact(source: &str) {
    let (result, warnings) = farm(
        source,
        source.rsplit('/').next().unwrap(),
        &format!("--split-every 1200ms {LOSSLESS}"),
    );
    assert_eq!(warnings, "", "{source}");
    assert_same_film(&result, source);
    let [ours, theirs] = [&result, source].map(|file| ffmpeg::times(file, "v:0"));
    let theirs = &theirs[theirs.len() - ours.len()..];
    let drift = ours
        .iter()
        .zip(theirs)
        .map(|(a, b)| (a - ours[0] - (b - theirs[0])).abs())
        .fold(0.0, f64::max);
    assert!(drift < 1e-4, "{source}: {drift}");
}

#[test]
fn mp4_and_mov_are_exact_to_the_frame() {
    let j124 = scratch("farm_j124.mp4");
    succeed(&format!("j124 fragment {} {j124}", *OPEN));
    for source in [
        j124,
        film(
            "h265.mp4",
            "-c:v libx265 -preset ultrafast -x265-params log-level=0:keyint=24:min-keyint=24",
        ),
        film("interlaced.mp4", &format!("{INTERLACED} -c:v libx264 -g 24")),
        film("uneven.mp4", UNEVEN),
        film("pcm.mov", &format!("{MPEG_2} -c:a pcm_s16le")),
        ffmpeg::make(
            "farm_edited.mp4",
            &format!("-ss 1.3 -i {} -c copy", film("closed.mp4", "-c:v libx264 -g 24")),
        ),
    ] {
        assert_exact(&source);
    }
}

#[test]
fn transport_streams_and_matroska_are_exact_to_the_frame() {
    for source in [
        ffmpeg::make("farm_wraps.ts", &format!("-i {} -c copy -output_ts_offset 95439", *OPEN)),
        ffmpeg::make("farm_open.mkv", &format!("-i {} -c copy", *OPEN)),
        film("interlaced.ts", &format!("{INTERLACED} {MPEG_2} -c:a ac3")),
        film("uneven.mkv", &format!("{UNEVEN} -c:a libopus")),
    ] {
        assert_exact(&source);
    }
}

#[test]
fn video_without_times_is_one_chunk() {
    let source = film("untimed.avi", "-c:v mpeg4 -bf 2 -g 24 -an");
    let (result, warnings) = farm(&source, "untimed", LOSSLESS);
    assert!(warnings.contains("its video is one chunk"), "{warnings}");
    assert_eq!(ffmpeg::pictures(&result, "v:0"), ffmpeg::pictures(&source, "v:0"));
}

#[test]
fn sound_is_in_sync_whatever_its_encoder() {
    let source = film("sound.mov", "-c:v libx264 -preset ultrafast -c:a pcm_s16le");
    let late = [
        "avenc_aac",
        "avenc_ac3",
        "avenc_eac3",
        "avenc_mp2",
        "lamemp3enc",
        "voaacenc",
        "opusenc",
        "flacenc",
    ]
    .map(|encoder| {
        let (result, _) = farm(&source, encoder, &format!("{LOSSLESS} --audio {encoder}"));
        (encoder, ((tone_and_end(&result)[0] - 5.5) * 48_000.0).round())
    });
    assert!(late.iter().all(|(_, samples)| samples.abs() < 24.0), "{late:?}");
}

#[test]
fn a_ladder_is_one_master_with_aligned_key_frames_and_every_language() {
    let ladder = "--video 'x264enc bitrate=300' --video 'video/x-raw,height=90 ! x265enc bitrate=90 speed-preset=ultrafast'";
    let (result, warnings) =
        farm(&MANY, "ladder", &format!("--split-every 3s --audio opusenc {ladder}"));
    assert!(
        warnings.contains("one video track is encoded") && warnings.lines().count() == 1,
        "{warnings}"
    );
    assert_eq!(
        ffmpeg::streams(&result),
        [
            "h264 und default",
            "hevc und",
            "opus eng",
            "opus fre default",
            "mov_text eng default",
            "mov_text deu"
        ]
    );
    for stream in ["v:0", "v:1"] {
        let keys =
            ffmpeg::packets(&result, stream).into_iter().filter(|it| it.is_key).map(|it| it.pts);
        assert_eq!(Vec::from_iter(keys), [0.0, 2.0, 3.0, 5.0]);
        assert_eq!(ffmpeg::pictures(&result, stream).len(), 150);
    }
    assert!((ffmpeg::times(&result, "a:1")[0] - ffmpeg::times(&MANY, "a:1")[0]).abs() < 0.03);
}

#[test]
fn subtitles_tags_timecode_and_rights_are_carried() {
    let source =
        film("described.mov", "-c:v libx264 -g 30 -timecode 10:00:00;00 -metadata title=News");
    let cues = scratch("farm.fr.srt");
    std::fs::write(&cues, b"1\n00:00:01,000 --> 00:00:04,000\nD\xe9j\xe0 vu\n").unwrap();
    let (result, warnings) = farm(
        &source,
        "described",
        &format!(
            "--split-every 2s --profile mp4 --subtitles {cues} --subtitle-encoding latin1 --limit-count 3"
        ),
    );
    assert_eq!((&*warnings, &*ffmpeg::streams(&result)[2]), ("", "mov_text fra default"));
    let said = ffmpeg::probe(&result, "-show_streams -show_format");
    assert_eq!(
        [&said["format"]["tags"]["title"], &said["streams"][0]["tags"]["timecode"]],
        ["News", "10:00:00;00"]
    );
    assert!(
        cues_of(&result).ends_with("1.000 s to 4.000 s: \"Déjà vu\"\n"),
        "{}",
        cues_of(&result)
    );

    let (is_ok, said) = shell(&format!("j124-farm run {result} {result}.mp4"));
    assert!(!is_ok && said.contains("may not be transcoded"), "{said}");
    let (again, _) = farm(&result, "owned", &format!("{LOSSLESS} --enforce-rights=false"));
    let rights = |file: &str| succeed(&format!("j124 inspect {file} | grep Rights"));
    assert!(
        rights(&again) == rights(&result) && rights(&again).contains('3'),
        "{}",
        rights(&again)
    );
}

#[test]
fn karaoke_that_is_burnt_in_runs_on_across_a_seam() {
    let cues = scratch("farm_karaoke.vtt");
    std::fs::write(
        &cues,
        "WEBVTT\n\n00:00.500 --> 00:05.500\nOne <00:01.500>two <00:03.000>three <00:04.500>four\n",
    )
    .unwrap();
    let [whole, cut] = ["60s", "1s"].map(|length| {
        let flags = format!("{LOSSLESS} --burn-in --subtitles {cues} --split-every {length}");
        ffmpeg::pictures(&farm(&OPEN, &format!("karaoke_{length}"), &flags).0, "v:0")
    });
    assert_eq!(cut, whole);
    let drawn = cut.iter().zip(ffmpeg::pictures(&OPEN, "v:0")).filter(|(own, plain)| *own != plain);
    assert_eq!(drawn.count(), 150);
}

#[test]
fn filters_have_no_seams() {
    let source = film("fields.ts", &format!("{INTERLACED} {MPEG_2}"));
    for (name, filter) in [
        ("fields", "deinterlace method=yadif"),
        ("rate", "videorate ! video/x-raw,framerate=25/1"),
        ("film", "videorate ! video/x-raw,framerate=24000/1001"),
    ] {
        let [whole, cut] = ["60s", "1300ms"].map(|length| {
            let flags = format!(
                "{} --split-every {length}",
                LOSSLESS.replace("x264enc", &format!("{filter} ! x264enc"))
            );
            ffmpeg::pictures(&farm(&source, &format!("{name}_{length}"), &flags).0, "v:0")
        });
        assert_eq!(cut, whole, "{filter}");
    }
}

#[test]
fn the_text_of_the_input_stays_or_is_burnt_in() {
    let flags = format!("{LOSSLESS} --enforce-rights=false --split-every 7s");
    assert_eq!(cues_of(&farm(&SUBTITLED, "own_text", &flags).0), cues_of(&SUBTITLED));
    let (result, _) = farm(&SUBTITLED, "own_text_drawn", &format!("{flags} --burn-in"));
    let pictures =
        ffmpeg::pictures(&result, "v:0").into_iter().zip(ffmpeg::pictures(&SOURCE, "v:0"));
    let drawn =
        pictures.enumerate().filter(|(_, (own, plain))| own != plain).map(|(index, _)| index);
    assert_eq!(Vec::from_iter(drawn), Vec::from_iter((100..225).chain(300..350)));
}

#[test]
fn a_rewrapped_master_keeps_its_timecode_and_more_channels_are_reported() {
    let source = ffmpeg::make(
        "farm_rle.mov",
        "-f lavfi -i testsrc2=s=256x120:d=1 -c:v qtrle -timecode 09:59:58:00",
    );
    let (result, _) = farm(&source, "rle", "--profile mp4");
    assert_eq!(
        ffmpeg::probe(&result, "-show_streams")["streams"][0]["tags"]["timecode"],
        "09:59:58:00"
    );

    let parts = [2, 6].map(|count| {
        ffmpeg::make(
            &format!("farm_{count}.ac3"),
            &format!("-f lavfi -i sine=r=48000:d=1 -ac {count}"),
        )
    });
    let source = ffmpeg::make("farm_widens.mp4", &format!("-i concat:{} -c copy", parts.join("|")));
    assert!(farm(&source, "widens", "").1.contains("more channels from 00:00:01"));
}
