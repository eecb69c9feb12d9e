//! Video formats.

use super::{Vp9Config, av1, mpeg};
use crate::boxes::Fields;
use crate::{Error, FourCC, Timescale};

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
    /// MPEG-1 video, with its sequence header if the entry has one.
    Mpeg1(Vec<u8>),
    /// MPEG-2 video, with its sequence header if the entry has one.
    Mpeg2(Vec<u8>),
    /// Motion JPEG.
    Jpeg,
    /// ProRes, with the type of its entry, which names the variant.
    ProRes(FourCC),
    /// VP8.
    Vp8,
    /// A codec that is not known, with the whole box of its sample entry.
    Other(Vec<u8>),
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
            Self::Mpeg1(_) => "MPEG-1 video",
            Self::Mpeg2(_) => "MPEG-2 video",
            Self::Jpeg => "Motion JPEG",
            Self::ProRes(_) => "ProRes",
            Self::Vp8 => "VP8",
            Self::Other(_) => "unknown video",
        }
    }

    /// For H.264 and H.265, the bytes of the length before each NAL unit.
    pub(crate) fn length_size(&self) -> Option<usize> {
        let byte = match self {
            Self::H264 { config, .. } => config.get(4),
            Self::H265 { config, .. } => config.get(21),
            _ => None,
        };
        byte.map(|byte| usize::from(byte & 3) + 1)
    }

    /// Whether frames may be stored in another order than they are shown.
    pub(crate) fn reorders(&self) -> bool {
        use VideoCodec::{H264, H265, Mpeg1, Mpeg2, Mpeg4, Other};
        matches!(self, H264 { .. } | H265 { .. } | Mpeg1(_) | Mpeg2(_) | Mpeg4(_) | Other(_))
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
    pub(super) fn parse(mut colr: Fields<'_>) -> Result<Option<Self>, Error> {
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
    pub(super) fn parse(mut mdcv: Fields<'_>) -> Result<Self, Error> {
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
    /// Whether H.264 or H.265 needs a Dolby Vision decoder, and so has an entry of Dolby's type.
    pub is_dolby_vision: bool,
    /// The further boxes of its sample entry, back to back, such as those for 360-degree video.
    pub other_boxes: Vec<u8>,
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
            is_dolby_vision: false,
            other_boxes: Vec::new(),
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
        use VideoCodec::{Av1, H264, H265, Mpeg4, Other, ProRes, Vp8, Vp9};
        let (name, next_name) = (self.codec.name(), next.codec.name());
        let has_other_config = match (&self.codec, &next.codec) {
            _ if name != next_name => return Some(format!("codec {name} to {next_name}")),
            // These carry any new size and parameters in their key frames.
            (H264 { in_band: true, .. }, H264 { in_band: true, .. })
            | (H265 { in_band: true, .. }, H265 { in_band: true, .. })
            | (Vp8 | Vp9(_) | Av1(_), _) => return None,
            (H264 { config: old, .. }, H264 { config: new, .. })
            | (H265 { config: old, .. }, H265 { config: new, .. })
            | (Other(old), Other(new))
            | (Mpeg4(old), Mpeg4(new)) => !new.is_empty() && old != new,
            (ProRes(old), ProRes(new)) => old != new,
            _ => false,
        };
        if (self.width, self.height) != (next.width, next.height) {
            let (old, new) = ((self.width, self.height), (next.width, next.height));
            return Some(format!("size {}x{} to {}x{}", old.0, old.1, new.0, new.1));
        }
        has_other_config.then(|| format!("new {name} codec_data"))
    }
}
