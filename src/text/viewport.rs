//! Where text goes on a frame (clause 9.7), without drawing any.

use super::format::THOUSAND;
use super::{Description, Style, TextBox, TextFormat, TextSample};

/// A rectangle on the frame, in pixels.
#[derive(Debug, Default, Clone, Copy, PartialEq)]
pub struct Area {
    /// Its left edge.
    pub left: f64,
    /// Its top edge.
    pub top: f64,
    /// Its right edge.
    pub right: f64,
    /// Its bottom edge.
    pub bottom: f64,
}

impl Area {
    /// From a corner and a size.
    pub fn sized(left: f64, top: f64, width: f64, height: f64) -> Self {
        Self { left, top, right: left + width, bottom: top + height }
    }

    /// Its width, in pixels.
    pub fn width(self) -> f64 {
        self.right - self.left
    }

    /// Its height, in pixels.
    pub fn height(self) -> f64 {
        self.bottom - self.top
    }
}

/// What to do with a region that lies outside the picture.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Placement {
    /// Move it inside, and shrink it if it is larger than the picture.
    #[default]
    Inside,
    /// Leave it. The caller makes room for it or lets it be clipped.
    AsAuthored,
}

/// The text region of a format on one frame size.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Viewport {
    /// The text region in frame pixels, measured from the top left corner of the picture.
    pub region: Area,
    /// False for a track with a region of no size. It gets the whole picture, the usual font
    /// size and wrapping, since its own lengths mean nothing.
    pub has_geometry: bool,
    /// Frame pixels for each pixel of the track, across and down.
    pub pixel: (f64, f64),
    picture_height: f64,
    /// Frame pixels for each unit of a text box, and of a font size.
    box_unit: (f64, f64),
    font_unit: f64,
}

impl Viewport {
    /// For a picture of `size` frame pixels. `display_size` is the video's own size in square
    /// pixels, which the track's pixels refer to unless [`TextFormat::picture`] is set.
    pub fn new(
        format: &TextFormat,
        size: (f64, f64),
        display_size: (f64, f64),
        placement: Placement,
    ) -> Self {
        let authored =
            format.picture.map_or(display_size, |(width, height)| (width.into(), height.into()));
        let mut pixel = (size.0 / authored.0, size.1 / authored.1);
        let given = format.region.filter(|region| region.width > 0 && region.height > 0);
        let mut region = Area::sized(0.0, 0.0, size.0, size.1);
        if let Some(given) = given {
            let (width, height) = (f64::from(given.width), f64::from(given.height));
            let (mut left, mut top) = (f64::from(given.x) * pixel.0, f64::from(given.y) * pixel.1);
            if placement == Placement::Inside {
                let shrink = (authored.0 / width).min(authored.1 / height).min(1.0);
                pixel = (pixel.0 * shrink, pixel.1 * shrink);
                left = left.min(size.0 - width * pixel.0).max(0.0);
                top = top.min(size.1 - height * pixel.1).max(0.0);
            }
            region = Area::sized(left, top, width * pixel.0, height * pixel.1);
        }
        let relative = (size.0 / THOUSAND, size.1 / THOUSAND);
        Self {
            region,
            has_geometry: given.is_some() || format.region.is_none(),
            pixel,
            picture_height: size.1,
            box_unit: if format.region.is_none() { relative } else { pixel },
            font_unit: if format.has_relative_fonts { relative.1 } else { pixel.1 },
        }
    }

    /// For a picture that is 100 across and 100 down.
    pub(crate) fn in_percent(format: &TextFormat) -> Self {
        let (width, height) = format.picture.unwrap_or(super::PICTURE_WITHOUT_VIDEO);
        Self::new(format, (100.0, 100.0), (width.into(), height.into()), Placement::Inside)
    }

    /// The box of a sample, or `None` if neither it nor its description has one with any room.
    pub fn text_box(&self, sample: &TextSample, description: &Description) -> Option<Area> {
        sample
            .text_box
            .into_iter()
            .chain([description.text_box])
            .find_map(|text_box| self.area(text_box))
    }

    /// Where a box lies, if it has any room.
    pub fn area(&self, text_box: TextBox) -> Option<Area> {
        let TextBox { top, left, bottom, right } =
            Some(text_box).filter(|text_box| !text_box.is_empty())?;
        let across = |edge: i16| self.region.left + f64::from(edge) * self.box_unit.0;
        let down = |edge: i16| self.region.top + f64::from(edge) * self.box_unit.1;
        Some(Area {
            left: across(left),
            top: down(top),
            right: across(right),
            bottom: down(bottom),
        })
    }

    /// The box for text that has none: the region, with a margin if that is just the picture.
    pub fn fallback_box(&self) -> Area {
        let margin = if self.has_geometry { 0.0 } else { 0.04 };
        let (across, down) = (self.region.width() * margin, self.region.height() * margin);
        let Area { left, top, right, bottom } = self.region;
        Area { left: left + across, top: top + down, right: right - across, bottom: bottom - down }
    }

    /// The height of a style's font, in frame pixels.
    pub fn font_size(&self, style: Style, description: &Description) -> f64 {
        let usual = self.picture_height * f64::from(Style::USUAL_RELATIVE_SIZE) / THOUSAND;
        match (style.size, description.style.size) {
            (0, 0) => usual,
            (0, default) if self.has_geometry => f64::from(default) * self.font_unit,
            (size, _) if self.has_geometry => f64::from(size) * self.font_unit,
            (0, _) | (_, 0) => usual,
            (size, default) => usual * f64::from(size) / f64::from(default),
        }
    }
}
