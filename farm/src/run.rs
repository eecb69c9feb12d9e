//! `j124-farm run`: the three steps, with an engine for the second.

use std::num::NonZeroUsize;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use crate::arguments::{Engine, RunSettings};
use crate::folder::{Folder, Job};
use crate::status::Status;
use crate::{engine, join, plan};

const BAR_STEPS: u64 = 10_000;

pub fn run(settings: &RunSettings) -> Result<()> {
    // These would otherwise fail only after hours of work, or minutes of rewrapping.
    join::open_output(&settings.input, &settings.output)?;
    if matches!(settings.engine, Engine::Slurm) {
        engine::slurm::check()?;
    }
    let usual = settings.output.with_added_extension("farm");
    let path = settings.work_dir.as_ref().unwrap_or(&usual);
    let (is_new, folder) = (!path.exists(), Folder::create(path)?);
    let _lock = folder.lock()?;
    let job = plan::make(&settings.input, folder, &settings.options).inspect_err(|_| {
        Folder::create(path).iter().filter(|_| is_new).for_each(Folder::remove);
    })?;
    with_progress_bar(&job, || match settings.engine {
        Engine::Local => {
            let cores = || std::thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
            engine::local::run(&job, settings.workers.unwrap_or_else(cores))
        }
        Engine::Slurm => engine::slurm::run(&job, settings.workers),
    })?;
    join::run(&job, &settings.output)?;
    if settings.work_dir.is_none() {
        job.folder.remove();
    }
    Ok(())
}

/// The bar shows only on a terminal.
fn with_progress_bar(job: &Job, work: impl FnOnce() -> Result<()>) -> Result<()> {
    let style = ProgressStyle::with_template("{wide_bar} {percent}% {msg}, {eta} left")?;
    let bar = &ProgressBar::new(BAR_STEPS).with_style(style);
    let (working, finished) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut is_first = true;
            while !bar.is_hidden() {
                let Status { progress, done, total, .. } = Status::of(job);
                bar.set_message(format!("{done} of {total} chunks"));
                bar.set_position((progress * BAR_STEPS as f64) as u64);
                // What an earlier run has done says nothing of the speed.
                if std::mem::take(&mut is_first) {
                    bar.reset_eta();
                }
                if finished.recv_timeout(Duration::from_secs(1)) != Err(RecvTimeoutError::Timeout) {
                    return bar.finish_and_clear();
                }
            }
        });
        let _working = working;
        work()
    })
}
