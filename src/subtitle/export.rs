//! A text sample as marked-up text.

use std::fmt::Write;

use crate::text::{
    Appearance, CharRange, Description, DisplayFlags, Karaoke, ResolvedStyle, Rgba, StyleRecord,
    TextSample,
};

/// A kind of marked-up text.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dialect {
    /// No tags and no escapes.
    Plain,
    /// Pango markup: faces, colours and relative sizes.
    Pango,
    /// SRT, which has faces and colours but no escapes.
    Srt,
    /// WebVTT: faces.
    WebVtt,
}

/// The visible text of a sample, with as much of its style as `dialect` can say. Colours and sizes
/// are given only where they differ from the description's.
pub fn to_markup(sample: &TextSample, description: &Description, dialect: Dialect) -> String {
    to_guarded_markup(as_seen(sample, description), description, dialect, |text, out| match dialect
    {
        Dialect::Plain | Dialect::Srt => out.push_str(text),
        Dialect::Pango | Dialect::WebVtt => _ = html_escape::encode_text_to_string(text, out),
    })
}

/// The conformed sample for a format that has neither transparency nor a colour for karaoke. Words
/// with a colour of their own until they are sung get that of sung ones, and transparent words go.
pub(super) fn as_seen(sample: &TextSample, description: &Description) -> TextSample {
    /// A character that takes no room, so that all offsets stay.
    const UNSEEN: char = '\u{1}';
    let mut sample = sample.clone();
    sample.conform();
    let stays_lit = description.flags.has(DisplayFlags::CONTINUOUS_KARAOKE);
    let sung = sample.karaoke.as_ref().zip(sample.highlight_colour).filter(|_| stays_lit);
    if let Some((Karaoke { events, .. }, colour)) = sung
        && let Some((first, last)) = events.first().zip(events.last())
    {
        let is_sung =
            |range: CharRange| range.start < last.range.end && range.end > first.range.start;
        let records = sample.styles.iter_mut().filter(|record| is_sung(record.range));
        for own in records.map(|record| &mut record.style.colour) {
            if *own != description.style.colour {
                *own = colour;
            }
        }
    }
    // A writer that leaves the default colour at zero does not mean to hide anything.
    let is_unseen = |record: &&StyleRecord| {
        record.style.colour.alpha() == 0 && description.style.colour.alpha() > 0
    };
    let mut unseen = sample.styles.iter().filter(is_unseen).map(|record| record.range).peekable();
    if unseen.peek().is_some() {
        let show = |(character, offset): (char, u16)| {
            while unseen.next_if(|range| range.end <= offset).is_some() {}
            let is_hidden = unseen.peek().is_some_and(|range| range.contains(offset));
            if is_hidden && character != '\n' { UNSEEN } else { character }
        };
        sample.text = sample.text.chars().zip(0..u16::MAX).map(show).collect();
    }
    sample
}

/// `sample` is conformed, and `guard` writes text so that it cannot be taken for markup.
pub(super) fn to_guarded_markup(
    mut sample: TextSample,
    description: &Description,
    dialect: Dialect,
    guard: impl Fn(&str, &mut String),
) -> String {
    // No dialect shows these, so they need not split its tags.
    (sample.highlights, sample.blinks) = (Vec::new(), Vec::new());
    let appearance = Appearance::of(&sample, description);
    let mut out = String::new();
    for (range, resolved) in &appearance.runs {
        let tags = if dialect == Dialect::Plain {
            Vec::new()
        } else {
            tags(*resolved, description, dialect)
        };
        // Writing to a string cannot fail.
        tags.iter().for_each(|(name, attributes)| _ = write!(out, "<{name}{attributes}>"));
        guard(&appearance.text[range.clone()], &mut out);
        tags.iter().rev().for_each(|(name, _)| _ = write!(out, "</{name}>"));
    }
    if matches!(dialect, Dialect::Srt | Dialect::WebVtt) {
        // A blank line would end the cue.
        out = out.lines().filter(|line| !line.trim().is_empty()).collect::<Vec<_>>().join("\n");
    }
    out
}

fn tags(
    resolved: ResolvedStyle,
    description: &Description,
    dialect: Dialect,
) -> Vec<(&'static str, String)> {
    let (style, default) = (resolved.style, description.style);
    let Rgba([red, green, blue, _]) = style.colour;
    let colour = (style.colour.0[..3] != default.colour.0[..3])
        .then(|| format!("#{red:02x}{green:02x}{blue:02x}"));
    let mut tags = Vec::new();
    match dialect {
        Dialect::Pango => {
            tags.extend(colour.map(|colour| ("span", format!(" foreground=\"{colour}\""))));
            if style.size != default.size && style.size > 0 && default.size > 0 {
                tags.push((if style.size > default.size { "big" } else { "small" }, String::new()));
            }
        }
        Dialect::Srt => tags.extend(colour.map(|colour| ("font", format!(" color=\"{colour}\"")))),
        Dialect::Plain | Dialect::WebVtt => {}
    }
    let faces = [
        ("b", style.is_bold),
        ("i", style.is_italic),
        ("u", style.is_underlined || resolved.is_link),
    ];
    tags.extend(
        faces.into_iter().filter(|(_, is_set)| *is_set).map(|(name, _)| (name, String::new())),
    );
    tags
}
