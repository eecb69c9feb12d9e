//! Shaping a cue with Pango, and painting it with Cairo.

use j124::text::{Appearance, Area, Description, DisplayFlags, Look, Rgba, TextSample};
use pango::prelude::*;

use super::image::Image;
use super::outline;
use super::rect::Rect;

const LINK_COLOUR: Rgba = Rgba([0x30, 0x80, 0xff, 0xff]);
/// A background fainter than this does not make text readable by itself.
const FAINT: u8 = 64;
/// Pango takes time by the square of the runs, so text after this many is left out.
const MAX_RUNS: usize = 1000;
/// Pango counts in 1024ths of a pixel, in 32 bits.
const LONGEST_LINE: f64 = 1e6;

/// A cue with all that decides its pixels. Unlike Pango's objects, it can change threads.
pub struct Script {
    pub sample: TextSample,
    pub description: Description,
    pub appearance: Appearance,
    /// For each run, in pixels.
    pub font_sizes: Vec<f64>,
    pub font_override: Option<String>,
    /// Frame pixels across for each square pixel.
    pub stretch: f64,
    /// The room along a line, in square pixels, if lines are wrapped.
    pub wrap_at: Option<f64>,
    /// Whether the background is drawn behind the lines, for want of a box to fill.
    pub backs_lines: bool,
    pub wants_outline: bool,
}

impl Script {
    fn is_vertical(&self) -> bool {
        self.description.flags.has(DisplayFlags::VERTICAL)
    }

    fn largest_font(&self) -> f64 {
        self.font_sizes.iter().copied().fold(1.0, f64::max)
    }

    fn outline_radius(&self) -> usize {
        let is_needed = self.wants_outline && self.description.background.alpha() < FAINT;
        if is_needed { (self.largest_font() / 18.0).round().clamp(1.0, 16.0) as usize } else { 0 }
    }

    /// How far ink and outline may reach outside the lines.
    pub fn margin(&self) -> i32 {
        (self.largest_font() * self.stretch.max(1.0) / 4.0).ceil() as i32
            + self.outline_radius() as i32
    }
}

/// One of the ways in which a cue is painted.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variant {
    /// As if karaoke had reached all of it.
    pub is_lit: bool,
    pub is_blinked_off: bool,
}

/// Glyphs of one look. Its places are along and across the lines, before any turn or stretch.
struct Run {
    font: pango::Font,
    glyphs: pango::GlyphString,
    look: Look,
    size: f64,
    area: Area,
    baseline: f64,
}

