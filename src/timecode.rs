//! SMPTE timecode, as a `tmcd` track holds it.

use crate::boxes::{Builder, Fields};
use crate::{Error, Language, Nanos, Ticks, Timescale};

const DROP_FRAME: u32 = 1;
const WRAPS_AT_24_HOURS: u32 = 2;

/// The timecode of a track: one frame's number, from which the others are counted.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Timecode {
    /// When that frame shows.
    pub time: Nanos,
    /// Its number, counted from 00:00:00:00.
    pub frame: u32,
    /// The unit of `frame_duration`.
    pub timescale: Timescale,
    /// The ticks of a frame, above zero.
    pub frame_duration: u32,
    /// The frames that the timecode counts in a second: 30 for 29.97.
    pub frames_per_second: u8,
    flags: u32,
    /// The boxes of its sample entry, such as the name of the reel.
    other_boxes: Vec<u8>,
    /// Those of the track that it was read from.
    pub(crate) language: Language,
    pub(crate) handler_name: Option<Vec<u8>>,
    pub(crate) creation_time: u64,
}

impl Timecode {
    /// `rate` is in frames a second, as a fraction. `None` unless it is from 1 to 255.
    pub fn new(
        time: Nanos,
        frame: u32,
        (frames, seconds): (u32, u32),
        is_drop_frame: bool,
    ) -> Option<Self> {
        let nominal = frames.checked_add(seconds / 2)?.checked_div(seconds)?;
        Some(Self {
            time,
            frame,
            timescale: Timescale::new(frames)?,
            frame_duration: seconds,
            frames_per_second: nominal.try_into().ok().filter(|&nominal| nominal > 0)?,
            flags: WRAPS_AT_24_HOURS | u32::from(is_drop_frame),
            other_boxes: Vec::new(),
            language: Language::UNDETERMINED,
            handler_name: None,
            creation_time: 0,
        })
    }

    /// Whether labels are skipped so that it keeps up with the clock at 29.97 or 59.94.
    pub fn is_drop_frame(&self) -> bool {
        self.flags & DROP_FRAME != 0
    }

    /// The number of the frame that starts nearest to `time`. It wraps at midnight.
    pub fn frame_at(&self, time: Nanos) -> u32 {
        // A label lasts for its whole frame, but a time may have been rounded down.
        let quarter = self.timescale.nanos(self.frame_duration.into()) / 4;
        self.frame_after(self.frames_in(time - self.time - quarter))
    }

    pub(crate) fn frame_after(&self, frames: i64) -> u32 {
        let rate = i64::from(self.frames_per_second.max(1));
        // Two labels in 30 are skipped in nine minutes of ten.
        let day = rate * 86_400 - if self.is_drop_frame() { rate / 15 * 1296 } else { 0 };
        match i64::from(self.frame).saturating_add(frames) {
            _ if frames == 0 => self.frame,
            number => number.rem_euclid(day) as u32,
        }
    }

    pub(crate) fn frames_in(&self, time: Nanos) -> i64 {
        let duration = i64::from(self.frame_duration.max(1));
        (self.timescale.ticks(time) + Ticks(duration / 2)).0.div_euclid(duration)
    }

    /// What a `tmcd` sample entry says, with frame 0 at time zero.
    pub(crate) fn parse(mut entry: Fields<'_>) -> Result<Self, Error> {
        entry.skip(12)?; // reserved, data_reference_index, reserved
        let (flags, rate, frames_per_second) =
            (entry.u32()?, (entry.u32()?, entry.u32()?), entry.u8()?);
        let plain = Self::new(Nanos::ZERO, 0, rate, false).filter(|_| frames_per_second > 0);
        let plain = plain.ok_or_else(|| entry.error("its frame rate is not from 1 to 255"))?;
        let other_boxes = entry.rest().get(1..).unwrap_or_default().to_vec();
        Ok(Self { flags, frames_per_second, other_boxes, ..plain })
    }

    pub(crate) fn write(&self, out: &mut Builder) {
        crate::codec::write_entry(out, b"tmcd", |out| {
            out.u32(0).u32(self.flags).u32(self.timescale.get()).u32(self.frame_duration);
            out.u8(self.frames_per_second).u8(0).bytes(&self.other_boxes);
        });
    }
}
