//! The `j124` command: look at files, check them, fragment, join, package and serve them.

// These macros panic where their stream is closed or full.
#![deny(clippy::print_stderr, clippy::print_stdout)]

mod arguments;
mod check;
mod edition;
mod fragment;
mod inspect;
mod join;
mod output;
mod package;
mod report;
mod rights;
mod sdp;
mod serve;
mod subtitles;

use std::io::{self, Write};
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};

/// The status for trouble other than a file that does not conform. clap uses it too.
const TROUBLE: u8 = 2;

fn main() -> ExitCode {
    run(Arguments::parse().command).unwrap_or_else(|error| {
        let is_unread = error
            .downcast_ref::<io::Error>()
            .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe);
        if !is_unread {
            report::note(format_args!("error: {error:#}"));
        }
        ExitCode::from(TROUBLE)
    })
}

fn run(command: Command) -> anyhow::Result<ExitCode> {
    match command {
        Command::Check { files, json, profile } => return check::run(&files, json, profile),
        Command::Inspect { file, json, rights_ledger } => {
            inspect::run(&file, json, rights_ledger.as_deref())?
        }
        Command::Fragment(job) => fragment::run(&job)?,
        Command::Join(job) => join::run(&job)?,
        Command::Subtitles(job) => subtitles::run(&job)?,
        Command::Package(job) => package::run(&job)?,
        Command::Sdp(job) => sdp::run(&job)?,
        Command::Serve(settings) => serve::run(settings)?,
        Command::Man { folder } => clap_mangen::generate_to(Arguments::command(), folder)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "j124", &mut script);
            io::stdout().write_all(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}
