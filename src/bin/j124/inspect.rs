//! `j124 inspect`.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result};
use j124::codec::Format;
use j124::inspect::{BoxNode, boxes};
use j124::io::{CueText, FileSource, MovieFile};
use j124::{Allowance, Chapter, CopyGuard, Fingerprint, Movie, Nanos, Track, Usage};
use j124_ledger::{Key, Ledger};
use serde_json::{Value, json};

use crate::report;

struct Survey {
    movie: Movie,
    duration: Nanos,
    left: Option<Allowance>,
    /// For each track, its samples and their bytes.
    totals: Vec<(u64, u64)>,
    cues: Vec<CueText>,
}

pub fn run(path: &Path, as_json: bool, ledger: Option<&Path>) -> Result<()> {
    let name = || path.display().to_string();
    let mut source = FileSource::open(path).with_context(name)?;
    let tree = boxes(&mut source).with_context(name)?;
    let survey = survey(&mut source, path, ledger);
    let mut out = BufWriter::new(io::stdout().lock());
    if as_json {
        writeln!(out, "{:#}", to_json(&survey.with_context(name)?, &tree))?;
        return Ok(out.flush()?);
    }
    // The boxes of a file that cannot be played are worth seeing too.
    if let Ok(survey) = &survey {
        print_survey(&mut out, survey, &tree)?;
    }
    if !tree.is_empty() {
        writeln!(out, "\nBoxes (offset, size)")?;
        print_boxes(&mut out, &tree, 1)?;
    }
    out.flush()?;
    survey.map(drop).with_context(name)
}

fn survey(source: &mut FileSource, path: &Path, ledger: Option<&Path>) -> Result<Survey> {
    let mut file = MovieFile::open(path)?;
    let movie = file.movie().clone();
    let (mut totals, mut reached) = (vec![(0, 0); movie.tracks.len()], Nanos::ZERO);
    let cues = file.scan(|run| {
        let (count, size) = &mut totals[run.track];
        for sample in &run.samples {
            (*count, *size) = (*count + 1, *size + u64::from(sample.payload.size));
            reached = reached.max(run.span.movie_time(sample.composition_end()));
        }
    })?;
    for warning in file.take_warnings() {
        report::warning(path, warning);
    }
    let left = movie.rights.filter(CopyGuard::is_limited).and_then(|rights| {
        allowance(source, rights, ledger).inspect_err(|error| report::warning(path, error)).ok()
    });
    Ok(Survey { duration: file.duration().unwrap_or(reached), left, movie, totals, cues })
}

/// Where each fragment starts, and its size. The first is `moov` with its media.
fn fragments(tree: &[BoxNode]) -> Vec<(u64, u64)> {
    let mut fragments: Vec<(u64, u64)> = Vec::new();
    for node in tree {
        match (&node.kind.0, fragments.last_mut()) {
            (b"moof", _) | (b"moov" | b"mdat", None) => fragments.push((node.offset, node.size)),
            (b"moov" | b"mdat", Some((offset, size))) => *size = node.offset + node.size - *offset,
            _ => {}
        }
    }
    fragments
}

/// What the ledger leaves of limited rights. A ledger that cannot be read costs only this.
fn allowance(
    source: &mut FileSource,
    rights: CopyGuard,
    ledger: Option<&Path>,
) -> Result<Allowance> {
    let Fingerprint { opening, ending } = Fingerprint::of(source)?;
    let entry = Ledger::at(ledger)?.look(Key { opening, ending }, j124_ledger::now())?;
    Ok(rights.allowance(Usage { now: entry.now, downloaded: entry.first_seen, plays: entry.plays }))
}

fn format_in_words(track: &Track) -> String {
    match track.descriptions.first().map(|entry| entry.format()) {
        Some(Format::Video(video)) => {
            format!("{} {}x{}", video.codec.name(), video.width, video.height)
        }
        Some(Format::Audio(audio)) => {
            format!("{} {} Hz {} ch", audio.codec.name(), audio.rate, audio.channels)
        }
        Some(Format::Graphics(_)) => format!("tigr {}x{}", track.width, track.height),
        _ if track.handler == Track::FORMATTED_TEXT => "TSML".into(),
        _ => format!("tx3g {}x{}", track.width, track.height),
    }
}

