//! The latest fragments of a live source, from which viewers start and catch up.

use std::collections::VecDeque;
use std::sync::Arc;

use super::Fragment;
use crate::Movie;

/// A fragment whose media all viewers share.
#[derive(Debug)]
#[non_exhaustive]
pub struct SharedFragment<M> {
    /// Its place among all fragments of the source, from 0.
    pub number: u64,
    /// The same allocation for as long as one encoder sends.
    pub movie: Arc<Movie>,
    /// Its samples.
    pub fragment: Fragment,
    /// Its media, in whatever form the viewers send it.
    pub media: M,
}

/// The latest fragments, within bounds on their number and size.
#[derive(Debug)]
pub struct Backlog<M> {
    fragments: VecDeque<Arc<SharedFragment<M>>>,
    max_count: usize,
    max_size: u64,
    size: u64,
    pushed: u64,
}

impl<M> Backlog<M> {
    /// The latest fragment is kept even if it has over `max_size` bytes of media.
    pub fn new(max_count: usize, max_size: u64) -> Self {
        Self { fragments: VecDeque::new(), max_count, max_size, size: 0, pushed: 0 }
    }

    /// Adds the next fragment, and forgets the oldest where a bound needs that.
    pub fn push(
        &mut self,
        movie: Arc<Movie>,
        fragment: Fragment,
        media: M,
    ) -> Arc<SharedFragment<M>> {
        (self.size, self.pushed) = (self.size + fragment.media_size(), self.pushed + 1);
        let shared = Arc::new(SharedFragment { number: self.pushed - 1, movie, fragment, media });
        self.fragments.push_back(shared.clone());
        while self.fragments.len() > 1
            && (self.fragments.len() > self.max_count || self.size > self.max_size)
        {
            self.size -= self.fragments.pop_front().map_or(0, |old| old.fragment.media_size());
        }
        shared
    }

    /// Forgets all fragments so far, where no viewer ever lags.
    pub fn clear(&mut self) {
        self.fragments.clear();
        self.size = 0;
    }

    /// How many fragments it has had.
    pub fn pushed(&self) -> u64 {
        self.pushed
    }

    /// Where a new viewer starts.
    pub fn latest_start(&self) -> Option<&Arc<SharedFragment<M>>> {
        self.latest_where(|shared| shared.fragment.can_start())
    }

    /// The same for a viewer with its own choice of tracks, and so of where it `can_start`.
    pub fn latest_where(
        &self,
        can_start: impl Fn(&SharedFragment<M>) -> bool,
    ) -> Option<&Arc<SharedFragment<M>>> {
        self.fragments.iter().rfind(|shared| can_start(shared))
    }

    /// The fragment with this number, if it is still there.
    pub fn numbered(&self, number: u64) -> Option<&Arc<SharedFragment<M>>> {
        let position = number.checked_sub(self.fragments.front()?.number)?;
        self.fragments.get(usize::try_from(position).ok()?)
    }

    /// What follows `last`, or a later start if that is gone or cannot be decoded after `last`.
    pub fn after(&self, last: &SharedFragment<M>) -> Option<&Arc<SharedFragment<M>>> {
        self.after_where(last, |shared| shared.fragment.can_start())
    }

    /// The same for a viewer with its own choice of tracks.
    pub fn after_where(
        &self,
        last: &SharedFragment<M>,
        can_start: impl Fn(&SharedFragment<M>) -> bool,
    ) -> Option<&Arc<SharedFragment<M>>> {
        self.numbered(last.number + 1)
            .filter(|next| Arc::ptr_eq(&next.movie, &last.movie) || can_start(next))
            .or_else(|| {
                self.latest_where(|shared| shared.number > last.number && can_start(shared))
            })
    }
}
