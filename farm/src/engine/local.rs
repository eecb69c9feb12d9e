//! Workers as processes on this machine, so that a crash costs one try of one chunk.

use std::num::NonZeroUsize;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use anyhow::{Context, Result};
use rustix::process::Signal;

use super::{TRIES, given_up};
use crate::folder::Job;

/// A worker that is killed says nothing of its chunk, unless that happens this often.
const MAX_KILLS: usize = 20;

/// After a failure the chunks that are under way are finished, and no others begun.
pub fn run(job: &Job, workers: NonZeroUsize) -> Result<()> {
    let (chunks, next, failure) = (job.unfinished(), AtomicUsize::new(0), OnceLock::new());
    std::thread::scope(|scope| {
        for _ in 0..workers.get().min(chunks.len()) {
            scope.spawn(|| {
                while failure.get().is_none()
                    && let Some(&index) = chunks.get(next.fetch_add(1, Ordering::Relaxed))
                {
                    see_through(job, index).unwrap_or_else(|error| drop(failure.set(error)));
                }
            });
        }
    });
    failure.into_inner().map_or(Ok(()), Err)
}

fn see_through(job: &Job, index: usize) -> Result<()> {
    let (mut failures, mut kills) = (0, 0);
    loop {
        // On a full disk, what a killed try has left would keep the next from finishing.
        job.folder.remove_drafts(&index.to_string());
        let mut worker = Command::new(std::env::current_exe()?);
        worker
            .args(["work", "--with-parent", "--index", &index.to_string()])
            .arg(job.folder.path());
        let output = worker
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .output()
            .context("cannot start a worker")?;
        if job.report(index).is_some() {
            return Ok(());
        }
        job.plan.input.check_unchanged()?;
        let (said, prefix) = (
            String::from_utf8_lossy(&output.stderr),
            format!("error: {}: ", job.plan.chunks[index].name(index)),
        );
        let message = said
            .rsplit_once(&prefix)
            .map(|(_, message)| message.trim().to_owned())
            .unwrap_or_else(|| {
                let message = format!(
                    "the worker ended with {} {}",
                    output.status,
                    said.lines().last().unwrap_or_default()
                );
                job.record_failure(index, message.trim());
                message.trim().into()
            });
        let was_killed = [Signal::KILL, Signal::TERM]
            .iter()
            .any(|it| output.status.signal() == Some(it.as_raw()));
        *(if was_killed && kills < MAX_KILLS { &mut kills } else { &mut failures }) += 1;
        if failures == TRIES {
            return Err(given_up(job, index, &message));
        }
    }
}
