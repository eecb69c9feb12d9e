//! Style properties: which an element declares, and what they come to once inherited.

use std::collections::HashMap;

use super::layout::{Axis, Root};
use crate::limits::MAX_MARKUP_DEPTH;
use crate::subtitle::block::{self, Look, Losses};
use crate::subtitle::markup;
use crate::subtitle::timeline::Timeline;
use crate::subtitle::xml::Element;
use crate::text::Rgba;

/// Properties with their values, each property once.
pub type Declarations<'a> = Vec<(&'a str, &'a str)>;

const KEPT: [&str; 22] = [
    "backgroundColor",
    "color",
    "direction",
    "display",
    "displayAlign",
    "extent",
    "fontFamily",
    "fontSize",
    "fontStyle",
    "fontWeight",
    "forcedDisplay",
    "opacity",
    "origin",
    "padding",
    "position",
    "ruby",
    "space",
    "textAlign",
    "textDecoration",
    "visibility",
    "wrapOption",
    "writingMode",
];
/// The properties that timed text has nothing for, and what a warning calls them.
const LOST: [(&str, &str); 16] = [
    ("border", "borders"),
    ("disparity", "depth"),
    ("fillLineGap", "line spacing"),
    ("fontVariant", "font variants"),
    ("letterSpacing", "letter spacing"),
    ("lineHeight", "line spacing"),
    ("linePadding", "line padding"),
    ("lineShear", "shear"),
    ("luminanceGain", "luminance gain"),
    ("multiRowAlign", "the alignment of rows within a paragraph"),
    ("shear", "shear"),
    ("textCombine", "combined characters"),
    ("textEmphasis", "emphasis marks"),
    ("textOutline", "their own outlines and shadows"),
    ("textShadow", "their own outlines and shadows"),
    ("unicodeBidi", "overrides of the text's direction"),
];

/// The `style` elements of the head.
#[derive(Default)]
pub struct Sheet<'a> {
    elements: HashMap<&'a str, &'a Element>,
    resolved: HashMap<&'a str, Declarations<'a>>,
    /// What takes the place of the initial values.
    pub initial: Declarations<'a>,
    /// Whether any element so far has declared a font size.
    pub sets_font_size: bool,
}

fn declare<'a>(declarations: &mut Declarations<'a>, (name, value): (&'a str, &'a str)) {
    declarations.retain(|(known, _)| *known != name);
    declarations.push((name, value));
}

impl<'a> Sheet<'a> {
    pub fn new(styling: impl Iterator<Item = &'a Element>) -> Self {
        let mut sheet = Self::default();
        for element in styling {
            match (element.local_name(), element.local_attribute("id")) {
                ("style", Some(id)) => _ = sheet.elements.insert(id, element),
                ("initial", _) => {
                    let own = sheet.declarations(element);
                    own.into_iter().for_each(|it| declare(&mut sheet.initial, it));
                }
                _ => {}
            }
        }
        sheet
    }

    /// Those of the styles that it names, then of those inside it, then its own.
    pub fn declarations(&mut self, element: &'a Element) -> Declarations<'a> {
        self.gather(element, 0)
    }

    fn gather(&mut self, element: &'a Element, depth: usize) -> Declarations<'a> {
        let mut all = Declarations::new();
        let names = element.local_attribute("style").filter(|_| depth < MAX_MARKUP_DEPTH);
        for id in names.unwrap_or_default().split_ascii_whitespace() {
            // Taking it out of the waiting ones ends a loop of references.
            if let Some(style) = self.elements.remove(id) {
                let resolved = self.gather(style, depth + 1);
                self.resolved.insert(id, resolved);
            }
            self.resolved.get(id).into_iter().flatten().for_each(|&it| declare(&mut all, it));
        }
        for nested in element.local_children("style") {
            self.gather(nested, depth + 1).into_iter().for_each(|it| declare(&mut all, it));
        }
        let is_style = |name: &str| KEPT.contains(&name) || LOST.iter().any(|it| it.0 == name);
        for own in element.local_attributes().filter(|(name, _)| is_style(name)) {
            self.sets_font_size |= own.0 == "fontSize";
            declare(&mut all, own);
        }
        all
    }
}

/// What an element hands down to its children.
#[derive(Clone, Copy)]
pub struct Computed<'a> {
    look: Look,
    /// In thousandths of the picture's height.
    size: f64,
    opacity: f64,
    pub text_align: Option<&'a str>,
    pub is_right_to_left: bool,
    pub keeps_spaces: bool,
    pub wraps: bool,
    pub is_displayed: bool,
    pub is_visible: bool,
    pub is_forced: bool,
}

impl<'a> Computed<'a> {
    pub fn initial(root: &Root) -> Self {
        Self {
            look: Look::default(),
            size: root.font_size,
            opacity: 1.0,
            text_align: None,
            is_right_to_left: false,
            keeps_spaces: root.keeps_spaces,
            wraps: true,
            is_displayed: true,
            is_visible: true,
            is_forced: false,
        }
    }

