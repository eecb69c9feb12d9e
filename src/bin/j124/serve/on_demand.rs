//! A file as indexed J.124, whole or from a time (Appendices I and II).

use std::ops::Range;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use hyper::header::{self, HeaderName};
use hyper::{Method, StatusCode};
use j124::Nanos;
use j124::fragment::Excerpt;
use tokio::task::spawn_blocking;
use tracing::Instrument;

use super::conditions::{Precondition, Validators};
use super::download::Download;
use super::index::Index;
use super::range::{self, Selection};
use super::reply::{MP4, Refusal, Reply, ReplyExt, streamed, whole};
use super::routes::Asked;
use super::{Server, cache, webvtt};

const START: HeaderName = HeaderName::from_static("x-j124-start");
/// Tells a cache that ranges which it fetches one by one would be of different versions.
const GROWING: HeaderName = HeaderName::from_static("x-j124-growing");

pub async fn answer(server: &Arc<Server>, name: &str, asked: &Asked) -> Result<Reply, Refusal> {
    let (begin, end) = (asked.value("begin")?.unwrap_or_default(), asked.value("end")?);
    let wants_subtitles = asked.wants_subtitles()?;
    let (file, index) = cache::open(server, name).await?;
    let excerpt = excerpt(&index, begin, end).await?;
    let validators = Validators {
        tag: Some(entity_tag(&index, &excerpt)),
        modified: Some(index.spot_check.version.modified),
    };

    let mut reply = if validators.evaluate(asked)? == Precondition::NotModified {
        whole(if wants_subtitles { webvtt::CONTENT_TYPE } else { MP4 }, "")
            .with_status(StatusCode::NOT_MODIFIED)
    } else if wants_subtitles {
        let excerpt = excerpt.clone();
        whole(webvtt::CONTENT_TYPE, spawn_blocking(move || subtitles(&excerpt)).await?)
    } else {
        media(asked, &validators, excerpt.length(), |range| {
            let (sender, reply) = streamed(MP4);
            if asked.head.method == Method::GET {
                let download = Download::new(file, index.clone(), excerpt.clone(), range);
                tokio::spawn(download.send(server.clone(), name.into(), sender).in_current_span());
            }
            reply
        })
    };
    if index.is_growing() {
        reply = reply.with(GROWING, 1);
    }
    let is_guarded = index.catalogue.movie().rights.is_some_and(|rights| rights.prohibits_copy());
    let is_kept = !is_guarded && !reply.status().is_client_error();
    Ok(validators
        .add_to(reply)
        .with(header::CACHE_CONTROL, if is_kept { "public, max-age=10" } else { "no-store" })
        .with(START, format!("{:.3}", excerpt.start().0 as f64 / 1e9)))
}

async fn excerpt(index: &Index, begin: Nanos, end: Option<Nanos>) -> Result<Arc<Excerpt>, Refusal> {
    if (begin, end) == (Nanos::ZERO, None) {
        return Ok(index.whole.clone());
    }
    let catalogue = index.catalogue.clone();
    let excerpt = spawn_blocking(move || catalogue.excerpt(begin, end)).await?;
    excerpt.map(Arc::new).map_err(|error| Refusal::new(StatusCode::BAD_REQUEST, error))
}

/// The same on every server that has the same file and release.
fn entity_tag(index: &Index, excerpt: &Excerpt) -> String {
    let version = index.spot_check.version;
    format!(
        "\"{}-{:x}-{:x}-{:x}-{:x}-{:x}\"",
        env!("CARGO_PKG_VERSION"),
        version.modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos(),
        version.length,
        index.spot_check.digest,
        excerpt.start().0,
        excerpt.length()
    )
}

fn subtitles(excerpt: &Excerpt) -> String {
    let cues = excerpt.captions().map(|(times, markup)| webvtt::cue(times, &markup));
    [webvtt::HEADER.to_owned()].into_iter().chain(cues).collect()
}

/// `reply_with` makes the reply for a range of the `length` bytes.
fn media(
    asked: &Asked,
    validators: &Validators,
    length: u64,
    reply_with: impl FnOnce(Range<u64>) -> Reply,
) -> Reply {
    let wanted = asked
        .header(header::RANGE)
        .filter(|_| asked.head.method == Method::GET && validators.allows_range(asked));
    let reply = match wanted.map_or(Selection::Whole, |wanted| range::select(wanted, length)) {
        Selection::Whole => reply_with(0..length).with(header::CONTENT_LENGTH, length),
        Selection::Part(Range { start, end }) => reply_with(start..end)
            .with_status(StatusCode::PARTIAL_CONTENT)
            .with(header::CONTENT_LENGTH, end - start)
            .with(header::CONTENT_RANGE, format!("bytes {start}-{}/{length}", end - 1)),
        Selection::Unsatisfiable => {
            Refusal::new(StatusCode::RANGE_NOT_SATISFIABLE, format!("the file has {length} bytes"))
                .into_reply()
                .with(header::CONTENT_RANGE, format!("bytes */{length}"))
        }
    };
    reply.with(header::ACCEPT_RANGES, "bytes")
}
