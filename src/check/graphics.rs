//! Timed graphics (3GPP TS 26.430 clause 6.5.2).

use super::{Findings, Rule, text};
use crate::boxes::Fields;
use crate::graphics::{Description, ImageKind, ImageSample, TEXT_BOX};
use crate::text::{DisplayFlags, Syntax};
use crate::{Error, Extent, Sample};

pub fn check_entry(entry: Fields<'_>, findings: &mut Findings) -> Result<(), Error> {
    let description = Description::parse(entry)?;
    let is_configured = description.text.is_some() || !description.images.is_empty();
    findings.unless(is_configured, Rule::GraphicsEntry, entry.offset, || {
        "this tigr entry has no configuration box".into()
    });
    for setup in &description.images {
        let for_text =
            [DisplayFlags::CONTINUOUS_KARAOKE, DisplayFlags::VERTICAL, DisplayFlags::FILL_REGION];
        let is_clear = !for_text.into_iter().any(|flag| setup.flags.has(flag));
        findings.unless(is_clear, Rule::GraphicsFlags, entry.offset, || {
            format!("{} images have display flags that are for text", setup.kind)
        });
    }
    let mut boxes = entry;
    boxes.skip(8)?; // reserved, data_reference_index
    boxes.optional(TEXT_BOX).map_or(Ok(()), |fields| text::check_description(fields, findings))
}

pub fn check_sample(
    bytes: &[u8],
    stored: &Sample<Extent>,
    description: &Description,
    findings: &mut Findings,
) {
    let offset = stored.payload.offset;
    let mut fault =
        |problem: String| findings.unless(false, Rule::GraphicsSample, offset, || problem);
    let element = match Fields::of_box(bytes, offset) {
        Ok(element) => element,
        Err(error) => return fault(error.to_string()),
    };
    match (ImageKind::of_box(element.kind), &description.text) {
        (Some(kind), _) if description.image(kind).is_some() => {
            let mut image = ImageSample::new(kind, element.rest());
            if !image.file.is_empty() && ImageKind::of_file(image.file) != Some(kind) {
                fault(format!("this {} box does not hold a {kind} file", element.kind));
            }
            let modifiers = &bytes[element.whole.len()..];
            text::for_each_modifier(modifiers, element.end(), |modifier| {
                image.parse_modifier(modifier)
            })
            .unwrap_or_else(|error| fault(error.to_string()));
        }
        (None, Some(text)) if &element.kind.0 == TEXT_BOX => {
            // A sample shows until the next of its flow, so its karaoke may outlast its duration.
            let held = Sample { duration: u32::MAX, ..*stored };
            text::check_sample(
                &Syntax::Text.convert(bytes, Syntax::Graphics),
                &held,
                text,
                findings,
            );
        }
        _ => fault(format!(
            "this sample is a {} box, which its sample entry does not declare",
            element.kind
        )),
    }
}
