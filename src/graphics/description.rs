//! The `tigr` sample entry (clauses 6.5.2.2 to 6.5.2.4).

use super::{ImageKind, TEXT_BOX};
use crate::Error;
use crate::boxes::{Builder, Fields};
use crate::codec::write_entry;
use crate::text::{self, DisplayFlags, TextBox};

/// How many content IDs there are.
pub const FLOWS: u8 = 16;

/// The defaults for images of one kind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImageSetup {
    /// The kind.
    pub kind: ImageKind,
    /// The box, unless a sample has its own.
    pub image_box: TextBox,
    /// Scrolling. The other flags are for text.
    pub flags: DisplayFlags,
    /// The stereo shift in sixteenths of a pixel, unless a sample has its own.
    pub disparity: Option<i16>,
}

impl ImageSetup {
    /// For images that stand still in `image_box`.
    pub fn new(kind: ImageKind, image_box: TextBox) -> Self {
        Self { kind, image_box, flags: DisplayFlags::default(), disparity: None }
    }

    fn parse(kind: ImageKind, mut fields: Fields<'_>) -> Result<Self, Error> {
        let (image_box, flags) = (TextBox::parse(&mut fields)?, DisplayFlags(fields.u32()?));
        Ok(Self { kind, image_box, flags, disparity: disparity_in(fields) })
    }
}

fn disparity_in(parent: Fields<'_>) -> Option<i16> {
    parent.optional(b"disp")?.i16().ok()
}

/// What the samples of one flow may be, and their defaults.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Description {
    /// The flow, below [`FLOWS`].
    pub content_id: u8,
    /// The defaults for text samples, or `None` if the flow has no text.
    pub text: Option<text::Description>,
    /// The defaults for each image format that the flow may carry.
    pub images: Vec<ImageSetup>,
}

impl Description {
    /// For text alone.
    pub fn of_text(content_id: u8, text: text::Description) -> Self {
        Self { content_id, text: Some(text), images: Vec::new() }
    }

    /// For images of any kind, all with the box, flags and disparity of `setup`.
    pub fn of_images(content_id: u8, setup: ImageSetup) -> Self {
        let images = ImageKind::ALL.map(|kind| ImageSetup { kind, ..setup }).into();
        Self { content_id, text: None, images }
    }

    /// The defaults for images of this kind, if they may occur.
    pub fn image(&self, kind: ImageKind) -> Option<&ImageSetup> {
        self.images.iter().find(|setup| setup.kind == kind)
    }

    /// Whether it declares this image format, or text if `kind` is `None`.
    pub(crate) fn declares(&self, kind: Option<ImageKind>) -> bool {
        kind.map_or(self.text.is_some(), |kind| self.image(kind).is_some())
    }

    /// The image format that its blank samples use, or `None` if they are text.
    pub(crate) fn first_kind(&self) -> Option<ImageKind> {
        self.images.first().map(|setup| setup.kind).filter(|_| self.text.is_none())
    }

    pub(crate) fn parse(mut entry: Fields<'_>) -> Result<Self, Error> {
        entry.skip(8)?; // reserved, data_reference_index
        let mut description = Self::default();
        for mut child in entry.children().flatten() {
            match (&child.kind.0, ImageKind::of_box(child.kind)) {
                (_, Some(kind)) if description.image(kind).is_none() => {
                    let setup = ImageSetup::parse(kind, child)?;
                    let disparity = setup.disparity.or_else(|| disparity_in(entry));
                    description.images.push(ImageSetup { disparity, ..setup });
                }
                (TEXT_BOX, _) => description.text = Some(text::Description::parse_fields(child)?),
                (b"cid ", _) => {
                    child.version_and_flags()?;
                    description.content_id = child.u8()? >> 4;
                }
                _ => {}
            }
        }
        if let Some(text) = &mut description.text {
            text.disparity = text.disparity.or_else(|| disparity_in(entry));
        }
        Ok(description)
    }

    pub(crate) fn write(&self, out: &mut Builder) {
        write_entry(out, b"tigr", |out| {
            if let Some(text) = &self.text {
                out.boxed(TEXT_BOX, |out| text.write_fields(out));
            }
            for setup in &self.images {
                out.boxed(setup.kind.box_type(), |out| {
                    setup.image_box.write(out);
                    out.u32(setup.flags.0);
                    if let Some(disparity) = setup.disparity {
                        out.boxed(b"disp", |out| _ = out.i16(disparity));
                    }
                });
            }
            if self.content_id != 0 {
                out.full_box(b"cid ", 0, 0, |out| _ = out.u8(self.content_id << 4));
            }
        });
    }
}
