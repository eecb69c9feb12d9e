//! Reading MP4, 3GP and J.124 files, fragmented or not, from a file or a stream.
//!
//! The [`Reader`] reads headers only. It hands out where samples lie, in the order in which they
//! are needed, and the caller fetches the media in whatever way is cheapest.
//!
//! ```
//! use j124::read::Reader;
//!
//! fn count_key_frames(mut file: &[u8]) -> Result<usize, Box<dyn std::error::Error>> {
//!     let mut reader = Reader::open(&mut file)?;
//!     let mut count = 0;
//!     while let Some(runs) = reader.next_runs(&mut file)? {
//!         for run in runs.iter().filter(|run| run.track == 0) {
//!             count += run.samples.iter().filter(|sample| sample.is_sync).count();
//!         }
//!     }
//!     Ok(count)
//! }
//!
//! assert!(count_key_frames(b"not a movie").is_err());
//! ```

pub(crate) mod fingerprint;
mod flows;
mod formatted;
mod fragments;
mod head;
mod index;
mod joins;
mod made;
mod markers;
mod movie_box;
mod open;
mod repeats;
mod seek;
mod source;
mod span;
pub(crate) mod top_level;
mod track_reader;
mod transcribe;
mod transcriber;
mod window;

use fragments::Fragments;
use index::Place;
use made::MadeSamples;
pub use seek::Snap;
pub use source::{OpenError, Source};
pub use span::Span;
pub use top_level::{is_j124, whole_fragments_length};
use track_reader::{Bounds, TrackReader};
use transcriber::Transcriber;
pub use window::{Missing, Window};

use crate::boxes::stbl::MovieTable;
use crate::{Extent, FourCC, Movie, Nanos, Sample, Ticks, TrackKind, Warning};

/// The stretch of time handed out at once: the usual chunk, and what a default queue holds.
const BATCH: Nanos = Nanos::from_seconds(1);
/// Where each track has fragments of its own, how far one may trail before it counts as silent.
const SEPARATE_TRACK_LAG: Nanos = Nanos::from_seconds(10);
/// Damage is reported this many times, so that a ruined file does not flood a log.
const MAX_DAMAGE_WARNINGS: usize = 16;

/// The next samples of one track, in decoding order.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// An index into [`Movie::tracks`].
    pub track: usize,
    /// Maps the samples' times to movie time.
    pub span: Span,
    /// Empty if the track has nothing at this time.
    pub samples: Vec<Sample<Extent>>,
    /// The track has no further samples before this movie time.
    pub reached: Nanos,
    /// Whether the track has ended. It may also end without notice, with the file.
    pub is_last: bool,
}

/// Reads a movie from a [`Source`]. See the [module](self) for an example.
pub struct Reader {
    movie: Movie,
    /// The ID of each track that is not in the movie though nothing is wrong with it, and what it is.
    pub(crate) other_tracks: Vec<(u32, String)>,
    /// The ID of the first track that was left out for being encrypted.
    pub(crate) encrypted_track: Option<u32>,
    /// The track on whose key frames a seek lands, if not the first video.
    pub(crate) lead: Option<usize>,
    /// Whether text in fragments of its own may trail as far as media does. A player and a live
    /// stream cannot wait so long for a cue that may never come.
    pub(crate) waits_for_text: bool,
    movie_tables: Vec<MovieTable>,
    readers: Vec<TrackReader>,
    made_samples: MadeSamples,
    transcribers: Vec<Transcriber>,
    /// Runs that wait for the bytes of text that is to be transcribed.
    untranscribed: Option<Vec<Run>>,
    /// `None` unless the movie is fragmented.
    fragments: Option<Fragments>,
    next_place: Option<Place>,
    measured_until: Option<Place>,
    stated_duration: Option<Nanos>,
    has_seen_end: bool,
    stop: Nanos,
    batch: Nanos,
    file_length: u64,
    warnings: Vec<Warning>,
    reported_damage: Vec<Warning>,
}

