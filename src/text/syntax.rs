//! How a sample is stored: as timed text, or as timed graphics, which may hold text too.

use super::{TextBox, TextSample};
use crate::TrackKind;
use crate::boxes::{BoxHeader, Builder, Fields};
use crate::codec::SampleEntry;
use crate::graphics::{ImageKind, ImageSample, TEXT_BOX};
use crate::limits::{MAX_GRAPHICS_SAMPLE_SIZE, MAX_TEXT_SAMPLE_SIZE};

/// The layout of the samples of a stream.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub enum Syntax {
    /// `tx3g`: a length, the text, and modifiers.
    #[default]
    Text,
    /// `tigr`: a box with the text or the image, and modifiers.
    Graphics,
}

/// What a sample shows.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Content<'a> {
    /// Text.
    Text(TextSample),
    /// An image.
    Image(ImageSample<'a>),
}

impl Content<'_> {
    /// The sample's `tbox` modifier, which overrides the description's box.
    pub(super) fn box_mut(&mut self) -> &mut Option<TextBox> {
        match self {
            Self::Text(sample) => &mut sample.text_box,
            Self::Image(sample) => &mut sample.image_box,
        }
    }
}

/// A sample without its framing.
#[derive(Debug, Default, Clone, Copy)]
pub(crate) struct Parts<'a> {
    /// `None` for text.
    pub kind: Option<ImageKind>,
    /// The text, with any byte-order mark, or the image file.
    pub element: &'a [u8],
    pub modifiers: &'a [u8],
}

impl<'a> Parts<'a> {
    pub fn content(self) -> Content<'a> {
        match self.kind {
            Some(kind) => {
                let mut image = ImageSample::new(kind, self.element);
                Fields::sequence(self.modifiers)
                    .flatten()
                    .for_each(|modifier| _ = image.parse_modifier(modifier));
                Content::Image(image)
            }
            None => Content::Text(TextSample::of_parts(self.element, self.modifiers)),
        }
    }
}

impl Syntax {
    /// Reads a sample. It cannot fail: what is cut off is taken as far as it goes, and graphics
    /// of an unknown kind are empty.
    pub fn parse(self, bytes: &[u8]) -> Content<'_> {
        self.split(bytes).content()
    }

    /// Reads the whole box of a sample entry. `None` unless it describes samples of this syntax.
    pub fn parse_entry(self, bytes: &[u8]) -> Option<SampleEntry> {
        let entry = SampleEntry::from_bytes(bytes).ok()?;
        (entry.format().kind() == TrackKind::Text && entry.format().syntax() == self)
            .then_some(entry)
    }

    /// The sample as it is stored. Timed text has no images, and gets an empty sample for one.
    pub fn write(self, content: &Content<'_>) -> Vec<u8> {
        match content {
            Content::Text(sample) => self.convert(&sample.to_bytes(), Self::Text),
            Content::Image(image) => {
                let modifiers = Builder::build(|out| image.write_modifiers(out));
                self.join(Parts {
                    kind: Some(image.kind),
                    element: image.file,
                    modifiers: &modifiers,
                })
            }
        }
    }

    /// A sample of syntax `from` in this one, with the bytes of its text and modifiers unchanged.
    pub fn convert(self, bytes: &[u8], from: Self) -> Vec<u8> {
        self.join(from.split(bytes))
    }

    /// Whether a sample has neither text nor image, and so clears its flow.
    pub fn is_blank(self, bytes: &[u8]) -> bool {
        self.split(bytes).element.is_empty()
    }

    /// The limit on the bytes of a sample.
    pub fn max_sample_size(self) -> usize {
        match self {
            Self::Text => MAX_TEXT_SAMPLE_SIZE,
            Self::Graphics => MAX_GRAPHICS_SAMPLE_SIZE,
        }
    }

    pub(crate) fn split(self, bytes: &[u8]) -> Parts<'_> {
        let framing = match self {
            Self::Text => bytes
                .split_first_chunk()
                .map(|(length, rest)| (None, u16::from_be_bytes(*length).into(), rest)),
            Self::Graphics => BoxHeader::parse(bytes).and_then(|header| {
                let kind = ImageKind::of_box(header.kind);
                let length = header.size.unwrap_or(u64::MAX).checked_sub(header.length)?;
                (kind.is_some() || &header.kind.0 == TEXT_BOX)
                    .then(|| (kind, length, &bytes[header.length as usize..]))
            }),
        };
        framing.map_or(Parts::default(), |(kind, length, rest)| {
            let (element, modifiers) = rest.split_at(length.min(rest.len() as u64) as usize);
            Parts { kind, element, modifiers }
        })
    }

    pub(crate) fn join(self, parts: Parts<'_>) -> Vec<u8> {
        Builder::build(|out| {
            match (self, parts.kind) {
                (Self::Text, Some(_)) => {
                    out.u16(0);
                    return;
                }
                (Self::Text, None) => {
                    let text = &parts.element[..parts.element.len().min(u16::MAX.into())];
                    out.u16(text.len() as u16).bytes(text);
                }
                (Self::Graphics, kind) => {
                    out.boxed(kind.map_or(TEXT_BOX, ImageKind::box_type), |out| {
                        _ = out.bytes(parts.element)
                    });
                }
            }
            out.bytes(parts.modifiers);
        })
    }
}
