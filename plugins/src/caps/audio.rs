//! Audio caps.

use j124::FourCC;
use j124::codec::{AacTransport, AudioCodec, AudioFormat, OpusConfig};

use super::{
    OTHER_BOXES, bytes_in, bytes_of, codec_data, lacks, opaque, pcm, positive, set_bytes,
    set_codec_data, structure,
};

const OPAQUE: &str = "audio/x-j124-opaque";
/// The field with the content of `dec3`, which says more than frames do, such as Atmos.
const DEC3: &str = "j124-dec3";
/// The field with the type of a DTS entry.
const DTS_ENTRY: &str = "j124-dts-entry";
/// What comes before STREAMINFO in the first `streamheader` of FLAC: Ogg's mapping, and the marker.
const FLAC_OPENING: &[u8] = b"\x7fFLAC\x01\x00\x00\x00fLaC";
const STREAMINFO_SIZE: usize = 38;
const LAST_BLOCK: u8 = 0x80;

pub fn template() -> gst::Caps {
    let mpeg = || gst::Structure::builder("audio/mpeg");
    gst::Caps::from_iter([
        mpeg().field("mpegversion", gst::List::new([4, 2])).field("stream-format", "raw").build(),
        mpeg().field("mpegversion", 1).build(),
        gst::Structure::new_empty("audio/AMR"),
        gst::Structure::new_empty("audio/AMR-WB"),
        gst::Structure::new_empty("audio/x-opus"),
        gst::Structure::builder("audio/x-ac3").field("alignment", "frame").build(),
        // This alignment keeps substreams together, as a sample of MP4 does.
        gst::Structure::builder("audio/x-eac3").field("alignment", "iec61937").build(),
        gst::Structure::builder("audio/x-flac").field("framed", true).build(),
        gst::Structure::new_empty("audio/x-alac"),
        gst::Structure::new_empty("audio/x-dts"),
        gst::Structure::new_empty("audio/x-alaw"),
        gst::Structure::new_empty("audio/x-mulaw"),
        gst::Structure::builder("audio/x-raw")
            .field("format", gst::List::new(pcm::FORMATS))
            .field("layout", "interleaved")
            .build(),
        gst::Structure::new_empty(OPAQUE),
    ])
}

/// The muxer also unwraps AAC. `aacparse` does that itself for framed ADTS, which is so left out.
pub fn muxer_template() -> gst::Caps {
    let wrapped = |format: &str| {
        let aac =
            gst::Structure::builder("audio/mpeg").field("mpegversion", gst::List::new([4, 2]));
        aac.field("stream-format", format)
    };
    let mut caps = template();
    caps.make_mut().append_structure(wrapped("adts").field("framed", false).build());
    caps.make_mut().append_structure(wrapped("loas").build());
    caps
}

/// How the frames are wrapped, if they are AAC from a transport stream.
pub fn aac_transport(caps: &gst::CapsRef) -> Option<AacTransport> {
    match caps.structure(0)?.get("stream-format") {
        Ok("adts") => Some(AacTransport::Adts),
        Ok("loas") => Some(AacTransport::Latm),
        _ => None,
    }
}

pub fn from_caps(caps: &gst::CapsRef) -> Result<AudioFormat, String> {
    let fields = structure(caps)?;
    let (rate, channels) = (positive(fields, "rate"), positive(fields, "channels"));
    let mut format = match fields.name().as_str() {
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
        _ => AudioFormat::new(codec(fields)?, rate?, channels?),
    };
    let other_boxes = match format.codec {
        AudioCodec::Pcm(_) => pcm::channel_box(fields),
        _ => bytes_in(fields, OTHER_BOXES),
    };
    format.other_boxes = other_boxes.unwrap_or_default();
    Ok(format)
}

