//! A file as indexed J.124 or MP4, whole or from a time (Appendices I and II).

use std::sync::Arc;
use std::time::UNIX_EPOCH;

use hyper::header::{self, HeaderName};
use hyper::{Method, StatusCode};
use j124::fragment::Clip;
use j124::subtitle::WebVttCue;
use tokio::task::spawn_blocking;

use super::conditions::{Precondition, Validators};
use super::download::{Download, Layout};
use super::index::Index;
use super::reply::{HttpError, MP4, Reply, ReplyExt, WEBVTT, streamed, whole};
use super::request::RequestHead;
use super::{Server, cache, range};

const START: HeaderName = HeaderName::from_static("x-j124-start");
/// Tells a cache that ranges which it fetches one by one would be of different versions.
const GROWING: HeaderName = HeaderName::from_static("x-j124-growing");

pub async fn answer(
    server: &Arc<Server>,
    name: &str,
    request: &RequestHead,
) -> Result<Reply, HttpError> {
    let (begin, end) = (request.value("begin")?.unwrap_or_default(), request.value("end")?);
    let wants_subtitles = request.wants_subtitles()?;
    let (file, index) = cache::open(server, name, request.variant()?).await?;
    let clip = index.clip((begin, end)).await?;
    let validators = Validators {
        tag: Some(entity_tag(&index, &clip)),
        modified: Some(index.snapshot.spot_check.version.modified),
    };

    let mut reply = if validators.evaluate(request)? == Precondition::NotModified {
        whole(if wants_subtitles { WEBVTT } else { MP4 }, "").with_status(StatusCode::NOT_MODIFIED)
    } else if wants_subtitles {
        let clip = clip.clone();
        whole(WEBVTT, spawn_blocking(move || WebVttCue::file(&clip.cues())).await?)
    } else {
        range::reply(request, &validators, clip.length(), |range| {
            match request.parts.method == Method::GET {
                true => {
                    Download::new(file, index.snapshot.clone(), Layout::Clip(clip.clone()), range)
                        .reply(server, name, MP4)
                }
                false => streamed(MP4).1,
            }
        })
    };
    if index.snapshot.is_growing() {
        reply = reply.with(GROWING, 1);
    }
    let is_guarded = index.fragments.movie().rights.is_some_and(|rights| rights.prohibits_copy());
    let is_kept = !is_guarded && !reply.status().is_client_error();
    Ok(validators
        .add_to(reply)
        .with(header::CACHE_CONTROL, if is_kept { "public, max-age=10" } else { "no-store" })
        .with(START, format!("{:.3}", clip.start().0 as f64 / 1e9)))
}

/// The same on every server that has the same file and release.
fn entity_tag(index: &Index, clip: &Clip) -> String {
    let version = index.snapshot.spot_check.version;
    let tracks = String::from_iter(index.fragments.source_ids().iter().map(|id| format!(".{id}")));
    format!(
        "\"{}-{:x}-{:x}-{:x}-{:x}-{:x}{tracks}\"",
        env!("CARGO_PKG_VERSION"),
        version.modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos(),
        version.length,
        index.snapshot.spot_check.digest,
        clip.start().0,
        clip.length()
    )
}
