//! Writing boxes, big-endian as clause 6.6 says.

#[derive(Debug, Default)]
pub struct Builder(Vec<u8>);

macro_rules! integers {
    ($($name:ident),*) => {$(
        #[inline]
        pub fn $name(&mut self, value: $name) -> &mut Self {
            self.bytes(&value.to_be_bytes())
        }
    )*};
}

impl Builder {
    /// The bytes that `write` produces.
    pub fn build(write: impl FnOnce(&mut Self)) -> Vec<u8> {
        let mut out = Self::default();
        write(&mut out);
        out.0
    }

    /// Makes room for `size` more bytes at once.
    pub fn reserve(&mut self, size: usize) {
        self.0.reserve_exact(size);
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> &mut Self {
        self.0.extend_from_slice(bytes);
        self
    }

    pub fn zeros(&mut self, count: usize) -> &mut Self {
        self.0.resize(self.0.len() + count, 0);
        self
    }

    integers!(u8, u16, u32, u64, i16, i32);

    /// A field of 32 bits in version 0 and of 64 bits otherwise.
    pub fn versioned(&mut self, version: u8, value: u64) -> &mut Self {
        match version {
            0 => self.u32(value as u32),
            _ => self.u64(value),
        }
    }

    /// Overwrites the 32-bit field at `position`.
    fn set_u32(&mut self, position: usize, value: u32) {
        self.0[position..position + 4].copy_from_slice(&value.to_be_bytes());
    }

    pub fn boxed(&mut self, kind: &[u8; 4], content: impl FnOnce(&mut Self)) {
        let start = self.len();
        content(self.u32(0).bytes(kind));
        self.set_u32(start, (self.len() - start) as u32);
    }

    pub fn full_box(
        &mut self,
        kind: &[u8; 4],
        version: u8,
        flags: u32,
        content: impl FnOnce(&mut Self),
    ) {
        self.boxed(kind, |out| content(out.u32(u32::from(version) << 24 | flags)));
    }

    /// A 32-bit count and the entries.
    pub fn table<T>(
        &mut self,
        entries: impl IntoIterator<Item = T>,
        mut write: impl FnMut(&mut Self, T),
    ) {
        let count_position = self.len();
        let mut count = 0;
        self.u32(0);
        for entry in entries {
            write(self, entry);
            count += 1;
        }
        self.set_u32(count_position, count);
    }
}

/// The box version that holds `value`. Some readers take 32-bit times as signed.
pub fn version_for(value: u64) -> u8 {
    u8::from(value > i32::MAX as u64)
}
