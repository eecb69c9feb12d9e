//! Times as subtitle files write them.

use std::fmt;
use std::ops::Range;

use crate::Nanos;

/// `01:02:03,456`, with `.` or a fourth `:` for the comma, and with or without hours and fraction.
pub fn parse(text: &str) -> Option<Nanos> {
    let text: String = text.split_whitespace().collect();
    let (clock, fraction) = match text.split_once([',', '.']) {
        Some(parts) => parts,
        None if text.matches(':').count() == 3 => text.rsplit_once(':')?,
        None => (text.as_str(), ""),
    };
    let is_number = |digits: &str| digits.bytes().all(|byte| byte.is_ascii_digit());
    if clock.split(':').count() > 3 || !is_number(fraction) {
        return None;
    }
    let add = |total: i64, digits: &str| {
        let field: u32 = digits.parse().ok().filter(|_| is_number(digits))?;
        Some(total * 60 + i64::from(field))
    };
    let nanos: i64 = format!("{fraction:0<9}")[..9].parse().ok()?;
    Some(Nanos::from_seconds(clock.split(':').try_fold(0, add)?) + Nanos(nanos))
}

/// A time to the millisecond, and the mark before its fraction. What is before zero shows as zero.
pub struct Timestamp(pub Nanos, pub char);

impl fmt::Display for Timestamp {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (millis, mark) = ((self.0.unsigned() + 500_000) / 1_000_000, self.1);
        let (minutes, seconds, millis) = (millis / 60_000, millis / 1000 % 60, millis % 1000);
        write!(formatter, "{:02}:{:02}:{seconds:02}{mark}{millis:03}", minutes / 60, minutes % 60)
    }
}

/// A line that gives the times of a cue, with what follows them on it.
pub type Timing<'a> = Result<(Range<Nanos>, &'a str), String>;

/// `None` if `line` is not meant as a timing line. Text may have arrows too.
pub fn parse_timing(line: &str) -> Option<Timing<'_>> {
    let is_dash = |character: char| matches!(character, '-' | '\u{2013}' | '\u{2014}');
    let (left, right) = line
        .split_once('>')
        .filter(|(left, _)| left.trim_end().ends_with(is_dash))
        .or_else(|| line.split_once('\u{2192}'))?;
    let start = left
        .trim_end_matches(|character: char| is_dash(character) || character.is_whitespace())
        .trim_start();
    let right = right.trim_start();
    let is_time_like =
        |text: &str| text.starts_with(|first: char| first.is_ascii_digit()) && text.contains(':');
    let has_long_arrow = left.ends_with("--");
    if !(is_time_like(start) && is_time_like(right)
        || has_long_arrow
            && [start, right]
                .iter()
                .any(|side| is_time_like(side) && side.matches(':').count() >= 2))
    {
        return None;
    }
    // The end stops at a space, unless that is a stray one inside the time.
    let is_break = |&(index, character): &(usize, char)| {
        character.is_whitespace() && !right[..index].ends_with([':', ',', '.'])
    };
    let (end, rest) =
        right.split_at(right.char_indices().find(is_break).map_or(right.len(), |(index, _)| index));
    let time = |text: &str| {
        parse(text).ok_or_else(|| format!("\"{text}\" is not a time such as 00:01:02,500"))
    };
    Some(time(start).and_then(|from| match time(end)? {
        to if to < from => Err(format!("the cue ends at {end}, before it starts at {start}")),
        to => Ok((from..to, rest)),
    }))
}
