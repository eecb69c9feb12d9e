//! Reading codec headers bit by bit, the most significant first.

#[derive(Clone)]
pub struct Bits<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> Bits<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    pub fn flag(&mut self) -> Option<bool> {
        let bit = self.bytes.get(self.position / 8)? >> (7 - self.position % 8) & 1;
        self.position += 1;
        Some(bit == 1)
    }

    /// Up to 32 bits.
    pub fn read(&mut self, count: u32) -> Option<u32> {
        (0..count).try_fold(0, |value, _| Some(value << 1 | u32::from(self.flag()?)))
    }

    /// The next `count` bits, with zeros to fill the last byte.
    pub fn take(&mut self, count: u32) -> Option<Vec<u8>> {
        let lengths = (0..count).step_by(8).map(|done| (count - done).min(8));
        lengths.map(|length| Some((self.read(length)? << (8 - length)) as u8)).collect()
    }

    pub fn position(&self) -> usize {
        self.position
    }

    pub fn skip(&mut self, count: u32) {
        self.position += count as usize;
    }
}
