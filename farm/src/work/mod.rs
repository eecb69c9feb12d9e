//! `j124-farm work`.

mod audio;
mod encoder;
mod rendition;
mod seam;
mod source;
mod verify;
mod video;
mod watch;

use std::fs::File;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use j124::Nanos;
use rustix::process::{Signal, set_parent_process_death_signal};
pub use seam::{Likeness, Picture};
use serde::{Deserialize, Serialize};
use watch::Stalled;
pub use watch::Watch;

use crate::arguments::{JobOptions, WorkSettings};
use crate::engine::TRIES;
use crate::folder::Job;
use crate::plan::{Chunk, ChunkKind};
use crate::{pipeline, report};

/// Where Slurm and Kubernetes put the index of a task.
const INDEX_VARIABLES: [&str; 2] = ["SLURM_ARRAY_TASK_ID", "JOB_COMPLETION_INDEX"];
/// A pipeline that takes no frame for this long has hung.
pub const PATIENCE: Duration = Duration::from_secs(600);
/// A trial that has not failed by then is taken to be slow.
const TRIAL_PATIENCE: Duration = Duration::from_secs(10);
const TRIAL_LENGTH: Nanos = Nanos::from_millis(80);

/// What a worker says of its chunk.
#[derive(Default, Serialize, Deserialize)]
pub struct Report {
    pub plan: String,
    pub index: usize,
    /// When time zero of the chunk's file comes in the result.
    pub start_ns: i64,
    /// For each rendition, how many frames it has.
    pub frames: Vec<usize>,
    /// How long a frame of the first lasts.
    pub frame_duration_ns: Option<i64>,
    /// Its first decoded pictures, and those that its decoder gave after its end.
    pub opening: Vec<Picture>,
    pub following: Vec<Picture>,
    pub warnings: Vec<String>,
}

pub fn run(settings: &WorkSettings) -> Result<()> {
    if settings.with_parent {
        set_parent_process_death_signal(Some(Signal::KILL))?;
    }
    let job = Job::open(&settings.work_dir)?;
    let given = INDEX_VARIABLES.iter().find_map(|name| Some((name, std::env::var(name).ok()?)));
    let index = match (settings.index, given) {
        (None, Some((name, text))) => {
            text.parse().with_context(|| format!("{name} is not a number"))?
        }
        (Some(index), _) => index,
        (None, None) => return work_on_all(&job),
    };
    work_on(&job, index.saturating_add(settings.index_offset))
}

/// Several of these may share a job. Each leaves alone what another holds, until nothing else is left.
fn work_on_all(job: &Job) -> Result<()> {
    for waits in [false, true] {
        for index in job.unfinished() {
            let claim = File::create(job.chunk_file(index, "claim"))?;
            let is_held = matches!(claim.try_lock(), Err(std::fs::TryLockError::WouldBlock));
            if !is_held || (waits && claim.lock().is_ok()) {
                (1..TRIES).fold(work_on(job, index), |outcome, _| {
                    outcome.or_else(|_| work_on(job, index))
                })?;
            }
        }
    }
    Ok(())
}

fn work_on(job: &Job, index: usize) -> Result<()> {
    let count = job.plan.chunks.len();
    let chunk = job.plan.chunks.get(index).with_context(|| {
        format!("there is no chunk {index}: the plan has {count}, counted from 0")
    })?;
    job.plan.input.check_unchanged()?;
    if job.report(index).is_some() {
        return Ok(());
    }
    let attempt = || {
        let draft = job.folder.draft(&index.to_string())?;
        let mut watch = Watch::new(Some(job.chunk_file(index, "progress")), PATIENCE);
        let report = encode(job, chunk, draft.as_file(), &mut watch, false)?;
        job.plan.input.check_unchanged()?;
        job.publish(index, draft, &Report { plan: job.plan.id.clone(), index, ..report })
    };
    // Another try may have finished first, and removed this one's file.
    let outcome =
        attempt().or_else(|error| if job.report(index).is_some() { Ok(()) } else { Err(error) });
    outcome
        .inspect_err(|error| job.record_failure(index, &format!("{error:#}")))
        .context(chunk.name(index))
}

fn encode(
    job: &Job,
    chunk: &Chunk,
    output: &File,
    watch: &mut Watch,
    is_trial: bool,
) -> Result<Report> {
    match chunk.kind {
        ChunkKind::Video => video::encode(job, chunk, output, watch, is_trial),
        ChunkKind::Audio => audio::encode(job, chunk, output, watch, is_trial),
    }
}

/// Refuses a pipeline that cannot be built, before any of the input is read.
pub fn check_syntax(options: &JobOptions) -> Result<()> {
    for text in &options.video {
        rendition::build(text).with_context(|| format!("--video {text:?}"))?;
    }
    for text in options.audio.iter().filter(|text| *text != "copy") {
        audio::build(text).with_context(|| format!("--audio {text:?}"))?;
    }
    Ok(())
}

/// Learns the size of the picture, and runs every pipeline on the first frames.
pub fn try_out(job: &mut Job) -> Result<()> {
    pipeline::init()?;
    if let Some(track) = job.plan.video.as_ref().map(|video| video.track) {
        let size = video::picture_size(job, track, &mut Watch::new(None, PATIENCE))
            .context("the video cannot be decoded")?;
        job.plan.video.iter_mut().for_each(|video| video.size = size);
    }
    let is_first = |&(index, chunk): &(usize, &Chunk)| index == 0 || chunk.kind == ChunkKind::Audio;
    let mut frame_duration = None;
    for (_, chunk) in job.plan.chunks.iter().enumerate().filter(is_first) {
        let trial =
            Chunk { end_ns: chunk.end_ns.min((chunk.times().start + TRIAL_LENGTH).0), ..*chunk };
        let draft = job.folder.draft("trial")?;
        let kind = if chunk.kind == ChunkKind::Video { "--video" } else { "--audio" };
        match encode(job, &trial, draft.as_file(), &mut Watch::new(None, TRIAL_PATIENCE), true) {
            Ok(report) => frame_duration = frame_duration.or(report.frame_duration_ns),
            Err(error) if error.is::<Stalled>() => {
                report::warning(format_args!("the {kind} pipeline is slow or hangs: {error}"));
            }
            Err(error) => bail!("the {kind} pipeline fails on this input: {error:#}"),
        }
    }
    job.plan.video.iter_mut().for_each(|video| video.frame_duration_ns = frame_duration);
    Ok(())
}
