//! The VP9 configuration, `vpcC`.

use super::Colour;
use super::bits::Bits;
use crate::Error;
use crate::boxes::{Builder, Fields};

/// What `vpcC` says about a VP9 stream, colour aside.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Vp9Config {
    /// 0 to 3.
    pub profile: u8,
    /// 8, 10 or 12.
    pub bit_depth: u8,
    /// 0 and 1 are 4:2:0, 2 is 4:2:2, 3 is 4:4:4.
    pub chroma_subsampling: u8,
}

impl Default for Vp9Config {
    fn default() -> Self {
        Self { profile: 0, bit_depth: 8, chroma_subsampling: 1 }
    }
}

impl Vp9Config {
    /// From the uncompressed header of a key frame (VP9 section 6.2).
    pub(super) fn from_frame(frame: &[u8]) -> Option<Self> {
        const RGB: u32 = 7;
        let mut bits = Bits::new(frame);
        let (marker, profile) = (bits.read(2)?, bits.read(1)? | bits.read(1)? << 1);
        bits.skip((profile == 3).into()); // reserved_zero
        let is_key_frame = marker == 2 && bits.read(2)? == 0;
        bits.skip(2); // show_frame, error_resilient_mode
        if !is_key_frame || bits.read(24)? != 0x49_83_42 {
            return None;
        }
        let bit_depth = if profile < 2 { 8 } else { 10 + 2 * bits.read(1)? };
        let chroma_subsampling = match (bits.read(3)?, profile % 2) {
            (RGB, _) => 3,
            (_, 0) => 1,
            _ if bits.read(3)? & 0b10 != 0 => 2,
            _ => 3,
        };
        Some(Self { profile: profile as u8, bit_depth: bit_depth as u8, chroma_subsampling })
    }

    pub(super) fn parse(mut vpcc: Fields<'_>) -> Result<(Self, Option<Colour>), Error> {
        let (version, _) = vpcc.version_and_flags()?;
        let [profile, _level, packed, primaries, transfer, matrix] = vpcc.array()?;
        let config = Self {
            profile,
            bit_depth: packed >> 4,
            chroma_subsampling: if version == 0 { 1 } else { packed >> 1 & 7 },
        };
        let colour = Colour {
            primaries: primaries.into(),
            transfer: transfer.into(),
            matrix: matrix.into(),
            is_full_range: packed & 1 != 0,
        };
        Ok((config, (version > 0 && colour != Colour::UNSPECIFIED).then_some(colour)))
    }

    pub(super) fn write(self, out: &mut Builder, pixels: u32, colour: Option<Colour>) {
        let colour = colour.unwrap_or(Colour::UNSPECIFIED);
        out.full_box(b"vpcC", 1, 0, |out| {
            out.u8(self.profile).u8(level(pixels));
            out.u8(self.bit_depth << 4
                | self.chroma_subsampling << 1
                | u8::from(colour.is_full_range));
            out.u8(colour.primaries as u8).u8(colour.transfer as u8).u8(colour.matrix as u8);
            out.u16(0);
        });
    }
}

/// `vpcC` needs a level and the bitstream has none, so this picks one for the size at 60 fps.
pub(super) fn level(pixels: u32) -> u8 {
    match pixels {
        0..=73_728 => 20,
        73_729..=245_760 => 30,
        245_761..=552_960 => 31,
        552_961..=983_040 => 40,
        983_041..=2_228_224 => 41,
        2_228_225..=8_912_896 => 51,
        _ => 61,
    }
}
