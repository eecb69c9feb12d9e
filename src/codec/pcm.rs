//! Linear PCM, in the entries of QuickTime and of ISO 23003-5.

use super::audio_entry::SoundFields;
use super::{AudioFormat, write_entry};
use crate::boxes::{Builder, Fields};

const IS_FLOAT: u32 = 1;
const IS_BIG_ENDIAN: u32 = 2;
const IS_SIGNED: u32 = 4;
const IS_PACKED: u32 = 8;
const IS_PLANAR: u32 = 32;

/// How one sample of one channel is stored. Integers of one byte may be unsigned; all else is signed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct PcmLayout {
    /// From 1 to 8.
    pub bytes: u8,
    /// Whether it is IEEE floating point.
    pub is_float: bool,
    /// Whether it is an unsigned integer.
    pub is_unsigned: bool,
    /// Whether the least significant byte comes first.
    pub is_little_endian: bool,
}

impl PcmLayout {
    pub(super) const KINDS: [&[u8; 4]; 10] =
        [b"raw ", b"twos", b"sowt", b"in24", b"in32", b"fl32", b"fl64", b"lpcm", b"ipcm", b"fpcm"];

    /// `find` gives a box of the entry. `None` for a layout that has no name.
    pub(super) fn parse<'a>(
        kind: &[u8; 4],
        fields: &SoundFields,
        find: impl Fn(&[u8; 4]) -> Option<Fields<'a>>,
    ) -> Option<Self> {
        let is_swapped =
            find(b"enda").is_some_and(|mut enda| enda.u16().is_ok_and(|it| it & 1 != 0));
        let (bits, is_float, is_little_endian) = match kind {
            b"raw " => (if fields.bits == 16 { 16 } else { 8 }, false, false),
            b"twos" | b"sowt" => (fields.bits, false, kind == b"sowt"),
            b"in24" => (24, false, is_swapped),
            b"in32" => (32, false, is_swapped),
            b"fl32" => (32, true, is_swapped),
            b"fl64" => (64, true, is_swapped),
            b"lpcm" => {
                (fields.bits, fields.flags & IS_FLOAT != 0, fields.flags & IS_BIG_ENDIAN == 0)
            }
            _ => {
                let [.., flags, bits] = find(b"pcmC")?.array::<6>().ok()?;
                (bits.into(), kind == b"fpcm", flags & 1 != 0)
            }
        };
        let is_unsigned = match kind {
            b"raw " => bits == 8,
            b"lpcm" => !is_float && fields.flags & IS_SIGNED == 0,
            _ => false,
        };
        let has_name = matches!((bits, is_float), (8 | 16 | 24 | 32, false) | (32 | 64, true))
            && (bits == 8 || !is_unsigned)
            && !(kind == b"lpcm" && (fields.is_padded || fields.flags & IS_PLANAR != 0));
        let (bytes, is_little_endian) = ((bits / 8) as u8, is_little_endian && bits > 8);
        has_name.then_some(Self { bytes, is_float, is_unsigned, is_little_endian })
    }

    /// Writes QuickTime's entries, since FFmpeg 5.1 and `qtdemux` 1.22 do not know those of ISO.
    pub(super) fn write(self, out: &mut Builder, format: &AudioFormat) {
        let (bits, channels) = (8 * u16::from(self.bytes), format.channels);
        if let (Ok(rate), 1 | 2) = (u16::try_from(format.rate), self.bytes) {
            let signed = if self.is_little_endian { b"sowt" } else { b"twos" };
            return write_entry(out, if self.is_unsigned { b"raw " } else { signed }, |out| {
                out.zeros(8).u16(channels).u16(bits).u32(0).u16(rate).u16(0);
                out.bytes(&format.other_boxes);
            });
        }
        let flags = IS_PACKED
            | (u32::from(self.is_float) * IS_FLOAT)
            | (u32::from(!self.is_little_endian) * IS_BIG_ENDIAN)
            | (u32::from(!self.is_float && !self.is_unsigned) * IS_SIGNED);
        write_entry(out, b"lpcm", |out| {
            // Version 2 has constants where version 0 has its fields, and then the size of its own.
            out.u16(2).zeros(6).u16(3).u16(16).i16(-2).u16(0).u32(1 << 16).u32(72);
            out.u64(f64::from(format.rate).to_bits()).u32(channels.into()).u32(0x7f00_0000);
            out.u32(bits.into()).u32(flags).u32(u32::from(self.bytes) * u32::from(channels)).u32(1);
            out.bytes(&format.other_boxes);
        });
    }
}
