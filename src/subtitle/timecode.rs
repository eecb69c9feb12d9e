//! SMPTE timecode as subtitle files write it.

use std::fmt;
use std::str::FromStr;

use crate::{Error, Movie, Nanos, Timecode};

/// A timecode such as `10:00:00:00`. The time that it stands for depends on the frame rate.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TimecodeLabel {
    seconds: u32,
    frames: u32,
}

impl TimecodeLabel {
    pub(super) const TEN_HOURS: Self = Self { seconds: 36_000, frames: 0 };

    /// `None` if the minutes or seconds are over 59.
    pub(super) fn new([hours, minutes, seconds, frames]: [u32; 4]) -> Option<Self> {
        let seconds = (minutes < 60 && seconds < 60).then(|| minutes * 60 + seconds)?;
        Some(Self { seconds: hours.checked_mul(3600)?.checked_add(seconds)?, frames })
    }

    /// The label, and whether its punctuation marks it as drop-frame.
    pub(super) fn parse(text: &str) -> Option<(Self, bool)> {
        let mut fields = text.split([':', ';', '.', ',']).map(|digits| {
            digits.parse().ok().filter(|_| digits.bytes().all(|byte| byte.is_ascii_digit()))
        });
        let numbers = [fields.next()??, fields.next()??, fields.next()??, fields.next()??];
        let label = Self::new(numbers).filter(|_| fields.next().is_none())?;
        Some((label, text.contains([';', '.', ','])))
    }

    /// The timecode at which a film starts, if it has a track of that.
    pub fn of_film(movie: &Movie) -> Option<Self> {
        movie.tracks.iter().find_map(|track| track.timecode.as_ref()).map(Self::at_start)
    }

    fn at_start(timecode: &Timecode) -> Self {
        let rate = u64::from(timecode.frames_per_second.max(1));
        let mut frame = u64::from(timecode.frame_at(Nanos::ZERO));
        if timecode.is_drop_frame() {
            let skipped = rate / 15;
            let (minute, ten_minutes) = (rate * 60 - skipped, rate * 600 - 9 * skipped);
            let minutes = (frame % ten_minutes).saturating_sub(skipped) / minute;
            frame += skipped * (frame / ten_minutes * 9 + minutes);
        }
        Self { seconds: (frame / rate) as u32, frames: (frame % rate) as u32 }
    }
}

impl fmt::Display for TimecodeLabel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { seconds, frames } = *self;
        let (hours, minutes, seconds) = (seconds / 3600, seconds / 60 % 60, seconds % 60);
        write!(formatter, "{hours:02}:{minutes:02}:{seconds:02}:{frames:02}")
    }
}

impl FromStr for TimecodeLabel {
    type Err = Error;

    /// Reads `10:00:00:00`, `01:00:00;00`, `10:00:00` or `0`.
    fn from_str(text: &str) -> Result<Self, Error> {
        let whole = Self::parse(text).or_else(|| Self::parse(&format!("{text}:00")));
        whole.map(|(label, _)| label).or((text == "0").then(Self::default)).ok_or_else(|| {
            let text = text.escape_debug();
            Error::Invalid(format!("\"{text}\" is not a timecode such as 10:00:00:00"))
        })
    }
}

/// Which labels are left out, so that timecode keeps up with the clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DropMode {
    None,
    /// Two in 30, in nine minutes of ten.
    Ntsc,
    /// Four in 30, in nine even minutes of ten.
    Pal,
}

/// How a file counts frames.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct FrameRate {
    /// The frames in a second of timecode, above zero.
    pub nominal: u32,
    /// What that is multiplied by to give the frames in a real second.
    pub multiplier: f64,
    pub drop_mode: DropMode,
}

impl FrameRate {
    pub fn whole(nominal: u32) -> Self {
        Self { nominal, multiplier: 1.0, drop_mode: DropMode::None }
    }

    /// 29.97 for 30, and likewise.
    pub fn ntsc(nominal: u32, is_drop_frame: bool) -> Self {
        let drop_mode = if is_drop_frame { DropMode::Ntsc } else { DropMode::None };
        Self { nominal, multiplier: 1000.0 / 1001.0, drop_mode }
    }

    /// Whether a second has the frame of this label.
    pub fn has(self, label: TimecodeLabel) -> bool {
        label.frames < self.nominal
    }

    pub fn frame_number(self, label: TimecodeLabel) -> f64 {
        let (minutes, pairs) = (label.seconds / 60, f64::from(self.nominal / 15));
        let dropped = match self.drop_mode {
            DropMode::None => 0,
            DropMode::Ntsc => minutes - minutes / 10,
            DropMode::Pal => 2 * (minutes / 2 - minutes / 20),
        };
        f64::from(label.seconds) * f64::from(self.nominal) + f64::from(label.frames)
            - f64::from(dropped) * pairs
    }

    pub fn duration_of(self, frames: f64) -> Nanos {
        seconds(frames / (f64::from(self.nominal) * self.multiplier))
    }

    pub fn time(self, label: TimecodeLabel) -> Nanos {
        self.duration_of(self.frame_number(label))
    }
}

/// Lets the times of a file run on where its timecode starts again at midnight.
#[derive(Default)]
pub struct Days {
    latest: Option<Nanos>,
}

impl Days {
    /// The next time of the file, a day later if it lies far before the one before it.
    pub fn follow(&mut self, time: Nanos, rate: FrameRate) -> Nanos {
        let day = rate.time(TimecodeLabel { seconds: 86_400, frames: 0 });
        let is_next_day = self.latest.is_some_and(|latest| (time + day).distance(latest) < day / 6);
        *self.latest.insert(if is_next_day { time + day } else { time })
    }
}

/// Rounded to a microsecond, so that two ways to one time agree.
pub fn seconds(count: f64) -> Nanos {
    Nanos((count * 1e6).round() as i64) * 1000
}
