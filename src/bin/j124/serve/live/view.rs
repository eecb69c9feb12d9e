//! One viewer of a live source: its own headers, and everyone's media.

use std::sync::Arc;

use bytes::Bytes;
use hyper::{Method, StatusCode, header};
use j124::fragment::{Backlog, ViewerStream};
use tokio::sync::watch::Receiver;
use tokio::time::timeout;
use tracing::{Instrument, error_span, info, warn};

use super::channel::{Content, LiveFragment, Recent};
use super::{no_source, origin};
use crate::serve::reply::{BodySender, HttpError, MP4, Reply, ReplyExt, streamed};
use crate::serve::routes::RequestHead;
use crate::serve::{Server, webvtt};

pub async fn view(
    server: &Arc<Server>,
    name: &str,
    request: &RequestHead,
) -> Result<Reply, HttpError> {
    let (wants_subtitles, from) = (request.wants_subtitles()?, request.value::<u64>("from")?);
    let mut recent = match &server.settings.origin {
        None => server.channels.get(name).ok_or_else(no_source)?.subscribe(),
        Some(address) => {
            let (claim, is_new) = server.channels.claim(name)?;
            let recent = claim.channel.subscribe();
            if is_new {
                origin::pull(server, address, claim);
            }
            recent
        }
    };
    let first = wait_for(&mut recent, |backlog| {
        let wanted = from.and_then(|number| backlog.numbered(number));
        wanted.filter(|shared| shared.fragment.can_start()).or_else(|| backlog.latest_start())
    });
    let no_key_frame =
        |_| HttpError::new(StatusCode::SERVICE_UNAVAILABLE, "the source has sent no key frame");
    let first = timeout(server.idle_timeout(), first).await.map_err(no_key_frame)??;
    let (stream, head) = ViewerStream::new(&first.movie, &first.fragment)
        .map_err(|error| HttpError::new(StatusCode::INTERNAL_SERVER_ERROR, error))?;
    let (sender, reply) = streamed(if wants_subtitles { webvtt::CONTENT_TYPE } else { MP4 });
    if request.parts.method == Method::GET {
        let viewer = Viewer { server: server.clone(), recent, stream, sender, wants_subtitles };
        tokio::spawn(viewer.run(first, head).instrument(error_span!("viewer", name)));
    }
    // Without it, nginx would hold back the end of each fragment.
    let reply = reply.with(header::HeaderName::from_static("x-accel-buffering"), "no");
    Ok(reply.with(header::CACHE_CONTROL, "no-store").with(header::ACCEPT_RANGES, "none"))
}

/// Fails once the channel is over and has no such fragment.
async fn wait_for(
    recent: &mut Receiver<Recent>,
    choose: impl Fn(&Backlog<Content>) -> Option<&LiveFragment>,
) -> Result<LiveFragment, HttpError> {
    let recent = recent
        .wait_for(|recent| choose(&recent.backlog).is_some() || recent.end.is_some())
        .await
        .map_err(|_| no_source())?;
    choose(&recent.backlog).cloned().ok_or_else(|| recent.end.clone().unwrap_or_else(no_source))
}

struct Viewer {
    server: Arc<Server>,
    recent: Receiver<Recent>,
    stream: ViewerStream,
    sender: BodySender,
    wants_subtitles: bool,
}

impl Viewer {
    /// Ends when the viewer leaves, the source ends, or it comes back with other tracks.
    async fn run(mut self, mut shared: LiveFragment, mut header: Vec<u8>) -> Option<()> {
        let server = self.server.clone();
        let _counted = server.monitor.viewers.enter();
        if self.wants_subtitles {
            self.send(webvtt::HEADER.into()).await?;
        }
        let mut is_joining = true;
        loop {
            if self.wants_subtitles {
                self.send(self.cues(&shared, is_joining).into()).await?;
            } else {
                self.send(header.into()).await?;
                self.send(shared.media.bytes.clone()).await?;
            }
            let next = wait_for(&mut self.recent, |backlog| backlog.after(&shared)).await.ok()?;
            let skipped = next.number - shared.number - 1;
            if skipped > 0 {
                server.monitor.skipped_fragments.add(skipped);
                info!("the viewer skips {skipped} fragments to reach the latest key frame");
            }
            let is_seam = !Arc::ptr_eq(&next.movie, &shared.movie);
            if is_seam && !self.stream.resume(&next.movie, &next.fragment) {
                warn!("the stream ends, since the source is back with other tracks or rights");
                return None;
            }
            is_joining = is_seam || skipped > 0;
            (header, shared) = (self.stream.header(&next.fragment), next);
        }
    }

    /// Never empty, since only a write finds out that the viewer has left.
    fn cues(&self, shared: &LiveFragment, is_joining: bool) -> String {
        let cues =
            shared.media.captions.iter().filter(|(.., is_repeat)| is_joining || !is_repeat).map(
                |(times, markup, _)| {
                    webvtt::cue(
                        self.stream.viewer_time(times.start)..self.stream.viewer_time(times.end),
                        markup,
                    )
                },
            );
        cues.chain(["\n\n".into()]).collect()
    }

    async fn send(&mut self, block: Bytes) -> Option<()> {
        self.server.monitor.sent_bytes.add(block.len() as u64);
        self.sender.send_data(block).await.ok()
    }
}
