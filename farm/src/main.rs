//! `j124-farm`: one film across many machines.
//!
//! [`plan`], [`work`] and [`join`] share a [folder](folder) and know no engine. An [`engine`] only
//! starts `work` for each chunk.

// These macros panic where their stream is closed or full.
#![deny(clippy::print_stderr, clippy::print_stdout)]

mod arguments;
mod engine;
mod folder;
mod frames;
mod join;
mod pipeline;
mod plan;
mod report;
#[path = "../../src/bin/j124/rights.rs"]
mod rights;
mod run;
mod status;
mod work;

use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use folder::{Folder, Job};

/// The status after any error. clap uses it too.
const TROUBLE: u8 = 2;

fn main() -> ExitCode {
    match execute(Arguments::parse().command) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            report::note(format_args!("error: {error:#}"));
            ExitCode::from(TROUBLE)
        }
    }
}

fn execute(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Run(settings) => run::run(&settings),
        Command::Plan { input, work_dir, options } => {
            let folder = Folder::create(&work_dir)?;
            let _lock = folder.lock()?;
            let job = plan::make(&input, folder, &options)?;
            report::print(format_args!("{} chunks", job.plan.chunks.len()))
        }
        Command::Work(settings) => work::run(&settings),
        Command::Status { work_dir, json } => status::print(&Job::open(&work_dir)?, json),
        Command::Join { work_dir, output } => join::run(&Job::open(&work_dir)?, &output),
        Command::Man { folder } => Ok(clap_mangen::generate_to(Arguments::command(), folder)?),
    }
}
