//! The latest fragments of one live source, shared by all its viewers.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use j124::fragment::Fragment;
use j124::{Movie, Nanos};
use tokio::sync::watch;

use super::claim::Claims;
use super::feed::Feed;
use crate::serve::reply::Refusal;

/// A viewer that falls further behind than either of these skips to the latest key frame.
const MAX_SIZE: usize = 32 << 20;
const MAX_FRAGMENTS: usize = 64;

/// One fragment with all that a viewer needs of it.
pub struct Parcel {
    pub number: u64,
    /// The same allocation for as long as the encoder stays connected.
    pub movie: Arc<Movie>,
    pub fragment: Fragment,
    pub media: Bytes,
    pub captions: Vec<(Range<Nanos>, String, bool)>,
}

#[derive(Default)]
pub struct Recent {
    parcels: VecDeque<Arc<Parcel>>,
    /// Once it is over, what to tell a viewer that has had nothing.
    pub end: Option<Refusal>,
}

impl Recent {
    pub fn latest_start(&self) -> Option<&Arc<Parcel>> {
        self.parcels.iter().rfind(|parcel| parcel.fragment.can_start())
    }

    pub fn numbered(&self, number: u64) -> Option<&Arc<Parcel>> {
        self.parcels.get(usize::try_from(number.checked_sub(self.parcels.front()?.number)?).ok()?)
    }

    /// What follows `last`, or a later start if that is gone or cannot be decoded after `last`.
    pub fn after(&self, last: &Parcel) -> Option<&Arc<Parcel>> {
        self.numbered(last.number + 1)
            .filter(|next| next.fragment.can_start() || Arc::ptr_eq(&next.movie, &last.movie))
            .or_else(|| self.latest_start().filter(|parcel| parcel.number > last.number))
    }

    fn published(&self) -> u64 {
        self.parcels.back().map_or(0, |last| last.number + 1)
    }
}

pub struct Channel {
    pub name: String,
    recent: watch::Sender<Recent>,
    pub claims: Mutex<Claims>,
    /// Feeds that wait for the next of a series of requests, the latest last.
    pub paused_feeds: Mutex<Vec<Feed>>,
}

impl Channel {
    pub fn new(name: &str) -> Self {
        Self {
            name: name.to_owned(),
            recent: watch::Sender::default(),
            claims: Mutex::default(),
            paused_feeds: Mutex::default(),
        }
    }

    pub fn subscribe(&self) -> watch::Receiver<Recent> {
        self.recent.subscribe()
    }

    pub fn has_viewers(&self) -> bool {
        self.recent.receiver_count() > 0
    }

    pub fn is_over(&self) -> bool {
        self.recent.borrow().end.is_some()
    }

    /// How many fragments it has had.
    pub fn published(&self) -> u64 {
        self.recent.borrow().published()
    }

    /// Numbers and adds a parcel.
    pub fn publish(&self, parcel: Parcel) {
        self.recent.send_modify(|recent| {
            let (number, parcels) = (recent.published(), &mut recent.parcels);
            parcels.push_back(Arc::new(Parcel { number, ..parcel }));
            while parcels.len() > MAX_FRAGMENTS
                || (parcels.len() > 1
                    && parcels.iter().map(|parcel| parcel.media.len()).sum::<usize>() > MAX_SIZE)
            {
                parcels.pop_front();
            }
        });
    }

    pub fn close(&self, reason: Refusal) {
        self.recent.send_modify(|recent| {
            recent.end.get_or_insert(reason);
        });
    }
}
