//! What starts `j124-farm work` for each chunk.

pub mod local;
pub mod slurm;

use anyhow::anyhow;

use crate::folder::Job;

/// How often a chunk is tried before the job fails.
pub const TRIES: usize = 3;

fn given_up(job: &Job, index: usize, message: &str) -> anyhow::Error {
    let name = job.plan.chunks[index].name(index);
    anyhow!(
        "{name} failed {TRIES} times: {message}. The finished chunks stay in {}",
        job.folder.path().display()
    )
}
