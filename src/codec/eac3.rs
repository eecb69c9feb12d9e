//! The E-AC-3 configuration, `dec3` (ETSI TS 102 366 annexes E and F).

use super::ac3;
use super::bits::Bits;

const DEPENDENT: u32 = 1;
/// The `bsid` of E-AC-3.
const STREAM_ID: u32 = 16;
/// The bits of `chan_loc` that stand for a pair of channels.
const PAIRS: u32 = 0b0_0111_0011;

/// An independent substream, with what its dependent ones add.
#[derive(Clone, Copy)]
struct Substream {
    /// `fscod` to `lfeon`, as the 16 bits of `dec3`.
    layout: u32,
    dependents: u32,
    locations: u32,
}

fn layout(rate_code: u32, stream_id: u32, mode: u32, has_lfe: u32) -> u32 {
    rate_code << 14 | stream_id << 9 | mode << 1 | has_lfe
}

/// The content of `dec3`, from the sync frames of one sample.
pub fn config_from_frame(mut sample: &[u8]) -> Option<Vec<u8>> {
    let (mut substreams, mut bytes, mut seconds) = (Vec::<Substream>::new(), 0, None);
    while let Some(header) = sample.strip_prefix(&[0x0b, 0x77]) {
        let mut bits = Bits::new(header);
        let (kind, number, size) = (bits.read(2)?, bits.read(3)?, 2 * (bits.read(11)? + 1));
        let (rate_code, blocks_code) = (bits.read(2)?, bits.read(2)? as usize);
        let (mode, has_lfe, stream_id) = (bits.read(3)?, bits.read(1)?, bits.read(5)?);
        if stream_id <= 10 || (kind != DEPENDENT && (number as usize) < substreams.len()) {
            break;
        }
        seconds.get_or_insert(match [48_000.0, 44_100.0, 32_000.0].get(rate_code as usize) {
            Some(rate) => 256.0 * [1.0, 2.0, 3.0, 6.0][blocks_code] / rate,
            None => 1536.0 / [24_000.0, 22_050.0, 16_000.0, 16_000.0_f64][blocks_code],
        });
        if kind == DEPENDENT {
            let parent = substreams.last_mut()?;
            parent.dependents = (parent.dependents + 1).min(15);
            parent.locations |= dependent_locations(&mut bits, mode)?;
        } else {
            let layout = layout(rate_code, stream_id, mode, has_lfe);
            substreams.push(Substream { layout, dependents: 0, locations: 0 });
        }
        (bytes, sample) = (bytes + size, sample.get(size as usize..).unwrap_or_default());
    }
    Some(pack((f64::from(bytes) * 8.0 / seconds? / 1000.0) as u32, &substreams))
}

/// `chan_loc`, from the rest of a dependent substream's header.
fn dependent_locations(bits: &mut Bits<'_>, mode: u32) -> Option<u32> {
    // Dual mono has two of each.
    for _ in 0..if mode == 0 { 2 } else { 1 } {
        bits.skip(5); // dialnorm
        if bits.flag()? {
            bits.skip(8); // compr
        }
    }
    let map = if bits.flag()? { bits.read(16)? } else { 0 };
    // `chanmap` counts from its highest bit and `chan_loc` from its lowest. Only the first has Lts/Rts.
    Some(u32::from(((map >> 3) as u8).reverse_bits()) | (map >> 1 & 1) << 8)
}

/// A guessed `dec3`, for a `moov` that must be written before the first frame arrives.
pub fn config_from_layout(rate: u32, channels: u16) -> Vec<u8> {
    let [first, second, _] = ac3::config_from_layout(rate, channels).map(u32::from);
    let layout = layout(first >> 6, STREAM_ID, second >> 3 & 7, second >> 2 & 1);
    pack(0, &[Substream { layout, dependents: 0, locations: 0 }])
}

fn pack(kilobits: u32, substreams: &[Substream]) -> Vec<u8> {
    let count = substreams.len().clamp(1, 8);
    let mut config =
        Vec::from(((kilobits.min(0x1fff) << 3) as u16 | (count as u16 - 1)).to_be_bytes());
    for substream in substreams.iter().take(count) {
        config.extend((substream.layout as u16).to_be_bytes());
        config.push((substream.dependents << 1 | substream.locations >> 8) as u8);
        config.extend((substream.dependents > 0).then_some(substream.locations as u8));
    }
    config
}

/// The channels of the first programme, since the sample entry may say 2 whatever the real layout.
pub fn channels(config: &[u8]) -> Option<u16> {
    let mut bits = Bits::new(config.get(3..)?);
    bits.skip(4); // asvc, bsmod
    let core = ac3::channels([0, (bits.read(4)? << 2) as u8, 0]);
    bits.skip(3); // reserved
    let locations = if bits.read(4)? > 0 { bits.read(9)? } else { 0 };
    Some(core + (locations.count_ones() + (locations & PAIRS).count_ones()) as u16)
}

/// How many objects a stream of Dolby Atmos has (ETSI TS 103 420, annex C).
pub fn objects(config: &[u8]) -> Option<u8> {
    let (&[_, count], mut rest) = config.split_first_chunk()?;
    for _ in 0..=count & 7 {
        let has_dependents = rest.get(2)? >> 1 & 0xf != 0;
        rest = rest.get(3 + usize::from(has_dependents)..)?;
    }
    rest.first_chunk().filter(|[flags, _]| flags & 1 == 1).map(|&[_, objects]| objects)
}
