//! The character code tables of EBU-STL.

use encoding_rs::{Encoding, ISO_8859_5, ISO_8859_6, ISO_8859_7, ISO_8859_8};
use unicode_normalization::char::compose;

use crate::Error;

/// ISO 6937 from 0xa0. The third row has the accents, which come before their letters.
const LATIN: [&str; 6] = [
    "\u{a0}¡¢£$¥#§¤‘“«←↑→↓",
    "°±²³×µ¶·÷’”»¼½¾¿",
    "\u{fffd}\u{300}\u{301}\u{302}\u{303}\u{304}\u{306}\u{307}\u{308}\u{308}\u{30a}\u{327}\u{332}\u{30b}\u{328}\u{30c}",
    "—¹®©™♪¬¦\u{fffd}\u{fffd}\u{fffd}\u{fffd}⅛⅜⅝⅞",
    "ΩÆĐªĦ\u{fffd}ĲĿŁØŒºÞŦŊŉ",
    "ĸæđðħıĳŀłøœßþŧŋ\u{ad}",
];
/// The same accents as characters of their own, which is what one before a space means.
const SPACING_ACCENTS: &str = "\u{fffd}`´^~¯˘˙¨¨˚¸_˝˛ˇ";

#[derive(Clone, Copy)]
pub enum Charset {
    Latin,
    Other(&'static Encoding),
}

impl Charset {
    /// `table` is the number in the header. Writers that leave it blank mean Latin.
    pub fn new(table: &[u8], label: Option<&str>) -> Result<Self, Error> {
        // A caller's Unicode is meant for text files: its bytes would clash with the control codes.
        let named = label.map(crate::subtitle::encoding::legacy).transpose()?.flatten();
        Ok(Self::Other(match (named, table) {
            (Some(named), _) => named,
            (_, b"01") => ISO_8859_5,
            (_, b"02") => ISO_8859_6,
            (_, b"03") => ISO_8859_7,
            (_, b"04") => ISO_8859_8,
            (_, b"00" | b"  " | b"0 " | b" 0" | b"\0\0") => return Ok(Self::Latin),
            _ => {
                return Err(Error::Invalid(format!(
                    "the EBU-STL file has the unknown code table \"{}\"; name its encoding",
                    table.escape_ascii()
                )));
            }
        }))
    }

    pub fn decode(self, bytes: &[u8]) -> String {
        match self {
            Self::Other(encoding) => encoding.decode_without_bom_handling(bytes).0.into_owned(),
            Self::Latin => latin(bytes),
        }
    }
}

fn latin(bytes: &[u8]) -> String {
    let column = |row: &str, byte: u8| row.chars().nth((byte & 15).into()).unwrap_or('\u{fffd}');
    let character = |byte: u8| match byte {
        ..0xa0 => char::from(byte),
        _ => column(LATIN[usize::from(byte >> 4) - 0xa], byte),
    };
    let (mut text, mut bytes) = (String::with_capacity(bytes.len()), bytes.iter().copied());
    while let Some(byte) = bytes.next() {
        match (byte, character(byte)) {
            (0xc1..=0xcf, accent) => match bytes.next().map(character) {
                None | Some(' ') => text.push(column(SPACING_ACCENTS, byte)),
                // The cedilla of a small g stands above it, and so is coded as an acute.
                Some('g') if accent == '\u{301}' => text.push('ģ'),
                Some(letter) => match compose(letter, accent) {
                    Some(composed) => text.push(composed),
                    None => text.extend([letter, accent]),
                },
            },
            (_, other) => text.push(other),
        }
    }
    text
}
