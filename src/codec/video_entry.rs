//! Visual sample entries.

use super::{Colour, LightLevel, MasteringDisplay, VideoCodec, VideoFormat, Vp9Config};
use super::{av1, esds, other_boxes, write_entry};
use crate::Error;
use crate::boxes::{Builder, Fields};

const KNOWN: [&[u8; 4]; 22] = [
    b"avc1", b"avc3", b"dva1", b"dvav", b"hvc1", b"hev1", b"dvh1", b"dvhe", b"mp4v", b"s263",
    b"h263", b"vp08", b"vp09", b"av01", b"jpeg", b"mjpa", b"apco", b"apcs", b"apcn", b"apch",
    b"ap4h", b"ap4x",
];
/// The boxes whose content is in the format.
const MODELLED: [&[u8; 4]; 9] =
    [b"avcC", b"hvcC", b"av1C", b"vpcC", b"esds", b"d263", b"pasp", b"mdcv", b"clli"];

/// Whether this is one of QuickTime's names for MPEG-2 video: plain, HDV, XDCAM or IMX.
fn is_mpeg2(kind: &[u8; 4]) -> bool {
    matches!(
        kind,
        b"m2v1"
            | [b'h', b'd', b'v', _]
            | [b'x', b'd', b'5' | b'v' | b'h', _]
            | [b'm', b'x', b'3'..=b'5', _]
    )
}

/// The size in the fields before the boxes of an entry.
fn parse_size(entry: &mut Fields<'_>) -> Result<(u16, u16), Error> {
    entry.skip(24)?; // reserved, data_reference_index, pre_defined
    let size = (entry.u16()?, entry.u16()?);
    entry.skip(50)?; // Resolutions, frame_count, compressorname, depth
    Ok(size)
}

impl VideoFormat {
    pub(super) fn parse_other(mut entry: Fields<'_>) -> Result<Self, Error> {
        let (width, height) = parse_size(&mut entry)?;
        Ok(Self::new(VideoCodec::Other(entry.whole.to_vec()), width, height))
    }

    /// `None` if the entry is not video in a known codec.
    pub(super) fn parse(mut entry: Fields<'_>) -> Result<Option<Self>, Error> {
        let kind = &entry.kind.0.clone();
        if !KNOWN.contains(&kind) && !is_mpeg2(kind) {
            return Ok(None);
        }
        let (width, height) = parse_size(&mut entry)?;
        let config = |kind: &[u8; 4]| entry.require(kind).map(|config| config.rest().to_vec());
        let mut colour = None;
        let codec = match kind {
            b"avc1" | b"avc3" | b"dva1" | b"dvav" => VideoCodec::H264 {
                config: config(b"avcC")?,
                in_band: matches!(kind, b"avc3" | b"dvav"),
            },
            b"hvc1" | b"hev1" | b"dvh1" | b"dvhe" => VideoCodec::H265 {
                config: config(b"hvcC")?,
                in_band: matches!(kind, b"hev1" | b"dvhe"),
            },
            b"mp4v" => match esds::parse(entry.require(b"esds")?)? {
                (esds::MPEG4_VISUAL, config) => VideoCodec::Mpeg4(config),
                (esds::MPEG1_VIDEO, config) => VideoCodec::Mpeg1(config),
                (esds::JPEG, _) => VideoCodec::Jpeg,
                (object, config) if esds::MPEG2_VIDEO.contains(&object) => {
                    VideoCodec::Mpeg2(config)
                }
                _ => return Ok(None),
            },
            b"vp09" => {
                let (config, coded_colour) = Vp9Config::parse(entry.require(b"vpcC")?)?;
                colour = coded_colour;
                VideoCodec::Vp9(config)
            }
            b"av01" => VideoCodec::Av1(config(b"av1C")?),
            b"vp08" => VideoCodec::Vp8,
            b"jpeg" | b"mjpa" => VideoCodec::Jpeg,
            [b'a', b'p', ..] => VideoCodec::ProRes(entry.kind),
            _ if is_mpeg2(kind) => VideoCodec::Mpeg2(Vec::new()),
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
            is_dolby_vision: kind.starts_with(b"dv"),
            other_boxes: other_boxes(entry, |child| match &child.kind.0 {
                b"colr" => Colour::parse(*child) != Ok(None),
                kind => MODELLED.contains(&kind),
            }),
            ..Self::new(codec, width, height)
        }))
    }

    pub(super) fn write(&self, out: &mut Builder) {
        const DOTS_PER_INCH: u32 = 72 << 16;
        let or_dolby = |plain: &'static [u8; 4], dolby: &'static [u8; 4]| {
            if self.is_dolby_vision { dolby } else { plain }
        };
        let kind = match &self.codec {
            VideoCodec::H264 { in_band: false, .. } => or_dolby(b"avc1", b"dva1"),
            VideoCodec::H264 { in_band: true, .. } => or_dolby(b"avc3", b"dvav"),
            VideoCodec::H265 { in_band: false, .. } => or_dolby(b"hvc1", b"dvh1"),
            VideoCodec::H265 { in_band: true, .. } => or_dolby(b"hev1", b"dvhe"),
            VideoCodec::Mpeg1(_)
            | VideoCodec::Mpeg2(_)
            | VideoCodec::Mpeg4(_)
            | VideoCodec::Jpeg => b"mp4v",
            VideoCodec::H263 { .. } => b"s263",
            VideoCodec::Vp8 => b"vp08",
            VideoCodec::Vp9(_) => b"vp09",
            VideoCodec::Av1(_) => b"av01",
            VideoCodec::ProRes(kind) => &kind.0,
            VideoCodec::Other(entry) => {
                out.bytes(entry);
                return;
            }
        };
        write_entry(out, kind, |out| {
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
            out.bytes(&self.other_boxes);
        });
    }

    fn write_config(&self, out: &mut Builder) {
        let pixels = u32::from(self.width) * u32::from(self.height);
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
            VideoCodec::Mpeg1(config) => return esds::write(out, esds::MPEG1_VIDEO, config),
            VideoCodec::Mpeg2(config) => return esds::write(out, esds::MPEG2_VIDEO_MAIN, config),
            VideoCodec::Jpeg => return esds::write(out, esds::JPEG, &[]),
            // VP8 has only the layout that is VP9's default: 8 bits and 4:2:0.
            VideoCodec::Vp8 => return Vp9Config::default().write(out, pixels, self.colour),
            VideoCodec::Vp9(config) => return config.write(out, pixels, self.colour),
            VideoCodec::ProRes(_) | VideoCodec::Other(_) => return,
        };
        out.boxed(kind, |out| _ = out.bytes(config));
    }
}
