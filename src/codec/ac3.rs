//! The AC-3 configuration, `dac3` (ETSI TS 102 366 annex F).

use super::bits::Bits;

/// The three bytes of `dac3`, from the header of a sync frame.
pub fn config_from_frame(frame: &[u8]) -> Option<[u8; 3]> {
    let mut bits = Bits::new(frame.strip_prefix(&[0x0b, 0x77])?);
    bits.skip(16); // crc1
    let (rate_code, size_code) = (bits.read(2)?, bits.read(6)?);
    let (stream_id, service, mode) = (bits.read(5)?, bits.read(3)?, bits.read(3)?);
    let (has_centre, has_surround, is_stereo) =
        (mode & 1 != 0 && mode != 1, mode & 4 != 0, mode == 2);
    // cmixlev, surmixlev and dsurmod are each there only in some modes.
    bits.skip(2 * (u32::from(has_centre) + u32::from(has_surround) + u32::from(is_stereo)));
    let has_lfe = bits.read(1)?;
    let packed = rate_code << 22
        | stream_id << 17
        | service << 14
        | mode << 11
        | has_lfe << 10
        | size_code >> 1 << 5;
    let [_, config @ ..] = packed.to_be_bytes();
    Some(config)
}

/// A guessed `dac3`, for a `moov` that must be written before the first frame arrives.
pub fn config_from_layout(rate: u32, channels: u16) -> [u8; 3] {
    let rate_code: u32 = match rate {
        44_100 => 1,
        32_000 => 2,
        _ => 0,
    };
    let (mode, has_lfe): (u32, u32) = match channels {
        0..=3 => (channels.into(), 0),
        4 => (6, 0),
        5 => (7, 0),
        _ => (7, 1),
    };
    let [_, config @ ..] = (rate_code << 22 | 8 << 17 | mode << 11 | has_lfe << 10).to_be_bytes();
    config
}

/// The channel count from `dac3`, since the sample entry may say 2 whatever the real layout.
pub fn channels(config: [u8; 3]) -> u16 {
    const BY_MODE: [u16; 8] = [2, 1, 2, 3, 3, 4, 4, 5];
    BY_MODE[usize::from(config[1] >> 3 & 7)] + u16::from(config[1] >> 2 & 1)
}
