//! `esds`, the MPEG-4 descriptors of ISO 14496-14 (clause 6.6).

use crate::Error;
use crate::boxes::{Builder, Fields};

pub const MPEG4_VISUAL: u8 = 0x20;
pub const MPEG4_AUDIO: u8 = 0x40;
pub const MPEG2_VIDEO: std::ops::RangeInclusive<u8> = 0x60..=0x65;
pub const MPEG2_VIDEO_MAIN: u8 = 0x61;
pub const MPEG2_AAC: std::ops::RangeInclusive<u8> = 0x66..=0x68;
pub const MPEG2_AUDIO: u8 = 0x69;
pub const MPEG1_VIDEO: u8 = 0x6a;
pub const MPEG1_AUDIO: u8 = 0x6b;
pub const JPEG: u8 = 0x6c;
pub const DTS: u8 = 0xa9;

const STREAM: u8 = 3;
const DECODER_CONFIG: u8 = 4;
const DECODER_SPECIFIC: u8 = 5;
const SYNC_LAYER: u8 = 6;

/// The object type and the decoder-specific bytes.
pub fn parse(mut esds: Fields<'_>) -> Result<(u8, Vec<u8>), Error> {
    esds.version_and_flags()?;
    let (tag, _) = descriptor_header(&mut esds)?;
    esds.skip(2)?; // ES_ID
    if tag == STREAM {
        let flags = esds.u8()?;
        esds.skip(if flags & 0x80 != 0 { 2 } else { 0 })?; // dependsOn_ES_ID
        if flags & 0x40 != 0 {
            let url_length = esds.u8()?;
            esds.skip(url_length.into())?;
        }
        esds.skip(if flags & 0x20 != 0 { 2 } else { 0 })?; // OCR_ES_Id
    }
    if descriptor_header(&mut esds)?.0 != DECODER_CONFIG {
        return Err(esds.error("it has no decoder configuration"));
    }
    let object_type = esds.u8()?;
    esds.skip(12)?; // streamType, bufferSizeDB, maxBitrate, avgBitrate
    let config = match descriptor_header(&mut esds) {
        Ok((DECODER_SPECIFIC, length)) => esds.bytes(length)?,
        _ => &[],
    };
    Ok((object_type, config.to_vec()))
}

fn descriptor_header(esds: &mut Fields<'_>) -> Result<(u8, usize), Error> {
    let tag = esds.u8()?;
    let mut length = 0;
    for _ in 0..4 {
        let byte = esds.u8()?;
        length = length << 7 | usize::from(byte & 0x7f);
        if byte & 0x80 == 0 {
            break;
        }
    }
    Ok((tag, length))
}

pub fn write(out: &mut Builder, object_type: u8, config: &[u8]) {
    let is_video = matches!(object_type, MPEG4_VISUAL | MPEG2_VIDEO_MAIN | MPEG1_VIDEO | JPEG);
    let stream_type = if is_video { 4 } else { 5 };
    out.full_box(b"esds", 0, 0, |out| {
        write_descriptor(out, STREAM, |out| {
            write_descriptor(out.zeros(3), DECODER_CONFIG, |out| {
                // Buffer size and bit rates are not known when a stream starts.
                out.u8(object_type).u8(stream_type << 2 | 1).zeros(11);
                if !config.is_empty() {
                    write_descriptor(out, DECODER_SPECIFIC, |out| _ = out.bytes(config));
                }
            });
            write_descriptor(out, SYNC_LAYER, |out| _ = out.u8(2));
        });
    });
}

fn write_descriptor(out: &mut Builder, tag: u8, content: impl FnOnce(&mut Builder)) {
    let content = Builder::build(content);
    out.u8(tag);
    for shift in [21, 14, 7].into_iter().filter(|shift| content.len() >> shift != 0) {
        out.u8((content.len() >> shift) as u8 | 0x80);
    }
    out.u8(content.len() as u8 & 0x7f).bytes(&content);
}
