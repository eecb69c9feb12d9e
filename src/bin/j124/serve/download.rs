//! The body of a file's reply, read block by block from one version of the file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use j124::fragment::{Clip, Media, gather};
use tokio::task::spawn_blocking;
use tracing::{Instrument, info, warn};

use super::Server;
use super::media_source::MediaSource;
use super::reply::{BodySender, Reply, streamed, whole};
use super::snapshot::Snapshot;
use super::version::Version;

/// Blocks double from the first size to the second: a quick start, then few wake-ups.
const BLOCK_SIZES: Range<u64> = 64 << 10..512 << 10;
/// One block of each download should fit in this, so blocks stay small when there are many.
const BLOCK_BUDGET: u64 = 16 << 20;

/// What a reply is made of.
pub enum Layout {
    Clip(Arc<Clip>),
    Segment(Arc<[Media]>),
}

pub struct Download {
    file: File,
    snapshot: Arc<Snapshot>,
    layout: Layout,
    /// The latest version that is known to hold the media of the index.
    verified: Version,
    /// What is still to be sent.
    range: Range<u64>,
    block_size: u64,
}

impl Download {
    pub fn new(file: File, snapshot: Arc<Snapshot>, layout: Layout, range: Range<u64>) -> Self {
        let verified = snapshot.spot_check.version;
        Self { file, snapshot, layout, verified, range, block_size: BLOCK_SIZES.start }
    }

    /// A short range that is in the page cache is answered at once, without a task.
    pub fn reply(mut self, server: &Arc<Server>, name: &str, content_type: &str) -> Reply {
        // A player needs all of a segment, so a quick start is worth nothing.
        if matches!(self.layout, Layout::Segment(_)) {
            let share = BLOCK_BUDGET / server.monitor.connections.get().max(1);
            self.block_size = share.clamp(BLOCK_SIZES.start, BLOCK_SIZES.end);
        }
        if self.range.end - self.range.start <= self.block_size
            && let Ok(block) = self.next_block(false)
        {
            server.monitor.sent_bytes.add(block.len() as u64);
            return whole(content_type, block);
        }
        let (sender, reply) = streamed(content_type);
        tokio::spawn(self.send(server.clone(), name.into(), sender).in_current_span());
        reply
    }

    async fn send(mut self, server: Arc<Server>, file: String, mut sender: BodySender) {
        let (_counted, Range { start, end }) =
            (server.monitor.downloads.enter(), self.range.clone());
        while !self.range.is_empty() {
            let (sent, length) = (self.range.start - start, end - start);
            // What is in the page cache is not worth waking another thread for.
            let mut block = self.next_block(false);
            if block.is_err() {
                let Ok(waited) = spawn_blocking(move || (self.next_block(true), self)).await else {
                    return sender.abort(io::ErrorKind::Interrupted.into());
                };
                (block, self) = waited;
            }
            let block = match block {
                Ok(block) => block,
                Err(error) => {
                    warn!(file, sent, length, "the download is aborted: {error}");
                    return sender.abort(error);
                }
            };
            server.monitor.sent_bytes.add(block.len() as u64);
            if sender.send_data(block.into()).await.is_err() {
                return info!(file, sent, length, "the download is cut short");
            }
            let share = BLOCK_BUDGET / server.monitor.downloads.get();
            self.block_size =
                (self.block_size * 2).min(share).clamp(BLOCK_SIZES.start, BLOCK_SIZES.end);
        }
    }

    fn next_block(&mut self, may_block: bool) -> io::Result<Bytes> {
        let wanted = self.range.start..self.range.end.min(self.range.start + self.block_size);
        let pieces = match &self.layout {
            Layout::Clip(clip) => clip.pieces(wanted.clone()),
            Layout::Segment(pieces) => Media::within(pieces, wanted.clone()),
        };
        let mut block = Vec::new();
        let read = MediaSource::with(&self.file, may_block, |it| gather(it, &pieces, &mut block));
        // Checked after the read, since a write moves the file's time before it changes a byte.
        if Version::of(&self.file)? != self.verified {
            if !may_block {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            self.verified = self.snapshot.spot_check.verify(&self.file)?;
        }
        read.map_err(io::Error::other)?;
        self.range.start = wanted.end;
        Ok(block.into())
    }
}
