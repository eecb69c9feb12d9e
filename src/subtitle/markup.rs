//! The tags inside a cue of SRT or WebVTT. What is not a known tag stays text.

use std::collections::BTreeSet;
use std::ops::Range;

use super::block::Losses;
use super::block::{Look, SECOND_BACKGROUND, extend_ranges};
use super::timestamp;
use crate::limits::MAX_MARKUP_DEPTH;
use crate::text::{CharRange, Font, Karaoke, KaraokeEvent, Rgba, Style, TextSample};
use crate::{Nanos, Timescale};

const MAX_TAG_LENGTH: usize = 512;
/// Four times the text that a sample holds.
const MAX_MARKUP_LENGTH: usize = 4 << 16;
const MAX_FONTS: usize = 64;
const KARAOKE_COLOUR: Rgba = Rgba([255, 255, 0, 255]);

/// The sample for text with tags such as `<i>` and `<font color>`. `default` is its plain style.
pub fn from_markup(text: &str, default: Style) -> TextSample {
    Context { default, rules: &[], has_voices: true, fonts: None, ignored: BTreeSet::new() }
        .parse(text, Nanos::ZERO..Nanos::ZERO)
        .sample
}

/// A rule of a WebVTT style sheet.
#[derive(PartialEq)]
pub struct Rule {
    /// Empty for all text, or as in `b`, `.loud`, `c.loud` and `v[voice=Ann]`.
    pub selector: String,
    pub declarations: String,
}

pub struct Context<'a> {
    default: Style,
    pub rules: &'a [Rule],
    /// Whether `<v>` and `<lang>` are tags, as in WebVTT.
    pub has_voices: bool,
    /// The font table, if it can still grow.
    fonts: Option<&'a mut Vec<Font>>,
    ignored: BTreeSet<&'static str>,
}

pub struct Parsed {
    pub sample: TextSample,
    /// From `{\an8}` and the like.
    pub keypad: Option<u8>,
    /// The kinds of styling that were left out.
    pub ignored: BTreeSet<&'static str>,
    /// Whether the end of the text was not read.
    pub is_cut: bool,
}

struct State {
    parsed: Parsed,
    style: Style,
    /// Each open tag, with the style to go back to.
    open: Vec<(String, Style)>,
    /// The backgrounds of open tags, each with how many tags are open around its text.
    backgrounds: Vec<(usize, Rgba)>,
    /// Each word time, with the character that it comes before.
    times: Vec<(Nanos, u16)>,
}

impl State {
    fn look(&self) -> Look {
        let background = self.backgrounds.last().map(|(_, colour)| *colour).unwrap_or_default();
        Look { style: self.style, background, flashes: false }
    }
}

impl<'a> Context<'a> {
    pub fn new(fonts: &'a mut Vec<Font>) -> Self {
        let (default, ignored) = (Style::default(), BTreeSet::new());
        Self { default, rules: &[], has_voices: false, fonts: Some(fonts), ignored }
    }

    pub fn parse(&mut self, text: &str, times: Range<Nanos>) -> Parsed {
        let mut state = State {
            parsed: Parsed {
                sample: TextSample::default(),
                keypad: None,
                ignored: BTreeSet::new(),
                is_cut: text.len() > MAX_MARKUP_LENGTH,
            },
            style: self.default,
            open: Vec::new(),
            backgrounds: Vec::new(),
            times: Vec::new(),
        };
        self.apply_rules(&mut state.style, &[String::new()]);
        let text = &text[..text.floor_char_boundary(MAX_MARKUP_LENGTH)];
        // `\N` and `\h` are escapes only in text that also has SubStation Alpha override codes.
        let text = &if text.contains("{\\") {
            text.replace("\\N", "\n").replace("\\h", "\u{a0}")
        } else {
            text.to_owned()
        };
        let (mut plain_from, mut position) = (0, 0);
        while let Some(found) = text[position..].find(['<', '{']) {
            let start = position + found;
            position = start + 1;
            let Some(tag) = tag_at(&text[start..]) else { continue };
            let (style, had_text) = (state.look(), &text[plain_from..start]);
            let Some(effect) = self.read_tag(tag, &mut state) else { continue };
            self.append(&mut state, had_text, style);
            match effect {
                Effect::None => {}
                Effect::Text(text) => self.append(&mut state, text, style),
                Effect::Time(time) => state.times.push((time, state.parsed.sample.char_count())),
            }
            (plain_from, position) = (start + tag.len(), start + tag.len());
        }
        let style = state.look();
        self.append(&mut state, &text[plain_from..], style);
        // Karaoke needs the one highlight colour.
        if !state.times.is_empty()
            && !std::mem::take(&mut state.parsed.sample.highlights).is_empty()
        {
            self.ignored.insert(SECOND_BACKGROUND);
        }
        add_karaoke(&mut state.parsed.sample, &state.times, times);
        Parsed { ignored: std::mem::take(&mut self.ignored), ..state.parsed }
    }

