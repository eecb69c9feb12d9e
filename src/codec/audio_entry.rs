//! Audio sample entries.

use super::bits::Bits;
use super::{AudioCodec, AudioFormat, OpusConfig, PcmLayout, ac3, eac3, esds, mpeg};
use super::{other_boxes, write_entry};
use crate::boxes::{Builder, Fields};
use crate::limits::MAX_PCM_CHANNELS;
use crate::{Error, FourCC};

const CODED: [&[u8; 4]; 14] = [
    b"mp4a", b".mp3", b".mp2", b"Opus", b"ac-3", b"ec-3", b"fLaC", b"alac", b"dtsc", b"dtsh",
    b"dtsl", b"dtse", b"alaw", b"ulaw",
];
/// The boxes whose content is in the format.
const MODELLED: [&[u8; 4]; 10] =
    [b"esds", b"dOps", b"dac3", b"dec3", b"dfLa", b"alac", b"wave", b"pcmC", b"enda", b"srat"];

/// The fields before the boxes of an entry.
pub struct SoundFields {
    rate: u32,
    channels: u16,
    pub bits: u32,
    /// Those of QuickTime's version 2.
    pub flags: u32,
    /// Whether its version 2 gives a frame more bytes than its bits need.
    pub is_padded: bool,
}

impl AudioFormat {
    /// `None` if the codec is not known.
    pub(super) fn parse(mut entry: Fields<'_>) -> Result<Option<Self>, Error> {
        let kind = entry.kind.0;
        match &kind {
            b"samr" => return Ok(Some(Self::new(AudioCodec::AmrNb, 8000, 1))),
            b"sawb" => return Ok(Some(Self::new(AudioCodec::AmrWb, 16_000, 1))),
            _ if CODED.contains(&&kind) || PcmLayout::KINDS.contains(&&kind) => {}
            _ => return Ok(None),
        }
        let fields = parse_fields(&mut entry)?;
        let SoundFields { mut rate, mut channels, .. } = fields;
        // QuickTime wraps the configuration in `wave`.
        let wave = entry.optional(b"wave");
        let config = |kind: &[u8; 4]| match wave.and_then(|wave| wave.optional(kind)) {
            Some(config) => Ok(config),
            None => entry.require(kind),
        };
        let after_version = |kind: &[u8; 4]| {
            let mut config = config(kind)?;
            config.version_and_flags().map(|_| config)
        };
        rate = after_version(b"srat").and_then(|mut srat| srat.u32()).unwrap_or(rate);
        let codec = match &kind {
            b"mp4a" => match esds::parse(config(b"esds")?)? {
                (esds::MPEG1_AUDIO | esds::MPEG2_AUDIO, _) => AudioCodec::Mpeg,
                (esds::DTS, _) => AudioCodec::Dts(entry.kind),
                (object, config)
                    if object == esds::MPEG4_AUDIO || esds::MPEG2_AAC.contains(&object) =>
                {
                    if let Some((coded_rate, coded_channels)) = mpeg::aac_layout(&config) {
                        // With implicit SBR only the entry shows the doubled rate.
                        rate = if rate == 2 * coded_rate { rate } else { coded_rate };
                        channels = coded_channels.unwrap_or(channels);
                    }
                    AudioCodec::Aac(config)
                }
                _ => return Ok(None),
            },
            b"Opus" => {
                let (config, coded_channels) = OpusConfig::parse(config(b"dOps")?)?;
                channels = coded_channels;
                AudioCodec::Opus(config)
            }
            b"ac-3" => {
                let config = config(b"dac3").and_then(|mut dac3| dac3.array()).ok();
                channels = config.map_or(channels, ac3::channels);
                AudioCodec::Ac3(config)
            }
            b"ec-3" => {
                let config = config(b"dec3").map(|dec3| dec3.rest().to_vec()).unwrap_or_default();
                channels = eac3::channels(&config).unwrap_or(channels);
                AudioCodec::Eac3(config)
            }
            b"fLaC" => {
                let blocks = after_version(b"dfLa")?.rest();
                (rate, channels) = flac_layout(blocks).unwrap_or((rate, channels));
                AudioCodec::Flac(blocks.to_vec())
            }
            b"alac" => {
                let config: [u8; 24] = after_version(b"alac")?.array()?;
                channels = config[9].into();
                rate = u32::from_be_bytes(config.as_chunks().0[5]);
                AudioCodec::Alac(config.into())
            }
            [b'd', b't', b's', _] => AudioCodec::Dts(entry.kind),
            b"alaw" => AudioCodec::ALaw,
            b"ulaw" => AudioCodec::MuLaw,
            b".mp3" | b".mp2" => AudioCodec::Mpeg,
            _ => match PcmLayout::parse(&kind, &fields, |kind| config(kind).ok()) {
                Some(layout) => AudioCodec::Pcm(layout),
                None => return Ok(None),
            },
        };
        let is_pcm = matches!(codec, AudioCodec::Pcm(_) | AudioCodec::ALaw | AudioCodec::MuLaw);
        if is_pcm && !(1..=MAX_PCM_CHANNELS).contains(&channels) {
            return Ok(None);
        }
        let other_boxes = other_boxes(entry, |child| MODELLED.contains(&&child.kind.0));
        Ok(Some(Self { other_boxes, ..Self::new(codec, rate, channels) }))
    }

