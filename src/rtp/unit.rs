//! The five units of section 4.1.

use crate::boxes::Builder;

/// The most that SDUR holds.
pub const MAX_DURATION: u32 = 0xff_ffff;
/// The bytes of a unit before its body, for types 1, 2, 3 or 4, and 5.
pub const WHOLE_HEADER: usize = 9;
pub const TEXT_HEADER: usize = 10;
pub const MODIFIER_HEADER: usize = 7;
pub const DESCRIPTION_HEADER: usize = 4;
/// The most that a unit takes: LEN does not count the first byte.
pub const MAX_SIZE: usize = u16::MAX as usize + 1;

/// The header fields that only units with text (types 1 and 2) carry.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Label {
    /// SIDX, the sample description index.
    pub index: u8,
    pub is_utf16: bool,
    /// The bytes of text and modifiers.
    pub size: u16,
}

/// Which part of a sample a fragment has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Part {
    Text(Label),
    FirstModifiers,
    LaterModifiers,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Fragment<B> {
    pub total: u8,
    /// The THIS field: the fragment's position among `total`.
    pub number: u8,
    pub duration: u32,
    pub part: Part,
    pub bytes: B,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unit<'a> {
    Whole {
        label: Label,
        duration: u32,
        text: &'a [u8],
        modifiers: &'a [u8],
    },
    Fragment(Fragment<&'a [u8]>),
    Description {
        index: u8,
        entry: &'a [u8],
    },
    /// A reserved or malformed unit. Its duration still delays the later samples of the packet.
    Ignored {
        duration: u32,
    },
}

/// Each unit of a payload, with the four bits that are its content ID in timed graphics.
pub fn parse(mut payload: &[u8]) -> impl Iterator<Item = (u8, Unit<'_>)> {
    std::iter::from_fn(move || {
        let (&[first, high, low], rest) = payload.split_first_chunk()?;
        let length = usize::from(u16::from_be_bytes([high, low])).checked_sub(2)?;
        let (fields, rest) = match (rest.split_at_checked(length), first & 7, rest) {
            (Some(both), ..) => both,
            // GPAC counts the modifiers of a sample without text, but does not send them.
            (None, 1, [_, _, _, _, 0, 0, ..]) => (&rest[..6], &[][..]),
            (None, ..) => return None,
        };
        payload = rest;
        Some((first >> 3 & 15, parse_fields(first & 7, first & 0x80 != 0, fields)))
    })
}

fn parse_fields(kind: u8, is_utf16: bool, fields: &[u8]) -> Unit<'_> {
    let ticks = |high: u8, middle: u8, low: u8| u32::from_be_bytes([0, high, middle, low]);
    match (kind, fields) {
        (1, &[index, high, middle, low, length_high, length_low, ref body @ ..]) => {
            let (duration, label) =
                (ticks(high, middle, low), Label { index, is_utf16, size: body.len() as u16 });
            match body.split_at_checked(u16::from_be_bytes([length_high, length_low]).into()) {
                Some((text, modifiers)) => Unit::Whole { label, duration, text, modifiers },
                None => Unit::Ignored { duration },
            }
        }
        (2..=4, &[numbers, high, middle, low, ref rest @ ..]) => {
            let (part, bytes) = match (kind, rest) {
                (2, &[index, size_high, size_low, ref text @ ..]) => (
                    Part::Text(Label {
                        index,
                        is_utf16,
                        size: u16::from_be_bytes([size_high, size_low]),
                    }),
                    text,
                ),
                (3, _) => (Part::FirstModifiers, rest),
                (4, _) => (Part::LaterModifiers, rest),
                _ => return Unit::Ignored { duration: 0 },
            };
            let (total, number) = (numbers >> 4, numbers & 15);
            match total == 0 || bytes.is_empty() {
                true => Unit::Ignored { duration: 0 },
                false => Unit::Fragment(Fragment {
                    total,
                    number,
                    duration: ticks(high, middle, low),
                    part,
                    bytes,
                }),
            }
        }
        (5, &[index @ ..128, ref entry @ ..]) if !entry.is_empty() => {
            Unit::Description { index, entry }
        }
        _ => Unit::Ignored { duration: 0 },
    }
}

impl Unit<'_> {
    /// Serialises the unit. The caller must have checked that it fits in [`MAX_SIZE`].
    pub fn to_bytes(self, flow: u8) -> Vec<u8> {
        Builder::build(|out| {
            let mut begin = |kind: u8, is_utf16: bool, size: usize| {
                out.u8(u8::from(is_utf16) << 7 | flow << 3 | kind).u16((size - 1) as u16);
            };
            match self {
                Self::Whole { label, duration, text, modifiers } => {
                    begin(1, label.is_utf16, WHOLE_HEADER + usize::from(label.size));
                    out.u32(u32::from(label.index) << 24 | duration)
                        .u16(text.len() as u16)
                        .bytes(text)
                        .bytes(modifiers);
                }
                Self::Fragment(Fragment { total, number, duration, part, bytes }) => {
                    match part {
                        Part::Text(label) => begin(2, label.is_utf16, TEXT_HEADER + bytes.len()),
                        Part::FirstModifiers => begin(3, false, MODIFIER_HEADER + bytes.len()),
                        Part::LaterModifiers => begin(4, false, MODIFIER_HEADER + bytes.len()),
                    }
                    out.u32(u32::from(total << 4 | number) << 24 | duration);
                    if let Part::Text(label) = part {
                        out.u8(label.index).u16(label.size);
                    }
                    out.bytes(bytes);
                }
                Self::Description { index, entry } => {
                    begin(5, false, DESCRIPTION_HEADER + entry.len());
                    out.u8(index).bytes(entry);
                }
                Self::Ignored { .. } => {}
            }
        })
    }
}
