//! SubRip. Cues are found by their timing lines, so numbers and blank lines are optional.

use super::collector::Collector;
use super::markup::Context;
use super::{Subtitles, timestamp};
use crate::Error;
use crate::text::{Description, Justification};

pub fn parse(text: &str) -> Result<Subtitles, Error> {
    let lines: Vec<&str> = text.lines().map(str::trim).collect();
    let timings: Vec<_> = lines
        .iter()
        .enumerate()
        .filter_map(|(index, line)| Some((index, timestamp::parse_timing(line)?)))
        .collect();
    if let (true, Some(index)) =
        (timings.is_empty(), lines.iter().position(|line| !line.is_empty()))
    {
        let problem =
            "this is not SRT, WebVTT or TTXT: no line is like 00:00:01,000 --> 00:00:02,000. Nor is it TTML, ASS, SCC, MCC or EBU-STL".into();
        return Err(Error::Subtitles { line: index + 1, problem });
    }

    let mut collector = Collector::new();
    let first = timings.first().map_or(0, |(index, _)| *index);
    text_length(&lines, 0..first, &mut collector);
    let ends = timings.iter().skip(1).map(|(index, _)| *index).chain([lines.len()]);
    for ((index, timing), end) in timings.iter().zip(ends) {
        match timing {
            Err(problem) => collector.skip(*index, problem),
            Ok((times, _)) => {
                let length = text_length(&lines, index + 1..end, &mut collector);
                let text: Vec<&str> = lines[index + 1..][..length]
                    .iter()
                    .copied()
                    .filter(|line| !line.is_empty())
                    .collect();
                let mut context = Context::new(&mut collector.fonts);
                let parsed = context.parse(&text.join("\n"), times.clone());
                let description = parsed.keypad.map_or_else(Description::default, placed);
                collector.add(*index, times.clone(), parsed, description);
            }
        }
    }
    collector.finish()
}

/// How many of the lines between two timing lines are text. The rest is the next cue's number,
/// or a numbered cue whose timing line is past recognition.
fn text_length(lines: &[&str], range: std::ops::Range<usize>, collector: &mut Collector) -> usize {
    let is_number = |index: usize| {
        !lines[index].is_empty() && lines[index].bytes().all(|byte| byte.is_ascii_digit())
    };
    let follows_blank = |index: usize| index == 0 || lines[index - 1].is_empty();
    let mut length = None;
    for index in range.clone().filter(|&index| is_number(index)) {
        let next = (index + 1..range.end).find(|&next| !lines[next].is_empty());
        let is_before_timing = next.is_none()
            && range.end < lines.len()
            && index + 1 == range.end
            && index > range.start;
        if follows_blank(index) || is_before_timing {
            length.get_or_insert(index - range.start);
            if let Some(next) = next {
                collector.skip(
                    next,
                    &format!("\"{}\" is not like 00:00:01,000 --> 00:00:02,000", lines[next]),
                );
            }
        }
    }
    length.unwrap_or(range.len())
}

/// `{\an1}` to `{\an9}` name a place as on a numeric keypad.
pub fn placed(key: u8) -> Description {
    use Justification::{Centre, End, Start};
    let place = usize::from(key - 1);
    Description {
        horizontal: [Start, Centre, End][place % 3],
        vertical: [End, Centre, Start][place / 3],
        ..Description::default()
    }
}
