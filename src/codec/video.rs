//! Visual sample entries.

use super::{Vp9Config, av1, esds, mpeg, write_entry};
use crate::boxes::{Builder, Fields};
use crate::{Error, Timescale};

/// A video codec with what its decoder needs to start.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum VideoCodec {
    /// H.264.
    H264 {
        /// The content of `avcC`.
        config: Vec<u8>,
        /// Whether samples may carry parameter sets (`avc3`).
        in_band: bool,
    },
    /// H.265.
    H265 {
        /// The content of `hvcC`.
        config: Vec<u8>,
        /// Whether samples may carry parameter sets (`hev1`).
        in_band: bool,
    },
    /// MPEG-4 Visual, with its configuration headers.
    Mpeg4(Vec<u8>),
    /// H.263.
    H263 {
        /// The profile of annex X.
        profile: u8,
        /// The level of annex X.
        level: u8,
    },
    /// VP9.
    Vp9(Vp9Config),
    /// AV1, with the content of `av1C`.
    Av1(Vec<u8>),
}

impl VideoCodec {
    /// Its usual name.
    pub fn name(&self) -> &'static str {
        match self {
            Self::H264 { .. } => "H.264",
            Self::H265 { .. } => "H.265",
            Self::Mpeg4(_) => "MPEG-4 Visual",
            Self::H263 { .. } => "H.263",
            Self::Vp9(_) => "VP9",
            Self::Av1(_) => "AV1",
        }
    }

    /// Whether frames may be stored in another order than they are shown.
    pub(crate) fn reorders(&self) -> bool {
        matches!(self, Self::H264 { .. } | Self::H265 { .. } | Self::Mpeg4(_))
    }

    fn entry_kind(&self) -> &'static [u8; 4] {
        match self {
            Self::H264 { in_band: false, .. } => b"avc1",
            Self::H264 { in_band: true, .. } => b"avc3",
            Self::H265 { in_band: false, .. } => b"hvc1",
            Self::H265 { in_band: true, .. } => b"hev1",
            Self::Mpeg4(_) => b"mp4v",
            Self::H263 { .. } => b"s263",
            Self::Vp9(_) => b"vp09",
            Self::Av1(_) => b"av01",
        }
    }
}

/// The `colr` box: code points of ITU-T H.273.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Colour {
    /// ColourPrimaries.
    pub primaries: u16,
    /// TransferCharacteristics.
    pub transfer: u16,
    /// MatrixCoefficients.
    pub matrix: u16,
    /// VideoFullRangeFlag.
    pub is_full_range: bool,
}

impl Colour {
    /// Primaries, transfer and matrix all have code point 2, "unspecified".
    pub const UNSPECIFIED: Self =
        Self { primaries: 2, transfer: 2, matrix: 2, is_full_range: false };

    /// `None` for an ICC profile.
    fn parse(mut colr: Fields<'_>) -> Result<Option<Self>, Error> {
        if !matches!(&colr.fourcc()?.0, b"nclx" | b"nclc") {
            return Ok(None);
        }
        Ok(Some(Self {
            primaries: colr.u16()?,
            transfer: colr.u16()?,
            matrix: colr.u16()?,
            is_full_range: colr.u8().is_ok_and(|flags| flags & 0x80 != 0),
        }))
    }
}

/// The `mdcv` box: the display that HDR video was mastered on (SMPTE ST 2086).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct MasteringDisplay {
    /// x and y of green, blue, red and the white point, in units of 0.00002.
    pub chromaticities: [[u16; 2]; 4],
    /// In units of 0.0001 cd/m².
    pub max_luminance: u32,
    /// In units of 0.0001 cd/m².
    pub min_luminance: u32,
}

impl MasteringDisplay {
    fn parse(mut mdcv: Fields<'_>) -> Result<Self, Error> {
        let mut chromaticities = [[0; 2]; 4];
        for coordinate in chromaticities.as_flattened_mut() {
            *coordinate = mdcv.u16()?;
        }
        Ok(Self { chromaticities, max_luminance: mdcv.u32()?, min_luminance: mdcv.u32()? })
    }
}

/// The `clli` box: how bright HDR video gets, in cd/m².
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct LightLevel {
    /// The brightest pixel.
    pub max_content: u16,
    /// The brightest picture, on average.
    pub max_frame_average: u16,
}

