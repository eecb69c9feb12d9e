//! Rectangles of whole pixels.

use j124::text::Area;

/// Keeps sums of coordinates far from overflow.
const FARTHEST: f64 = (1 << 28) as f64;

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Rect {
    pub left: i32,
    pub top: i32,
    pub right: i32,
    pub bottom: i32,
}

pub fn pixel(coordinate: f64) -> i32 {
    coordinate.round().clamp(-FARTHEST, FARTHEST) as i32
}

impl Rect {
    pub fn sized(left: i32, top: i32, width: i32, height: i32) -> Self {
        Self { left, top, right: left + width, bottom: top + height }
    }

    pub fn nearest(area: Area) -> Self {
        Self {
            left: pixel(area.left),
            top: pixel(area.top),
            right: pixel(area.right),
            bottom: pixel(area.bottom),
        }
    }

    pub fn width(self) -> i32 {
        self.right - self.left
    }

    pub fn height(self) -> i32 {
        self.bottom - self.top
    }

    pub fn is_empty(self) -> bool {
        self.right <= self.left || self.bottom <= self.top
    }

    pub fn contains(self, x: i32, y: i32) -> bool {
        (self.left..self.right).contains(&x) && (self.top..self.bottom).contains(&y)
    }

    pub fn shifted(self, x: i32, y: i32) -> Self {
        Self::sized(self.left + x, self.top + y, self.width(), self.height())
    }

    pub fn grown(self, by: i32) -> Self {
        Self {
            left: self.left - by,
            top: self.top - by,
            right: self.right + by,
            bottom: self.bottom + by,
        }
    }

    pub fn within(self, other: Self) -> Self {
        Self {
            left: self.left.max(other.left),
            top: self.top.max(other.top),
            right: self.right.min(other.right),
            bottom: self.bottom.min(other.bottom),
        }
    }

    pub fn with(self, other: Self) -> Self {
        Self {
            left: self.left.min(other.left),
            top: self.top.min(other.top),
            right: self.right.max(other.right),
            bottom: self.bottom.max(other.bottom),
        }
    }

    /// What is left when `hole` is cut out.
    pub fn without(self, hole: Self) -> impl Iterator<Item = Self> {
        let hole = hole.within(self);
        let parts = match hole.is_empty() {
            true => [self, Self::default(), Self::default(), Self::default()],
            false => [
                Self { bottom: hole.top, ..self },
                Self { left: self.left, right: hole.left, ..hole },
                Self { left: hole.right, right: self.right, ..hole },
                Self { top: hole.bottom, ..self },
            ],
        };
        parts.into_iter().filter(|part| !part.is_empty())
    }
}
