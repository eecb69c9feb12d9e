//! `PUT` and `POST` of a live source.

use base64::Engine;
use hyper::body::Incoming;
use hyper::{StatusCode, header};
use subtle::ConstantTimeEq;

use super::feed::Feed;
use crate::serve::reply::{PLAIN_TEXT, Refusal, Reply, whole};
use crate::serve::routes::Asked;
use crate::serve::{Server, lock};

/// A source is one chunked request, or a series in which `Content-Range` says where each goes on,
/// as `souphttpclientsink` sends it.
pub async fn ingest(
    server: &Server,
    name: &str,
    asked: &Asked,
    mut body: Incoming,
) -> Result<Reply, Refusal> {
    authorise(server, asked)?;
    let offset = asked
        .header(header::CONTENT_RANGE)
        .and_then(|range| range.strip_prefix("bytes ")?.split_once('-')?.0.parse::<u64>().ok());
    let (channel, mut feed) = match offset {
        None | Some(0) => {
            let (channel, _) = server.channels.open(name)?;
            lock(&channel.paused_feed).take();
            (channel.clone(), Feed::start(server, channel))
        }
        Some(offset) => {
            let paused = server.channels.get(name).and_then(|channel| {
                let feed = lock(&channel.paused_feed)
                    .take_if(|feed| feed.position == offset && feed.is_running())?;
                Some((channel, feed))
            });
            paused.ok_or_else(|| {
                Refusal::new(
                    StatusCode::CONFLICT,
                    format!("no source of this name has stopped at byte {offset}; start it again"),
                )
            })?
        }
    };
    while feed.take_from(&mut body).await? {}
    if asked.head.headers.contains_key(header::CONTENT_LENGTH) {
        feed.settle().await?;
        *lock(&channel.paused_feed) = Some(feed);
    } else {
        feed.finish().await?;
    }
    Ok(whole(PLAIN_TEXT, ""))
}

fn authorise(server: &Server, asked: &Asked) -> Result<(), Refusal> {
    let Some(token) = &server.settings.ingest_token else {
        return Err(Refusal::new(
            StatusCode::FORBIDDEN,
            "ingest is off; start the server with --ingest-token",
        ));
    };
    let from_header = asked.header(header::AUTHORIZATION).and_then(|header| {
        let (scheme, credentials) = header.split_once(' ')?;
        match scheme.to_ascii_lowercase().as_str() {
            "bearer" => Some(credentials.trim().to_owned()),
            "basic" => {
                let pair =
                    base64::engine::general_purpose::STANDARD.decode(credentials.trim()).ok()?;
                Some(str::from_utf8(&pair).ok()?.split_once(':')?.1.to_owned())
            }
            _ => None,
        }
    });
    let mut offered = asked.text("token").into_iter().chain(from_header.as_deref());
    match offered.any(|offered| offered.as_bytes().ct_eq(token.as_bytes()).into()) {
        true => Ok(()),
        false => Err(Refusal::new(
            StatusCode::UNAUTHORIZED,
            "give the ingest token as ?token=, as a Bearer token or as the Basic password",
        )),
    }
}