/// What a visual sample entry says.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct VideoFormat {
    /// The codec.
    pub codec: VideoCodec,
    /// In coded pixels.
    pub width: u16,
    /// In coded pixels.
    pub height: u16,
    /// The width and height of a pixel.
    pub pixel_aspect: Option<(u32, u32)>,
    /// Frames per second, as a fraction. It is not stored, but the muxer picks a timescale by it.
    pub frame_rate: Option<(u32, u32)>,
    /// Colour space and range.
    pub colour: Option<Colour>,
    /// HDR mastering.
    pub mastering_display: Option<MasteringDisplay>,
    /// HDR brightness.
    pub light_level: Option<LightLevel>,
}

impl VideoFormat {
    /// A format with all optional fields unset.
    pub fn new(codec: VideoCodec, width: u16, height: u16) -> Self {
        Self {
            codec,
            width,
            height,
            pixel_aspect: None,
            frame_rate: None,
            colour: None,
            mastering_display: None,
            light_level: None,
        }
    }

    /// The size in square pixels.
    pub fn display_size(&self) -> (u16, u16) {
        let (across, down) = self.pixel_aspect.unwrap_or((1, 1));
        let width = (u64::from(self.width) * u64::from(across) + u64::from(down) / 2)
            / u64::from(down.max(1));
        (width.try_into().unwrap_or(u16::MAX), self.height)
    }

    /// 90 kHz, or the nearest scale in which every frame has the same whole duration.
    pub(crate) fn timescale(&self) -> Timescale {
        let mpeg = Timescale::MPEG.get();
        match self.frame_rate {
            Some((frames @ 1..=240_000, seconds))
                if u64::from(mpeg) * u64::from(seconds) % u64::from(frames) != 0 =>
            {
                Timescale::new(mpeg.next_multiple_of(frames)).unwrap_or(Timescale::MPEG)
            }
            _ => Timescale::MPEG,
        }
    }

    pub(super) fn complete_from(&mut self, frame: &[u8]) {
        match &mut self.codec {
            VideoCodec::Vp9(config) => *config = Vp9Config::from_frame(frame).unwrap_or(*config),
            // Encoders announce av1C without its sequence header, and qtdemux 1.22 garbles it.
            VideoCodec::Av1(config) => {
                if let Some(complete) = av1::config_from_frame(frame) {
                    *config = complete;
                }
            }
            VideoCodec::Mpeg4(config) if config.is_empty() => {
                *config = mpeg::visual_config(frame).unwrap_or_default().to_vec();
            }
            _ => {}
        }
    }

    pub(super) fn conflict_with(&self, next: &Self) -> Option<String> {
        use VideoCodec::{Av1, H264, H265, Mpeg4, Vp9};
        let (name, next_name) = (self.codec.name(), next.codec.name());
        let has_other_config = match (&self.codec, &next.codec) {
            _ if name != next_name => return Some(format!("codec {name} to {next_name}")),
            // These carry any new size and parameters in their key frames.
            (H264 { in_band: true, .. }, H264 { in_band: true, .. })
            | (H265 { in_band: true, .. }, H265 { in_band: true, .. })
            | (Vp9(_) | Av1(_), _) => return None,
            (H264 { config: old, .. }, H264 { config: new, .. })
            | (H265 { config: old, .. }, H265 { config: new, .. })
            | (Mpeg4(old), Mpeg4(new)) => !new.is_empty() && old != new,
            _ => false,
        };
        if (self.width, self.height) != (next.width, next.height) {
            let (old, new) = ((self.width, self.height), (next.width, next.height));
            return Some(format!("size {}x{} to {}x{}", old.0, old.1, new.0, new.1));
        }
        has_other_config.then(|| format!("new {name} codec_data"))
    }

