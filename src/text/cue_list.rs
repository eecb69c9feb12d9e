//! Cues that may overlap, as one sample at a time.

use std::collections::VecDeque;
use std::ops::Range;

use super::{Cue, Syntax, TextFormat, TextSample};
use crate::limits::MAX_OVERLAPPING_CUES;
use crate::{Nanos, Warning};

/// An overlap shorter than this comes from rounding.
const ROUNDING: Nanos = Nanos::from_millis(1);

/// How many later cues one may be put before. Each of them has to be moved.
const MAX_OVERTAKEN: usize = 4096;

/// What is on the picture for a stretch of time.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Showing {
    /// The stretch. It has no end while no later cue is known.
    pub range: Range<Nanos>,
    /// One cue, or several on lines of their own, the earliest first. `None` between cues.
    pub cue: Option<Cue>,
}

/// The cues that are still to be shown. A track has one sample at a time, so this merges them.
///
/// ```
/// use j124::Nanos;
/// use j124::text::{Cue, CueList, TextFormat, TextSample};
///
/// let mut list = CueList::default();
/// for (start, end, sample) in [(1, 5, b"\0\x01A"), (3, 4, b"\0\x01B")] {
///     list.push(Cue::new(Nanos(start * 1_000_000), Some(Nanos(end * 1_000_000)), sample.to_vec()));
/// }
/// let both = list.advance_to(Nanos::from_millis(3), &TextFormat::default()).cue.unwrap();
/// assert_eq!(TextSample::parse(&both.sample).text, "A\nB");
/// ```
#[derive(Debug, Clone)]
pub struct CueList {
    /// The cues, sorted by start time.
    cues: VecDeque<Cue>,
    /// The latest end of a cue that has been dropped.
    cleared_at: Nanos,
    /// Whether overlapping cues have lost text since the last warning was taken.
    has_overflowed: bool,
    /// Whether cues have been dropped since then because one came far out of order.
    has_dropped_later: bool,
}

impl Default for CueList {
    fn default() -> Self {
        Self {
            cues: VecDeque::new(),
            cleared_at: Nanos::MIN,
            has_overflowed: false,
            has_dropped_later: false,
        }
    }
}

impl CueList {
    /// Adds a cue. A blank cue ends those before it, and any cue ends a blank or open-ended one.
    /// Timed graphics never overlap: each cue ends the one before it.
    pub fn push(&mut self, mut cue: Cue) {
        let replaces = cue.syntax == Syntax::Graphics;
        let position = self.cues.partition_point(|earlier| earlier.start <= cue.start);
        for earlier in self.cues.range_mut(position.saturating_sub(MAX_OVERLAPPING_CUES)..position)
        {
            let overlap = earlier.end_or_never() - cue.start;
            if overlap > Nanos::ZERO
                && (replaces
                    || cue.is_blank()
                    || earlier.is_blank()
                    || earlier.end.is_none()
                    || overlap < ROUNDING)
            {
                (earlier.end, earlier.after) = (Some(cue.start), Nanos::ZERO);
            }
        }
        if let Some(later) = self.cues.get(position).filter(|_| replaces) {
            cue.end = Some(cue.end_or_never().min(later.start));
        }
        if position > MAX_OVERTAKEN && self.cues.len() - position > MAX_OVERTAKEN {
            self.has_dropped_later |=
                self.cues.drain(position + MAX_OVERTAKEN..).any(|it| !it.is_blank());
        }
        self.cues.insert(position, cue);
    }

    /// How many cues are held.
    pub fn len(&self) -> usize {
        self.cues.len()
    }

    /// Whether no cue is held.
    pub fn is_empty(&self) -> bool {
        self.cues.is_empty()
    }

    /// When the last cue ends, or starts if it is open-ended. Looks at every cue.
    pub fn end(&self) -> Option<Nanos> {
        self.cues.iter().map(|cue| cue.end.unwrap_or(cue.start)).max()
    }

    /// Whether a cue that is not blank starts at or after `time`.
    pub(crate) fn has_cues_from(&self, time: Nanos) -> bool {
        self.cues.iter().any(|cue| cue.start >= time && !cue.is_blank())
    }

    /// A warning, if text has been lost since the last call: overlapping cues have exceeded what one
    /// sample holds, or too many have come out of order.
    pub fn take_warning(&mut self) -> Option<Warning> {
        if std::mem::take(&mut self.has_dropped_later) {
            return Some(Warning::TextDropped(format!(
                "a cue comes after over {MAX_OVERTAKEN} that show later"
            )));
        }
        std::mem::take(&mut self.has_overflowed).then(|| {
            Warning::TextDropped(format!(
                "over {MAX_OVERLAPPING_CUES} cues or {} bytes of text show at once",
                u16::MAX
            ))
        })
    }

    /// Drops the cues that have ended by `time`, and says what shows then.
    pub fn advance_to(&mut self, time: Nanos, format: &TextFormat) -> Showing {
        let mut active = Vec::new();
        while let Some(cue) = self
            .cues
            .front()
            .is_some_and(|cue| cue.start <= time)
            .then(|| self.cues.pop_front())
            .flatten()
        {
            match cue.end.filter(|&end| end <= time) {
                Some(end) => self.cleared_at = self.cleared_at.max(end),
                None => active.push(cue),
            }
        }
        let size = |cue: &Cue| TextSample::parse(&cue.sample).text.len() + "\n".len();
        self.has_overflowed |= active.len() > MAX_OVERLAPPING_CUES
            || (active.len() > 1 && active.iter().map(size).sum::<usize>() > 1 << 16);
        active.drain(..active.len().saturating_sub(MAX_OVERLAPPING_CUES));
        let start = active.iter().map(|cue| cue.start).fold(self.cleared_at.min(time), Nanos::max);
        let next_start = self.cues.front().map_or(Nanos::MAX, |cue| cue.start);
        let range = start..active.iter().map(Cue::end_or_never).fold(next_start, Nanos::min);
        let cue = merge(&active, range.clone(), format);
        active.into_iter().rev().for_each(|cue| self.cues.push_front(cue));
        Showing { range, cue }
    }
}

fn merge(cues: &[Cue], range: Range<Nanos>, format: &TextFormat) -> Option<Cue> {
    let (first, others) = cues.split_first()?;
    let mut merged = first.piece(range.clone(), format.timescale);
    // What another cue has interrupted is a sample of its own, not a piece of a longer one.
    if !others.is_empty() || merged.start != first.start {
        merged.before = Nanos::ZERO;
    }
    if !others.is_empty() || merged.end != first.end {
        merged.after = Nanos::ZERO;
    }
    if !others.is_empty() {
        let mut sample = TextSample::parse(&merged.sample);
        sample.conform();
        for other in others {
            let mut line = TextSample::parse(&other.piece(range.clone(), format.timescale).sample);
            line.restyle(
                format.description(other.description),
                format.description(first.description),
            );
            sample.append_line(line);
        }
        sample.conform();
        merged.sample = sample.to_bytes();
    }
    Some(merged)
}
