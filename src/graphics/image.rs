//! An image and its modifier boxes (clauses 6.5.2.5 and 6.5.2.6).

use std::fmt;

use crate::boxes::{Builder, Fields};
use crate::text::{TextBox, parse_short_string, write_short_string};
use crate::{Error, FourCC};

/// The image formats of clause 6.1.2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ImageKind {
    /// Baseline or progressive JPEG.
    Jpeg,
    /// GIF87a or GIF89a.
    Gif,
    /// PNG.
    Png,
}

impl ImageKind {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::Png, Self::Jpeg, Self::Gif];

    /// The kind of a file that starts with `bytes`.
    pub fn of_file(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0xff, 0xd8, 0xff, ..] => Some(Self::Jpeg),
            [b'G', b'I', b'F', b'8', b'7' | b'9', b'a', ..] => Some(Self::Gif),
            [0x89, b'P', b'N', b'G', ..] => Some(Self::Png),
            _ => None,
        }
    }

    pub(crate) fn box_type(self) -> &'static [u8; 4] {
        match self {
            Self::Jpeg => b"jpeg",
            Self::Gif => b"gif ",
            Self::Png => b"png ",
        }
    }

    pub(crate) fn of_box(kind: FourCC) -> Option<Self> {
        Self::ALL.into_iter().find(|image| *image.box_type() == kind.0)
    }
}

impl fmt::Display for ImageKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&format!("{self:?}").to_uppercase())
    }
}

/// Where a click on an image leads (`clik`). Each string holds up to 255 bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Link {
    /// The address.
    pub url: String,
    /// A hint for the viewer.
    pub alt: String,
}

/// What a sample with an image shows.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ImageSample<'a> {
    /// The format of the file.
    pub kind: ImageKind,
    /// The image file. It is empty in a sample that clears its flow.
    pub file: &'a [u8],
    /// `dlay`: the ticks for which a scrolling image stands still.
    pub scroll_delay: Option<u32>,
    /// `clik`.
    pub link: Option<Link>,
    /// `tbox`.
    pub image_box: Option<TextBox>,
    /// `disp`: the stereo shift in sixteenths of a pixel.
    pub disparity: Option<i16>,
    /// Any other boxes, whole and back to back.
    pub other_boxes: Vec<u8>,
}

impl<'a> ImageSample<'a> {
    /// An image without modifiers.
    pub fn new(kind: ImageKind, file: &'a [u8]) -> Self {
        Self {
            kind,
            file,
            scroll_delay: None,
            link: None,
            image_box: None,
            disparity: None,
            other_boxes: Vec::new(),
        }
    }

    pub(crate) fn parse_modifier(&mut self, mut fields: Fields<'_>) -> Result<(), Error> {
        match &fields.kind.0 {
            b"dlay" => _ = self.scroll_delay.get_or_insert(fields.u32()?),
            b"tbox" => _ = self.image_box.get_or_insert(TextBox::parse(&mut fields)?),
            b"disp" => _ = self.disparity.get_or_insert(fields.i16()?),
            // TS 26.430 gives this box one name in its prose and another in its syntax.
            b"clik" | b"href" => {
                let url = parse_short_string(&mut fields)?;
                self.link.get_or_insert(Link {
                    url,
                    alt: parse_short_string(&mut fields).unwrap_or_default(),
                });
            }
            _ => self.other_boxes.extend(fields.whole),
        }
        Ok(())
    }

    pub(crate) fn write_modifiers(&self, out: &mut Builder) {
        if let Some(delay) = self.scroll_delay {
            out.boxed(b"dlay", |out| _ = out.u32(delay));
        }
        if let Some(link) = &self.link {
            out.boxed(b"clik", |out| {
                [&link.url, &link.alt].into_iter().for_each(|text| write_short_string(out, text))
            });
        }
        if let Some(image_box) = self.image_box {
            out.boxed(b"tbox", |out| image_box.write(out));
        }
        if let Some(disparity) = self.disparity {
            out.boxed(b"disp", |out| _ = out.i16(disparity));
        }
        out.bytes(&self.other_boxes);
    }
}
