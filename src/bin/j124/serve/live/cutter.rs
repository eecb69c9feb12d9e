//! The thread of a feed, which cuts its bytes into fragments and publishes them.

use std::cell::Cell;
use std::io;
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use hyper::StatusCode;
use j124::fragment::{CueTrack, Fragmenter, Options, gather};
use j124::hls::LiveChunk;
use j124::io::StreamSource;
use j124::mux::Settings;
use j124::read::Source;
use j124::{Movie, Nanos, OutputProfile, TrackKind};
use tokio::runtime::Handle;
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, sleep_until, timeout};
use tracing::{info, warn};

use super::claim::Claim;
use crate::serve::reply::HttpError;

/// The most that is held of a source: the fragment that is arriving, and the one before it.
const MAX_HELD: u64 = 64 << 20;
/// Key frames further apart than this each start a fragment, where viewers can join.
const FRAGMENT_DURATION: Nanos = Nanos::from_millis(500);

pub enum Message {
    Block(Bytes),
    /// Answered once all earlier blocks have been dealt with.
    Mark(oneshot::Sender<()>),
    End,
}

pub struct Cutter {
    inbox: mpsc::Receiver<Message>,
    failure: Arc<OnceLock<HttpError>>,
    idle_timeout: Duration,
    runtime: Handle,
    latest_block: Instant,
}

impl Cutter {
    pub fn new(
        inbox: mpsc::Receiver<Message>,
        failure: Arc<OnceLock<HttpError>>,
        idle_timeout: Duration,
    ) -> Self {
        let (runtime, latest_block) = (Handle::current(), Instant::now());
        Self { inbox, failure, idle_timeout, runtime, latest_block }
    }

    pub fn run(mut self, mut claim: Claim, reconnect_time: Duration) {
        let (is_cut, mut fragments) = (Cell::new(false), 0_u64);
        let blocks = std::iter::from_fn(|| self.next_block(&is_cut).map(Ok));
        let outcome = cut(StreamSource::from_blocks(blocks, MAX_HELD), |chunk| {
            if is_cut.get() && claim.would_displace() {
                let problem = "the source broke off within its first fragment";
                return Err(HttpError::new(StatusCode::BAD_REQUEST, problem));
            }
            claim.publish(chunk).map(|()| fragments += 1)
        });
        claim.flush();
        match outcome {
            Ok(()) if fragments == 0 => warn!("the source has left without sending media"),
            Ok(()) if is_cut.get() => {
                warn!(fragments, "the source has broken off or fallen silent")
            }
            Ok(()) => info!(fragments, "the source has left"),
            Err(error) => {
                warn!(fragments, "the source is refused: {}", error.1);
                claim.fail();
                let _ = self.failure.set(error);
            }
        }
        if fragments > 0 {
            let deadline = self.latest_block + reconnect_time;
            self.runtime.spawn(async move {
                sleep_until(deadline).await;
                drop(claim);
            });
        }
    }

    /// `None` at the end, with `is_cut` set if the source did not mark it.
    fn next_block(&mut self, is_cut: &Cell<bool>) -> Option<Bytes> {
        loop {
            let message = async { timeout(self.idle_timeout, self.inbox.recv()).await };
            match self.runtime.block_on(message) {
                Ok(Some(Message::Block(block))) => {
                    self.latest_block = Instant::now();
                    return Some(block);
                }
                Ok(Some(Message::Mark(answer))) => drop(answer.send(())),
                Ok(Some(Message::End)) => return None,
                Ok(None) | Err(_) => {
                    is_cut.set(true);
                    return None;
                }
            }
        }
    }
}

fn cut(
    mut source: impl Source<Error = io::Error>,
    mut publish: impl FnMut(LiveChunk) -> Result<(), HttpError>,
) -> Result<(), HttpError> {
    let mut options = Options::default();
    let layout = Settings::new(FRAGMENT_DURATION, Settings::INTERLEAVE, false)?;
    options.layout = layout.with_profile(OutputProfile::Mp4);
    (options.keeps_cuts, options.keeps_chunks) = (true, true);
    let mut fragmenter = Fragmenter::open(&mut source, options)?;
    if fragmenter.input().tracks.iter().all(|track| track.kind == TrackKind::Text) {
        let problem = "a source needs video or audio, and this one has neither (J.124 clause 6.4)";
        return Err(HttpError::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, problem));
    }
    let mut tracks = None;
    loop {
        let next = fragmenter.next_fragment(&mut source);
        fragmenter.take_warnings().iter().for_each(|warning| warn!("{warning}"));
        let Some(((fragment, pieces), movie)) = next?.zip(fragmenter.movie()) else {
            return Ok(());
        };
        let (movie, texts) =
            tracks.get_or_insert_with(|| (Arc::new(movie.clone()), cue_tracks(movie)));
        let read =
            |text: &mut Option<CueTrack>| Some(text.as_mut()?.read(movie, &fragment, &pieces));
        let cues = texts.iter_mut().map(read).map(Option::unwrap_or_default).collect();
        let mut media = Vec::new();
        gather(&mut source, &pieces, &mut media)?;
        publish(LiveChunk {
            movie: movie.clone(),
            fragment,
            media: media.into(),
            cues,
            ends_input_fragment: fragmenter.is_at_kept_cut(),
            arrival: SystemTime::now(),
        })?;
    }
}

fn cue_tracks(movie: &Movie) -> Vec<Option<CueTrack>> {
    (0..movie.tracks.len()).map(|index| CueTrack::new(movie, index)).collect()
}
