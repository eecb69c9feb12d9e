//! Text descriptions and samples (clause 9).

use super::{Findings, Rule, graphics};
use crate::boxes::Fields;
use crate::text::{CharRange, Description, TextSample};
use crate::{Error, Extent, Sample};

const INTEROPERABLE_LENGTH: usize = 2048;

pub fn check_entry(entry: Fields<'_>, findings: &mut Findings) -> Result<(), Error> {
    match &entry.kind.0 {
        b"tx3g" => {
            let mut fields = entry;
            fields.skip(8)?; // reserved, data_reference_index
            check_description(fields, findings)
        }
        b"tigr" => graphics::check_entry(entry, findings),
        _ => {
            findings.unless(false, Rule::TextEntry, entry.offset, || {
                format!("this text sample entry is {}, not tx3g", entry.kind)
            });
            Ok(())
        }
    }
}

/// `entry` starts at the display flags.
pub fn check_description(entry: Fields<'_>, findings: &mut Findings) -> Result<(), Error> {
    let (mut fields, offset) = (entry, entry.offset);
    fields.skip(4)?; // displayFlags
    let justification = fields.array::<2>()?.map(u8::cast_signed);
    findings.unless(
        justification.iter().all(|value| (-1..=1).contains(value)),
        Rule::Justification,
        offset,
        || format!("the justification is {justification:?}"),
    );
    fields.skip(12)?; // background-color-rgba, default-text-box
    findings.unless(fields.u32()? == 0, Rule::DefaultStyleRange, offset, || {
        "the default style has a range of characters".into()
    });
    fields.skip(8)?; // The rest of default-style
    let description = Description::parse_fields(entry)?;
    check_font(description.style.font_id, &description, offset, findings);
    if let Some(mut ftab) = fields.optional(b"ftab") {
        for _ in 0..ftab.u16()? {
            let [_, _, length] = ftab.array()?;
            check_encoding(ftab.bytes(length.into())?, ftab.offset, findings);
        }
    }
    Ok(())
}

fn check_font(id: u16, description: &Description, offset: u64, findings: &mut Findings) {
    findings.unless(
        description.fonts.iter().any(|font| font.id == id),
        Rule::FontTable,
        offset,
        || format!("font {id} is not in a font table"),
    );
}

fn check_encoding(bytes: &[u8], offset: u64, findings: &mut Findings) {
    let is_utf16 = |units: &[u8], unit: fn([u8; 2]) -> u16| {
        let (units, odd) = units.as_chunks();
        odd.is_empty()
            && char::decode_utf16(units.iter().copied().map(unit))
                .all(|character| character.is_ok())
    };
    let is_valid = match bytes {
        [0xfe, 0xff, units @ ..] => is_utf16(units, u16::from_be_bytes),
        [0xff, 0xfe, units @ ..] => is_utf16(units, u16::from_le_bytes),
        _ => str::from_utf8(bytes).is_ok(),
    };
    findings.unless(is_valid, Rule::TextEncoding, offset, || {
        "this text is neither UTF-8 nor UTF-16".into()
    });
    findings.unless(!bytes.starts_with(&[0xff, 0xfe]), Rule::ReversedUtf16, offset, || {
        "this text is little-endian UTF-16".into()
    });
}

