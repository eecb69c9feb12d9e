//! Messages on standard error. Unlike `eprintln!`, they do not panic where it is closed or full.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;

use indicatif::{ProgressBar, ProgressStyle};

pub fn note(message: impl Display) {
    // There is nowhere left to report that this failed.
    let _ = writeln!(io::stderr(), "{message}");
}

pub fn warning(file: &Path, problem: impl Display) {
    note(format_args!("warning: {}: {problem}", file.display()));
}

/// It shows only on a terminal.
pub fn progress_bar() -> anyhow::Result<ProgressBar> {
    Ok(ProgressBar::no_length()
        .with_style(ProgressStyle::with_template("{wide_bar} {percent}% {eta}")?))
}
