//! The two memories of one channel, and its cursor.

use cea608_types::tables::{Color, Control, MidRow, PreambleAddressCode};

use super::Command;
use crate::caption::grid::{self, Cell, Grid, ROWS, Row};
use crate::caption::pacing::Change;
use crate::subtitle::block::{Block, Look, primary_colour};
use crate::text::{Rgba, Style};

const COLUMNS: usize = 32;
/// The bits of red, green and blue for each colour, in the order in which they are numbered.
const COLOURS: [u8; 8] = [7, 2, 4, 6, 1, 3, 5, 0];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mode {
    /// As for a stream that was joined midway. Text is loaded as for pop-on.
    Unknown,
    PopOn,
    /// With this many rows.
    RollUp(usize),
    PaintOn,
}

pub struct Screen {
    mode: Mode,
    displayed: Grid,
    hidden: Grid,
    row: usize,
    column: usize,
    look: Look,
    /// Whether what shows was written straight onto the screen.
    is_typed: bool,
}

impl Default for Screen {
    fn default() -> Self {
        Self {
            mode: Mode::Unknown,
            displayed: Grid::default(),
            hidden: Grid::default(),
            row: ROWS - 1,
            column: 0,
            look: grid::plain(),
            is_typed: false,
        }
    }
}

fn colour(name: Color) -> Rgba {
    primary_colour(COLOURS[name as usize])
}

impl Screen {
    pub fn to_block(&self) -> Option<Block> {
        self.displayed.to_block(COLUMNS, self.is_typed)
    }

    /// Whether the text before this command is complete.
    pub fn ends_caption(&self, command: Command) -> bool {
        use Control::*;
        match command {
            Command::Control(CarriageReturn | EraseDisplayedMemory | EndOfCaption) => true,
            Command::Control(ResumeCaptionLoading) => true,
            Command::Control(PreambleAddress(_)) => self.mode == Mode::PaintOn,
            Command::Control(RollUp2 | RollUp3 | RollUp4) => !matches!(self.mode, Mode::RollUp(_)),
            _ => false,
        }
    }

    pub fn apply(&mut self, command: Command) -> Change {
        match command {
            Command::Character(character) => self.write(Some(character)),
            Command::Extended(character) => {
                self.column = self.column.saturating_sub(1);
                self.write(Some(character))
            }
            Command::Control(control) => self.control(control),
        }
    }

    fn control(&mut self, control: Control) -> Change {
        match control {
            Control::ResumeCaptionLoading => self.mode = Mode::PopOn,
            Control::ResumeDirectionCaptioning => self.mode = Mode::PaintOn,
            Control::RollUp2 => return self.roll_up(2),
            Control::RollUp3 => return self.roll_up(3),
            Control::RollUp4 => return self.roll_up(4),
            Control::CarriageReturn => return self.carriage_return(),
            Control::EndOfCaption => {
                std::mem::swap(&mut self.displayed, &mut self.hidden);
                (self.mode, self.is_typed) = (Mode::PopOn, false);
                return Change::Cut;
            }
            Control::EraseDisplayedMemory => {
                self.displayed.clear();
                return Change::Cut;
            }
            Control::EraseNonDisplayedMemory => self.hidden.clear(),
            Control::PreambleAddress(address) => return self.go_to(address),
            Control::TabOffset1 => self.column += 1,
            Control::TabOffset2 => self.column += 2,
            Control::TabOffset3 => self.column += 3,
            Control::Backspace if self.column > 0 => {
                self.column -= 1;
                return self.edit(Change::Letter, |row, column| _ = row.put(column, None));
            }
            Control::DeleteToEndOfRow => {
                return self.edit(Change::Word, |row, column| row.0.truncate(column));
            }
            Control::TransparentSpace => return self.write(None),
            Control::MidRow(code) => return self.mid_row(code),
            Control::FlashOn => return self.restyle(Look { flashes: true, ..self.look }),
            Control::Unknown([first, second]) => {
                return self.optional_attribute(first & 0x17, second);
            }
            _ => {}
        }
        Change::None
    }

