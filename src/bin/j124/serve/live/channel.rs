//! The latest media of one live source, shared by all its viewers.

use std::sync::{Arc, Mutex};

use j124::Movie;
use j124::fragment::{Backlog, SharedFragment};
use j124::hls::{LiveChunk, WindowSettings};
use tokio::sync::watch;

use super::claim::Claims;
use super::feed::Feed;
use super::figures::Figures;
use super::groups::{self, Content, Group, Groups};
use super::no_source;
use crate::serve::hls::Broadcast;
use crate::serve::reply::HttpError;
use crate::serve::{Server, lock};

/// A viewer that falls further behind than either of these skips to the latest key frame.
const MAX_SIZE: u64 = 32 << 20;
const MAX_FRAGMENTS: usize = 64;
const MAX_CHUNKS: usize = 1024;

pub type LiveFragment = Arc<SharedFragment<Content>>;

pub struct Recent {
    pub backlog: Backlog<Content>,
    /// Once it is over, what to tell a viewer that has had nothing.
    pub end: Option<HttpError>,
}

/// How a viewer's stream is cut.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Cuts {
    AtKeyFrames,
    /// As the encoder has cut it, which an edge needs for low latency.
    InChunks,
}

pub struct Channel {
    pub name: String,
    fragments: watch::Sender<Recent>,
    chunks: watch::Sender<Recent>,
    groups: Mutex<Groups>,
    pub hls: Option<Broadcast>,
    pub figures: Figures,
    pub claims: Mutex<Claims>,
    /// Feeds that wait for the next of a series of requests, the latest last.
    pub paused_feeds: Mutex<Vec<Feed>>,
}

impl Channel {
    pub fn new(name: &str, window: Option<WindowSettings>) -> Self {
        let recent = |count: usize| {
            watch::Sender::new(Recent { backlog: Backlog::new(count, MAX_SIZE), end: None })
        };
        Self {
            name: name.to_owned(),
            fragments: recent(MAX_FRAGMENTS),
            chunks: recent(MAX_CHUNKS),
            groups: Mutex::default(),
            hls: window.map(Broadcast::new),
            figures: Figures::default(),
            claims: Mutex::default(),
            paused_feeds: Mutex::default(),
        }
    }

    pub fn subscribe(&self, cuts: Cuts) -> watch::Receiver<Recent> {
        if cuts == Cuts::InChunks { &self.chunks } else { &self.fragments }.subscribe()
    }

    pub fn has_viewers(&self) -> bool {
        self.fragments.receiver_count() + self.chunks.receiver_count() > 0
            || self.hls.as_ref().is_some_and(Broadcast::has_viewers)
    }

    pub fn is_over(&self) -> bool {
        self.fragments.borrow().end.is_some()
    }

    pub fn end_reason(&self) -> HttpError {
        self.fragments.borrow().end.clone().unwrap_or_else(no_source)
    }

    /// What its encoder sends now.
    pub fn movie(&self) -> Option<Arc<Movie>> {
        Some(self.chunks.borrow().backlog.latest_where(|_| true)?.movie.clone())
    }

    /// How many chunks it has had.
    pub fn published(&self) -> u64 {
        self.chunks.borrow().backlog.pushed()
    }

    pub fn publish(&self, chunk: LiveChunk) {
        let mut groups = lock(&self.groups);
        self.hls.iter().for_each(|broadcast| broadcast.push(&chunk));
        add(&self.chunks, groups::joined(std::slice::from_ref(&chunk)));
        self.figures.note_chunk(&chunk);
        self.figures.discontinuities.add(groups.is_seam(&chunk).into());
        groups.add(chunk).into_iter().for_each(|group| add(&self.fragments, group));
    }

    /// Publishes what was waiting for a key frame that will not come.
    pub fn flush(&self) {
        let mut groups = lock(&self.groups);
        self.hls.iter().for_each(Broadcast::flush);
        add(&self.fragments, groups.take());
    }

    pub fn close(&self, reason: HttpError) {
        self.flush();
        for recent in [&self.fragments, &self.chunks] {
            recent.send_modify(|recent| _ = recent.end.get_or_insert(reason.clone()));
        }
        self.hls.iter().for_each(Broadcast::end);
    }

    pub fn count_sent(&self, server: &Server, bytes: u64) {
        server.monitor.sent_bytes.add(bytes);
        self.figures.sent_bytes.add(bytes);
    }
}

fn add(recent: &watch::Sender<Recent>, group: Option<Group>) {
    if let Some((movie, fragment, content)) = group {
        recent.send_modify(|recent| drop(recent.backlog.push(movie, fragment, content)));
    }
}
