//! When a fragment is complete, and taking its samples from the tracks.

use std::ops::Range;

use super::Muxer;
use super::cut::{self, Cut, Due, Grid, KEY_FRAME_PATIENCE, ROUNDING};
use super::interleave::interleave;
use super::progress::InputState;
use super::queue::{Queue, Queued};
use super::text_track::TextTrack;
use super::track::TrackState;
use crate::write::{Chunk, Structure};
use crate::{Error, Nanos, OutputProfile, Payload, Ticks, Warning};

/// How far the first fragment stretches, so that `moov` has samples of a track that starts late.
const LATE_START: Nanos = Nanos::from_seconds(10);

/// How far video and audio run past a cut while text might still overlap it.
const OVERLAP_PATIENCE: Nanos = Nanos::from_seconds(10);
/// Text is cheap to hold, and the more of it is known the less is left to chance.
pub(super) const MAX_HELD_CUES: usize = 10_000;

/// The samples of one fragment, or in a flat file of one stretch of media.
pub(crate) struct Interleaved<P> {
    pub chunks: Vec<Chunk<P>>,
    /// In movie time.
    pub times: Range<Nanos>,
    /// In a flat file, later ends for the text samples that were written last, by track.
    pub(super) text_ends: TextEnds,
}

type TextEnds = Vec<(usize, Ticks)>;

impl<P: Payload> Muxer<P> {
    /// The input time, less any jumps, that is movie time zero, as far as it is known.
    pub fn origin(&self) -> Option<Nanos> {
        let so_far = || self.tracks.iter().filter_map(TrackState::shown_from).min();
        self.started.as_ref().map(|started| started.origin).or_else(so_far)
    }

    /// The next fragment that all tracks have delivered their part of.
    pub(crate) fn next_fragment(&mut self) -> Result<Option<Interleaved<P>>, Error> {
        let is_held_up = self.awaited.is_some_and(|(id, time)| {
            let progress = self.track(id).map(|track| track.progress);
            progress.is_some_and(|it| it.state == InputState::Running && it.reached < time)
        });
        if self.cut.is_empty() && !self.is_cut_whole && !is_held_up {
            if let Some((start, cut)) = self.next_cut() {
                self.cut_fragment(start, cut)?;
            } else if self.is_input_over() {
                self.cut_rest()?;
            }
        }
        Ok(self.cut.pop_front())
    }

    /// Whether the last fragment has been handed out.
    pub(crate) fn has_no_more_fragments(&self) -> bool {
        self.is_cut_whole && self.cut.is_empty()
    }

    /// Whether a fragment has been cut and not yet handed out.
    pub(crate) fn has_fragment_ready(&self) -> bool {
        !self.cut.is_empty()
    }

    /// Ends a fragment after all that has been pushed.
    pub(crate) fn cut_now(&mut self) -> Result<(), Error> {
        self.tracks.iter_mut().for_each(|track| track.drain(track.progress.state));
        while let Some((start, cut)) = self.next_cut() {
            self.cut_fragment(start, cut)?;
        }
        // Viewers can join only at the start of a fragment, however far the sound lags.
        let video = self.leading_video().and_then(|video| video.queue.as_ref());
        let video = video.filter(|it| it.samples().front().is_some_and(|it| !it.sample.is_sync));
        if let Some((start, (position, time))) =
            self.fragment_start().zip(video.and_then(|queue| queue.later_keys().next()))
        {
            self.cut_fragment(start, Cut { video_samples: Some(position), ..Cut::at(time) })?;
        }
        let Some((start, lead)) = self.fragment_start().zip(self.tracks.first()) else {
            return Ok(());
        };
        self.cut_fragment(start, Cut { takes_all: true, ..Cut::at(lead.progress.covered) })
    }

    fn grid(&self) -> Grid {
        Grid::new(self.origin().unwrap_or_default(), self.settings.period())
    }

    /// When a fragment that begins at `start` is to end.
    pub(super) fn due(&self, start: Nanos) -> Due {
        let Some(chunk_end) = self.chunk_end(start) else {
            let due = self.grid().due_end(start);
            return Due { group: due, next: due };
        };
        let group = self.grid().due_end(self.group_start(start));
        Due { group, next: if group > start + ROUNDING { group.min(chunk_end) } else { chunk_end } }
    }

    fn group_start(&self, start: Nanos) -> Nanos {
        self.started.as_ref().map_or(start, |started| started.group_start)
    }

    fn chunk_end(&self, start: Nanos) -> Option<Nanos> {
        let grid = Grid::anchored(self.group_start(start), self.settings.chunk_duration?);
        Some(grid.line_after(start + ROUNDING))
    }

