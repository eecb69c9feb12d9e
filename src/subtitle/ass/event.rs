//! The text of a dialogue line, with its override codes.

use super::style::{self, Margins, Script, ScriptStyle, number};
use crate::Nanos;
use crate::subtitle::block::{self, Block, Look, Place};
use crate::subtitle::cue_settings::around;
use crate::subtitle::timeline::Timeline;
use crate::subtitle::{markup, srt};
use crate::text::{CharRange, DisplayFlags, Karaoke, KaraokeEvent, Rgba, Style};

/// The narrowest box for text that is positioned near an edge, in thousandths of the picture.
const MIN_WIDTH: f64 = 250.0;

/// The codes that timed text has nothing for.
const LOST: [(&[&str], &str); 8] = [
    (&["bord", "xbord", "ybord", "shad", "xshad", "yshad"], "their own outlines and shadows"),
    (&["4c", "4a"], "their own outlines and shadows"),
    (&["be", "blur"], "blur"),
    (&["fscx", "fsp", "fax", "fay"], "stretched text"),
    (&["fr", "frx", "fry", "frz", "org"], "rotation"),
    (&["fad", "fade"], "fades"),
    (&["clip", "iclip"], "clipping"),
    (&["s"], "strike-through"),
];
const KEPT: [&str; 28] = [
    "b", "i", "u", "c", "1c", "2c", "3c", "alpha", "1a", "2a", "3a", "fn", "fs", "fscy", "an", "a",
    "pos", "move", "k", "K", "kf", "ko", "kt", "r", "p", "pbo", "q", "t",
];

/// How the codes start that an animation can change.
const ANIMATED: [&str; 7] = ["c", "1", "2", "3", "alpha", "fs", "bord"];

pub struct Reader<'r, 'a> {
    pub script: &'r Script,
    pub find: &'r dyn Fn(&str) -> Option<&'a ScriptStyle<'a>>,
    pub timeline: &'r mut Timeline,
}

/// What the codes so far have set.
struct Line<'a> {
    block: Block,
    /// In milliseconds.
    length: f64,
    own: &'a ScriptStyle<'a>,
    /// The style that a code without a value goes back to.
    base: &'a ScriptStyle<'a>,
    pen: ScriptStyle<'a>,
    keypad: Option<u8>,
    position: Option<(f64, f64)>,
    has_hard_breaks: bool,
    is_drawing: bool,
    karaoke: Karaoke,
    /// The primary colour of the first syllable.
    sung: Option<Rgba>,
}

impl Line<'_> {
    /// How far a change between these times has come halfway through the line, from 0 to 1.
    /// Timed text keeps that state throughout. Without times, a change takes the whole line.
    fn progress(&self, times: &[f64]) -> f64 {
        match *times {
            [start, end, ..] if end > 0.0 => {
                ((self.length / 2.0 - start) / (end - start).max(1.0)).clamp(0.0, 1.0)
            }
            _ => 0.5,
        }
    }
}

