//! `j124-farm status`.

use std::time::Duration;

use anyhow::Result;
use j124::Nanos;
use serde::Serialize;

use crate::folder::Job;
use crate::plan::{ChunkKind, VERSION};
use crate::report;

/// A worker that has given no sign for this long is taken for dead.
const SILENCE: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
enum State {
    Waiting,
    Running,
    /// Its latest try failed. An engine may yet try again.
    Failed,
    Done,
}

#[derive(Serialize)]
struct ChunkStatus {
    index: usize,
    kind: ChunkKind,
    /// In seconds.
    start: f64,
    end: f64,
    state: State,
    progress: f64,
    errors: Vec<String>,
}

#[derive(Serialize)]
pub struct Status {
    version: u32,
    state: State,
    /// From 0 to 1.
    pub progress: f64,
    pub total: usize,
    pub done: usize,
    running: usize,
    failed: usize,
    waiting: usize,
    input_changed: bool,
    chunks: Vec<ChunkStatus>,
}

fn of_chunk(job: &Job, index: usize) -> ChunkStatus {
    let (chunk, errors, sign) =
        (&job.plan.chunks[index], job.failures(index), job.chunk_file(index, "progress"));
    let age =
        sign.metadata().and_then(|it| it.modified()).map(|it| it.elapsed().unwrap_or_default());
    let (state, progress) = match age.is_ok_and(|age| age < SILENCE) {
        _ if job.report(index).is_some() => (State::Done, 1.0),
        true => (
            State::Running,
            std::fs::read_to_string(sign).ok().and_then(|it| it.parse().ok()).unwrap_or(0.0),
        ),
        false => (if errors.is_empty() { State::Waiting } else { State::Failed }, 0.0),
    };
    let seconds = |time: Nanos| time.0 as f64 / 1e9;
    ChunkStatus {
        index,
        kind: chunk.kind,
        start: seconds(chunk.times().start),
        end: seconds(chunk.times().end),
        state,
        progress,
        errors,
    }
}

impl Status {
    pub fn of(job: &Job) -> Self {
        let chunks = Vec::from_iter((0..job.plan.chunks.len()).map(|index| of_chunk(job, index)));
        let count = |state: State| chunks.iter().filter(|chunk| chunk.state == state).count();
        let weights = job.plan.chunks.iter().map(|chunk| chunk.weight());
        let reached: f64 =
            weights.clone().zip(&chunks).map(|(weight, it)| weight * it.progress).sum();
        let state =
            [State::Running, State::Failed, State::Waiting].into_iter().find(|&it| count(it) > 0);
        Self {
            version: VERSION,
            state: state.unwrap_or(State::Done),
            progress: if state.is_some() { reached / weights.sum::<f64>() } else { 1.0 },
            total: chunks.len(),
            done: count(State::Done),
            running: count(State::Running),
            failed: count(State::Failed),
            waiting: count(State::Waiting),
            input_changed: job.plan.input.check_unchanged().is_err(),
            chunks,
        }
    }
}

pub fn print(job: &Job, as_json: bool) -> Result<()> {
    let status = Status::of(job);
    if as_json {
        return report::print(serde_json::to_string_pretty(&status)?);
    }
    let Status { total, done, running, failed, .. } = status;
    report::print(format_args!(
        "{:.0}%: {done} of {total} chunks done, {running} running, {failed} failed",
        status.progress * 100.0
    ))?;
    for chunk in status.chunks.iter().filter(|chunk| chunk.state == State::Failed) {
        let name = job.plan.chunks[chunk.index].name(chunk.index);
        report::print(format_args!("{name}: {}", chunk.errors.last().map_or("", String::as_str)))?;
    }
    job.plan.input.check_unchanged().or_else(report::print)
}
