//! Encoding one stretch of the video.

use std::collections::VecDeque;
use std::fs::File;

use anyhow::{Context, Result, bail, ensure};
use j124::Nanos;

use super::encoder::{self, Encoder};
use super::rendition::Rendition;
use super::source::{self, Stream};
use super::watch::Watch;
use super::{Picture, Report, verify};
use crate::folder::Job;
use crate::frames::{self, ROUNDING};
use crate::plan::{Chunk, Text, Video};

/// The frames before and after a chunk that filters get, and that show whether its seams are right.
const CONTEXT: usize = 4;

type Decoded = (Nanos, gst::Sample);

fn open(job: &Job, track: usize, chunk: Option<&Chunk>, watch: &mut Watch) -> Result<Stream> {
    match job.plan.is_timed() {
        true => Stream::of_track(job, track, Nanos(chunk.map_or(0, |it| it.run_up_ns)), watch),
        false => Stream::of_input(job, Nanos(chunk.map_or(0, |it| it.start_ns))),
    }
}

fn info(sample: &gst::Sample) -> Option<gst_video::VideoInfo> {
    gst_video::VideoInfo::from_caps(sample.caps()?).ok()
}

pub fn picture_size(job: &Job, track: usize, watch: &mut Watch) -> Result<(u32, u32)> {
    let first = open(job, track, None, watch)?.next(watch)?.and_then(|(_, sample)| info(&sample));
    first.map(|info| (info.width(), info.height())).context("it gives no picture")
}

pub fn encode(
    job: &Job,
    chunk: &Chunk,
    output: &File,
    watch: &mut Watch,
    is_trial: bool,
) -> Result<Report> {
    let video = job.plan.video.as_ref().context("the plan has no video")?;
    let mut times = chunk.times();
    if !job.plan.is_timed() && !is_trial {
        times.end = Nanos::MAX / 2;
    }
    let mut stream = open(job, chunk.track, Some(chunk), watch)?;
    let mut run_up: VecDeque<Decoded> = VecDeque::new();
    while run_up.back().is_none_or(|(time, _)| *time + ROUNDING < times.start)
        && let Some(frame) = stream.next(watch)?
    {
        run_up.drain(..usize::from(run_up.len() > CONTEXT));
        run_up.push_back(frame);
        watch.advance(0.0);
    }
    let first = run_up.front().context("the decoder gave no frames")?.0;
    let mut encoder = build(video, grid_line(video, first), output)?;
    let renditions = Rendition::add_all(&encoder, &video.pipelines, times.clone())?;
    encoder.pipeline.set_state(gst::State::Playing)?;
    if let Some(text) = &video.burn_in {
        send_cues(job, text, &encoder, first..times.end + Nanos::from_seconds(1), watch)?;
    }

    let (mut report, mut decoded, mut is_interlaced) = (Report::default(), Vec::new(), false);
    while report.following.len() < CONTEXT {
        let frame = if run_up.is_empty() { stream.next(watch)? } else { run_up.pop_front() };
        let Some((time, sample)) = frame else { break };
        if time + ROUNDING >= times.end {
            report.following.push(Picture::of(time, &sample).context("a picture cannot be read")?);
        } else if time + ROUNDING >= times.start {
            if decoded.len() < CONTEXT {
                report.opening.extend(Picture::of(time, &sample));
            }
            is_interlaced = is_interlaced || info(&sample).is_some_and(|it| it.is_interlaced());
            decoded.push((time, source::duration(&sample)));
        }
        encoder.push((time, &sample), watch)?;
        watch.advance(decoded.len() as f64 / chunk.frames.max(1) as f64);
    }
    report.warnings = std::mem::take(&mut stream.pipeline.warnings);
    drop(stream);
    report.warnings.extend(
        encoder.finish(watch, || renditions.iter().map(|it| it.traffic().given.len()).sum())?,
    );
    report.frame_duration_ns =
        renditions.first().and_then(|it| it.traffic().frame_duration).map(|it| it.0);
    if is_trial {
        renditions.iter().try_for_each(|it| verify::check_encoder(&mut it.traffic()))?;
    } else {
        check_decoder(job, chunk, &decoded, is_interlaced, &mut report)?;
        check_renditions(video, &renditions, &decoded, chunk, &mut report)?;
    }
    Ok(report)
}

