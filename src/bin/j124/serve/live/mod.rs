//! Live sources and their viewers (Appendix III).
//!
//! A request or the origin gives bytes to a [`feed::Feed`], whose [`cutter::Cutter`] makes
//! fragments of them and puts those on a [`channel::Channel`] for as long as its [`claim::Claim`]
//! holds. Each viewer reads the channel at its own pace.

mod channel;
mod claim;
mod cutter;
mod feed;
mod figures;
mod groups;
mod ingest;
mod origin;
mod view;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

pub use channel::Channel;
use channel::{Cuts, LiveFragment};
use claim::Claim;
use hyper::StatusCode;
pub use ingest::ingest;
use j124::hls::WindowSettings;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
pub use view::view;

use super::reply::HttpError;
use super::request::Variant;
use super::{Server, lock};

const MAX_SOURCES: usize = 64;
/// Each feed has a thread. There is room for every source and for one that is to replace it.
const MAX_FEEDS: usize = 2 * MAX_SOURCES;
const MAX_NAME_LENGTH: usize = 128;

pub struct Channels {
    by_name: Mutex<BTreeMap<String, Arc<Channel>>>,
    /// Also those that have lately ended, whose players of HLS are still on their way there.
    by_edition: Mutex<BTreeMap<String, Arc<Channel>>>,
    window: Option<WindowSettings>,
    threads: Arc<Semaphore>,
}

impl Channels {
    pub fn new(window: Option<WindowSettings>) -> Self {
        Self {
            by_name: Mutex::default(),
            by_edition: Mutex::default(),
            window,
            threads: Arc::new(Semaphore::new(MAX_FEEDS)),
        }
    }

    fn get(&self, name: &str) -> Option<Arc<Channel>> {
        lock(&self.by_name).get(name).filter(|channel| !channel.is_over()).cloned()
    }

    pub fn of_edition(&self, name: &str, edition: &str) -> Option<Arc<Channel>> {
        lock(&self.by_edition).get(edition).filter(|channel| channel.name == name).cloned()
    }

    /// Forgets the channels that nobody can ask for any more. Those that have ended give way to
    /// those that run, the oldest first.
    pub fn sweep(&self) {
        lock(&self.by_name).retain(|_, channel| !channel.is_over());
        let mut channels = lock(&self.by_edition);
        channels.retain(|_, channel| channel.hls.as_ref().is_some_and(|it| !it.is_spent()));
        while channels.len() > MAX_SOURCES {
            let ended =
                channels.iter().filter_map(|(key, it)| Some((it.hls.as_ref()?.end_time()?, key)));
            let Some(oldest) = ended.min().map(|(_, key)| key.clone()) else { break };
            channels.remove(&oldest);
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    /// A claim on the channel of that name, and whether the channel is new.
    fn claim(&self, name: &str) -> Result<(Claim, bool), HttpError> {
        if name.is_empty() || name.len() > MAX_NAME_LENGTH {
            return Err(HttpError::new(
                StatusCode::BAD_REQUEST,
                format!("a live source needs a name of 1 to {MAX_NAME_LENGTH} bytes"),
            ));
        }
        let mut channels = lock(&self.by_name);
        if let Some(claim) = channels.get(name).and_then(Claim::new) {
            return Ok((claim, false));
        }
        channels.retain(|_, channel| !channel.is_over());
        if channels.len() == MAX_SOURCES {
            return Err(HttpError::new(
                StatusCode::SERVICE_UNAVAILABLE,
                format!("there are {MAX_SOURCES} live sources already"),
            ));
        }
        let channel = Arc::new(Channel::new(name, self.window));
        lock(&self.by_edition)
            .extend(channel.hls.as_ref().map(|it| (it.edition.clone(), channel.clone())));
        channels.insert(name.to_owned(), channel.clone());
        Ok((Claim::new(&channel).ok_or_else(no_source)?, true))
    }

    fn take_thread(&self) -> Result<OwnedSemaphorePermit, HttpError> {
        self.threads.clone().try_acquire_owned().map_err(|_| {
            HttpError::new(
                StatusCode::SERVICE_UNAVAILABLE,
                format!("there are {MAX_FEEDS} uploads already"),
            )
        })
    }

    /// In the order of their names.
    pub fn running(&self) -> Vec<Arc<Channel>> {
        lock(&self.by_name).values().filter(|channel| !channel.is_over()).cloned().collect()
    }

    /// The fragment with which a viewer would start now.
    pub fn latest_start(&self, name: &str, variant: Variant) -> Option<LiveFragment> {
        let recent = self.get(name)?.subscribe(Cuts::AtKeyFrames);
        recent.borrow().backlog.latest_where(|shared| view::can_start(variant, shared)).cloned()
    }

    pub fn close_all(&self) {
        lock(&self.by_name).values().for_each(|channel| channel.close(no_source()));
    }
}

/// The channel that a viewer asks for. An edge starts to pull it.
pub fn tune_in(server: &Arc<Server>, name: &str) -> Result<Arc<Channel>, HttpError> {
    let Some(address) = &server.settings.origin else {
        return server.channels.get(name).ok_or_else(no_source);
    };
    let (claim, is_new) = server.channels.claim(name)?;
    let channel = claim.channel.clone();
    if is_new {
        origin::pull(server, address, claim);
    }
    Ok(channel)
}

fn no_source() -> HttpError {
    HttpError::new(StatusCode::NOT_FOUND, "there is no such live source")
}
