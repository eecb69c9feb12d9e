//! Which request goes where.

use std::collections::HashMap;
use std::fmt::Display;
use std::net::SocketAddr;
use std::str::FromStr;
use std::sync::Arc;

use hyper::body::Incoming;
use hyper::http::request::Parts;
use hyper::{Method, Request, StatusCode, header};
use percent_encoding::percent_decode_str;

use super::reply::{PLAIN_TEXT, Refusal, Reply, ReplyExt, whole};
use super::{Server, live, on_demand, page};

/// A request without its body.
pub struct Asked {
    pub head: Parts,
    query: HashMap<String, String>,
}

impl Asked {
    pub fn text(&self, key: &str) -> Option<&str> {
        self.query.get(key).map(String::as_str)
    }

    pub fn value<T: FromStr<Err: Display>>(&self, key: &str) -> Result<Option<T>, Refusal> {
        let value = self.text(key).map(str::parse).transpose();
        value.map_err(|error| Refusal::new(StatusCode::BAD_REQUEST, format!("{key}: {error}")))
    }

    pub fn header(&self, name: header::HeaderName) -> Option<&str> {
        self.head.headers.get(name)?.to_str().ok()
    }

    pub fn wants_subtitles(&self) -> Result<bool, Refusal> {
        match self.text("format") {
            None | Some("mp4") => Ok(false),
            Some("vtt") => Ok(true),
            Some(_) => Err(Refusal::new(StatusCode::BAD_REQUEST, "format is mp4 or vtt")),
        }
    }
}

pub async fn answer(server: &Arc<Server>, peer: SocketAddr, request: Request<Incoming>) -> Reply {
    let (head, body) = request.into_parts();
    let query = form_urlencoded::parse(head.uri.query().unwrap_or_default().as_bytes());
    let asked = Asked { query: query.into_owned().collect(), head };
    let reply = route(server, &asked, body).await.unwrap_or_else(Refusal::into_reply);
    server.monitor.record(peer, &asked.head, &reply);
    reply.with(header::X_CONTENT_TYPE_OPTIONS, "nosniff")
}

async fn route(server: &Arc<Server>, asked: &Asked, body: Incoming) -> Result<Reply, Refusal> {
    let bad = |reason: &str| Refusal::new(StatusCode::BAD_REQUEST, reason);
    let path = percent_decode_str(asked.head.uri.path())
        .decode_utf8()
        .map_err(|_| bad("the path is not UTF-8"))?;
    let (name, live_name) = match path.trim_start_matches('/') {
        "transfer.cgi" => {
            let name = asked.text("file").ok_or_else(|| bad("transfer.cgi needs file=NAME"))?;
            (name, name.strip_prefix("live:"))
        }
        name => (name, name.strip_prefix("live/")),
    };
    match (&asked.head.method, live_name) {
        (&Method::PUT | &Method::POST, Some(name)) => live::ingest(server, name, asked, body).await,
        (&Method::GET | &Method::HEAD, Some(name)) => live::view(server, name, asked).await,
        (&Method::GET | &Method::HEAD, None) => match name {
            "" => page::answer(server, asked).await,
            "player.js" => Ok(whole("text/javascript", include_str!("player.js"))),
            "healthz" => Ok(whole(PLAIN_TEXT, "ok\n")),
            "metrics" => Ok(whole("text/plain; version=0.0.4", server.monitor.metrics(server))),
            _ => on_demand::answer(server, name, asked).await,
        },
        (method, _) => {
            let allowed = if live_name.is_some() { "GET, HEAD, PUT, POST" } else { "GET, HEAD" };
            let refusal = Refusal::new(
                StatusCode::METHOD_NOT_ALLOWED,
                format!("{method} is not allowed here"),
            );
            Ok(refusal.into_reply().with(header::ALLOW, allowed))
        }
    }
}
