//! Video caps.

use gst_video::{
    VideoColorMatrix, VideoColorPrimaries, VideoColorRange, VideoColorimetry,
    VideoContentLightLevel, VideoMasteringDisplayInfo, VideoMasteringDisplayInfoCoordinate,
    VideoTransferFunction,
};
use j124::codec::{Colour, LightLevel, MasteringDisplay, VideoCodec, VideoFormat, Vp9Config};
use j124::{FourCC, Nanos, Track};

use super::{
    OTHER_BOXES, bytes_in, codec_data, lacks, opaque, positive, set_bytes, set_codec_data,
    structure,
};
use crate::time::clock_time;

const OPAQUE: &str = "video/x-j124-opaque";
const DOLBY_VISION: &str = "j124-dolby-vision";
const PRORES_VARIANTS: [(&str, &[u8; 4]); 6] = [
    ("proxy", b"apco"),
    ("lt", b"apcs"),
    ("standard", b"apcn"),
    ("hq", b"apch"),
    ("4444", b"ap4h"),
    ("4444xq", b"ap4x"),
];

pub fn template() -> gst::Caps {
    let framed = |name: &str, formats: [&str; 2]| {
        let structure =
            gst::Structure::builder(name).field("stream-format", gst::List::new(formats));
        structure.field("alignment", "au").build()
    };
    gst::Caps::from_iter([
        framed("video/x-h264", ["avc", "avc3"]),
        framed("video/x-h265", ["hvc1", "hev1"]),
        gst::Structure::builder("video/mpeg")
            .field("mpegversion", 4)
            .field("systemstream", false)
            .build(),
        gst::Structure::builder("video/x-divx")
            .field("divxversion", gst::IntRange::new(4, 5))
            .build(),
        gst::Structure::new_empty("video/x-h263"),
        gst::Structure::new_empty("video/x-vp9"),
        gst::Structure::builder("video/x-av1")
            .field("stream-format", "obu-stream")
            .field("alignment", "tu")
            .build(),
        gst::Structure::builder("video/mpeg")
            .field("mpegversion", gst::List::new([2, 1]))
            .field("systemstream", false)
            .build(),
        gst::Structure::new_empty("image/jpeg"),
        gst::Structure::new_empty("video/x-prores"),
        gst::Structure::new_empty("video/x-vp8"),
        gst::Structure::new_empty(OPAQUE),
    ])
}

pub fn from_caps(caps: &gst::CapsRef) -> Result<VideoFormat, String> {
    let fields = structure(caps)?;
    let required_config = || codec_data(fields).ok_or_else(|| lacks(fields, "codec_data"));
    let in_band = matches!(fields.get("stream-format"), Ok("avc3" | "hev1"));
    let number = |field: &str| fields.get::<&str>(field).ok().and_then(|text| text.parse().ok());
    let codec = match fields.name().as_str() {
        "video/x-h264" => VideoCodec::H264 { config: required_config()?, in_band },
        "video/x-h265" => VideoCodec::H265 { config: required_config()?, in_band },
        "video/mpeg" | "video/x-divx" => {
            let config = codec_data(fields).unwrap_or_default();
            match fields.get("mpegversion") {
                Ok(1) => VideoCodec::Mpeg1(config),
                Ok(2) => VideoCodec::Mpeg2(config),
                _ => VideoCodec::Mpeg4(config),
            }
        }
        "image/jpeg" => VideoCodec::Jpeg,
        "video/x-prores" => {
            let variant =
                PRORES_VARIANTS.iter().find(|(name, _)| fields.get("variant") == Ok(*name));
            VideoCodec::ProRes(FourCC(variant.map_or(*b"apcn", |(_, kind)| **kind)))
        }
        "video/x-vp8" => VideoCodec::Vp8,
        "video/x-h263" => VideoCodec::H263 {
            profile: number("profile").unwrap_or(0),
            level: number("level").unwrap_or(10),
        },
        "video/x-vp9" => VideoCodec::Vp9(Vp9Config::default()),
        "video/x-av1" => VideoCodec::Av1(codec_data(fields).unwrap_or_default()),
        other => return Err(format!("{other} is not a supported video codec")),
    };
    let mut format =
        VideoFormat::new(codec, positive(fields, "width")?, positive(fields, "height")?);
    format.pixel_aspect = ratio(fields, "pixel-aspect-ratio");
    format.frame_rate = ratio(fields, "framerate");
    format.is_dolby_vision = fields.get(DOLBY_VISION) == Ok(true);
    format.other_boxes = bytes_in(fields, OTHER_BOXES).unwrap_or_default();
    format.colour = fields.get::<&str>("colorimetry").ok().and_then(colour_from_name);
    format.mastering_display = VideoMasteringDisplayInfo::from_caps(caps).ok().map(|info| {
        let [red, green, blue] = info.display_primaries();
        MasteringDisplay {
            chromaticities: [green, blue, red, info.white_point()].map(|point| [point.x, point.y]),
            max_luminance: info.max_display_mastering_luminance(),
            min_luminance: info.min_display_mastering_luminance(),
        }
    });
    format.light_level = VideoContentLightLevel::from_caps(caps).ok().map(|level| LightLevel {
        max_content: level.max_content_light_level(),
        max_frame_average: level.max_frame_average_light_level(),
    });
    Ok(format)
}

