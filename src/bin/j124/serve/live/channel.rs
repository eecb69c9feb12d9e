//! The latest fragments of one live source, shared by all its viewers.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use j124::fragment::{Backlog, Fragment, SharedFragment};
use j124::{Movie, Nanos};
use tokio::sync::watch;

use super::claim::Claims;
use super::feed::Feed;
use crate::serve::reply::HttpError;

/// A viewer that falls further behind than either of these skips to the latest key frame.
const MAX_SIZE: u64 = 32 << 20;
const MAX_FRAGMENTS: usize = 64;

/// The media of one fragment, for viewers of the film and of its subtitles.
pub struct Content {
    pub bytes: Bytes,
    /// For each track, its cues.
    pub captions: Vec<Vec<(Range<Nanos>, String, bool)>>,
}

pub type LiveFragment = Arc<SharedFragment<Content>>;

pub struct Recent {
    pub backlog: Backlog<Content>,
    /// Once it is over, what to tell a viewer that has had nothing.
    pub end: Option<HttpError>,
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
            recent: watch::Sender::new(Recent {
                backlog: Backlog::new(MAX_FRAGMENTS, MAX_SIZE),
                end: None,
            }),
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
        self.recent.borrow().backlog.pushed()
    }

    pub fn publish(&self, movie: Arc<Movie>, fragment: Fragment, content: Content) {
        self.recent.send_modify(|recent| drop(recent.backlog.push(movie, fragment, content)));
    }

    pub fn close(&self, reason: HttpError) {
        self.recent.send_modify(|recent| {
            recent.end.get_or_insert(reason);
        });
    }
}
