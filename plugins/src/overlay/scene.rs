//! One cue of text on one canvas: its images, and which parts of them show at a given time.
//!
//! The text is rasterised once per variant (karaoke lit or not, blinked off or not). Scrolling,
//! karaoke and blinking then only choose which parts to copy, and where.

use std::collections::HashMap;
use std::ops::Range;

use j124::text::{
    Appearance, Area, Cue, DisplayFlags, Link, Scroll, TextFormat, TextSample, Viewport,
    is_blink_visible,
};
use j124::{Nanos, Timescale};

use super::canvas::{Canvas, Draw, ImageKey, Progress};
use super::image::Image;
use super::paint::Variant;
use super::rect::{Rect, pixel};
use super::script::Script;
use super::settings::Settings;
use super::typeset::Typeset;

/// Text is rasterised in tiles, so that a ticker of any length takes bounded memory.
const TILE: i32 = 4096;
/// Beyond this many images, those that are out of sight are dropped.
const MAX_IMAGES: usize = 12;

pub struct Scene {
    script: Script,
    timescale: Timescale,
    frame: Rect,
    text_box: Area,
    background: Option<Rect>,
    /// Where the text stands when it does not scroll.
    place: Area,
    /// The text with its margin, from its own top left corner.
    ink: Rect,
    /// Each character's byte offset and rectangle. Empty unless karaoke or links need them.
    cells: Vec<(usize, Rect)>,
    /// The bytes that karaoke has lit, and where they are.
    lit: (Range<usize>, Vec<Rect>),
    /// Where the text's top left corner was in the latest frame.
    corner: (i32, i32),
    pub images: HashMap<ImageKey, Image>,
}

impl Scene {
    pub fn is_cut(&self) -> bool {
        self.script.drawn_text().len() < self.script.appearance.text.len()
    }

    /// `sample` has been conformed, and has text.
    pub fn new(
        sample: TextSample,
        description: u16,
        format: &TextFormat,
        canvas: Canvas,
        viewport: &Viewport,
        settings: &Settings,
    ) -> Result<Self, cairo::Error> {
        let description = format.description(description).clone();
        let own_box = viewport.text_box(&sample, &description);
        let text_box = own_box.unwrap_or(viewport.fallback_box());
        let fills_region =
            description.flags.has(DisplayFlags::FILL_REGION) && viewport.has_geometry;
        let filled = if fills_region { Some(viewport.region) } else { own_box };
        let background = filled.map(|area| Rect::nearest(area).within(canvas.frame));

        let stretch = canvas.stretch();
        let appearance = Appearance::of(&sample, &description);
        let scale =
            font_scale(settings, viewport.font_size(description.style, &description), canvas);
        let font_size = |style| {
            (viewport.font_size(style, &description) * scale)
                .min(canvas.picture.1)
                .clamp(1.0, 2048.0)
        };
        let room = if description.flags.has(DisplayFlags::VERTICAL) {
            text_box.height()
        } else {
            text_box.width() / stretch
        };
        let scrolls = description.flags.scrolls();
        let script = Script {
            font_sizes: appearance
                .runs
                .iter()
                .map(|(_, resolved)| font_size(resolved.style))
                .collect(),
            font_override: Some(settings.font_desc.clone()).filter(|font| !font.is_empty()),
            wrap_at: sample.wrap.unwrap_or(!viewport.has_geometry && !scrolls).then_some(room),
            backs_lines: filled.is_none(),
            wants_outline: settings.outline,
            appearance,
            stretch,
            sample,
            description,
        };

        let typeset = Typeset::new(&script);
        let (width, height) =
            (f64::from(typeset.bounds().width()), f64::from(typeset.bounds().height()));
        let left =
            text_box.left + (text_box.width() - width) * script.description.horizontal.share();
        let top = text_box.top + (text_box.height() - height) * script.description.vertical.share();
        let ink = typeset.bounds().grown(script.margin());
        let needs_cells = script.sample.karaoke.is_some() || !script.sample.links.is_empty();
        let cells = if needs_cells { typeset.cells() } else { Vec::new() };
        let mut images = HashMap::new();
        // Text that is larger than the frame is painted as it comes into sight.
        if ink.width() <= TILE && ink.height() <= canvas.frame.height() * 2 {
            for variant in variants(&script.sample) {
                images.insert(
                    ImageKey::Tile { column: 0, row: 0, variant },
                    typeset.paint(painted_part(ink, 0, 0, &script), variant)?,
                );
            }
        }
        drop(typeset);
        let background =
            background.filter(|rect| !rect.is_empty() && script.description.background.alpha() > 0);
        if let Some(rect) = background {
            images.insert(
                ImageKey::Whole,
                Image::solid(
                    rect.width() as usize,
                    rect.height() as usize,
                    script.description.background,
                ),
            );
        }
        Ok(Self {
            place: Area::sized(left, top, width, height),
            timescale: format.timescale,
            frame: canvas.frame,
            lit: (0..0, Vec::new()),
            corner: (0, 0),
            script,
            text_box,
            background,
            ink,
            cells,
            images,
        })
    }