pub fn ratio(fields: &gst::StructureRef, field: &str) -> Option<(u32, u32)> {
    let ratio = fields.get::<gst::Fraction>(field).ok().filter(|ratio| ratio.numer() > 0)?;
    Some((ratio.numer().unsigned_abs(), ratio.denom().unsigned_abs()))
}

pub fn to_caps(format: &VideoFormat, track: &Track, frame_duration: Option<Nanos>) -> gst::Caps {
    let mut owned = codec_caps(&format.codec);
    let caps = owned.make_mut();
    // Some writers leave the size out of the sample entry.
    let sizes = [(format.width, format.height), (track.width, track.height)];
    if let Some((width, height)) = sizes.into_iter().find(|size| size.0 > 0 && size.1 > 0) {
        caps.set("width", i32::from(width));
        caps.set("height", i32::from(height));
    }
    if format.is_dolby_vision {
        caps.set(DOLBY_VISION, true);
    }
    set_bytes(caps, OTHER_BOXES, &format.other_boxes);
    let frame_rate =
        frame_duration.and_then(|duration| gst_video::guess_framerate(clock_time(duration)));
    caps.set("framerate", frame_rate.unwrap_or(gst::Fraction::new(0, 1)));
    if let Some(aspect) = pixel_aspect(format, track) {
        caps.set("pixel-aspect-ratio", aspect);
    }
    if let Some(colour) = format.colour.filter(|colour| *colour != Colour::UNSPECIFIED) {
        caps.set("colorimetry", colorimetry(colour).to_string());
    }
    if let Some(display) = format.mastering_display {
        let [green, blue, red, white] =
            display.chromaticities.map(|[x, y]| VideoMasteringDisplayInfoCoordinate { x, y });
        VideoMasteringDisplayInfo::new(
            [red, green, blue],
            white,
            display.max_luminance,
            display.min_luminance,
        )
        .add_to_caps(caps);
    }
    if let Some(light) = format.light_level {
        VideoContentLightLevel::new(light.max_content, light.max_frame_average).add_to_caps(caps);
    }
    owned
}

