//! A socket whose writes fail once the client has stopped reading, but not while it reads slowly.

use std::io::{self, IoSlice};
use std::pin::Pin;
use std::task::{Context, Poll, ready};
use std::time::Duration;

use rustix::io::{Errno, writev};
use tokio::io::{AsyncRead, AsyncWrite, ReadBuf};
use tokio::net::TcpStream;
use tokio::time::{Instant, Sleep, sleep};

/// How often a waiting write is tried again within one idle timeout.
const PROBES: u32 = 8;

pub struct Socket {
    stream: TcpStream,
    idle_timeout: Duration,
    waiting_since: Option<Instant>,
    next_probe: Pin<Box<Sleep>>,
}

impl Socket {
    pub fn new(stream: TcpStream, idle_timeout: Duration) -> Self {
        let next_probe = Box::pin(sleep(idle_timeout));
        Self { stream, idle_timeout, waiting_since: None, next_probe }
    }

    /// Linux calls a socket writable only once a third of its buffer is free, which takes a slow
    /// reader minutes. It accepts a write as soon as there is any room, so this tries one.
    fn poll_probe(&mut self, cx: &mut Context, blocks: &[IoSlice]) -> Poll<io::Result<usize>> {
        let interval = self.idle_timeout / PROBES;
        let since = *self.waiting_since.get_or_insert_with(|| {
            self.next_probe.as_mut().reset(Instant::now() + interval);
            Instant::now()
        });
        loop {
            ready!(self.next_probe.as_mut().poll(cx));
            match writev(&self.stream, blocks) {
                Err(Errno::AGAIN) if since.elapsed() < self.idle_timeout => {
                    self.next_probe.as_mut().reset(Instant::now() + interval)
                }
                Err(Errno::AGAIN) => {
                    let problem =
                        format!("the client has read nothing for {:?}", self.idle_timeout);
                    return Poll::Ready(Err(io::Error::new(io::ErrorKind::TimedOut, problem)));
                }
                written => return Poll::Ready(written.map_err(io::Error::from)),
            }
        }
    }
}

impl AsyncRead for Socket {
    fn poll_read(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        buffer: &mut ReadBuf,
    ) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_read(cx, buffer)
    }
}

impl AsyncWrite for Socket {
    fn poll_write_vectored(
        mut self: Pin<&mut Self>,
        cx: &mut Context,
        blocks: &[IoSlice],
    ) -> Poll<io::Result<usize>> {
        let written = match Pin::new(&mut self.stream).poll_write_vectored(cx, blocks) {
            Poll::Ready(written) => written,
            Poll::Pending => ready!(self.poll_probe(cx, blocks)),
        };
        self.waiting_since = None;
        Poll::Ready(written)
    }

    fn poll_write(self: Pin<&mut Self>, cx: &mut Context, block: &[u8]) -> Poll<io::Result<usize>> {
        self.poll_write_vectored(cx, &[IoSlice::new(block)])
    }

    fn is_write_vectored(&self) -> bool {
        true
    }

    fn poll_flush(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_flush(cx)
    }

    fn poll_shutdown(mut self: Pin<&mut Self>, cx: &mut Context) -> Poll<io::Result<()>> {
        Pin::new(&mut self.stream).poll_shutdown(cx)
    }
}