    /// When the fragment that is being gathered starts, if it has any sample.
    pub(super) fn fragment_start(&self) -> Option<Nanos> {
        let fronts = self
            .tracks
            .iter()
            .filter_map(|track| Some(track.queue.as_ref()?.samples().front()?.at));
        let written_until = self.started.as_ref().map(|started| started.written_until);
        Some(fronts.min()?.max(written_until.or_else(|| self.origin())?))
    }

    /// The start and end of the next fragment, if all tracks have delivered their part of it.
    fn next_cut(&mut self) -> Option<(Nanos, Cut)> {
        let start = self.fragment_start()?;
        let Some(cut) = self.cut_after(start) else {
            let video = self.leading_video().filter(|_| self.started.is_some());
            self.awaited = video.map(|it| (it.id, it.progress.reached + Nanos(1)));
            return None;
        };
        // A cut at a frame has all of the leading video.
        let others = self.tracks.iter().skip(cut.video_samples.is_some().into());
        let behind = others.rev().find(|track| !track.progress.allows_cut_at(cut.time));
        self.awaited = behind.map(|track| (track.id, cut.time));
        let is_ready =
            behind.is_none() && self.texts.iter().all(|text| self.is_text_ready(text, cut));
        is_ready.then_some((start, cut))
    }

    /// Where the fragment that begins at `start` ends, once the leading video shows that.
    fn cut_after(&self, start: Nanos) -> Option<Cut> {
        let due = self.due(start);
        let is_first = self.started.is_none();
        let is_late = |track: &TrackState<P>| {
            !track.has_had_samples() && !track.progress.allows_cut_at(start + LATE_START)
        };
        if is_first && self.tracks.iter().any(is_late) {
            return None;
        }

        let video_horizon = if is_first { due.next + LATE_START } else { due.next - ROUNDING };
        let video = self.leading_video().filter(|_| self.settings.structure != Structure::Flat);
        let video =
            video.and_then(|track| Some((track.queue.as_ref()?, track.progress.state))).filter(
                |(queue, _)| queue.samples().front().is_some_and(|first| first.at < video_horizon),
            );
        let mut cut = match (video, self.chunk_end(start)) {
            (Some((queue, state)), Some(end)) => cut::at_any_frame(queue, state, due, end)?,
            (Some((queue, state)), None) => {
                let hidden = if is_first { queue.count_before(start - ROUNDING).max(1) } else { 0 };
                cut::at_key_frame(queue, state, self.grid(), due.group, hidden)?
            }
            (None, _) => {
                let is_overfull =
                    |it: &&TrackState<P>| it.queue.as_ref().is_some_and(Queue::is_overfull);
                Cut::at(
                    self.tracks.iter().find(is_overfull).map_or(due.next, |it| it.progress.reached),
                )
            }
        };
        cut.is_chunk |= video.is_none() && cut.time < due.group;
        Some(cut)
    }

    /// A cue that lasts past the cut does not rule out that another starts before it. Its source
    /// may be waiting for the same demuxer as video, though, so it is not waited for long.
    fn is_text_ready(&self, text: &TextTrack, cut: Cut) -> bool {
        if !text.progress.is_awaited() {
            return true;
        }
        if self.is_last(cut) {
            return text.held_cues() >= MAX_HELD_CUES;
        }
        let is_overdue =
            || self.tracks.iter().any(|track| track.progress.reached > cut.time + OVERLAP_PATIENCE);
        text.progress.reached >= cut.time || (text.progress.covered >= cut.time && is_overdue())
    }

    /// Whether no video or audio comes after `cut`.
    fn is_last(&self, cut: Cut) -> bool {
        let is_over = |track: &TrackState<P>| {
            track.progress.state == InputState::Ended && track.progress.reached < cut.time
        };
        cut.video_samples.is_none() && self.tracks.iter().all(is_over)
    }

    fn cut_fragment(&mut self, start: Nanos, cut: Cut) -> Result<(), Error> {
        if cut.is_forced {
            self.warn_once(Warning::KeyFrameOverdue(KEY_FRAME_PATIENCE));
        }
        self.awaited = None;
        self.tracks.iter_mut().for_each(TrackState::settle_start);
        self.warnings.extend(self.tracks.iter_mut().filter_map(TrackState::take_repair));
        let started = self.start()?;
        started.written_until = started.written_until.max(cut.time);
        if !cut.is_chunk {
            started.group_start = started.written_until;
        }
        let origin = started.origin;
        let (texts, text_ends) = self.take_texts(cut, self.is_last(cut) && !cut.takes_all);
        let samples = self.tracks.iter_mut().enumerate().map(|(index, track)| {
            let Some(queue) = &mut track.queue else {
                return Vec::new();
            };
            let count = match cut.video_samples.filter(|_| index == 0) {
                Some(count) => count,
                None if cut.takes_all || cut.time == Nanos::MAX => queue.samples().len(),
                None if index > 0 => cut::count_beside(queue, cut.time),
                None => queue.count_before(cut.time),
            };
            queue.take(count)
        });
        let chunks =
            interleave(samples.chain(texts).collect(), start..cut.time, self.settings.interleave);
        let end = self.film_end().min(cut.time).max(start);
        self.cut.push_back(Interleaved { chunks, times: start - origin..end - origin, text_ends });
        Ok(())
    }

