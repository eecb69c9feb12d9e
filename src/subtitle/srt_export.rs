//! Timed text as SubRip.

use std::fmt::Write;

use super::block::LINE_SPACING;
use super::export::{Dialect, as_seen, to_guarded_markup};
use super::file_export::times;
use super::timestamp::Timestamp;
use crate::text::{Cue, Description, Justification, Rgba, TextFormat, TextSample, Viewport};

/// The key that stands for the bottom centre, which needs no code.
const USUAL_KEY: u8 = 2;

pub fn write<'a>(
    samples: impl Iterator<Item = (&'a Cue, TextSample)>,
    format: &TextFormat,
) -> String {
    let (mut file, mut number, viewport) = (String::new(), 0, Viewport::in_percent(format));
    for (cue, sample) in samples {
        let description = format.description(cue.description);
        let mut sample = as_seen(&sample, description);
        let key = keypad(&sample, description, &viewport);
        // SRT has no default colour, so any other than white is spelled out.
        let mut plain = Description::default();
        if description.style.colour != Rgba::WHITE {
            plain.style.size = description.style.size;
            sample.restyle(description, &plain);
        } else {
            plain.style = description.style;
        }
        let text = to_guarded_markup(sample, &plain, Dialect::Srt, guard);
        if !text.is_empty() {
            number += 1;
            let [start, end] = [cue.start, times(cue).end].map(|time| Timestamp(time, ','));
            let code = if key == USUAL_KEY { String::new() } else { format!("{{\\an{key}}}") };
            // Writing to a string cannot fail.
            _ = writeln!(file, "{number}\n{start} --> {end}\n{code}{text}\n");
        }
    }
    file
}

/// The place of a cue as on a numeric keypad. Only a box as wide as the picture has sides.
fn keypad(sample: &TextSample, description: &Description, viewport: &Viewport) -> u8 {
    let Some(area) = viewport.text_box(sample, description).filter(|_| viewport.has_geometry)
    else {
        return USUAL_KEY;
    };
    let line = viewport.font_size(description.style, description) * LINE_SPACING;
    let (height, share) = (line * sample.text.lines().count() as f64, description.vertical.share());
    let bottom = area.top + (area.height() - height) * share + height;
    let row = match (bottom, bottom - height / 2.0) {
        (66.0.., _) => 0,
        (_, 33.0..) => 3,
        _ => 6,
    };
    let is_wide = area.left <= 4.5 && area.right >= 95.5;
    let side = if is_wide { description.horizontal } else { Justification::Centre };
    row + 1 + (side.share() * 2.0) as u8
}

/// SRT has no escapes, so a word joiner, which takes no room, spoils text that looks like markup.
fn guard(text: &str, out: &mut String) {
    for (index, character) in text.char_indices() {
        out.push(character);
        let rest = &text[index + character.len_utf8()..];
        let is_name = |letter: char| letter.is_ascii_alphanumeric() || matches!(letter, '/' | '#');
        let is_markup = match character {
            '<' => rest.starts_with(is_name),
            '&' => rest.starts_with(is_name) && rest.trim_start_matches(is_name).starts_with(';'),
            '{' => rest.starts_with('\\'),
            '-' => rest.starts_with('>') && text[..index].ends_with('-'),
            _ => false,
        };
        out.extend(is_markup.then_some('\u{2060}'));
    }
}
