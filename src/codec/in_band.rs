//! Parameter sets of H.264 and H.265 that go into the frames, since a track keeps one sample entry.

use super::{Format, VideoCodec, VideoFormat};

/// The parameter sets of one format, to be put before each key frame.
#[derive(Debug, Clone)]
pub struct InBand {
    /// Each NAL unit after its length, as in a sample.
    units: Vec<u8>,
    length_size: usize,
    is_h265: bool,
    has_inserted: bool,
}

impl InBand {
    /// The sets of `next`, if its frames can follow those of `earlier` in one track.
    pub(crate) fn after(earlier: &Format, next: &Format) -> Option<Self> {
        let (earlier, next) = (Self::of(video(earlier)?)?, Self::of(video(next)?)?);
        Some(next).filter(|next| {
            (next.is_h265, next.length_size) == (earlier.is_h265, earlier.length_size)
        })
    }

    /// The sets of `next`, if its frames can follow those of `earlier` and are as large.
    pub fn at_same_size(earlier: &Format, next: &Format) -> Option<Self> {
        let size = |format: &Format| video(format).map(|video| (video.width, video.height));
        Self::after(earlier, next).filter(|_| size(earlier) == size(next))
    }

    fn of(format: &VideoFormat) -> Option<Self> {
        let (mut rest, is_h265) = match &format.codec {
            VideoCodec::H264 { config, .. } => (config.get(5..)?, false),
            VideoCodec::H265 { config, .. } => (config.get(22..)?, true),
            _ => return None,
        };
        let number = |rest: &mut &[u8], size: usize| Some(big_endian(rest.split_off(..size)?));
        let length_size = format.codec.length_size()?;
        let mut units = Vec::new();
        for list in 0..if is_h265 { number(&mut rest, 1)? } else { 2 } {
            let count = match list {
                // A byte for the type of the units comes first.
                _ if is_h265 => number(&mut rest, 3)? & 0xffff,
                0 => number(&mut rest, 1)? & 0x1f,
                _ => number(&mut rest, 1)?,
            };
            for _ in 0..count {
                let length =
                    number(&mut rest, 2).filter(|&length| length_size > 1 || length < 256)?;
                units.extend(&(length as u32).to_be_bytes()[4 - length_size..]);
                units.extend(rest.split_off(..length)?);
            }
        }
        Some(Self { units, length_size, is_h265, has_inserted: false })
    }

    pub(crate) fn has_sets_of(&self, format: &Format) -> bool {
        video(format).and_then(Self::of).is_some_and(|other| other.units == self.units)
    }

    /// Whether the next frame needs them.
    pub fn is_due(&self, is_sync: bool) -> bool {
        is_sync || !self.has_inserted
    }

    /// The frame with them. An access unit delimiter stays first.
    pub fn insert(&mut self, frame: &[u8]) -> Vec<u8> {
        self.has_inserted = true;
        let is_delimiter =
            |header: u8| if self.is_h265 { header >> 1 & 0x3f == 35 } else { header & 0x1f == 9 };
        let place = match frame.split_at_checked(self.length_size) {
            Some((length, [header, ..])) if is_delimiter(*header) => {
                self.length_size + big_endian(length)
            }
            _ => 0,
        };
        let (delimiter, rest) = frame.split_at(place.min(frame.len()));
        [delimiter, &self.units, rest].concat()
    }
}

fn video(format: &Format) -> Option<&VideoFormat> {
    if let Format::Video(video) = format { Some(video) } else { None }
}

fn big_endian(bytes: &[u8]) -> usize {
    bytes.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte))
}