    /// Cuts a last fragment of any text that comes after the video and audio.
    fn cut_rest(&mut self) -> Result<(), Error> {
        self.is_cut_whole = true;
        let has_cues = self.texts.iter().any(|text| text.latest_start.is_some());
        if has_cues && self.settings.profile == OutputProfile::Mp4 {
            self.send_ftyp();
            self.start()?;
        }
        let Some(origin) = self.started.as_ref().map(|started| started.origin) else {
            self.is_finished = true;
            return Err(self.settings.profile.lacks_film());
        };
        let (texts, text_ends) = self.take_texts(Cut::at(Nanos::MAX), true);
        let first = texts.iter().filter_map(|text| Some(text.first()?.at - origin)).min();
        let chunks = (self.tracks.len()..).zip(texts).map(|(track, text)| Chunk {
            track,
            samples: text.into_iter().map(|queued| queued.sample).collect(),
        });
        let chunks = chunks.filter(|chunk| !chunk.samples.is_empty()).collect();
        let time = first.unwrap_or_default();
        self.cut.push_back(Interleaved { chunks, times: time..time, text_ends });
        let leftovers = Vec::from_iter(self.texts.iter_mut().flat_map(TextTrack::leftovers));
        leftovers.into_iter().for_each(|warning| self.warn_once(warning));
        Ok(())
    }

    /// When the video and audio so far stop showing.
    fn film_end(&self) -> Nanos {
        self.tracks.iter().map(TrackState::shown_until).max().unwrap_or(Nanos::MIN)
    }

    /// Each text and timecode track up to `cut`, and the [ends](Interleaved::text_ends) that this moves. The
    /// last fragment has the rest of the film and any cues after it.
    fn take_texts(&mut self, cut: Cut, is_last: bool) -> (Vec<Vec<Queued<P>>>, TextEnds) {
        let (until, is_flat) = (cut.time, self.settings.structure == Structure::Flat);
        self.absorb_text(is_flat);
        let (mut samples, mut ends, mut is_too_long) = (Vec::new(), Vec::new(), false);
        let film_end = self.film_end();
        for (track, text) in (self.tracks.len()..).zip(&mut self.texts) {
            let until = match (is_last, cut.takes_all) {
                (true, _) => film_end.max(text.end()),
                (_, true) => text.seam_near(until),
                _ => until,
            };
            is_too_long |= until > text.reach();
            if self.settings.profile != OutputProfile::J123 {
                let taken = text.take(until, is_flat);
                samples.push(taken.samples);
                ends.extend(taken.earlier_end.map(|end| (track, end)));
            } else if let (taken, Some(format)) = (text.take(until, is_flat), text.track_format()) {
                self.formatted_text.add(taken, format);
            }
        }
        for (track, timecode) in (self.tracks.len() + self.texts.len()..).zip(&mut self.timecodes) {
            let taken = timecode.take(until.min(film_end), self.expected_end, is_flat);
            samples.push(taken.samples);
            ends.extend(taken.earlier_end.map(|end| (track, end)));
        }
        if is_too_long {
            self.warn_once(Warning::TextTooLong);
        }
        (samples, ends)
    }

    pub(super) fn absorb_text(&mut self, can_grow: bool) {
        let warnings = Vec::from_iter(self.texts.iter_mut().flat_map(|text| text.absorb(can_grow)));
        warnings.into_iter().for_each(|warning| self.warn_once(warning));
    }

    /// A stalled track is not waited for at the end, unless it alone was carrying the recording.
    fn is_input_over(&self) -> bool {
        let progresses = self.tracks.iter().map(|track| track.progress);
        if self.tracks.is_empty() {
            let has_ended = |text: &TextTrack| text.progress.state == InputState::Ended;
            return !self.texts.is_empty() && self.texts.iter().all(has_ended);
        }
        let ended = progresses.clone().filter(|progress| progress.state == InputState::Ended);
        let end = ended.map(|progress| progress.covered).max();
        let is_over =
            |text: &TextTrack| !text.progress.is_awaited() || text.held_cues() >= MAX_HELD_CUES;
        progresses.into_iter().all(|it| !it.is_awaited() && Some(it.covered) <= end)
            && self.texts.iter().all(is_over)
    }
}