    pub(super) fn parse_other(mut entry: Fields<'_>) -> Result<Self, Error> {
        let SoundFields { rate, channels, .. } = parse_fields(&mut entry)?;
        Ok(Self::new(AudioCodec::Other(entry.whole.to_vec()), rate, channels))
    }

    pub(super) fn write(&self, out: &mut Builder) {
        let (kind, bits): (&[u8; 4], u8) = match &self.codec {
            AudioCodec::Aac(_) | AudioCodec::Mpeg => (b"mp4a", 16),
            AudioCodec::AmrNb => (b"samr", 16),
            AudioCodec::AmrWb => (b"sawb", 16),
            AudioCodec::Opus(_) => (b"Opus", 16),
            AudioCodec::Ac3(_) => (b"ac-3", 16),
            AudioCodec::Eac3(_) => (b"ec-3", 16),
            AudioCodec::Flac(blocks) => (b"fLaC", flac_depth(blocks).unwrap_or(16)),
            AudioCodec::Alac(config) => (b"alac", config.get(5).copied().unwrap_or(16)),
            AudioCodec::Dts(kind) => (&kind.0, 16),
            AudioCodec::ALaw => (b"alaw", 16),
            AudioCodec::MuLaw => (b"ulaw", 16),
            AudioCodec::Pcm(layout) => return layout.write(out, self),
            AudioCodec::Other(entry) => {
                out.bytes(entry);
                return;
            }
        };
        write_entry(out, kind, |out| {
            // A rate over 16 bits is left to the codec configuration.
            let rate = u16::try_from(self.rate).unwrap_or(0);
            out.zeros(8).u16(self.channels).u16(bits.into()).u32(0).u16(rate).u16(0);
            self.write_config(out);
            out.bytes(&self.other_boxes);
        });
    }

    fn write_config(&self, out: &mut Builder) {
        match &self.codec {
            AudioCodec::Aac(config) => esds::write(out, esds::MPEG4_AUDIO, config),
            AudioCodec::Mpeg if self.rate < 32_000 => esds::write(out, esds::MPEG2_AUDIO, &[]),
            AudioCodec::Mpeg => esds::write(out, esds::MPEG1_AUDIO, &[]),
            AudioCodec::AmrNb => write_damr(out, 0x81ff),
            AudioCodec::AmrWb => write_damr(out, 0x83ff),
            AudioCodec::Opus(config) => config.write(out, self.channels),
            AudioCodec::Ac3(config) => {
                let config = config.unwrap_or(ac3::config_from_layout(self.rate, self.channels));
                out.boxed(b"dac3", |out| _ = out.bytes(&config));
            }
            AudioCodec::Eac3(config) => out.boxed(b"dec3", |out| {
                let guess = || eac3::config_from_layout(self.rate, self.channels);
                out.bytes(&if config.is_empty() { guess() } else { config.clone() });
            }),
            AudioCodec::Flac(blocks) => out.full_box(b"dfLa", 0, 0, |out| _ = out.bytes(blocks)),
            AudioCodec::Alac(config) => out.full_box(b"alac", 0, 0, |out| _ = out.bytes(config)),
            AudioCodec::Dts(FourCC([b'm', b'p', b'4', b'a'])) => esds::write(out, esds::DTS, &[]),
            _ => {}
        }
    }
}

/// QuickTime has them in three versions.
fn parse_fields(entry: &mut Fields<'_>) -> Result<SoundFields, Error> {
    entry.skip(8)?; // reserved, data_reference_index
    let version = entry.u16()?;
    entry.skip(6)?; // revision, vendor
    let (channels, bits) = (entry.u16()?, entry.u16()?.into());
    entry.skip(4)?; // compression ID, packet size
    let rate = entry.u32()? >> 16;
    match version {
        // ISO's own version 1 has no further fields: a box follows at once.
        1 if !Fields::of_box(entry.rest(), 0).is_ok_and(|next| next.kind.is_printable()) => {
            entry.skip(16)?; // Sizes of packets, frames and samples
        }
        2 => {
            entry.skip(4)?; // sizeOfStructOnly
            let (rate, channels) = (f64::from_bits(entry.u64()?) as u32, entry.u32()? as u16);
            entry.skip(4)?; // always7F000000
            let (bits, flags, frame_size) = (entry.u32()?, entry.u32()?, entry.u32()?);
            entry.skip(4)?; // Frames in a packet
            let is_padded = u64::from(frame_size) * 8 > u64::from(bits) * u64::from(channels);
            return Ok(SoundFields { rate, channels, bits, flags, is_padded });
        }
        _ => {}
    }
    Ok(SoundFields { rate, channels, bits, flags: 0, is_padded: false })
}

/// The rate and channels in STREAMINFO, which follow its header and the sizes of blocks and frames.
fn flac_layout(blocks: &[u8]) -> Option<(u32, u16)> {
    let mut bits = Bits::new(blocks.get(14..)?);
    Some((bits.read(20)?, bits.read(3)? as u16 + 1))
}

pub fn flac_depth(blocks: &[u8]) -> Option<u8> {
    let mut bits = Bits::new(blocks.get(14..)?);
    bits.skip(23); // Rate and channels
    Some(bits.read(5)? as u8 + 1)
}

fn write_damr(out: &mut Builder, all_modes: u16) {
    out.boxed(b"damr", |out| _ = out.bytes(b"j124").u8(0).u16(all_modes).u8(0).u8(1));
}
