//! `j124 serve`: files on demand, random access and live sources, as J.124 and as HLS.

mod blocks;
mod cache;
mod conditions;
mod connections;
mod cors;
mod download;
mod hls;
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
mod snapshot;
mod socket;
mod summary;
mod variants;
mod version;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use j124::Nanos;
use tokio::sync::Semaphore;

use crate::arguments::ServerSettings;

/// Threads that wait for the disk. Further work queues for them.
const DISK_THREADS: usize = 32;

/// How often the memory of sources that have ended is given back.
const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

/// What all requests share.
struct Server {
    settings: ServerSettings,
    cache: cache::Cache,
    /// One page at a time walks the root, so that pages cannot take all the disk threads.
    listing_turn: Semaphore,
    summaries: summary::Summaries,
    channels: live::Channels,
    /// A place for each request that may wait for a part or a playlist.
    held: Semaphore,
    monitor: monitor::Monitor,
}

impl Server {
    fn held_requests(&self) -> u64 {
        (self.settings.max_held() - self.held.available_permits()) as u64
    }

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
    ensure!(
        (Nanos::from_millis(500)..=Nanos::from_seconds(60))
            .contains(&settings.hls_segment_duration),
        "the duration of a segment must be from 0.5 to 60 s"
    );
    let root = &settings.root;
    root.read_dir().with_context(|| format!("cannot serve {}", root.display()))?;

    let server = Arc::new(Server {
        cache: cache::Cache::new(),
        listing_turn: Semaphore::new(1),
        summaries: summary::Summaries::new(),
        channels: live::Channels::new(settings.window()),
        held: Semaphore::new(settings.max_held()),
        monitor: monitor::Monitor::start()?,
        settings,
    });
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .max_blocking_threads(DISK_THREADS)
        .enable_all()
        .build()?;
    let swept = server.clone();
    runtime.spawn(async move {
        loop {
            tokio::time::sleep(SWEEP_INTERVAL).await;
            swept.channels.sweep();
        }
    });
    let outcome = runtime.block_on(connections::accept(server.clone()));
    runtime.shutdown_background();
    server.monitor.drain_logs();
    outcome
}

/// One failed request must not take the others with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
