//! The settings of WebVTT that put lines where timed text has them.

use super::block::LINE_SPACING;
use super::cue_settings::LINE;
use crate::text::{
    Area, Description, DisplayFlags, Justification, TextFormat, TextSample, Viewport,
};

/// Centred text whose box ends below this, in percent of the picture, is left to the player.
const USUAL_BOTTOM: f64 = 95.0;

/// A blank line would end a cue.
pub fn is_shown(line: &str) -> bool {
    !line.trim().is_empty()
}

/// For each block of the sample's `lines`, the number of its last, and its settings.
///
/// In a sample with a box of its own, blank lines hold text apart, and so start another block.
pub fn places(
    sample: &TextSample,
    entry: &Description,
    format: &TextFormat,
    lines: &[&str],
) -> Vec<(usize, String)> {
    let viewport = Viewport::in_percent(format);
    let area = viewport.text_box(sample, entry).filter(|_| viewport.has_geometry);
    let is_spaced =
        area.is_some() && sample.text_box.is_some() && !entry.flags.has(DisplayFlags::VERTICAL);
    let area = area.unwrap_or_else(|| viewport.fallback_box());
    let shown = Vec::from_iter((0..lines.len()).filter(|&number| is_shown(lines[number])));
    let line = viewport.font_size(entry.style, entry) * LINE_SPACING;
    let first_top = area.top + (area.height() - line * lines.len() as f64) * entry.vertical.share();
    let place = |block: &[usize]| {
        let last = block[block.len() - 1];
        let [top, bottom] = [block[0], last + 1].map(|number| first_top + line * number as f64);
        let vertical = if top + bottom < 100.0 { Justification::Start } else { Justification::End };
        let (area, vertical) = match block.len() == shown.len() {
            true => (area, entry.vertical),
            false => (Area { top, bottom, ..area }, vertical),
        };
        (last, settings(area, vertical, entry, block.len()))
    };
    shown.chunk_by(|one, next| !is_spaced || one + 1 == *next).map(place).collect()
}

/// Each setting comes after a space.
fn settings(area: Area, vertical: Justification, entry: &Description, lines: usize) -> String {
    let Area { left, top, right, bottom } = area;
    let is_vertical = entry.flags.has(DisplayFlags::VERTICAL);
    // Columns count from the right, and a player starts there unasked.
    let (along, extent, depth, share) = match is_vertical {
        true => {
            let depth = (100.0 - right, 100.0 - left);
            (vertical, (top, bottom), depth, 1.0 - entry.horizontal.share())
        }
        false => (entry.horizontal, (left, right), (top, bottom), vertical.share()),
    };
    let percent = |value: f64| (value.clamp(0.0, 100.0) * 10.0).round() / 10.0;
    let mut settings = String::from(if is_vertical { " vertical:rl" } else { "" });
    if is_vertical || share < 1.0 || depth.1 < USUAL_BOTTOM {
        // Chromium knows no alignment of lines, so this is where the first line starts.
        let room = depth.1 - depth.0 - LINE / 10.0 * lines as f64;
        settings += &format!(" line:{}%", percent(depth.0 + room * share));
    }
    let size = extent.1 - extent.0;
    let position = percent(extent.0 + size * along.share());
    if along != Justification::Centre || (position - 50.0).abs() > 1.0 {
        let words =
            if is_vertical { ["start", "center", "end"] } else { ["left", "center", "right"] };
        let align = words[(along.share() * 2.0) as usize];
        settings += &format!(" position:{position}% size:{}% align:{align}", percent(size));
    }
    settings
}
