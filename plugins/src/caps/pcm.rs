//! The caps of raw audio.

use j124::codec::PcmLayout;

pub const FORMATS: [&str; 12] = [
    "S16LE", "S16BE", "S24LE", "S24BE", "S32LE", "S32BE", "F32LE", "F32BE", "F64LE", "F64BE", "U8",
    "S8",
];

/// The start of a `chan` box that names its channels by WAVE's bitmap.
const BITMAP_LAYOUT: &[u8] = b"\0\0\0\x18chan\0\0\0\0\0\x01\0\0";
/// The channels up to the rear centre, whose bits are the same in WAVE and GStreamer.
const SHARED_BITS: u64 = 0x1ff;
/// WAVE's side channels, which GStreamer has one bit higher.
const SIDE_BITS: u64 = 0x600;

/// A `chan` box for more than two channels, if WAVE's bitmap has them all.
pub fn channel_box(fields: &gst::StructureRef) -> Option<Vec<u8>> {
    let mask = *fields.get::<gst::Bitmask>("channel-mask").ok()?;
    let bitmap = (mask & SHARED_BITS | mask >> 1 & SIDE_BITS) as u32;
    let is_whole = mask.count_ones() > 2 && bitmap.count_ones() == mask.count_ones();
    is_whole.then(|| [BITMAP_LAYOUT, &bitmap.to_be_bytes(), &[0; 4]].concat())
}

fn stated_mask(boxes: &[u8]) -> Option<u64> {
    let bitmap =
        boxes.windows(BITMAP_LAYOUT.len() + 4).find_map(|it| it.strip_prefix(BITMAP_LAYOUT))?;
    let bitmap = u64::from(u32::from_be_bytes(bitmap.try_into().ok()?));
    Some(bitmap & SHARED_BITS | (bitmap & SIDE_BITS) << 1)
}

pub fn layout(format: &str) -> Option<PcmLayout> {
    let bits: u8 = FORMATS
        .contains(&format)
        .then(|| format.trim_matches(char::is_alphabetic))?
        .parse()
        .ok()?;
    Some(PcmLayout {
        bytes: bits / 8,
        is_float: format.starts_with('F'),
        is_unsigned: format.starts_with('U'),
        is_little_endian: format.ends_with("LE"),
    })
}

pub fn to_caps(pcm: PcmLayout, channels: u16, boxes: &[u8]) -> gst::Caps {
    let format = FORMATS.into_iter().find(|format| layout(format) == Some(pcm));
    let mask = stated_mask(boxes).filter(|mask| mask.count_ones() == u32::from(channels));
    let mask =
        mask.unwrap_or_else(|| gst_audio::AudioChannelPosition::fallback_mask(channels.into()));
    gst::Caps::builder("audio/x-raw")
        .field_if_some("format", format)
        .field("layout", "interleaved")
        .field_if("channel-mask", gst::Bitmask::new(mask), channels > 2)
        .build()
}
