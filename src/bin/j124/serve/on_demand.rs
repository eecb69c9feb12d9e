//! A file as indexed J.124, whole or from a time (Appendices I and II).

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::time::UNIX_EPOCH;

use bytes::Bytes;
use hyper::header::{self, HeaderName};
use hyper::{Method, StatusCode};
use j124::fragment::{Excerpt, Media, gather};
use j124::{Extent, Payload};
use tokio::task::spawn_blocking;

use super::range::{self, Selection};
use super::reply::{BodySender, MP4, Refusal, Reply, ReplyExt, streamed, whole};
use super::routes::Asked;
use super::{Server, webvtt};
use crate::sources::FileSource;

/// Blocks double from the first size to the second: a quick start, then few wake-ups.
const BLOCK_SIZES: Range<u64> = 64 << 10..512 << 10;
const START: HeaderName = HeaderName::from_static("x-j124-start");

pub async fn answer(server: &Arc<Server>, name: &str, asked: &Asked) -> Result<Reply, Refusal> {
    let (begin, end) = (asked.value("begin")?.unwrap_or_default(), asked.value("end")?);
    let wants_subtitles = asked.wants_subtitles()?;
    let (shared, name) = (server.clone(), name.to_owned());
    let (source, version, rights, excerpt) = spawn_blocking(move || {
        let (source, version, catalogue) = shared.files.open(&name)?;
        let excerpt = catalogue
            .excerpt(begin, end)
            .map_err(|error| Refusal::new(StatusCode::BAD_REQUEST, error))?;
        Ok::<_, Refusal>((source, version, catalogue.movie().rights, excerpt))
    })
    .await??;

    // The same on every server that has the same file and release.
    let (start, length) = (excerpt.start(), excerpt.length());
    let modified = version.modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_nanos();
    let tag = format!(
        "\"{}-{modified:x}-{:x}-{:x}-{length:x}\"",
        env!("CARGO_PKG_VERSION"),
        version.length,
        start.0
    );
    let names_it = |tags: &str| {
        tags.split(',').map(str::trim).any(|own| own == "*" || own.trim_start_matches("W/") == tag)
    };
    if asked.header(header::IF_MATCH).is_some_and(|tags| tags.contains("W/") || !names_it(tags)) {
        return Err(Refusal::new(StatusCode::PRECONDITION_FAILED, "the file has changed"));
    }
    let reply = if asked.header(header::IF_NONE_MATCH).is_some_and(names_it) {
        whole(if wants_subtitles { webvtt::CONTENT_TYPE } else { MP4 }, "")
            .with_status(StatusCode::NOT_MODIFIED)
    } else if wants_subtitles {
        let cues: String =
            excerpt.captions().map(|(times, markup)| webvtt::cue(times, &markup)).collect();
        whole(webvtt::CONTENT_TYPE, webvtt::HEADER.to_owned() + &cues)
    } else {
        media(server, asked, &tag, source, excerpt)
    };
    let is_kept =
        !rights.is_some_and(|rights| rights.prohibits_copy()) && !reply.status().is_client_error();
    Ok(reply
        .with(header::ETAG, tag)
        .with(header::CACHE_CONTROL, if is_kept { "public, max-age=10" } else { "no-store" })
        .with(START, format!("{:.3}", start.0 as f64 / 1e9)))
}

fn media(
    server: &Arc<Server>,
    asked: &Asked,
    tag: &str,
    source: FileSource,
    excerpt: Excerpt,
) -> Reply {
    let (length, is_get) = (excerpt.length(), asked.head.method == Method::GET);
    let is_current = asked.header(header::IF_RANGE).is_none_or(|own| own == tag);
    let wanted = asked.header(header::RANGE).filter(|_| is_get && is_current);
    let (sender, reply) = streamed(MP4);
    let (range, reply) = match wanted
        .map_or(Selection::Whole, |wanted| range::select(wanted, length))
    {
        Selection::Whole => (0..length, reply),
        Selection::Part(range) => {
            let stated = format!("bytes {}-{}/{length}", range.start, range.end - 1);
            (
                range,
                reply.with_status(StatusCode::PARTIAL_CONTENT).with(header::CONTENT_RANGE, stated),
            )
        }
        Selection::Unsatisfiable => {
            let refusal = Refusal::new(
                StatusCode::RANGE_NOT_SATISFIABLE,
                format!("the file has {length} bytes"),
            );
            return refusal.into_reply().with(header::CONTENT_RANGE, format!("bytes */{length}"));
        }
    };
    let reply = reply
        .with(header::CONTENT_LENGTH, range.end - range.start)
        .with(header::ACCEPT_RANGES, "bytes");
    if is_get {
        tokio::spawn(send(
            server.clone(),
            Download { source, excerpt, range, block_size: BLOCK_SIZES.start },
            sender,
        ));
    }
    reply
}

async fn send(server: Arc<Server>, mut download: Download, mut sender: BodySender) {
    while !download.range.is_empty() {
        // What is in the page cache is not worth waking another thread for.
        let mut block = download.next_block(false);
        if block.is_err() {
            let Ok(waited) = spawn_blocking(move || (download.next_block(true), download)).await
            else {
                return;
            };
            (block, download) = waited;
        }
        match block {
            Ok(block) => {
                server.monitor.sent_bytes.add(block.len() as u64);
                if sender.send_data(block).await.is_err() {
                    return;
                }
            }
            Err(error) => return sender.abort(error),
        }
    }
}

struct Download {
    source: FileSource,
    excerpt: Excerpt,
    /// What is still to be sent.
    range: Range<u64>,
    block_size: u64,
}

impl Download {
    fn next_block(&mut self, may_block: bool) -> io::Result<Bytes> {
        let wanted = self.range.start..self.range.end.min(self.range.start + self.block_size);
        let (mut pieces, mut offset) = (Vec::new(), wanted.start);
        while offset < wanted.end {
            let (start, part) = self.excerpt.part_at(offset);
            offset = start;
            pieces.reserve(part.len());
            for piece in part {
                let size = piece.size() as u64;
                let [from, to] =
                    [wanted.start, wanted.end].map(|edge| edge.saturating_sub(offset).min(size));
                offset += size;
                pieces.extend((from < to).then(|| match piece {
                    Media::Made(bytes) => Media::Made(bytes[from as usize..to as usize].to_vec()),
                    Media::Source(run) => Media::Source(Extent {
                        offset: run.offset + from,
                        size: (to - from) as u32,
                    }),
                }));
            }
        }
        self.source.may_block = may_block;
        let mut block = Vec::new();
        gather(&mut self.source, &pieces, &mut block).map_err(io::Error::other)?;
        (self.range.start, self.block_size) =
            (wanted.end, (self.block_size * 2).min(BLOCK_SIZES.end));
        Ok(block.into())
    }
}
