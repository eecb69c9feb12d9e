//! The Opus configuration, `dOps`.

use crate::Error;
use crate::boxes::{Builder, Fields};

/// The Opus identification header (RFC 7845 section 5.1), the channel count aside.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct OpusConfig {
    /// Samples at 48 kHz to drop from the start.
    pub pre_skip: u16,
    /// The rate before encoding, for information.
    pub input_rate: u32,
    /// In 1/256 dB.
    pub output_gain: i16,
    /// The channel mapping family.
    pub mapping_family: u8,
    /// Stream count, coupled count and a byte for each channel. Empty for family 0.
    pub mapping: Vec<u8>,
}

impl OpusConfig {
    const MAGIC: &[u8] = b"OpusHead";

    /// Reads an `OpusHead` packet.
    pub fn from_header(packet: &[u8]) -> Option<Self> {
        let (fixed, mapping) = packet.strip_prefix(Self::MAGIC)?.split_first_chunk::<11>()?;
        Some(Self {
            pre_skip: u16::from_le_bytes([fixed[2], fixed[3]]),
            input_rate: u32::from_le_bytes([fixed[4], fixed[5], fixed[6], fixed[7]]),
            output_gain: i16::from_le_bytes([fixed[8], fixed[9]]),
            mapping_family: fixed[10],
            mapping: if fixed[10] == 0 { Vec::new() } else { mapping.to_vec() },
        })
    }

    /// The `OpusHead` packet.
    pub fn to_header(&self, channels: u8) -> Vec<u8> {
        Builder::build(|out| {
            out.bytes(Self::MAGIC).u8(1).u8(channels);
            out.bytes(&self.pre_skip.to_le_bytes()).bytes(&self.input_rate.to_le_bytes());
            out.bytes(&self.output_gain.to_le_bytes());
            out.u8(self.mapping_family).bytes(&self.mapping);
        })
    }

    /// The configuration and the channel count.
    pub(super) fn parse(mut dops: Fields<'_>) -> Result<(Self, u16), Error> {
        let [_version, channels] = dops.array()?;
        let mut config = Self {
            pre_skip: dops.u16()?,
            input_rate: dops.u32()?,
            output_gain: dops.i16()?,
            mapping_family: dops.u8()?,
            mapping: Vec::new(),
        };
        if is_little_endian(config.input_rate) {
            config.pre_skip = config.pre_skip.swap_bytes();
            config.input_rate = config.input_rate.swap_bytes();
            config.output_gain = config.output_gain.swap_bytes();
        }
        if config.mapping_family != 0 {
            config.mapping = dops.bytes(2 + usize::from(channels))?.to_vec();
        }
        Ok((config, channels.into()))
    }

    pub(super) fn write(&self, out: &mut Builder, channels: u16) {
        out.boxed(b"dOps", |out| {
            out.u8(0).u8(channels as u8).u16(self.pre_skip).u32(self.input_rate);
            out.i16(self.output_gain).u8(self.mapping_family).bytes(&self.mapping);
        });
    }
}

/// `mp4mux` before 1.22.4 writes `dOps` little-endian. An implausible rate is the only sign.
fn is_little_endian(input_rate: u32) -> bool {
    const RATES: std::ops::RangeInclusive<u32> = 1000..=768_000;
    !RATES.contains(&input_rate) && RATES.contains(&input_rate.swap_bytes())
}
