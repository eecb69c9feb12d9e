//! The window of one live source, shared by all its viewers.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, Instant, SystemTime};

use j124::hls::{LiveChunk, Window, WindowSettings};
use j124::mux::TrackId;
use tokio::sync::watch;
use tracing::warn;

use super::playlist::Playlist;
use crate::edition;
use crate::serve::lock;

/// For how many target durations a request is held (6.2.5.2), and a player counts as being there.
const PATIENCE: u32 = 3;

pub struct Broadcast {
    /// Segments count from zero again if the source ends and starts anew.
    pub edition: String,
    window: watch::Sender<Window>,
    /// Those that have been asked for since the window last changed.
    playlists: Mutex<HashMap<TrackId, Arc<Playlist>>>,
    latest_request: Mutex<Option<Instant>>,
    ended: OnceLock<Instant>,
    length: Duration,
}

impl Broadcast {
    pub fn new(settings: WindowSettings) -> Self {
        Self {
            edition: edition::named(&[&RandomState::new()
                .hash_one(SystemTime::now())
                .to_be_bytes()]),
            window: watch::Sender::new(Window::new(settings)),
            playlists: Mutex::default(),
            latest_request: Mutex::default(),
            ended: OnceLock::new(),
            length: Duration::from_nanos(settings.length.unsigned()),
        }
    }

    pub fn push(&self, chunk: &LiveChunk) {
        self.change(|window| window.push(chunk));
    }

    pub fn flush(&self) {
        self.change(Window::flush);
    }

    pub fn end(&self) {
        self.ended.get_or_init(Instant::now);
        self.change(Window::end);
    }

    fn change(&self, change: impl FnOnce(&mut Window)) {
        self.window.send_modify(|window| {
            change(window);
            window.take_warnings().iter().for_each(|warning| warn!("{warning}"));
            lock(&self.playlists).clear();
        });
    }

    /// The window for one request.
    pub fn subscribe(&self) -> watch::Receiver<Window> {
        *lock(&self.latest_request) = Some(Instant::now());
        self.window.subscribe()
    }

    /// `window` is its own, and being borrowed cannot change meanwhile.
    pub fn playlist(&self, window: &Window, rendition: TrackId) -> Option<Arc<Playlist>> {
        let mut playlists = lock(&self.playlists);
        if let Some(playlist) = playlists.get(&rendition) {
            return Some(playlist.clone());
        }
        let playlist = Arc::new(Playlist::new(window.playlist(rendition)?));
        playlists.insert(rendition, playlist.clone());
        Some(playlist)
    }

    /// `None` until the target duration is known.
    pub fn patience(&self) -> Option<Duration> {
        Some(Duration::from_nanos(self.window.borrow().target_duration()?.unsigned()) * PATIENCE)
    }

    pub fn has_viewers(&self) -> bool {
        let silence = lock(&self.latest_request).map(|time| time.elapsed());
        self.window.receiver_count() > 0
            || silence.zip(self.patience()).is_some_and(|(it, most)| it < most)
    }

    /// When it ended, if it has.
    pub fn end_time(&self) -> Option<Instant> {
        self.ended.get().copied()
    }

    /// Whether even a viewer who had rewound all the way has seen its end.
    pub fn is_spent(&self) -> bool {
        let grace = self.patience().map(|patience| self.length + patience * 2);
        self.end_time().is_some_and(|time| time.elapsed() >= grace.unwrap_or_default())
    }

    pub fn size(&self) -> u64 {
        self.window.borrow().size()
    }
}
