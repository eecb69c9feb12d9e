//! `moov`, at the top level, with `mvhd`.

use std::collections::HashSet;

use super::mvex::{self, MovieExtends};
use super::stbl::{Fetch, MovieTable};
use super::trak::{self, Contents, Layout, Trak};
use super::{Builder, Fields, udta};
use crate::limits::MAX_TRACKS;
use crate::{Error, FourCC, Matrix, Metadata, Nanos, Timescale, Track, Warning};

pub struct MovieBox {
    pub timescale: Timescale,
    /// Zero if it is not known.
    pub duration: Nanos,
    pub tracks: Vec<Track>,
    /// One for each track.
    pub tables: Vec<MovieTable>,
    pub other_tracks: Vec<(u32, FourCC)>,
    /// The ID of the first track that is encrypted.
    pub encrypted_track: Option<u32>,
    pub extends: Option<MovieExtends>,
    pub metadata: Metadata,
    pub warnings: Vec<Warning>,
}

/// Parses a `moov` that is all in memory, with whole tables.
pub fn parse(moov: Fields<'_>) -> Result<MovieBox, Error> {
    let within = |offset: u64| (offset - moov.offset) as usize;
    parse_with(moov, false, &mut |range| {
        moov.whole[within(range.start)..within(range.end)].to_vec()
    })
}

/// The entries of the [large tables](super::stbl::FETCHED) come from `fetch`, not from `moov`.
/// A broken track costs only itself, unless no other is left.
pub fn parse_with(
    moov: Fields<'_>,
    may_page: bool,
    fetch: &mut Fetch<'_>,
) -> Result<MovieBox, Error> {
    let (timescale, duration) = trak::parse_clock(&mut moov.require(b"mvhd")?)?;
    let mut movie = MovieBox {
        timescale,
        duration: timescale.nanos(duration),
        tracks: Vec::new(),
        tables: Vec::new(),
        other_tracks: Vec::new(),
        encrypted_track: None,
        extends: None,
        metadata: Metadata::new(),
        warnings: Vec::new(),
    };
    let mut faults = Vec::new();
    let mut track_count = 0;
    for child in moov.children() {
        let Ok(child) = child.map_err(|error| faults.push(error)) else {
            break;
        };
        match &child.kind.0 {
            b"trak" if track_count == MAX_TRACKS => {
                return Err(moov.error(format!("it has more than {MAX_TRACKS} tracks")));
            }
            b"trak" => {
                track_count += 1;
                match trak::parse(child, timescale, may_page, fetch) {
                    Ok(Trak::Playable(track, table, warning)) => {
                        movie.warnings.extend(warning);
                        movie.tracks.push(*track);
                        movie.tables.push(*table);
                    }
                    Ok(Trak::Unsupported(warning)) => movie.warnings.push(warning),
                    Ok(Trak::Encrypted(id)) => {
                        movie.encrypted_track.get_or_insert(id);
                        let reason = "it is encrypted".into();
                        movie.warnings.push(Warning::TrackSkipped { id, reason });
                    }
                    Ok(Trak::Ignored(id, handler)) => movie.other_tracks.push((id, handler)),
                    Err(error) => faults.push(error),
                }
            }
            b"mvex" => movie.extends = Some(mvex::parse(child)?),
            b"udta" => udta::parse(child, &mut movie.metadata),
            _ => {}
        }
    }
    let traks = moov.children().flatten().filter(|child| &child.kind.0 == b"trak");
    let chapters =
        HashSet::<u32>::from_iter(traks.flat_map(|it| trak::chapter_tracks(it).take(MAX_TRACKS)));
    movie.tracks.iter_mut().for_each(|track| track.is_chapters = chapters.contains(&track.id));
    if movie.tracks.is_empty() && !faults.is_empty() {
        return Err(faults.swap_remove(0));
    }
    movie.warnings.extend(faults.into_iter().map(Warning::BoxSkipped));
    Ok(movie)
}

/// Whether fragments follow `moov`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extension {
    None,
    Endless,
    WithDuration,
}

pub fn write(
    out: &mut Builder,
    tracks: &[Contents<'_>],
    metadata: &Metadata,
    extension: Extension,
    layout: Layout,
) {
    let longest = tracks.iter().map(|contents| contents.duration).max().unwrap_or_default();
    let duration = layout.movie_timescale.ticks(longest);
    let ids = || tracks.iter().map(|contents| contents.track.id);
    out.boxed(b"moov", |out| {
        let clock = (layout.movie_timescale, duration);
        trak::write_clock(out, b"mvhd", clock, layout.min_version, |out| {
            let (rate, volume) = (1 << 16, 1 << 8);
            trak::write_matrix(out.u32(rate).u16(volume).zeros(10), &Matrix::IDENTITY);
            out.zeros(24).u32(ids().max().unwrap_or(0).saturating_add(1));
        });
        for contents in tracks {
            trak::write(out, contents, layout);
        }
        match extension {
            Extension::None => {}
            Extension::Endless => mvex::write(out, None, ids()),
            Extension::WithDuration => {
                let padded = layout.movie_timescale.ticks(extended_duration(tracks, longest));
                mvex::write(out, Some(padded), ids());
            }
        }
        udta::write(out, metadata);
    });
}

/// The duration for `mehd`. It stays zero while the file is unfinished.
fn extended_duration(tracks: &[Contents<'_>], shown: Nanos) -> Nanos {
    const ROUNDING: Nanos = Nanos(125_000);
    let media =
        tracks.iter().map(|contents| contents.track.timescale.nanos(contents.media_duration));
    match media.max().unwrap_or_default() + ROUNDING {
        media
            if shown > Nanos::ZERO && (shown..shown + mvex::PRIMING_ALLOWANCE).contains(&media) =>
        {
            media
        }
        _ => shown,
    }
}