impl<'a> Reader<'_, 'a> {
    pub fn read(
        &mut self,
        text: &'a str,
        length: Nanos,
        style: &'a ScriptStyle<'a>,
        margins: Margins,
    ) -> Block {
        let mut line = Line {
            block: Block::default(),
            length: length.0 as f64 / 1e6,
            own: style,
            base: style,
            pen: style.clone(),
            keypad: None,
            position: None,
            has_hard_breaks: self.script.has_hard_breaks,
            is_drawing: false,
            karaoke: Karaoke::default(),
            sung: None,
        };
        self.timeline.losses.extend(&style.losses);
        let mut rest = text;
        while let Some((plain, codes, after)) = split_at_codes(rest) {
            self.write(plain, &mut line);
            codes_in(codes).for_each(|code| self.apply(code, &mut line));
            rest = after;
        }
        self.write(rest, &mut line);
        let place = self.place(&line, margins);
        let mut block = line.block;
        block.trim_end(&[' ', '\n']);
        block.karaoke = line.sung.map(|colour| (line.karaoke, colour));
        let flags = place.flags.with(DisplayFlags::CONTINUOUS_KARAOKE, block.karaoke.is_some());
        block.place = Place { flags, ..place };
        block
    }

    fn place(&self, line: &Line<'_>, margins: Margins) -> Place {
        let keypad = line.keypad.unwrap_or(line.own.keypad);
        let place = Place::of(&srt::placed(keypad));
        let Some((x, y)) = line.position else {
            return Place { area: margins.area(keypad).unwrap_or(place.area), ..place };
        };
        let before = MIN_WIDTH * place.horizontal.share();
        let x = (x * self.script.pixel.0).clamp(before, 1000.0 - MIN_WIDTH + before);
        let y = (y * self.script.pixel.1).clamp(0.0, 1000.0);
        let area =
            block::area(around(x, place.horizontal, 1000.0), around(y, place.vertical, 1000.0));
        Place { area, ..place }
    }

    fn write(&mut self, mut text: &str, line: &mut Line<'_>) {
        let Timeline { fonts, losses, .. } = &mut *self.timeline;
        if line.is_drawing || text.is_empty() {
            return losses.extend((!text.is_empty()).then_some("drawings"));
        }
        let pen = &line.pen;
        let font = Some(pen.font.trim_start_matches('@')).filter(|font| !font.is_empty());
        let is_sung = !line.karaoke.events.is_empty();
        let style = Style {
            font_id: font.and_then(|font| markup::font_id(fonts, font, losses)).unwrap_or(1),
            size: block::font_size(pen.size * pen.scale, losses),
            colour: if is_sung { pen.secondary } else { pen.colour() },
            ..pen.style
        };
        let look = Look { style, background: pen.backing.unwrap_or_default(), flashes: false };
        line.sung = line.sung.or(is_sung.then_some(pen.style.colour));
        let block = &mut line.block;
        loop {
            let (plain, escape) = text.split_at(text.find('\\').unwrap_or(text.len()));
            block.push(
                if block.is_at_line_start() { plain.trim_start_matches(' ') } else { plain },
                look,
            );
            let (character, length) = match escape.as_bytes() {
                [] => break,
                [_, b'N', ..] => ('\n', 2),
                [_, b'n', ..] => (if line.has_hard_breaks { '\n' } else { ' ' }, 2),
                [_, b'h', ..] => ('\u{a0}', 2),
                [_, brace @ (b'{' | b'}'), ..] => (char::from(*brace), 2),
                _ => ('\\', 1),
            };
            if matches!(character, '\n' | ' ') {
                block.trim_end(&[' ']);
            }
            block.push_char(character, look);
            text = &escape[length..];
        }
        if let Some(syllable) = line.karaoke.events.last_mut() {
            syllable.range.end = block.char_count();
        }
    }

    fn apply(&mut self, code: &'a str, line: &mut Line<'a>) {
        let names = LOST.iter().flat_map(|(names, _)| *names).chain(&KEPT);
        let name = names.filter(|name| code.starts_with(**name)).max_by_key(|name| name.len());
        let Some(&name) = name else { return };
        let (argument, base, pen) = (code[name.len()..].trim(), line.base, &mut line.pen);
        let value = number(argument);
        let is_on = |usual: bool| value.map_or(usual, |value| value != 0.0);
        match name {
            "b" => pen.style.is_bold = value.map_or(base.style.is_bold, style::is_bold),
            "i" => pen.style.is_italic = is_on(base.style.is_italic),
            "u" => pen.style.is_underlined = is_on(base.style.is_underlined),
            "c" | "1c" | "2c" | "3c" | "alpha" | "1a" | "2a" | "3a" => paint(name, argument, line),
            "fn" => pen.font = if matches!(argument, "" | "0") { base.font } else { argument },
            "fs" => {
                pen.size = match value {
                    Some(steps) if argument.starts_with(['+', '-']) => {
                        pen.size * (1.0 + steps / 10.0)
                    }
                    Some(pixels) if pixels > 0.0 => self.script.font_size(pixels),
                    _ => base.size,
                }
            }
            "fscy" => pen.scale = value.map_or(base.scale, |percent| percent / 100.0),
            "an" | "a" => {
                let key =
                    value.map(|it| if name == "a" { style::keypad(it as u8) } else { it as u8 });
                line.keypad = line.keypad.or(key.filter(|key| (1..=9).contains(key)));
            }
            "pos" | "move" => {
                let position = match numbers_in(argument)[..] {
                    [x, y, to_x, to_y, ref times @ ..] if name == "move" => {
                        let share = line.progress(times);
                        Some((x + (to_x - x) * share, y + (to_y - y) * share))
                    }
                    [x, y, ..] => Some((x, y)),
                    _ => None,
                };
                line.position = line.position.or(position);
                self.timeline.losses.extend((name == "move").then_some("movement"));
            }
            "k" | "K" | "kf" | "ko" | "kt" => {
                let (count, karaoke) = (line.block.char_count(), &mut line.karaoke);
                let start = karaoke.events.last().filter(|_| name != "kt").map(|it| it.end_time);
                let millis = (value.unwrap_or(100.0) * 10.0) as u32;
                let end_time = start.unwrap_or(0).saturating_add(millis);
                karaoke.events.push(KaraokeEvent { end_time, range: CharRange::new(count, count) });
                let sweeps = matches!(name, "K" | "kf");
                self.timeline.losses.extend(sweeps.then_some("the sweep within a syllable"));
            }
            "r" => {
                line.base = (self.find)(argument).unwrap_or(line.own);
                line.pen = line.base.clone();
                self.timeline.losses.extend(&line.base.losses);
            }
            "t" => self.animate(argument, line),
            "p" => line.is_drawing = is_on(false),
            "q" => line.has_hard_breaks = value.map_or(self.script.has_hard_breaks, |it| it == 2.0),
            _ => {
                if name == "bord" {
                    pen.has_outline = is_on(base.has_outline) && pen.backing.is_none();
                }
                let lost = LOST.iter().find(|(names, _)| names.contains(&name));
                self.timeline.losses.extend(lost.filter(|_| value != Some(0.0)).map(|it| it.1));
            }
        }
    }

    /// Takes the start or the end of an animation, and never one that alone cannot be read.
    fn animate(&mut self, argument: &'a str, line: &mut Line<'a>) {
        self.timeline.losses.insert("animation");
        let (start, is_mostly_over) =
            (line.pen.clone(), line.progress(&numbers_in(argument)) > 0.5);
        let codes = argument.trim_start_matches('(');
        for code in codes_in(codes.strip_suffix(')').unwrap_or(codes)) {
            if ANIMATED.iter().any(|name| code.starts_with(name)) {
                self.apply(code, line);
            }
        }
        if (line.pen.can_be_read(), is_mostly_over) <= (start.can_be_read(), false) {
            line.pen = start;
        }
    }
}

