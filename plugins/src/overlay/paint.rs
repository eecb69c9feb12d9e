//! Painting a typeset cue with Cairo.

use j124::text::{Area, ResolvedStyle, Rgba};

use super::image::Image;
use super::outline;
use super::rect::Rect;
use super::script::FAINT;
use super::typeset::{Run, Typeset};

const LINK_COLOUR: Rgba = Rgba([0x30, 0x80, 0xff, 0xff]);

/// One of the ways in which a cue is painted.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Variant {
    /// Whether all the text is painted in its karaoke highlight.
    pub is_lit: bool,
    pub is_blinked_off: bool,
}

impl Typeset<'_> {
    /// The colours of a run's glyphs and of any highlight behind them (clause 9.17.1.2).
    fn colours(&self, resolved: ResolvedStyle, variant: Variant) -> (Rgba, Option<Rgba>) {
        let own = match resolved.style.colour {
            _ if resolved.is_link => LINK_COLOUR,
            // Text in the background colour is invisible (clause 9.6). Painting it over a
            // translucent background would make it show.
            same if same == self.script.description.background
                && !resolved.is_highlighted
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
            Some(colour) if resolved.is_highlighted => (own, Some(colour)),
            Some(colour) if variant.is_lit => (colour, None),
            None if resolved.is_highlighted || variant.is_lit => (inverse, Some(own)),
            _ => (own, None),
        }
    }

    /// The pixels in `part`. Its outermost pixels may lack the outline of what lies beyond.
    pub fn paint(&self, part: Rect, variant: Variant) -> Result<Image, cairo::Error> {
        let reach = part.grown(self.script.margin());
        let is_shown = |run: &&Run| {
            let is_hidden = run.resolved.blinks && variant.is_blinked_off;
            !is_hidden && !self.in_pixels(run.area).within(reach).is_empty()
        };
        let runs: Vec<_> = self
            .runs
            .iter()
            .filter(is_shown)
            .map(|run| (run, self.colours(run.resolved, variant)))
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
            if run.resolved.style.is_underlined || run.resolved.is_link {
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
