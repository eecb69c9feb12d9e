//! One connection of an encoder, and the thread that cuts its bytes into fragments.

use std::io;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use bytes::Bytes;
use http_body_util::BodyExt;
use hyper::StatusCode;
use hyper::body::Incoming;
use j124::Nanos;
use j124::fragment::{Fragmenter, Options, gather};
use j124::mux::Settings;
use j124::read::OpenError;
use j124::write::Output;
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until, timeout};

use super::channel::{Channel, Parcel};
use super::no_source;
use crate::serve::Server;
use crate::serve::reply::Refusal;
use crate::sources::StreamSource;

/// The most that is held of a source: the fragment that is arriving, and the one before it.
const MAX_HELD: u64 = 64 << 20;
/// Key frames further apart than this each start a fragment, where viewers can join.
const FRAGMENT_DURATION: Nanos = Nanos::from_millis(500);

enum Message {
    Block(Bytes),
    /// Answered once all earlier blocks have been dealt with.
    Mark(oneshot::Sender<()>),
    End,
}

pub struct Feed {
    messages: mpsc::Sender<Message>,
    failure: Arc<OnceLock<Refusal>>,
    idle_timeout: Duration,
    /// Bytes given so far.
    pub position: u64,
}

impl Feed {
    pub fn start(server: &Server, channel: Arc<Channel>) -> Self {
        let (messages, mut inbox) = mpsc::channel(4);
        let feed = Self {
            messages,
            failure: Arc::default(),
            idle_timeout: server.idle_timeout(),
            position: 0,
        };
        let (failure, idle_timeout, runtime) =
            (feed.failure.clone(), feed.idle_timeout, Handle::current());
        let reconnect_time = Duration::from_nanos(server.settings.reconnect_time.unsigned());
        let turn = channel.take_turn();
        std::thread::spawn(move || {
            let mut latest = Instant::now();
            let blocks = std::iter::from_fn(|| {
                loop {
                    match runtime
                        .block_on(async { timeout(idle_timeout, inbox.recv()).await })
                        .ok()??
                    {
                        Message::Block(block) => {
                            latest = Instant::now();
                            return Some(Ok(block));
                        }
                        Message::Mark(answer) => drop(answer.send(())),
                        Message::End => return None,
                    }
                }
            });
            if let Err(refusal) = publish(StreamSource::new(blocks, MAX_HELD), &channel, turn) {
                let _ = failure.set(refusal);
            }
            if channel.is_empty() {
                channel.close(Some(turn), no_source());
            }
            runtime.spawn(async move {
                sleep_until(latest + reconnect_time).await;
                channel.close(Some(turn), no_source());
            });
        });
        feed
    }

    /// Passes on the next block of `body`. Returns `false` at its end.
    pub async fn take_from(&mut self, body: &mut Incoming) -> Result<bool, Refusal> {
        let frame = tokio::select! {
            frame = timeout(self.idle_timeout, body.frame()) => frame,
            () = self.messages.closed() => return self.outcome().map(|()| false),
        };
        let frame = frame.map_err(|_| {
            Refusal::new(StatusCode::REQUEST_TIMEOUT, "the source has fallen silent")
        })?;
        let Some(frame) =
            frame.transpose().map_err(|error| Refusal::new(StatusCode::BAD_REQUEST, error))?
        else {
            return Ok(false);
        };
        if let Ok(block) = frame.into_data() {
            self.position += block.len() as u64;
            let _ = self.messages.send(Message::Block(block)).await;
        }
        Ok(true)
    }

    /// Waits until all that was given has been dealt with.
    pub async fn settle(&self) -> Result<(), Refusal> {
        let (mark, answer) = oneshot::channel();
        let _ = self.messages.send(Message::Mark(mark)).await;
        let _ = answer.await;
        self.outcome()
    }

    pub async fn finish(self) -> Result<(), Refusal> {
        let _ = self.messages.send(Message::End).await;
        self.messages.closed().await;
        self.outcome()
    }

    pub fn is_running(&self) -> bool {
        !self.messages.is_closed()
    }

    fn outcome(&self) -> Result<(), Refusal> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }
}

fn publish(
    mut source: StreamSource<impl Iterator<Item = io::Result<Bytes>>>,
    channel: &Channel,
    turn: u64,
) -> Result<(), Refusal> {
    let mut options = Options::default();
    options.layout =
        Settings::new(FRAGMENT_DURATION, Settings::INTERLEAVE, false).map_err(OpenError::Format)?;
    (options.describes_fragments, options.keeps_cuts) = (true, true);
    let mut fragmenter = Fragmenter::open(&mut source, options)?;
    let mut movie = None;
    while let Some(step) = fragmenter.next_step(&mut source)? {
        for warning in fragmenter.take_warnings() {
            eprintln!("warning: live source: {warning}");
        }
        movie = movie.or_else(|| fragmenter.movie().cloned().map(Arc::new));
        if let (Some(fragment), Output::Append(mut pieces), Some(movie)) =
            (step.fragment, step.output, movie.clone())
        {
            pieces.remove(0);
            let captions = fragment.captions(&movie, &pieces);
            let mut media = Vec::new();
            gather(&mut source, &pieces, &mut media)?;
            let media = media.into();
            if !channel.publish(turn, Parcel { number: 0, movie, fragment, media, captions }) {
                return Err(Refusal::new(
                    StatusCode::CONFLICT,
                    "another source has taken this name, or the server is stopping",
                ));
            }
        }
    }
    Ok(())
}
