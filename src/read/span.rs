//! Edit lists, resolved into stretches of media with a place in the movie.

use crate::{Nanos, Sample, Ticks, Timescale, Track};

/// A stretch of one track's media that plays without a break. Most tracks have one.
///
/// Samples that a decoder needs but that are not to be shown lie outside `start..end`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Span {
    /// When it starts, in movie time.
    pub start: Nanos,
    /// When it ends, or `None` if it lasts as long as its media.
    pub end: Option<Nanos>,
    media_start: Ticks,
    timescale: Timescale,
    /// Makes up for negative composition offsets, so that no frame shows before it is decoded.
    decode_lead: Ticks,
}

impl Span {
    /// The spans of `track`, of which there is at least one. Its media counts from `origin`.
    pub(super) fn all_of(track: &Track, origin: Ticks, decode_lead: Ticks) -> Vec<Self> {
        let span = |start: Nanos, end: Option<Nanos>, media_time: Ticks| Self {
            start,
            end,
            media_start: media_time + origin,
            timescale: track.timescale,
            decode_lead,
        };
        let mut spans = Vec::new();
        let mut start = Nanos::ZERO;
        for edit in &track.edits {
            let end = edit.duration.map(|duration| start + duration);
            if let Some(media_time) = edit.media_time.filter(|_| end != Some(start)) {
                spans.push(span(start, end, media_time));
            }
            start = end.unwrap_or(start);
        }
        if spans.is_empty() {
            spans.push(span(start, None, Ticks::ZERO));
        }
        spans
    }

    /// The movie time of a media time.
    #[inline]
    pub fn movie_time(&self, media_time: Ticks) -> Nanos {
        self.start + self.timescale.nanos(media_time - self.media_start)
    }

    /// The media time of a movie time.
    pub fn media_time(&self, movie_time: Nanos) -> Ticks {
        self.media_start + self.timescale.ticks(movie_time - self.start)
    }

    /// When `sample` is to be decoded, in movie time. Never after it is shown.
    #[inline]
    pub fn decode_time<P>(&self, sample: &Sample<P>) -> Nanos {
        self.movie_time(self.decode_ticks(sample))
    }

    /// The same stretch, later in the movie by `delay`.
    pub(crate) fn delayed(self, delay: Nanos) -> Self {
        Self { start: self.start + delay, end: self.end.map(|end| end + delay), ..self }
    }

    pub(crate) fn timescale(&self) -> Timescale {
        self.timescale
    }

    #[inline]
    pub(crate) fn decode_ticks<P>(&self, sample: &Sample<P>) -> Ticks {
        (sample.decode_time - self.decode_lead).min(sample.composition_time())
    }

    /// What to add to movie times for a consumer that cannot take negative ones. The sums are the
    /// times as the file stores them, unless those are too large for nanoseconds.
    pub fn headroom(&self) -> Nanos {
        const CENTURY: Nanos = Nanos::from_seconds(100 * 365 * 86_400);
        match self.timescale.nanos(self.media_start + self.decode_lead) {
            stored if stored > CENTURY => Nanos::from_seconds(3600),
            stored => (stored - self.start).max(Nanos::ZERO),
        }
    }
}
