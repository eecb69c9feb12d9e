//! One viewer of a live source: its own headers, and everyone's media.

use std::sync::Arc;

use bytes::Bytes;
use hyper::{Method, StatusCode, header};
use j124::fragment::Restart;
use tokio::sync::watch::Receiver;
use tokio::time::timeout;
use tracing::{Instrument, error_span, info, warn};

use super::channel::{Parcel, Recent};
use super::{no_source, origin};
use crate::serve::reply::{BodySender, MP4, Refusal, Reply, ReplyExt, streamed};
use crate::serve::routes::Asked;
use crate::serve::{Server, webvtt};

pub async fn view(server: &Arc<Server>, name: &str, asked: &Asked) -> Result<Reply, Refusal> {
    let (wants_subtitles, from) = (asked.wants_subtitles()?, asked.value::<u64>("from")?);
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
    let first = wait_for(&mut recent, |recent| {
        let wanted = from.and_then(|number| recent.numbered(number));
        wanted.filter(|parcel| parcel.fragment.can_start()).or_else(|| recent.latest_start())
    });
    let no_key_frame =
        |_| Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "the source has sent no key frame");
    let first = timeout(server.idle_timeout(), first).await.map_err(no_key_frame)??;
    let (restart, head) = Restart::new(&first.movie, &first.fragment)
        .map_err(|error| Refusal::new(StatusCode::INTERNAL_SERVER_ERROR, error))?;
    let (sender, reply) = streamed(if wants_subtitles { webvtt::CONTENT_TYPE } else { MP4 });
    if asked.head.method == Method::GET {
        let viewer = Viewer { server: server.clone(), recent, restart, sender, wants_subtitles };
        tokio::spawn(viewer.run(first, head).instrument(error_span!("viewer", name)));
    }
    // Without it, nginx would hold back the end of each fragment.
    let reply = reply.with(header::HeaderName::from_static("x-accel-buffering"), "no");
    Ok(reply.with(header::CACHE_CONTROL, "no-store").with(header::ACCEPT_RANGES, "none"))
}

/// Fails once the channel is over and has no such parcel.
async fn wait_for(
    recent: &mut Receiver<Recent>,
    choose: impl Fn(&Recent) -> Option<&Arc<Parcel>>,
) -> Result<Arc<Parcel>, Refusal> {
    let recent = recent
        .wait_for(|recent| choose(recent).is_some() || recent.end.is_some())
        .await
        .map_err(|_| no_source())?;
    choose(&recent).cloned().ok_or_else(|| recent.end.clone().unwrap_or_else(no_source))
}

struct Viewer {
    server: Arc<Server>,
    recent: Receiver<Recent>,
    restart: Restart,
    sender: BodySender,
    wants_subtitles: bool,
}

impl Viewer {
    /// Ends when the viewer leaves, the source ends, or it comes back with other tracks.
    async fn run(mut self, mut parcel: Arc<Parcel>, mut header: Vec<u8>) -> Option<()> {
        let server = self.server.clone();
        let _counted = server.monitor.viewers.enter();
        if self.wants_subtitles {
            self.send(webvtt::HEADER.into()).await?;
        }
        let mut is_joining = true;
        loop {
            if self.wants_subtitles {
                self.send(self.cues(&parcel, is_joining).into()).await?;
            } else {
                self.send(header.into()).await?;
                self.send(parcel.media.clone()).await?;
            }
            let next = wait_for(&mut self.recent, |recent| recent.after(&parcel)).await.ok()?;
            let skipped = next.number - parcel.number - 1;
            if skipped > 0 {
                server.monitor.skipped_fragments.add(skipped);
                info!("the viewer skips {skipped} fragments to reach the latest key frame");
            }
            let is_seam = !Arc::ptr_eq(&next.movie, &parcel.movie);
            if is_seam && !self.restart.resume(&next.movie, &next.fragment) {
                warn!("the stream ends, since the source is back with other tracks or rights");
                return None;
            }
            is_joining = is_seam || skipped > 0;
            (header, parcel) = (self.restart.header(&next.fragment), next);
        }
    }

    /// Never empty, since only a write finds out that the viewer has left.
    fn cues(&self, parcel: &Parcel, is_joining: bool) -> String {
        let cues = parcel.captions.iter().filter(|(.., is_repeat)| is_joining || !is_repeat).map(
            |(times, markup, _)| {
                webvtt::cue(
                    self.restart.viewer_time(times.start)..self.restart.viewer_time(times.end),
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
