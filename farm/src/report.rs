//! What the command tells its user.

use std::fmt::Display;
use std::io::{self, Write};

use anyhow::{Result, bail};
use j124::Nanos;

/// A standard error that is closed or full changes no result.
pub fn note(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

pub fn print(text: impl Display) -> Result<()> {
    Ok(writeln!(io::stdout(), "{text}")?)
}

pub fn warning(text: impl Display) {
    note(format_args!("warning: {text}"));
}

/// Warns of something that the result will lack, or fails if it `is_strict`.
pub fn loss(text: impl Display, is_strict: bool) -> Result<()> {
    if is_strict {
        bail!("strict mode does not allow this: {text}");
    }
    warning(text);
    Ok(())
}

/// A time as `01:02:03.456`.
pub fn clock(time: Nanos) -> String {
    let millis = (time.unsigned() + 500_000) / 1_000_000;
    let (minutes, seconds) = (millis / 60_000, millis / 1000 % 60);
    format!("{:02}:{:02}:{seconds:02}.{:03}", minutes / 60, minutes % 60, millis % 1000)
}
