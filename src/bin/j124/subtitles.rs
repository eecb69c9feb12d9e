//! `j124 subtitles`, and the subtitles that `j124 fragment` adds.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use clap::Args;
use j124::caption::Channel;
use j124::fragment::{Choice, Fragmenter, Selection};
use j124::subtitle::{FileFormat, Options, Subtitles, TimecodeLabel};
use j124::{Error, Language, Nanos, OutputProfile, TrackKind, Warning};

use crate::arguments::FragmentJob;
use crate::output::{Output, is_standard};
use crate::report;

#[derive(Args)]
pub struct SubtitlesJob {
    /// A film or a subtitle file, or - for a subtitle file on standard input
    input: PathBuf,
    /// The file to write, which ends in .srt, .vtt or .ttxt, or - for standard output
    output: PathBuf,
    /// srt, vtt or ttxt [default: the extension of OUTPUT, or srt for standard output]
    #[arg(long)]
    format: Option<FileFormat>,
    /// Which text track of a film: a number from 0, or a language [default: the file's default]
    #[arg(long, visible_alias = "text", value_name = "TRACK")]
    text_track: Option<Choice>,
    #[command(flatten)]
    reading: Reading,
    /// Fail, and leave no output, where a cue would be dropped
    #[arg(long)]
    strict: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Subtitles")]
pub struct AddedSubtitles {
    /// Add SRT, WebVTT, TTXT, TTML, ASS, EBU-STL, SCC, MCC or the text of a film. Several need --profile mp4
    #[arg(long = "subtitles", value_name = "FILE")]
    pub files: Vec<PathBuf>,
    /// The language of each of them in turn [default: as in film.fr.srt, or what the file states]
    #[arg(
        long = "subtitle-language",
        visible_alias = "language",
        value_name = "CODE",
        requires = "files"
    )]
    languages: Vec<Language>,
    #[command(flatten)]
    reading: Reading,
}

#[derive(Args)]
struct Reading {
    /// What is added to the time of each cue, such as 1.5s or -500ms
    #[arg(long, visible_alias = "offset", value_name = "TIME", allow_hyphen_values = true, value_parser = Nanos::parse_offset)]
    subtitle_offset: Option<Nanos>,
    /// The timecode of the subtitles at which the film starts, or 0 [default: the film's, the file's, or 10:00:00:00 if the cues fit]
    #[arg(long, value_name = "TIMECODE")]
    programme_start: Option<TimecodeLabel>,
    /// The encoding of a subtitle file, such as windows-1251 [default: detected]
    #[arg(long, visible_alias = "encoding", value_name = "NAME")]
    subtitle_encoding: Option<String>,
    /// Which closed captions: CC1 to CC4, or service1 to service63 [default: CC1 or service1]
    #[arg(long, visible_alias = "channel", value_name = "CHANNEL")]
    caption_channel: Option<Channel>,
}

impl Reading {
    fn options(&self) -> Options {
        let mut options = Options::default();
        options.encoding.clone_from(&self.subtitle_encoding);
        options.programme_start = self.programme_start;
        options.offset = self.subtitle_offset.unwrap_or_default();
        options.channel = self.caption_channel.unwrap_or_default();
        options
    }
}

fn read(path: &Path, track: Choice, options: &Options, is_strict: bool) -> Result<Subtitles> {
    let source = if is_standard(path) { Path::new("/dev/stdin") } else { path };
    let mut subtitles =
        j124::io::read_subtitles(source, track, options).map_err(|error| match error {
            j124::io::Error::Read(cause) => {
                anyhow!(cause).context(format!("cannot read {}", path.display()))
            }
            other => anyhow!(other).context(path.display().to_string()),
        })?;
    subtitles.warnings.drain(..).try_for_each(|warning| warn(path, warning, is_strict))?;
    Ok(subtitles)
}

fn warn(path: &Path, warning: Warning, is_strict: bool) -> Result<()> {
    if is_strict && warning.is_loss() {
        return Err(anyhow!(Error::Strict(warning.into())).context(path.display().to_string()));
    }
    report::warning(path, warning);
    Ok(())
}

pub fn run(job: &SubtitlesJob) -> Result<()> {
    let cannot_write = || format!("cannot write {}", job.output.display());
    let format = match job.format {
        None if is_standard(&job.output) => FileFormat::Srt,
        None => job
            .output
            .extension()
            .unwrap_or_default()
            .to_string_lossy()
            .parse()
            .with_context(cannot_write)?,
        Some(format) => format,
    };
    // Text may go to a terminal, unlike a film.
    let output = (!is_standard(&job.output))
        .then(|| Output::open(&job.output, std::slice::from_ref(&job.input)));
    let output = output.transpose().with_context(cannot_write)?;
    let track = job.text_track.unwrap_or_default();
    let (text, loss) = read(&job.input, track, &job.reading.options(), job.strict)?.to_file(format);
    loss.into_iter().for_each(|loss| report::warning(&job.output, loss));
    match output {
        Some(output) => output.file().write_all(text.as_bytes()).and_then(|()| output.finish()),
        None => io::stdout().write_all(text.as_bytes()).and_then(|()| io::stdout().flush()),
    }
    .with_context(cannot_write)
}

/// The input's text that stays. In J.124 added subtitles take its place.
pub fn kept_text(job: &FragmentJob) -> Result<Choice> {
    let (added, asked) = (&job.subtitles, job.text_track.unwrap_or_default());
    ensure!(
        added.languages.len() <= added.files.len(),
        "there are more languages than --subtitles"
    );
    let readers = added.files.iter().chain([&job.input]).filter(|path| is_standard(path));
    ensure!(readers.count() <= 1, "only one file can be standard input");
    if added.files.is_empty() || job.profile == OutputProfile::Mp4 {
        return Ok(asked);
    }
    ensure!(
        added.files.len() == 1 && matches!(asked, Choice::Unasked | Choice::None),
        "several text tracks need --profile mp4: J.124 has one (clause 6.4)"
    );
    Ok(Choice::None)
}

pub fn add_to(fragmenter: &mut Fragmenter, job: &FragmentJob) -> Result<()> {
    let (added, movie) = (&job.subtitles, fragmenter.input());
    let is_replaced = job.text_track.is_none() && kept_text(job)? == Choice::None;
    for index in Selection::candidates(movie, TrackKind::Text).into_iter().filter(|_| is_replaced) {
        let track = &movie.tracks[index];
        let reason = format!(
            "it is text ({}, {}), whose place the subtitles take; --profile mp4 keeps both",
            track.language,
            track.codec_name()
        );
        warn(&job.input, Warning::TrackSkipped { id: track.id, reason }, job.strict)?;
    }
    let mut options = added.reading.options();
    options.film_start = TimecodeLabel::of_film(movie);
    fragmenter.set_caption_channel(options.channel);
    for (number, path) in added.files.iter().enumerate() {
        let mut subtitles = read(path, Choice::Unasked, &options, job.strict)?;
        subtitles.language = added.languages.get(number).copied().unwrap_or(subtitles.language);
        fragmenter.add_subtitles(subtitles).with_context(|| path.display().to_string())?;
    }
    Ok(())
}
