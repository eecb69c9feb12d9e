//! A screen of character cells, and the block of text that looks like it.

use std::ops::Range;

use crate::limits::MAX_CAPTION_COLUMNS;
use crate::subtitle::block::{self, Block, Look, Place};
use crate::text::{Description, Font, Justification, Rgba, Style};

pub const ROWS: usize = 15;
/// The edges of the safe title area, in thousandths of the picture.
const SAFE_AREA: (f64, f64) = (100.0, 900.0);
/// The size at which a line is as high as a row.
pub const FONT_SIZE: u8 = 44;

/// The description that captions refer to, but for their justification.
pub fn usual_description() -> Description {
    let fonts = vec![Font { id: 1, names: "Monospace".into() }];
    Description { style: plain().style, fonts, ..Description::default() }
}

/// White on black.
pub fn plain() -> Look {
    Look {
        style: Style { size: FONT_SIZE, ..Style::default() },
        background: Rgba::BLACK,
        flashes: false,
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Cell {
    pub character: char,
    pub look: Look,
}

/// The cells up to the last that was written. One that is `None` shows the picture.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Row(pub Vec<Option<Cell>>);

impl Row {
    /// Returns the column after the one that was written.
    pub fn put(&mut self, column: usize, cell: Option<Cell>) -> usize {
        let column = column.min(MAX_CAPTION_COLUMNS - 1);
        self.0.resize(self.0.len().max(column + 1), None);
        self.0[column] = cell;
        column + 1
    }

    pub fn character(&self, column: usize) -> Option<char> {
        Some((*self.0.get(column)?)?.character)
    }

    /// From its first character that is not a space to its last.
    pub fn ink(&self) -> Option<Range<usize>> {
        let is_ink = |cell: &Option<Cell>| cell.is_some_and(|cell| cell.character != ' ');
        Some(self.0.iter().position(is_ink)?..self.0.iter().rposition(is_ink)? + 1)
    }
}

#[derive(Debug, Default, Clone)]
pub struct Grid(pub [Row; ROWS]);

impl Grid {
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(|row| row.0.clear());
    }

    /// `None` if it shows nothing. The safe area has this many `columns`.
    ///
    /// No font fills the columns of every shape of picture, so rows that were centred by their
    /// columns are centred as text, unless they are still being written.
    pub fn to_block(&self, columns: usize, is_growing: bool) -> Option<Block> {
        let rows = self.0.iter().enumerate().filter_map(|(index, row)| Some((index, row.ink()?)));
        let rows = Vec::from_iter(rows);
        let (first, last) = (rows.first()?.0, rows.last()?.0);
        let inks = || rows.iter().map(|(_, ink)| ink);
        let (start, end) = (inks().map(|ink| ink.start).min()?, inks().map(|ink| ink.end).max()?);
        let is_ragged = inks().any(|ink| ink.start != start);
        let shares_centre = inks().all(|ink| (ink.start + ink.end).abs_diff(start + end) <= 2);
        // A row cannot be centred to better than a column, and codes take columns too.
        let slack = if is_ragged { 4 } else { 2 };
        let is_centred = (is_ragged || start > 0) && (start + end).abs_diff(columns) <= slack;
        let horizontal = match is_growing {
            false if shares_centre && is_centred => Justification::Centre,
            false if start > 0 && end >= columns && inks().all(|ink| ink.end == end) => {
                Justification::End
            }
            _ => Justification::Start,
        };

        let at = |cell: f64, count: usize| {
            SAFE_AREA.0 + (SAFE_AREA.1 - SAFE_AREA.0) * cell / count as f64
        };
        // Text that overruns the last column moves left.
        let left = start.saturating_sub(end.saturating_sub(columns)) as f64;
        let anchor = at(left + (end - start).min(columns) as f64 * horizontal.share(), columns);
        let across = crate::subtitle::cue_settings::around(anchor, horizontal, 1000.0);
        let (vertical, depth) = match first + last < ROWS - 1 {
            true => (Justification::Start, (at(first as f64, ROWS), 1000.0)),
            false => (Justification::End, (0.0, at((last + 1) as f64, ROWS))),
        };
        let area = block::area(across, depth);
        let mut block = Block::new(Place { area, horizontal, vertical, ..Place::default() });
        let clear =
            Cell { character: ' ', look: Look { background: Rgba::TRANSPARENT, ..plain() } };
        let mut line = first;
        for (index, ink) in &rows {
            (std::mem::replace(&mut line, *index)..*index)
                .for_each(|_| block.push("\n", clear.look));
            let indent = if horizontal == Justification::Start { ink.start - start } else { 0 };
            for cell in std::iter::repeat_n(&None, indent).chain(&self.0[*index].0[ink.clone()]) {
                let Cell { character, look } = cell.unwrap_or(clear);
                block.push_char(character, look);
            }
        }
        Some(block)
    }
}