pub fn check_sample(
    bytes: &[u8],
    stored: &Sample<Extent>,
    description: &Description,
    findings: &mut Findings,
) {
    let offset = stored.payload.offset;
    let split = bytes
        .split_first_chunk()
        .and_then(|(length, rest)| rest.split_at_checked(u16::from_be_bytes(*length).into()));
    findings.unless(split.is_some(), Rule::TextSampleSyntax, offset, || {
        "this sample is shorter than its text".into()
    });
    let Some((text, modifiers)) = split else { return };
    check_encoding(text, offset, findings);
    findings.unless(text.len() <= INTEROPERABLE_LENGTH, Rule::TextLength, offset, || {
        format!("this sample has {} bytes of text", text.len())
    });

    let mut sample = TextSample::default();
    let mut counts = [(b"krok", 0), (b"hclr", 0), (b"dlay", 0), (b"tbox", 0)];
    let walked =
        for_each_modifier(modifiers, offset + (bytes.len() - modifiers.len()) as u64, |modifier| {
            counts
                .iter_mut()
                .filter(|(kind, _)| **kind == modifier.kind.0)
                .for_each(|(_, count)| *count += 1);
            sample.parse_modifier(modifier)
        });
    if let Err(error) = walked {
        return findings.unless(false, Rule::TextSampleSyntax, offset, || error.to_string());
    }
    for (kind, count) in counts {
        let rule = if kind == b"krok" { Rule::OneKaraoke } else { Rule::OneGlobalModifier };
        findings.unless(count <= 1, rule, offset, || {
            format!("this sample has {count} {} boxes", kind.escape_ascii())
        });
    }
    sample
        .styles
        .iter()
        .for_each(|record| check_font(record.style.font_id, description, offset, findings));
    check_ranges(&sample, stored, findings);
}

/// `bytes` start at `offset` in the file. Unlike a reader, it allows no stray bytes at their end.
pub fn for_each_modifier(
    mut bytes: &[u8],
    mut offset: u64,
    mut visit: impl FnMut(Fields<'_>) -> Result<(), Error>,
) -> Result<(), Error> {
    while !bytes.is_empty() {
        let modifier = Fields::of_box(bytes, offset)?;
        visit(modifier)?;
        (bytes, offset) = (&bytes[modifier.whole.len()..], modifier.end());
    }
    Ok(())
}

fn check_ranges(sample: &TextSample, stored: &Sample<Extent>, findings: &mut Findings) {
    let offset = stored.payload.offset;
    let events = sample.karaoke.as_ref().map_or(&[][..], |karaoke| &karaoke.events);
    let styles: Vec<_> = sample.styles.iter().map(|record| record.range).collect();
    let links: Vec<_> = sample.links.iter().map(|link| link.range).collect();
    let sung: Vec<_> = events.iter().map(|event| event.range).collect();
    let is_in_order =
        |ranges: &[CharRange]| ranges.is_sorted_by(|earlier, later| earlier.end <= later.start);
    let is_apart = |ranges: &[CharRange]| {
        let mut ranges: Vec<_> = ranges.iter().copied().filter(|range| !range.is_empty()).collect();
        ranges.sort_unstable();
        is_in_order(&ranges)
    };

    let reversed = [&styles, &links, &sung, &sample.highlights, &sample.blinks]
        .into_iter()
        .flatten()
        .find(|range| range.end < range.start);
    findings.unless(reversed.is_none(), Rule::RangeOrder, offset, || {
        "a range of characters ends before it starts".into()
    });
    findings.unless(is_in_order(&styles), Rule::StyleOrder, offset, || {
        "the styles overlap or are out of order".into()
    });
    for (name, ranges) in [("hlit", &sample.highlights), ("href", &links), ("blnk", &sample.blinks)]
    {
        findings.unless(is_apart(ranges), Rule::ModifierOverlap, offset, || {
            format!("two {name} boxes share a character")
        });
    }
    let Some(karaoke) = &sample.karaoke else { return };
    let times = [karaoke.start_time].into_iter().chain(events.iter().map(|event| event.end_time));
    findings.unless(
        is_in_order(&sung) && times.clone().is_sorted(),
        Rule::KaraokeOrder,
        offset,
        || "the karaoke events overlap or are out of order".into(),
    );
    let end = times.max().unwrap_or(0);
    findings.unless(end <= stored.duration, Rule::KaraokeTime, offset, || {
        format!("karaoke runs to tick {end} of a sample that lasts {}", stored.duration)
    });
    for (name, ranges) in [("a highlight", &sample.highlights), ("a link", &links)] {
        let is_clear =
            !is_apart(&sung) || !is_apart(ranges) || is_apart(&[&sung[..], ranges].concat());
        findings.unless(is_clear, Rule::KaraokeCombination, offset, || {
            format!("karaoke shares a character with {name}")
        });
    }
}
