//! The size and type that every box starts with.

use super::Builder;
use crate::FourCC;

/// The bytes of a size, a type, a version and flags.
pub const FULL_BOX_HEADER: usize = 12;

#[derive(Debug, Clone, Copy)]
pub struct BoxHeader {
    pub kind: FourCC,
    /// Of the whole box. `None` if it runs to the end of its container.
    pub size: Option<u64>,
    /// Of this header.
    pub length: u64,
}

impl BoxHeader {
    pub const SHORT: u64 = 8;
    pub const LONG: u64 = 16;

    /// `None` if `bytes` ends inside the header.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (size, rest) = bytes.split_first_chunk()?;
        let (kind, rest) = rest.split_first_chunk()?;
        let (size, length) = match u32::from_be_bytes(*size) {
            0 => (None, Self::SHORT),
            1 => (Some(u64::from_be_bytes(*rest.first_chunk()?)), Self::LONG),
            size => (Some(size.into()), Self::SHORT),
        };
        Some(Self { kind: FourCC(*kind), size, length })
    }

    /// Whether a top-level box could start like this.
    pub fn is_plausible(&self) -> bool {
        self.kind.is_printable() && self.size.is_none_or(|size| size >= self.length)
    }
}

/// The header of an `mdat` box that holds `media_size` bytes.
pub fn write_mdat_header(out: &mut Builder, media_size: u64) {
    match mdat_header_size(media_size) {
        BoxHeader::SHORT => out.u32((media_size + BoxHeader::SHORT) as u32).bytes(b"mdat"),
        _ => out.u32(1).bytes(b"mdat").u64(media_size + BoxHeader::LONG),
    };
}

pub fn mdat_header_size(media_size: u64) -> u64 {
    if media_size + BoxHeader::SHORT <= u32::MAX.into() {
        BoxHeader::SHORT
    } else {
        BoxHeader::LONG
    }
}

/// A `free` box of `size` bytes in all, which must be at least 8.
pub fn write_free(out: &mut Builder, size: usize) {
    out.boxed(b"free", |out| {
        out.zeros(size - BoxHeader::SHORT as usize);
    });
}