    pub fn font_size(&self) -> f64 {
        self.size
    }

    pub fn look(&self, losses: &mut Losses) -> Look {
        let mut look = self.look;
        look.style.size = block::font_size(self.size, losses);
        for Rgba([.., alpha]) in [&mut look.style.colour, &mut look.background] {
            *alpha = (f64::from(*alpha) * self.opacity).round() as u8;
        }
        look
    }

    /// The style of a child with these declarations.
    pub fn with(
        mut self,
        declarations: impl Iterator<Item = (&'a str, &'a str)>,
        root: &Root,
        timeline: &mut Timeline,
    ) -> Self {
        let (parent, Timeline { fonts, losses, .. }) = (self, timeline);
        for (name, value) in declarations {
            let style = &mut self.look.style;
            match name {
                "color" => style.colour = colour(value).unwrap_or(style.colour),
                // A background is not inherited, but a transparent one shows that behind it.
                "backgroundColor" => {
                    let own = colour(value).filter(|colour| colour.alpha() > 0);
                    self.look.background = own.unwrap_or(parent.look.background);
                }
                "fontFamily" => {
                    let font = markup::font_id(fonts, &families(value), losses);
                    style.font_id = font.unwrap_or(style.font_id);
                }
                "fontSize" => {
                    let height = value.split_ascii_whitespace().last().unwrap_or_default();
                    let size = root.length(height, Axis::Down, parent.size, parent.size);
                    self.size = size.filter(|&size| size > 0.0).unwrap_or(parent.size);
                }
                "fontStyle" => style.is_italic = value != "normal",
                "fontWeight" => style.is_bold = value == "bold",
                "textDecoration" => {
                    let has = |word: &str| value.split_ascii_whitespace().any(|own| own == word);
                    style.is_underlined |= has("underline");
                    style.is_underlined &= !has("noUnderline") && !has("none");
                    losses.extend(has("lineThrough").then_some("strike-through"));
                    losses.extend(has("overline").then_some("overlines"));
                }
                "opacity" => {
                    let own = value.parse().ok().filter(|own: &f64| own.is_finite());
                    self.opacity = parent.opacity * own.map_or(1.0, |own| own.clamp(0.0, 1.0));
                }
                "textAlign" => self.text_align = Some(value),
                "direction" => self.is_right_to_left = value == "rtl",
                "writingMode" => self.is_right_to_left |= value.starts_with("rl"),
                "space" => self.keeps_spaces = value == "preserve",
                "wrapOption" => self.wraps = value != "noWrap",
                "display" => self.is_displayed = parent.is_displayed && value != "none",
                "visibility" => self.is_visible = value != "hidden",
                "forcedDisplay" => self.is_forced = value == "true",
                _ if matches!(value, "none" | "normal" | "auto" | "false") => {}
                _ => losses.extend(LOST.iter().find(|it| it.0 == name).map(|it| it.1)),
            }
        }
        self
    }
}

/// Unlike in CSS, the opacity in `rgba()` goes up to 255.
fn colour(text: &str) -> Option<Rgba> {
    let levels = text.strip_prefix("rgba(").and_then(|rest| rest.strip_suffix(')'));
    let levels: Option<Vec<u8>> =
        levels.and_then(|levels| levels.split(',').map(|it| it.trim().parse().ok()).collect());
    levels.and_then(|levels| levels.try_into().ok()).map(Rgba).or_else(|| markup::colour(text))
}

/// A list of families, with TTML's generic names turned into those of timed text.
fn families(list: &str) -> String {
    let names = list.split(',').map(|name| match name.trim() {
        "monospace" | "monospaceSansSerif" | "monospaceSerif" => "Monospace",
        "serif" | "proportionalSerif" => "Serif",
        "default" | "sansSerif" | "proportionalSansSerif" => "Sans-Serif",
        name => name,
    });
    Vec::from_iter(names).join(", ")
}
