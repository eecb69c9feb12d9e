//! A stored sample as units that fit in a packet (sections 4.3 and 4.4).

use std::borrow::Cow;

use super::unit::{
    Fragment, Label, MAX_SIZE, MODIFIER_HEADER, Part, TEXT_HEADER, Unit, WHOLE_HEADER,
};
use crate::Error;
use crate::boxes::Fields;
use crate::text::Parts;

const MAX_FRAGMENTS: usize = 15;
const MAX_SAMPLE_SIZE: usize = MAX_SIZE - WHOLE_HEADER;

/// One whole unit, or fragments, each of at most `room` bytes.
pub fn units(
    parts: Parts<'_>,
    index: u8,
    duration: u32,
    flow: u8,
    room: usize,
) -> Result<Vec<Vec<u8>>, Error> {
    let (text, is_utf16): (Cow<'_, [u8]>, bool) = match (parts.kind, parts.element) {
        (None, [0xfe, 0xff, units @ ..]) => (units.into(), true),
        (None, [0xff, 0xfe, units @ ..]) => {
            (units.as_chunks().0.iter().flat_map(|&[low, high]| [high, low]).collect(), true)
        }
        (_, element) => (element.into(), false),
    };
    let (modifiers, size) = (parts.modifiers, text.len() + parts.modifiers.len());
    let too_large = |limit: String| {
        Error::Invalid(format!("a sample of {size} bytes is too large for RTP: {limit}"))
    };
    if size > MAX_SAMPLE_SIZE {
        return Err(too_large(format!("RFC 4396 carries at most {MAX_SAMPLE_SIZE} bytes")));
    }
    let label = Label { index, is_utf16, size: size as u16 };
    if WHOLE_HEADER + size <= room {
        return Ok(vec![Unit::Whole { label, duration, text: &text, modifiers }.to_bytes(flow)]);
    }
    if text.is_empty() {
        return Err(too_large(format!(
            "without text it cannot be fragmented, and this MTU holds {}",
            room.saturating_sub(WHOLE_HEADER)
        )));
    }

    let (text_room, modifier_room) =
        (room.saturating_sub(TEXT_HEADER), room.saturating_sub(MODIFIER_HEADER));
    let starts_character = |at: usize| match (parts.kind, is_utf16) {
        (Some(_), _) => true,
        (None, true) => at.is_multiple_of(2) && text[at] & 0xfc != 0xdc,
        (None, false) => text[at] & 0xc0 != 0x80,
    };
    let texts = cut(&text, text_room, starts_character);
    let box_starts: Vec<u64> =
        Fields::sequence(modifiers).flatten().map(|modifier| modifier.offset).collect();
    let at_boxes =
        cut(modifiers, modifier_room, |at| box_starts.binary_search(&(at as u64)).is_ok());
    let modifiers =
        std::cmp::min_by_key(at_boxes, cut(modifiers, modifier_room, |_| true), Vec::len);

    let total = texts.len() + modifiers.len();
    if total > MAX_FRAGMENTS {
        return Err(too_large(format!(
            "RFC 4396 allows {MAX_FRAGMENTS} fragments, which at this MTU hold at most {} bytes",
            MAX_FRAGMENTS * text_room
        )));
    }
    let kinds = [Part::FirstModifiers].into_iter().chain(std::iter::repeat(Part::LaterModifiers));
    let pieces =
        texts.into_iter().map(|text| (Part::Text(label), text)).chain(kinds.zip(modifiers));
    let fragment = |((part, bytes), number): ((Part, &[u8]), u8)| {
        Unit::Fragment(Fragment { total: total as u8, number, duration, part, bytes })
            .to_bytes(flow)
    };
    Ok(pieces.zip(1..).map(fragment).collect())
}

/// Splits `bytes` into pieces of at most `room`, ending each where `may_cut` allows if possible.
fn cut(bytes: &[u8], room: usize, may_cut: impl Fn(usize) -> bool) -> Vec<&[u8]> {
    let (mut pieces, mut start) = (Vec::new(), 0);
    while start < bytes.len() {
        let limit = bytes.len().min(start + room.max(1));
        let end =
            (start + 1..=limit).rfind(|&at| at == bytes.len() || may_cut(at)).unwrap_or(limit);
        pieces.push(&bytes[start..end]);
        start = end;
    }
    pieces
}
