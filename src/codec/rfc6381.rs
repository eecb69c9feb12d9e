//! The names of codecs in a `codecs` parameter (RFC 6381).

use super::bits::Bits;
use super::{AudioCodec, Format, SampleEntry, VideoCodec, VideoFormat, esds, mpeg, vp9};
use crate::boxes::Fields;

impl SampleEntry {
    /// Its codec as a playlist or a media type names it, such as `avc1.64001f`.
    pub fn codec_string(&self) -> String {
        let kind = self.bytes.get(4..8).unwrap_or_default();
        let is_plain = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'-';
        let kind = String::from_iter(kind.iter().copied().filter(is_plain).map(char::from));
        let details = match &self.format {
            Format::Video(video) if video.is_dolby_vision => dolby_vision(video),
            Format::Video(video) => self.video_details(video),
            Format::Audio(audio) => match &audio.codec {
                AudioCodec::Aac(config) => {
                    mpeg::aac_object_type(config).map(|it| format!("40.{it}"))
                }
                AudioCodec::Mpeg | AudioCodec::Dts(_) => self.object_type(),
                AudioCodec::Other(_) => self.other_details(),
                _ => None,
            },
            _ => None,
        };
        details.map_or_else(|| kind.clone(), |details| format!("{kind}.{details}"))
    }

    fn video_details(&self, video: &VideoFormat) -> Option<String> {
        match &video.codec {
            VideoCodec::H264 { config, .. } => {
                Some(config.get(1..4)?.iter().map(|byte| format!("{byte:02x}")).collect())
            }
            VideoCodec::H265 { config, .. } => h265(config),
            VideoCodec::Av1(config) => av1(config),
            VideoCodec::Vp9(config) => Some(self.vp(video, config.profile, config.bit_depth)),
            VideoCodec::Vp8 => Some(self.vp(video, 0, 8)),
            VideoCodec::Mpeg4(config) => match config[..] {
                [0, 0, 1, 0xb0, profile, ..] => Some(format!("20.{profile}")),
                _ => self.object_type(),
            },
            VideoCodec::Mpeg1(_) | VideoCodec::Mpeg2(_) | VideoCodec::Jpeg => self.object_type(),
            VideoCodec::H263 { profile, level } => Some(format!("{profile}.{level}")),
            VideoCodec::ProRes(_) => None,
            VideoCodec::Other(_) => self.other_details(),
        }
    }

    /// Codecs that are carried untouched, but which a player will not take without their profile.
    fn other_details(&self) -> Option<String> {
        let config = |kind: &[u8; 4]| Some(self.child(kind)?.rest());
        match self.bytes.get(4..8)? {
            b"vvc1" | b"vvi1" => h266(config(b"vvcC")?),
            b"ac-4" => ac4(config(b"dac4")?),
            b"mha1" | b"mha2" | b"mhm1" | b"mhm2" => {
                Some(format!("0x{:02X}", config(b"mhaC")?.get(1)?))
            }
            _ => self.object_type(),
        }
    }

    fn vp(&self, video: &VideoFormat, profile: u8, bit_depth: u8) -> String {
        let stored = self.child(b"vpcC").and_then(|it| it.rest().get(5).copied());
        let level = stored.filter(|&level| level > 0);
        let level = level.unwrap_or(vp9::level(u32::from(video.width) * u32::from(video.height)));
        format!("{profile:02}.{level:02}.{bit_depth:02}")
    }

    fn object_type(&self) -> Option<String> {
        esds::parse(self.child(b"esds")?).ok().map(|(object_type, _)| format!("{object_type:02X}"))
    }

    /// Found by its type, since the fields before the boxes have several lengths.
    fn child(&self, kind: &[u8; 4]) -> Option<Fields<'_>> {
        let start = self.bytes.windows(4).position(|own| own == kind)?.checked_sub(4)?;
        Fields::of_box(&self.bytes[start..], 0).ok()
    }
}

/// ETSI TS 103 190-2, annex E: the bitstream, and the version and level of its first presentation.
fn ac4(config: &[u8]) -> Option<String> {
    let mut bits = Bits::new(config);
    bits.read(3).filter(|&version| version == 1)?;
    let bitstream = bits.read(7)?;
    bits.skip(1 + 4 + 9); // fs_index, frame_rate_index, n_presentations
    if bitstream > 1 && bits.flag()? {
        bits.skip(16); // short_program_id
        let has_uuid = bits.flag()?;
        bits.skip(if has_uuid { 128 } else { 0 });
    }
    bits.skip(2 + 32 + 32); // ac4_bitrate_dsi
    let (version, first) = match config.get(bits.position().div_ceil(8)..)? {
        // A length of 255 has two further bytes.
        [version, 255, _, _, first, ..] | [version, _, first, ..] => (version, first),
        _ => return None,
    };
    Some(format!("{bitstream:02}.{version:02}.{:02}", first & 7))
}

/// ISO/IEC 14496-15, annex E.
fn h265(config: &[u8]) -> Option<String> {
    let &[_, first, a, b, c, d, ref constraints @ .., level] = config.first_chunk::<13>()?;
    let space = ["", "A", "B", "C"][usize::from(first >> 6)];
    let compatibility = u32::from_be_bytes([a, b, c, d]).reverse_bits();
    let tier = if first & 0x20 == 0 { 'L' } else { 'H' };
    let used = constraints.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let constraints = String::from_iter(constraints[..used].iter().map(|it| format!(".{it:02X}")));
    Some(format!("{space}{}.{compatibility:X}.{tier}{level}{constraints}", first & 0x1f))
}

/// The same annex. The constraints are optional, and left out.
fn h266(config: &[u8]) -> Option<String> {
    let &[_, _, _, _, flags, _, _, _, _, profile, level] = config.first_chunk()?;
    let tier = if profile & 1 == 0 { 'L' } else { 'H' };
    (flags & 1 == 1).then(|| format!("{}.{tier}{level}", profile >> 1))
}

fn av1(config: &[u8]) -> Option<String> {
    let &[_, first, second] = config.first_chunk()?;
    let tier = if second & 0x80 == 0 { 'M' } else { 'H' };
    let depth = [8, 8, 10, 12][usize::from(second >> 5 & 3)];
    Some(format!("{}.{:02}{tier}.{depth:02}", first >> 5, first & 0x1f))
}

fn dolby_vision(video: &VideoFormat) -> Option<String> {
    let boxes = &video.other_boxes;
    let start = boxes.windows(4).position(|kind| matches!(kind, b"dvcC" | b"dvvC" | b"dvwC"))?;
    let mut bits = Bits::new(boxes.get(start + 6..)?);
    Some(format!("{:02}.{:02}", bits.read(7)?, bits.read(6)?))
}