    /// `None` if the entry is not supported video.
    pub(super) fn parse(mut entry: Fields<'_>) -> Result<Option<Self>, Error> {
        let kind = &entry.kind.0.clone();
        let known =
            [b"avc1", b"avc3", b"hvc1", b"hev1", b"mp4v", b"s263", b"h263", b"vp09", b"av01"];
        if !known.contains(&kind) {
            return Ok(None);
        }
        entry.skip(24)?; // reserved, data_reference_index, pre_defined
        let (width, height) = (entry.u16()?, entry.u16()?);
        entry.skip(50)?; // Resolutions, frame_count, compressorname, depth
        let config = |kind: &[u8; 4]| entry.require(kind).map(|config| config.rest().to_vec());
        let mut colour = None;
        let codec = match kind {
            b"avc1" | b"avc3" => {
                VideoCodec::H264 { config: config(b"avcC")?, in_band: kind == b"avc3" }
            }
            b"hvc1" | b"hev1" => {
                VideoCodec::H265 { config: config(b"hvcC")?, in_band: kind == b"hev1" }
            }
            b"mp4v" => match esds::parse(entry.require(b"esds")?)? {
                (esds::MPEG4_VISUAL, config) => VideoCodec::Mpeg4(config),
                _ => return Ok(None),
            },
            b"vp09" => {
                let (config, coded_colour) = Vp9Config::parse(entry.require(b"vpcC")?)?;
                colour = coded_colour;
                VideoCodec::Vp9(config)
            }
            b"av01" => VideoCodec::Av1(config(b"av1C")?),
            _ => match config(b"d263").as_deref() {
                Ok(&[_, _, _, _, _, level, profile, ..]) => VideoCodec::H263 { profile, level },
                _ => VideoCodec::H263 { profile: 0, level: 10 },
            },
        };
        let colours = entry.children().flatten().filter(|child| &child.kind.0 == b"colr");
        Ok(Some(Self {
            colour: colours.flat_map(Colour::parse).flatten().next().or(colour),
            pixel_aspect: (entry.optional(b"pasp"))
                .and_then(|mut pasp| pasp.u32().ok().zip(pasp.u32().ok()))
                .filter(|&(across, down)| across > 0 && down > 0),
            mastering_display: (entry.optional(b"mdcv"))
                .and_then(|mdcv| MasteringDisplay::parse(mdcv).ok()),
            light_level: entry.optional(b"clli").and_then(|mut clli| {
                Some(LightLevel {
                    max_content: clli.u16().ok()?,
                    max_frame_average: clli.u16().ok()?,
                })
            }),
            ..Self::new(codec, width, height)
        }))
    }

    pub(super) fn write(&self, out: &mut Builder) {
        const DOTS_PER_INCH: u32 = 72 << 16;
        write_entry(out, self.codec.entry_kind(), |out| {
            out.zeros(16).u16(self.width).u16(self.height);
            out.u32(DOTS_PER_INCH).u32(DOTS_PER_INCH).u32(0).u16(1).zeros(32).u16(24).i16(-1);
            self.write_config(out);
            if let Some(colour) = self.colour {
                out.boxed(b"colr", |out| {
                    out.bytes(b"nclx").u16(colour.primaries).u16(colour.transfer);
                    out.u16(colour.matrix).u8(u8::from(colour.is_full_range) << 7);
                });
            }
            if let Some(display) = self.mastering_display {
                out.boxed(b"mdcv", |out| {
                    for &coordinate in display.chromaticities.as_flattened() {
                        out.u16(coordinate);
                    }
                    out.u32(display.max_luminance).u32(display.min_luminance);
                });
            }
            if let Some(light) = self.light_level {
                out.boxed(b"clli", |out| {
                    _ = out.u16(light.max_content).u16(light.max_frame_average)
                });
            }
            if let Some((across, down)) = self.pixel_aspect {
                out.boxed(b"pasp", |out| _ = out.u32(across).u32(down));
            }
        });
    }

    fn write_config(&self, out: &mut Builder) {
        let (kind, config): (&[u8; 4], &[u8]) = match &self.codec {
            VideoCodec::H264 { config, .. } => (b"avcC", config),
            VideoCodec::H265 { config, .. } => (b"hvcC", config),
            VideoCodec::Av1(config) if config.is_empty() => (b"av1C", &av1::DEFAULT_CONFIG),
            VideoCodec::Av1(config) => (b"av1C", config),
            &VideoCodec::H263 { profile, level } => {
                return out
                    .boxed(b"d263", |out| _ = out.bytes(b"j124").u8(0).u8(level).u8(profile));
            }
            VideoCodec::Mpeg4(config) => return esds::write(out, esds::MPEG4_VISUAL, config),
            VideoCodec::Vp9(config) => {
                let pixels = u32::from(self.width) * u32::from(self.height);
                return config.write(out, pixels, self.colour);
            }
        };
        out.boxed(kind, |out| _ = out.bytes(config));
    }
}
