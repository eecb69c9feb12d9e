//! The access log and the Prometheus metrics.

use std::collections::BTreeMap;
use std::net::SocketAddr;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use hyper::body::Body;
use hyper::header::CONTENT_LENGTH;
use hyper::http::request::Parts;

use super::hls::Broadcast;
use super::live::Channel;
use super::log::Log;
use super::reply::Reply;
use super::{Server, lock};

#[derive(Default)]
pub struct Count(AtomicU64);

/// Counts as one until it is dropped.
pub struct Counted<'a>(&'a Count);

impl Count {
    pub fn add(&self, amount: u64) {
        self.0.fetch_add(amount, Relaxed);
    }

    pub fn enter(&self) -> Counted<'_> {
        self.add(1);
        Counted(self)
    }

    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }
}

impl Drop for Counted<'_> {
    fn drop(&mut self) {
        self.0.0.fetch_sub(1, Relaxed);
    }
}

pub struct Monitor {
    pub connections: Count,
    pub downloads: Count,
    pub viewers: Count,
    pub sent_bytes: Count,
    pub skipped_fragments: Count,
    pub events: Arc<Log>,
    access: Log,
    replies: Mutex<BTreeMap<u16, u64>>,
}

impl Monitor {
    pub fn start() -> anyhow::Result<Self> {
        Ok(Self {
            connections: Count::default(),
            downloads: Count::default(),
            viewers: Count::default(),
            sent_bytes: Count::default(),
            skipped_fragments: Count::default(),
            events: Log::events()?,
            access: Log::access()?,
            replies: Mutex::default(),
        })
    }

    pub fn drain_logs(&self) {
        self.access.drain();
        self.events.drain();
    }

    pub fn count_reply(&self, status: u16) {
        *lock(&self.replies).entry(status).or_default() += 1;
    }

    /// Logs a reply as it starts, in the Common Log Format and without the token.
    pub fn record(&self, peer: SocketAddr, request: &Parts, reply: &Reply) {
        let status = reply.status().as_u16();
        self.count_reply(status);
        let pairs = form_urlencoded::parse(request.uri.query().unwrap_or_default().as_bytes());
        let query = form_urlencoded::Serializer::new(String::new())
            .extend_pairs(pairs.filter(|(key, _)| key != "token"))
            .finish();
        let mark = if query.is_empty() { "" } else { "?" };
        let stated = reply
            .headers()
            .get(CONTENT_LENGTH)
            .and_then(|length| length.to_str().ok()?.parse().ok());
        let size =
            stated.or(reply.body().size_hint().exact()).map_or("-".into(), |size| size.to_string());
        let time = jiff::Timestamp::now().strftime("%d/%b/%Y:%H:%M:%S +0000");
        let Parts { method, uri, version, .. } = request;
        let path = uri.path().escape_default();
        let line = format!(
            "{} - - [{time}] \"{method} {path}{mark}{query} {version:?}\" {status} {size}\n",
            peer.ip()
        );
        self.access.add(line);
    }

    pub fn metrics(&self, server: &Server) -> String {
        let (mut text, channels) = (String::new(), server.channels.running());
        for (name, help, value) in [
            ("connections", "Open connections", self.connections.get()),
            ("downloads", "Files being sent", self.downloads.get()),
            ("live_sources", "Live sources", channels.len() as u64),
            (
                "held_requests",
                "Requests that wait for a part or a playlist",
                server.held_requests(),
            ),
            ("live_viewers", "Live streams being sent", self.viewers.get()),
            ("index_cache_bytes", "Memory of the cached indexes", server.cache.size() as u64),
            ("sent_bytes_total", "Media sent", self.sent_bytes.get()),
            (
                "skipped_fragments_total",
                "Fragments that slow viewers missed",
                self.skipped_fragments.get(),
            ),
            (
                "lost_log_lines_total",
                "Lines that a log could not take",
                self.access.lost_lines() + self.events.lost_lines(),
            ),
        ] {
            text += &format!("{}j124_{name} {value}\n", heading(name, help));
        }
        text += &heading("replies_total", "Replies by status");
        for (status, count) in lock(&self.replies).iter() {
            text += &format!("j124_replies_total{{status=\"{status}\"}} {count}\n");
        }
        for (name, help, value) in SOURCE_METRICS {
            text += &heading(name, help);
            for channel in &channels {
                let label =
                    channel.name.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
                text += &format!("j124_{name}{{source=\"{label}\"}} {}\n", value(channel));
            }
        }
        text
    }
}

/// A name, its help, and its value for one live source.
type SourceMetric = (&'static str, &'static str, fn(&Channel) -> u64);

const SOURCE_METRICS: [SourceMetric; 7] = [
    ("source_viewers", "Streams of J.124 or MP4 being sent", |it| it.figures.viewers.get()),
    ("source_hls_viewers", "Players of HLS, by the media that they fetch", |it| {
        it.figures.hls_viewers()
    }),
    ("source_bits_per_second", "The bit rate of the latest media", |it| it.figures.bit_rate()),
    ("source_received_bytes_total", "Media received", |it| it.figures.received_bytes.get()),
    ("source_sent_bytes_total", "Media sent", |it| it.figures.sent_bytes.get()),
    ("source_discontinuities_total", "Changes of encoder", |it| it.figures.discontinuities.get()),
    ("source_window_bytes", "Memory of the HLS window", |it| {
        it.hls.as_ref().map_or(0, Broadcast::size)
    }),
];

fn heading(name: &str, help: &str) -> String {
    let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
    format!("# HELP j124_{name} {help}\n# TYPE j124_{name} {kind}\n")
}