    fn append(&mut self, state: &mut State, text: &str, look: Look) {
        let sample = &mut state.parsed.sample;
        let range =
            sample.append(&html_escape::decode_html_entities(text), look.style, self.default);
        if look.background.alpha() == 0 || range.is_empty() {
            return;
        }
        match *sample.highlight_colour.get_or_insert(look.background) == look.background {
            true => extend_ranges(&mut sample.highlights, range),
            false => _ = self.ignored.insert(SECOND_BACKGROUND),
        }
    }

    /// Applies `tag` to `state`. `None` if it is not a known tag, and so stays text.
    fn read_tag(&mut self, tag: &str, state: &mut State) -> Option<Effect> {
        let inside = &tag[1..tag.len() - 1];
        if tag.starts_with('{') {
            return self.read_overrides(inside, state);
        }
        if let Some(time) =
            timestamp::parse(inside).filter(|_| inside.contains(':') && inside.contains('.'))
        {
            return Some(Effect::Time(time));
        }
        let (is_closing, inside) =
            inside.strip_prefix('/').map_or((false, inside), |inside| (true, inside.trim_start()));
        let (head, attributes) = inside.split_once(char::is_whitespace).unwrap_or((inside, ""));
        let mut classes = head.trim_end_matches('/').split('.');
        let name = classes.next()?.to_ascii_lowercase();
        let takes_words = matches!(name.as_str(), "font" | "span")
            || (self.has_voices && matches!(name.as_str(), "v" | "lang"));
        let is_known = matches!(
            name.as_str(),
            "b" | "i" | "u" | "s" | "c" | "strong" | "em" | "ruby" | "rt" | "br"
        );
        // In "a <b and c> d" the brackets are text.
        if !(takes_words || is_known && attributes.trim_matches([' ', '/']).is_empty()) {
            return None;
        }
        if is_closing {
            if let Some(position) = state.open.iter().rposition(|(open, _)| *open == name) {
                let (_, mut style) = state.open.remove(position);
                // Bold, italic and underline tags that were opened inside it stay open.
                for (inner, outside) in &mut state.open[position..] {
                    *outside = style;
                    set_face(inner, &mut style);
                }
                state.style = style;
                state.backgrounds.retain(|&(depth, _)| depth <= position);
            }
            return Some(if name == "rt" { Effect::Text(")") } else { Effect::None });
        }
        if name == "br" {
            return Some(Effect::Text("\n"));
        }
        if state.open.len() < MAX_MARKUP_DEPTH {
            state.open.push((name.clone(), state.style));
        } else {
            self.ignored.insert("the ends of tags that are nested over 64 deep");
        }
        let mut selectors = vec![name.clone()];
        let style = &mut state.style;
        set_face(&name, style);
        match name.as_str() {
            "v" => selectors.push(format!("v[voice={}]", attributes.trim())),
            "font" | "span" => self.read_attributes(attributes, style),
            "s" => _ = self.ignored.insert("strike-through"),
            _ => {}
        }
        for class in classes {
            let background = class.strip_prefix("bg_").and_then(colour);
            state.backgrounds.extend(background.map(|it| (state.open.len(), it)));
            style.colour = colour(class)
                .filter(|_| !class.bytes().all(|byte| byte.is_ascii_hexdigit()))
                .unwrap_or(style.colour);
            selectors.extend([format!(".{class}"), format!("{name}.{class}")]);
        }
        self.apply_rules(style, &selectors);
        // Timed text has no ruby, so a reading follows its word in brackets.
        Some(if name == "rt" { Effect::Text("(") } else { Effect::None })
    }

    /// `{\an8}`, `{\b1}`, `{\c&H0000FF&}`. Other overrides are dropped.
    fn read_overrides(&mut self, inside: &str, state: &mut State) -> Option<Effect> {
        for code in inside.strip_prefix('\\')?.split('\\').map(str::trim) {
            let style = &mut state.style;
            match code {
                "b0" | "b1" => style.is_bold = code == "b1",
                "i0" | "i1" => style.is_italic = code == "i1",
                "u0" | "u1" => style.is_underlined = code == "u1",
                "r" => *style = self.default,
                "c" | "1c" => style.colour = self.default.colour,
                _ => {
                    let key = code
                        .strip_prefix("an")
                        .and_then(|key| key.parse().ok())
                        .filter(|key| (1..=9).contains(key));
                    state.parsed.keypad = state.parsed.keypad.or(key);
                    let digits = code
                        .trim_start_matches('1')
                        .strip_prefix("c&H")
                        .map(|digits| digits.trim_end_matches('&'));
                    if let Some(Ok(value)) = digits.map(|digits| u32::from_str_radix(digits, 16)) {
                        style.colour = Rgba((value | 0xff << 24).to_le_bytes());
                    } else if key.is_none() {
                        self.ignored.insert("override codes other than place, face and colour");
                    }
                }
            }
        }
        Some(Effect::None)
    }