/// A time shortly before `time` from which `videorate` has the grid that it would have from zero.
fn grid_line(video: &Video, time: Nanos) -> Nanos {
    let frame = video.frame_duration_ns.filter(|&it| it > 0).map_or(1.0, |it| it as f64 / 1e9);
    // The frames of about a second last a whole number of microseconds at any usual rate.
    let micros = (frame.recip().round().max(1.0) * frame * 1e6).round() as i64;
    let period = micros.saturating_mul(1000);
    Nanos(time.0.max(0) / period * period)
}

fn build(video: &Video, start: Nanos, output: &File) -> Result<Encoder> {
    let filters =
        format!("videoscale ! video/x-raw,width={},height={}", video.size.0, video.size.1);
    match video.burn_in {
        None => Encoder::new(&filters, "", start, output),
        Some(_) => {
            let text = format!("{} ! overlay.text_sink", encoder::source("cues"));
            Encoder::new(
                &format!("{filters} ! videoconvert ! tx3goverlay name=overlay"),
                &text,
                start,
                output,
            )
        }
    }
}

/// Cues keep their own times, so karaoke and scrolling are wherever they would be in one pass.
fn send_cues(
    job: &Job,
    text: &Text,
    encoder: &Encoder,
    times: std::ops::Range<Nanos>,
    watch: &mut Watch,
) -> Result<()> {
    let (mut stream, source) =
        (Stream::of_text(job, text, times.start, watch)?, encoder.pipeline.element("cues"));
    while let Some((time, cue)) = stream.next(watch)?.filter(|(time, _)| *time < times.end) {
        let end = cue
            .buffer()
            .and_then(|it| it.duration())
            .map(|it| time + Nanos::from_unsigned(it.nseconds()));
        if end.is_none_or(|end| end > times.start) {
            encoder::push(&source, Nanos::ZERO, (time, &cue))?;
        }
    }
    Ok(source.end_of_stream().map(drop)?)
}

fn check_decoder(
    job: &Job,
    chunk: &Chunk,
    decoded: &[(Nanos, Nanos)],
    is_interlaced: bool,
    report: &mut Report,
) -> Result<()> {
    if !job.plan.is_timed() {
        return Ok(());
    }
    let (mut reader, mut source) = job.read_source()?;
    let is_first = job.plan.chunks.first().is_some_and(|first| first.start_ns == chunk.start_ns);
    let start = if is_first { Nanos::ZERO } else { chunk.times().start };
    let listed = frames::within(&mut reader, &mut source, chunk.track, start..chunk.times().end)?;
    ensure!(
        listed.len() == chunk.frames,
        "the input lists {} frames, and the plan {}",
        listed.len(),
        chunk.frames
    );
    match verify::decoder_fault(&listed, decoded, is_interlaced) {
        Some(fault) if job.plan.allow_damage => {
            report.warnings.push(format!("the decoder gave {fault}"))
        }
        Some(fault) => bail!(
            "the decoder gave {fault}. If the input is damaged there, --allow-damage goes on; otherwise try a --run-up"
        ),
        None => {}
    }
    Ok(())
}

fn check_renditions(
    video: &Video,
    renditions: &[Rendition],
    decoded: &[(Nanos, Nanos)],
    chunk: &Chunk,
    report: &mut Report,
) -> Result<()> {
    let times = Vec::from_iter(decoded.iter().map(|(time, _)| *time));
    let mut all = Vec::from_iter(renditions.iter().map(Rendition::traffic));
    for (traffic, text) in all.iter_mut().zip(&video.pipelines) {
        verify::check_rendition(traffic, &times, chunk.times())
            .with_context(|| format!("{text:?}"))?;
        if let count @ 1.. = traffic.repeated {
            report
                .warnings
                .push(format!("{count} frames are left out: their times repeat in {text:?}"));
        }
    }
    if !all.iter().all(|other| verify::are_aligned(&all[0], other)) {
        report.warnings.push("the renditions have key frames at different times; give their encoders one fixed interval".into());
    }
    report.frames = all.iter().map(|traffic| traffic.given.len()).collect();
    report.start_ns = all.iter().map(|traffic| traffic.given[0].0).min().unwrap_or(chunk.start_ns);
    Ok(())
}