/// Sets the colour or the opacity of one or all of the pen's paints.
fn paint(code: &str, argument: &str, Line { pen, base, .. }: &mut Line<'_>) {
    let paints = [
        ('1', Some(&mut pen.style.colour), Some(base.style.colour)),
        ('2', Some(&mut pen.secondary), Some(base.secondary)),
        ('3', pen.backing.as_mut(), base.backing),
        ('3', Some(&mut pen.outline), Some(base.outline)),
    ];
    let (code, value) = (if code == "c" { "1c" } else { code }, style::hex(argument));
    for (_, paint, usual) in
        paints.into_iter().filter(|it| code == "alpha" || code.starts_with(it.0))
    {
        let Some((Rgba(paint), usual)) = paint.zip(usual) else { continue };
        match code.ends_with('c') {
            true => paint[..3].copy_from_slice(&value.map_or(usual, style::colour).0[..3]),
            false => paint[3] = value.map_or(usual.alpha(), |value| !value as u8),
        }
    }
}

/// The numbers that the brackets of a code start with.
fn numbers_in(argument: &str) -> Vec<f64> {
    argument.trim_start_matches('(').split(',').map_while(number).take(6).collect()
}

/// The text before the next pair of braces, inside it, and after it.
fn split_at_codes(text: &str) -> Option<(&str, &str, &str)> {
    let (open, _) = text.match_indices('{').find(|(index, _)| !text[..*index].ends_with('\\'))?;
    let (codes, after) = text[open + 1..].split_once('}')?;
    Some((&text[..open], codes, after))
}

/// The codes in braces, without their backslashes. Those inside brackets belong to an animation.
fn codes_in(codes: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0_usize;
    let is_start = move |letter: char| {
        depth = (depth + usize::from(letter == '(')).saturating_sub((letter == ')').into());
        letter == '\\' && depth == 0
    };
    codes.split(is_start).skip(1).map(str::trim)
}