/// Text from the file is quoted, so that it cannot steer the terminal.
fn print_survey(out: &mut impl Write, survey: &Survey, tree: &[BoxNode]) -> io::Result<()> {
    let movie = &survey.movie;
    if let Some(file_type) = &movie.file_type {
        writeln!(out, "Brand: {}", file_type.major_brand)?;
    }
    let rights = movie.rights.map_or("not stated".into(), |rights| rights.to_string());
    writeln!(out, "Duration: {}\nRights: {rights}", survey.duration)?;
    if let Some(left) = &survey.left {
        writeln!(out, "Left: the file {left}")?;
    }
    for (key, text) in &movie.metadata {
        writeln!(out, "{key:?}: {text:?}")?;
    }
    for cover in &movie.covers {
        writeln!(out, "Cover: {}, {} bytes", cover.media_type(), cover.0.len())?;
    }
    for Chapter { start, title } in &movie.chapters {
        writeln!(out, "Chapter at {start}: {title:?}")?;
    }
    writeln!(out, "\nTracks")?;
    for (track, (count, size)) in movie.tracks.iter().zip(&survey.totals) {
        let Track { id, kind, language, .. } = track;
        writeln!(
            out,
            "  {id}: {kind}, {}, {language}, {count} samples, {size} bytes{}{}",
            format_in_words(track),
            track.name.as_ref().map(|name| format!(", {name:?}")).unwrap_or_default(),
            if track.is_enabled { "" } else { ", not a default" }
        )?;
    }
    writeln!(out, "\nFragments (offset, size)")?;
    for (index, (offset, size)) in fragments(tree).into_iter().enumerate() {
        writeln!(out, "  {}: {offset}, {size}", index + 1)?;
    }
    if !survey.cues.is_empty() {
        writeln!(out, "\nCues")?;
    }
    survey.cues.iter().try_for_each(|CueText { track, flow, start, end, text, .. }| {
        let flow = flow.map(|flow| format!(", flow {flow}")).unwrap_or_default();
        writeln!(out, "  track {track}{flow}, {start} to {end}: {text:?}")
    })
}

fn print_boxes(out: &mut impl Write, nodes: &[BoxNode], depth: usize) -> io::Result<()> {
    nodes.iter().try_for_each(|node| {
        writeln!(out, "{}{} {}, {}", "  ".repeat(depth), node.kind, node.offset, node.size)?;
        print_boxes(out, &node.children, depth + 1)
    })
}

fn to_json(survey: &Survey, tree: &[BoxNode]) -> Value {
    fn node_to_json(node: &BoxNode) -> Value {
        let children: Value = node.children.iter().map(node_to_json).collect();
        json!({"type": node.kind.to_string(), "offset": node.offset, "size": node.size, "children": children})
    }
    let (movie, seconds) = (&survey.movie, |time: Nanos| time.0 as f64 / 1e9);
    let tracks = movie.tracks.iter().zip(&survey.totals).map(|(track, (count, size))| {
        json!({
            "id": track.id,
            "kind": track.kind.to_string(),
            "format": format_in_words(track),
            "language": track.language.to_string(),
            "name": track.name,
            "default": track.is_enabled,
            "samples": count,
            "bytes": size,
        })
    });
    let cues = survey.cues.iter().map(|cue| {
        json!({
            "track": cue.track,
            "flow": cue.flow,
            "start": seconds(cue.start),
            "end": seconds(cue.end),
            "text": cue.text,
        })
    });
    json!({
        "brand": movie.file_type.as_ref().map(|file_type| file_type.major_brand.to_string()),
        "duration": seconds(survey.duration),
        "rights": movie.rights.map(|rights| json!({
            "summary": rights.to_string(),
            "copy_guard": rights.prohibits_copy(),
            "limit_date": rights.limit_date.map(|date| date.to_string()),
            "limit_period": rights.limit_period,
            "limit_count": rights.limit_count,
            "playable": survey.left.as_ref().map(Allowance::allows_play).or((!rights.is_limited()).then_some(true)),
            "plays_left": survey.left.as_ref().and_then(|left| left.plays_left),
            "expires": survey.left.as_ref().and_then(|left| Some(left.expires?.to_string())),
        })),
        "tags": Value::from_iter(movie.metadata.iter().map(|(key, text)| (format!("{key:?}").to_lowercase(), text.as_str()))),
        "chapters": Value::from_iter(movie.chapters.iter().map(|it| json!({"start": seconds(it.start), "title": it.title}))),
        "tracks": Value::from_iter(tracks),
        "fragments": Value::from_iter(fragments(tree).into_iter().map(|(offset, size)| json!({"offset": offset, "size": size}))),
        "cues": Value::from_iter(cues),
        "boxes": Value::from_iter(tree.iter().map(node_to_json)),
    })
}
