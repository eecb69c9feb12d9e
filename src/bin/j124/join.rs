//! `j124 join`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use j124::io::{Files, convert};
use j124::join::{Joiner, Options, Sequence};
use j124::mux::Settings;

use crate::arguments::JoinJob;
use crate::output::Output;
use crate::report;
use crate::rights::Rights;

pub fn run(job: &JoinJob) -> Result<()> {
    let cannot_write = || format!("cannot write {}", job.output.display());
    ensure!(
        !is_next_part(job),
        "{}: it looks like the last part. Name the output last, or remove this file first",
        cannot_write()
    );
    let (mut files, mut options) = (Files::default(), Options::default());
    let parts = job.parts.iter().map(|path| files.add(path)).collect::<Result<_, _>>()?;
    let output = Output::open(&job.output, &job.parts).with_context(cannot_write)?;
    let layout =
        Settings::new(job.fragment_duration, Settings::INTERLEAVE, output.folder().is_some())?;
    options.layout = layout.with_profile(job.profile.unwrap_or_default());
    (options.keeps_all_tracks, options.is_strict) = (job.profile.is_none(), job.strict);
    options.rights = job.rights.as_ref().map(Rights::copy_guard);
    let mut joiner = Joiner::open(&mut files, vec![Sequence::new(parts)], options)?;

    let bar = report::progress_bar()?;
    let show = |joiner: &mut Joiner| {
        for warning in joiner.take_warnings() {
            bar.suspend(|| report::note(format_args!("warning: {warning}")));
        }
        let (position, length) = joiner.progress();
        bar.set_length(length.unsigned());
        bar.set_position(position.unsigned());
    };
    let folder = Some(output.folder().map_or_else(std::env::temp_dir, Path::to_owned));
    convert(&mut joiner, &mut files, output.file(), folder, show)?;
    bar.finish_and_clear();
    output.finish().with_context(cannot_write)
}

/// `j124 join part*.mp4`, with the output forgotten, would replace the last part.
fn is_next_part(job: &JoinJob) -> bool {
    let pattern = |path: &Path| path.to_string_lossy().replace(char::is_numeric, "");
    job.output.exists() && job.parts.iter().all(|part| pattern(part) == pattern(&job.output))
}
