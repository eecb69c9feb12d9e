//! From the bytes of a text file to a string whose only line end is `\n`.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, SHIFT_JIS, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Error, Warning};

/// `encoding_rs` follows the web, which has no UTF-32.
#[derive(Clone, Copy)]
enum Charset {
    Web(&'static Encoding),
    Utf32(fn([u8; 4]) -> u32),
}

pub fn decode(bytes: &[u8], label: Option<&str>) -> Result<(String, Option<Warning>), Error> {
    let named = label.map(named).transpose()?;
    let known =
        wide_or_marked(bytes).or(named).or_else(|| is_utf8(bytes).then_some(Charset::Web(UTF_8)));
    let (charset, guess) = match known.or_else(|| declared(bytes)) {
        Some(charset) => (charset, None),
        None => {
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(&words_only(bytes), true);
            let encoding = detector.guess(None, Utf8Detection::Deny);
            (Charset::Web(encoding), Some(Warning::EncodingGuessed(encoding.name())))
        }
    };
    let (text, name, has_faults) = match charset {
        Charset::Web(encoding) => {
            let (text, has_faults) = encoding.decode_without_bom_handling(bytes);
            (text.into_owned(), encoding.name(), has_faults)
        }
        Charset::Utf32(unit) => {
            let characters = bytes.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes)));
            (
                characters.clone().map(|character| character.unwrap_or('\u{fffd}')).collect(),
                "UTF-32",
                characters.into_iter().any(|character| character.is_none()),
            )
        }
    };
    // Concatenated files have byte-order marks midway, and old editors pad with NUL or Ctrl-Z.
    let text = text
        .replace(['\u{feff}', '\0', '\u{1a}'], "")
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n");
    let fault =
        text.lines().position(|line| has_faults && line.contains('\u{fffd}')).map(|index| {
            Warning::LineSkipped {
                line: index + 1,
                problem: format!("some bytes are not {name}, and show as \u{fffd}"),
            }
        });
    Ok((text, guess.or(fault)))
}

/// Like [`decode`], but tries Shift_JIS first, since a caption is too short for the detector.
pub fn decode_japanese(
    bytes: &[u8],
    label: Option<&str>,
) -> Result<(String, Option<Warning>), Error> {
    // Stray bytes are often valid Shift_JIS too, so kana or two adjacent non-ASCII characters are
    // required as evidence.
    let is_japanese = |text: Cow<'_, str>| {
        let is_kana = |letter: char| ('\u{3041}'..='\u{30ff}').contains(&letter);
        let mut pairs = text.chars().zip(text.chars().skip(1));
        pairs.any(|(first, next)| is_kana(first) || !(first.is_ascii() || next.is_ascii()))
    };
    let is_shift_jis = !is_utf8(bytes)
        && declared(bytes).is_none()
        && SHIFT_JIS
            .decode_without_bom_handling_and_without_replacement(bytes)
            .is_some_and(is_japanese);
    decode(bytes, label.or(is_shift_jis.then_some(SHIFT_JIS.name())))
}

/// The encoding of this name, unless it is one of Unicode.
pub fn legacy(label: &str) -> Result<Option<&'static Encoding>, Error> {
    Ok(match named(label)? {
        Charset::Web(encoding) if encoding.output_encoding() != UTF_8 => Some(encoding),
        _ => None,
    })
}

fn named(label: &str) -> Result<Charset, Error> {
    let label = label.trim().to_ascii_lowercase();
    let web_label = match label.replace(['-', '_'], "").as_str() {
        "utf32" | "utf32le" => return Ok(Charset::Utf32(u32::from_le_bytes)),
        "utf32be" => return Ok(Charset::Utf32(u32::from_be_bytes)),
        "cp932" => "shift_jis",
        "cp936" => "gbk",
        "cp949" => "euc-kr",
        "cp950" => "big5",
        "cp874" => "windows-874",
        "latin1" => "latin1",
        "macroman" => "macintosh",
        _ => &label,
    };
    let known = Encoding::for_label_no_replacement(web_label.as_bytes());
    known.map(Charset::Web).ok_or_else(|| Error::UnknownEncoding(label.clone()))
}

/// Detects Unicode by its byte-order mark, or UTF-16 and UTF-32 by the position of zero bytes. That
/// works in any language, because times and tags are ASCII.
fn wide_or_marked(bytes: &[u8]) -> Option<Charset> {
    let units = bytes[..bytes.len().min(4096)].as_chunks::<4>().0;
    let zeros = |lane: usize| units.iter().filter(|unit| unit[lane] == 0).count();
    let (even, odd) = (zeros(0) + zeros(2), zeros(1) + zeros(3));
    let is_always_zero = |lane: usize| !units.is_empty() && zeros(lane) == units.len();
    Some(match bytes {
        [0xff, 0xfe, 0, 0, ..] => Charset::Utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => Charset::Utf32(u32::from_be_bytes),
        _ if let Some((encoding, _)) = Encoding::for_bom(bytes) => Charset::Web(encoding),
        _ if is_always_zero(3) && zeros(2) > units.len() / 2 && zeros(1) > units.len() / 8 => {
            Charset::Utf32(u32::from_le_bytes)
        }
        _ if is_always_zero(0) && zeros(1) > units.len() / 2 && zeros(2) > units.len() / 8 => {
            Charset::Utf32(u32::from_be_bytes)
        }
        _ if odd > units.len() / 4 && odd > 4 * even => Charset::Web(UTF_16LE),
        _ if even > units.len() / 4 && even > 4 * odd => Charset::Web(UTF_16BE),
        _ => return None,
    })
}

/// A few stray bytes in a file that is plainly UTF-8 do not make it something else.
fn is_utf8(bytes: &[u8]) -> bool {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|character| !character.is_ascii()).count();
        bad += usize::from(!chunk.invalid().is_empty());
    }
    bad * 4 <= good
}

/// What an XML declaration says, unless the bytes have already proved it wrong.
fn declared(bytes: &[u8]) -> Option<Charset> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]).into_owned();
    let declaration = start.trim_start().strip_prefix("<?xml")?.split("?>").next()?;
    let label = declaration.split("encoding").nth(1)?.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes())
        .filter(|encoding| encoding.output_encoding() != UTF_8)
        .map(Charset::Web)
}

/// The lines that are not plain ASCII, which are all that the detector learns from.
fn words_only(bytes: &[u8]) -> Vec<u8> {
    const ENOUGH: usize = 1 << 20;
    let lines = bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r'));
    lines.filter(|line| !line.is_ascii()).flatten().copied().take(ENOUGH).collect()
}
