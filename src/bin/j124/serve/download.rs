//! The body of a file's reply, read block by block from one version of the file.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use j124::fragment::{Excerpt, Media, gather};
use j124::{Extent, Payload};
use tokio::task::spawn_blocking;
use tracing::{info, warn};

use super::Server;
use super::index::Index;
use super::reply::BodySender;
use super::version::Version;
use crate::sources::FileSource;

/// Blocks double from the first size to the second: a quick start, then few wake-ups.
const BLOCK_SIZES: Range<u64> = 64 << 10..512 << 10;
/// One block of each download should fit in this, so blocks stay small when there are many.
const BLOCK_BUDGET: u64 = 16 << 20;

pub struct Download {
    source: FileSource,
    index: Arc<Index>,
    excerpt: Arc<Excerpt>,
    /// The latest version that is known to hold the media of the index.
    verified: Version,
    /// What is still to be sent.
    range: Range<u64>,
    block_size: u64,
}

impl Download {
    pub fn new(file: File, index: Arc<Index>, excerpt: Arc<Excerpt>, range: Range<u64>) -> Self {
        let verified = index.spot_check.version;
        let source = FileSource::new(file, verified.length);
        Self { source, index, excerpt, verified, range, block_size: BLOCK_SIZES.start }
    }

    pub async fn send(mut self, server: Arc<Server>, file: String, mut sender: BodySender) {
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
            if sender.send_data(block).await.is_err() {
                return info!(file, sent, length, "the download is cut short");
            }
            let share = BLOCK_BUDGET / server.monitor.downloads.get();
            self.block_size =
                (self.block_size * 2).min(share).clamp(BLOCK_SIZES.start, BLOCK_SIZES.end);
        }
    }

    fn next_block(&mut self, may_block: bool) -> io::Result<Bytes> {
        let wanted = self.range.start..self.range.end.min(self.range.start + self.block_size);
        self.source.may_block = may_block;
        let mut block = Vec::new();
        let read = gather(&mut self.source, &pieces(&self.excerpt, &wanted), &mut block);
        // Checked after the read, since a write moves the file's time before it changes a byte.
        if Version::of(self.source.file())? != self.verified {
            if !may_block {
                return Err(io::ErrorKind::WouldBlock.into());
            }
            self.verified = self.index.spot_check.verify(self.source.file())?;
        }
        read.map_err(io::Error::other)?;
        self.range.start = wanted.end;
        Ok(block.into())
    }
}

/// What the `wanted` bytes of an excerpt are made of.
fn pieces(excerpt: &Excerpt, wanted: &Range<u64>) -> Vec<Media> {
    let (mut pieces, mut offset) = (Vec::new(), wanted.start);
    while offset < wanted.end {
        let (start, part) = excerpt.part_at(offset);
        offset = start;
        pieces.reserve(part.len());
        for piece in part {
            let size = piece.size() as u64;
            let [from, to] =
                [wanted.start, wanted.end].map(|edge| edge.saturating_sub(offset).min(size));
            offset += size;
            pieces.extend((from < to).then(|| match piece {
                Media::Made(bytes) => Media::Made(bytes[from as usize..to as usize].to_vec()),
                Media::Source(run) => {
                    Media::Source(Extent { offset: run.offset + from, size: (to - from) as u32 })
                }
            }));
        }
    }
    pieces
}
