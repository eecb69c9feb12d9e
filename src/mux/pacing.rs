//! What the muxer needs from its inputs: which to hurry, which to hold, and key frames.

use super::cut::Grid;
use super::progress::{InputState, Progress};
use super::schedule::MAX_HELD_CUES;
use super::track::TrackState;
use super::{Muxer, TrackId};
use crate::write::Structure;
use crate::{Nanos, Payload, TrackKind};

/// How far one track may run ahead. It may go further while it holds little, so that a demuxer
/// with a slide show, or an encoder with a long lookahead, does not deadlock for want of a queue.
const MAX_LEAD: Nanos = Nanos::from_seconds(15);

impl<P: Payload> Muxer<P> {
    /// Video and audio, except `id`.
    fn others(&self, id: TrackId) -> impl Iterator<Item = Progress> + '_ {
        self.tracks.iter().filter(move |track| track.id != id).map(TrackState::input_progress)
    }

    /// Whether a fragment, or the end of the file, is due and held up by this track.
    pub fn is_waiting_for(&self, track: impl Into<TrackId>) -> bool {
        let id = track.into();
        let Some(own) = self.progress_of(id).filter(Progress::is_awaited) else {
            return false;
        };
        let due = self.fragment_start().map_or(Nanos::MAX, |start| self.due(start).next);
        if id.kind == TrackKind::Text {
            let is_film_over = self.others(id).all(|other| other.state == InputState::Ended);
            return is_film_over
                || self.others(id).any(|other| other.reached >= due.max(own.reached));
        }
        self.others(id).any(|other| {
            other.covered > own.covered
                && (other.state == InputState::Ended || other.reached >= due)
        })
    }

    /// Whether this track is so far ahead that its input should pause, to keep memory bounded.
    /// The track that is furthest behind never is.
    pub fn is_ahead(&self, track: impl Into<TrackId>) -> bool {
        let id = track.into();
        let mut texts = self.texts.iter().filter(|text| text.progress.is_awaited());
        if id.kind == TrackKind::Text {
            let text = texts.find(|text| text.id == id);
            let is_waiting_for_film = self.others(id).any(|other| {
                other.is_awaited()
                    && other.reached < text.map_or(Nanos::MIN, |text| text.progress.reached)
            });
            return is_waiting_for_film
                && text.is_some_and(|text| text.held_cues() >= MAX_HELD_CUES);
        }
        let queue = self.track(id).and_then(|track| track.queue.as_ref());
        let Some(queue) = queue.filter(|queue| queue.is_sizeable()) else { return false };
        let others = self
            .others(id)
            .filter(Progress::is_awaited)
            .map(|other| other.reached.max(other.covered));
        let slowest = others.chain(texts.map(|text| text.progress.covered)).min();
        let (Some(own), Some(slowest)) = (self.progress_of(id), slowest) else {
            return false;
        };
        let own_start = queue.samples().front().map_or(own.reached, |first| first.at);
        own.reached > slowest.max(own_start) + MAX_LEAD
            || (own.reached > slowest && queue.is_overfull())
    }

    /// The next input time at which a key frame is wanted, once for each. Call it until `None`.
    ///
    /// Requests run well ahead of the video, because an encoder has taken in frames that far.
    /// They start with the first frame: `x264enc` takes any earlier one as due at once.
    pub fn next_track_key_frame_request(&mut self, track: TrackId) -> Option<Nanos> {
        const SHORTEST_PERIOD: Nanos = Nanos::from_millis(10);
        const MAX_OUTSTANDING: i64 = 128;
        let period = self.settings.period();
        if self.settings.structure == Structure::Flat || period < SHORTEST_PERIOD {
            return None;
        }
        let origin = self.origin();
        let video = self.track_mut(track).filter(|_| track.kind == TrackKind::Video)?;
        let position = video.continuity.clock()?.position;
        let grid = Grid::new(origin.unwrap_or(position), period);
        let asked_until = video.requested.filter(|(asked_on, _)| *asked_on == grid);
        let next = grid.line_after(asked_until.map_or(position, |(_, time)| time.max(position)));
        let reach = (period * 2 + Nanos::from_seconds(10)).min(period * MAX_OUTSTANDING);
        if next > position + reach || next == Nanos::MAX {
            return None;
        }
        let input_time = next - video.continuity.correction;
        video.requested = Some((grid, next));
        Some(input_time)
    }
}
