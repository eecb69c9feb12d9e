//! WebVTT: cues, the colours and faces of `STYLE` blocks, and segments of HLS that were joined.

use std::collections::HashMap;
use std::ops::Range;

use super::block::Losses;
use super::collector::Collector;
use super::markup::{Context, Rule};
use super::{Subtitles, cue_settings, timestamp};
use crate::{Error, Nanos, Ticks, Timescale};

const MAX_RULES: usize = 256;

pub fn parse(text: &str) -> Result<Subtitles, Error> {
    let lines = Lines { lines: text.lines().collect(), has_empty_line: text.contains("\n\n") };
    let (mut collector, mut rules, mut segments) =
        (Collector::new(), Vec::new(), Segments::default());
    // The segment that each cue first came in, since HLS repeats cues that span segments.
    let mut seen: HashMap<(Range<Nanos>, &str, String), usize> = HashMap::new();
    let mut index = 0;
    while index < lines.lines.len() {
        let first = lines.at(index);
        if first.is_empty() {
            index += 1;
            continue;
        }
        let end = lines.block_end(index);
        let body = || Vec::from_iter((index + 1..end).map(|index| lines.at(index))).join("\n");
        match timestamp::parse_timing(first).filter(|_| !is_note(first)) {
            Some(Err(problem)) => collector.skip(index, &problem),
            Some(Ok((times, settings))) => {
                let (own_times, body) = (times.clone(), body().trim().to_owned());
                let times = times.start + segments.shift..times.end + segments.shift;
                let key = (times.clone(), settings, body.clone());
                if *seen.entry(key).or_insert(segments.count) == segments.count {
                    let mut context = Context::new(&mut collector.fonts);
                    (context.rules, context.has_voices) = (&rules, true);
                    let mut parsed = context.parse(&body, own_times);
                    let (description, text_box) =
                        cue_settings::place(settings, parsed.sample.text.lines().count());
                    parsed.sample.text_box = text_box;
                    parsed.ignored.extend(settings.contains("region:").then_some("regions"));
                    collector.add(index, times, parsed, description);
                }
            }
            // A single line before a timing line is a cue identifier, which is ignored.
            None if end == index + 1 && lines.is_timing(end) => {}
            None if is_signature(first) || first.starts_with(TIMESTAMP_MAP) => {
                segments.begin((index..end).map(|index| lines.at(index)));
            }
            None if first == "STYLE" => add_rules(&body(), &mut rules, &mut collector.ignored),
            // Text before the header, such as a title, is ignored like notes and regions.
            None if is_note(first)
                || first == "REGION"
                || (segments.count == 0 && seen.is_empty()) => {}
            None => collector.skip(
                index,
                &format!("\"{first}\" has no timing line such as 00:01.000 --> 00:02.000"),
            ),
        }
        index = end;
    }
    collector.finish()
}

pub fn is_signature(line: &str) -> bool {
    line.trim_start().get(..6).is_some_and(|word| word.eq_ignore_ascii_case("WEBVTT"))
}

fn is_note(line: &str) -> bool {
    line.split_whitespace().next() == Some("NOTE")
}

struct Lines<'a> {
    lines: Vec<&'a str>,
    /// In a file without empty lines, whitespace-only lines are taken to separate the blocks.
    has_empty_line: bool,
}

impl<'a> Lines<'a> {
    /// Trimmed, and empty past the end.
    fn at(&self, index: usize) -> &'a str {
        self.lines.get(index).map_or("", |line| line.trim())
    }

    fn is_timing(&self, index: usize) -> bool {
        timestamp::parse_timing(self.at(index)).is_some()
    }

    /// Only an empty line ends a block, or the start of the next where that line is missing.
    fn block_end(&self, start: usize) -> usize {
        let (is_cue, is_comment) = (self.is_timing(start), is_note(self.at(start)));
        let ends_block = |&index: &usize| {
            let (line, next) = (self.at(index), self.at(index + 1));
            // A line of spaces is text, unless a block plainly follows it.
            let is_identifier =
                !self.has_empty_line || next.bytes().all(|byte| byte.is_ascii_digit());
            let is_before_identifier =
                is_identifier && self.is_timing(index + 2) && !(is_cue && index == start + 1);
            let is_before_block = self.is_timing(index + 1)
                || is_before_identifier
                || is_note(next)
                || ["STYLE", "REGION"].contains(&next);
            let is_header = if is_cue {
                line == "WEBVTT" && next.starts_with(TIMESTAMP_MAP)
            } else {
                is_signature(line)
            };
            self.lines[index].is_empty()
                || (line.is_empty() && is_before_block)
                || ((!is_comment || index == start + 1) && (is_header || self.is_timing(index)))
        };
        (start + 1..self.lines.len()).find(ends_block).unwrap_or(self.lines.len())
    }
}

const TIMESTAMP_MAP: &str = "X-TIMESTAMP-MAP=";

/// Each HLS segment maps its cue times to the MPEG-2 clock (RFC 8216 section 3.5). The first
/// segment keeps its times, since the start of the video on that clock is not known here.
#[derive(Default)]
struct Segments {
    count: usize,
    /// The MPEG time of time zero in the first segment that has a map.
    origin: Option<Nanos>,
    /// What is added to the times of this segment.
    shift: Nanos,
}

impl Segments {
    fn begin<'a>(&mut self, mut header: impl Iterator<Item = &'a str>) {
        self.count += 1;
        let Some(zero) = header.find_map(mapped_zero) else {
            self.shift = Nanos::ZERO;
            return;
        };
        // The clock wraps at 33 bits, so the reading nearest to the previous segment is taken.
        let period = Timescale::MPEG.nanos(Ticks(1 << 33));
        let step = zero - *self.origin.get_or_insert(zero) - self.shift;
        self.shift += Nanos((step + period / 2).0.rem_euclid(period.0)) - period / 2;
    }
}

/// The MPEG time of time zero, from a line such as `X-TIMESTAMP-MAP=MPEGTS:900000,LOCAL:00:00.000`.
fn mapped_zero(line: &str) -> Option<Nanos> {
    let fields = line.strip_prefix(TIMESTAMP_MAP)?;
    let field = |name: &str| fields.split(',').find_map(|field| field.trim().strip_prefix(name));
    let mpeg = Timescale::MPEG.nanos(Ticks(field("MPEGTS:")?.trim().parse().ok()?));
    Some(mpeg - timestamp::parse(field("LOCAL:")?)?)
}

/// Adds the rules of the form `::cue(selector) { declarations }`.
pub fn add_rules(sheet: &str, rules: &mut Vec<Rule>, losses: &mut Losses) {
    for (selectors, declarations) in sheet.split('}').filter_map(|rule| rule.split_once('{')) {
        for selector in selectors.split("::cue").skip(1) {
            if rules.len() == MAX_RULES {
                losses.insert("style rules beyond the first 256");
                return;
            }
            let selector = selector.trim().trim_end_matches(',').trim_matches(['(', ')']);
            let rule = Rule {
                selector: selector.replace(['"', '\''], ""),
                declarations: declarations.to_owned(),
            };
            // Each segment repeats the sheet.
            rules.retain(|known| *known != rule);
            rules.push(rule);
        }
    }
}
