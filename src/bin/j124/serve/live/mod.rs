//! Live sources and their viewers (Appendix III).
//!
//! A request or the origin gives bytes to a [`feed::Feed`], whose thread cuts them into fragments
//! and puts those on a [`channel::Channel`]. Each viewer reads the channel at its own pace.

mod channel;
mod feed;
mod ingest;
mod origin;
mod view;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use channel::Channel;
use hyper::StatusCode;
pub use ingest::ingest;
pub use view::view;

use super::lock;
use super::reply::Refusal;

const MAX_SOURCES: usize = 64;
const MAX_NAME_LENGTH: usize = 128;

#[derive(Default)]
pub struct Channels(Mutex<BTreeMap<String, Arc<Channel>>>);

impl Channels {
    fn get(&self, name: &str) -> Option<Arc<Channel>> {
        lock(&self.0).get(name).filter(|channel| !channel.is_over()).cloned()
    }

    /// The channel of that name, and whether it is new.
    fn open(&self, name: &str) -> Result<(Arc<Channel>, bool), Refusal> {
        if name.is_empty() || name.len() > MAX_NAME_LENGTH {
            return Err(Refusal::new(
                StatusCode::BAD_REQUEST,
                format!("a live source needs a name of 1 to {MAX_NAME_LENGTH} bytes"),
            ));
        }
        let mut channels = lock(&self.0);
        channels.retain(|_, channel| !channel.is_over());
        let is_new = !channels.contains_key(name);
        if is_new && channels.len() == MAX_SOURCES {
            return Err(Refusal::new(
                StatusCode::SERVICE_UNAVAILABLE,
                format!("there are {MAX_SOURCES} live sources already"),
            ));
        }
        Ok((channels.entry(name.to_owned()).or_default().clone(), is_new))
    }

    pub fn names(&self) -> Vec<String> {
        lock(&self.0)
            .iter()
            .filter(|(_, channel)| !channel.is_over())
            .map(|(name, _)| name.clone())
            .collect()
    }

    /// The number of the fragment with which a viewer would start now.
    pub fn latest_start(&self, name: &str) -> Option<u64> {
        Some(self.get(name)?.subscribe().borrow().latest_start()?.number)
    }

    pub fn close_all(&self) {
        lock(&self.0).values().for_each(|channel| channel.close(None, no_source()));
    }
}

fn no_source() -> Refusal {
    Refusal::new(StatusCode::NOT_FOUND, "there is no such live source")
}
