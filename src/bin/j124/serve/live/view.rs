//! One viewer of a live source: its own headers, and everyone's media.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use hyper::{Method, StatusCode, header};
use j124::fragment::{Backlog, SharedFragment, View, ViewerStream};
use j124::{Nanos, TrackKind};
use tokio::sync::watch::Receiver;
use tokio::time::timeout;
use tracing::{Instrument, error_span, info, warn};

use super::channel::{Content, LiveFragment, Recent};
use super::{no_source, origin};
use crate::serve::reply::{BodySender, HttpError, MP4, Reply, ReplyExt, streamed};
use crate::serve::request::{RequestHead, Variant};
use crate::serve::{Server, webvtt};

pub async fn view(
    server: &Arc<Server>,
    name: &str,
    request: &RequestHead,
) -> Result<Reply, HttpError> {
    let (wants_subtitles, from) = (request.wants_subtitles()?, request.value::<u64>("from")?);
    let variant = request.variant()?;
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
        let wanted = wanted.filter(|shared| can_start(variant, shared));
        wanted.or_else(|| backlog.latest_where(|shared| can_start(variant, shared)))
    });
    let no_key_frame = |_| {
        HttpError::new(
            StatusCode::SERVICE_UNAVAILABLE,
            "the source has sent no key frame of this video at the start of a fragment",
        )
    };
    let first = timeout(server.idle_timeout(), first).await.map_err(no_key_frame)??;
    let view = View::new(&first.movie, variant.tracks, variant.profile)?;
    let (own, ranges) = view.select(&first.fragment).ok_or_else(no_source)?;
    let (stream, head) = ViewerStream::new(view.movie(), &own)?;
    let (sender, reply) = streamed(if wants_subtitles { webvtt::CONTENT_TYPE } else { MP4 });
    if request.parts.method == Method::GET {
        let viewer = Viewer {
            server: server.clone(),
            recent,
            variant,
            view,
            stream,
            sender,
            wants_subtitles,
        };
        tokio::spawn(viewer.run(first, (head, ranges)).instrument(error_span!("viewer", name)));
    }
    // Without it, nginx would hold back the end of each fragment.
    let reply = reply.with(header::HeaderName::from_static("x-accel-buffering"), "no");
    Ok(reply.with(header::CACHE_CONTROL, "no-store").with(header::ACCEPT_RANGES, "none"))
}

/// A source that lacks the tracks counts too, so that the viewer is told at once.
pub fn can_start(variant: Variant, shared: &SharedFragment<Content>) -> bool {
    let tracks = variant.tracks.pick(&shared.movie, variant.profile);
    tracks.map_or(true, |it| it.is_empty() || shared.fragment.can_start_tracks(&shared.movie, &it))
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

/// The header of a fragment, and the ranges of the shared media that follow it.
type Parts = (Vec<u8>, Vec<Range<u64>>);

struct Viewer {
    server: Arc<Server>,
    recent: Receiver<Recent>,
    variant: Variant,
    view: View,
    stream: ViewerStream,
    sender: BodySender,
    wants_subtitles: bool,
}

impl Viewer {
    /// Ends when the viewer leaves, the source ends, or it comes back with other tracks.
    async fn run(mut self, mut shared: LiveFragment, mut parts: Parts) -> Option<()> {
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
                self.send_media(&shared, parts).await?;
            }
            let can_start = |shared: &SharedFragment<Content>| can_start(self.variant, shared);
            let next =
                wait_for(&mut self.recent, |backlog| backlog.after_where(&shared, can_start));
            let next = next.await.ok()?;
            let skipped = next.number - shared.number - 1;
            if skipped > 0 {
                server.monitor.skipped_fragments.add(skipped);
                info!("the viewer skips {skipped} fragments to reach the latest key frame");
            }
            let is_seam = !Arc::ptr_eq(&next.movie, &shared.movie);
            if is_seam && self.resume(&next).is_none() {
                warn!("the stream ends, since the source is back with other tracks or rights");
                return None;
            }
            is_joining = is_seam || skipped > 0;
            let own = self.view.select(&next.fragment);
            parts = own.map(|(own, ranges)| (self.stream.header(&own), ranges)).unwrap_or_default();
            shared = next;
        }
    }

    fn resume(&mut self, next: &LiveFragment) -> Option<()> {
        self.view = View::new(&next.movie, self.variant.tracks, self.variant.profile).ok()?;
        let (own, _) = self.view.select(&next.fragment)?;
        self.stream.resume(self.view.movie(), &own).then_some(())
    }

    async fn send_media(&mut self, shared: &LiveFragment, (header, ranges): Parts) -> Option<()> {
        let media = ranges
            .into_iter()
            .map(|it| shared.media.bytes.slice(it.start as usize..it.end as usize));
        for block in [header.into()].into_iter().chain(media).filter(|it: &Bytes| !it.is_empty()) {
            self.send(block).await?;
        }
        Some(())
    }

    /// Never empty, since only a write finds out that the viewer has left.
    fn cues(&self, shared: &LiveFragment, is_joining: bool) -> String {
        let track = self.view.source_track(TrackKind::Text);
        let captions = track.into_iter().flat_map(|index| &shared.media.captions[index]);
        let own = |time: Nanos| self.stream.viewer_time(time);
        let cues = captions
            .filter(|(.., is_repeat)| is_joining || !is_repeat)
            .map(|(times, markup, _)| webvtt::cue(own(times.start)..own(times.end), markup));
        cues.chain(["\n\n".into()]).collect()
    }

    async fn send(&mut self, block: Bytes) -> Option<()> {
        self.server.monitor.sent_bytes.add(block.len() as u64);
        self.sender.send_data(block).await.ok()
    }
}
