//! The rights of clause 8.

mod allowance;

use std::fmt;
use std::str::FromStr;

use allowance::counted;
pub use allowance::{Allowance, Usage};
use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;
use jiff::{Timestamp, civil};

use crate::Error;

/// Seconds from 1904-01-01, where MP4 time starts, to 1970-01-01.
const UNIX_EPOCH: i64 = 2_082_844_800;

/// An expiration date, in seconds from 1904-01-01T00:00:00Z.
///
/// It parses from ISO 8601. A time without an offset is UTC, and a date alone is its first second.
///
/// ```
/// use j124::LimitDate;
///
/// let date: LimitDate = "2030-01-01T09:00:00+09:00".parse()?;
/// assert_eq!(date.to_string(), "2030-01-01T00:00:00Z");
/// assert!("2041-01-01".parse::<LimitDate>().is_err());
/// # Ok::<(), j124::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct LimitDate(pub u32);

impl LimitDate {
    /// Seconds from 1970-01-01T00:00:00Z.
    pub fn unix_seconds(self) -> i64 {
        i64::from(self.0) - UNIX_EPOCH
    }
}

impl FromStr for LimitDate {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let unreadable = |cause: jiff::Error| {
            Error::Invalid(format!(
                "limit-date \"{text}\" is not an ISO 8601 date such as 2030-12-31T23:59:59Z: {cause}"
            ))
        };
        let pieces = Pieces::parse(text.trim()).map_err(unreadable)?;
        let time = pieces.time().unwrap_or(civil::Time::midnight());
        let offset = pieces.to_numeric_offset().unwrap_or(Offset::UTC);
        let instant = offset.to_timestamp(pieces.date().to_datetime(time));
        let seconds = instant.map_or(i64::MAX, |instant| instant.as_second() + UNIX_EPOCH);
        u32::try_from(seconds).map(Self).map_err(|_| {
            Error::Invalid(format!(
                "limit-date \"{text}\" is outside what J.124 can store, {} to {}",
                Self(0),
                Self(u32::MAX)
            ))
        })
    }
}

impl fmt::Display for LimitDate {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        UnixTime(self.unix_seconds()).fmt(formatter)
    }
}

/// Seconds from 1970-01-01T00:00:00Z. It displays in ISO 8601, as far as the year 9999.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct UnixTime(pub i64);

impl fmt::Display for UnixTime {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let seconds = self.0.clamp(Timestamp::MIN.as_second(), Timestamp::MAX.as_second());
        Timestamp::from_second(seconds).unwrap_or_default().fmt(formatter)
    }
}

/// The CopyGuardBox: what may be done with a file.
///
/// It encrypts nothing, and binds only the players that honour it.
///
/// ```
/// use j124::CopyGuard;
///
/// let rights = CopyGuard { limit_count: Some(3), ..CopyGuard::default() };
/// assert_eq!(rights.flags(), CopyGuard::LIMITED_BY_COUNT);
/// assert!(rights.prohibits_copy());
/// ```
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct CopyGuard {
    /// Prohibits copying even without a limit. See [`prohibits_copy`](Self::prohibits_copy).
    pub copy_guard: bool,
    /// When the file expires.
    pub limit_date: Option<LimitDate>,
    /// For how many days after its download the file plays.
    pub limit_period: Option<u32>,
    /// How many times the file plays.
    pub limit_count: Option<u32>,
}

impl CopyGuard {
    /// The flag for `limit_date`.
    pub const LIMITED_BY_DATE: u32 = 1;
    /// The flag for `limit_period`.
    pub const LIMITED_BY_PERIOD: u32 = 2;
    /// The flag for `limit_count`.
    pub const LIMITED_BY_COUNT: u32 = 4;

    /// The management flags of clause 8.2.
    pub fn flags(&self) -> u32 {
        self.limit_date.map_or(0, |_| Self::LIMITED_BY_DATE)
            | self.limit_period.map_or(0, |_| Self::LIMITED_BY_PERIOD)
            | self.limit_count.map_or(0, |_| Self::LIMITED_BY_COUNT)
    }

    /// Whether copying is prohibited, which any limit implies (clause 8.2).
    pub fn prohibits_copy(&self) -> bool {
        self.copy_guard || self.is_limited()
    }

    /// Whether playing has a limit.
    pub fn is_limited(&self) -> bool {
        self.flags() != 0
    }

    /// The rights to content made from both files: the stricter value of each field.
    pub fn strictest(self, other: Self) -> Self {
        fn least<T: Ord>(one: Option<T>, other: Option<T>) -> Option<T> {
            one.into_iter().chain(other).min()
        }
        Self {
            copy_guard: self.copy_guard || other.copy_guard,
            limit_date: least(self.limit_date, other.limit_date),
            limit_period: least(self.limit_period, other.limit_period),
            limit_count: least(self.limit_count, other.limit_count),
        }
    }
}

impl fmt::Display for CopyGuard {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(if self.prohibits_copy() {
            "no copying"
        } else {
            "copying allowed, no limits"
        })?;
        let limits = [
            self.limit_date.map(|date| format!("expires at {date}")),
            self.limit_period
                .map(|days| format!("plays for {} after its download", counted(days, "day"))),
            self.limit_count.map(|plays| format!("plays {}", counted(plays, "time"))),
        ];
        limits.iter().flatten().try_for_each(|limit| write!(formatter, "; {limit}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_date_fits_and_the_next_second_does_not() {
        assert_eq!("2040-02-06T06:28:15Z".parse(), Ok(LimitDate(u32::MAX)));
        for text in ["2040-02-06T06:28:16Z", "1903-12-31", "9999-12-31T23:59:59Z"] {
            let error = text.parse::<LimitDate>().unwrap_err().to_string();
            assert!(error.contains("2040-02-06T06:28:15Z"), "{error}");
        }
    }

    #[test]
    fn usual_spellings_agree() {
        for text in [
            "2030-01-01",
            " 20300101T000000Z ",
            "2030-01-01 00:00",
            "2029-12-31T19:00:00.000-05:00",
        ] {
            assert_eq!(text.parse(), Ok(LimitDate(3_976_300_800)), "{text}");
        }
    }

    #[test]
    fn impossible_dates_are_refused() {
        for text in ["2030-02-30", "tomorrow", "01/02/2030", ""] {
            assert!(text.parse::<LimitDate>().is_err(), "{text}");
        }
    }
}