    /// Changes the cursor's row in the memory that the mode writes to.
    fn edit(&mut self, change: Change, edit: impl FnOnce(&mut Row, usize)) -> Change {
        let is_direct = matches!(self.mode, Mode::RollUp(_) | Mode::PaintOn);
        let memory = if is_direct { &mut self.displayed } else { &mut self.hidden };
        edit(&mut memory.0[self.row], self.column);
        self.is_typed |= is_direct;
        if is_direct { change } else { Change::None }
    }

    fn write(&mut self, character: Option<char>) -> Change {
        let (look, mut next) = (self.look, 0);
        let change = self.edit(Change::of(character.unwrap_or(' ')), |row, column| {
            next = row.put(column, character.map(|character| Cell { character, look }));
        });
        self.column = next;
        change
    }

    /// A code that changes the look takes a cell, which shows as a space.
    fn restyle(&mut self, look: Look) -> Change {
        self.look = Look { background: look.background, ..grid::plain() };
        let change = self.write(Some(' '));
        self.look = look;
        change
    }

    fn mid_row(&mut self, code: MidRow) -> Change {
        let style = Style {
            colour: code.color().map_or(self.look.style.colour, colour),
            is_italic: code.italics(),
            is_underlined: code.underline(),
            ..self.look.style
        };
        self.restyle(Look { style, flashes: false, ..self.look })
    }

    /// Backgrounds and black text take the place of a space that was sent for older decoders.
    fn optional_attribute(&mut self, first: u8, second: u8) -> Change {
        let mut look = self.look;
        match (first, second) {
            (0x10, 0x20..=0x2f) => {
                look.background = primary_colour(COLOURS[usize::from(second >> 1 & 7)]);
                look.background.0[3] = if second & 1 == 0 { 255 } else { 128 };
            }
            (0x17, 0x2d) => look.background = Rgba::TRANSPARENT,
            (0x17, 0x2e | 0x2f) => {
                let is_underlined = second == 0x2f;
                look.style = Style { colour: Rgba::BLACK, is_underlined, ..grid::plain().style };
            }
            _ => return Change::None,
        }
        let mut follows_space = false;
        self.edit(Change::None, |row, column| {
            follows_space = column > 0 && row.character(column - 1) == Some(' ');
        });
        self.column -= usize::from(follows_space);
        self.restyle(look)
    }

    fn go_to(&mut self, address: PreambleAddressCode) -> Change {
        let style = Style {
            colour: colour(address.color()),
            is_italic: address.italics(),
            is_underlined: address.underline(),
            ..grid::plain().style
        };
        (self.look, self.column) = (Look { style, ..grid::plain() }, address.column().into());
        match self.mode {
            Mode::RollUp(rows) => self.move_window(address.row().into(), rows),
            _ => {
                self.row = address.row().into();
                Change::None
            }
        }
    }

    /// Gives the roll-up window this base row and height. Rows outside it are erased.
    fn move_window(&mut self, base: usize, rows: usize) -> Change {
        let (base, screen) = (base.max(rows - 1), &mut self.displayed.0);
        let count = |screen: &[Row]| screen.iter().filter(|row| row.ink().is_some()).count();
        let (before, has_moved) = (count(screen), base != self.row);
        screen.rotate_right((base + ROWS - self.row) % ROWS);
        let outside = screen
            .iter_mut()
            .enumerate()
            .filter(|(index, _)| index + rows <= base || *index > base);
        outside.for_each(|(_, row)| row.0.clear());
        self.row = base;
        if count(screen) < before || (has_moved && before > 0) { Change::Row } else { Change::None }
    }

    fn roll_up(&mut self, rows: usize) -> Change {
        if let Mode::RollUp(_) = std::mem::replace(&mut self.mode, Mode::RollUp(rows)) {
            return self.move_window(self.row, rows);
        }
        self.displayed.clear();
        self.hidden.clear();
        (self.row, self.column, self.look) = (ROWS - 1, 0, grid::plain());
        Change::Cut
    }

    fn carriage_return(&mut self) -> Change {
        if self.mode == Mode::Unknown {
            self.roll_up(2);
        }
        let Mode::RollUp(rows) = self.mode else { return Change::None };
        let window = &mut self.displayed.0[self.row + 1 - rows..=self.row];
        window.rotate_left(1);
        window[rows - 1].0.clear();
        (self.column, self.look) = (0, grid::plain());
        Change::Row
    }
}
