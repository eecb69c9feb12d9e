//! Finding a time in the file, and finding its end.

use super::index::Place;
use super::movie_box::fetching;
use super::{Reader, Source};
use crate::table::SampleTable;
use crate::{Nanos, Ticks, TrackKind};

/// A mark further than this before a position is taken for a leftover of earlier reading.
const MARK_REACH: Nanos = Nanos::from_seconds(60);
/// How far tracks without marks of their own are taken to lag the leading track in the file.
const UNMARKED_LAG: Nanos = Nanos::from_seconds(1);

/// Where a seek lands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Snap {
    /// On the time asked for. Video starts at the key frame before it, for the decoder's sake.
    Exact,
    /// On the last key frame at or before it.
    Before,
    /// On the first key frame at or after it.
    After,
    /// On whichever of those is nearer.
    Nearest,
}

/// The sync samples of one track around a media time.
struct Search {
    track: usize,
    target: Ticks,
    wants_after: bool,
    /// Each with its fragment, or `None` for `moov`.
    before: Option<(Ticks, Option<Place>)>,
    after: Option<(Ticks, Option<Place>)>,
    /// The end of the latest sample seen.
    end: Ticks,
}

impl Search {
    fn look_in(&mut self, table: &SampleTable, place: Option<&Place>) {
        let found = |index: u32| (table.composition_time(index), place.cloned());
        let (before, after) = table.sync_samples_around(self.target);
        self.before = before.map(found).or(self.before.take());
        self.after = self.after.take().or(after.map(found));
        self.note_end(table);
    }

    fn note_end(&mut self, table: &SampleTable) {
        self.end = table.tail().map(|sample| sample.composition_end()).fold(self.end, Ticks::max);
    }

    fn is_past_target(&self) -> bool {
        let has_exact = self.before.as_ref().is_some_and(|(time, _)| *time == self.target);
        self.after.is_some() || has_exact || (!self.wants_after && self.end > self.target)
    }
}

impl Reader {
    /// Goes to movie time `target`, and returns the time that it lands on.
    ///
    /// With `sidx` or `mfra` this reads a few headers. Without, it reads the header of each
    /// fragment between the furthest place read so far and the target.
    pub fn seek<S: Source>(
        &mut self,
        source: &mut S,
        target: Nanos,
        snap: Snap,
    ) -> Result<Nanos, S::Error> {
        let of_kind = |kind: TrackKind| self.readers.iter().position(|reader| reader.kind == kind);
        let lead =
            self.lead.or(of_kind(TrackKind::Video)).or(of_kind(TrackKind::Audio)).unwrap_or(0);
        let Some(reader) = self.readers.get(lead).filter(|reader| !reader.is_formatted_text())
        else {
            return Ok(target);
        };
        let span = reader.spans[reader.span_at(target)];
        let mut search = Search {
            track: lead,
            target: span.media_time(target.max(span.start)),
            wants_after: matches!(snap, Snap::After | Snap::Nearest),
            before: None,
            after: None,
            end: Ticks::MIN,
        };
        let table = &self.movie_tables[lead];
        let (before, after) = table.pages_around(search.target);
        for number in [before].into_iter().chain(after) {
            // A page that cannot be read is reported when it is played.
            if let Ok(page) = fetching(source, |fetch| table.page(number, fetch))? {
                search.look_in(&page, None);
            }
        }
        search.note_end(&table.last);
        if !search.is_past_target() {
            self.search_fragments(source, &mut search, target)?;
            self.follow_joins();
        }

        let shown = |(time, _): &(Ticks, Option<Place>)| span.movie_time(*time).max(span.start);
        let is_over = span.movie_time(search.end) + UNMARKED_LAG < target && search.after.is_none();
        let before = search.before.filter(|_| !is_over);
        let key = match (snap, &before, &search.after) {
            (Snap::After, Some(before), Some(after)) if shown(before) < target => Some(after),
            (Snap::Nearest, Some(before), Some(after))
                if shown(after) - target < target - shown(before) =>
            {
                Some(after)
            }
            _ => before.as_ref(),
        };
        let key_time = key.map_or(target, shown);
        let position = match (snap, key) {
            (Snap::Exact, _) => target,
            // Other tracks may start before the leading one.
            (Snap::Before | Snap::Nearest, _) if target < span.start => target,
            (_, _) => key_time,
        };
        let key_place = key.map(|(_, place)| place.clone());
        self.restart_transcribers(position);
        self.restart(lead, position, key_time, key_place);
        Ok(position)
    }

