//! SubStation Alpha, in its versions 4 (SSA) and 4+ (ASS).

mod event;
mod style;

use std::collections::HashMap;

use style::{Script, ScriptStyle};

use super::collector::Spot;
use super::timeline::Timeline;
use super::{Subtitles, timestamp};
use crate::{Error, Language};

const SECTIONS: [&str; 4] = ["[script info]", "[v4+ styles]", "[v4 styles]", "[events]"];
const EVENT_FORMAT: &str = "Layer,Start,End,Style,Name,MarginL,MarginR,MarginV,Effect,Text";
/// No version has half as many.
const MAX_FIELDS: usize = 64;

pub fn is_section(line: &str) -> bool {
    SECTIONS.iter().any(|name| line.trim().eq_ignore_ascii_case(name))
}

/// The names of the fields of a section's lines.
struct Format<'a>(Vec<&'a str>);

impl<'a> Format<'a> {
    fn new(names: &'a str) -> Self {
        Self(names.split(',').map(str::trim).take(MAX_FIELDS).collect())
    }

    /// The last field may have commas.
    fn record(&self, line: &'a str) -> Record<'_, 'a> {
        Record { names: &self.0, values: line.splitn(self.0.len(), ',').collect() }
    }
}

struct Record<'f, 'a> {
    names: &'f [&'a str],
    values: Vec<&'a str>,
}

impl<'a> Record<'_, 'a> {
    fn get(&self, name: &str) -> Option<&'a str> {
        let index = self.names.iter().position(|own| own.eq_ignore_ascii_case(name))?;
        self.values.get(index).map(|value| value.trim())
    }

    fn number(&self, name: &str) -> Option<f64> {
        style::number(self.get(name)?)
    }
}

/// A line of the form `Key: value`.
struct Entry<'a> {
    line: usize,
    section: &'a str,
    key: &'a str,
    value: &'a str,
}

impl Entry<'_> {
    fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }

    fn is_in(&self, section: &str) -> bool {
        let start = self.section.get(..section.len());
        start.is_some_and(|start| start.eq_ignore_ascii_case(section))
    }
}

fn entries(text: &str) -> impl Iterator<Item = Entry<'_>> {
    let mut section = "";
    text.lines().map(str::trim).enumerate().filter_map(move |(index, line)| {
        if line.starts_with('[') && line.ends_with(']') {
            section = line;
        }
        let (key, value) = line.split_once(':')?;
        Some(Entry { line: index + 1, section, key: key.trim_end(), value: value.trim_start() })
    })
}

/// The sections may come in any order, so each kind has a pass of its own.
pub fn parse(text: &str) -> Result<Subtitles, Error> {
    let mut timeline = Timeline::new();
    let info = Vec::from_iter(entries(text).filter(|entry| entry.is_in("[script info]")));
    let info = |key: &str| info.iter().rfind(|entry| entry.is(key)).map(|entry| entry.value);
    let script = Script::new(info);
    let styles = read_styles(text, &script);
    let fallback = styles.get("default").cloned().unwrap_or_else(ScriptStyle::usual);
    let find = |name: &str| styles.get(&style_key(name));
    let mut format = Format::new(EVENT_FORMAT);
    for entry in entries(text) {
        if entry.is_in("[events]") && entry.is("Format") {
            format = Format::new(entry.value);
        } else if entry.is("Dialogue") {
            let (record, spot) = (format.record(entry.value), Spot::Line(entry.line));
            let style = record.get("Style").and_then(find).unwrap_or(&fallback);
            let reader = event::Reader { script: &script, find: &find, timeline: &mut timeline };
            if let Err(problem) = add_event(&record, spot, style, reader) {
                timeline.skip(spot, &problem);
            }
        } else if ["Picture", "Sound", "Movie", "Command"].iter().any(|key| entry.is(key)) {
            timeline.losses.extend(entry.is_in("[events]").then_some("events other than dialogue"));
        } else if entry.is("fontname") && entry.is_in("[fonts]") {
            timeline.losses.insert("embedded fonts");
        }
    }
    let language = info("Language").and_then(|code| code.parse::<Language>().ok());
    Ok(Subtitles { language: language.unwrap_or_default(), ..timeline.finish()? })
}

fn style_key(name: &str) -> String {
    name.trim_start_matches('*').to_lowercase()
}

fn read_styles<'a>(text: &'a str, script: &Script) -> HashMap<String, ScriptStyle<'a>> {
    let (mut styles, mut format) = (HashMap::new(), None);
    for entry in entries(text).filter(|entry| entry.is_in("[v4")) {
        let is_ssa = !entry.is_in("[v4+");
        if entry.is("Format") {
            format = Some(Format::new(entry.value));
        } else if entry.is("Style") {
            let usual = || Format::new(if is_ssa { style::SSA_FORMAT } else { style::ASS_FORMAT });
            let record = format.get_or_insert_with(usual).record(entry.value);
            let name = style_key(record.get("Name").unwrap_or_default());
            styles.insert(name, ScriptStyle::new(&record, is_ssa, script));
        }
    }
    styles
}

fn add_event<'a>(
    record: &Record<'_, 'a>,
    spot: Spot,
    style: &'a ScriptStyle<'a>,
    mut reader: event::Reader<'_, 'a>,
) -> Result<(), String> {
    let field = |name: &str| record.get(name).ok_or_else(|| format!("it has no {name} field"));
    let time = |name: &str| {
        let text = field(name)?;
        timestamp::parse(text).ok_or_else(|| format!("\"{text}\" is not a time such as 0:01:02.50"))
    };
    let times = time("Start")?..time("End")?;
    let margins = style.margins.with(record, reader.script);
    let block = reader.read(field("Text")?, times.end - times.start, style, margins);
    let timeline = reader.timeline;
    let effect = record.get("Effect").unwrap_or_default().to_ascii_lowercase();
    let scrolls = effect.starts_with("banner;") || effect.starts_with("scroll ");
    timeline.losses.extend(scrolls.then_some("movement"));
    // Borders, shadows and glows are made of one text in several layers, of which the last is in front.
    match timeline.latest() {
        Some((own, layer))
            if *own == times
                && layer.place.is_near(&block.place)
                && layer.text() == block.text() =>
        {
            *layer = block
        }
        _ => timeline.add(spot, times, block),
    }
    Ok(())
}
