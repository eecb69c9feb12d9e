//! Reading the inside of a box, with errors that say which box and where.

use super::BoxHeader;
use crate::{Error, FourCC};

/// The unread rest of one box.
#[derive(Debug, Clone, Copy)]
pub struct Fields<'a> {
    pub kind: FourCC,
    /// Where the box starts in the file.
    pub offset: u64,
    /// The box with its header.
    pub whole: &'a [u8],
    rest: &'a [u8],
}

macro_rules! integers {
    ($($name:ident),*) => {$(
        pub fn $name(&mut self) -> Result<$name, Error> {
            self.array().map($name::from_be_bytes)
        }
    )*};
}

impl<'a> Fields<'a> {
    /// The box that starts `bytes`, which lie at `offset` in the file.
    pub fn of_box(bytes: &'a [u8], offset: u64) -> Result<Self, Error> {
        let malformed = |kind: FourCC, problem: String| Error::Malformed { kind, offset, problem };
        let header = BoxHeader::parse(bytes)
            .ok_or_else(|| malformed(FourCC(*b"box "), "its header is cut off".into()))?;
        let room = bytes.len() as u64;
        let size = header.size.unwrap_or(room);
        if !(header.length..=room).contains(&size) {
            let problem = format!("it claims {size} bytes where there is room for {room}");
            return Err(malformed(header.kind, problem));
        }
        let whole = &bytes[..size as usize];
        Ok(Self { kind: header.kind, offset, whole, rest: &whole[header.length as usize..] })
    }

    /// Stands for a box whose content is not at hand.
    pub fn empty(kind: FourCC, offset: u64) -> Self {
        Self { kind, offset, whole: &[], rest: &[] }
    }

    /// The boxes that lie back to back in `bytes`, outside any file.
    pub fn sequence(bytes: &'a [u8]) -> impl Iterator<Item = Result<Self, Error>> {
        Self { kind: FourCC(*b"box "), offset: 0, whole: bytes, rest: bytes }.children()
    }

    pub fn error(&self, problem: impl Into<String>) -> Error {
        Error::Malformed { kind: self.kind, offset: self.offset, problem: problem.into() }
    }

    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Where the box ends in the file.
    pub fn end(&self) -> u64 {
        self.offset.saturating_add(self.whole.len() as u64)
    }

    pub fn bytes(&mut self, count: usize) -> Result<&'a [u8], Error> {
        let bytes = self.rest.split_off(..count);
        bytes.ok_or_else(|| self.error("it ends in the middle of a field"))
    }

    pub fn skip(&mut self, count: usize) -> Result<(), Error> {
        self.bytes(count).map(drop)
    }

    #[inline]
    pub fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let mut array = [0; N];
        array.copy_from_slice(self.bytes(N)?);
        Ok(array)
    }

    integers!(u8, u16, u32, u64, i16, i32, i64);

    pub fn fourcc(&mut self) -> Result<FourCC, Error> {
        self.array().map(FourCC)
    }

    /// The version and flags of a full box.
    pub fn version_and_flags(&mut self) -> Result<(u8, u32), Error> {
        let word = self.u32()?;
        Ok(((word >> 24) as u8, word & 0xff_ffff))
    }

    /// A field of 32 bits in version 0 and of 64 bits otherwise.
    pub fn versioned(&mut self, version: u8) -> Result<u64, Error> {
        match version {
            0 => self.u32().map(u64::from),
            _ => self.u64(),
        }
    }

    /// Refuses a count of entries that the box has no room for, before anything is allocated.
    pub fn expect_entries(&self, count: u32, entry_size: usize) -> Result<(), Error> {
        match self.rest.len().checked_div(entry_size) {
            Some(held) if held < count as usize => {
                Err(self.error(format!("it lists {count} entries but holds {held}")))
            }
            _ => Ok(()),
        }
    }

    /// A 32-bit count and that many entries of `N` bytes.
    pub fn table<const N: usize>(&mut self) -> Result<&'a [[u8; N]], Error> {
        let count = self.u32()?;
        self.expect_entries(count, N)?;
        Ok(self.bytes(count as usize * N)?.as_chunks().0)
    }

    /// The boxes in the unread rest. The first error ends them.
    pub fn children(mut self) -> impl Iterator<Item = Result<Fields<'a>, Error>> {
        std::iter::from_fn(move || {
            // QuickTime ends some lists with a few zero bytes.
            if self.rest.len() < BoxHeader::SHORT as usize {
                return None;
            }
            let child = Self::of_box(self.rest, self.end() - self.rest.len() as u64);
            self.rest = match &child {
                Ok(child) => &self.rest[child.whole.len()..],
                Err(_) => &[],
            };
            Some(child)
        })
    }

    /// The first child of this kind.
    pub fn find(self, kind: &[u8; 4]) -> Result<Option<Fields<'a>>, Error> {
        let mut children = self.children();
        children
            .find(|child| child.as_ref().map_or(true, |child| &child.kind.0 == kind))
            .transpose()
    }

    /// The first child of this kind, which must be there.
    pub fn require(self, kind: &[u8; 4]) -> Result<Fields<'a>, Error> {
        self.find(kind)?.ok_or_else(|| self.error(format!("it has no {} box", FourCC(*kind))))
    }

    /// The first child of this kind before any damage, for boxes that playback can do without.
    pub fn optional(self, kind: &[u8; 4]) -> Option<Fields<'a>> {
        self.find(kind).ok().flatten()
    }
}

/// The `index`th big-endian 32-bit word of a table entry.
#[inline]
pub fn word<const N: usize>(entry: &[u8; N], index: usize) -> u32 {
    u32::from_be_bytes(entry.as_chunks().0[index])
}
