//! Accepting connections, within limits, until a signal comes.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use anyhow::{Context, Result};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout};
use tracing::{Instrument, debug, error_span, info, warn};

use super::Server;
use super::routes::{self, Admission};
use super::socket::Socket;

/// How long replies may go on after the signal to stop.
const SHUTDOWN_TIME: Duration = Duration::from_secs(5);
/// The pause after a failure to accept, which usually means that no file is free.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);
/// The least time between two warnings that clients are not let in.
const WARNING_INTERVAL: Duration = Duration::from_secs(10);
/// How long a connection beyond the limit has to send its request, and then to hang up.
const OVER_LIMIT_TIMES: [Duration; 2] = [Duration::from_secs(1), Duration::from_millis(250)];
/// The most that a request's head may take, and that waits for one socket.
const BUFFER_SIZE: usize = 64 << 10;
const BACKLOG: u32 = 4096;
const BUSY: &[u8] = b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\n\
    Content-Type: text/plain\r\nContent-Length: 21\r\n\r\ntoo many connections\n";

pub async fn accept(server: Arc<Server>) -> Result<()> {
    let (address, limit) = (server.settings.listen, server.settings.max_connections);
    let listener = listen(address).with_context(|| format!("cannot listen on {address}"))?;
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    // Unhandled, this signal ends the process when a log reaches the limit on a file's size.
    let _file_too_large = signal(SignalKind::from_raw(Signal::XFSZ.as_raw()))?;
    let (root, address) = (server.settings.root.display(), listener.local_addr()?);
    server.monitor.events.add(format!("Serving {root} at http://{address}/\n"));
    raise_file_limit(limit);

    let (stop, mut next_warning) = (watch::Sender::new(()), Instant::now());
    let mut warn_sparingly = |problem: String| {
        if Instant::now() >= next_warning {
            next_warning = Instant::now() + WARNING_INTERVAL;
            warn!("{problem}");
        }
    };
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = interrupt.recv() => break,
            _ = terminate.recv() => break,
        };
        match accepted {
            Ok((socket, peer)) if stop.receiver_count() >= limit as usize => {
                warn_sparingly(format!("all {limit} connections are in use; clients get 503"));
                tokio::spawn(answer_over_limit(server.clone(), socket, peer));
            }
            Ok((socket, peer)) => {
                let connection = converse(server.clone(), socket, peer, stop.subscribe());
                tokio::spawn(connection.instrument(error_span!("client", %peer)));
            }
            Err(error) => {
                warn_sparingly(format!("cannot accept a connection: {error}"));
                sleep(ACCEPT_PAUSE).await;
            }
        }
    }
    drop(listener);
    info!("stopping");
    server.channels.close_all();
    stop.send_replace(());
    if timeout(SHUTDOWN_TIME, stop.closed()).await.is_err() {
        warn!("{} unfinished requests are cut off", stop.receiver_count());
    }
    Ok(())
}

fn listen(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

/// The usual soft limit is 1,024 files, and a download takes two: its socket and its file.
fn raise_file_limit(max_connections: u32) {
    let limit = getrlimit(Resource::Nofile);
    let raised = setrlimit(Resource::Nofile, Rlimit { current: limit.maximum, ..limit });
    let files = if raised.is_ok() { limit.maximum } else { limit.current };
    if let Some(files) = files.filter(|&files| files <= 2 * u64::from(max_connections)) {
        warn!("only {files} files may be open, which is too few for {max_connections} downloads");
    }
}

/// Reads one request, since health and metrics are answered however busy the server is.
async fn answer_over_limit(server: Arc<Server>, mut socket: TcpStream, peer: SocketAddr) {
    let [request_time, hang_up_time] = OVER_LIMIT_TIMES;
    let has_asked = AtomicBool::new(false);
    let service = service_fn(|request| async {
        has_asked.store(true, Ordering::Relaxed);
        Ok::<_, Infallible>(routes::answer(&server, peer, Admission::OverLimit, request).await)
    });
    let connection = http1::Builder::new()
        .keep_alive(false)
        .half_close(true)
        .max_buf_size(BUFFER_SIZE)
        .serve_connection(TokioIo::new(&mut socket), service);
    let is_late = timeout(request_time, connection).await.is_err();
    let farewell = async {
        if is_late && !has_asked.load(Ordering::Relaxed) {
            server.monitor.count_reply(503);
            socket.write_all(BUSY).await?;
            socket.shutdown().await?;
        }
        // Closing with the request unread would reset the connection and lose the answer.
        tokio::io::copy(&mut socket, &mut tokio::io::sink()).await
    };
    let _ = timeout(hang_up_time, farewell).await;
}

async fn converse(
    server: Arc<Server>,
    socket: TcpStream,
    peer: SocketAddr,
    mut stop: watch::Receiver<()>,
) {
    let _counted = server.monitor.connections.enter();
    let _ = socket.set_nodelay(true);
    let socket = Socket::new(socket, server.idle_timeout());
    let service = service_fn(|request| async {
        Ok::<_, Infallible>(routes::answer(&server, peer, Admission::Full, request).await)
    });
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(server.idle_timeout())
            .max_buf_size(BUFFER_SIZE)
            // FFmpeg hangs up without waiting for the answer, and its last fragment still counts.
            .half_close(true)
            .serve_connection(TokioIo::new(socket), service)
    );
    let outcome = tokio::select! {
        outcome = connection.as_mut() => outcome,
        _ = stop.changed() => {
            connection.as_mut().graceful_shutdown();
            connection.await
        }
    };
    match outcome {
        Ok(()) => {}
        // Nothing is lost when a kept-alive connection runs out, or a download has said why it ends.
        Err(error) if error.is_timeout() || error.is_user() => debug!("closed: {error}"),
        Err(error) => info!("the connection is cut: {:#}", anyhow::Error::new(error)),
    }
}
