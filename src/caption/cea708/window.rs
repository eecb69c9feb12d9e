//! One window: its place, its pen and its text.

use cea708_types::tables::{
    BorderType, Code, Color, DefineWindowArgs, Direction, DisplayEffect, EdgeType, Ext1, FontStyle,
    Justify, Opacity, PenSize, SetPenAttributesArgs, SetPenColorArgs, SetWindowAttributesArgs,
    TextOffset, TextTag,
};

use crate::caption::grid::{self, Cell, FONT_SIZE, Grid, ROWS};
use crate::caption::pacing::Change;
use crate::subtitle::block::{Look, Losses};
use crate::text::Rgba;

/// The columns of a wide picture. Nothing in the captions says that they are for a narrow one.
pub const COLUMNS: usize = 42;
/// The steps of an anchor in one cell.
const STEPS: f64 = 5.0;

pub struct Window {
    definition: DefineWindowArgs,
    attributes: SetWindowAttributesArgs,
    pub is_visible: bool,
    text: Grid,
    row: usize,
    column: usize,
    pen: Look,
    /// Whether the pen writes text that is not meant to be shown.
    is_secret: bool,
}

fn rgba(colour: Color, opacity: Opacity) -> Rgba {
    let [red, green, blue] = [colour.r, colour.g, colour.b].map(|level| u8::from(level) * 85);
    match opacity {
        Opacity::Solid | Opacity::Flash => Rgba([red, green, blue, 255]),
        Opacity::Translucent => Rgba([red, green, blue, 128]),
        Opacity::Transparent => Rgba::TRANSPARENT,
    }
}

impl Window {
    pub fn new(definition: DefineWindowArgs) -> Self {
        Self {
            definition,
            attributes: definition.window_attributes(),
            is_visible: false,
            text: Grid::default(),
            row: 0,
            column: 0,
            pen: grid::plain(),
            is_secret: false,
        }
    }

    /// Definitions are repeated for viewers who tune in, so the text and the pen's place stay.
    pub fn define(&mut self, definition: DefineWindowArgs, losses: &mut Losses) -> Change {
        let was_visible = std::mem::replace(&mut self.is_visible, definition.visible);
        let has_moved = std::mem::replace(&mut self.definition, definition) != definition;
        if definition.window_style_id != 0 {
            self.set_attributes(definition.window_attributes(), losses);
        }
        if definition.pen_style_id != 0 {
            self.set_pen(definition.pen_attributes(), losses);
            self.set_colours(definition.pen_color());
        }
        let has_text = self.text.0.iter().any(|row| row.ink().is_some());
        match (was_visible, self.is_visible) {
            (true, true) if has_moved && has_text => Change::Row,
            (true, false) | (false, true) if has_text => Change::Cut,
            _ => Change::None,
        }
    }

    pub fn priority(&self) -> u8 {
        self.definition.priority
    }

    pub fn is_left_justified(&self) -> bool {
        matches!(self.attributes.justify, Justify::Left | Justify::Full)
    }

    pub fn clear(&mut self) {
        self.text.clear();
    }

    fn rows(&self) -> usize {
        (usize::from(self.definition.row_count) + 1).min(ROWS)
    }

    fn columns(&self) -> usize {
        (usize::from(self.definition.column_count) + 1).min(COLUMNS)
    }

    /// `character` is the one that the code stands for, if any.
    pub fn apply(&mut self, code: &Code, character: Option<char>, losses: &mut Losses) -> Change {
        match *code {
            _ if character.is_some() => return self.write(character),
            Code::Ext1(Ext1::TransparentSpace | Ext1::NonBreakingTransparentSpace) => {
                return self.write(None);
            }
            Code::BS if self.column > 0 => {
                self.column -= 1;
                self.text.0[self.row].put(self.column, None);
                return Change::Letter;
            }
            Code::CR => {
                self.new_row();
                return Change::Row;
            }
            Code::HCR => {
                self.text.0[self.row].0.clear();
                self.column = 0;
                return Change::Row;
            }
            Code::FF => {
                self.clear();
                (self.row, self.column) = (0, 0);
                return Change::Row;
            }
            Code::SetPenLocation(place) => {
                (self.row, self.column) =
                    (usize::from(place.row).min(ROWS - 1), place.column.into())
            }
            Code::SetPenAttributes(attributes) => self.set_pen(attributes, losses),
            Code::SetPenColor(colours) => self.set_colours(colours),
            Code::SetWindowAttributes(attributes) if attributes != self.attributes => {
                self.set_attributes(attributes, losses);
                return Change::Word;
            }
            _ => {}
        }
        Change::None
    }

