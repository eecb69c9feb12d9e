//! An edge pulls each live source once, for as long as it has viewers.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http_body_util::Empty;
use hyper::body::Incoming;
use hyper::{Request, Response, StatusCode, Uri, header};
use hyper_util::rt::TokioIo;
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::net::TcpStream;
use tokio::time::{Instant, timeout};

use super::channel::Channel;
use super::feed::Feed;
use super::no_source;
use crate::serve::Server;
use crate::serve::reply::Refusal;

/// How long a source is pulled for nobody.
const LINGER: Duration = Duration::from_secs(10);

pub async fn pull(server: Arc<Server>, origin: Uri, name: String, channel: Arc<Channel>) {
    let reply = timeout(server.idle_timeout(), request(&origin, &name)).await;
    let bad_gateway =
        |problem: String| Refusal::new(StatusCode::BAD_GATEWAY, format!("the origin {problem}"));
    let reason = match reply {
        Ok(Ok(reply)) if reply.status() == StatusCode::OK => {
            let (mut feed, mut body) = (Feed::start(&server, channel.clone()), reply.into_body());
            let mut watched = Instant::now();
            while watched.elapsed() < LINGER && feed.take_from(&mut body).await.unwrap_or(false) {
                if channel.has_viewers() {
                    watched = Instant::now();
                }
            }
            feed.finish().await.map_or_else(
                |refusal| bad_gateway(format!("sent bad media: {}", refusal.1)),
                |()| no_source(),
            )
        }
        Ok(Ok(reply)) if reply.status() == StatusCode::NOT_FOUND => no_source(),
        Ok(Ok(reply)) => bad_gateway(format!("answered {}", reply.status())),
        Ok(Err(error)) => bad_gateway(format!("cannot be reached: {error}")),
        Err(_) => Refusal::new(StatusCode::GATEWAY_TIMEOUT, "the origin does not answer"),
    };
    // The origin has waited for the encoder already.
    channel.close(None, reason);
}

async fn request(origin: &Uri, name: &str) -> anyhow::Result<Response<Incoming>> {
    let host = format!("{}:{}", origin.host().unwrap_or_default(), origin.port_u16().unwrap_or(80));
    let socket = TokioIo::new(TcpStream::connect(&host).await?);
    let (mut sender, connection) = hyper::client::conn::http1::handshake(socket).await?;
    tokio::spawn(connection);
    let path = format!(
        "{}/live/{}",
        origin.path().trim_end_matches('/'),
        utf8_percent_encode(name, NON_ALPHANUMERIC)
    );
    Ok(sender
        .send_request(Request::get(path).header(header::HOST, host).body(Empty::<Bytes>::new())?)
        .await?)
}