    /// Walks forward from the nearest mark, and from earlier ones until a sync sample is found.
    fn search_fragments<S: Source>(
        &mut self,
        source: &mut S,
        search: &mut Search,
        target: Nanos,
    ) -> Result<(), S::Error> {
        let Some(fragments) = &mut self.fragments else {
            return Ok(());
        };
        let tracks = self.movie.stored_tracks();
        fragments.load_indexes(source, tracks)?;
        let in_movie_box = search.before.take();
        let (mut mark_time, mut walked_from) = (search.target, u64::MAX);
        while search.before.is_none() && walked_from > fragments.first.offset {
            let start = match fragments.index.at_or_before(search.track, mark_time) {
                Some((time, place)) if time > Ticks::MIN => {
                    mark_time = time - Ticks(1);
                    place.clone()
                }
                _ => fragments.first.clone(),
            };
            let is_first_walk = walked_from == u64::MAX;
            let later_key = search.after.take();
            let mut next = Some(start.clone());
            while let Some(place) = next.filter(|place| place.offset < walked_from) {
                let fragment = fragments.read(source, tracks, &place)?;
                if fragment.next.is_none() && place.offset == start.offset {
                    fragments.index.retain(|mark| mark.offset < start.offset);
                }
                if let Some(table) = fragment.tables.get(search.track) {
                    search.look_in(table, Some(&fragment.place));
                }
                // The leading track may have ended long before the others.
                let is_far_past =
                    self.readers.iter().zip(&fragment.tables).any(|(reader, table)| {
                        let start = table.decode_start().map(|time| reader.span().movie_time(time));
                        start.is_some_and(|start| start > target + MARK_REACH)
                    });
                if is_first_walk && (search.is_past_target() || is_far_past) {
                    break;
                }
                next = fragment.next;
            }
            search.after = search.after.take().or(later_key);
            walked_from = walked_from.min(start.offset);
        }
        search.before = search.before.take().or(in_movie_box);
        Ok(())
    }

    /// Aims every track, and picks the first fragment that any of them needs.
    /// `key_place` is `Some(None)` for a key frame in `moov`.
    fn restart(
        &mut self,
        lead: usize,
        position: Nanos,
        key_time: Nanos,
        key_place: Option<Option<Place>>,
    ) {
        let wanted: Vec<Ticks> = (self.readers.iter_mut().enumerate())
            .map(|(index, reader)| reader.aim_at(if index == lead { key_time } else { position }))
            .collect();
        self.file_length = u64::MAX;
        let place = self.fragments.as_ref().and_then(|fragments| {
            let lead_time = self.readers[lead].span().media_time(position - UNMARKED_LAG);
            let lead_mark = fragments.index.at_or_before(lead, lead_time).map(|(_, place)| place);
            let place_for = |(index, &time): (usize, &Ticks)| {
                let reach = self.movie.tracks[index].timescale.ticks(MARK_REACH);
                match (&key_place, fragments.index.at_or_before(index, time)) {
                    (Some(place), _) if index == lead => place.as_ref(),
                    _ if self.movie_tables[index].last.decode_end() > Some(time) => None,
                    (_, Some((mark_time, place))) if time - mark_time < reach => Some(place),
                    _ => lead_mark,
                }
            };
            let places =
                wanted[..self.movie.stored_tracks().len()].iter().enumerate().map(place_for);
            places.min_by_key(|place| place.map(|place| place.offset))?.cloned()
        });
        match place {
            Some(place) => self.next_place = Some(place),
            None => self.enter_movie_box(),
        }
    }

    /// Looks for the true end of a fragmented file that does not state its duration, reading at
    /// most `max_fragments` headers. Returns `true` once [`duration`](Self::duration) is final.
    pub fn measure<S: Source>(
        &mut self,
        source: &mut S,
        max_fragments: usize,
    ) -> Result<bool, S::Error> {
        let is_known = self.stated_duration.is_some() || self.has_seen_end;
        let Some(fragments) = self.fragments.as_mut().filter(|_| !is_known) else {
            return Ok(true);
        };
        let tracks = self.movie.stored_tracks();
        fragments.load_indexes(source, tracks)?;
        for _ in 0..max_fragments {
            // From the earliest of the tracks' last marks, so that the end of each is seen.
            let last_marks = (0..tracks.len())
                .filter_map(|track| fragments.index.at_or_before(track, Ticks::MAX));
            let last_mark = last_marks.map(|(_, place)| place).min_by_key(|place| place.offset);
            let place =
                self.measured_until.as_ref().or(last_mark).unwrap_or(&fragments.first).clone();
            let next = fragments.read(source, tracks, &place)?.next;
            if next.is_none()
                && self.measured_until.is_none()
                && place.offset > fragments.first.offset
            {
                fragments.index.retain(|mark| mark.offset < place.offset);
            } else if next.is_none() {
                self.has_seen_end = true;
                break;
            }
            self.measured_until = next;
        }
        Ok(self.has_seen_end)
    }
}
