//! What the muxer needs from its inputs: which to hurry, which to hold, and key frames.

use super::Muxer;
use super::cut::Grid;
use super::lane::Lane;
use super::progress::{Flow, Progress};
use super::schedule::MAX_HELD_CUES;
use crate::write::Structure;
use crate::{Nanos, Payload, TrackKind};

/// How far one track may run ahead. It may go further while it holds little, so that a demuxer
/// with a slide show, or an encoder with a long lookahead, does not deadlock for want of a queue.
const MAX_LEAD: Nanos = Nanos::from_seconds(15);

impl<P: Payload> Muxer<P> {
    fn progress_of(&self, kind: TrackKind) -> Option<Progress> {
        self.progresses().find(|(other, _)| *other == kind).map(|(_, progress)| progress)
    }

    /// Video and audio, except `kind`.
    fn others(&self, kind: TrackKind) -> impl Iterator<Item = Progress> + '_ {
        self.lanes.iter().filter(move |lane| lane.kind != kind).map(Lane::input_progress)
    }

    /// Whether a fragment, or the end of the file, is due and held up by this track.
    pub fn is_waiting_for(&self, kind: TrackKind) -> bool {
        let Some(own) = self.progress_of(kind).filter(Progress::is_awaited) else {
            return false;
        };
        let due = self.fragment_start().map_or(Nanos::MAX, |start| self.grid().due_end(start));
        if kind == TrackKind::Text {
            let is_film_over = self.others(kind).all(|other| other.flow == Flow::Ended);
            return is_film_over
                || self.others(kind).any(|other| other.reached >= due.max(own.reached));
        }
        self.others(kind).any(|other| {
            other.covered > own.covered && (other.flow == Flow::Ended || other.reached >= due)
        })
    }

    /// Whether this track is so far ahead that its input should pause, to keep memory bounded.
    /// The track that is furthest behind never is.
    pub fn is_ahead(&self, kind: TrackKind) -> bool {
        let text = self.text.as_ref().filter(|text| text.progress.is_awaited());
        if kind == TrackKind::Text {
            let is_waiting_for_film = self.others(kind).any(|other| {
                other.is_awaited()
                    && other.reached < text.map_or(Nanos::MIN, |text| text.progress.reached)
            });
            return is_waiting_for_film
                && text.is_some_and(|text| text.held_cues() >= MAX_HELD_CUES);
        }
        let others = self
            .others(kind)
            .filter(Progress::is_awaited)
            .map(|other| other.reached.max(other.covered));
        let slowest = others.chain(text.map(|text| text.progress.covered)).min();
        let (Some(own), Some(slowest)) = (self.progress_of(kind), slowest) else {
            return false;
        };
        let queue = self.lane(kind).and_then(|lane| lane.queue.as_ref());
        let own_start =
            queue.and_then(|queue| queue.samples().front()).map_or(own.reached, |first| first.at);
        own.reached > slowest.max(own_start) + MAX_LEAD
            && queue.is_some_and(|queue| queue.is_sizeable())
            || (own.reached > slowest && queue.is_some_and(|queue| queue.is_overfull()))
    }

    /// The next input time at which a key frame is wanted, once for each. Call it until `None`.
    ///
    /// Requests run well ahead of the video, because an encoder has taken in frames that far.
    /// They start with the first frame: `x264enc` takes any earlier one as due at once.
    pub fn next_key_frame_request(&mut self) -> Option<Nanos> {
        const SHORTEST_PERIOD: Nanos = Nanos::from_millis(10);
        const MAX_OUTSTANDING: i64 = 128;
        let period = self.settings.period();
        if self.settings.structure == Structure::Flat || period < SHORTEST_PERIOD {
            return None;
        }
        let video = self.lane(TrackKind::Video)?;
        let position = video.continuity.standing()?.position;
        let grid = Grid::new(self.origin().unwrap_or(position), period);
        let asked_until = self.requested.filter(|(asked_on, _)| *asked_on == grid);
        let next = grid.line_after(asked_until.map_or(position, |(_, time)| time.max(position)));
        let reach = (period * 2 + Nanos::from_seconds(10)).min(period * MAX_OUTSTANDING);
        if next > position + reach || next == Nanos::MAX {
            return None;
        }
        let input_time = next - video.continuity.correction;
        self.requested = Some((grid, next));
        Some(input_time)
    }
}
