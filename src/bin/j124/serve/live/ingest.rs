//! `PUT` and `POST` of a live source.

use std::sync::Arc;

use base64::Engine;
use hyper::body::Incoming;
use hyper::{StatusCode, header};
use percent_encoding::percent_decode_str;
use subtle::ConstantTimeEq;
use tracing::{error_span, info, warn};

use super::channel::Channel;
use super::feed::Feed;
use crate::serve::conditions::Validators;
use crate::serve::reply::{HttpError, PLAIN_TEXT, Reply, whole};
use crate::serve::request::RequestHead;
use crate::serve::{Server, lock};

/// The paused feeds of one name. Beyond this, the one that has sent least ends.
const MAX_PAUSED: usize = 4;

/// A source is one chunked request, or a series in which `Content-Range` says where each goes on,
/// as `souphttpclientsink` sends it.
pub async fn ingest(
    server: &Server,
    name: &str,
    request: &RequestHead,
    mut body: Incoming,
) -> Result<Reply, HttpError> {
    let (channel, mut feed) = error_span!("source", name).in_scope(|| {
        admit(server, name, request)
            .inspect_err(|error| warn!("the upload is refused: {}", error.1))
    })?;
    while feed.take_from(&mut body).await? {}
    if request.parts.headers.contains_key(header::CONTENT_LENGTH) {
        feed.settle().await?;
        pause(&channel, feed);
    } else {
        feed.finish().await?;
    }
    Ok(whole(PLAIN_TEXT, ""))
}

/// The feed that a request starts or goes on with.
fn admit(
    server: &Server,
    name: &str,
    request: &RequestHead,
) -> Result<(Arc<Channel>, Feed), HttpError> {
    authorise(server, request)?;
    let running = server.channels.get(name);
    if running.is_some() {
        Validators::default().evaluate(request)?;
    } else if request.parts.headers.contains_key(header::IF_MATCH) {
        return Err(HttpError::new(
            StatusCode::PRECONDITION_FAILED,
            "there is no source to replace",
        ));
    }
    let offset = request
        .header(header::CONTENT_RANGE)
        .and_then(|range| range.strip_prefix("bytes ")?.split_once('-')?.0.parse::<u64>().ok());
    let Some(offset @ 1..) = offset else {
        let (claim, _) = server.channels.claim(name)?;
        info!("a source connects");
        return Ok((claim.channel.clone(), Feed::start(server, claim, server.reconnect_time())?));
    };
    let paused = running.and_then(|channel| {
        let mut feeds = lock(&channel.paused_feeds);
        let place = feeds.iter().rposition(|feed| feed.position == offset && feed.is_running())?;
        Some((channel.clone(), feeds.remove(place)))
    });
    paused.ok_or_else(|| {
        HttpError::new(
            StatusCode::CONFLICT,
            format!("no source of this name has stopped at byte {offset}; start it again"),
        )
    })
}

/// Keeps a feed for its next request. A stray upload must not push out the source that is on air.
fn pause(channel: &Channel, feed: Feed) {
    let mut feeds = lock(&channel.paused_feeds);
    feeds.retain(Feed::is_running);
    if feeds.len() == MAX_PAUSED
        && let Some(least) = (0..MAX_PAUSED).min_by_key(|&place| feeds[place].position)
    {
        feeds.remove(least);
    }
    feeds.push(feed);
}

fn authorise(server: &Server, request: &RequestHead) -> Result<(), HttpError> {
    let Some(token) = server.settings.ingest_token.as_ref().filter(|token| !token.is_empty())
    else {
        return Err(HttpError::new(
            StatusCode::FORBIDDEN,
            "ingest is off; start the server with --ingest-token",
        ));
    };
    let from_header = request.header(header::AUTHORIZATION).and_then(|header| {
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
    // In a form a plus stands for a space, but people paste Base64 tokens into URLs as they are.
    let mut pairs = request.parts.uri.query().unwrap_or_default().rsplit('&');
    let pasted = pairs.find_map(|pair| pair.strip_prefix("token="));
    let pasted = pasted.and_then(|token| percent_decode_str(token).decode_utf8().ok());
    let mut offered =
        [request.text("token"), pasted.as_deref(), from_header.as_deref()].into_iter().flatten();
    match offered.any(|offered| offered.as_bytes().ct_eq(token.as_bytes()).into()) {
        true => Ok(()),
        false => Err(HttpError::new(
            StatusCode::UNAUTHORIZED,
            "give the ingest token as ?token=, as a Bearer token or as the Basic password",
        )),
    }
}
