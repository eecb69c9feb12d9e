//! The formatted text of J.123 clause 8.2, to timed text and back.

mod read;
mod syntax;
mod write;

pub use read::read;
pub use syntax::{FaultKind, faults};
pub use write::Writer;

use super::{encoding, xml};

/// How much of a document is enough to find its root element.
pub const OPENING: usize = 2048;

/// `font`, `u` and `rev` may be nested this deep (clause 8.2.15).
const MAX_NESTING: usize = 2;

/// Whether a document that starts with `bytes` is TSML, in any encoding.
pub fn is_tsml(bytes: &[u8]) -> bool {
    // Only ASCII matters here, and the zeros of wide encodings are dropped.
    let opening = &bytes[..bytes.len().min(OPENING)];
    encoding::decode(opening, Some("utf-8")).is_ok_and(|(text, _)| {
        xml::root_name(&text).is_some_and(|name| name.eq_ignore_ascii_case("tsml"))
    })
}
