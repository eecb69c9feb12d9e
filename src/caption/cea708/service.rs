//! The commands of one service, and its windows.

use std::collections::VecDeque;

use cea708_types::tables::{Code, Ext1, WindowBits};

use super::window::{COLUMNS, Window};
use crate::Nanos;
use crate::caption::grid::Grid;
use crate::caption::pacing::Change;
use crate::limits::MAX_DELAYED_CAPTION_CODES;
use crate::subtitle::block::{Block, Losses};

const DELAY: u8 = 0x8d;

#[derive(Default)]
pub struct Service {
    windows: [Option<Window>; 8],
    current: usize,
    /// The start of a command that goes on in the next block.
    unfinished: Vec<u8>,
    waiting: VecDeque<Code>,
    delayed_until: Option<Nanos>,
    /// Whether the latest change was to a window that shows.
    is_typed: bool,
}

/// The characters that `cea708_types` has a name for, but no Unicode.
fn character(code: &Code) -> Option<char> {
    Some(match code {
        Code::P16(unit) => char::from_u32((*unit).into()).filter(|it| !it.is_control())?,
        Code::Ext1(Ext1::SolidDot) => '•',
        Code::Ext1(Ext1::VerticalBorder) => '│',
        Code::Ext1(Ext1::UpperRightBorder) => '┐',
        Code::Ext1(Ext1::LowerLeftBorder) => '└',
        Code::Ext1(Ext1::HorizontalBorder) => '─',
        Code::Ext1(Ext1::LowerRightBorder) => '┘',
        Code::Ext1(Ext1::UpperLeftBorder) => '┌',
        Code::Ext1(Ext1::ClosedCaptionSign) => '\u{1f16d}',
        Code::Ext1(Ext1::Unknown(bytes)) if bytes[..] == [0x3d] => '℠',
        Code::Ext1(Ext1::Unknown(bytes)) if matches!(bytes[..], [0x20..0x80 | 0xa0..=0xff]) => '_',
        Code::MusicalSymbolEighthNote => '♪',
        _ => code.char()?,
    })
}

impl Service {
    /// Whether a block has text, and not only commands.
    pub fn has_text(block: &[u8]) -> bool {
        Code::from_data(block).is_ok_and(|codes| codes.iter().any(|it| character(it).is_some()))
    }

    pub fn push(&mut self, block: &[u8]) {
        self.unfinished.extend(block);
        let whole =
            |length: usize| Some((Code::from_data(&self.unfinished[..length]).ok()?, length));
        let (codes, length) = (0..=self.unfinished.len()).rev().find_map(whole).unwrap_or_default();
        self.unfinished.drain(..length);
        for code in codes {
            // These two act at once, whatever waits before them.
            if code == Code::Reset {
                self.waiting.clear();
            }
            if matches!(code, Code::Reset | Code::DelayCancel)
                || self.waiting.len() >= MAX_DELAYED_CAPTION_CODES
            {
                self.delayed_until = None;
            }
            self.waiting.push_back(code);
        }
    }

    /// Forgets the start of a command whose end is lost.
    pub fn resynchronise(&mut self) {
        self.unfinished.clear();
    }

    pub fn cancel_delay(&mut self) {
        self.delayed_until = None;
    }

    /// When the commands that wait will go on.
    pub fn delayed_until(&self) -> Option<Nanos> {
        self.delayed_until
    }

    /// The next command that is due at `time`.
    pub fn next_code(&mut self, time: Nanos) -> Option<Code> {
        loop {
            self.delayed_until.take_if(|until| *until <= time);
            let tenths = match self.waiting.pop_front_if(|_| self.delayed_until.is_none())? {
                Code::Delay(tenths) => tenths,
                Code::Unknown(bytes) if let [DELAY, tenths] = bytes[..] => tenths,
                code => return Some(code),
            };
            let has_room = self.waiting.len() < MAX_DELAYED_CAPTION_CODES;
            self.delayed_until = has_room.then(|| time + Nanos::from_millis(100) * tenths.into());
        }
    }

    /// Whether the text before this command is complete.
    pub fn ends_caption(code: &Code) -> bool {
        use Code::*;
        matches!(code, CR | HCR | FF | Reset | ClearWindows(_) | DeleteWindows(_))
            || matches!(code, DisplayWindows(_) | HideWindows(_) | ToggleWindows(_))
    }

    pub fn apply(&mut self, code: &Code, losses: &mut Losses) -> Change {
        match *code {
            Code::ClearWindows(bits) => {
                self.each(bits, |slot| slot.iter_mut().for_each(Window::clear))
            }
            Code::DisplayWindows(bits) => self.show(bits, |_| true),
            Code::HideWindows(bits) => self.show(bits, |_| false),
            Code::ToggleWindows(bits) => self.show(bits, |is_visible| !is_visible),
            Code::DeleteWindows(bits) => self.each(bits, |slot| *slot = None),
            Code::Reset => self.each(!WindowBits::NONE, |slot| *slot = None),
            Code::DefineWindow(definition) => {
                self.current = definition.window_id.into();
                let slot = &mut self.windows[self.current];
                slot.get_or_insert_with(|| Window::new(definition)).define(definition, losses)
            }
            _ if let Some(number) = window_number(code) => {
                self.current = number;
                Change::None
            }
            _ => {
                let Some(window) = &mut self.windows[self.current] else { return Change::None };
                let change = window.apply(code, character(code), losses);
                self.is_typed |= window.is_visible && change != Change::None;
                if window.is_visible { change } else { Change::None }
            }
        }
    }

    fn show(&mut self, bits: WindowBits, is_visible: fn(bool) -> bool) -> Change {
        self.each(bits, |slot| {
            slot.iter_mut().for_each(|it| it.is_visible = is_visible(it.is_visible))
        })
    }

    fn each(&mut self, bits: WindowBits, act: impl Fn(&mut Option<Window>)) -> Change {
        let (bits, mut change) = (u8::from(bits), Change::None);
        let is_visible = |slot: &Option<Window>| slot.as_ref().is_some_and(|it| it.is_visible);
        for (_, slot) in self.windows.iter_mut().enumerate().filter(|(it, _)| bits >> it & 1 == 1) {
            let was_visible = is_visible(slot);
            act(slot);
            self.is_typed &= was_visible || !is_visible(slot);
            change = if was_visible || is_visible(slot) { Change::Cut } else { change };
        }
        change
    }

    /// Timed text has one box, so all windows are painted on one screen.
    pub fn to_block(&self) -> Option<Block> {
        let mut windows = Vec::from_iter(self.windows.iter().flatten().filter(|it| it.is_visible));
        windows.sort_by_key(|window| std::cmp::Reverse(window.priority()));
        let mut screen = Grid::default();
        windows.iter().for_each(|window| window.paint(&mut screen));
        screen.to_block(COLUMNS, self.is_typed && windows.iter().any(|it| it.is_left_justified()))
    }
}

fn window_number(code: &Code) -> Option<usize> {
    use Code::*;
    [
        SetCurrentWindow0,
        SetCurrentWindow1,
        SetCurrentWindow2,
        SetCurrentWindow3,
        SetCurrentWindow4,
        SetCurrentWindow5,
        SetCurrentWindow6,
        SetCurrentWindow7,
    ]
    .iter()
    .position(|own| own == code)
}
