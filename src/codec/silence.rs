//! Encoded frames of silence.

use super::bits::Bits;
use super::{AudioCodec, AudioFormat, mpeg};
use crate::{Ticks, Timescale};

/// The elements of each channel configuration of AAC: 0 is a channel, 1 a pair and 3 the subwoofer.
const AAC_ELEMENTS: [&[u8]; 8] =
    [&[], &[0], &[1], &[0, 1], &[0, 1, 0], &[0, 1, 1], &[0, 1, 1, 3], &[0, 1, 1, 1, 3]];
/// 20 ms of CELT with its silence flag set (RFC 6716 section 4.3).
const OPUS: [u8; 3] = [0xf8, 0xff, 0xfe];

impl AudioFormat {
    /// A silent frame and its duration, for the usual kinds of AAC and Opus.
    pub(crate) fn silence(&self, timescale: Timescale) -> Option<(Vec<u8>, u32)> {
        let (frame, length, rate) = match &self.codec {
            AudioCodec::Aac(config) => (aac(config)?, 1024, mpeg::aac_core_rate(config)?),
            AudioCodec::Opus(config) if config.mapping_family == 0 => (OPUS.into(), 960, 48_000),
            _ => return None,
        };
        let duration = Timescale::new(rate)?.convert(Ticks(length), timescale);
        Some((frame, u32::try_from(duration.0).ok().filter(|&duration| duration > 0)?))
    }
}

/// A raw data block whose channels have no bands (ISO 14496-3 section 4.4.2).
fn aac(config: &[u8]) -> Option<Vec<u8>> {
    /// The gain, the window, the count of bands, and three tools that are off.
    const CHANNEL_BITS: usize = 8 + 11 + 3;
    const END: u8 = 7;
    let mut fields = Bits::new(config);
    mpeg::aac_config_bits(fields.clone())?;
    mpeg::read_core(&mut fields)?;
    let elements = AAC_ELEMENTS.get(fields.read(4)? as usize)?;
    let mut bits = Vec::new();
    let mut put = |value: u8, width: u32, zeros: usize| {
        bits.extend((0..width).rev().map(|bit| value >> bit & 1));
        bits.resize(bits.len() + zeros, 0);
    };
    for (index, &kind) in elements.iter().enumerate() {
        let instance = elements[..index].iter().filter(|&&earlier| earlier == kind).count() as u8;
        put(kind << 4 | instance, 7, if kind == 1 { 1 + 2 * CHANNEL_BITS } else { CHANNEL_BITS });
    }
    put(END, 3, 7);
    let byte = |bits: &[u8; 8]| bits.iter().fold(0, |byte, bit| byte << 1 | bit);
    Some(bits.as_chunks().0.iter().map(byte).collect())
}
