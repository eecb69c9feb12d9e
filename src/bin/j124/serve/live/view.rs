//! One viewer of a live source: its own headers, and everyone's media.

use std::ops::Range;
use std::sync::Arc;

use bytes::Buf;
use hyper::{Method, StatusCode, header};
use j124::fragment::{Backlog, SharedFragment, View, ViewerStream};
use j124::subtitle::WebVttCue;
use j124::{Nanos, OutputProfile, TrackKind};
use tokio::sync::watch::Receiver;
use tokio::time::timeout;
use tracing::{Instrument, error_span, info, warn};

use super::channel::{Channel, Cuts, LiveFragment, Recent};
use super::groups::Content;
use super::{no_source, tune_in};
use crate::serve::Server;
use crate::serve::blocks::Blocks;
use crate::serve::reply::{BodySender, HttpError, MP4, Reply, ReplyExt, WEBVTT, streamed};
use crate::serve::request::{RequestHead, Variant};

pub async fn view(
    server: &Arc<Server>,
    name: &str,
    request: &RequestHead,
) -> Result<Reply, HttpError> {
    let (wants_subtitles, from) = (request.wants_subtitles()?, request.value::<u64>("from")?);
    let variant = request.variant()?;
    let cuts = match request.value("chunks")? {
        Some(true) if variant.profile == OutputProfile::Mp4 => Cuts::InChunks,
        Some(true) => {
            return Err(HttpError::new(StatusCode::BAD_REQUEST, "chunks needs profile=mp4"));
        }
        _ => Cuts::AtKeyFrames,
    };
    let channel = tune_in(server, name)?;
    let mut recent = channel.subscribe(cuts);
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
    let (sender, reply) = streamed(if wants_subtitles { WEBVTT } else { MP4 });
    if request.parts.method == Method::GET {
        let viewer = Viewer {
            server: server.clone(),
            channel,
            latest_cue: None,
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
    channel: Arc<Channel>,
    recent: Receiver<Recent>,
    variant: Variant,
    view: View,
    stream: ViewerStream,
    sender: BodySender,
    wants_subtitles: bool,
    /// In the source's time.
    latest_cue: Option<WebVttCue>,
}

impl Viewer {
    /// Ends when the viewer leaves, the source ends, or it comes back with other tracks.
    async fn run(mut self, mut shared: LiveFragment, mut parts: Parts) -> Option<()> {
        let (server, channel) = (self.server.clone(), self.channel.clone());
        let _stream = server.monitor.viewers.enter();
        // Whoever reads the subtitles has a stream of pictures too.
        let _viewer = (!self.wants_subtitles).then(|| channel.figures.viewers.enter());
        if self.wants_subtitles {
            self.send(WebVttCue::file(None).into()).await?;
        }
        loop {
            let blocks = match self.wants_subtitles {
                true => self.cues(&shared).into(),
                false => {
                    let mut blocks = Blocks::from(parts.0);
                    blocks.push_ranges(&shared.media.blocks, parts.1);
                    blocks
                }
            };
            self.send(blocks).await?;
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
            let own = self.view.select(&next.fragment);
            parts = own.map(|(own, ranges)| (self.stream.header(&own), ranges)).unwrap_or_default();
            shared = next;
        }
    }

    fn resume(&mut self, next: &LiveFragment) -> Option<()> {
        self.latest_cue = None;
        self.view = View::new(&next.movie, self.variant.tracks, self.variant.profile).ok()?;
        let (own, _) = self.view.select(&next.fragment)?;
        self.stream.resume(self.view.movie(), &own).then_some(())
    }

    /// Never empty, since only a write finds out that the viewer has left.
    fn cues(&mut self, shared: &LiveFragment) -> String {
        let (track, mut text) = (self.view.source_track(TrackKind::Text), String::new());
        for cue in track.into_iter().flat_map(|index| &shared.media.cues[index]) {
            if self.latest_cue.replace(cue.clone()).as_ref() != Some(cue) {
                let (own, mut cue) = (|time: Nanos| self.stream.viewer_time(time), cue.clone());
                cue.times = own(cue.times.start)..own(cue.times.end);
                text += &cue.to_string();
            }
        }
        text + "\n\n"
    }

    async fn send(&mut self, blocks: Blocks) -> Option<()> {
        if blocks.has_remaining() {
            self.channel.count_sent(&self.server, blocks.remaining() as u64);
            self.sender.send_data(blocks).await.ok()?;
        }
        Some(())
    }
}
