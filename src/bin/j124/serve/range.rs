//! The `Range` header (RFC 9110, section 14).

use std::ops::Range;

use hyper::{Method, StatusCode, header};

use super::conditions::Validators;
use super::reply::{HttpError, Reply, ReplyExt};
use super::request::RequestHead;

enum Selection {
    /// The header is malformed, or asks for several ranges, and is ignored.
    Whole,
    Part(Range<u64>),
    Unsatisfiable,
}

fn select(header: &str, length: u64) -> Selection {
    let number = |text: &str| {
        let is_number = !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
        is_number.then(|| text.parse().unwrap_or(u64::MAX))
    };
    let bounds = header
        .split_once('=')
        .filter(|(unit, _)| unit.eq_ignore_ascii_case("bytes"))
        .and_then(|(_, bounds)| bounds.trim().split_once('-'));
    let range = bounds.and_then(|bounds| match bounds {
        ("", suffix) => Some(length.saturating_sub(number(suffix)?)..length),
        (first, "") => Some(number(first)?..length),
        (first, last) => {
            let (first, last) = (number(first)?, number(last)?);
            (first <= last).then(|| first..last.saturating_add(1).min(length))
        }
    });
    match range {
        None => Selection::Whole,
        Some(range) if range.is_empty() => Selection::Unsatisfiable,
        Some(range) => Selection::Part(range),
    }
}

/// `reply_with` makes the reply for a range of the `length` bytes.
pub fn reply(
    request: &RequestHead,
    validators: &Validators,
    length: u64,
    reply_with: impl FnOnce(Range<u64>) -> Reply,
) -> Reply {
    let wanted = request
        .header(header::RANGE)
        .filter(|_| request.parts.method == Method::GET && validators.allows_range(request));
    let reply = match wanted.map_or(Selection::Whole, |wanted| select(wanted, length)) {
        Selection::Whole => reply_with(0..length).with(header::CONTENT_LENGTH, length),
        Selection::Part(Range { start, end }) => reply_with(start..end)
            .with_status(StatusCode::PARTIAL_CONTENT)
            .with(header::CONTENT_LENGTH, end - start)
            .with(header::CONTENT_RANGE, format!("bytes {start}-{}/{length}", end - 1)),
        Selection::Unsatisfiable => HttpError::new(
            StatusCode::RANGE_NOT_SATISFIABLE,
            format!("the file has {length} bytes"),
        )
        .into_reply()
        .with(header::CONTENT_RANGE, format!("bytes */{length}")),
    };
    reply.with(header::ACCEPT_RANGES, "bytes")
}
