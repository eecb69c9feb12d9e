//! How many segments a window lists, and how many it keeps for players with an older list.

use std::collections::VecDeque;

use super::WindowSettings;
use crate::Nanos;

/// Apple's players want this many in a playlist.
const USUAL_LEAST: usize = 6;
/// What a segment costs beside its media, so that tiny ones cannot pile up.
const OVERHEAD: u64 = 4 << 10;

#[derive(Default)]
struct Span {
    /// The duration of each segment, and its bytes in all renditions.
    segments: VecDeque<(Nanos, u64)>,
    duration: Nanos,
    size: u64,
}

impl Span {
    fn push(&mut self, (duration, size): (Nanos, u64)) {
        self.segments.push_back((duration, size));
        (self.duration, self.size) = (self.duration + duration, self.size + size);
    }

    fn pop(&mut self) -> Option<(Nanos, u64)> {
        let (duration, size) = self.segments.pop_front()?;
        (self.duration, self.size) = (self.duration - duration, self.size - size);
        Some((duration, size))
    }

    /// Whether it would still last this long without its oldest segment.
    fn can_spare_one(&self, length: Nanos) -> bool {
        self.segments.front().is_some_and(|&(oldest, _)| self.duration - oldest >= length)
    }
}

#[derive(Default)]
pub struct Retention {
    listed: Span,
    unlisted: Span,
    /// How many segments there have been.
    pub count: u64,
}

impl Retention {
    pub fn add(&mut self, duration: Nanos, size: u64, settings: &WindowSettings, target: Nanos) {
        self.count += 1;
        self.listed.push((duration, size + OVERHEAD));
        // A playlist must cover three target durations (6.2.2).
        let length = settings.length.max(target * 3);
        let is_too_much = |listed: &Span| {
            (listed.segments.len() > USUAL_LEAST && listed.can_spare_one(length))
                || (listed.segments.len() > 1 && listed.size > settings.max_size / 4 * 3)
        };
        while is_too_much(&self.listed) {
            self.listed.pop().into_iter().for_each(|segment| self.unlisted.push(segment));
        }
        while (self.unlisted.can_spare_one(self.listed.duration) || self.size() > settings.max_size)
            && self.unlisted.pop().is_some()
        {}
    }

    pub fn first_listed(&self) -> u64 {
        self.count - self.listed.segments.len() as u64
    }

    pub fn first_kept(&self) -> u64 {
        self.first_listed() - self.unlisted.segments.len() as u64
    }

    pub fn size(&self) -> u64 {
        self.listed.size + self.unlisted.size
    }
}
