//! When a fragment is complete, and handing it to the writer.

use super::cut::{self, Cut, Grid, KEY_FRAME_PATIENCE, ROUNDING};
use super::interleave::interleave;
use super::lane::Lane;
use super::progress::{Flow, Progress};
use super::{Muxer, Started};
use crate::write::{Structure, Writer};
use crate::{Error, Movie, Nanos, Payload, TrackKind, Warning};

/// How far the first fragment stretches, so that `moov` has samples of a track that starts late.
const LATE_START: Nanos = Nanos::from_seconds(10);

impl<P: Payload> Muxer<P> {
    /// The output time of movie time zero, as far as it is known.
    pub(super) fn origin(&self) -> Option<Nanos> {
        let so_far = || self.lanes.iter().filter_map(Lane::shown_from).min();
        self.started.as_ref().map(|started| started.origin).or_else(so_far)
    }

    pub(super) fn grid(&self) -> Grid {
        Grid::new(self.origin().unwrap_or_default(), self.settings.period())
    }

    pub(super) fn progresses(&self) -> impl Iterator<Item = (TrackKind, Progress)> + Clone + '_ {
        self.lanes.iter().map(|lane| (lane.kind, lane.progress))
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
                let hidden = if is_first { queue.count_before(start - ROUNDING) } else { 0 };
                cut::at_key_frame(queue, flow, grid, due, hidden)?
            }
            (None, Some(lane)) => Cut::at(lane.progress.reached),
            (None, None) => Cut::at(due),
        };
        let is_ready = |(kind, progress): (TrackKind, Progress)| {
            progress.allows_cut_at(cut.time)
                || (kind == TrackKind::Video && cut.video_samples.is_some())
        };
        self.progresses().all(is_ready).then_some((start, cut))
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
        let samples = self.lanes.iter_mut().map(|lane| {
            let Some(queue) = &mut lane.queue else {
                return Vec::new();
            };
            let count = match cut.video_samples.filter(|_| lane.kind == TrackKind::Video) {
                Some(count) => count,
                None if cut.time == Nanos::MAX => queue.samples().len(),
                None => queue.count_before(cut.time),
            };
            queue.take(count)
        });
        let chunks = interleave(samples.collect(), start..cut.time, self.settings.interleave);
        started.written_until = started.written_until.max(cut.time);
        let outputs = self.started.insert(started).writer.write(chunks)?;
        // The signature has left already.
        self.outputs.extend(outputs.into_iter().skip(is_first.into()));
        Ok(())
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
        Movie {
            rights: Some(self.rights),
            metadata: self.metadata.clone(),
            ..Movie::new(tracks.collect())
        }
    }

    /// A stalled track is not waited for at the end, unless it alone was carrying the recording.
    pub(super) fn is_input_over(&self) -> bool {
        let ended = self.progresses().filter(|(_, progress)| progress.flow == Flow::Ended);
        let Some(end) = ended.map(|(_, progress)| progress.covered).max() else {
            return false;
        };
        self.progresses().all(|(_, progress)| !progress.is_awaited() && progress.covered <= end)
    }

    pub(super) fn finish(&mut self) -> Result<(), Error> {
        self.is_finished = true;
        let Some(Started { mut writer, origin, .. }) = self.started.take() else {
            return Err(Error::TrackStructure(
                "a file needs video or audio, and got neither".into(),
            ));
        };
        writer.revise(self.describe(origin));
        for (track, lane) in self.lanes.iter().enumerate() {
            if let Some(end) = lane.visible_end_ticks() {
                writer.trim_end(track, end);
            }
        }
        self.outputs.extend(writer.finish()?);
        Ok(())
    }
}
