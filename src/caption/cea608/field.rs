//! From the pairs of one field to the commands of its two channels.

use cea608_types::tables::{Code, Control};

use crate::Nanos;
use crate::caption::NTSC_FRAME;

/// What a decoder shows for a character with a parity error.
const DAMAGED: char = '█';
/// A command that comes again within this time is its own repeat. Video at other rates than that
/// of line 21 has padding between the two.
const REPEAT_TIME: Nanos = Nanos(NTSC_FRAME.0 * 7 / 2);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Command {
    Character(char),
    /// It takes the place of the plain character that was sent before it for older decoders.
    Extended(char),
    Control(Control),
}

#[derive(Default)]
pub struct Field {
    /// The channel of the latest command, 0 or 1.
    channel: usize,
    /// Whether each channel is in text mode, whose characters are not captions.
    is_text: [bool; 2],
    /// Whether characters belong to a packet of programme data (XDS).
    is_in_data: bool,
    /// The latest pair if it is a command that has yet to be repeated.
    repeatable: Option<([u8; 2], Nanos)>,
    /// A pair with a bad first byte. The next shows whether it was a command.
    suspect: Option<[u8; 2]>,
}

fn is_sound(byte: u8) -> bool {
    byte.count_ones() % 2 == 1
}

fn is_command(first: u8) -> bool {
    first & 0x70 == 0x10
}

fn character(byte: u8) -> Option<char> {
    match byte & 0x7f {
        ..0x20 => None,
        _ if !is_sound(byte) => Some(DAMAGED),
        // These are as in ASCII. The table has a typographer's apostrophe, which searches miss.
        plain @ (b' '..=b')' | b'+'..=b'[' | b'a'..=b'z') => Some(plain.into()),
        _ => Code::from_data([0x80, byte]).ok()?[1].char(),
    }
}

impl Field {
    /// Gives `deliver` each command with its channel. Returns whether the pair was undamaged.
    pub fn push(
        &mut self,
        pair: [u8; 2],
        time: Nanos,
        mut deliver: impl FnMut(usize, Command),
    ) -> bool {
        let [first, second] = pair;
        if let Some(suspect) = self.suspect.take()
            && !(is_command(first) && second == suspect[1])
        {
            self.characters(suspect, &mut deliver);
        }
        if pair.map(|byte| byte & 0x7f) == [0, 0] {
            return true;
        }
        let earlier =
            self.repeatable.take().filter(|(_, then)| time.distance(*then) <= REPEAT_TIME);
        let is_repeat = earlier.is_some_and(|(earlier, _)| earlier[1] == second);
        match (first & 0x7f, Code::from_data(pair)) {
            _ if !is_sound(first) => {
                self.suspect = Some(pair).filter(|_| !is_repeat && !is_command(first))
            }
            (0x01..=0x0f, _) => self.is_in_data = true,
            (_, Ok([code @ Code::Control(_), _])) => {
                if earlier.is_none_or(|(earlier, _)| earlier != pair) {
                    self.repeatable = Some((pair, time));
                    self.command(code, first, &mut deliver);
                }
            }
            _ if is_command(first) => {}
            _ => self.characters(pair, &mut deliver),
        }
        // The pair that ends programme data has a checksum, and captions may follow it at once.
        self.is_in_data &= first != 0x8f;
        is_sound(first) && is_sound(second)
    }

    fn characters(&self, pair: [u8; 2], deliver: &mut impl FnMut(usize, Command)) {
        if !self.is_in_data && !self.is_text[self.channel] {
            let characters = pair.into_iter().filter_map(character);
            characters.for_each(|character| deliver(self.channel, Command::Character(character)));
        }
    }

    fn command(&mut self, code: Code, first: u8, deliver: &mut impl FnMut(usize, Command)) {
        use Control::*;
        let Code::Control(control) = code else { return };
        (self.channel, self.is_in_data) = (usize::from(control.channel().id() - 1), false);
        let is_text = &mut self.is_text[self.channel];
        match control.code() {
            TextRestart | ResumeTextDisplay => return *is_text = true,
            ResumeCaptionLoading | ResumeDirectionCaptioning | EndOfCaption => *is_text = false,
            RollUp2 | RollUp3 | RollUp4 => *is_text = false,
            EraseDisplayedMemory | EraseNonDisplayedMemory => {}
            _ if *is_text => return,
            _ => {}
        }
        let command = match code.char() {
            Some(character) if first & 0x06 == 0x02 => Command::Extended(character),
            Some(character) => Command::Character(character),
            None => Command::Control(control.code()),
        };
        deliver(self.channel, command);
    }
}
