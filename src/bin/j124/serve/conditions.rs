//! Conditional requests (RFC 9110, section 13).

use std::time::{Duration, SystemTime};

use httpdate::HttpDate;
use hyper::header::{self, HeaderName};
use hyper::{Method, StatusCode};

use super::reply::{HttpError, Reply, ReplyExt};
use super::request::RequestHead;

/// What a client can name one version of a resource by. Only files have any.
#[derive(Default)]
pub struct Validators {
    /// A strong entity tag, with its quotes.
    pub tag: Option<String>,
    pub modified: Option<SystemTime>,
}

#[derive(PartialEq, Eq)]
pub enum Precondition {
    Holds,
    NotModified,
}

impl Validators {
    /// In whole seconds, and never in the future.
    fn last_modified(&self) -> Option<HttpDate> {
        Some(self.modified?.min(SystemTime::now()).max(SystemTime::UNIX_EPOCH).into())
    }

    pub fn add_to(&self, mut reply: Reply) -> Reply {
        if let Some(tag) = &self.tag {
            reply = reply.with(header::ETAG, tag);
        }
        if let Some(date) = self.last_modified() {
            reply = reply.with(header::LAST_MODIFIED, date);
        }
        reply
    }

    /// Follows the order of section 13.2.2, for a resource that exists.
    pub fn evaluate(&self, request: &RequestHead) -> Result<Precondition, HttpError> {
        let failed = |reason| Err(HttpError::new(StatusCode::PRECONDITION_FAILED, reason));
        let is_newer_than =
            |name| Some(self.last_modified()? > request.header(name)?.parse().ok()?);
        let has_changed = match self.is_listed(request, header::IF_MATCH, Comparison::Strong) {
            Some(is_listed) => !is_listed,
            None => is_newer_than(header::IF_UNMODIFIED_SINCE) == Some(true),
        };
        if has_changed {
            return failed("the file has changed");
        }
        let is_read = matches!(request.parts.method, Method::GET | Method::HEAD);
        match self.is_listed(request, header::IF_NONE_MATCH, Comparison::Weak) {
            Some(true) if is_read => Ok(Precondition::NotModified),
            Some(true) => failed("If-None-Match forbids replacing what is there"),
            None if is_read && is_newer_than(header::IF_MODIFIED_SINCE) == Some(false) => {
                Ok(Precondition::NotModified)
            }
            _ => Ok(Precondition::Holds),
        }
    }

    /// Whether `If-Range` is absent or names this very version.
    pub fn allows_range(&self, request: &RequestHead) -> bool {
        // Until its second is over, a date may yet stand for another version too.
        let age = self.modified.and_then(|modified| modified.elapsed().ok());
        let strong_date = self.last_modified().filter(|_| age >= Some(Duration::from_secs(1)));
        let names_it = |value: &str| {
            self.tag.as_deref() == Some(value)
                || strong_date.is_some_and(|date| value.parse().ok() == Some(date))
        };
        !request.parts.headers.contains_key(header::IF_RANGE)
            || request.header(header::IF_RANGE).is_some_and(names_it)
    }

    /// Whether any field of that `name` lists this version. `None` if there is no such field.
    fn is_listed(
        &self,
        request: &RequestHead,
        name: HeaderName,
        comparison: Comparison,
    ) -> Option<bool> {
        let own = self.tag.as_ref().map(String::as_bytes);
        let names_it = |member: &[u8]| match member.strip_prefix(b"W/") {
            Some(tag) => comparison == Comparison::Weak && Some(tag) == own,
            None => member == b"*" || Some(member) == own,
        };
        let fields = request.parts.headers.get_all(name).into_iter();
        fields.map(|field| members(field.as_bytes()).any(names_it)).reduce(|one, other| one | other)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Comparison {
    Strong,
    Weak,
}

/// A comma between quotes is part of a tag.
fn members(list: &[u8]) -> impl Iterator<Item = &[u8]> {
    let mut is_quoted = false;
    let separates = move |&byte: &u8| {
        is_quoted ^= byte == b'"';
        byte == b',' && !is_quoted
    };
    list.split(separates).map(<[u8]>::trim_ascii)
}