/// Profile and level are extras, left out where the configuration does not show them.
fn codec_caps(codec: &VideoCodec) -> gst::Caps {
    let framed = |name: &str, stream_format: &str, alignment: &str, config: &[u8]| {
        let mut caps = gst::Caps::builder(name)
            .field("stream-format", stream_format)
            .field("alignment", alignment)
            .build();
        set_codec_data(caps.make_mut(), config);
        caps
    };
    match codec {
        VideoCodec::H264 { config, in_band } => {
            let mut caps =
                framed("video/x-h264", if *in_band { "avc3" } else { "avc" }, "au", config);
            if let Some(profile) = config.get(1..4) {
                let _ = gst_pbutils::codec_utils_h264_caps_set_level_and_profile(
                    caps.make_mut(),
                    profile,
                );
            }
            caps
        }
        VideoCodec::H265 { config, in_band } => {
            let mut caps =
                framed("video/x-h265", if *in_band { "hev1" } else { "hvc1" }, "au", config);
            if let Some(profile) = config.get(1..13) {
                let _ = gst_pbutils::codec_utils_h265_caps_set_level_tier_and_profile(
                    caps.make_mut(),
                    profile,
                );
            }
            caps
        }
        VideoCodec::Mpeg4(config) => {
            let mut caps = gst::Caps::builder("video/mpeg")
                .field("mpegversion", 4)
                .field("systemstream", false)
                .build();
            set_codec_data(caps.make_mut(), config);
            if let [0, 0, 1, 0xb0, profile, ..] = config[..] {
                let _ = gst_pbutils::codec_utils_mpeg4video_caps_set_level_and_profile(
                    caps.make_mut(),
                    &[profile],
                );
            }
            caps
        }
        VideoCodec::H263 { .. } => {
            gst::Caps::builder("video/x-h263").field("variant", "itu").build()
        }
        VideoCodec::Vp9(config) => {
            let chroma = match config.chroma_subsampling {
                2 => "4:2:2",
                3 => "4:4:4",
                _ => "4:2:0",
            };
            gst::Caps::builder("video/x-vp9")
                .field("profile", config.profile.to_string())
                .field("chroma-format", chroma)
                .field("bit-depth-luma", u32::from(config.bit_depth))
                .field("bit-depth-chroma", u32::from(config.bit_depth))
                .build()
        }
        VideoCodec::Av1(config) => framed("video/x-av1", "obu-stream", "tu", config),
        VideoCodec::Mpeg1(config) | VideoCodec::Mpeg2(config) => {
            let mut caps = gst::Caps::builder("video/mpeg")
                .field("mpegversion", if matches!(codec, VideoCodec::Mpeg1(_)) { 1 } else { 2 })
                .field("systemstream", false)
                .build();
            set_codec_data(caps.make_mut(), config);
            caps
        }
        VideoCodec::Jpeg => gst::Caps::builder("image/jpeg").field("parsed", true).build(),
        VideoCodec::ProRes(kind) => {
            let variant = PRORES_VARIANTS.iter().find(|(_, own)| **own == kind.0).map(|it| it.0);
            gst::Caps::builder("video/x-prores").field_if_some("variant", variant).build()
        }
        VideoCodec::Vp8 => gst::Caps::new_empty_simple("video/x-vp8"),
        VideoCodec::Other(entry) => opaque(OPAQUE, entry),
        other => unreachable!("{} has no caps", other.name()),
    }
}

/// From `pasp`, or else from a display size that stretches the coded one. `None` leaves it to
/// the bitstream.
fn pixel_aspect(format: &VideoFormat, track: &Track) -> Option<gst::Fraction> {
    let is_swapped = (track.width, track.height) == (format.height, format.width);
    let across = u32::from(track.width) * u32::from(format.height);
    let down = u32::from(track.height) * u32::from(format.width);
    let (across, down) =
        format.pixel_aspect.or((across != down && !is_swapped).then_some((across, down)))?;
    let term = |term: u32| i32::try_from(term).ok().filter(|&term| term > 0);
    Some(gst::Fraction::new(term(across)?, term(down)?))
}

fn colour_from_name(name: &str) -> Option<Colour> {
    let colorimetry: VideoColorimetry = name.parse().ok()?;
    let colour = Colour {
        primaries: colorimetry.primaries().to_iso() as u16,
        transfer: colorimetry.transfer().to_iso() as u16,
        matrix: colorimetry.matrix().to_iso() as u16,
        is_full_range: colorimetry.range() == VideoColorRange::Range0_255,
    };
    (colour != Colour::UNSPECIFIED).then_some(colour)
}

fn colorimetry(colour: Colour) -> VideoColorimetry {
    VideoColorimetry::new(
        if colour.is_full_range {
            VideoColorRange::Range0_255
        } else {
            VideoColorRange::Range16_235
        },
        VideoColorMatrix::from_iso(colour.matrix.into()),
        VideoTransferFunction::from_iso(colour.transfer.into()),
        VideoColorPrimaries::from_iso(colour.primaries.into()),
    )
}
