//! One connection of an encoder, as the task that reads it sees it.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use http_body_util::BodyExt;
use hyper::StatusCode;
use hyper::body::Incoming;
use tokio::sync::{mpsc, oneshot};
use tokio::time::timeout;
use tracing::Span;

use super::claim::Claim;
use super::cutter::{Cutter, Message};
use crate::serve::Server;
use crate::serve::reply::HttpError;

pub struct Feed {
    messages: mpsc::Sender<Message>,
    failure: Arc<OnceLock<HttpError>>,
    idle_timeout: Duration,
    /// Bytes given so far.
    pub position: u64,
}

impl Feed {
    /// A feed that has been on air keeps its claim until `reconnect_time` after its last byte.
    pub fn start(
        server: &Server,
        claim: Claim,
        reconnect_time: Duration,
    ) -> Result<Self, HttpError> {
        let thread = server.channels.take_thread()?;
        let (messages, inbox) = mpsc::channel(4);
        let (failure, idle_timeout) = (Arc::<OnceLock<_>>::default(), server.idle_timeout());
        let (cutter, span) = (Cutter::new(inbox, failure.clone(), idle_timeout), Span::current());
        std::thread::Builder::new().name("live source".into()).spawn(move || {
            span.in_scope(|| cutter.run(claim, reconnect_time));
            drop(thread);
        })?;
        Ok(Self { messages, failure, idle_timeout, position: 0 })
    }

    /// Passes on the next block of `body`. Returns `false` at its end.
    pub async fn take_from(&mut self, body: &mut Incoming) -> Result<bool, HttpError> {
        let silent = || HttpError::new(StatusCode::REQUEST_TIMEOUT, "the source has fallen silent");
        let frame = tokio::select! {
            frame = timeout(self.idle_timeout, body.frame()) => frame.map_err(|_| silent())?,
            // Without a failure, the thread ends early only because its own wait has run out.
            () = self.messages.closed() => return self.outcome().and(Err(silent())),
        };
        let broken = |error| {
            let cause = anyhow::Error::new(error);
            HttpError::new(StatusCode::BAD_REQUEST, format!("{cause:#}"))
        };
        let Some(frame) = frame.transpose().map_err(broken)? else {
            return Ok(false);
        };
        if let Ok(block) = frame.into_data() {
            self.position += block.len() as u64;
            let _ = self.messages.send(Message::Block(block)).await;
        }
        Ok(true)
    }

    /// Waits until all that was given has been dealt with.
    pub async fn settle(&self) -> Result<(), HttpError> {
        let (mark, answer) = oneshot::channel();
        let _ = self.messages.send(Message::Mark(mark)).await;
        let _ = answer.await;
        self.outcome()
    }

    pub async fn finish(self) -> Result<(), HttpError> {
        let _ = self.messages.send(Message::End).await;
        self.messages.closed().await;
        self.outcome()
    }

    pub fn is_running(&self) -> bool {
        !self.messages.is_closed()
    }

    fn outcome(&self) -> Result<(), HttpError> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}
