//! `j124 serve`: files on demand, random access and live sources over plain HTTP.

mod connections;
mod files;
mod live;
mod monitor;
mod on_demand;
mod page;
mod range;
mod reply;
mod routes;
mod webvtt;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};

use crate::arguments::ServerSettings;

/// What all requests share.
struct Server {
    settings: ServerSettings,
    files: files::Files,
    channels: live::Channels,
    monitor: monitor::Monitor,
}

impl Server {
    fn idle_timeout(&self) -> Duration {
        Duration::from_nanos(self.settings.idle_timeout.unsigned())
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
    let files = files::Files::new(&settings.root)
        .with_context(|| format!("cannot serve {}", settings.root.display()))?;
    // The usual soft limit is 1,024 files. If it stays, connections wait their turn.
    let limit = getrlimit(Resource::Nofile);
    let _ = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });

    let server = Server {
        settings,
        files,
        channels: live::Channels::default(),
        monitor: monitor::Monitor::start(),
    };
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = runtime.block_on(connections::accept(Arc::new(server)));
    runtime.shutdown_background();
    outcome
}

/// One failed request must not take the others with it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
