//! WebVTT: cues with their settings, and the colours and faces of `STYLE` blocks.

use super::collector::Collector;
use super::markup::{Context, Rule};
use super::{Subtitles, timestamp};
use crate::Error;
use crate::text::{Description, DisplayFlags, Justification, TextBox};

/// The height of a line, in thousandths of the picture.
const LINE: f64 = 60.0;

pub fn parse(text: &str) -> Result<Subtitles, Error> {
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    let mut collector = Collector::new();
    let mut rules = Vec::new();
    let mut index = 0;
    while let Some(&first) = lines.get(index) {
        let is_timing = |index: usize| {
            lines.get(index).is_some_and(|line| timestamp::parse_timing(line).is_some())
        };
        let is_note = first.split_whitespace().next() == Some("NOTE");
        let is_end = |&end: &usize| lines[end].is_empty() || (!is_note && is_timing(end));
        let end = (index + 1..lines.len()).find(is_end).unwrap_or(lines.len());
        let body = || lines[index + 1..end].join("\n");
        match timestamp::parse_timing(first).filter(|_| !is_note) {
            Some(Err(problem)) => collector.skip(index, &problem),
            Some(Ok((times, settings))) => {
                let mut context = Context::new(&mut collector.fonts);
                (context.rules, context.has_voices) = (&rules, true);
                let mut sample = context.parse(&body(), times.clone()).sample;
                let (description, text_box) = place(settings, sample.text.lines().count());
                sample.text_box = text_box;
                collector.add(times, sample, description);
            }
            None if first.is_empty() => {
                index += 1;
                continue;
            }
            None if first == "STYLE" => rules.extend(style_rules(&body())),
            // An identifier, a comment, a region or the header.
            None if is_timing(end) || is_note || first == "REGION" || !collector.has_cues() => {}
            None => collector.skip(
                index,
                &format!("\"{first}\" has no timing line such as 00:01.000 --> 00:02.000"),
            ),
        }
        index = end;
    }
    collector.finish()
}

/// Rules of the form `::cue(selector) { declarations }`.
fn style_rules(sheet: &str) -> Vec<Rule> {
    const MAX_RULES: usize = 256;
    let rules = sheet.split('}').filter_map(|rule| rule.split_once('{'));
    let rules = rules.flat_map(|(selectors, declarations)| {
        selectors.split("::cue").skip(1).map(move |selector| {
            let selector = selector
                .trim()
                .trim_end_matches(',')
                .trim_matches(['(', ')'])
                .replace(['"', '\''], "");
            Rule { selector, declarations: declarations.to_owned() }
        })
    });
    rules.take(MAX_RULES).collect()
}

/// The description, and the box unless it is the usual one, for a cue of `lines` lines.
fn place(settings: &str, lines: usize) -> (Description, Option<TextBox>) {
    let setting = |name: &str| {
        let value = settings
            .split_whitespace()
            .find_map(|setting| setting.strip_prefix(name)?.strip_prefix(':'))?;
        Some(value.split_once(',').unwrap_or((value, "")))
    };
    let thousandths = |value: &str| {
        Some(
            value
                .strip_suffix('%')?
                .parse::<f64>()
                .ok()
                .filter(|value| value.is_finite())?
                .clamp(0.0, 100.0)
                * 10.0,
        )
    };
    let justification = |word: &str| match word {
        "start" | "left" | "line-left" => Some(Justification::Start),
        "center" | "middle" => Some(Justification::Centre),
        "end" | "right" | "line-right" => Some(Justification::End),
        _ => None,
    };
    let usual = Description::default();
    let along =
        setting("align").and_then(|(word, _)| justification(word)).unwrap_or(Justification::Centre);
    let mut extent = (f64::from(usual.text_box.left), f64::from(usual.text_box.right));
    let position = setting("position")
        .and_then(|(value, anchor)| Some((thousandths(value)?, justification(anchor))));
    let size = setting("size").and_then(|(value, _)| thousandths(value));
    if position.is_some() || size.is_some() {
        let (position, anchor) = position.unwrap_or((1000.0 * along.share(), None));
        extent = around(position, anchor.unwrap_or(along), size.unwrap_or(1000.0));
    }

    let height = LINE * lines as f64;
    let (top, bottom) = (f64::from(usual.text_box.top), f64::from(usual.text_box.bottom));
    let line = setting("line").and_then(|(value, anchor)| {
        match (thousandths(value), value.parse::<i16>()) {
            (Some(line), _) => Some((line, justification(anchor).unwrap_or(Justification::Start))),
            (_, Ok(number @ 0..)) => Some((top + LINE * f64::from(number), Justification::Start)),
            (_, Ok(number)) => Some((bottom + LINE * f64::from(number + 1), Justification::End)),
            _ => None,
        }
    });
    // As in browsers, a cue that would leave the picture is pushed back in.
    let (across, depth) = match line {
        None => (Justification::End, (top, bottom)),
        Some((line, anchor)) if line + height * (1.0 - anchor.share()) > 1000.0 => {
            (Justification::End, (0.0, 1000.0))
        }
        Some((line, anchor)) if line < height * anchor.share() => {
            (Justification::Start, (0.0, 1000.0))
        }
        Some((line, anchor)) => (anchor, around(line, anchor, 1000.0)),
    };

    let edges = |(left, right): (f64, f64), (top, bottom): (f64, f64)| {
        let [top, left, bottom, right] = [top, left, bottom, right].map(|edge| edge.round() as i16);
        TextBox { top, left, bottom, right }
    };
    let (description, text_box) = match setting("vertical").map(|(direction, _)| direction) {
        // Lines count from the right in `rl`, and from the left in `lr`.
        Some(direction @ ("rl" | "lr")) => {
            let mirrored = [Justification::End, Justification::Centre, Justification::Start]
                [(across.share() * 2.0) as usize];
            let (horizontal, depth) = if direction == "rl" {
                (mirrored, (1000.0 - depth.1, 1000.0 - depth.0))
            } else {
                (across, depth)
            };
            (
                Description {
                    flags: DisplayFlags::VERTICAL,
                    horizontal,
                    vertical: along,
                    ..usual.clone()
                },
                edges(depth, extent),
            )
        }
        _ => (
            Description { horizontal: along, vertical: across, ..usual.clone() },
            edges(extent, depth),
        ),
    };
    (
        description,
        Some(text_box).filter(|&text_box| text_box != usual.text_box && !text_box.is_empty()),
    )
}

/// The longest stretch of at most `size` that has its `anchor` at `position` and fits the picture.
fn around(position: f64, anchor: Justification, size: f64) -> (f64, f64) {
    let room = match anchor {
        Justification::Start => 1000.0 - position,
        Justification::Centre => 2.0 * position.min(1000.0 - position),
        Justification::End => position,
    };
    let size = size.min(room);
    let start = position - size * anchor.share();
    (start, start + size)
}
