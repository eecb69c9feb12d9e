//! Setting a reader up from the head of a file and its first samples.

use std::sync::Arc;

use super::flows::Flows;
use super::fragments::Fragments;
use super::markers::{self, Markers};
use super::movie_box::fetching;
use super::track_reader::TrackReader;
use super::{BATCH, OpenError, Reader, SEPARATE_TRACK_LAG, Source, Span, head};
use crate::boxes::mvex::PRIMING_ALLOWANCE;
use crate::boxes::stbl::{Fetch, MovieTable, PAGE_OVERLAP};
use crate::table::{REORDER_DEPTH, SampleTable};
use crate::{Edit, FileType, Movie, Nanos, Ticks, Timescale, Track, TrackKind, Warning};

impl Reader {
    /// Reads up to the first samples. After an [`OpenError::Source`], call it again.
    pub fn open<S: Source>(source: &mut S) -> Result<Self, OpenError<S::Error>> {
        let head = head::read(source)?;
        let moov = head.movie;
        let is_fragmented = moov.extends.is_some();
        let mut warnings = moov.warnings;
        let empty_tracks = (moov.tracks.iter().zip(&moov.tables))
            .filter(|(_, table)| !is_fragmented && table.is_empty())
            .map(|(track, _)| {
                (track.id, format!("empty ({}, {})", track.language, track.codec_name()))
            });
        let mut other_tracks = Vec::from_iter(moov.other_tracks.into_iter().chain(empty_tracks));
        let (mut tracks, movie_tables): (Vec<Track>, Vec<MovieTable>) = (moov.tracks.into_iter())
            .zip(moov.tables)
            .filter(|(_, table)| is_fragmented || !table.is_empty())
            .unzip();
        if let ([track], [table], false) = (&mut tracks[..], &movie_tables[..], is_fragmented) {
            fetching(source, |fetch| start_on_a_whole_frame(track, table, fetch))
                .map_err(OpenError::Source)?;
        }
        let extended_duration =
            moov.extends.as_ref().map(|extends| moov.timescale.nanos(extends.duration));
        let mut stated_duration =
            extended_duration.filter(|&duration| duration > Nanos::ZERO).map(|extended| {
                let is_j124 = head.file_type.as_ref().is_some_and(FileType::is_j124);
                let is_padded = moov.duration > Nanos::ZERO
                    && extended.distance(moov.duration) <= PRIMING_ALLOWANCE;
                if is_j124 && is_padded { moov.duration } else { extended }
            });
        let mut fragments = moov
            .extends
            .map(|extends| Fragments::new(extends, &movie_tables, head.end, head.rights));

        let mut markers = moov.markers;
        if let Some(fragments) = fragments
            .as_ref()
            .filter(|_| !tracks.is_empty() && movie_tables.iter().all(MovieTable::is_empty))
        {
            fragments.look_ahead(source, &mut tracks, &mut markers).map_err(OpenError::Source)?;
        }
        let mut first_tables = Vec::from_iter(movie_tables.iter().map(|table| table.first.clone()));
        let mut next_place = fragments.as_ref().map(|fragments| fragments.first.clone());
        let mut damage = None;
        while first_tables.iter().all(|table| table.is_empty())
            && !tracks.is_empty()
            && let (Some(fragments), Some(place)) = (&mut fragments, &next_place)
        {
            let fragment = fragments.read(source, &tracks, place).map_err(OpenError::Source)?;
            damage = damage.or(fragment.warning);
            (first_tables, next_place) = (fragment.tables, fragment.next);
        }
        first_tables.resize(tracks.len(), Arc::default());
        // With no samples of its own, `moov` can only be speaking of the fragments.
        if movie_tables.iter().all(|table| table.is_empty()) && moov.duration > Nanos::ZERO {
            stated_duration =
                stated_duration.or(Some(moov.duration).filter(|_| !source.can_seek()));
        }

        let origin = origin(&tracks, &first_tables);
        let origin_of = |track: &Track| {
            origin
                .map_or(Ticks::ZERO, |(ticks, timescale)| timescale.convert(ticks, track.timescale))
        };
        let readers =
            tracks.iter().zip(first_tables).zip(&movie_tables).map(|((track, table), stored)| {
                let least_offset =
                    table.offsets.iter().map(|run| run.offset).fold(stored.least_offset, i32::min);
                let mut spans =
                    Span::all_of(track, origin_of(track), Ticks(-i64::from(least_offset)));
                if is_fragmented {
                    let reason = "in a fragmented file only the first edit with media counts";
                    warnings.extend(
                        (spans.len() > 1).then_some(Warning::EditsIgnored { id: track.id, reason }),
                    );
                    open_up(&mut spans, stated_duration);
                }
                let mut reader = TrackReader::new(track.kind, spans);
                reader.flows = Flows::of(track);
                if !is_fragmented {
                    reader.aim_at(Nanos::ZERO);
                }
                match stored.is_empty() {
                    true => reader.enter(table),
                    false => reader.enter_movie_box(stored),
                }
                reader
            });
        let readers = readers.collect();
        warnings.extend(damage);

        let mut movie =
            Movie { file_type: head.file_type, rights: head.rights, tracks, ..moov.tags };
        let reach = if source.can_seek() { u64::MAX } else { head.media_start + markers::REACH };
        let mut reading = Markers { source, reach };
        let mut has_titles = false;
        for (track, table) in &markers {
            let span = Span::all_of(track, origin_of(track), Ticks::ZERO)[0];
            let is_titles = track.handler != Track::TIMECODE;
            let problem = match is_titles && std::mem::replace(&mut has_titles, true) {
                true => Some("a further text track of chapters"),
                false => reading.read(track, table, span, &mut movie).map_err(OpenError::Source)?,
            };
            other_tracks.extend(problem.map(|problem| (track.id, problem.into())));
        }

        let mut reader = Self {
            movie,
            other_tracks,
            encrypted_track: moov.encrypted_track,
            lead: None,
            waits_for_text: false,
            made_samples: Default::default(),
            transcribers: Vec::new(),
            untranscribed: None,
            movie_tables,
            readers,
            has_seen_end: next_place.is_none(),
            fragments,
            next_place,
            measured_until: None,
            stated_duration,
            stop: Nanos::MAX,
            batch: BATCH,
            file_length: u64::MAX,
            warnings,
            reported_damage: Vec::new(),
        };
        reader.follow_joins();
        reader.report_negative_durations();
        reader.add_transcribers();
        if let Some((document, offset)) = head.formatted_text {
            reader.add_formatted_text(&document, offset);
        }
        Ok(reader)
    }
}

