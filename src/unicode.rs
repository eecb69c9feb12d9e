//! Strings as MP4 stores them (clause 9.1).

use std::borrow::Cow;

/// Decodes UTF-8, or UTF-16 of either byte order after a byte-order mark. The mark is dropped,
/// and what is not Unicode becomes U+FFFD.
pub(crate) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let utf16 = |units: &[u8], unit: fn([u8; 2]) -> u16| {
        char::decode_utf16(units.as_chunks().0.iter().copied().map(unit))
            .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
            .collect()
    };
    match bytes {
        [0xfe, 0xff, units @ ..] => utf16(units, u16::from_be_bytes),
        [0xff, 0xfe, units @ ..] => utf16(units, u16::from_le_bytes),
        [0xef, 0xbb, 0xbf, text @ ..] | text => String::from_utf8_lossy(text),
    }
}

/// The same, up to the first NUL.
pub(crate) fn decode_terminated(bytes: &[u8]) -> String {
    decode(bytes).split('\0').next().unwrap_or_default().to_owned()
}
