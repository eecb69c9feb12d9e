//! The `uuid` box that holds the formatted text of J.123 (clause 8.2).

use super::{Builder, Fields};
use crate::Error;
use crate::subtitle::tsml;

/// J.123 names none. This is "tsml" with the suffix of the CopyGuardBox.
const USER_TYPE: [u8; 16] = 0x74736d6c_a88c_11d4_8197_009027087703_u128.to_be_bytes();

/// Whether a `uuid` box holds formatted text, from the start of what follows its header.
/// No handset file has confirmed the user type, so any box with a TSML document counts.
pub fn is_one(opening: &[u8]) -> bool {
    opening.split_first_chunk().is_some_and(|(user_type, content)| {
        *user_type == USER_TYPE || tsml::is_tsml(without_version(content))
    })
}

/// No text starts like a version and flags.
fn without_version(content: &[u8]) -> &[u8] {
    match content {
        [0 | 1, 0, 0, _, document @ ..] => document,
        document => document,
    }
}

/// The document, in whatever encoding it has.
pub fn parse(mut uuid: Fields<'_>) -> Result<Vec<u8>, Error> {
    uuid.skip(USER_TYPE.len())?;
    Ok(without_version(uuid.rest()).to_vec())
}

pub fn write(out: &mut Builder, document: &str) {
    out.boxed(b"uuid", |out| _ = out.bytes(&USER_TYPE).u32(0).bytes(document.as_bytes()));
}
