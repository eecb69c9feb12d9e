//! Accepting connections, within limits, until a signal comes.

use std::convert::Infallible;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::AsyncWriteExt;
use tokio::net::{TcpListener, TcpSocket, TcpStream};
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use tokio::time::{sleep, timeout};
use tokio_io_timeout::TimeoutStream;

use super::{Server, routes};

/// How long replies may go on after the signal to stop.
const SHUTDOWN_TIME: Duration = Duration::from_secs(5);
/// The pause after a failure to accept, which usually means that no file is free.
const ACCEPT_PAUSE: Duration = Duration::from_millis(50);
/// The most that a request's head may take, and that waits for one socket.
const BUFFER_SIZE: usize = 64 << 10;
const BACKLOG: u32 = 4096;
const BUSY: &[u8] = b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 5\r\nConnection: close\r\n\
    Content-Type: text/plain\r\nContent-Length: 21\r\n\r\ntoo many connections\n";

pub async fn accept(server: Arc<Server>) -> Result<()> {
    let address = server.settings.listen;
    let listener = listen(address).with_context(|| format!("cannot listen on {address}"))?;
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    eprintln!("Serving {} at http://{}/", server.settings.root.display(), listener.local_addr()?);
    let stop = watch::Sender::new(());
    loop {
        let accepted = tokio::select! {
            accepted = listener.accept() => accepted,
            _ = interrupt.recv() => break,
            _ = terminate.recv() => break,
        };
        match accepted {
            Ok((socket, _))
                if stop.receiver_count() >= server.settings.max_connections as usize =>
            {
                server.monitor.count_reply(503);
                tokio::spawn(turn_away(socket));
            }
            Ok((socket, peer)) => {
                drop(tokio::spawn(converse(server.clone(), socket, peer, stop.subscribe())))
            }
            Err(_) => sleep(ACCEPT_PAUSE).await,
        }
    }
    drop(listener);
    server.channels.close_all();
    stop.send_replace(());
    let _ = timeout(SHUTDOWN_TIME, stop.closed()).await;
    Ok(())
}

fn listen(address: SocketAddr) -> std::io::Result<TcpListener> {
    let socket = if address.is_ipv4() { TcpSocket::new_v4()? } else { TcpSocket::new_v6()? };
    socket.set_reuseaddr(true)?;
    socket.bind(address)?;
    socket.listen(BACKLOG)
}

async fn turn_away(mut socket: TcpStream) {
    let farewell = async {
        socket.write_all(BUSY).await?;
        socket.shutdown().await?;
        // Closing with the request unread would reset the connection and lose the answer.
        tokio::io::copy(&mut socket, &mut tokio::io::sink()).await
    };
    let _ = timeout(Duration::from_millis(250), farewell).await;
}

async fn converse(
    server: Arc<Server>,
    socket: TcpStream,
    peer: SocketAddr,
    mut stop: watch::Receiver<()>,
) {
    let _counted = server.monitor.connections.enter();
    let _ = socket.set_nodelay(true);
    let mut socket = TimeoutStream::new(socket);
    socket.set_write_timeout(Some(server.idle_timeout()));
    let service = service_fn(|request| async {
        Ok::<_, Infallible>(routes::answer(&server, peer, request).await)
    });
    let mut connection = pin!(
        http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(server.idle_timeout())
            .max_buf_size(BUFFER_SIZE)
            // FFmpeg hangs up without waiting for the answer, and its last fragment still counts.
            .half_close(true)
            .serve_connection(TokioIo::new(Box::pin(socket)), service)
    );
    // An error here is a client that has left.
    tokio::select! {
        _ = connection.as_mut() => return,
        _ = stop.changed() => connection.as_mut().graceful_shutdown(),
    }
    let _ = connection.await;
}
