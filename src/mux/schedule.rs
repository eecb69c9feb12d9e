//! When a fragment is complete, and handing it to the writer.

use std::ops::Range;

use super::cut::{self, Cut, Grid, KEY_FRAME_PATIENCE, ROUNDING};
use super::interleave::interleave;
use super::lane::Lane;
use super::progress::{Flow, Progress};
use super::queue::Queued;
use super::text_lane::TextLane;
use super::{Muxer, Started};
use crate::codec::Format;
use crate::fragment::Fragment;
use crate::text::PICTURE_WITHOUT_VIDEO;
use crate::write::{Chunk, Output, Structure, Writer};
use crate::{Error, FileType, Movie, Nanos, Payload, Profile, TrackKind, Warning};

/// How far the first fragment stretches, so that `moov` has samples of a track that starts late.
const LATE_START: Nanos = Nanos::from_seconds(10);

/// How far video and audio run past a cut while text might still overlap it.
const OVERLAP_PATIENCE: Nanos = Nanos::from_seconds(10);
/// Text is cheap to hold, and the more of it is known the less is left to chance.
pub(super) const MAX_HELD_CUES: usize = 10_000;

/// What a stream's consumer needs to know of a fragment, to pace or split the stream.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct FragmentInfo {
    /// The time that it covers.
    pub times: Range<Nanos>,
    /// Whether its video, if it has any, starts on a key frame.
    pub is_sync: bool,
}

impl<P: Payload> Muxer<P> {
    /// The output time of movie time zero, as far as it is known.
    pub(crate) fn origin(&self) -> Option<Nanos> {
        let so_far = || self.lanes.iter().filter_map(Lane::shown_from).min();
        self.started.as_ref().map(|started| started.origin).or_else(so_far)
    }

    pub(super) fn grid(&self) -> Grid {
        Grid::new(self.origin().unwrap_or_default(), self.settings.period())
    }

