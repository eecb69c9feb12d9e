//! The little that a container must know of MPEG bitstreams.

use super::bits::Bits;

/// The layer (1 to 3) of an MPEG audio frame. The sample entry does not tell MP2 from MP3.
pub fn mpeg_audio_layer(frame: &[u8]) -> Option<u8> {
    match frame {
        [0xff, second, ..] if second >> 5 == 7 && second & 6 != 0 => Some(4 - (second >> 1 & 3)),
        _ => None,
    }
}

/// The headers that come before the first group or picture of MPEG-4 Visual.
pub fn visual_config(frame: &[u8]) -> Option<&[u8]> {
    let is_picture = |code: &[u8]| matches!(code, [0, 0, 1, 0xb3 | 0xb6]);
    frame.windows(4).position(is_picture).map(|end| &frame[..end])
}

/// The output rate and, unless a program config element has them, the channels of an
/// AudioSpecificConfig (ISO 14496-3 section 1.6.2.1).
pub fn aac_layout(config: &[u8]) -> Option<(u32, Option<u16>)> {
    const RATES: [u32; 13] = [
        96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025,
        8000, 7350,
    ];
    const SBR: u32 = 5;
    const PARAMETRIC_STEREO: u32 = 29;
    let read_rate = |bits: &mut Bits<'_>| match bits.read(4)? {
        15 => bits.read(24).filter(|&rate| rate > 0),
        index => RATES.get(index as usize).copied(),
    };
    let mut bits = Bits::new(config);
    let object_type = bits.read(5)?;
    bits.skip(if object_type == 31 { 6 } else { 0 });
    let mut rate = read_rate(&mut bits)?;
    let channels = match bits.read(4)? {
        1 if object_type == PARAMETRIC_STEREO => Some(2),
        count @ 1..=6 => Some(count as u16),
        7 => Some(8),
        _ => None,
    };
    if matches!(object_type, SBR | PARAMETRIC_STEREO) {
        rate = read_rate(&mut bits)?;
    }
    Some((rate, channels))
}
