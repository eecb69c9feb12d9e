//! Letting the pages of another origin read media (the Fetch standard, section 3.2).

use hyper::StatusCode;
use hyper::header::{self, HeaderValue};

use super::reply::{PLAIN_TEXT, Reply, ReplyExt, whole};

/// Players read `Date` and `Age` to keep their distance from the live edge.
const EXPOSED: &str = "Accept-Ranges, Age, Content-Range, Date, ETag, X-J124-Growing, X-J124-Start";

/// The header does not depend on the request, so caches need not tell origins apart.
pub fn allow(mut reply: Reply, origin: &HeaderValue) -> Reply {
    reply.headers_mut().insert(header::ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
    reply.with(header::ACCESS_CONTROL_EXPOSE_HEADERS, EXPOSED)
}

/// No page may upload.
pub fn preflight() -> Reply {
    whole(PLAIN_TEXT, "")
        .with_status(StatusCode::NO_CONTENT)
        .with(header::ACCESS_CONTROL_ALLOW_METHODS, "GET, HEAD")
        .with(header::ACCESS_CONTROL_ALLOW_HEADERS, "*, Range")
        .with(header::ACCESS_CONTROL_MAX_AGE, 86_400)
}
