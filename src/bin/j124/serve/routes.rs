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
use super::{Server, host, live, on_demand, page};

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
    let reply = route(server, admission, &request, body).await.unwrap_or_else(|error| {
        if error.0.is_server_error() && admission == Admission::Full {
            warn!(path = request.parts.uri.path(), "{}: {}", error.0, error.1);
        }
        error.into_reply()
    });
    server.monitor.record(peer, &request.parts, &reply);
    reply.with(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
}

async fn route(
    server: &Arc<Server>,
    admission: Admission,
    request: &RequestHead,
    body: Incoming,
) -> Result<Reply, HttpError> {
    host::check(&request.parts)?;
    let path = percent_decode_str(request.parts.uri.path())
        .decode_utf8()
        .map_err(|_| HttpError::new(StatusCode::BAD_REQUEST, "the path is not UTF-8"))?;
    let path = path.trim_start_matches('/');
    let resource = resource(path, request)?;
    if admission == Admission::OverLimit
        && !matches!(resource, Resource::Health | Resource::Metrics)
    {
        return Err(HttpError::new(StatusCode::SERVICE_UNAVAILABLE, "too many connections"));
    }
    match (&request.parts.method, resource) {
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
