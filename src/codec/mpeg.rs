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

const SBR: u32 = 5;
const PARAMETRIC_STEREO: u32 = 29;

fn read_rate(bits: &mut Bits<'_>) -> Option<u32> {
    const RATES: [u32; 13] = [
        96_000, 88_200, 64_000, 48_000, 44_100, 32_000, 24_000, 22_050, 16_000, 12_000, 11_025,
        8000, 7350,
    ];
    match bits.read(4)? {
        15 => bits.read(24).filter(|&rate| rate > 0),
        index => RATES.get(index as usize).copied(),
    }
}

/// The object type and the rate before any SBR, with which an AudioSpecificConfig starts.
pub fn read_core(bits: &mut Bits<'_>) -> Option<(u32, u32)> {
    let object_type = bits.read(5)?;
    bits.skip(if object_type == 31 { 6 } else { 0 }); // audioObjectTypeExt
    Some((object_type, read_rate(bits)?))
}

pub fn aac_core_rate(config: &[u8]) -> Option<u32> {
    Some(read_core(&mut Bits::new(config))?.1)
}

/// The output rate and, unless a program config element has them, the channels of an
/// AudioSpecificConfig (ISO 14496-3 section 1.6.2.1).
pub fn aac_layout(config: &[u8]) -> Option<(u32, Option<u16>)> {
    let mut bits = Bits::new(config);
    let (object_type, mut rate) = read_core(&mut bits)?;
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

/// The length of the AudioSpecificConfig at `bits`, for plain AAC and HE-AAC in a usual layout.
pub fn aac_config_bits(mut bits: Bits<'_>) -> Option<u32> {
    let start = bits.position();
    let (mut object_type, _) = read_core(&mut bits)?;
    let has_usual_layout = bits.read(4)? != 0;
    if matches!(object_type, SBR | PARAMETRIC_STEREO) {
        read_rate(&mut bits)?;
        object_type = bits.read(5)?;
    }
    // frameLengthFlag, dependsOnCoreCoder and extensionFlag
    let is_plain = (1..=4).contains(&object_type) && has_usual_layout && bits.read(3)? == 0;
    is_plain.then(|| (bits.position() - start) as u32)
}

/// The object type of an AudioSpecificConfig. That of HE-AAC may follow the whole of a plain one,
/// where older decoders pass over it.
pub fn aac_object_type(config: &[u8]) -> Option<u32> {
    let mut bits = Bits::new(config);
    let stated = match bits.read(5)? {
        31 => 32 + bits.read(6)?,
        short => short,
    };
    let extension = || {
        let mut bits = Bits::new(config);
        bits.skip(aac_config_bits(bits.clone())?);
        (bits.read(11)? == 0x2b7 && bits.read(5)? == SBR && bits.flag()?).then_some(())?;
        read_rate(&mut bits)?;
        let is_stereo = bits.read(11) == Some(0x548) && bits.flag() == Some(true);
        Some(if is_stereo { PARAMETRIC_STEREO } else { SBR })
    };
    Some(extension().unwrap_or(stated))
}
