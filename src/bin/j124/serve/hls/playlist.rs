//! A playlist that is written and compressed once, for all who ask.

use std::io::Write;
use std::sync::OnceLock;

use bytes::Bytes;
use flate2::Compression;
use flate2::write::GzEncoder;
use hyper::{StatusCode, header};

use crate::serve::conditions::{Precondition, Validators};
use crate::serve::reply::{HttpError, Reply, ReplyExt, whole};
use crate::serve::request::RequestHead;

const CONTENT_TYPE: &str = "application/vnd.apple.mpegurl";

pub struct Playlist {
    text: Bytes,
    compressed: OnceLock<Option<Bytes>>,
}

impl Playlist {
    pub fn new(text: String) -> Self {
        Self { text: text.into(), compressed: OnceLock::new() }
    }

    pub fn reply(&self, request: &RequestHead, cache_control: &str) -> Result<Reply, HttpError> {
        let compress = || {
            let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(&self.text).and_then(|()| encoder.finish()).ok().map(Bytes::from)
        };
        let compressed =
            accepts_gzip(request).then(|| self.compressed.get_or_init(compress).clone());
        let reply = match (Validators::default().evaluate(request)?, compressed.flatten()) {
            (Precondition::NotModified, _) => {
                whole(CONTENT_TYPE, "").with_status(StatusCode::NOT_MODIFIED)
            }
            (_, Some(bytes)) => whole(CONTENT_TYPE, bytes).with(header::CONTENT_ENCODING, "gzip"),
            (_, None) => whole(CONTENT_TYPE, self.text.clone()),
        };
        Ok(reply.with(header::VARY, "Accept-Encoding").with(header::CACHE_CONTROL, cache_control))
    }
}

/// RFC 9110, section 12.5.3.
fn accepts_gzip(request: &RequestHead) -> bool {
    let is_refusal =
        |weight: &str| weight.split_once('=').is_some_and(|it| it.1.trim().parse() == Ok(0.0));
    request.header(header::ACCEPT_ENCODING).unwrap_or_default().split(',').any(|member| {
        let (coding, weight) = member.split_once(';').unwrap_or((member, ""));
        coding.trim().eq_ignore_ascii_case("gzip") && !is_refusal(weight)
    })
}
