//! Validates TSML against clause 8.2, and parses attribute values for the more lenient reader.

use super::MAX_NESTING;
use crate::Nanos;
use crate::subtitle::xml::Element;
use crate::subtitle::{encoding, markup, xml};
use crate::text::Rgba;

/// Which part of clause 8.2 a document breaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum FaultKind {
    Syntax,
    Value,
    Nesting,
}

pub struct Fault {
    pub kind: FaultKind,
    /// It starts with the line and the column.
    pub message: String,
}

/// Parses whole milliseconds, and tolerates a fraction, a unit or a clock time.
pub fn time(text: &str) -> Option<Nanos> {
    let text = text.trim();
    let is_number = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    match text.parse() {
        Ok(millis) if is_number => Some(Nanos::from_millis(millis)),
        _ if is_number => format!("{text}ms").parse().ok(),
        _ => text.parse().ok(),
    }
}

/// Parses `#rrggbb`, and tolerates any other CSS colour.
pub fn colour(text: &str) -> Option<Rgba> {
    markup::colour(text.trim())
}

pub fn truth(text: &str) -> Option<bool> {
    text.trim().to_ascii_lowercase().parse().ok()
}

/// Everything in a document that the Recommendation does not allow.
pub fn faults(bytes: &[u8]) -> Vec<Fault> {
    let syntax = |message: String| Fault { kind: FaultKind::Syntax, message };
    let (text, warning) = match encoding::decode_japanese(bytes, None) {
        Ok(decoded) => decoded,
        Err(error) => return vec![syntax(error.to_string())],
    };
    let xml::Document { root, blemish, fault } = xml::parse_leniently(&text);
    let mut faults = Vec::from_iter(warning.map(|warning| syntax(warning.to_string())));
    faults.extend(blemish.into_iter().chain(fault).map(|error| syntax(error.to_string())));
    if let Some(root) = &root {
        visit(root, "", 0, &mut faults);
    }
    faults
}

/// `parent` is empty for the root, and `layout font` tells the default font from one in a telop.
fn children_of(parent: &str) -> &'static [&'static str] {
    match parent {
        "" => &["tsml"],
        "tsml" => &["head", "body"],
        // The overview in 8.2.1 has the font in head, and the tables have it in layout.
        "head" => &["layout", "font"],
        "layout" => &["region", "font"],
        "body" => &["telop"],
        "telop" | "font" | "u" | "rev" | "a" => &["font", "br", "u", "rev", "a"],
        _ => &[],
    }
}

fn visit(element: &Element, parent: &str, nesting: usize, faults: &mut Vec<Fault>) {
    let name = element.name();
    let mut fault = |kind: FaultKind, problem: String| {
        faults.push(Fault {
            kind,
            message: format!("line {}, column {}: {problem}", element.line, element.column),
        });
    };
    if !children_of(parent).contains(&name) || name == parent {
        let place =
            if parent.is_empty() { "be the root".into() } else { format!("be in <{parent}>") };
        return fault(FaultKind::Syntax, format!("<{name:.40}> cannot {place}"));
    }
    let nesting = nesting + usize::from(matches!(name, "font" | "u" | "rev"));
    if nesting > MAX_NESTING {
        return fault(
            FaultKind::Nesting,
            format!("<{name}> is the third of nested font, u and rev elements"),
        );
    }

    let is_colour: fn(&str) -> bool = |value| {
        value.strip_prefix('#').is_some_and(|digits| {
            digits.len() == 6 && digits.bytes().all(|digit| digit.is_ascii_hexdigit())
        })
    };
    let is_time: fn(&str) -> bool =
        |value| !value.is_empty() && value.bytes().all(|digit| digit.is_ascii_digit());
    for (attribute, is_valid, expected) in [
        ("color", is_colour, "#rrggbb"),
        ("background-color", is_colour, "#rrggbb"),
        ("begin", is_time, "milliseconds"),
        ("end", is_time, "milliseconds"),
        ("wrap", |value| matches!(value, "true" | "false"), "true or false"),
    ] {
        if let Some(value) = element.attribute(attribute).filter(|value| !is_valid(value)) {
            fault(
                FaultKind::Value,
                format!(
                    "{attribute} is \"{:.40}\", not {expected}",
                    value.escape_debug().to_string()
                ),
            );
        }
    }
    let [begin, end] = ["begin", "end"].map(|name| element.attribute(name).and_then(time));
    if end.is_some() && end < begin {
        fault(FaultKind::Value, "this telop ends before it begins".into());
    }
    for single in ["head", "body", "layout", "region"] {
        if element.children(single).count() > 1 {
            fault(FaultKind::Syntax, format!("<{name}> has more than one <{single}>"));
        }
    }
    let is_default_font = name == "font" && matches!(parent, "head" | "layout");
    for child in element.all_children() {
        visit(child, if is_default_font { "layout font" } else { name }, nesting, faults);
    }
}
