//! A text sample with its place in time.

use std::ops::Range;

use super::{Content, Syntax};
use crate::{Nanos, Ticks, Timescale};

/// A text sample, as it is stored, and when it shows.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cue {
    /// When it appears.
    pub start: Nanos,
    /// When it disappears, or `None` if it lasts until the next cue.
    pub end: Option<Nanos>,
    /// An index into [`TextFormat::entries`](super::TextFormat::entries).
    pub description: u16,
    /// See [`Syntax::parse`].
    pub sample: Vec<u8>,
    /// How the sample is stored.
    pub syntax: Syntax,
    /// For one piece of a cue that fragments have split: how long it had shown before `start`.
    pub before: Nanos,
    /// Likewise, how long it goes on after `end`.
    pub after: Nanos,
}

impl Cue {
    /// A whole cue of timed text with the first description.
    pub fn new(start: Nanos, end: Option<Nanos>, sample: Vec<u8>) -> Self {
        Self {
            start,
            end,
            description: 0,
            sample,
            syntax: Syntax::Text,
            before: Nanos::ZERO,
            after: Nanos::ZERO,
        }
    }

    /// Whether it has neither text nor image, and so clears its flow.
    pub fn is_blank(&self) -> bool {
        self.syntax.is_blank(&self.sample)
    }

    pub(super) fn end_or_never(&self) -> Nanos {
        self.end.unwrap_or(Nanos::MAX)
    }

    /// The piece that shows during `range`. Its karaoke is retimed so that any player carries on
    /// where it was; all other samples keep their bytes.
    pub fn piece(&self, range: Range<Nanos>, timescale: Timescale) -> Self {
        let (start, end) = (range.start.max(self.start), range.end.min(self.end_or_never()));
        let mut piece = Self {
            start,
            end: (end != Nanos::MAX).then_some(end),
            before: self.before + (start - self.start),
            after: self.end.map_or(Nanos::ZERO, |whole| self.after + (whole - end)),
            ..self.clone()
        };
        if (piece.start, piece.end) != (self.start, self.end)
            && let Content::Text(mut sample) = self.syntax.parse(&self.sample)
            && let Some(karaoke) = &mut sample.karaoke
        {
            let length = timescale.ticks(end - start).clamp(Ticks::ZERO, u32::MAX.into());
            *karaoke = karaoke.clipped(timescale.ticks(start - self.start), length);
            piece.sample = self.syntax.write(&Content::Text(sample));
        }
        piece
    }
}
