//! An edge pulls each live source once, with all its tracks, for as long as it has viewers.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::Empty;
use hyper::body::Incoming;
use hyper::{Request, Response, StatusCode, Uri, header};
use hyper_util::rt::TokioIo;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::net::TcpStream;
use tokio::time::{Instant, sleep, timeout};
use tracing::{Instrument, debug, error_span, info, warn};

use super::channel::Channel;
use super::claim::Claim;
use super::feed::Feed;
use super::no_source;
use crate::serve::Server;
use crate::serve::reply::HttpError;

/// How long a source is pulled for nobody.
const LINGER: Duration = Duration::from_secs(10);
const RETRY_PAUSE: Duration = Duration::from_millis(200);
/// A try near the end of the reconnect time may take this long all the same.
const MIN_PATIENCE: Duration = Duration::from_secs(1);

/// Fills the channel of `claim` from the origin, in a task of its own.
pub fn pull(server: &Arc<Server>, origin: &Uri, claim: Claim) {
    let span = error_span!(parent: None, "pull", name = claim.channel.name);
    let mut pull = Pull {
        server: server.clone(),
        origin: origin.clone(),
        channel: claim.channel.clone(),
        watched: Instant::now(),
        latest_block: Instant::now(),
        is_displaced: false,
        is_interrupted: false,
    };
    tokio::spawn(async move { claim.give_up(pull.run().await) }.instrument(span));
}

struct Pull {
    server: Arc<Server>,
    origin: Uri,
    channel: Arc<Channel>,
    /// When it last had a viewer.
    watched: Instant,
    latest_block: Instant,
    is_displaced: bool,
    /// The latest connection broke, and nothing says yet that the origin itself went away.
    is_interrupted: bool,
}

impl Pull {
    /// Returns why it has stopped.
    async fn run(&mut self) -> HttpError {
        let mut outcome = self.relay(self.server.idle_timeout()).await;
        let mut published = 0;
        // Only a connection that has brought media earns another wait.
        while self.channel.published() > published && self.is_wanted() {
            published = self.channel.published();
            outcome = self.reconnect(outcome).await;
        }
        let reason = outcome.err().unwrap_or_else(no_source);
        match reason.0 {
            StatusCode::NOT_FOUND => debug!("the pull ends"),
            _ => warn!("the pull fails: {}", reason.1),
        }
        reason
    }

    /// Tries until a connection has brought media or the reconnect time is over.
    async fn reconnect(&mut self, lost: Result<(), HttpError>) -> Result<(), HttpError> {
        match &lost {
            Ok(()) => info!("the origin has ended the stream; asking again"),
            Err(error) => warn!("{}; asking again", error.1),
        }
        let (published, wait) = (self.channel.published(), self.server.reconnect_time());
        let (mut deadline, mut is_origin_up) = (Instant::now() + wait, lost.is_ok());
        loop {
            let left = deadline.saturating_duration_since(Instant::now());
            let outcome = self.relay(left.max(MIN_PATIENCE).min(self.server.idle_timeout())).await;
            match &outcome {
                // An origin that never went away has been waiting for the encoder already.
                Err(HttpError(StatusCode::NOT_FOUND, _)) if is_origin_up => {
                    deadline = self.latest_block + wait
                }
                Err(error) if std::mem::take(&mut is_origin_up) => warn!("{}", error.1),
                _ => {}
            }
            if self.channel.published() > published
                || Instant::now() >= deadline
                || !self.is_wanted()
            {
                return outcome;
            }
            sleep(RETRY_PAUSE).await;
        }
    }

    fn is_wanted(&mut self) -> bool {
        if self.channel.has_viewers() {
            self.watched = Instant::now();
        }
        self.watched.elapsed() < LINGER && !self.is_displaced && !self.channel.is_over()
    }

    /// One connection, until its stream ends or is no longer wanted.
    async fn relay(&mut self, patience: Duration) -> Result<(), HttpError> {
        let may_repeat = std::mem::take(&mut self.is_interrupted);
        let mut body = self.connect(patience).await?;
        let mut claim = Claim::new(&self.channel).ok_or_else(no_source)?;
        if may_repeat {
            claim.expect_repeat();
        }
        let mut feed = Feed::start(&self.server, claim, Duration::ZERO)?;
        let mut taken = Ok(true);
        while matches!(taken, Ok(true)) && self.is_wanted() {
            taken = feed.take_from(&mut body).await;
            if matches!(taken, Ok(true)) {
                self.latest_block = Instant::now();
            }
        }
        self.is_interrupted = taken.is_err();
        match (feed.finish().await, taken) {
            // This server is stopping, or an encoder has sent it a source of the same name.
            (Err(HttpError(StatusCode::CONFLICT, _)), _) => {
                self.is_displaced = true;
                Ok(())
            }
            (Err(error), _) => Err(bad_gateway(format!("sent bad media: {}", error.1))),
            (_, Err(error)) => Err(bad_gateway(format!("broke off: {}", error.1))),
            _ => Ok(()),
        }
    }

    async fn connect(&self, patience: Duration) -> Result<Incoming, HttpError> {
        match timeout(patience, request(&self.origin, &self.channel.name)).await {
            Ok(Ok(reply)) if reply.status() == StatusCode::OK => Ok(reply.into_body()),
            Ok(Ok(reply)) if reply.status() == StatusCode::NOT_FOUND => Err(no_source()),
            Ok(Ok(reply)) => Err(bad_gateway(format!("answered {}", reply.status()))),
            Ok(Err(error)) => Err(bad_gateway(format!("cannot be reached: {error}"))),
            Err(_) => {
                Err(HttpError::new(StatusCode::GATEWAY_TIMEOUT, "the origin does not answer"))
            }
        }
    }
}

fn bad_gateway(problem: String) -> HttpError {
    HttpError::new(StatusCode::BAD_GATEWAY, format!("the origin {problem}"))
}

async fn request(origin: &Uri, name: &str) -> anyhow::Result<Response<Incoming>> {
    let host = format!("{}:{}", origin.host().unwrap_or_default(), origin.port_u16().unwrap_or(80));
    let socket = TokioIo::new(TcpStream::connect(&host).await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(socket).await?;
    tokio::spawn(connection);
    let path = format!(
        "{}/live/{}?profile=mp4&chunks=true",
        origin.path().trim_end_matches('/'),
        utf8_percent_encode(name, NON_ALPHANUMERIC)
    );
    Ok(sender
        .send_request(Request::get(path).header(header::HOST, host).body(Empty::<Bytes>::new())?)
        .await?)
}