    fn read_attributes(&mut self, mut rest: &str, style: &mut Style) {
        while let Some((name, after)) = rest.split_once('=') {
            let after = after.trim_start();
            let (value, next) = match after.chars().next() {
                Some(quote @ ('"' | '\'')) => {
                    after[1..].split_once(quote).unwrap_or((&after[1..], ""))
                }
                _ => after.split_once(char::is_whitespace).unwrap_or((after, "")),
            };
            match name.trim().to_ascii_lowercase().as_str() {
                "style" => self.declare_all(value, style),
                name => self.declare(name, value.trim(), style),
            }
            rest = next;
        }
    }

    fn apply_rules(&mut self, style: &mut Style, selectors: &[String]) {
        for rule in self.rules.iter().filter(|rule| selectors.contains(&rule.selector)) {
            self.declare_all(&rule.declarations, style);
        }
    }

    fn declare_all(&mut self, declarations: &str, style: &mut Style) {
        for (name, value) in
            declarations.split(';').filter_map(|declaration| declaration.split_once(':'))
        {
            self.declare(name.trim(), value.trim(), style);
        }
    }

    fn declare(&mut self, name: &str, value: &str, style: &mut Style) {
        match name {
            "color" | "foreground" => style.colour = colour(value).unwrap_or(style.colour),
            "font-weight" => {
                style.is_bold = value.starts_with("bold")
                    || value.parse().is_ok_and(|weight: u16| weight >= 600)
            }
            "font-style" => style.is_italic = value != "normal",
            "text-decoration" => style.is_underlined = value.contains("underline"),
            "face" | "font-family" => style.font_id = self.font_id(value).unwrap_or(style.font_id),
            "size" | "font-size" => _ = self.ignored.insert("font sizes"),
            _ => _ = self.ignored.insert("style properties other than font, face and colour"),
        }
    }

    fn font_id(&mut self, family: &str) -> Option<u16> {
        font_id(self.fonts.as_mut()?, family, &mut self.ignored)
    }
}

/// Finds or adds a font, ending its names with a generic family as clause 9.4 asks.
pub fn font_id(fonts: &mut Vec<Font>, family: &str, losses: &mut Losses) -> Option<u16> {
    let family = family.replace(['"', '\''], "");
    let is_generic =
        ["serif", "monospace"].iter().any(|generic| family.to_ascii_lowercase().ends_with(generic));
    let names = if is_generic { family } else { format!("{family}, Sans-Serif") };
    if fonts.len() < MAX_FONTS && !fonts.iter().any(|font| font.names.eq_ignore_ascii_case(&names))
    {
        fonts.push(Font { id: fonts.len() as u16 + 1, names: names.clone() });
    }
    let font = fonts.iter().find(|font| font.names.eq_ignore_ascii_case(&names));
    losses.extend(font.is_none().then_some("fonts beyond the first 64"));
    font.map(|font| font.id)
}

fn set_face(tag: &str, style: &mut Style) {
    style.is_bold |= matches!(tag, "b" | "strong");
    style.is_italic |= matches!(tag, "i" | "em");
    style.is_underlined |= tag == "u";
}

/// What a tag adds to the text.
enum Effect {
    None,
    Text(&'static str),
    Time(Nanos),
}

/// The bracketed start of `text`, if it closes on the same line.
fn tag_at(text: &str) -> Option<&str> {
    let (open, close) = if text.starts_with('<') { ('<', '>') } else { ('{', '}') };
    let near = &text[..text.floor_char_boundary(MAX_TAG_LENGTH)];
    let end = near[1..].find([open, close, '\n'])? + 1;
    near[end..].starts_with(close).then(|| &text[..=end])
}

/// A CSS colour, or hex digits without their `#`.
pub fn colour(text: &str) -> Option<Rgba> {
    csscolorparser::parse(text).ok().map(|colour| Rgba(colour.to_rgba8()))
}

/// Each stretch of text is lit from its time to the next.
fn add_karaoke(sample: &mut TextSample, marks: &[(Nanos, u16)], cue: Range<Nanos>) {
    if marks.is_empty() || cue.is_empty() {
        return;
    }
    let ticks =
        |time: Nanos| Timescale::MILLIS.ticks(time.clamp(cue.start, cue.end) - cue.start).0 as u32;
    let mut start = 0;
    let ends = marks.iter().copied().chain([(cue.end, sample.char_count())]);
    let events = ends.map(|(time, end)| KaraokeEvent {
        end_time: ticks(time),
        range: CharRange::new(std::mem::replace(&mut start, end), end),
    });
    sample.karaoke = Some(Karaoke { start_time: 0, events: events.collect() });
    sample.highlight_colour = Some(KARAOKE_COLOUR);
    sample.conform();
}
