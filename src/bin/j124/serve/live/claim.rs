//! Which of the sources that want a name has it, and when its channel ends.
//!
//! A source takes the name from earlier ones with its first fragment, not when it connects. So an
//! upload that is refused harms nobody, and yet an encoder never waits for a dead connection.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;
use hyper::StatusCode;
use j124::hls::LiveChunk;
use tracing::info;

use super::channel::{Channel, Cuts};
use super::no_source;
use crate::serve::lock;
use crate::serve::reply::HttpError;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// It has not had a fragment yet.
    Starting,
    OnAir,
    /// It was on air and then sent bad media. The source before it may go on.
    Failed,
}

/// The claims on one channel, numbered in the order in which they were made.
#[derive(Default)]
pub struct Claims {
    states: BTreeMap<u64, State>,
    made: u64,
    /// Why the channel ends, if not simply because its source has.
    failure: Option<HttpError>,
}

impl Claims {
    fn on_air(&self) -> Option<u64> {
        self.states.iter().rfind(|(_, state)| **state == State::OnAir).map(|(number, _)| *number)
    }
}

/// Keeps a channel open until it is dropped.
pub struct Claim {
    pub channel: Arc<Channel>,
    number: u64,
    /// The media of a fragment that viewers have had, and that this source may start with.
    repeat: Option<Bytes>,
}

impl Claim {
    /// `None` if the channel is over.
    pub fn new(channel: &Arc<Channel>) -> Option<Self> {
        let mut claims = lock(&channel.claims);
        if channel.is_over() {
            return None;
        }
        claims.made += 1;
        let number = claims.made;
        claims.states.insert(number, State::Starting);
        Some(Self { channel: channel.clone(), number, repeat: None })
    }

    /// For a new connection to the same stream, which starts again at its latest key frame. What
    /// follows a chunk that is left out must be able to start a stream.
    pub fn expect_repeat(&mut self) {
        let recent = self.channel.subscribe(Cuts::InChunks);
        let latest = recent.borrow().backlog.latest_where(|_| true).cloned();
        let start = latest.filter(|latest| latest.fragment.can_start());
        self.repeat = start.and_then(|start| start.media.blocks.first().cloned());
    }

    /// Whether its next fragment would take the name from another source.
    pub fn would_displace(&self) -> bool {
        lock(&self.channel.claims).on_air().is_some_and(|on_air| on_air < self.number)
    }

    pub fn publish(&mut self, chunk: LiveChunk) -> Result<(), HttpError> {
        if self.repeat.take().is_some_and(|media| media == chunk.media) {
            info!("the first fragment is left out, since viewers have had it");
            return Ok(());
        }
        let mut claims = lock(&self.channel.claims);
        if claims.on_air() > Some(self.number)
            || !claims.states.contains_key(&self.number)
            || self.channel.is_over()
        {
            return Err(HttpError::new(
                StatusCode::CONFLICT,
                "another source has taken this name, or the server is stopping",
            ));
        }
        if claims.states.insert(self.number, State::OnAir) == Some(State::Starting) {
            info!("the source is on air");
        }
        self.channel.publish(chunk);
        Ok(())
    }

    /// Its source has sent all that it will.
    pub fn flush(&self) {
        let claims = lock(&self.channel.claims);
        if claims.on_air() == Some(self.number) {
            self.channel.flush();
        }
    }

    /// Gives the name back to the source that had it before, if that is still running.
    pub fn fail(&self) {
        if let Some(state @ State::OnAir) = lock(&self.channel.claims).states.get_mut(&self.number)
        {
            *state = State::Failed;
        }
    }

    /// Drops the claim. If the channel ends, viewers that have had nothing are told the `reason`.
    pub fn give_up(self, reason: HttpError) {
        lock(&self.channel.claims).failure = Some(reason);
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut claims = lock(&self.channel.claims);
        if claims.states.remove(&self.number) == Some(State::OnAir) {
            // A source that this one displaced may hang on a dead connection, and must not count.
            claims
                .states
                .retain(|&number, state| number > self.number || *state == State::Starting);
        }
        if claims.states.is_empty() && !self.channel.is_over() {
            if self.channel.published() > 0 {
                info!(parent: None, name = self.channel.name, "the live stream has ended");
            }
            self.channel.close(claims.failure.take().unwrap_or_else(no_source));
        }
    }
}
