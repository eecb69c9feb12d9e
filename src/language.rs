//! The language of a track or a piece of metadata.

use std::fmt;

/// An ISO 639-2/T code of three lower-case letters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Language([u8; 3]);

impl Language {
    /// `und`.
    pub const UNDETERMINED: Self = Self(*b"und");

    /// `None` unless `code` is three ASCII letters.
    pub fn new(code: &str) -> Option<Self> {
        let letters: [u8; 3] = code.as_bytes().try_into().ok()?;
        let is_code = letters.iter().all(u8::is_ascii_alphabetic);
        is_code.then(|| Self(letters.map(|letter| letter.to_ascii_lowercase())))
    }

    pub(crate) fn unpack(packed: u16) -> Self {
        // QuickTime numbers its languages, from 0 for English.
        if packed == 0 {
            return Self(*b"eng");
        }
        let letters = [10, 5, 0].map(|shift| (packed >> shift & 0x1f) as u8 + 0x60);
        if letters.iter().all(u8::is_ascii_lowercase) { Self(letters) } else { Self::UNDETERMINED }
    }

    pub(crate) fn pack(self) -> u16 {
        let append = |packed: u16, letter: &u8| packed << 5 | u16::from(letter - 0x60);
        self.0.iter().fold(0, append)
    }
}

impl Default for Language {
    fn default() -> Self {
        Self::UNDETERMINED
    }
}

impl fmt::Display for Language {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.0.escape_ascii())
    }
}