fn codec(fields: &gst::StructureRef) -> Result<AudioCodec, String> {
    Ok(match fields.name().as_str() {
        "audio/x-eac3" => AudioCodec::Eac3(bytes_in(fields, DEC3).unwrap_or_default()),
        "audio/x-flac" => {
            AudioCodec::Flac(streaminfo(fields).ok_or_else(|| lacks(fields, "streamheader"))?)
        }
        "audio/x-alac" => {
            // It is the content of the box, with or without its header.
            let config = codec_data(fields).and_then(|data| {
                let has_header = data.get(4..8) == Some(b"alac");
                Some(data.get(if has_header { 12 } else { 0 }..)?.get(..24)?.to_vec())
            });
            AudioCodec::Alac(config.ok_or_else(|| lacks(fields, "codec_data"))?)
        }
        "audio/x-dts" => {
            let kind =
                fields.get::<&str>(DTS_ENTRY).ok().and_then(|it| it.as_bytes().try_into().ok());
            AudioCodec::Dts(FourCC(kind.unwrap_or(*b"mp4a")))
        }
        "audio/x-alaw" => AudioCodec::ALaw,
        "audio/x-mulaw" => AudioCodec::MuLaw,
        "audio/x-raw" => {
            let layout = fields.get("format").ok().and_then(pcm::layout);
            AudioCodec::Pcm(layout.ok_or_else(|| lacks(fields, "format"))?)
        }
        other => return Err(format!("{other} is not a supported audio codec")),
    })
}

/// The STREAMINFO block of FLAC, marked as the last.
fn streaminfo(fields: &gst::StructureRef) -> Option<Vec<u8>> {
    let headers = fields.get::<gst::ArrayRef<'_>>("streamheader").ok()?;
    let buffers = headers.iter().take(2).filter_map(|header| bytes_of(&header.get().ok()?));
    let bytes = Vec::from_iter(buffers.flatten());
    let start = bytes.windows(4).position(|marker| marker == b"fLaC")? + 4;
    let mut block = bytes.get(start..start + STREAMINFO_SIZE)?.to_vec();
    block[0] |= LAST_BLOCK;
    Some(block)
}

fn flac_caps(blocks: &[u8]) -> gst::Caps {
    let mut header = [FLAC_OPENING, blocks.get(..STREAMINFO_SIZE).unwrap_or(blocks)].concat();
    header.get_mut(FLAC_OPENING.len()).into_iter().for_each(|flags| *flags &= !LAST_BLOCK);
    // Decoders expect a comment block after it. This one has no vendor and no comments.
    let comments = [&[LAST_BLOCK | 4, 0, 0, 8][..], &[0; 8]].concat();
    let headers = [header, comments].map(gst::Buffer::from_mut_slice);
    let caps = gst::Caps::builder("audio/x-flac").field("framed", true);
    caps.field("streamheader", gst::Array::new(headers)).build()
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
        AudioCodec::Eac3(config) => {
            let caps = gst::Caps::builder("audio/x-eac3").field("framed", true);
            let mut caps = caps.field("alignment", "iec61937").build();
            set_bytes(caps.make_mut(), DEC3, config);
            caps
        }
        AudioCodec::Flac(blocks) => flac_caps(blocks),
        AudioCodec::Alac(config) => {
            let depth = i32::from(config.get(5).copied().unwrap_or(16));
            let mut caps = gst::Caps::builder("audio/x-alac").field("samplesize", depth).build();
            set_codec_data(caps.make_mut(), &[&b"\0\0\0\x24alac\0\0\0\0"[..], config].concat());
            caps
        }
        AudioCodec::Dts(kind) => gst::Caps::builder("audio/x-dts")
            .field("framed", true)
            .field(DTS_ENTRY, kind.to_string())
            .build(),
        AudioCodec::Pcm(layout) => pcm::to_caps(*layout, format.channels, &format.other_boxes),
        AudioCodec::ALaw => gst::Caps::new_empty_simple("audio/x-alaw"),
        AudioCodec::MuLaw => gst::Caps::new_empty_simple("audio/x-mulaw"),
        AudioCodec::Other(entry) => opaque(OPAQUE, entry),
        other => unreachable!("{} has no caps", other.name()),
    };
    // Converters pass unknown fields of raw audio on, though the boxes would no longer be true.
    if !matches!(format.codec, AudioCodec::Pcm(_)) {
        set_bytes(owned.make_mut(), OTHER_BOXES, &format.other_boxes);
    }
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
