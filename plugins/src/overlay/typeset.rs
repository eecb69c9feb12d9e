//! Where the lines, runs and characters of a cue lie, once Pango has shaped it.

use j124::text::{Area, ResolvedStyle};

use super::rect::Rect;
use super::script::{Script, lay_out};

/// Glyphs of one resolved style, in layout coordinates: before vertical text is rotated, and before
/// the pixel aspect ratio is applied.
pub struct Run {
    pub font: pango::Font,
    pub glyphs: pango::GlyphString,
    pub resolved: ResolvedStyle,
    pub size: f64,
    pub area: Area,
    pub baseline: f64,
}

pub struct Typeset<'a> {
    pub script: &'a Script,
    layout: pango::Layout,
    pub runs: Vec<Run>,
    /// Each line's area once justified, and its shift from where Pango put it.
    pub lines: Vec<(Area, f64)>,
    /// The size of the text, along and across its lines.
    extent: (f64, f64),
}

fn area(rectangle: pango::Rectangle) -> Area {
    let pixels = pango::units_to_double;
    let (x, width) = (pixels(rectangle.x()), pixels(rectangle.width()));
    // Right-to-left characters have a negative width.
    Area::sized(x.min(x + width), pixels(rectangle.y()), width.abs(), pixels(rectangle.height()))
}

impl<'a> Typeset<'a> {
    pub fn new(script: &'a Script) -> Self {
        let layout = lay_out(script);
        let mut natural = Vec::new();
        let mut cursor = layout.iter();
        loop {
            natural.push(area(cursor.line_extents().1));
            if !cursor.next_line() {
                break;
            }
        }
        // Pango would mirror the justification of right-to-left lines; clause 9.16 does not.
        let along = if script.is_vertical() {
            script.description.vertical
        } else {
            script.description.horizontal
        };
        let length = natural.iter().map(|line| line.width()).fold(0.0, f64::max);
        let place = |line: &Area| {
            let start = ((length - line.width()) * along.share()).round();
            (Area::sized(start, line.top, line.width(), line.height()), start - line.left)
        };
        let extent = (length, natural.last().map_or(0.0, |line| line.bottom));
        let mut typeset = Self {
            script,
            lines: natural.iter().map(place).collect(),
            layout,
            runs: Vec::new(),
            extent,
        };
        typeset.collect_runs();
        typeset
    }

    fn collect_runs(&mut self) {
        let styles = &self.script.appearance.runs;
        let mut cursor = self.layout.iter();
        let mut lines = self.lines.iter().peekable();
        loop {
            match (cursor.run_readonly(), lines.peek()) {
                (Some(run), Some((line, shift))) => {
                    let index = styles
                        .partition_point(|(bytes, _)| bytes.end <= run.item().offset() as usize)
                        .min(styles.len() - 1);
                    let natural = area(cursor.run_extents().1);
                    self.runs.push(Run {
                        font: run.item().analysis().font(),
                        glyphs: run.glyph_string(),
                        resolved: styles[index].1,
                        size: self.script.font_sizes[index],
                        area: Area {
                            left: natural.left + shift,
                            right: natural.right + shift,
                            ..*line
                        },
                        baseline: pango::units_to_double(cursor.run_baseline()),
                    });
                }
                // Each line ends with a position that has no run.
                _ => _ = lines.next(),
            }
            if !cursor.next_run() {
                break;
            }
        }
    }

    /// From places along and across the lines to pixels from the text's top left corner.
    pub fn matrix(&self) -> cairo::Matrix {
        let stretch = self.script.stretch;
        match self.script.is_vertical() {
            // Columns go from right to left, as in East Asian writing.
            true => cairo::Matrix::new(0.0, 1.0, -stretch, 0.0, self.extent.1 * stretch, 0.0),
            false => cairo::Matrix::new(stretch, 0.0, 0.0, 1.0, 0.0, 0.0),
        }
    }

    pub fn in_pixels(&self, place: Area) -> Rect {
        let matrix = self.matrix();
        let ((x0, y0), (x1, y1)) = (
            matrix.transform_point(place.left, place.top),
            matrix.transform_point(place.right, place.bottom),
        );
        Rect::nearest(Area {
            left: x0.min(x1),
            top: y0.min(y1),
            right: x0.max(x1),
            bottom: y0.max(y1),
        })
    }

    pub fn bounds(&self) -> Rect {
        self.in_pixels(Area::sized(0.0, 0.0, self.extent.0, self.extent.1))
    }

    /// The byte offset and the pixel rectangle of each character, line by line.
    pub fn cells(&self) -> Vec<(usize, Rect)> {
        let mut cursor = self.layout.iter();
        let mut cells = Vec::new();
        loop {
            let natural = area(cursor.char_extents());
            let middle = natural.top.midpoint(natural.bottom);
            if let Some((line, shift)) =
                self.lines.get(self.lines.partition_point(|(line, _)| line.bottom <= middle))
            {
                let cell =
                    Area { left: natural.left + shift, right: natural.right + shift, ..*line };
                cells.push((cursor.index() as usize, self.in_pixels(cell)));
            }
            if !cursor.next_char() {
                return cells;
            }
        }
    }
}
