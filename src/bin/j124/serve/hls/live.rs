//! Requests for a live source as HLS. Most are held until what they ask for is there.

use std::sync::Arc;

use hyper::{Method, StatusCode};
use j124::TrackKind;
use j124::hls::{Address, Answer, Reload, Resource, Window};
use tokio::time::{Instant, timeout_at};

use super::playlist::Playlist;
use super::{Broadcast, FOR_A_MOMENT, Target, content_type, media_reply, missing, other_edition};
use crate::serve::Server;
use crate::serve::blocks::Blocks;
use crate::serve::live::{self, Channel};
use crate::serve::reply::{HttpError, Reply, whole};
use crate::serve::request::RequestHead;

pub async fn answer(
    server: &Arc<Server>,
    name: &str,
    target: Target<'_>,
    request: &RequestHead,
) -> Result<Reply, HttpError> {
    let is_off =
        || HttpError::new(StatusCode::NOT_FOUND, "live HLS is off, since --hls-window is 0");
    server.settings.window().ok_or_else(is_off)?;
    let channel = match target {
        Target::Multivariant => live::tune_in(server, name)?,
        Target::InEdition(edition, _) => {
            server.channels.of_edition(name, edition).ok_or_else(other_edition)?
        }
    };
    let request = Request {
        server,
        channel: &channel,
        broadcast: channel.hls.as_ref().ok_or_else(is_off)?,
        head: request,
    };
    match target {
        Target::Multivariant => request.multivariant().await,
        Target::InEdition(_, address) if address.resource == Resource::Playlist => {
            request.playlist(address).await
        }
        Target::InEdition(_, address) => request.media(address).await,
    }
}

struct Request<'a> {
    server: &'a Server,
    channel: &'a Channel,
    broadcast: &'a Broadcast,
    head: &'a RequestHead,
}

impl Request<'_> {
    async fn multivariant(&self) -> Result<Reply, HttpError> {
        let folder = format!("{}/", self.broadcast.edition);
        let text = self.hold(|window| window.multivariant(&folder)).await?;
        Playlist::new(text.ok_or_else(|| self.channel.end_reason())?).reply(self.head, FOR_A_MOMENT)
    }

    async fn playlist(&self, address: Address) -> Result<Reply, HttpError> {
        let reload = match (self.head.value("_HLS_msn")?, self.head.value("_HLS_part")?) {
            (None, Some(_)) => {
                return Err(HttpError::new(StatusCode::BAD_REQUEST, "_HLS_part needs _HLS_msn"));
            }
            (segment, part) => segment.map(|segment| Reload { segment, part }),
        };
        let ask = |window: &Window| {
            let answer = window.has_playlist(address.rendition, reload);
            answer.map(|()| self.broadcast.playlist(window, address.rendition))
        };
        let playlist = self.hold(ask).await?.flatten().ok_or_else(|| missing(address))?;
        // Its address says what it must have, so it is never too old to answer that (appendix B.1).
        match self.broadcast.patience().filter(|_| reload.is_some()) {
            Some(patience) => {
                playlist.reply(self.head, &format!("public, max-age={}", patience.as_secs() * 2))
            }
            None => playlist.reply(self.head, FOR_A_MOMENT),
        }
    }

    async fn media(&self, address: Address) -> Result<Reply, HttpError> {
        let (blocks, duration) =
            self.hold(|window| window.media(address)).await?.ok_or_else(|| missing(address))?;
        let length = blocks.iter().map(|block| block.len() as u64).sum();
        media_reply(self.head, (&self.broadcast.edition, address), length, |range| {
            if self.head.parts.method == Method::GET {
                self.channel.count_sent(self.server, range.end - range.start);
                if address.rendition.kind() != TrackKind::Text {
                    self.channel.figures.note_played(address.rendition.kind(), duration);
                }
            }
            let mut body = Blocks::default();
            body.push_ranges(&blocks, [range]);
            whole(content_type(address), body)
        })
    }

    /// Asks again each time that the window changes. `None` if it is missing.
    async fn hold<T>(&self, ask: impl Fn(&Window) -> Answer<T>) -> Result<Option<T>, HttpError> {
        let busy = |reason: &str| HttpError::new(StatusCode::SERVICE_UNAVAILABLE, reason);
        let (mut window, mut held) = (self.broadcast.subscribe(), None);
        loop {
            let answer = ask(&window.borrow_and_update());
            match answer {
                Answer::Ready(value) => return Ok(Some(value)),
                Answer::Missing => return Ok(None),
                Answer::Refused(error) => return Err(error.into()),
                Answer::TooEarly => {
                    let reason = "that segment or part is too far ahead to wait for";
                    return Err(HttpError::new(StatusCode::BAD_REQUEST, reason));
                }
                Answer::Soon => {}
            }
            let (_, deadline) = match &held {
                Some(held) => held,
                None => {
                    let place = self
                        .server
                        .held
                        .try_acquire()
                        .map_err(|_| busy("too many requests are being held"))?;
                    let patience = self.broadcast.patience().unwrap_or(self.server.idle_timeout());
                    held.insert((place, Instant::now() + patience))
                }
            };
            if !matches!(timeout_at(*deadline, window.changed()).await, Ok(Ok(()))) {
                return Err(busy("the source has not sent that in time"));
            }
        }
    }
}
