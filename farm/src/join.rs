//! `j124-farm join`.

use std::fs::File;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};
use j124::fragment::{Choice, Selection};
use j124::io::{AtomicFile, Files, convert};
use j124::join::{Joiner, Options, Part, Sequence};
use j124::mux::Settings;
use j124::{Movie, Nanos, Track, TrackKind};

use crate::folder::{Job, read_movie, read_written};
use crate::report::{self, clock};
use crate::work::{Likeness, Report};

/// Refuses an output that cannot be written, or is the input.
pub fn open_output(input: &Path, output: &Path) -> Result<AtomicFile> {
    let identity = |path: &Path| path.metadata().ok().map(|it| (it.dev(), it.ino()));
    let name = || format!("cannot write {}", output.display());
    ensure!(
        identity(output).is_none() || identity(output) != identity(input),
        "{}: it is the input",
        name()
    );
    AtomicFile::new(output).with_context(name)
}

pub fn run(job: &Job, path: &Path) -> Result<()> {
    let plan = &job.plan;
    plan.input.check_unchanged()?;
    let reports = gather_reports(job)?;
    open_output(&job.source(), path)?;
    let output = open_output(&plan.input.path, path)?;
    output
        .warnings()
        .iter()
        .for_each(|it| report::warning(format_args!("{}: {it}", path.display())));

    let (source, mut files) = (describe(job)?, Files::default());
    let sequences = sequences(job, &source, &reports, &mut files)?;
    let mut options = Options::default();
    options.layout = Settings::new(Nanos(plan.fragment_duration_ns), Settings::INTERLEAVE, true)?
        .with_profile(plan.profile);
    options.rights = plan.rights.as_ref().map(|it| it.copy_guard()).transpose()?.or(source.rights);
    (options.tags, options.is_strict) = (Some(source), plan.strict);
    let mut joiner = Joiner::open(&mut files, sequences, options).context(
        "the chunks cannot be joined; pin the encoder's profile and level, and give every machine the same version of it",
    )?;
    for file in &plan.subtitles {
        let subtitles = j124::subtitle::parse(
            &std::fs::read(job.folder.path().join(&file.name))?,
            plan.subtitle_encoding.as_deref(),
        )?;
        joiner.add_subtitles(subtitles, file.language.parse()?)?;
    }
    let warn = |joiner: &mut Joiner| joiner.take_warnings().iter().for_each(report::warning);
    convert(&mut joiner, &mut files, output.file(), Some(output.folder().into()), warn)?;
    drop((joiner, files));

    check_frames(output.file(), &reports)?;
    plan.input.check_unchanged()?;
    let name = || format!("cannot write {}", path.display());
    output.file().sync_all().with_context(name)?;
    output.publish().with_context(name)
}

/// The movie of the source, with what rewrapping an MP4 or MOV file has left behind.
fn describe(job: &Job) -> Result<Movie> {
    let source = job.read_source()?.0.movie().clone();
    let input = job.plan.rewrapped.as_ref().and_then(|_| read_movie(&job.plan.input.path).ok());
    let Some(input) = input.as_ref().map(|(reader, _)| reader.movie()) else { return Ok(source) };
    let (mut movie, is_video) = (input.clone(), |track: &Track| track.kind == TrackKind::Video);
    movie.tracks = source.tracks;
    let own = movie.tracks.iter_mut().find(|it| is_video(it));
    if let Some((own, original)) = own.zip(input.tracks.iter().find(|it| is_video(it))) {
        own.clone_from(original);
    }
    Ok(movie)
}

/// Every report, once all chunks are there and agree at their seams.
fn gather_reports(job: &Job) -> Result<Vec<Report>> {
    let (mut reports, mut said) = (Vec::<Report>::new(), Vec::new());
    for (index, chunk) in job.plan.chunks.iter().enumerate() {
        let Some(mut report) = job.report(index) else {
            bail!(
                "{} is not finished, of {} that are not",
                chunk.name(index),
                job.unfinished().len()
            );
        };
        for warning in std::mem::take(&mut report.warnings) {
            if !said.contains(&warning) {
                report::loss(format_args!("{}: {warning}", chunk.name(index)), job.plan.strict)?;
                said.push(warning);
            }
        }
        // The worker before decoded through the seam, so its pictures are those of one pass.
        let earlier =
            reports.last_mut().map(|it| std::mem::take(&mut it.following)).unwrap_or_default();
        let likenesses =
            std::mem::take(&mut report.opening).into_iter().filter_map(|it| it.compare(&earlier));
        let fault = format!(
            "the pictures at {} differ between the chunks that meet there",
            clock(chunk.times().start)
        );
        match likenesses.max() {
            Some(Likeness::Different) if !job.plan.allow_damage => {
                bail!(
                    "{fault}; give the decoder a longer --run-up, or if the input is damaged, --allow-damage"
                )
            }
            Some(Likeness::Near | Likeness::Different) => report::loss(
                format_args!("{fault}; a longer --run-up may mend that"),
                job.plan.strict,
            )?,
            _ => {}
        }
        reports.push(report);
    }
    Ok(reports)
}

/// One for the video, and one for each further track.
fn sequences(
    job: &Job,
    source: &Movie,
    reports: &[Report],
    files: &mut Files,
) -> Result<Vec<Sequence>> {
    let (plan, whole) = (&job.plan, files.add(job.source())?);
    let tracks = plan
        .video
        .iter()
        .map(|video| video.track)
        .chain(plan.audio.iter().map(|audio| audio.track));
    let sequence = |track: usize| {
        let original =
            source.tracks.get(track).context("the plan names a track that the input lacks")?;
        let own = reports.iter().filter(|report| plan.chunks[report.index].track == track);
        let part = |report: &Report| -> Result<Part> {
            let mut part = files.add(job.chunk_file(report.index, "mp4"))?;
            part.start = Some(Nanos(report.start_ns));
            Ok(part)
        };
        let mut sequence = Sequence::new(own.map(part).collect::<Result<_>>()?);
        if sequence.parts.is_empty() {
            let number =
                Selection::candidates(source, original.kind).iter().position(|&it| it == track);
            let only = |kind: TrackKind| {
                number.filter(|_| kind == original.kind).map_or(Choice::None, Choice::Number)
            };
            sequence.tracks = Selection {
                video: Choice::None,
                audio: only(TrackKind::Audio),
                text: only(TrackKind::Text),
            };
            sequence.parts.push(whole.clone());
        } else {
            sequence.original = Some(original.clone());
        }
        Ok(sequence)
    };
    tracks.chain(plan.text.iter().copied()).map(sequence).collect()
}

/// Reads the headers of the result, to see that each rendition has the frames of all its chunks.
fn check_frames(file: &File, reports: &[Report]) -> Result<()> {
    let (mut reader, mut source) = read_written(file)?;
    let mut counts = vec![0; reader.movie().tracks.len()];
    while let Some(runs) = reader.next_runs(&mut source)? {
        runs.iter().for_each(|run| counts[run.track] += run.samples.len());
    }
    let renditions = reports.iter().map(|report| report.frames.len()).max().unwrap_or(0);
    for rendition in 0..renditions {
        let due: usize = reports.iter().filter_map(|report| report.frames.get(rendition)).sum();
        let count = counts.get(rendition).copied().unwrap_or(0);
        ensure!(
            count == due,
            "the result has {count} frames where the chunks had {due}; is one of them damaged?"
        );
    }
    Ok(())
}