pub struct Typeset<'a> {
    script: &'a Script,
    layout: pango::Layout,
    runs: Vec<Run>,
    /// Each line where it goes, and how far that is from where Pango put it.
    lines: Vec<(Area, f64)>,
    /// Along and across the lines.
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
        let looks = &self.script.appearance.runs;
        let mut cursor = self.layout.iter();
        let mut lines = self.lines.iter().peekable();
        loop {
            match (cursor.run_readonly(), lines.peek()) {
                (Some(run), Some((line, shift))) => {
                    let index = looks
                        .partition_point(|(bytes, _)| bytes.end <= run.item().offset() as usize)
                        .min(looks.len() - 1);
                    let natural = area(cursor.run_extents().1);
                    self.runs.push(Run {
                        font: run.item().analysis().font(),
                        glyphs: run.glyph_string(),
                        look: looks[index].1,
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
    fn matrix(&self) -> cairo::Matrix {
        let stretch = self.script.stretch;
        match self.script.is_vertical() {
            // Columns go from right to left, as in East Asian writing.
            true => cairo::Matrix::new(0.0, 1.0, -stretch, 0.0, self.extent.1 * stretch, 0.0),
            false => cairo::Matrix::new(stretch, 0.0, 0.0, 1.0, 0.0, 0.0),
        }
    }

    fn in_pixels(&self, place: Area) -> Rect {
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

    /// The byte and the cell of each character, line by line from its start.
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

    /// The colours of a run's glyphs and of any highlight behind them (clause 9.17.1.2).
    fn colours(&self, look: Look, variant: Variant) -> (Rgba, Option<Rgba>) {
        let own = match look.style.colour {
            _ if look.is_link => LINK_COLOUR,
            // Clause 9.6: it is invisible, also where blending twice would show it.
            same if same == self.script.description.background
                && !look.is_highlighted
                && !variant.is_lit =>
            {
                Rgba::TRANSPARENT
            }
            own => own,
        };
        let Rgba([red, green, blue, alpha]) = self.script.description.background;
        let inverse =
            if alpha < FAINT { own.contrast() } else { Rgba([red, green, blue, u8::MAX]) };
        match self.script.sample.highlight_colour {
            Some(colour) if look.is_highlighted => (own, Some(colour)),
            Some(colour) if variant.is_lit => (colour, None),
            None if look.is_highlighted || variant.is_lit => (inverse, Some(own)),
            _ => (own, None),
        }
    }

    /// The pixels in `part`. Its outermost pixels may lack the outline of what lies beyond.
    pub fn paint(&self, part: Rect, variant: Variant) -> Result<Image, cairo::Error> {
        let reach = part.grown(self.script.margin());
        let is_shown = |run: &&Run| {
            let is_hidden = run.look.blinks && variant.is_blinked_off;
            !is_hidden && !self.in_pixels(run.area).within(reach).is_empty()
        };
        let runs: Vec<_> = self
            .runs
            .iter()
            .filter(is_shown)
            .map(|run| (run, self.colours(run.look, variant)))
            .collect();
        let radius = self.script.outline_radius();
        let outline_of = |(glyphs, behind): (Rgba, Option<Rgba>)| {
            (radius > 0 && behind.is_none()).then(|| glyphs.contrast())
        };

        let surface =
            cairo::ImageSurface::create(cairo::Format::ARgb32, part.width(), part.height())?;
        let canvas = cairo::Context::new(&surface)?;
        let backings = self
            .lines
            .iter()
            .filter(|(line, _)| self.script.backs_lines && line.width() > 0.0)
            .map(|(line, _)| {
                let padding = line.height() / 6.0;
                (
                    Area { left: line.left - padding, right: line.right + padding, ..*line },
                    self.script.description.background,
                )
            });
        for (place, colour) in backings
            .chain(runs.iter().filter_map(|(run, (_, behind))| Some((run.area, (*behind)?))))
        {
            fill(&canvas, self.in_pixels(place).shifted(-part.left, -part.top), colour)?;
        }
        for outline in [Some(Rgba::BLACK), Some(Rgba::WHITE), None] {
            let group = runs
                .iter()
                .filter(|(_, colours)| outline_of(*colours) == outline)
                .map(|(run, (glyphs, _))| (*run, *glyphs));
            match outline {
                _ if group.clone().next().is_none() => {}
                None => self.draw_glyphs(&surface, part, group)?,
                Some(colour) => {
                    let mut glyphs = cairo::ImageSurface::create(
                        cairo::Format::ARgb32,
                        part.width(),
                        part.height(),
                    )?;
                    self.draw_glyphs(&glyphs, part, group)?;
                    set_colour(&canvas, colour);
                    canvas.mask_surface(outline_mask(&mut glyphs, radius)?, 0.0, 0.0)?;
                    canvas.set_source_surface(&glyphs, 0.0, 0.0)?;
                    canvas.paint()?;
                }
            }
        }
        drop(canvas);
        let pixels = surface.take_data().map_err(|_| cairo::Error::SurfaceFinished)?;
        Ok(Image::new(part.width() as usize, part.height() as usize, pixels.to_vec()))
    }

    fn draw_glyphs<'r>(
        &self,
        surface: &cairo::ImageSurface,
        part: Rect,
        runs: impl Iterator<Item = (&'r Run, Rgba)>,
    ) -> Result<(), cairo::Error> {
        let canvas = cairo::Context::new(surface)?;
        let corner =
            cairo::Matrix::new(1.0, 0.0, 0.0, 1.0, (-part.left).into(), (-part.top).into());
        for (run, colour) in runs {
            canvas.set_matrix(cairo::Matrix::multiply(&self.matrix(), &corner));
            set_colour(&canvas, colour);
            canvas.move_to(run.area.left, run.baseline);
            pangocairo::functions::show_glyph_string(&canvas, &run.font, &mut run.glyphs.clone());
            canvas.new_path();
            if run.look.style.is_underlined || run.look.is_link {
                let thickness = (run.size / 16.0).round().max(1.0);
                let top = if self.script.is_vertical() {
                    run.area.top
                } else {
                    (run.baseline + run.size / 10.0).round()
                };
                canvas.identity_matrix();
                let line = self.in_pixels(Area { top, bottom: top + thickness, ..run.area });
                fill(&canvas, line.shifted(-part.left, -part.top), colour)?;
            }
        }
        Ok(())
    }
}

fn lay_out(script: &Script) -> pango::Layout {
    let context = pangocairo::FontMap::default().create_context();
    if let Ok(mut options) = cairo::FontOptions::new() {
        // Subpixel colours would be wrong on video, and hinted widths would not scale with it.
        options.set_antialias(cairo::Antialias::Gray);
        options.set_hint_style(cairo::HintStyle::None);
        pangocairo::functions::context_set_font_options(&context, Some(&options));
    }
    if script.is_vertical() {
        // Clause 9.10: no glyph is rotated, whatever its script.
        context.set_base_gravity(pango::Gravity::East);
        context.set_gravity_hint(pango::GravityHint::Strong);
    }
    let layout = pango::Layout::new(&context);
    let attributes = pango::AttrList::new();
    for (index, ((bytes, look), &size)) in
        script.appearance.runs.iter().zip(&script.font_sizes).take(MAX_RUNS).enumerate()
    {
        let font = font(script, *look, size);
        if index == 0 {
            layout.set_font_description(Some(&font));
        }
        // Alternating colours make Pango end a run here, without breaking the shaping.
        let boundary = pango::AttrColor::new_foreground(index as u16 % 2, 0, 0);
        for mut attribute in [pango::AttrFontDesc::new(&font).upcast(), boundary.upcast()] {
            attribute.set_start_index(bytes.start as u32);
            attribute.set_end_index(bytes.end as u32);
            attributes.insert(attribute);
        }
    }
    let Appearance { text, runs, .. } = &script.appearance;
    let text = &text[..runs.get(MAX_RUNS).map_or(text.len(), |(bytes, _)| bytes.start)];
    let fitting = text.char_indices().nth((LONGEST_LINE / script.largest_font()) as usize);
    layout.set_text(text[..fitting.map_or(text.len(), |(end, _)| end)].trim_end_matches('\n'));
    layout.set_attributes(Some(&attributes));
    if let Some(room) = script.wrap_at {
        layout.set_width(pango::units_from_double(room.clamp(1.0, LONGEST_LINE)));
        layout.set_wrap(pango::WrapMode::WordChar);
    }
    layout
}

/// Pango tries the families in turn, and then any font that has the character (clause 9.4).
fn font(script: &Script, look: Look, size: f64) -> pango::FontDescription {
    let names = script.description.font_names(look.style.font_id).replace('\0', "");
    let mut font = pango::FontDescription::new();
    font.set_family(&names.split(',').map(str::trim).collect::<Vec<_>>().join(","));
    if let Some(wanted) = &script.font_override {
        font.merge(Some(&pango::FontDescription::from_string(wanted)), true);
    }
    if look.style.is_bold {
        font.set_weight(pango::Weight::Bold);
    }
    if look.style.is_italic {
        font.set_style(pango::Style::Italic);
    }
    font.set_absolute_size(size * f64::from(pango::SCALE));
    font
}

fn outline_mask(
    glyphs: &mut cairo::ImageSurface,
    radius: usize,
) -> Result<cairo::ImageSurface, cairo::Error> {
    let (width, height) = (glyphs.width(), glyphs.height());
    let stride = (width as usize + radius).next_multiple_of(4);
    let mut coverage = vec![0; stride * height as usize];
    let pixels = glyphs.data().map_err(|_| cairo::Error::SurfaceFinished)?;
    for (row, pixels) in
        coverage.chunks_exact_mut(stride).zip(pixels.as_chunks().0.chunks_exact(width as usize))
    {
        for (value, pixel) in row.iter_mut().zip(pixels) {
            *value = (u32::from_ne_bytes(*pixel) >> 24) as u8;
        }
    }
    cairo::ImageSurface::create_for_data(
        outline::spread(&coverage, stride, radius),
        cairo::Format::A8,
        width,
        height,
        stride as i32,
    )
}

fn set_colour(canvas: &cairo::Context, colour: Rgba) {
    let [red, green, blue, alpha] = colour.0.map(|channel| f64::from(channel) / 255.0);
    canvas.set_source_rgba(red, green, blue, alpha);
}

fn fill(canvas: &cairo::Context, rect: Rect, colour: Rgba) -> Result<(), cairo::Error> {
    set_colour(canvas, colour);
    canvas.rectangle(rect.left.into(), rect.top.into(), rect.width().into(), rect.height().into());
    canvas.fill()
}
