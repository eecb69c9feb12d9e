//! A cue prepared for Pango: its fonts, its styled runs and the width to wrap at.

use j124::text::{Appearance, Description, DisplayFlags, ResolvedStyle, TextSample};
use pango::prelude::*;

/// A background fainter than this does not make text readable by itself.
pub const FAINT: u8 = 64;
/// Pango's layout time is quadratic in the number of runs, so text after this many is left out.
const MAX_RUNS: usize = 1000;
/// Keeps a line's width in pixels from overflowing Pango's 32-bit units of 1/1024 pixel.
const LONGEST_LINE: f64 = 1e6;

/// A cue with all that decides its pixels. Unlike Pango's objects, it is `Send`.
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
    /// As much of the text as Pango can lay out.
    pub fn drawn_text(&self) -> &str {
        let Appearance { text, runs, .. } = &self.appearance;
        let text = &text[..runs.get(MAX_RUNS).map_or(text.len(), |(bytes, _)| bytes.start)];
        let fitting = text.char_indices().nth((LONGEST_LINE / self.largest_font()) as usize);
        &text[..fitting.map_or(text.len(), |(end, _)| end)]
    }

    pub fn is_vertical(&self) -> bool {
        self.description.flags.has(DisplayFlags::VERTICAL)
    }

    fn largest_font(&self) -> f64 {
        self.font_sizes.iter().copied().fold(1.0, f64::max)
    }

    pub fn outline_radius(&self) -> usize {
        let is_needed = self.wants_outline && self.description.background.alpha() < FAINT;
        if is_needed { (self.largest_font() / 18.0).round().clamp(1.0, 16.0) as usize } else { 0 }
    }

    /// How far ink and outline may reach outside the lines.
    pub fn margin(&self) -> i32 {
        (self.largest_font() * self.stretch.max(1.0) / 4.0).ceil() as i32
            + self.outline_radius() as i32
    }
}

pub fn lay_out(script: &Script) -> pango::Layout {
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
    for (index, ((bytes, resolved), &size)) in
        script.appearance.runs.iter().zip(&script.font_sizes).take(MAX_RUNS).enumerate()
    {
        let font = font(script, *resolved, size);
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
    layout.set_text(script.drawn_text().trim_end_matches('\n'));
    layout.set_attributes(Some(&attributes));
    if let Some(room) = script.wrap_at {
        layout.set_width(pango::units_from_double(room.clamp(1.0, LONGEST_LINE)));
        layout.set_wrap(pango::WrapMode::WordChar);
    }
    layout
}

/// Pango tries the families in turn, and then any font that has the character (clause 9.4).
fn font(script: &Script, resolved: ResolvedStyle, size: f64) -> pango::FontDescription {
    let names = script.description.font_names(resolved.style.font_id).replace('\0', "");
    let mut font = pango::FontDescription::new();
    font.set_family(&names.split(',').map(str::trim).collect::<Vec<_>>().join(","));
    // What is left unset would come from the layout's font, which is that of the first run.
    font.set_weight(pango::Weight::Normal);
    font.set_style(pango::Style::Normal);
    if let Some(wanted) = &script.font_override {
        font.merge(Some(&pango::FontDescription::from_string(wanted)), true);
    }
    if resolved.style.is_bold {
        font.set_weight(pango::Weight::Bold);
    }
    if resolved.style.is_italic {
        font.set_style(pango::Style::Italic);
    }
    font.set_absolute_size(size * f64::from(pango::SCALE));
    font
}