    pub(super) fn progresses(&self) -> impl Iterator<Item = (TrackKind, Progress)> + Clone + '_ {
        let text = self.text.iter().map(|text| (TrackKind::Text, text.progress));
        self.lanes.iter().map(|lane| (lane.kind, lane.input_progress())).chain(text)
    }

    /// When the fragment that is being gathered starts, if it has any sample.
    pub(super) fn fragment_start(&self) -> Option<Nanos> {
        let fronts =
            self.lanes.iter().filter_map(|lane| Some(lane.queue.as_ref()?.samples().front()?.at));
        let written_until = self.started.as_ref().map(|started| started.written_until);
        Some(fronts.min()?.max(written_until.or_else(|| self.origin())?))
    }

    /// The start and end of the next fragment, if all tracks have delivered their part of it.
    pub(super) fn next_cut(&self) -> Option<(Nanos, Cut)> {
        let start = self.fragment_start()?;
        let grid = self.grid();
        let due = grid.due_end(start);
        let is_first = self.started.is_none();
        let is_late = |lane: &Lane<P>| {
            !lane.has_had_samples() && !lane.progress.allows_cut_at(start + LATE_START)
        };
        if is_first && self.lanes.iter().any(is_late) {
            return None;
        }

        let video_horizon = if is_first { due + LATE_START } else { due - ROUNDING };
        let video =
            self.lane(TrackKind::Video).filter(|_| self.settings.structure != Structure::Flat);
        let video = video.and_then(|lane| Some((lane.queue.as_ref()?, lane.progress.flow))).filter(
            |(queue, _)| queue.samples().front().is_some_and(|first| first.at < video_horizon),
        );
        let overfull = self
            .lanes
            .iter()
            .find(|lane| lane.queue.as_ref().is_some_and(|queue| queue.is_overfull()));
        let cut = match (video, overfull) {
            (Some((queue, flow)), _) => {
                let hidden = if is_first { queue.count_before(start - ROUNDING).max(1) } else { 0 };
                cut::at_key_frame(queue, flow, grid, due, hidden)?
            }
            (None, Some(lane)) => Cut::at(lane.progress.reached),
            (None, None) => Cut::at(due),
        };
        let is_ready = |lane: &Lane<P>| {
            lane.progress.allows_cut_at(cut.time)
                || (lane.kind == TrackKind::Video && cut.video_samples.is_some())
        };
        (self.lanes.iter().all(is_ready) && self.is_text_ready(cut)).then_some((start, cut))
    }

    /// A cue that lasts past the cut does not rule out that another starts before it. Its source
    /// may be waiting for the same demuxer as video, though, so it is not waited for long.
    fn is_text_ready(&self, cut: Cut) -> bool {
        let Some(text) = self.text.as_ref().filter(|text| text.progress.is_awaited()) else {
            return true;
        };
        if self.is_last(cut) {
            return text.held_cues() >= MAX_HELD_CUES;
        }
        let is_overdue =
            || self.lanes.iter().any(|lane| lane.progress.reached > cut.time + OVERLAP_PATIENCE);
        text.progress.reached >= cut.time || (text.progress.covered >= cut.time && is_overdue())
    }

    /// Whether no video or audio comes after `cut`.
    fn is_last(&self, cut: Cut) -> bool {
        let is_over =
            |lane: &Lane<P>| lane.progress.flow == Flow::Ended && lane.progress.reached < cut.time;
        cut.video_samples.is_none() && self.lanes.iter().all(is_over)
    }

    pub(super) fn write_fragment(&mut self, start: Nanos, cut: Cut) -> Result<(), Error> {
        if cut.is_forced {
            self.warn_once(Warning::KeyFrameOverdue(KEY_FRAME_PATIENCE));
        }
        self.lanes.iter_mut().for_each(Lane::settle_start);
        let is_first = self.started.is_none();
        let mut started = match self.started.take() {
            Some(started) => started,
            None => self.start()?,
        };
        let text =
            self.take_text(&mut started.writer, cut.time, self.is_last(cut) && !cut.takes_all);
        let is_sync = self.lanes.iter().all(|lane| {
            let first = lane.queue.as_ref().and_then(|queue| queue.samples().front());
            first.is_none_or(|first| first.sample.is_sync)
        });
        let samples = self.lanes.iter_mut().map(|lane| {
            let Some(queue) = &mut lane.queue else {
                return Vec::new();
            };
            let count = match cut.video_samples.filter(|_| lane.kind == TrackKind::Video) {
                Some(count) => count,
                None if cut.takes_all || cut.time == Nanos::MAX => queue.samples().len(),
                None => queue.count_before(cut.time),
            };
            queue.take(count)
        });
        let chunks =
            interleave(samples.chain(text).collect(), start..cut.time, self.settings.interleave);
        if let Some(fragments) = self.fragments.as_mut().filter(|_| !chunks.is_empty()) {
            fragments.push_back(Fragment::new(
                started.writer.movie(),
                &chunks,
                start - started.origin,
            ));
        }
        started.written_until = started.written_until.max(cut.time);
        let outputs = self.started.insert(started).writer.write(chunks)?;
        let end = self.lanes.iter().map(Lane::shown_until).fold(start, Nanos::max).min(cut.time);
        // The signature has left already.
        self.queue_outputs(
            outputs.into_iter().skip(is_first.into()),
            Some(FragmentInfo { times: start..end.max(start), is_sync }),
        );
        Ok(())
    }

    fn queue_outputs(
        &mut self,
        outputs: impl IntoIterator<Item = Output<P>>,
        info: Option<FragmentInfo>,
    ) {
        let info = info.filter(|_| self.settings.structure != Structure::Flat);
        self.outputs.extend(outputs.into_iter().map(|output| (output, info.clone())));
    }

    /// The text up to `until`. The last fragment has the rest of the film and any cues after it.
    fn take_text(
        &mut self,
        writer: &mut Writer,
        until: Nanos,
        is_last: bool,
    ) -> Option<Vec<Queued<P>>> {
        let is_flat = self.settings.structure == Structure::Flat;
        self.absorb_text(is_flat);
        let text = self.text.as_ref()?;
        let film_end = self.lanes.iter().map(Lane::shown_until).max().unwrap_or(Nanos::MIN);
        let until = if is_last { film_end.max(text.end()) } else { until };
        if until > text.reach() {
            self.warn_once(Warning::TextTooLong);
        }
        let text = self.text.as_mut()?;
        if self.settings.profile == Profile::J123 {
            self.formatted_text.add(text.take(until, is_flat), text.track_format()?);
            return None;
        }
        let taken = text.take(until, is_flat);
        if is_flat {
            writer.revise(self.describe(self.origin().unwrap_or_default()));
        }
        if let Some(end) = taken.earlier_end {
            writer.extend_last(self.lanes.len(), end);
        }
        Some(taken.samples)
    }

    fn absorb_text(&mut self, can_grow: bool) {
        let warnings = self.text.as_mut().map(|text| text.absorb(can_grow));
        warnings.into_iter().flatten().for_each(|warning| self.warn_once(warning));
    }

    /// Fixes the tracks of the file.
    fn start(&mut self) -> Result<Started, Error> {
        let origin = self.origin().unwrap_or_default();
        self.lanes.retain(|lane| {
            lane.format.is_some() && (lane.has_had_samples() || lane.progress.flow != Flow::Ended)
        });
        if self.settings.structure != Structure::Flat {
            self.lanes.iter_mut().for_each(|lane| lane.anchor_at(origin));
        }
        if let (Structure::Indexed, [video, audio]) = (self.settings.structure, &mut self.lanes[..])
            && let Some(queue) = &audio.queue
        {
            video.share_timescale(queue.timescale);
        }
        let picture = self.lanes.iter().find_map(|lane| match &lane.format {
            Some(Format::Video(video)) => Some(video.display_size()),
            _ => None,
        });
        if let Some(text) = &mut self.text {
            text.start(origin, picture.unwrap_or(PICTURE_WITHOUT_VIDEO));
        }
        self.absorb_text(true);
        let movie = self.describe(origin);
        Ok(Started {
            kinds: movie.tracks.iter().map(|track| track.kind).collect(),
            writer: Writer::new(movie, self.settings.structure)?,
            origin,
            written_until: origin,
        })
    }

    fn describe(&self, origin: Nanos) -> Movie {
        let tracks = self.lanes.iter().zip(1..).filter_map(|(lane, id)| lane.describe(id, origin));
        let text = self.text.as_ref().filter(|_| self.settings.profile == Profile::J124).and_then(
            |text| text.describe(self.lanes.len() as u32 + 1, self.text_handler.fourcc()),
        );
        Movie {
            file_type: Some(FileType::of(self.settings.profile)),
            rights: Some(self.rights),
            metadata: self.metadata.clone(),
            ..Movie::new(tracks.chain(text).collect())
        }
    }

    /// A stalled track is not waited for at the end, unless it alone was carrying the recording.
    pub(super) fn is_input_over(&self) -> bool {
        let ended = self.lanes.iter().filter(|lane| lane.progress.flow == Flow::Ended);
        let end = ended.map(|lane| lane.progress.covered).max();
        let is_text_over = match &self.text {
            Some(text) if self.lanes.is_empty() => text.progress.flow == Flow::Ended,
            Some(text) => !text.progress.is_awaited() || text.held_cues() >= MAX_HELD_CUES,
            None => !self.lanes.is_empty(),
        };
        is_text_over
            && self
                .lanes
                .iter()
                .all(|lane| !lane.progress.is_awaited() && Some(lane.progress.covered) <= end)
    }

    pub(super) fn finish(&mut self) -> Result<(), Error> {
        self.is_finished = true;
        let Some((mut writer, origin)) =
            self.started.as_mut().map(|started| (started.writer.take_over(), started.origin))
        else {
            return Err(Error::TrackStructure(
                "a file needs video or audio, and got neither".into(),
            ));
        };
        if let Some(text) =
            self.take_text(&mut writer, Nanos::MAX, true).filter(|text| !text.is_empty())
        {
            let text_start = text[0].at;
            let samples = text.into_iter().map(|queued| queued.sample).collect();
            let chunks = vec![Chunk { track: self.lanes.len(), samples }];
            if let Some(fragments) = &mut self.fragments {
                fragments.push_back(Fragment::new(writer.movie(), &chunks, text_start - origin));
            }
            let info = FragmentInfo { times: text_start..text_start, is_sync: true };
            self.queue_outputs(writer.write(chunks)?, Some(info));
        }
        let leftovers = self.text.as_mut().map(TextLane::leftovers);
        leftovers.into_iter().flatten().for_each(|warning| self.warn_once(warning));
        let formatted_text = self.formatted_text.finish(&mut self.warnings);
        writer.revise(Movie { formatted_text, ..self.describe(origin) });
        for (track, lane) in self.lanes.iter().enumerate() {
            if let Some(end) = lane.visible_end_ticks() {
                writer.trim_end(track, end);
            }
        }
        self.queue_outputs(writer.finish()?, None);
        Ok(())
    }
}
