//! The latest fragments of one live source, shared by all its viewers.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use j124::fragment::Fragment;
use j124::{Movie, Nanos};
use tokio::sync::watch;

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
    /// Counts the feeds. Only the latest may publish.
    turn: u64,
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

    /// What follows `number`, or a later start if that is gone.
    pub fn after(&self, number: u64) -> Option<&Arc<Parcel>> {
        self.numbered(number + 1)
            .or_else(|| self.latest_start().filter(|parcel| parcel.number > number))
    }
}

#[derive(Default)]
pub struct Channel {
    recent: watch::Sender<Recent>,
    /// A feed that waits for the next of a series of requests.
    pub paused_feed: Mutex<Option<Feed>>,
}

impl Channel {
    pub fn subscribe(&self) -> watch::Receiver<Recent> {
        self.recent.subscribe()
    }

    pub fn has_viewers(&self) -> bool {
        self.recent.receiver_count() > 0
    }

    pub fn is_over(&self) -> bool {
        self.recent.borrow().end.is_some()
    }

    /// Takes the channel from any earlier feed, whose connection may be dead without a word.
    pub fn take_turn(&self) -> u64 {
        let mut turn = 0;
        self.recent.send_modify(|recent| {
            recent.turn += 1;
            turn = recent.turn;
        });
        turn
    }

    /// Numbers and adds a parcel. Returns `false` if the `turn` is over.
    pub fn publish(&self, turn: u64, parcel: Parcel) -> bool {
        self.recent.send_if_modified(|Recent { parcels, turn: current, end }| {
            if turn != *current || end.is_some() {
                return false;
            }
            let number = parcels.back().map_or(0, |last| last.number + 1);
            parcels.push_back(Arc::new(Parcel { number, ..parcel }));
            while parcels.len() > MAX_FRAGMENTS
                || (parcels.len() > 1
                    && parcels.iter().map(|parcel| parcel.media.len()).sum::<usize>() > MAX_SIZE)
            {
                parcels.pop_front();
            }
            true
        })
    }

    pub fn is_empty(&self) -> bool {
        self.recent.borrow().parcels.is_empty()
    }

    /// Ends the channel, unless a `turn` is given and another has begun.
    pub fn close(&self, turn: Option<u64>, reason: Refusal) {
        self.recent.send_modify(|recent| {
            if turn.is_none_or(|turn| turn == recent.turn) {
                recent.end.get_or_insert(reason);
            }
        });
    }
}
