//! The transformation matrix of a track header.

const ONE: i32 = 1 << 16;

/// How a picture is to be turned for display.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Orientation {
    /// Whether it is mirrored left to right, before it is turned.
    pub mirrored: bool,
    /// Quarter turns clockwise, 0 to 3.
    pub quarter_turns: u8,
}

impl Orientation {
    /// The entries a, b, c and d, which take (x, y) to (ax + cy, bx + dy).
    fn entries(self) -> [i32; 4] {
        let [a, b, c, d] = match self.quarter_turns % 4 {
            0 => [1, 0, 0, 1],
            1 => [0, 1, -1, 0],
            2 => [-1, 0, 0, -1],
            _ => [0, -1, 1, 0],
        };
        if self.mirrored { [-a, -b, c, d] } else { [a, b, c, d] }
    }
}

/// The nine fixed-point entries of `tkhd`. Video uses them to rotate, text to place its region.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Matrix(pub [i32; 9]);

impl Matrix {
    /// No transformation.
    pub const IDENTITY: Self = Self::translation(0, 0);

    /// A shift by whole pixels, as clause 9.7 has for text.
    pub(crate) const fn translation(x: i16, y: i16) -> Self {
        let (x, y) = (x as i32 * ONE, y as i32 * ONE);
        Self([ONE, 0, 0, 0, ONE, 0, x, y, 1 << 30])
    }

    /// Turns a picture of this size and moves it back to the origin.
    pub(crate) fn oriented(orientation: Orientation, width: u16, height: u16) -> Self {
        let [a, b, c, d] = orientation.entries();
        let shift = |along_x: i32, along_y: i32| {
            let overhang = along_x.min(0) * i32::from(width) + along_y.min(0) * i32::from(height);
            (-overhang).saturating_mul(ONE)
        };
        let (x, y) = (shift(a, c), shift(b, d));
        Self([a * ONE, b * ONE, 0, c * ONE, d * ONE, 0, x, y, 1 << 30])
    }

    /// `None` unless the matrix turns by right angles.
    pub fn orientation(&self) -> Option<Orientation> {
        let signs = [0, 1, 3, 4].map(|index| self.0[index].signum());
        (0..8)
            .map(|index| Orientation { mirrored: index >= 4, quarter_turns: index % 4 })
            .find(|orientation| orientation.entries() == signs)
    }

    /// The shift in whole pixels.
    pub fn offset(&self) -> (i16, i16) {
        ((self.0[6] >> 16) as i16, (self.0[7] >> 16) as i16)
    }
}