impl Reader {
    /// What the file says about itself. A track of a joined file may gain descriptions as it is read.
    pub fn movie(&self) -> &Movie {
        &self.movie
    }

    /// The types of the boxes and sample groups in fragments so far that are not handed out.
    pub(crate) fn left_out(&self) -> &[FourCC] {
        self.fragments.as_ref().map_or(&[], |fragments| &fragments.left_out)
    }

    pub(crate) fn is_fragmented(&self) -> bool {
        self.fragments.is_some()
    }

    /// Whether all samples of the latest fragment have been handed out.
    pub(crate) fn is_between_fragments(&self) -> bool {
        self.fragments.is_some()
            && self
                .readers
                .iter()
                .all(|reader| reader.is_formatted_text() || reader.peek().is_none())
    }

    /// The length of the movie, unless it is a stream whose end has not been seen.
    pub fn duration(&self) -> Option<Nanos> {
        let Some(fragments) = &self.fragments else {
            return Some(self.seen_duration());
        };
        let indexed =
            fragments.indexed_end.map(|(track, end)| self.readers[track].span().movie_time(end));
        match self.stated_duration {
            _ if self.has_seen_end => Some(self.seen_duration()),
            stated => stated.or(indexed).map(|duration| duration.max(self.seen_duration())),
        }
    }

    fn seen_duration(&self) -> Nanos {
        let end_of = |(track, reader): (usize, &TrackReader)| {
            let in_movie_box =
                self.movie_tables[track].last.tail().map(|sample| sample.composition_end());
            let in_fragments =
                self.fragments.as_ref().and_then(|fragments| *fragments.seen_ends.get(track)?);
            let span = reader.spans.last()?;
            let end = span.movie_time(in_movie_box.max().max(in_fragments)?);
            Some(end.max(span.start).min(span.end.unwrap_or(Nanos::MAX)))
        };
        self.readers.iter().enumerate().filter_map(end_of).max().unwrap_or_default()
    }

    /// How long a sample of `track` usually lasts, judged by those about to be read.
    pub fn usual_sample_duration(&self, track: usize) -> Option<Nanos> {
        let stored = &self.movie_tables[track];
        let table = if stored.is_paged() { &stored.first } else { self.readers[track].table() };
        let samples = table.samples_from(0).take(240);
        let mut durations: Vec<u32> = samples.map(|sample| sample.duration).collect();
        // The last one is often cut short.
        durations.truncate(durations.len().max(2) - 1);
        durations.sort_unstable();
        let median = *durations.get(durations.len() / 2).filter(|&&median| median > 0)?;
        durations.retain(|duration| duration.abs_diff(median) <= median / 4);
        let total = Ticks(durations.iter().copied().map(i64::from).sum());
        Some(self.movie.tracks[track].timescale.nanos(total) / durations.len() as i64)
    }

    /// Ends reading once all that shows before `stop` has been handed out.
    pub fn set_stop(&mut self, stop: Option<Nanos>) {
        self.stop = stop.unwrap_or(Nanos::MAX);
    }

    /// Hands out this many seconds at a time, within bounds on size and the current fragment.
    pub fn set_batch(&mut self, seconds: u8) {
        self.batch = BATCH * seconds.max(1).into();
    }

    /// Tells the reader that a sample was not all there. It hands out no more from past `length`.
    pub fn set_cut(&mut self, length: u64) {
        if self.file_length == u64::MAX {
            self.report_damage(Warning::Truncated(length));
        }
        self.file_length = self.file_length.min(length);
    }

    /// Goes on at a box that starts at `offset`, for a stream that was moved by someone else.
    pub fn resume_at(&mut self, offset: u64) {
        for reader in &mut self.readers {
            reader.aim_at(Nanos::ZERO);
        }
        self.restart_transcribers(Nanos::MIN);
        self.file_length = u64::MAX;
        match &self.fragments {
            Some(fragments) if offset >= fragments.first.offset => {
                self.next_place = Some(Place::at(offset));
            }
            _ => self.enter_movie_box(),
        }
    }

