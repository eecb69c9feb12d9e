//! From the lengths of one format to those of another.

use super::format::THOUSAND;
use super::{Content, Description, TextBox, TextFormat};
use crate::codec::{Format, SampleEntry};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Units {
    /// The scale factors for box edges, horizontal and vertical.
    boxes: (f64, f64),
    /// Added after scaling, to make up for regions with different origins.
    offset: (f64, f64),
    fonts: f64,
}

impl Units {
    const SAME: Self = Self { boxes: (1.0, 1.0), offset: (0.0, 0.0), fonts: 1.0 };

    /// `picture` is the size that relative lengths are a part of.
    pub fn between(from: &TextFormat, to: &TextFormat, picture: (u16, u16)) -> Self {
        let [from, to] = [from, to].map(|format| Self::to_pixels(format, picture));
        Self {
            boxes: (from.boxes.0 / to.boxes.0, from.boxes.1 / to.boxes.1),
            offset: (
                (from.offset.0 - to.offset.0) / to.boxes.0,
                (from.offset.1 - to.offset.1) / to.boxes.1,
            ),
            fonts: from.fonts / to.fonts,
        }
    }

    fn to_pixels(format: &TextFormat, (width, height): (u16, u16)) -> Self {
        let relative = (f64::from(width.max(1)) / THOUSAND, f64::from(height.max(1)) / THOUSAND);
        let fonts = if format.has_relative_fonts { relative.1 } else { 1.0 };
        match format.region {
            Some(region) => {
                Self { offset: (region.x.into(), region.y.into()), fonts, ..Self::SAME }
            }
            None => Self { boxes: relative, fonts, ..Self::SAME },
        }
    }

    pub fn are_same(self) -> bool {
        self == Self::SAME
    }

    fn text_box(self, text_box: TextBox) -> TextBox {
        let across = |edge: i16| (f64::from(edge) * self.boxes.0 + self.offset.0).round() as i16;
        let down = |edge: i16| (f64::from(edge) * self.boxes.1 + self.offset.1).round() as i16;
        TextBox {
            top: down(text_box.top),
            left: across(text_box.left),
            bottom: down(text_box.bottom),
            right: across(text_box.right),
        }
    }

    fn font_size(self, size: u8) -> u8 {
        ((f64::from(size) * self.fonts).round() as u8).max(size.min(1))
    }

    fn description(self, mut description: Description) -> Description {
        description.text_box = self.text_box(description.text_box);
        description.style.size = self.font_size(description.style.size);
        description
    }

    pub fn entry(self, entry: &SampleEntry) -> SampleEntry {
        match entry.format() {
            Format::Text(text) if !self.are_same() => {
                SampleEntry::text(self.description(text.clone()))
            }
            Format::Graphics(graphics) if !self.are_same() => {
                let mut graphics = graphics.clone();
                graphics.text = graphics.text.map(|text| self.description(text));
                graphics
                    .images
                    .iter_mut()
                    .for_each(|setup| setup.image_box = self.text_box(setup.image_box));
                SampleEntry::graphics(graphics)
            }
            _ => entry.clone(),
        }
    }

    pub fn apply(self, content: &mut Content<'_>) {
        let own_box = content.box_mut();
        *own_box = own_box.map(|text_box| self.text_box(text_box));
        if let Content::Text(sample) = content {
            sample
                .styles
                .iter_mut()
                .for_each(|record| record.style.size = self.font_size(record.style.size));
        }
    }
}
