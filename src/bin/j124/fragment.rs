//! `j124 fragment`.

use std::fs::File;
use std::io::{self, BufRead, BufReader, IsTerminal, Read};
use std::path::Path;
use std::thread;

use anyhow::{Context, Result};
use bytes::Bytes;
use indicatif::{ProgressBar, ProgressStyle};
use j124::fragment::{Fragmenter, Options};
use j124::limits::MAX_PUSH_WINDOW;
use j124::mux::Settings;
use j124::read::Source;
use j124::{CopyGuard, Nanos};

use crate::arguments::FragmentJob;
use crate::output::{Output, is_standard};
use crate::report;
use crate::scribe::Scribe;
use crate::sources::{FileSource, StreamSource};

const READ_SIZE: usize = 64 << 10;

pub fn run(job: &FragmentJob) -> Result<()> {
    let cannot_write = || format!("cannot write {}", job.output.display());
    let output = Output::open(&job.output, &job.input).with_context(cannot_write)?;
    convert(job, output.file(), output.folder())?;
    output.finish().with_context(cannot_write)
}

/// `folder` is where the output lies, if it is a file that can be patched.
fn convert(job: &FragmentJob, output: &File, folder: Option<&Path>) -> Result<()> {
    let cannot_read = || format!("cannot read {}", job.input.display());
    let stream: Box<dyn Read> = match is_standard(&job.input) {
        true => Box::new(io::stdin()),
        false if job.input.is_file() => {
            return copy(
                job,
                FileSource::open(&job.input).with_context(cannot_read)?,
                output,
                folder,
            );
        }
        false => Box::new(File::open(&job.input).with_context(cannot_read)?),
    };
    let mut stream = BufReader::with_capacity(READ_SIZE, stream);
    let blocks = std::iter::from_fn(|| {
        let block = stream.fill_buf().map(Bytes::copy_from_slice);
        stream.consume(block.as_ref().map_or(0, Bytes::len));
        Some(block).filter(|block| !block.as_ref().is_ok_and(Bytes::is_empty))
    });
    copy(job, StreamSource::new(blocks, MAX_PUSH_WINDOW), output, folder)
}

fn options(job: &FragmentJob, can_patch: bool) -> Result<Options> {
    let mut options = Options::default();
    options.layout = Settings::new(job.fragment_duration, job.interleave_time, can_patch)?;
    (options.begin, options.end) = (job.begin, job.end);
    options.audio_track = job.audio_track.try_into().ok();
    options.text_track = job.text_track.try_into().ok();
    options.is_strict = job.strict;
    options.rights = job.rights.as_ref().map(|rights| CopyGuard {
        copy_guard: rights.copy_guard.unwrap_or_default(),
        limit_date: rights.limit_date.flatten(),
        limit_period: rights.limit_period.filter(|&days| days > 0),
        limit_count: rights.limit_count.filter(|&plays| plays > 0),
    });
    Ok(options)
}

/// One thread reads and another writes, since each copies all the media once.
fn copy(
    job: &FragmentJob,
    source: impl Source<Error = io::Error>,
    output: &File,
    folder: Option<&Path>,
) -> Result<()> {
    let (scribe, write) = Scribe::new(output, folder);
    thread::scope(|scope| {
        let writer = scope.spawn(write);
        let read = read(job, source, folder.is_some(), scribe);
        let written = writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        written.with_context(|| format!("cannot write {}", job.output.display()))?;
        read.with_context(|| job.input.display().to_string())
    })
}

fn read(
    job: &FragmentJob,
    mut source: impl Source<Error = io::Error>,
    can_patch: bool,
    mut scribe: Scribe,
) -> Result<()> {
    let mut fragmenter = Fragmenter::open(&mut source, options(job, can_patch)?)?;
    let bar = ProgressBar::no_length()
        .with_style(ProgressStyle::with_template("{wide_bar} {percent}% {eta}")?);
    loop {
        let step = fragmenter.next_step(&mut source);
        for warning in fragmenter.take_warnings() {
            bar.suspend(|| report::warning(&job.input, warning));
        }
        let Some(step) = step? else { break };
        scribe.carry_out(step.output, &mut source)?;
        if let (position, Some(length)) = fragmenter.progress() {
            bar.set_length(job.end.unwrap_or(length).min(length).unsigned());
            bar.set_position(position.unsigned());
        }
    }
    bar.finish_and_clear();
    if let Some(start) =
        fragmenter.start().filter(|_| job.begin > Nanos::ZERO && io::stderr().is_terminal())
    {
        report::note(format_args!("The output starts at {start} of the input."));
    }
    Ok(())
}
