//! The parameters of the media type (section 8).

use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};

use super::sender::STATIC;
use crate::text::{Region, TextFormat};
use crate::{Error, Timescale};

/// Release 6 of TS 26.245, which section 8 prescribes for text from a file.
pub(super) const VERSION: u32 = 60;
/// Relative lengths are thousandths, so other receivers are told of a region 1000 pixels square.
const RELATIVE_SIZE: u16 = 1000;

/// What goes into `a=fmtp`. It parses from and displays as that attribute's list.
///
/// ```
/// let parameters: j124::rtp::Parameters = "sver=6256,60; Width=176;unknown=1".parse()?;
/// assert_eq!(parameters.to_string(), "sver=6256,60; width=176");
/// # Ok::<(), j124::Error>(())
/// ```
#[derive(Debug, Default, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Parameters {
    /// `sver`: versions of the format, the preferred first.
    pub versions: Vec<u32>,
    /// The left edge of the region.
    pub tx: Option<i16>,
    /// Its top edge.
    pub ty: Option<i16>,
    /// Lower layers are nearer the viewer.
    pub layer: Option<i16>,
    /// The width of the text region that is sent, in pixels.
    pub width: Option<u32>,
    /// The height of the text region that is sent, in pixels.
    pub height: Option<u32>,
    /// `max-w`: the widest region that the receiver can show.
    pub max_width: Option<u32>,
    /// `max-h`: the tallest region that the receiver can show.
    pub max_height: Option<u32>,
    /// `tx3g`: each static index, with its whole sample entry.
    pub descriptions: Vec<(u8, Vec<u8>)>,
    /// `j124-picture`, our own: the size of the video whose pixels these are.
    pub(super) picture: Option<(u16, u16)>,
    /// `j124-relative`, our own: whether boxes and fonts are in thousandths of the picture.
    pub(super) relative: (bool, bool),
}

impl Parameters {
    pub(super) fn of_format(format: &TextFormat, static_count: usize) -> Self {
        let whole = Region { x: 0, y: 0, width: RELATIVE_SIZE, height: RELATIVE_SIZE };
        let region = format.region.unwrap_or(whole);
        let entries = format.entries.iter().take(static_count).map(|entry| entry.bytes().to_vec());
        Self {
            versions: vec![VERSION],
            tx: Some(region.x),
            ty: Some(region.y),
            layer: Some(format.layer),
            width: Some(region.width.into()),
            height: Some(region.height.into()),
            descriptions: STATIC.zip(entries).collect(),
            picture: format.picture,
            relative: (format.region.is_none(), format.has_relative_fonts),
            ..Self::default()
        }
    }

    /// The format, with no sample entries yet. A stream without a size gets the whole picture.
    pub(super) fn to_format(&self, timescale: Timescale) -> TextFormat {
        let length = |length: u32| length.try_into().unwrap_or(u16::MAX);
        let region = self.width.zip(self.height).map(|(width, height)| Region {
            x: self.tx.unwrap_or(0),
            y: self.ty.unwrap_or(0),
            width: length(width),
            height: length(height),
        });
        TextFormat {
            timescale,
            region: region.filter(|_| !self.relative.0),
            has_relative_fonts: self.relative.1 || region.is_none(),
            picture: self.picture,
            layer: self.layer.unwrap_or(TextFormat::default().layer),
            entries: Vec::new(),
        }
    }

    /// Whether a receiver can take the stream (section 9.4).
    pub fn has_known_version(&self) -> bool {
        self.versions.is_empty() || self.versions.contains(&VERSION)
    }

    /// Sets the parameter of this name. An unknown one is ignored (section 9.1).
    pub fn set(&mut self, name: &str, value: &str) -> Result<(), Error> {
        fn number<T: FromStr>(text: &str) -> Option<T> {
            text.trim().parse().ok()
        }
        let value = value.trim().trim_matches('"');
        let items = || value.split(',').map(str::trim).filter(|item| !item.is_empty());
        let description = |item: &str| {
            let bytes = STANDARD_NO_PAD.decode(item.trim_end_matches('=')).ok()?;
            bytes.split_first().map(|(&index, entry)| (index, entry.to_vec()))
        };
        let mut store = || {
            match name.trim().to_ascii_lowercase().as_str() {
                "sver" => self.versions = items().map(number).collect::<Option<_>>()?,
                "tx" => self.tx = Some(number(value)?),
                "ty" => self.ty = Some(number(value)?),
                "layer" => self.layer = Some(number(value)?),
                "width" => self.width = Some(number(value)?),
                "height" => self.height = Some(number(value)?),
                "max-w" => self.max_width = Some(number(value)?),
                "max-h" => self.max_height = Some(number(value)?),
                "tx3g" => self.descriptions = items().map(description).collect::<Option<_>>()?,
                "j124-picture" => {
                    let (width, height) = value.split_once('x')?;
                    self.picture = Some(
                        number(width)
                            .zip(number(height))
                            .filter(|size| size.0 > 0 && size.1 > 0)?,
                    );
                }
                "j124-relative" => {
                    self.relative = (value.contains("boxes"), value.contains("fonts"))
                }
                _ => {}
            }
            Some(())
        };
        store().ok_or_else(|| {
            Error::Invalid(format!(
                "the parameter {} cannot be \"{:.60}\"",
                name.trim(),
                value.escape_debug().to_string()
            ))
        })
    }

    /// The name and value of each that is present.
    pub fn pairs(&self) -> Vec<(&'static str, String)> {
        fn shown(value: Option<impl ToString>) -> String {
            value.map(|value| value.to_string()).unwrap_or_default()
        }
        let description =
            |(index, entry): &(u8, Vec<u8>)| STANDARD.encode([&[*index], &entry[..]].concat());
        let relative = [self.relative.0.then_some("boxes"), self.relative.1.then_some("fonts")];
        let mut pairs = vec![
            ("sver", Vec::from_iter(self.versions.iter().map(u32::to_string)).join(",")),
            ("tx", shown(self.tx)),
            ("ty", shown(self.ty)),
            ("layer", shown(self.layer)),
            ("width", shown(self.width)),
            ("height", shown(self.height)),
            ("max-w", shown(self.max_width)),
            ("max-h", shown(self.max_height)),
            (
                "j124-picture",
                shown(self.picture.map(|(width, height)| format!("{width}x{height}"))),
            ),
            ("j124-relative", Vec::from_iter(relative.into_iter().flatten()).join("-")),
            ("tx3g", Vec::from_iter(self.descriptions.iter().map(description)).join(",")),
        ];
        pairs.retain(|(_, value)| !value.is_empty());
        pairs
    }
}

impl FromStr for Parameters {
    type Err = Error;

    fn from_str(list: &str) -> Result<Self, Error> {
        let mut parameters = Self::default();
        for (name, value) in list.split(';').filter_map(|pair| pair.split_once('=')) {
            parameters.set(name, value)?;
        }
        Ok(parameters)
    }
}

impl fmt::Display for Parameters {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs = self.pairs().into_iter().map(|(name, value)| format!("{name}={value}"));
        formatter.write_str(&Vec::from_iter(pairs).join("; "))
    }
}