    /// The offsets from which reading will go on. A stream can drop what lies before all of them.
    pub fn wanted_offsets(&self) -> impl Iterator<Item = u64> + '_ {
        let samples = self
            .readers
            .iter()
            .filter(|reader| !reader.is_formatted_text())
            .filter_map(TrackReader::peek);
        let next_box = self.next_place.as_ref().map(|place| place.offset);
        let waiting = self.untranscribed.iter().flatten().flat_map(|run| run.samples.first());
        samples.chain(waiting.copied()).map(|sample| sample.payload.offset).chain(next_box)
    }

    /// What has been worked around since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }

    /// The next second or so of all tracks, or `None` at the end.
    ///
    /// Damage after `moov` is never an error: it gives a warning, and what is whole is played.
    pub fn next_runs<S: Source>(&mut self, source: &mut S) -> Result<Option<Vec<Run>>, S::Error> {
        match self.transcribers.is_empty() {
            true => self.next_stored(source),
            false => self.next_transcribed(source),
        }
    }

    fn next_stored<S: Source>(&mut self, source: &mut S) -> Result<Option<Vec<Run>>, S::Error> {
        loop {
            self.turn_pages(source)?;
            let bounds = self.bounds();
            self.readers.iter_mut().for_each(|reader| reader.settle(bounds));
            // Formatted text keeps pace with the fragments, and does not run ahead of them.
            let is_last_fragment = self.next_place.is_none();
            let next_times = self
                .readers
                .iter()
                .enumerate()
                .filter(|(_, reader)| is_last_fragment || !reader.is_formatted_text());
            let earliest =
                next_times.filter_map(|(track, reader)| Some((reader.next_time()?, track))).min();
            if let Some((start, first_track)) = earliest {
                return Ok(Some(self.take_runs(start, first_track)));
            }
            if self.has_stopped() || !self.enter_next_fragment(source)? {
                return Ok(None);
            }
        }
    }

    /// Reads the pages of the sample tables that the next runs need.
    fn turn_pages<S: Source>(&mut self, source: &mut S) -> Result<(), S::Error> {
        for track in 0..self.readers.len() {
            let (reader, table) = (&mut self.readers[track], &self.movie_tables[track]);
            while let Some(number) = reader.wanted_page(table) {
                match movie_box::fetching(source, |fetch| table.page(number, fetch))? {
                    Ok(page) => reader.turn_to(number, page),
                    Err(error) => {
                        reader.pass_rest();
                        self.report_damage(Warning::BoxSkipped(error));
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    fn bounds(&self) -> Bounds {
        Bounds { stop: self.stop, file_length: self.file_length }
    }

    /// A sparse or silent track may never have a sample past the stop, so it is not waited for.
    fn has_stopped(&self) -> bool {
        let is_far_past = |reader: &TrackReader| {
            let start = reader.table().decode_start().map(|time| reader.span().movie_time(time));
            start.is_some_and(|start| start > self.stop + SEPARATE_TRACK_LAG)
        };
        let has_media = self.readers.iter().any(|reader| reader.kind != TrackKind::Text);
        let is_finished =
            |reader: &TrackReader| reader.is_done || (has_media && reader.kind == TrackKind::Text);
        self.readers.iter().all(is_finished) || self.readers.iter().any(is_far_past)
    }

    fn take_runs(&mut self, start: Nanos, first_track: usize) -> Vec<Run> {
        let bounds = self.bounds();
        let mut horizon = start + self.batch;
        let mut runs = Vec::with_capacity(self.readers.len());
        for (track, reader) in self.readers.iter_mut().enumerate() {
            let span = reader.span();
            let samples = reader.take(horizon, track == first_track, bounds);
            reader.settle(bounds);
            // A run that was cut short by its size holds the other tracks back with it.
            horizon = horizon.min(reader.next_time().unwrap_or(Nanos::MAX).max(start));
            runs.push(Run {
                track,
                span,
                samples,
                reached: Nanos::MIN,
                is_last: reader.is_done || (self.next_place.is_none() && reader.peek().is_none()),
            });
        }
        let is_multiplexed =
            self.fragments.as_ref().is_none_or(|fragments| fragments.is_multiplexed);
        let last_times =
            runs.iter().filter_map(|run| Some(run.span.decode_time(run.samples.last()?)));
        let delivered = last_times.fold(start, Nanos::max);
        for (run, reader) in runs.iter_mut().zip(&self.readers) {
            run.reached = match reader.next_time() {
                Some(next) => next.min(horizon),
                None if is_multiplexed => delivered,
                None if reader.kind == TrackKind::Text && !self.waits_for_text => delivered,
                None => delivered - SEPARATE_TRACK_LAG,
            };
        }
        runs
    }

    fn enter_movie_box(&mut self) {
        for (reader, table) in self.readers.iter_mut().zip(&self.movie_tables) {
            reader.enter_movie_box(table);
        }
        self.next_place = self.fragments.as_ref().map(|fragments| fragments.first.clone());
    }

    fn enter_next_fragment<S: Source>(&mut self, source: &mut S) -> Result<bool, S::Error> {
        let (Some(fragments), Some(place)) = (&mut self.fragments, &self.next_place) else {
            return Ok(false);
        };
        let mut fragment = fragments.read(source, self.movie.stored_tracks(), place)?;
        for (reader, table) in self.readers.iter_mut().zip(fragment.tables) {
            reader.enter(table);
        }
        self.follow_joins();
        self.report_negative_durations();
        if fragment.next.is_none() {
            self.has_seen_end = true;
            // Other writers state durations loosely, but a J.124 file is as long as it says.
            let is_j124 =
                self.movie.file_type.as_ref().is_some_and(|file_type| file_type.is_j124());
            if is_j124 && self.stated_duration > Some(self.seen_duration() + BATCH / 2) {
                fragment.warning.get_or_insert(Warning::Truncated(fragment.place.offset));
            }
        }
        if let Some(warning) = fragment.warning.filter(|_| self.file_length == u64::MAX) {
            self.report_damage(warning);
        }
        self.next_place = fragment.next;
        Ok(true)
    }

    /// Takes in what later headers of a joined file have changed. The first one's edits and duration
    /// end where its own file does.
    fn follow_joins(&mut self) {
        let Some(fragments) =
            self.fragments.as_mut().filter(|it| !it.joins.descriptions.is_empty())
        else {
            return;
        };
        (self.stated_duration, fragments.indexed_end) = (None, None);
        for (track, known) in self.movie.tracks.iter_mut().zip(&fragments.joins.descriptions) {
            track
                .descriptions
                .extend_from_slice(known.get(track.descriptions.len()..).unwrap_or_default());
        }
        for reader in self.readers.iter_mut().filter(|reader| reader.span().end.is_some()) {
            reader.spans.iter_mut().for_each(|span| span.end = None);
            reader.is_done = false;
        }
    }

    fn report_negative_durations(&mut self) {
        for track in 0..self.readers.len() {
            if self.readers[track].table().steps_back || self.movie_tables[track].steps_back {
                self.report_damage(Warning::NegativeDuration(self.movie.tracks[track].id));
            }
        }
    }

    fn report_damage(&mut self, warning: Warning) {
        let count = self.reported_damage.len();
        if count <= MAX_DAMAGE_WARNINGS && !self.reported_damage.contains(&warning) {
            let warning =
                if count < MAX_DAMAGE_WARNINGS { warning } else { Warning::FurtherFaults };
            self.reported_damage.push(warning.clone());
            self.warnings.push(warning);
        }
    }
}
