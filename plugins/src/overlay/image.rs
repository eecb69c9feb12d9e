//! Rasterised text, backgrounds and graphics, ready to be blended or attached.

use j124::text::Rgba;

use super::sprite::{Sprite, Target};

/// Premultiplied pixels in Cairo's layout, which is also that of an overlay rectangle.
pub struct Image {
    pub width: usize,
    pub height: usize,
    /// A single row, if the image is of one colour.
    pixels: Vec<u8>,
    /// A moving image meets the chroma grid in several phases, each converted when first needed.
    sprites: Vec<((usize, usize), Sprite)>,
}

/// A pixel of an [`Image`], from red, green, blue and alpha.
pub fn premultiplied([red, green, blue, alpha]: [u8; 4]) -> [u8; 4] {
    let [red, green, blue] = [red, green, blue]
        .map(|channel| ((u16::from(channel) * u16::from(alpha) + 127) / 255) as u8);
    u32::from_be_bytes([alpha, red, green, blue]).to_ne_bytes()
}

impl Image {
    pub fn new(width: usize, height: usize, pixels: Vec<u8>) -> Self {
        Self { width, height, pixels, sprites: Vec::new() }
    }

    pub fn solid(width: usize, height: usize, colour: Rgba) -> Self {
        Self::new(width, height, premultiplied(colour.0).repeat(width))
    }

    pub fn is_solid(&self) -> bool {
        self.pixels.len() == 4 * self.width
    }

    pub fn row(&self, y: usize) -> &[[u8; 4]] {
        let start = if self.is_solid() { 0 } else { y * self.width };
        &self.pixels.as_chunks().0[start..start + self.width]
    }

    /// The image in the target's format, offset by `phase` pixels within a chroma cell.
    pub fn sprite(&mut self, target: &Target, phase: (usize, usize)) -> &Sprite {
        let known = self.sprites.iter().position(|(known, _)| *known == phase);
        let index = known.unwrap_or_else(|| {
            self.sprites.push((phase, Sprite::new(self, target, phase)));
            self.sprites.len() - 1
        });
        &self.sprites[index].1
    }
}
