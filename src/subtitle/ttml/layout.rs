//! Lengths, and the boxes of regions.

use super::style::Computed;
use super::time::decimal;
use crate::subtitle::block::{self, Losses, Place};
use crate::subtitle::cue_settings::around;
use crate::subtitle::xml::Element;
use crate::text::{DisplayFlags, Justification, Style};

/// The picture that pixels refer to in a document that does not give its size.
const USUAL_PICTURE: [f64; 2] = [1280.0, 720.0];

#[derive(Clone, Copy)]
pub enum Axis {
    Across,
    Down,
}

/// What the `tt` element says of the picture.
pub struct Root {
    cells: [f64; 2],
    pixels: [f64; 2],
    /// The initial size, in thousandths of the picture's height.
    pub font_size: f64,
    pub keeps_spaces: bool,
}

fn pair(text: &str) -> Option<[&str; 2]> {
    let mut words = text.split_ascii_whitespace();
    Some([words.next()?, words.next()?])
}

impl Root {
    /// A document that says nothing of sizes gets that of other subtitles, and not TTML's larger one.
    pub fn of(tt: &Element, sets_font_size: bool) -> Self {
        let numbers = |name: &str, unit: &str| {
            let [across, down] = pair(tt.local_attribute(name)?)?
                .map(|text| decimal(text.strip_suffix(unit)?).filter(|&number| number > 0.0));
            Some([across?, down?])
        };
        let stated = numbers("cellResolution", "");
        let cells = stated.unwrap_or([32.0, 15.0]);
        let has_sizes = sets_font_size || stated.is_some();
        Self {
            cells,
            pixels: numbers("extent", "px").unwrap_or(USUAL_PICTURE),
            font_size: if has_sizes {
                1000.0 / cells[1]
            } else {
                Style::USUAL_RELATIVE_SIZE.into()
            },
            keeps_spaces: tt.local_attribute("space") == Some("preserve"),
        }
    }

    /// In thousandths of the picture along `axis`. `whole` is what 100% is, and `em` the font size.
    pub fn length(&self, text: &str, axis: Axis, whole: f64, em: f64) -> Option<f64> {
        let (count, unit) = text.split_at(text.find(|it: char| it.is_alphabetic() || it == '%')?);
        let count = count.parse().ok().filter(|count: &f64| count.is_finite())?;
        let [width, height] = self.pixels.map(|side| side / self.pixels[axis as usize]);
        let length = count
            * match unit {
                "%" => whole / 100.0,
                "px" => 1000.0 / self.pixels[axis as usize],
                "c" => 1000.0 / self.cells[axis as usize],
                "em" => em * height,
                "rw" => 10.0 * width,
                "rh" => 10.0 * height,
                _ => return None,
            };
        Some(length).filter(|length| length.is_finite())
    }

    fn lengths(&self, text: &str, em: f64) -> Option<[f64; 2]> {
        let [across, down] = pair(text)?;
        Some([
            self.length(across, Axis::Across, 1000.0, em)?,
            self.length(down, Axis::Down, 1000.0, em)?,
        ])
    }
}

/// The properties that place a paragraph. They belong on its region, but many writers put them on
/// the paragraph itself.
#[derive(Default)]
pub struct Frame<'a> {
    origin: Option<&'a str>,
    position: Option<&'a str>,
    extent: Option<&'a str>,
    padding: Option<&'a str>,
    display_align: Option<&'a str>,
    writing_mode: Option<&'a str>,
}

impl<'a> Frame<'a> {
    pub fn take(&mut self, declarations: impl Iterator<Item = (&'a str, &'a str)>) {
        for (name, value) in declarations {
            *match name {
                "origin" => &mut self.origin,
                "position" => &mut self.position,
                "extent" => &mut self.extent,
                "padding" => &mut self.padding,
                "displayAlign" => &mut self.display_align,
                "writingMode" => &mut self.writing_mode,
                _ => continue,
            } = Some(value);
        }
    }

