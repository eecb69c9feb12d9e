//! Which tracks the result gets, and how each is made.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use j124::codec::{AudioCodec, Format, OtherText};
use j124::fragment::{Choice, Selection};
use j124::{Nanos, Track, TrackKind};

use super::text::Texts;
use super::{Audio, Plan, Profile, Text, Video};
use crate::arguments::JobOptions;
use crate::folder::{Folder, read_movie};
use crate::report;

pub fn choose(plan: &mut Plan, source: &Path, folder: &Folder, options: &JobOptions) -> Result<()> {
    let (reader, _) = read_movie(source)?;
    let (movie, is_master) = (reader.movie(), plan.profile == Profile::Mp4);
    let selection = Selection {
        video: options.video_track.unwrap_or(Choice::Default),
        audio: options.audio_track.unwrap_or_default(),
        text: options.text_track.unwrap_or_default(),
    };
    let kept = selection.pick(movie, plan.profile.into())?;
    let of_kind =
        |kind: TrackKind| kept.iter().copied().filter(move |&it| movie.tracks[it].kind == kind);
    plan.text = of_kind(TrackKind::Text).collect();
    let texts = Texts { source, movie, folder, options };
    plan.subtitles = texts.adopt_all(plan)?;
    let video = of_kind(TrackKind::Video).next().filter(|_| selection.text != Choice::None);
    let mut in_video = video.map(|index| texts.in_video(plan, index)).transpose()?.flatten();

    let is_captions =
        |track: usize| movie.tracks[track].other_text().is_some_and(OtherText::is_closed_captions);
    let mut burnt_track = None;
    let burn_in = options.burn_in.then(|| {
        if !plan.subtitles.is_empty() {
            return Ok(Text::File(plan.subtitles.remove(0).name));
        }
        let shown = Selection { video: Choice::None, audio: Choice::None, ..selection }
            .pick(movie, j124::OutputProfile::J124)?;
        let Some(&track) = shown.first() else {
            let file =
                in_video.take().context("--burn-in needs --subtitles, or an input with text")?;
            return Ok(Text::File(file.name));
        };
        plan.text.retain(|&other| other != track);
        burnt_track = Some(track);
        anyhow::Ok(match is_captions(track) {
            true => Text::File(texts.in_track(track)?.name),
            false => Text::Track(track),
        })
    });
    let burn_in = burn_in.transpose()?;
    if !is_master && !plan.subtitles.is_empty() {
        ensure!(
            plan.subtitles.len() == 1,
            "several --subtitles need --profile mp4: J.124 has one text track (clause 6.4)"
        );
        plan.text.clear();
    }
    let kept_text = plan.text.clone();
    for track in
        plan.text.extract_if(.., |it| options.caption_channel.is_some() && is_captions(*it))
    {
        plan.subtitles.push(texts.in_track(track)?);
    }
    if is_master || (plan.text.is_empty() && plan.subtitles.is_empty()) {
        plan.subtitles.extend(in_video);
    } else if in_video.is_some() {
        let problem = "the captions in the video get no track: J.124 has one text track; --profile mp4 keeps all";
        report::loss(problem, options.strict)?;
    }
    plan.video = of_kind(TrackKind::Video).next().map(|track| Video {
        track,
        pipelines: match options.video.is_empty() {
            true => vec![usual_video(reader.usual_sample_duration(track))],
            false => options.video.clone(),
        },
        size: (0, 0),
        frame_duration_ns: None,
        burn_in: burn_in.clone(),
    });
    ensure!(plan.video.is_some() || burn_in.is_none(), "--burn-in needs video");
    let audio =
        |track: usize| Audio { track, pipeline: audio_pipeline(&movie.tracks[track], options) };
    plan.audio = of_kind(TrackKind::Audio).map(audio).collect();
    ensure!(
        plan.video.is_some() || !plan.audio.is_empty(),
        "the input has neither video nor audio"
    );

    for (index, track) in movie.tracks.iter().enumerate() {
        let is_kept = match track.kind {
            TrackKind::Text => kept_text.contains(&index) || burnt_track == Some(index),
            _ => kept.contains(&index),
        };
        let why = match (track.kind, selection.of(track.kind)) {
            _ if is_kept => continue,
            (_, Choice::None) => continue,
            (TrackKind::Video, _) => "one video track is encoded",
            _ if is_master => continue,
            _ => "J.124 has one track of each kind; --profile mp4 keeps all",
        };
        let Track { id, kind, language, .. } = track;
        report::loss(
            format_args!(
                "{kind} track {id} ({language}, {}) is left out: {why}",
                track.codec_name()
            ),
            options.strict,
        )?;
    }
    Ok(())
}

/// Constant quality, in a format that every player has, with a key frame for each fragment.
/// The workers are what uses the cores, and one thread also gives the same bytes on every machine.
fn usual_video(frame_duration: Option<Nanos>) -> String {
    let frames =
        frame_duration.map_or(50.0, |it| (2e9 / it.0.max(1) as f64).round().clamp(1.0, 600.0));
    format!(
        "video/x-raw,format=I420 ! x264enc speed-preset=medium pass=qual quantizer=21 vbv-buf-capacity=0 key-int-max={frames} threads=1"
    )
}

fn audio_pipeline(track: &Track, options: &JobOptions) -> Option<String> {
    let Format::Audio(audio) = track.descriptions[0].format() else { return None };
    match (options.audio.as_deref(), &audio.codec) {
        (Some("copy"), _) => None,
        (Some(pipeline), _) => Some(pipeline.into()),
        // Nothing here decodes a codec that is not known.
        (None, AudioCodec::Aac(_) | AudioCodec::Opus(_) | AudioCodec::Other(_)) => None,
        (None, _) => {
            Some(format!("avenc_aac bitrate={}", 80_000 * u32::from(audio.channels.clamp(1, 8))))
        }
    }
}
