//! The text field of a subtitle, with the control codes of teletext and of open subtitles.

use std::ops::Range;

use super::Header;
use crate::subtitle::block::{Block, Look, Losses, primary_colour};
use crate::text::Rgba;

const NEW_LINE: u8 = 0x8a;
const UNUSED: u8 = 0x8f;
const DOUBLE_HEIGHT: u8 = 0x0d;
const DOUBLE_SIZE: u8 = 0x0f;

pub struct Text {
    pub block: Block,
    /// The rows of teletext that it takes.
    pub rows: usize,
    /// The columns of teletext in which its rows have text.
    pub columns: Range<usize>,
    /// Whether a row has spaces before its text.
    pub is_indented: bool,
}

fn is_character(byte: u8) -> bool {
    matches!(byte, 0x20..0x7f | 0xa0..)
}

pub fn read(field: &[u8], header: &Header, losses: &mut Losses) -> Text {
    let field = Vec::from_iter(field.iter().copied().filter(|&byte| byte != UNUSED));
    let mut text = Text { block: Block::default(), rows: 0, columns: 0..0, is_indented: false };
    let background = if header.is_teletext { Rgba::BLACK } else { Rgba::TRANSPARENT };
    let plain = Look { background, ..Look::default() };
    let mut look = plain;
    for row in field.split(|&byte| byte == NEW_LINE) {
        if header.is_teletext {
            // Teletext starts each row afresh, but knows nothing of italics.
            look = Look { background, flashes: false, ..look };
            look.style.colour = plain.style.colour;
        }
        let is_ink = |&byte: &u8| is_character(byte) && byte != b' ';
        let ink = row.iter().position(is_ink).zip(row.iter().rposition(is_ink));
        if let Some((first, last)) = ink {
            let Range { start, end } = text.columns;
            text.columns = if text.rows == 0 { first } else { start.min(first) }..end.max(last + 1);
            text.is_indented |= row[..first].contains(&b' ');
            text.block.push(if text.rows == 0 { "" } else { "\n" }, plain);
            text.rows +=
                1 + usize::from(row.contains(&DOUBLE_HEIGHT) || row.contains(&DOUBLE_SIZE));
        }
        read_row(row, header, &mut look, &mut text.block, losses);
    }
    text
}

/// The spaces that teletext's control codes take are kept only between words, and as one.
fn read_row(row: &[u8], header: &Header, look: &mut Look, block: &mut Block, losses: &mut Losses) {
    let mut space: Option<Look> = None;
    for run in row.chunk_by(|&one, &next| is_character(one) && is_character(next)) {
        if !is_character(run[0]) {
            space = space.or((run[0] < 0x20).then_some(*look));
            control(run[0], look, losses);
            continue;
        }
        let text = header.charset.decode(run);
        losses.extend(text.contains('\u{fffd}').then_some("characters that the code table lacks"));
        for (index, word) in text.split(' ').enumerate() {
            space = space.or((index > 0).then_some(*look));
            if !word.is_empty() {
                let before = space.take().filter(|_| !block.is_at_line_start());
                before.into_iter().for_each(|look| block.push(" ", look));
                block.push(word, *look);
            }
        }
    }
}

fn control(code: u8, look: &mut Look, losses: &mut Losses) {
    match code {
        0x00..=0x07 => look.style.colour = primary_colour(code),
        0x08 | 0x09 => look.flashes = code == 0x08,
        0x0e | DOUBLE_SIZE => _ = losses.insert("double width"),
        0x10..=0x17 => _ = losses.insert("mosaic graphics"),
        0x18 => _ = losses.insert("concealment"),
        0x1c | 0x84 => look.background = Rgba::BLACK,
        0x1d => look.background = look.style.colour,
        0x80 | 0x81 => look.style.is_italic = code == 0x80,
        0x82 | 0x83 => look.style.is_underlined = code == 0x82,
        0x85 => look.background = Rgba::TRANSPARENT,
        _ => {}
    }
}
