//! The settings after the times of a WebVTT cue, as a description and a text box.

use crate::text::{Description, DisplayFlags, Justification, TextBox};

/// The height of a line, in thousandths of the picture.
pub(super) const LINE: f64 = 60.0;

/// The description, and the box unless it is the usual one, for a cue of `lines` lines.
pub fn place(settings: &str, lines: usize) -> (Description, Option<TextBox>) {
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
    let (across, depth) = match line {
        None => (Justification::End, (top, bottom)),
        Some((line, anchor)) => hold_at(line, anchor, height),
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

/// The justification, and the top and bottom of a box, that hold text of this `height` at `line`.
/// As in browsers, text that would leave the picture is pushed back in.
pub fn hold_at(line: f64, anchor: Justification, height: f64) -> (Justification, (f64, f64)) {
    if line + height * (1.0 - anchor.share()) > 1000.0 {
        (Justification::End, (0.0, 1000.0))
    } else if line < height * anchor.share() {
        (Justification::Start, (0.0, 1000.0))
    } else {
        (anchor, around(line, anchor, 1000.0))
    }
}

/// The longest stretch of at most `size` that has its `anchor` at `position` and fits the picture.
pub fn around(position: f64, anchor: Justification, size: f64) -> (f64, f64) {
    let room = match anchor {
        Justification::Start => 1000.0 - position,
        Justification::Centre => 2.0 * position.min(1000.0 - position),
        Justification::End => position,
    };
    let size = size.min(room);
    let start = position - size * anchor.share();
    (start, start + size)
}