    /// Text that no region or property places stands where subtitles usually do.
    pub fn place(
        &self,
        has_region: bool,
        style: &Computed<'_>,
        root: &Root,
        losses: &mut Losses,
    ) -> Place {
        use Justification::{Centre, End, Start};
        let (usual, edges) = (Place::default(), self.edges(style.font_size(), root));
        let is_placed = has_region || edges.is_some();
        let [start, end] = if style.is_right_to_left { [End, Start] } else { [Start, End] };
        let along = match style.text_align {
            Some("left") => Start,
            Some("center") => Centre,
            Some("right") => End,
            Some("end") => end,
            None if !is_placed => usual.horizontal,
            _ => start,
        };
        let share = match self.display_align {
            Some("center") => 1,
            Some("after") => 2,
            None if !is_placed => 2,
            _ => 0,
        };
        let is_vertical = self.writing_mode.is_some_and(|mode| mode.starts_with("tb"));
        let (horizontal, vertical) = match self.writing_mode {
            Some("tblr") => {
                losses.insert("columns that run from left to right");
                ([Start, Centre, End][share], along)
            }
            _ if is_vertical => ([End, Centre, Start][share], along),
            _ => (along, [Start, Centre, End][share]),
        };
        let area = edges.map(|[mut across, down]| {
            if !style.wraps && !is_vertical {
                let anchor = across.0 + (across.1 - across.0) * horizontal.share();
                across = around(anchor, horizontal, 1000.0);
            }
            block::area(across, down)
        });
        let area = area.filter(|area| !area.is_empty()).unwrap_or(usual.area);
        Place {
            area,
            horizontal,
            vertical,
            flags: usual.flags.with(DisplayFlags::VERTICAL, is_vertical),
        }
    }

    /// The edges across and down inside the padding, unless nothing gives the box.
    fn edges(&self, em: f64, root: &Root) -> Option<[(f64, f64); 2]> {
        let extent = self.extent.and_then(|text| root.lengths(text, em));
        let size = extent.unwrap_or([1000.0; 2]);
        let origin = self.origin.and_then(|text| root.lengths(text, em));
        let origin = origin.or_else(|| Some(position(self.position?, size, em, root)));
        let corner = origin.or(extent.map(|_| [0.0; 2]))?;
        let words =
            Vec::from_iter(self.padding.unwrap_or_default().split_ascii_whitespace().take(4));
        let [top, right, bottom, left] = match words[..] {
            [all] => [all; 4],
            [down, across] => [down, across, down, across],
            [top, across, bottom] => [top, across, bottom, across],
            [top, right, bottom, left] => [top, right, bottom, left],
            _ => [""; 4],
        };
        Some([(Axis::Across, left, right), (Axis::Down, top, bottom)].map(
            |(axis, before, after)| {
                let (start, size) = (corner[axis as usize], size[axis as usize]);
                let padding = |text: &str| root.length(text, axis, size, em).unwrap_or_default();
                (start + padding(before), (start + size).min(1000.0) - padding(after))
            },
        ))
    }
}

/// The corner of a region of this size, by keywords and offsets as for a background in CSS.
fn position(text: &str, size: [f64; 2], em: f64, root: &Root) -> [f64; 2] {
    let room = size.map(|side| 1000.0 - side);
    let mut corner = room.map(|room| room / 2.0);
    let words = Vec::from_iter(text.split_ascii_whitespace().take(4));
    for (index, &word) in words.iter().enumerate() {
        let next = words.get(index + 1).copied().filter(|_| words.len() > 2).unwrap_or_default();
        let (axis, offset) = match word {
            "left" | "right" => (Axis::Across, next),
            "top" | "bottom" => (Axis::Down, next),
            _ if word == "center" || words.len() > 2 => continue,
            _ => ([Axis::Across, Axis::Down][index], word),
        };
        let room = room[axis as usize];
        let offset = root.length(offset, axis, room, em).unwrap_or_default();
        corner[axis as usize] =
            if matches!(word, "right" | "bottom") { room - offset } else { offset };
    }
    corner
}
