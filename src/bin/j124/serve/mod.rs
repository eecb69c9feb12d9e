//! `j124 serve`: files on demand, random access and live sources over plain HTTP.

mod cache;
mod conditions;
mod connections;
mod download;
mod host;
mod index;
mod live;
mod log;
mod media_source;
mod monitor;
mod on_demand;
mod page;
mod player;
mod range;
mod reply;
mod request;
mod root;
mod routes;
mod socket;
mod variants;
mod version;
mod webvtt;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use tokio::sync::Semaphore;

use crate::arguments::ServerSettings;

/// Threads that wait for the disk. Further work queues for them.
const DISK_THREADS: usize = 32;

/// What all requests share.
struct Server {
    settings: ServerSettings,
    cache: cache::Cache,
    /// One page at a time walks the root, so that pages cannot take all the disk threads.
    listing_turn: Semaphore,
    channels: live::Channels,
    monitor: monitor::Monitor,
}

impl Server {
    fn idle_timeout(&self) -> Duration {
        Duration::from_nanos(self.settings.idle_timeout.unsigned())
    }

    fn reconnect_time(&self) -> Duration {
        Duration::from_nanos(self.settings.reconnect_time.unsigned())
    }
}

pub fn run(settings: ServerSettings) -> Result<()> {
    if let Some(origin) = &settings.origin {
        ensure!(
            origin.scheme_str() == Some("http"),
            "the origin, {origin}, must start with http://"
        );
    }
    ensure!(settings.idle_timeout.unsigned() > 0, "the idle timeout must be above zero");
    let root = &settings.root;
    root.read_dir().with_context(|| format!("cannot serve {}", root.display()))?;

    let server = Arc::new(Server {
        settings,
        cache: cache::Cache::new(),
        listing_turn: Semaphore::new(1),
        channels: live::Channels::new(),
        monitor: monitor::Monitor::start()?,
    });
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .max_blocking_threads(DISK_THREADS)
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(connections::accept(server.clone()));
    runtime.shutdown_background();
    server.monitor.drain_logs();
    outcome
}

/// One failed request must not take the others with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
