//! Compressed sound in old QuickTime, whose tables count decoded frames and give each a size of 1.

use super::{AudioCodec, Format, SampleEntry};
use crate::TrackKind;
use crate::boxes::fields::word;

const VERSION: std::ops::Range<usize> = 16..18;
const COMPRESSION_ID: std::ops::Range<usize> = 28..30;
/// Where the further fields of version 1 start.
const FURTHER_FIELDS: usize = 36;
/// The compression ID which says that each sample is a packet.
const VARIABLE: i16 = -2;

/// What all packets of a track have in common.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Packets {
    /// The decoded frames in each.
    pub frames: u32,
    /// The bytes of each, for all channels.
    pub size: u32,
}

impl SampleEntry {
    /// For sound in a codec that is not known, its packets, if its type or its entry tells them.
    pub(crate) fn packets(&self) -> Option<Packets> {
        let Format::Audio(audio) = &self.format else { return None };
        let AudioCodec::Other(entry) = &audio.codec else { return None };
        let channels = u32::from(audio.channels);
        let (frames, size) = match entry.get(4..8)? {
            b"ima4" => (64, 34 * channels),
            b"MAC3" => (6, 2 * channels),
            b"MAC6" => (6, channels),
            b"agsm" => (160, 33),
            _ if entry.get(VERSION)? == [0, 1] => {
                let fields: &[u8; 12] = entry.get(FURTHER_FIELDS..)?.first_chunk()?;
                (word(fields, 0), word(fields, 2))
            }
            _ => return None,
        };
        // Packets of one byte could not be told from frames when they are read again.
        (frames > 1 && size > 1).then_some(Packets { frames, size })
    }

    /// Makes it say that each sample is a packet, or `qtdemux` would take a sample for a frame.
    pub(crate) fn list_packets(&mut self) {
        let mut bytes = self.bytes.clone();
        if let Some(id) = bytes.get_mut(COMPRESSION_ID) {
            id.copy_from_slice(&VARIABLE.to_be_bytes());
        }
        if let Ok(entry) = Self::of_track(TrackKind::Audio, &bytes) {
            *self = entry;
        }
    }
}