    fn set_attributes(&mut self, attributes: SetWindowAttributesArgs, losses: &mut Losses) {
        let is_upright = attributes.print_direction == Direction::LeftToRight;
        losses.extend((!is_upright).then_some("other directions of writing"));
        losses.extend((attributes.border_type != BorderType::None).then_some("borders"));
        let has_effect =
            matches!(attributes.display_effect, DisplayEffect::Fade | DisplayEffect::Wipe);
        losses.extend(has_effect.then_some("fades and wipes"));
        self.attributes = attributes;
    }

    fn set_pen(&mut self, attributes: SetPenAttributesArgs, losses: &mut Losses) {
        use FontStyle::{Default, MonospacedWithSerifs, MonospacedWithoutSerifs};
        let style = &mut self.pen.style;
        (style.is_italic, style.is_underlined) = (attributes.italics, attributes.underline);
        style.size = match attributes.pen_size {
            PenSize::Small => FONT_SIZE - FONT_SIZE / 5,
            PenSize::Large => FONT_SIZE + FONT_SIZE / 5,
            _ => FONT_SIZE,
        };
        self.is_secret = attributes.text_tag == TextTag::TextNotToBeDisplayed;
        let is_monospaced = matches!(
            attributes.font_style,
            Default | MonospacedWithSerifs | MonospacedWithoutSerifs
        );
        losses.extend((!is_monospaced).then_some("fonts other than a monospaced one"));
        losses.extend(
            (attributes.edge_type != EdgeType::None).then_some("their own outlines and shadows"),
        );
        losses.extend((attributes.offset == TextOffset::Superscript).then_some("superscripts"));
    }

    fn set_colours(&mut self, colours: SetPenColorArgs) {
        self.pen.style.colour = rgba(colours.foreground_color, colours.foreground_opacity);
        self.pen.background = rgba(colours.background_color, colours.background_opacity);
        self.pen.flashes = colours.foreground_opacity == Opacity::Flash;
    }

    fn write(&mut self, character: Option<char>) -> Change {
        if self.is_secret {
            return Change::None;
        }
        if self.attributes.wordwrap && self.column >= self.columns() {
            let is_space = character.is_none_or(|character| character == ' ');
            self.wrap(is_space);
            if is_space {
                return Change::Word;
            }
        }
        let cell = character.map(|character| Cell { character, look: self.pen });
        self.column = self.text.0[self.row].put(self.column, cell);
        Change::of(character.unwrap_or(' '))
    }

    /// Goes on in a new row, and takes along a word that is not finished.
    fn wrap(&mut self, is_after_word: bool) {
        let cells = &mut self.text.0[self.row].0;
        let space = cells.iter().rposition(|cell| cell.is_none_or(|cell| cell.character == ' '));
        let word =
            cells.split_off(space.filter(|_| !is_after_word).map_or(cells.len(), |it| it + 1));
        self.new_row();
        self.column = word.len();
        self.text.0[self.row].0 = word;
    }

    fn new_row(&mut self) {
        self.column = 0;
        if self.row + 1 < self.rows() {
            self.row += 1;
        } else {
            self.text.0[..=self.row].rotate_left(1);
            self.text.0[self.row].0.clear();
        }
    }

    /// Text that overruns the window is painted too, and the window is kept on the screen.
    pub fn paint(&self, screen: &mut Grid) {
        let DefineWindowArgs { anchor_vertical, anchor_horizontal, relative_positioning, .. } =
            self.definition;
        let used = self.text.0.iter().rposition(|row| row.ink().is_some()).map_or(0, |it| it + 1);
        let (rows, columns) = (self.rows().max(used), self.columns());
        let point = Some(u8::from(self.definition.anchor_point)).filter(|&it| it < 9).unwrap_or(0);
        let corner = |anchor: u8, halves: u8, size: usize, count: usize| {
            let cells = if relative_positioning { count as f64 / 100.0 } else { 1.0 / STEPS };
            let start = f64::from(anchor) * cells - f64::from(halves) * size as f64 / 2.0;
            (start.round() as usize).min(count - size)
        };
        let top = corner(anchor_vertical, point / 3, rows, ROWS);
        let left = corner(anchor_horizontal, point % 3, columns, COLUMNS);
        let fill = rgba(self.attributes.fill_color, self.attributes.fill_opacity);
        for (row, target) in self.text.0.iter().zip(&mut screen.0[top..]) {
            let Some(ink) = row.ink() else { continue };
            let room = columns.saturating_sub(ink.len());
            let start = match self.attributes.justify {
                Justify::Center => room / 2,
                Justify::Right => room,
                Justify::Left | Justify::Full => ink.start,
            };
            for (cell, column) in row.0[ink].iter().zip(left + start..) {
                let Some(mut cell) = *cell else { continue };
                if cell.look.background.alpha() == 0 {
                    cell.look.background = fill;
                }
                target.put(column, Some(cell));
            }
        }
    }
}
