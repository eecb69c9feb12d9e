//! The AV1 configuration, `av1C`.

use super::bits::Bits;

const SEQUENCE_HEADER: u8 = 1;
const MARKER_AND_VERSION: u8 = 0x81;

/// The `av1C` for a `moov` written before the first frame arrives: Main profile, 8-bit 4:2:0.
pub const DEFAULT_CONFIG: [u8; 4] = [MARKER_AND_VERSION, 0x1f, 0x0c, 0];

/// How many bytes at the start of an AV1 temporal unit are a delimiter, which MP4 leaves out.
pub fn av1_delimiter_length(unit: &[u8]) -> usize {
    if unit.starts_with(&[0x12, 0]) { 2 } else { 0 }
}

/// The content of `av1C`, from a temporal unit with a sequence header.
pub fn config_from_frame(mut unit: &[u8]) -> Option<Vec<u8>> {
    loop {
        let header = *unit.first()?;
        let mut length = 1 + usize::from(header >> 2 & 1);
        let mut size = 0_u64;
        if header & 2 == 0 {
            return None;
        }
        for shift in (0..56).step_by(7) {
            let byte = *unit.get(length)?;
            length += 1;
            size |= u64::from(byte & 0x7f) << shift;
            if byte & 0x80 == 0 {
                break;
            }
        }
        let obu = unit.split_off(..length.checked_add(size.try_into().ok()?)?)?;
        if header >> 3 & 0xf == SEQUENCE_HEADER {
            return Some([&summary(Bits::new(&obu[length..]))?, obu].concat());
        }
    }
}

/// The first four bytes of `av1C`, from a sequence header (AV1 section 5.5).
fn summary(mut bits: Bits<'_>) -> Option<[u8; 4]> {
    let profile = bits.read(3)?;
    bits.skip(1); // still_picture
    let is_reduced = bits.flag()?;
    let (level, tier) =
        if is_reduced { (bits.read(5)?, 0) } else { first_operating_point(&mut bits)? };
    let size_bits = bits.read(4)? + bits.read(4)? + 2;
    bits.skip(size_bits); // max_frame_width_minus_1, max_frame_height_minus_1
    if !is_reduced && bits.flag()? {
        bits.skip(7); // The lengths of frame IDs
    }
    bits.skip(3); // use_128x128_superblock, enable_filter_intra, enable_intra_edge_filter
    if !is_reduced {
        skip_inter_tools(&mut bits)?;
    }
    bits.skip(3); // enable_superres, enable_cdef, enable_restoration
    let colour = colour_config(&mut bits, profile)?;
    Some([MARKER_AND_VERSION, (profile << 5 | level) as u8, (tier << 7 | colour) as u8, 0])
}

fn first_operating_point(bits: &mut Bits<'_>) -> Option<(u32, u32)> {
    let mut delay_bits = None;
    if bits.flag()? {
        bits.skip(64); // num_units_in_display_tick, time_scale
        if bits.flag()? {
            let mut leading_zeros = 0;
            while !bits.flag()? {
                leading_zeros += 1;
            }
            bits.skip(leading_zeros); // num_ticks_per_picture_minus_1
        }
        if bits.flag()? {
            delay_bits = Some(bits.read(5)? + 1);
            bits.skip(42); // num_units_in_decoding_tick, and the lengths of two time fields
        }
    }
    let has_display_delay = bits.flag()?;
    let mut first = None;
    for _ in 0..=bits.read(5)? {
        bits.skip(12); // operating_point_idc
        let level = bits.read(5)?;
        let tier = if level > 7 { bits.read(1)? } else { 0 };
        first.get_or_insert((level, tier));
        if let Some(delay_bits) = delay_bits
            && bits.flag()?
        {
            bits.skip(2 * delay_bits + 1); // operating_parameters_info
        }
        if has_display_delay && bits.flag()? {
            bits.skip(4); // initial_display_delay_minus_1
        }
    }
    first
}

fn skip_inter_tools(bits: &mut Bits<'_>) -> Option<()> {
    bits.skip(4); // The flags for compound prediction, warped motion and dual filters
    let has_order_hint = bits.flag()?;
    if has_order_hint {
        bits.skip(2); // enable_jnt_comp, enable_ref_frame_mvs
    }
    let may_use_screen_tools = bits.flag()? || bits.flag()?;
    if may_use_screen_tools && !bits.flag()? {
        bits.skip(1); // seq_force_integer_mv
    }
    if has_order_hint {
        bits.skip(3); // order_hint_bits_minus_1
    }
    Some(())
}

/// Bit depth, monochrome, subsampling and chroma position, packed as in `av1C`.
fn colour_config(bits: &mut Bits<'_>, profile: u32) -> Option<u32> {
    const SRGB: u32 = 0x01_0d_00;
    let high_depth = bits.read(1)?;
    let twelve_bit = if profile == 2 && high_depth == 1 { bits.read(1)? } else { 0 };
    let monochrome = if profile == 1 { 0 } else { bits.read(1)? };
    let is_srgb = bits.flag()? && bits.read(24)? == SRGB;
    bits.skip(1); // color_range
    let subsampling = match profile {
        _ if monochrome == 1 => 0b11,
        _ if is_srgb => 0b00,
        0 => 0b11,
        1 => 0b00,
        _ if twelve_bit == 0 => 0b10,
        _ if bits.flag()? => 0b10 | bits.read(1)?,
        _ => 0b00,
    };
    let position = if subsampling == 0b11 && monochrome == 0 { bits.read(2)? } else { 0 };
    Some(high_depth << 6 | twelve_bit << 5 | monochrome << 4 | subsampling << 2 | position)
}
