//! Time expressions, and the parameters that give frames and ticks their length.

use crate::subtitle::timecode::{DropMode, FrameRate, TimecodeLabel, seconds};
use crate::subtitle::xml::Element;
use crate::{Error, Nanos};

pub struct TimeBase {
    rate: FrameRate,
    sub_frames: f64,
    ticks_per_second: f64,
    /// Whether a clock time is timecode, whose seconds are as long as their frames make them.
    is_smpte: bool,
    /// Whether each time is a label of the film, and so does not count from that of its parent.
    pub has_markers: bool,
}

/// Digits, with or without a fraction.
pub fn decimal(text: &str) -> Option<f64> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    text.parse().ok().filter(|number: &f64| is_plain && number.is_finite())
}

impl TimeBase {
    pub fn of(tt: &Element) -> Result<Self, Error> {
        let parameter = |name: &str, read: fn(&str) -> Option<f64>| {
            let check = |text: &str| {
                let number = read(text).filter(|&number| number > 0.0 && number.is_finite());
                number
                    .ok_or_else(|| tt.error(format!("{name}=\"{text}\" is not a rate above zero")))
            };
            tt.local_attribute(name).map(check).transpose()
        };
        let ratio = |text: &str| {
            let (above, below) = text.split_once([' ', ':', '/'])?;
            Some(decimal(above)? / decimal(below.trim())?)
        };
        let stated = parameter("frameRate", decimal)?;
        let frames = stated.unwrap_or(30.0);
        let (nominal, is_smpte) = (frames.ceil(), tt.local_attribute("timeBase") == Some("smpte"));
        // A rate such as 29.97 is not allowed, but has an evident meaning.
        let multiplier = parameter("frameRateMultiplier", ratio)?.unwrap_or(frames / nominal);
        let sub_frames = parameter("subFrameRate", decimal)?.unwrap_or(1.0);
        let usual_ticks = stated.map_or(1.0, |_| nominal * multiplier * sub_frames);
        let drop_mode = match tt.local_attribute("dropMode") {
            Some("dropNTSC") => DropMode::Ntsc,
            Some("dropPAL") => DropMode::Pal,
            _ => DropMode::None,
        };
        Ok(Self {
            rate: FrameRate { nominal: nominal as u32, multiplier, drop_mode },
            sub_frames,
            ticks_per_second: parameter("tickRate", decimal)?.unwrap_or(usual_ticks),
            is_smpte,
            has_markers: is_smpte && tt.local_attribute("markerMode") == Some("discontinuous"),
        })
    }

    /// What turns the start of a programme into a time of this document.
    pub fn rate_of_labels(&self) -> FrameRate {
        if self.is_smpte { self.rate } else { FrameRate::whole(self.rate.nominal) }
    }

    /// The time in an attribute, if it is there.
    pub fn attribute(&self, element: &Element, name: &str) -> Result<Option<Nanos>, String> {
        let read = |text: &str| {
            let time = if text.contains(':') { self.clock_time(text) } else { self.offset(text) };
            time.ok_or_else(|| {
                format!("{name}=\"{text}\" is not a time such as 00:01:02.5 or 62.5s")
            })
        };
        let text = element.local_attribute(name).filter(|text| !matches!(*text, "" | "indefinite"));
        text.map(read).transpose()
    }

    fn offset(&self, text: &str) -> Option<Nanos> {
        let (count, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
        let count = decimal(count)?;
        Some(match unit {
            "h" => seconds(count * 3600.0),
            "m" => seconds(count * 60.0),
            "s" | "" => seconds(count),
            "ms" => seconds(count / 1000.0),
            "f" => self.rate.duration_of(count),
            "t" => seconds(count / self.ticks_per_second),
            _ => return None,
        })
    }

    fn clock_time(&self, text: &str) -> Option<Nanos> {
        let text = text.replace(',', ".");
        let fields = Vec::from_iter(text.splitn(4, [':', ';']));
        let (hours, minutes, rest, frames) = match fields[..] {
            [minutes, rest] => (0.0, minutes, rest, 0.0),
            [hours, minutes, rest] => (decimal(hours)?, minutes, rest, 0.0),
            [hours, minutes, rest, frames] => {
                let (whole, part) = frames.split_once('.').unwrap_or((frames, "0"));
                (decimal(hours)?, minutes, rest, decimal(whole)? + decimal(part)? / self.sub_frames)
            }
            _ => return None,
        };
        let (minutes, rest) = (decimal(minutes)?, decimal(rest)?);
        if !self.is_smpte {
            return Some(
                seconds(hours * 3600.0 + minutes * 60.0 + rest) + self.rate.duration_of(frames),
            );
        }
        let label = TimecodeLabel::new([hours as u32, minutes as u32, rest as u32, 0])?;
        let frames = frames + rest.fract() * f64::from(self.rate.nominal);
        Some(self.rate.duration_of(self.rate.frame_number(label) + frames))
    }
}