    /// Adopts the karaoke times of `sample` if nothing else differs, as between pieces of one cue.
    /// Returns whether the scene can be reused.
    pub fn reuse_for(&mut self, sample: &TextSample) -> bool {
        let mut retimed = self.script.sample.clone();
        retimed.karaoke = retimed.karaoke.and(sample.karaoke.clone());
        let is_same = retimed == *sample;
        if is_same {
            self.script.sample = retimed;
        }
        is_same
    }

    /// What to draw at running time `time`, back to front. `rate` is the speed of playback.
    pub fn draws_at(
        &mut self,
        cue: &Cue,
        time: Nanos,
        rate: f64,
    ) -> Result<Vec<Draw>, cairo::Error> {
        let Progress { elapsed, duration } = Progress::of(cue, time, rate);
        let (sample, flags) = (&self.script.sample, self.script.description.flags);
        let scroll = Scroll {
            flags,
            delay: self.timescale.nanos(sample.scroll_delay.unwrap_or(0).into()),
            duration,
        };
        let (right, down) = scroll.offset_at(cue.before + elapsed, self.place, self.text_box);
        let (x, y) = (pixel(self.place.left + right), pixel(self.place.top + down));
        self.corner = (x, y);

        let is_continuous = flags.has(DisplayFlags::CONTINUOUS_KARAOKE);
        let sung = sample
            .karaoke
            .as_ref()
            .and_then(|karaoke| karaoke.range_at(self.timescale.ticks(elapsed), is_continuous));
        let sung = sung.map_or(0..0, |range| self.script.appearance.bytes_of(range));
        if sung != self.lit.0 {
            self.lit = (sung.clone(), self.areas_of(sung));
        }
        let is_blinked_off =
            !self.script.sample.blinks.is_empty() && !is_blink_visible(cue.before + elapsed);

        let visible =
            Rect::nearest(self.text_box).within(self.frame).shifted(-x, -y).within(self.ink);
        let mut unlit = vec![visible];
        for &hole in &self.lit.1 {
            unlit = unlit.into_iter().flat_map(|part| part.without(hole)).collect();
        }
        let parts = (unlit.into_iter().map(|part| (part, false)))
            .chain(self.lit.1.iter().map(|part| (part.within(visible), true)));
        let mut draws: Vec<Draw> = self
            .background
            .iter()
            .map(|&clip| Draw { image: ImageKey::Whole, origin: (clip.left, clip.top), clip })
            .collect();
        for (part, is_lit) in parts.filter(|(part, _)| !part.is_empty()) {
            let tile_at = |edge: i32, first: i32| (edge - first) / TILE;
            for row in tile_at(part.top, self.ink.top)..=tile_at(part.bottom - 1, self.ink.top) {
                for column in
                    tile_at(part.left, self.ink.left)..=tile_at(part.right - 1, self.ink.left)
                {
                    let painted = painted_part(self.ink, column, row, &self.script);
                    draws.push(Draw {
                        image: ImageKey::Tile {
                            column,
                            row,
                            variant: Variant { is_lit, is_blinked_off },
                        },
                        origin: (painted.left + x, painted.top + y),
                        clip: part.within(tile(self.ink, column, row)).shifted(x, y),
                    });
                }
            }
        }
        for draw in &mut draws {
            draw.origin = (draw.origin.0 - self.frame.left, draw.origin.1 - self.frame.top);
            draw.clip = draw.clip.shifted(-self.frame.left, -self.frame.top);
        }
        self.paint_missing(&draws)?;
        Ok(draws)
    }

