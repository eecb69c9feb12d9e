//! `j124 fragment`.

use std::fs::File;
use std::io::{self, BufReader, IsTerminal, Read};
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use j124::Nanos;
use j124::fragment::{Fragmenter, Options, Selection};
use j124::io::{Error, FileSource, StreamSource};
use j124::mux::Settings;
use j124::read::Source;

use crate::arguments::FragmentJob;
use crate::output::{Output, is_standard};
use crate::rights::Rights;
use crate::{report, subtitles};

const READ_SIZE: usize = 64 << 10;

pub fn run(job: &FragmentJob) -> Result<()> {
    let cannot_write = || format!("cannot write {}", job.output.display());
    let inputs = [std::slice::from_ref(&job.input), &job.subtitles.files].concat();
    let output = Output::open(&job.output, &inputs).with_context(cannot_write)?;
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
    copy(job, StreamSource::new(BufReader::with_capacity(READ_SIZE, stream)), output, folder)
}

fn options(job: &FragmentJob, can_patch: bool) -> Result<Options> {
    let mut options = Options::default();
    options.layout = Settings::new(job.fragment_duration, job.interleave_time, can_patch)?
        .with_profile(job.profile)
        .with_chunk_duration(job.chunk_duration)?;
    (options.begin, options.end) = (job.begin, job.end);
    let [video, audio] = [job.video_track, job.audio_track].map(Option::unwrap_or_default);
    options.tracks = Selection { video, audio, text: subtitles::kept_text(job)? };
    options.is_strict = job.strict;
    options.rights = job.rights.as_ref().map(Rights::copy_guard);
    Ok(options)
}

fn copy(
    job: &FragmentJob,
    mut source: impl Source<Error = io::Error>,
    output: &File,
    folder: Option<&Path>,
) -> Result<()> {
    let name = || job.input.display().to_string();
    let options = options(job, folder.is_some()).with_context(name)?;
    let mut fragmenter = Fragmenter::open(&mut source, options).with_context(name)?;
    subtitles::add_to(&mut fragmenter, job)?;
    let bar = report::progress_bar()?;
    let show = |fragmenter: &mut Fragmenter| {
        for warning in fragmenter.take_warnings() {
            bar.suspend(|| report::warning(&job.input, warning));
        }
        if let (position, Some(length)) = fragmenter.progress() {
            bar.set_length(job.end.unwrap_or(length).min(length).unsigned());
            bar.set_position(position.unsigned());
        }
    };
    let folder = Some(folder.map_or_else(std::env::temp_dir, Path::to_owned));
    let outcome = j124::io::convert(&mut fragmenter, &mut source, output, folder, show);
    outcome.map_err(|error| match error {
        Error::Write(cause) => {
            anyhow!(cause).context(format!("cannot write {}", job.output.display()))
        }
        Error::Read(cause) => anyhow!(cause).context(name()),
        other => anyhow!(other).context(name()),
    })?;
    bar.finish_and_clear();
    if let Some(start) =
        fragmenter.start().filter(|_| job.begin > Nanos::ZERO && io::stderr().is_terminal())
    {
        report::note(format_args!("The output starts at {start} of the input."));
    }
    Ok(())
}
