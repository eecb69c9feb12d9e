//! MacCaption's MCC: lines of a timecode and one packet of ancillary data (SMPTE 291).

use super::Subtitles;
use super::programme::Clock;
use super::scc::{time_of, timed_lines};
use super::timecode::{Days, FrameRate};
use crate::Error;
use crate::caption::{Channel, Packing, Recording, Unpacker};

/// A packet has three bytes of header, 255 of data and a checksum.
const MAX_PACKET_SIZE: usize = 259;

pub fn is_signature(line: &str) -> bool {
    line.to_ascii_lowercase().contains("format=maccaption_mcc")
}

/// The bytes of a line, whose letters from G on stand for runs that are common.
fn expand(text: &str) -> Result<Vec<u8>, String> {
    let (mut bytes, mut letters) =
        (Vec::with_capacity(128), text.chars().filter(|it| !it.is_whitespace()));
    while let Some(letter) = letters.next().filter(|_| bytes.len() < MAX_PACKET_SIZE) {
        match letter.to_ascii_uppercase() {
            last @ 'G'..='O' => ('G'..=last).for_each(|_| bytes.extend([0xfa, 0, 0])),
            'P' => bytes.extend([0xfb, 0x80, 0x80]),
            'Q' => bytes.extend([0xfc, 0x80, 0x80]),
            'R' => bytes.extend([0xfd, 0x80, 0x80]),
            'S' => bytes.extend([0x96, 0x69]),
            'T' => bytes.extend([0x61, 0x01]),
            'U' => bytes.extend([0xe1, 0, 0, 0]),
            'Z' => bytes.push(0),
            _ => match letter.to_digit(16).zip(letters.next().and_then(|low| low.to_digit(16))) {
                Some((high, low)) => bytes.push((high << 4 | low) as u8),
                None => {
                    return Err(format!("no byte starts with \"{letter}\"; the line is skipped"));
                }
            },
        }
    }
    Ok(bytes)
}

/// The rate that the header states.
fn stated_rate(text: &str) -> Result<(u32, bool), Error> {
    let stated = text.lines().zip(1..).find_map(|(line, number)| {
        let (key, value) = line.split_once('=')?;
        key.trim().eq_ignore_ascii_case("Time Code Rate").then_some((value.trim(), number))
    });
    let Some((value, line)) = stated else { return Ok((30, false)) };
    let digits = value.trim_end_matches(['D', 'F', 'd', 'f']);
    let nominal = digits.parse().ok().filter(|nominal| (1..=120).contains(nominal));
    nominal.map(|nominal| (nominal, digits != value)).ok_or_else(|| Error::Subtitles {
        line,
        problem: format!("\"{value:.20}\" is not a timecode rate such as 25, 30 or 30DF"),
    })
}

pub fn parse(text: &str, channel: Channel) -> Result<(Subtitles, Clock), Error> {
    let (nominal, is_drop_frame) = stated_rate(text)?;
    // Only the packets say whether 30 means 29.97.
    let rate_code = timed_lines(text).find_map(|(.., data)| match expand(data).ok()?[..] {
        [0x61, 0x01, _, 0x96, 0x69, _, code, ..] => Some(code >> 4),
        _ => None,
    });
    let is_fractional =
        rate_code.map_or(nominal.is_multiple_of(30), |code| matches!(code, 1 | 4 | 7));
    let rate = |is_marked: bool| match is_drop_frame || (is_marked && nominal.is_multiple_of(30)) {
        false if !is_fractional => FrameRate::whole(nominal),
        is_drop_frame => FrameRate::ntsc(nominal, is_drop_frame),
    };
    let mut first_rate = None;
    let subtitles = Recording::of(channel, |recording| {
        let mut unpackers = [Packing::Cdp, Packing::S334].map(Unpacker::new);
        let mut days = Days::default();
        for (spot, timecode, data) in timed_lines(text) {
            // Version 2 may add a field and a line number to the timecode.
            let timecode = timecode
                .get(..11)
                .filter(|_| timecode[11..].starts_with(['.', ',']))
                .unwrap_or(timecode);
            match time_of(timecode, rate).and_then(|time| Ok((time, expand(data)?))) {
                Ok(((time, rate), bytes)) => {
                    let time = days.follow(time, rate);
                    if let [0x61, kind @ (1 | 2), count, data @ ..] = &bytes[..] {
                        let (data, frame) =
                            (&data[..data.len().min((*count).into())], rate.duration_of(1.0));
                        recording
                            .push(&unpackers[usize::from(kind - 1)].unpack(data, time, frame))?;
                    }
                    first_rate.get_or_insert(rate);
                }
                Err(problem) => spot.warn(&mut recording.warnings, &problem),
            }
        }
        Ok::<_, Error>(())
    })?;
    Ok((subtitles, Clock::new(first_rate.unwrap_or(rate(false)))))
}
