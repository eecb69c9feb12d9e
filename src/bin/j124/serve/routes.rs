//! Which request goes where.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;

use hyper::body::Incoming;
use hyper::{Method, Request, StatusCode, header};
use percent_encoding::percent_decode_str;
use tokio::task::spawn_blocking;
use tracing::warn;

use super::conditions::{Precondition, Validators};
use super::reply::{HttpError, PLAIN_TEXT, Reply, ReplyExt, whole};
use super::request::RequestHead;
use super::root::Root;
use super::{Server, cache, cors, hls, host, live, on_demand, page};

/// What a connection may ask for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Admission {
    Full,
    /// It came beyond `--max-connections`, and gets only health and metrics.
    OverLimit,
}

#[derive(Clone, Copy)]
enum Resource<'a> {
    Page,
    Player,
    Health,
    Metrics,
    File(&'a str),
    Live(&'a str),
}

pub async fn answer(
    server: &Arc<Server>,
    peer: SocketAddr,
    admission: Admission,
    request: Request<Incoming>,
) -> Reply {
    let (parts, body) = request.into_parts();
    let request = RequestHead::new(parts);
    let mut is_media = false;
    let reply =
        route(server, admission, &request, body, &mut is_media).await.unwrap_or_else(|error| {
            if error.0.is_server_error() && admission == Admission::Full {
                warn!(path = request.parts.uri.path(), "{}: {}", error.0, error.1);
            }
            error.into_reply()
        });
    server.monitor.record(peer, &request.parts, &reply);
    let reply = reply.with(header::X_CONTENT_TYPE_OPTIONS, "nosniff");
    match server.settings.cors.as_ref().filter(|_| is_media && request.parts.method.is_safe()) {
        Some(origin) => cors::allow(reply, origin),
        None => reply,
    }
}

/// Sets `is_media` even if it then fails, since a player must be able to read why.
async fn route(
    server: &Arc<Server>,
    admission: Admission,
    request: &RequestHead,
    body: Incoming,
    is_media: &mut bool,
) -> Result<Reply, HttpError> {
    host::check(&request.parts)?;
    let path = percent_decode_str(request.parts.uri.path())
        .decode_utf8()
        .map_err(|_| HttpError::new(StatusCode::BAD_REQUEST, "the path is not UTF-8"))?;
    let path = path.trim_start_matches('/');
    let resource = resource(path, request)?;
    *is_media = matches!(resource, Resource::File(_) | Resource::Live(_));
    if admission == Admission::OverLimit
        && !matches!(resource, Resource::Health | Resource::Metrics)
    {
        return Err(HttpError::new(StatusCode::SERVICE_UNAVAILABLE, "too many connections"));
    }
    let is_read = matches!(request.parts.method, Method::GET | Method::HEAD);
    if is_read && let Some(reply) = as_hls(server, path, request).await? {
        return Ok(reply);
    }
    match (&request.parts.method, resource) {
        (&Method::OPTIONS, _) if *is_media && server.settings.cors.is_some() => {
            Ok(cors::preflight())
        }
        (&Method::PUT | &Method::POST, Resource::Live(name)) => {
            live::ingest(server, name, request, body).await
        }
        // The root may have a folder named live. A source of the same name comes first.
        (&Method::GET | &Method::HEAD, Resource::Live(name))
            if path.starts_with("live/")
                && !server.channels.has(name)
                && is_file(server, path).await =>
        {
            get(server, Resource::File(path), request).await
        }
        (&Method::GET | &Method::HEAD, _) => get(server, resource, request).await,
        (method, _) => {
            let is_live = matches!(resource, Resource::Live(_));
            let allowed = if is_live { "GET, HEAD, PUT, POST" } else { "GET, HEAD" };
            let error = HttpError::new(
                StatusCode::METHOD_NOT_ALLOWED,
                format!("{method} is not allowed here"),
            );
            Ok(error.into_reply().with(header::ALLOW, allowed))
        }
    }
}

/// `transfer.cgi` reaches only media, so that a proxy can guard the other routes by their paths.
fn resource<'a>(path: &'a str, request: &'a RequestHead) -> Result<Resource<'a>, HttpError> {
    Ok(match path {
        "" => Resource::Page,
        "player.js" => Resource::Player,
        "healthz" => Resource::Health,
        "metrics" => Resource::Metrics,
        "transfer.cgi" => {
            let name = request.text("file").ok_or_else(|| {
                HttpError::new(StatusCode::BAD_REQUEST, "transfer.cgi needs file=NAME")
            })?;
            name.strip_prefix("live:").map_or(Resource::File(name), Resource::Live)
        }
        _ => path.strip_prefix("live/").map_or(Resource::File(path), Resource::Live),
    })
}

/// `None` unless the path is that of HLS. A file or source whose own name looks so stays reachable.
async fn as_hls(
    server: &Arc<Server>,
    path: &str,
    request: &RequestHead,
) -> Result<Option<Reply>, HttpError> {
    let Some((name, target)) = hls::Target::split(path) else { return Ok(None) };
    let source = name.strip_prefix("live/");
    let is_on_air = source.is_some_and(|source| server.channels.has(source));
    if !is_on_air {
        match cache::open_file(server, name).await {
            Ok(file) => {
                return hls::answer_file(server, (name, file), target, request).await.map(Some);
            }
            Err(_) if path.strip_prefix("live/").is_some_and(|it| server.channels.has(it)) => {
                return Ok(None);
            }
            Err(_) if is_file(server, path).await => return Ok(None),
            Err(error) if source.is_none() => return Err(error),
            Err(_) => {}
        }
    }
    hls::answer_live(server, source.unwrap_or(name), target, request).await.map(Some)
}

async fn is_file(server: &Server, name: &str) -> bool {
    let (root, name) = (server.settings.root.clone(), name.to_owned());
    let found = spawn_blocking(move || Root::find(&root).ok()?.resolve(Path::new(&name))).await;
    matches!(found, Ok(Some(_)))
}

async fn get(
    server: &Arc<Server>,
    resource: Resource<'_>,
    request: &RequestHead,
) -> Result<Reply, HttpError> {
    let reply = match resource {
        Resource::File(name) => return on_demand::answer(server, name, request).await,
        Resource::Live(name) => live::view(server, name, request).await?,
        Resource::Page => page::answer(server, request).await?,
        Resource::Player => whole("text/javascript", include_str!("player.js")),
        Resource::Health => whole(PLAIN_TEXT, "ok\n"),
        Resource::Metrics => whole("text/plain; version=0.0.4", server.monitor.metrics(server)),
    };
    Ok(match Validators::default().evaluate(request)? {
        Precondition::Holds => reply,
        Precondition::NotModified => whole(PLAIN_TEXT, "").with_status(StatusCode::NOT_MODIFIED),
    })
}
