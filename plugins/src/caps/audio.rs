//! Audio caps.

use j124::codec::{AudioCodec, AudioFormat, OpusConfig};

use super::{bytes_of, codec_data, lacks, positive, set_codec_data, structure};

pub fn template() -> gst::Caps {
    let mpeg = || gst::Structure::builder("audio/mpeg");
    gst::Caps::from_iter([
        mpeg().field("mpegversion", gst::List::new([4, 2])).field("stream-format", "raw").build(),
        mpeg().field("mpegversion", 1).build(),
        gst::Structure::new_empty("audio/AMR"),
        gst::Structure::new_empty("audio/AMR-WB"),
        gst::Structure::new_empty("audio/x-opus"),
        gst::Structure::builder("audio/x-ac3").field("alignment", "frame").build(),
    ])
}

pub fn from_caps(caps: &gst::CapsRef) -> Result<AudioFormat, String> {
    let fields = structure(caps)?;
    let (rate, channels) = (positive(fields, "rate"), positive(fields, "channels"));
    Ok(match fields.name().as_str() {
        "audio/mpeg" if fields.get("mpegversion") == Ok(1) => {
            AudioFormat::new(AudioCodec::Mpeg, rate?, channels?)
        }
        "audio/mpeg" => {
            let config = codec_data(fields).ok_or_else(|| lacks(fields, "codec_data"))?;
            AudioFormat::new(AudioCodec::Aac(config), rate?, channels?)
        }
        "audio/AMR" => AudioFormat::new(AudioCodec::AmrNb, 8000, 1),
        "audio/AMR-WB" => AudioFormat::new(AudioCodec::AmrWb, 16_000, 1),
        "audio/x-opus" => {
            let channels = channels.unwrap_or(2);
            AudioFormat::new(AudioCodec::Opus(opus_config(caps, fields)?), 48_000, channels)
        }
        "audio/x-ac3" => AudioFormat::new(AudioCodec::Ac3(None), rate?, channels?),
        other => return Err(format!("{other} is not a supported audio codec")),
    })
}

fn opus_config(caps: &gst::CapsRef, fields: &gst::StructureRef) -> Result<OpusConfig, String> {
    let headers = fields.get::<gst::ArrayRef<'_>>("streamheader").ok();
    let header = headers.and_then(|headers| bytes_of(&headers.first()?.get::<gst::Buffer>().ok()?));
    if let Some(config) = header.and_then(|header| OpusConfig::from_header(&header)) {
        return Ok(config);
    }
    let mut mapping = [0; 256];
    let (input_rate, channels, mapping_family, streams, coupled) =
        gst_pbutils::codec_utils_opus_parse_caps(caps, Some(&mut mapping))
            .map_err(|_| lacks(fields, "channel mapping"))?;
    let mapping = match mapping_family {
        0 => Vec::new(),
        _ => [&[streams, coupled], &mapping[..channels.into()]].concat(),
    };
    Ok(OpusConfig { input_rate, mapping_family, mapping, ..OpusConfig::default() })
}

pub fn to_caps(format: &AudioFormat, mpeg_layer: Option<u8>) -> gst::Caps {
    let mut owned = match &format.codec {
        AudioCodec::Aac(config) => {
            let mut caps = gst::Caps::builder("audio/mpeg")
                .field("mpegversion", 4)
                .field("framed", true)
                .field("stream-format", "raw")
                .build();
            set_codec_data(caps.make_mut(), config);
            if config.len() >= 2 {
                // Profile and level are extras.
                let _ = gst_pbutils::codec_utils_aac_caps_set_level_and_profile(
                    caps.make_mut(),
                    config,
                );
            }
            caps
        }
        AudioCodec::Mpeg => gst::Caps::builder("audio/mpeg")
            .field("mpegversion", 1)
            .field("layer", i32::from(mpeg_layer.unwrap_or(3)))
            .field("parsed", true)
            .build(),
        AudioCodec::AmrNb => gst::Caps::new_empty_simple("audio/AMR"),
        AudioCodec::AmrWb => gst::Caps::new_empty_simple("audio/AMR-WB"),
        AudioCodec::Opus(config) => opus_caps(config, format.channels as u8),
        AudioCodec::Ac3(_) => gst::Caps::builder("audio/x-ac3")
            .field("framed", true)
            .field("alignment", "frame")
            .build(),
        other => unreachable!("{} has no caps", other.name()),
    };
    for (field, value) in [("rate", format.rate), ("channels", format.channels.into())] {
        if let Ok(value @ 1..) = i32::try_from(value) {
            owned.make_mut().set(field, value);
        }
    }
    owned
}

fn opus_caps(config: &OpusConfig, channels: u8) -> gst::Caps {
    let header = gst::Buffer::from_slice(config.to_header(channels));
    gst_pbutils::codec_utils_opus_create_caps_from_header(&header, None)
        .unwrap_or_else(|_| gst::Caps::new_empty_simple("audio/x-opus"))
}
