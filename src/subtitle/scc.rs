//! Scenarist's SCC: lines of a timecode and the pairs of CEA-608 that are sent from then on.

use super::Subtitles;
use super::collector::Spot;
use super::programme::Clock;
use super::timecode::{Days, FrameRate, TimecodeLabel};
use crate::caption::{Channel, NTSC_FRAME, Packing, Recording, Unpacker};
use crate::{Error, Nanos};

pub fn is_signature(line: &str) -> bool {
    line.trim_start().get(..13).is_some_and(|word| word.eq_ignore_ascii_case("Scenarist_SCC"))
}

/// The lines of SCC or MCC whose first word is meant as a timecode: their spot, that and the rest.
pub fn timed_lines(text: &str) -> impl Iterator<Item = (Spot, &str, &str)> {
    text.lines().map(str::trim).zip(1..).filter_map(|(line, number)| {
        let (timecode, rest) = line.split_once(char::is_whitespace).unwrap_or((line, ""));
        let is_timed = timecode.starts_with(|first: char| first.is_ascii_digit())
            || (timecode.matches([':', ';']).count() > 1 && !timecode.contains(['=', '/']));
        is_timed.then_some((Spot::Line(number), timecode, rest.trim_start()))
    })
}

/// The time of a line. `rate` is told whether the timecode is written as drop-frame.
pub fn time_of(
    timecode: &str,
    rate: impl FnOnce(bool) -> FrameRate,
) -> Result<(Nanos, FrameRate), String> {
    let parsed = TimecodeLabel::parse(timecode).map(|(label, is_drop)| (label, rate(is_drop)));
    let (label, rate) = parsed.filter(|(label, rate)| rate.has(*label)).ok_or_else(|| {
        format!("\"{timecode}\" is not a timecode such as 00:01:02:15; the line is skipped")
    })?;
    Ok((rate.time(label), rate))
}

fn pair(word: &str) -> Option<[u8; 2]> {
    let is_hex = word.len() == 4 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    u16::from_str_radix(word, 16).ok().filter(|_| is_hex).map(u16::to_be_bytes)
}

pub fn parse(text: &str, channel: Channel) -> Result<(Subtitles, Clock), Error> {
    let words = timed_lines(text).flat_map(|(.., words)| words.split_whitespace());
    // Some writers leave the parity bits to whoever sends the file.
    let has_parity = words.filter_map(pair).flatten().any(|byte| byte > 0x80);
    let with_parity =
        |byte: u8| byte | u8::from(!has_parity && byte.count_ones().is_multiple_of(2)) << 7;
    let (mut lines, mut warnings, mut days) = (Vec::new(), Vec::new(), Days::default());
    for (spot, timecode, words) in timed_lines(text) {
        match time_of(timecode, |is_drop| FrameRate::ntsc(30, is_drop)) {
            Ok((start, rate)) => lines.push((days.follow(start, rate), rate, words)),
            Err(problem) => spot.warn(&mut warnings, &problem),
        }
        for word in words.split_whitespace().filter(|word| pair(word).is_none()) {
            spot.warn(&mut warnings, &format!("\"{word}\" is not four hex digits, and is skipped"));
        }
    }
    lines.sort_by_key(|(start, ..)| *start);
    let subtitles = Recording::of(channel, |recording| {
        let (mut unpacker, mut latest) = (Unpacker::new(Packing::Pairs), Nanos::MIN);
        recording.warnings.clone_from(&warnings);
        for &(start, _, words) in &lines {
            for (word, frame) in words.split_whitespace().zip(0..) {
                let Some(pair) = pair(word) else { continue };
                latest = latest.max(start + NTSC_FRAME * frame);
                recording.push(&unpacker.unpack(&pair.map(with_parity), latest, NTSC_FRAME))?;
            }
        }
        Ok::<_, Error>(())
    })?;
    Ok((
        subtitles,
        Clock::new(lines.first().map_or(FrameRate::ntsc(30, true), |(_, rate, ..)| *rate)),
    ))
}
