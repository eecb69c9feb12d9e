//! Time in nanoseconds and in a track's own units.
//!
//! Times come from untrusted files, so all arithmetic on them saturates.

use std::fmt;
use std::num::NonZeroU32;
use std::ops::{Add, AddAssign, Div, Mul, Sub};

const NANOS_PER_SECOND: i64 = 1_000_000_000;

macro_rules! time_unit {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(pub i64);

        impl $name {
            /// No time.
            pub const ZERO: Self = Self(0);
            /// Earlier than any real time.
            pub const MIN: Self = Self(i64::MIN);
            /// Later than any real time.
            pub const MAX: Self = Self(i64::MAX);

            /// How far apart two times are.
            pub fn distance(self, other: Self) -> Self {
                Self((self - other).0.saturating_abs())
            }

            /// The count, or zero if it is negative.
            pub fn unsigned(self) -> u64 {
                u64::try_from(self.0).unwrap_or(0)
            }

            /// The time with this count, or the latest there is.
            pub fn from_unsigned(count: u64) -> Self {
                Self(i64::try_from(count).unwrap_or(i64::MAX))
            }
        }

        impl Add for $name {
            type Output = Self;
            fn add(self, other: Self) -> Self {
                Self(self.0.saturating_add(other.0))
            }
        }

        impl AddAssign for $name {
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl Sub for $name {
            type Output = Self;
            fn sub(self, other: Self) -> Self {
                Self(self.0.saturating_sub(other.0))
            }
        }

        impl Mul<i64> for $name {
            type Output = Self;
            fn mul(self, factor: i64) -> Self {
                Self(self.0.saturating_mul(factor))
            }
        }

        impl Div<i64> for $name {
            type Output = Self;
            fn div(self, divisor: i64) -> Self {
                Self(self.0.saturating_div(divisor))
            }
        }
    };
}

time_unit! {
    /// A time or duration in nanoseconds. It is signed: decoding may start before presentation.
    Nanos
}

time_unit! {
    /// A time or duration in the units of a [`Timescale`].
    Ticks
}

impl Nanos {
    /// Reads a time that may have a sign, such as `-500ms`.
    pub fn parse_offset(text: &str) -> Result<Self, crate::Error> {
        match text.strip_prefix('-') {
            Some(length) => Ok(Self::ZERO - length.parse()?),
            None => text.trim_start_matches('+').parse(),
        }
    }

    /// Whole seconds.
    pub const fn from_seconds(seconds: i64) -> Self {
        Self(seconds.saturating_mul(NANOS_PER_SECOND))
    }

    /// Whole milliseconds.
    pub const fn from_millis(millis: i64) -> Self {
        Self(millis.saturating_mul(1_000_000))
    }
}

impl fmt::Display for Nanos {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.0 as f64 / NANOS_PER_SECOND as f64;
        write!(formatter, "{seconds:.3} s")
    }
}

impl std::str::FromStr for Nanos {
    type Err = crate::Error;

    /// Reads `30`, `30s`, `1.5s`, `500ms`, `2m`, `1h` or `01:02:03.5`.
    fn from_str(text: &str) -> Result<Self, crate::Error> {
        let units = [("ms", (1, 1000)), ("s", (1, 1)), ("m", (60, 1)), ("h", (3600, 1))];
        let with_unit = units.into_iter().find_map(|(unit, ratio)| {
            Some((text.strip_suffix(unit).filter(|rest| !rest.contains(':'))?, ratio))
        });
        let (number, (times, per)) = with_unit.unwrap_or((text, (1, 1)));
        let is_plain = number.matches(':').count() <= 2 && !number.contains([',', ' ']);
        let seconds = crate::subtitle::timestamp::parse(number).filter(|_| is_plain);
        seconds.map(|seconds| seconds * times / per).ok_or_else(|| {
            crate::Error::Invalid(format!(
                "\"{}\" is not a time such as 30, 1.5s, 2m, 1h or 01:02:03.5",
                text.escape_debug()
            ))
        })
    }
}

impl From<u32> for Ticks {
    fn from(count: u32) -> Self {
        Self(count.into())
    }
}

/// How many [`Ticks`] make a second.
///
/// Conversions round to the nearest unit, so ticks survive a trip through nanoseconds.
///
/// ```
/// use j124::{Nanos, Ticks, Timescale};
///
/// let timescale = Timescale::new(44_100).unwrap();
/// assert_eq!(timescale.nanos(Ticks(1024)), Nanos(23_219_955));
/// assert_eq!(timescale.ticks(Nanos(23_219_955)), Ticks(1024));
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Timescale(NonZeroU32);

impl Timescale {
    /// Milliseconds.
    pub const MILLIS: Self = Self::new(1000).unwrap();
    /// The 90 kHz clock of MPEG systems.
    pub const MPEG: Self = Self::new(90_000).unwrap();

    /// `None` for zero.
    pub const fn new(ticks_per_second: u32) -> Option<Self> {
        match NonZeroU32::new(ticks_per_second) {
            Some(rate) => Some(Self(rate)),
            None => None,
        }
    }

    /// Ticks per second.
    pub const fn get(self) -> u32 {
        self.0.get()
    }

    /// Converts ticks to nanoseconds.
    pub fn nanos(self, ticks: Ticks) -> Nanos {
        Nanos(rescale(ticks.0, self.get().into(), NANOS_PER_SECOND))
    }

    /// Converts nanoseconds to ticks.
    pub fn ticks(self, time: Nanos) -> Ticks {
        Ticks(rescale(time.0, NANOS_PER_SECOND, self.get().into()))
    }

    /// Converts ticks of this timescale to ticks of another.
    pub fn convert(self, ticks: Ticks, other: Self) -> Ticks {
        Ticks(rescale(ticks.0, self.get().into(), other.get().into()))
    }
}

/// This runs for every sample, so it stays in 64 bits: by splitting off whole seconds if it must.
#[inline]
fn rescale(count: i64, from: i64, to: i64) -> i64 {
    let (from_rate, to_rate) = (from.unsigned_abs(), to.unsigned_abs());
    if let Some(product @ 0..) = count.checked_mul(to) {
        return ((product.unsigned_abs() + from_rate / 2) / from_rate).cast_signed();
    }
    let rest = (count.rem_euclid(from).unsigned_abs() * to_rate + from_rate / 2) / from_rate;
    count.div_euclid(from).saturating_mul(to).saturating_add_unsigned(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn negative_times_round_to_nearest() {
        assert_eq!(Timescale::MPEG.ticks(Nanos(-66_666_667)), Ticks(-6000));
        assert_eq!(Timescale::MPEG.nanos(Ticks(-1)), Nanos(-11_111));
    }

    #[test]
    fn times_parse_with_units_or_as_a_clock() {
        let millis = |text: &str| text.parse::<Nanos>().ok().map(|time| time.0 / 1_000_000);
        assert_eq!(
            ["30", "1.5s", "500ms", "2m", "1h", "01:02:03.5"].map(millis),
            [30_000, 1500, 500, 120_000, 3_600_000, 3_723_500].map(Some)
        );
        assert_eq!(["", "-1", "s", "1e3", "1:2s", "NaN", "1,5", "1:2:3:4"].map(millis), [None; 8]);
    }

    #[test]
    fn extremes_saturate() {
        let fine = Timescale::new(u32::MAX).unwrap();
        assert_eq!(Timescale::MILLIS.nanos(Ticks::MAX), Nanos::MAX);
        assert_eq!(fine.convert(Ticks::MAX, fine), Ticks::MAX);
        assert_eq!(Nanos::MIN.distance(Nanos::MAX), Nanos::MAX);
    }
}
