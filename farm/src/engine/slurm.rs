//! Workers as a Slurm job array. Slurm queues a task again if its node dies, but not if it fails.

use std::num::NonZeroUsize;
use std::os::unix::ffi::OsStrExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use super::{TRIES, given_up};
use crate::folder::Job;
use crate::plan::digest;

/// Slurm's usual limit on the index of a task. A longer plan takes several arrays.
const ARRAY_LENGTH: usize = 1000;
const POLL: Duration = Duration::from_secs(1);
/// A controller that restarts is waited for this long.
const OUTAGE: Duration = Duration::from_secs(600);
/// Its arguments come from Slurm as they are, so no name passes through the shell.
const SCRIPT: &str = "#!/bin/sh\nexec \"$@\" 2>\"chunks/slurm-$SLURM_JOB_ID.log\"\n";
const SCRIPT_NAME: &str = "chunks/task.sh";

fn call(command: &mut Command) -> Result<String> {
    let name = command.get_program().display().to_string();
    let output = command
        .stdin(Stdio::null())
        .output()
        .with_context(|| format!("cannot run {name}, which --engine slurm needs"))?;
    ensure!(output.status.success(), "{name}: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Fails unless a controller answers.
pub fn check() -> Result<()> {
    call(Command::new("squeue").args(["--noheader", "--me"])).map(drop)
}

/// The tasks of a `run` that was killed are found by their name, and waited for.
pub fn run(job: &Job, workers: Option<NonZeroUsize>) -> Result<()> {
    let name = format!(
        "j124-farm-{}",
        digest(&[job.plan.id.as_bytes(), job.folder.path().as_os_str().as_bytes()].concat())
    );
    job.folder.write(SCRIPT_NAME, SCRIPT.as_bytes())?;
    let mut chunks = wait(job, &name, job.unfinished())?;
    for _ in 0..TRIES {
        job.plan.input.check_unchanged()?;
        for array in chunks.clone().chunk_by(|one, next| one / ARRAY_LENGTH == next / ARRAY_LENGTH)
        {
            submit(job, &name, array, workers)?;
            // The limit on workers is one for each array.
            if workers.is_some() {
                wait(job, &name, array.to_vec())?;
            }
        }
        chunks = wait(job, &name, chunks)?;
    }
    // A task may outlive its node, or wait for one that never comes back.
    let _ = call(Command::new("scancel").args(["--me", "--name", &name]));
    let Some(&index) = chunks.first() else { return Ok(()) };
    let silent = format!("it left no message; see the logs in {}", job.folder.chunks().display());
    Err(given_up(job, index, job.failures(index).last().unwrap_or(&silent)))
}

fn submit(job: &Job, name: &str, chunks: &[usize], workers: Option<NonZeroUsize>) -> Result<()> {
    let offset = chunks[0] / ARRAY_LENGTH * ARRAY_LENGTH;
    let tasks = Vec::from_iter(chunks.iter().map(|index| (index - offset).to_string())).join(",");
    let limit = workers.map(|count| format!("%{count}")).unwrap_or_default();
    let mut sbatch = Command::new("sbatch");
    sbatch.args([
        "--requeue",
        "--output=/dev/null",
        "--job-name",
        name,
        "--array",
        &(tasks + &limit),
        "--chdir",
    ]);
    sbatch
        .arg(job.folder.path())
        .arg(job.folder.path().join(SCRIPT_NAME))
        .arg(std::env::current_exe()?);
    call(sbatch.args(["work", "--index-offset", &offset.to_string()]).arg(job.folder.path()))
        .map(drop)
}

/// Waits until `chunks` are finished or no task is left. Returns those that are not.
fn wait(job: &Job, name: &str, mut chunks: Vec<usize>) -> Result<Vec<usize>> {
    let mut answered = Instant::now();
    while !chunks.is_empty() {
        let tasks = call(Command::new("squeue").args([
            "--noheader",
            "--me",
            "--format=%i",
            "--name",
            name,
        ]));
        // This makes NFS forget that a chunk was not there.
        let _ = std::fs::read_dir(job.folder.chunks());
        chunks.retain(|&index| job.report(index).is_none());
        match tasks {
            Ok(tasks) if tasks.trim().is_empty() || chunks.is_empty() => break,
            Ok(_) => answered = Instant::now(),
            Err(error) if answered.elapsed() > OUTAGE => return Err(error),
            Err(_) => {}
        }
        std::thread::sleep(POLL);
    }
    Ok(chunks)
}
