//! What stands in for a track while it is missing, since a browser stops where one has no media.

use std::ops::Range;

use bytes::Bytes;

use crate::fragment::Media;
use crate::{Sample, Ticks};

/// More than any usual segment has of silence, or group of pictures.
const MAX_FRAMES: usize = 2048;
/// The most bytes of a group of pictures that are kept.
const MAX_GROUP_SIZE: usize = 16 << 20;

/// Whole frames of silence within these decode times.
pub fn silence((frame, duration): (Vec<u8>, u32), times: Range<Ticks>) -> Vec<Sample<Media>> {
    let starts = (times.start.0..=(times.end - duration.into()).0).step_by(duration as usize);
    let silent = |time: i64| Sample::new(Ticks(time), duration, Media::Made(frame.clone()));
    starts.take(MAX_FRAMES).map(silent).collect()
}

/// The frames of video since the latest key frame.
#[derive(Default)]
pub struct Group {
    frames: Vec<Sample<Bytes>>,
    size: usize,
}

impl Group {
    pub fn add(&mut self, frame: Sample<Bytes>) {
        if frame.is_sync {
            *self = Self::default();
        }
        if frame.is_sync || !self.frames.is_empty() {
            self.size += frame.payload.len();
            self.frames.push(frame);
        }
        if self.frames.len() > MAX_FRAMES || self.size > MAX_GROUP_SIZE {
            *self = Self::default();
        }
    }

    /// Its [still] picture.
    pub fn still(&self, times: Range<Ticks>) -> Option<Vec<Sample<Media>>> {
        let frames = self.frames.iter().map(|it| it.with_payload(Media::Made(it.payload.to_vec())));
        still(frames.collect(), times)
    }
}

/// Holds the last picture of a group for these decode times, by showing each frame again for one tick.
/// The decoder is then as it was, so the video can go on without a key frame.
pub fn still(mut frames: Vec<Sample<Media>>, times: Range<Ticks>) -> Option<Vec<Sample<Media>>> {
    let key_frame = frames.first().filter(|first| first.is_sync)?;
    let (delay, shown) = (key_frame.composition_offset, key_frame.composition_time());
    // In an open group, those that show before the key frame need the group before it.
    frames.retain(|frame| frame.composition_time() >= shown);
    let (count, length) = (frames.len() as i64, (times.end - times.start).0);
    let rest = u32::try_from(length - count + 1).ok().filter(|_| count <= length / 2)?;
    let mut order = Vec::from_iter(frames.iter().map(Sample::composition_time));
    order.sort_unstable();
    for (number, frame) in (0..).zip(&mut frames) {
        let rank = order.partition_point(|&time| time < frame.composition_time()) as i64;
        frame.composition_offset = delay.saturating_add((rank - number) as i32);
        frame.decode_time = times.start + Ticks(number);
        frame.duration = if number + 1 == count { rest } else { 1 };
    }
    Some(frames)
}