    fn paint_missing(&mut self, draws: &[Draw]) -> Result<(), cairo::Error> {
        if self.images.len() > MAX_IMAGES {
            self.images.retain(|key, _| draws.iter().any(|draw| draw.image == *key));
        }
        let mut typeset = None;
        for draw in draws {
            if let (ImageKey::Tile { column, row, variant }, false) =
                (draw.image, self.images.contains_key(&draw.image))
            {
                let typeset = typeset.get_or_insert_with(|| Typeset::new(&self.script));
                self.images.insert(
                    draw.image,
                    typeset.paint(painted_part(self.ink, column, row, &self.script), variant)?,
                );
            }
        }
        Ok(())
    }

    /// The cells of these bytes, with neighbours joined.
    fn areas_of(&self, bytes: Range<usize>) -> Vec<Rect> {
        let mut areas: Vec<Rect> = Vec::new();
        for &(_, cell) in
            self.cells.iter().filter(|(byte, cell)| bytes.contains(byte) && !cell.is_empty())
        {
            let is_next_to = |area: &Rect| {
                let is_beside =
                    (area.top, area.bottom, area.right) == (cell.top, cell.bottom, cell.left);
                is_beside
                    || (area.left, area.right, area.bottom) == (cell.left, cell.right, cell.top)
            };
            match areas.last_mut().filter(|area| is_next_to(area)) {
                Some(area) => *area = area.with(cell),
                None => areas.push(cell),
            }
        }
        areas
    }

    /// The link at a point of the latest frame.
    pub fn link_at(&self, x: i32, y: i32) -> Option<&Link> {
        let (x, y) = (x + self.frame.left, y + self.frame.top);
        let is_hit = |cell: &Rect| {
            cell.contains(x - self.corner.0, y - self.corner.1)
                && Rect::nearest(self.text_box).contains(x, y)
        };
        let (byte, _) = self.cells.iter().find(|(_, cell)| is_hit(cell))?;
        self.script
            .sample
            .links
            .iter()
            .find(|link| self.script.appearance.bytes_of(link.range).contains(byte))
    }
}

fn variants(sample: &TextSample) -> impl Iterator<Item = Variant> {
    let all = [(false, false), (true, false), (false, true), (true, true)]
        .map(|(is_lit, is_blinked_off)| Variant { is_lit, is_blinked_off });
    all.into_iter().filter(|variant| {
        (!variant.is_lit || sample.karaoke.is_some())
            && (!variant.is_blinked_off || !sample.blinks.is_empty())
    })
}

fn tile(ink: Rect, column: i32, row: i32) -> Rect {
    Rect::sized(ink.left + column * TILE, ink.top + row * TILE, TILE, TILE).within(ink)
}

/// A tile with enough of its neighbours to get its outline right.
fn painted_part(ink: Rect, column: i32, row: i32, script: &Script) -> Rect {
    tile(ink, column, row).grown(script.margin()).within(ink)
}

/// What the properties multiply font sizes by. As in `textoverlay`, a size in `font-desc` is for
/// video 640 pixels wide.
fn font_scale(settings: &Settings, default_size: f64, canvas: Canvas) -> f64 {
    let font = pango::FontDescription::from_string(&settings.font_desc);
    let pixels = pango::units_to_double(font.size())
        * if font.is_size_absolute() { 1.0 } else { 96.0 / 72.0 };
    let canvas_width = canvas.display_size.0 * canvas.picture.1 / canvas.display_size.1;
    settings.font_scale
        * if pixels > 0.0 { pixels * canvas_width / 640.0 / default_size } else { 1.0 }
}