/// The media time at which a stream that was joined late starts. It becomes movie time zero.
fn origin(tracks: &[Track], tables: &[Arc<SampleTable>]) -> Option<(Ticks, Timescale)> {
    let starts = tracks.iter().zip(tables).filter_map(|(track, table)| {
        Some((table.decode_start()? - track.lead_in().1, track.timescale))
    });
    let (ticks, timescale) = starts.min_by_key(|&(ticks, timescale)| {
        i128::from(ticks.0) * 1_000_000_000 / i128::from(timescale.get())
    })?;
    // A track that has not shown up yet may start earlier, at zero.
    let has_all = (tracks.iter().zip(tables))
        .all(|(track, table)| track.kind == TrackKind::Text || !table.is_empty());
    let threshold = if has_all { Nanos::ZERO } else { SEPARATE_TRACK_LAG };
    (timescale.nanos(ticks) > threshold).then_some((ticks, timescale))
}

/// The edit list of a fragmented file often covers only the samples in `moov`. So only its start
/// counts, unless it runs to the stated end of the movie.
fn open_up(spans: &mut Vec<Span>, stated_duration: Option<Nanos>) {
    spans.truncate(1);
    for span in spans {
        let is_final = |end: &Nanos| {
            stated_duration.is_some_and(|total| *end + Nanos::from_millis(1) >= total)
        };
        span.end = span.end.filter(is_final);
    }
}

/// FFmpeg starts an edit that cuts into a frame on the next frame. That would shift the picture
/// against other tracks, so we agree with it only where video is alone.
fn start_on_a_whole_frame(track: &mut Track, table: &MovieTable, fetch: &mut Fetch<'_>) {
    if let (TrackKind::Video, [Edit { media_time: Some(start), .. }]) =
        (track.kind, &mut track.edits[..])
    {
        let numbers = (table.pages_around(*start).0..).take_while(|&number| table.has_page(number));
        let mut pages = numbers.map_while(|number| table.page(number, fetch).ok());
        let Some(first) = pages.next() else { return };
        let key = first.sync_samples_around(*start).0.unwrap_or(0);
        let times = |page: &SampleTable, from: u32| {
            let shown = page.samples_from(from).map(|sample| sample.composition_time());
            Vec::from_iter(shown.filter(|time| time >= start).take(REORDER_DEPTH as usize))
        };
        let later = pages.flat_map(|page| times(&page, PAGE_OVERLAP));
        let next = times(&first, key).into_iter().chain(later).take(REORDER_DEPTH as usize).min();
        *start = next.filter(|_| first.composition_time(key) < *start).unwrap_or(*start);
    }
}
