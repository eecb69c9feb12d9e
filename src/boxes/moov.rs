//! `moov`, at the top level, with `mvhd`.

use super::clock::Clock;
use super::mvex::{self, MovieExtends};
use super::stbl::{Fetch, MovieTable};
use super::trak::{self, Contents, Layout, Trak};
use super::{Builder, Fields, udta};
use crate::limits::MAX_TRACKS;
use crate::table::SampleTable;
use crate::{Error, Matrix, Movie, Nanos, Timescale, Track, Warning};

/// The children that are written anew. `iods` and `pssh` speak of what no copy has.
pub const KNOWN: [&[u8; 4]; 6] = [b"mvhd", b"trak", b"mvex", b"udta", b"iods", b"pssh"];

pub struct MovieBox {
    pub timescale: Timescale,
    /// Zero if it is not known.
    pub duration: Nanos,
    pub tracks: Vec<Track>,
    /// One for each track.
    pub tables: Vec<MovieTable>,
    /// The tracks of timecode and of the titles of chapters.
    pub markers: Vec<(Track, SampleTable)>,
    /// The ID of each track that holds nothing to play, and what it is.
    pub other_tracks: Vec<(u32, String)>,
    /// The ID of the first track that is encrypted.
    pub encrypted_track: Option<u32>,
    pub extends: Option<MovieExtends>,
    /// Its tags, cover art and chapters, in a movie without tracks.
    pub tags: Movie,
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
    let Clock { creation_time, timescale, duration } = Clock::parse(&mut moov.require(b"mvhd")?)?;
    let mut movie = MovieBox {
        timescale,
        duration: timescale.nanos(duration),
        tracks: Vec::new(),
        tables: Vec::new(),
        other_tracks: Vec::new(),
        encrypted_track: None,
        extends: None,
        markers: Vec::new(),
        tags: Movie::new(Vec::new()),
        warnings: Vec::new(),
    };
    let traks = moov.children().flatten().filter(|child| &child.kind.0 == b"trak");
    let chapters = Vec::from_iter(traks.take(MAX_TRACKS).flat_map(trak::chapter_tracks));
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
                match trak::parse(child, timescale, &chapters, may_page, fetch) {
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
                    Ok(Trak::Markers(track, table)) => {
                        movie.markers.push((*track, table.into_whole()))
                    }
                    Ok(Trak::Ignored(id, what)) => movie.other_tracks.push((id, what)),
                    Err(error) => faults.push(error),
                }
            }
            b"mvex" => movie.extends = Some(mvex::parse(child)?),
            b"udta" => udta::parse(child, &mut movie.tags),
            _ => {}
        }
    }
    movie.tags.other_tags.creation_time = creation_time;
    movie.tags.other_tags.boxes.keep_others(moov, &KNOWN);
    udta::settle(&mut movie.tags);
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
    movie: &Movie,
    extension: Extension,
    layout: Layout,
) {
    let longest = played(tracks).map(|contents| contents.duration).max().unwrap_or_default();
    let ids = Vec::from_iter(tracks.iter().map(|contents| contents.track.id));
    out.boxed(b"moov", |out| {
        let (creation_time, timescale) = (movie.other_tags.creation_time, layout.movie_timescale);
        let clock = Clock { creation_time, timescale, duration: timescale.ticks(longest) };
        clock.write(out, b"mvhd", layout.min_version, |out| {
            let (rate, volume) = (1 << 16, 1 << 8);
            trak::write_matrix(out.u32(rate).u16(volume).zeros(10), &Matrix::IDENTITY);
            out.zeros(24).u32(ids.iter().max().unwrap_or(&0).saturating_add(1));
        });
        for contents in tracks {
            trak::write(out, contents, &ids, layout);
        }
        match extension {
            Extension::None => {}
            Extension::Endless => mvex::write(out, None, &ids),
            Extension::WithDuration => {
                let padded = layout.movie_timescale.ticks(extended_duration(tracks, longest));
                mvex::write(out, Some(padded), &ids);
            }
        }
        udta::write(out, movie);
        movie.other_tags.boxes.write(out, b"moov");
    });
}

/// Timecode does not make a movie longer.
fn played<'a>(tracks: &'a [Contents<'a>]) -> impl Iterator<Item = &'a Contents<'a>> {
    tracks.iter().filter(|contents| contents.track.handler != Track::TIMECODE)
}

/// The duration for `mehd`. It stays zero while the file is unfinished.
fn extended_duration(tracks: &[Contents<'_>], shown: Nanos) -> Nanos {
    const ROUNDING: Nanos = Nanos(125_000);
    let media =
        played(tracks).map(|contents| contents.track.timescale.nanos(contents.media_duration));
    match media.max().unwrap_or_default() + ROUNDING {
        media
            if shown > Nanos::ZERO && (shown..shown + mvex::PRIMING_ALLOWANCE).contains(&media) =>
        {
            media
        }
        _ => shown,
    }
}
