//! Whether the rights allow another play.

use std::fmt;

use super::{CopyGuard, UnixTime};

const SECONDS_PER_DAY: i64 = 86_400;

/// What a player knows of its own use of a file. Times are seconds from 1970-01-01T00:00:00Z.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Usage {
    /// The present.
    pub now: i64,
    /// When the file was downloaded.
    pub downloaded: i64,
    /// How many times it has been played.
    pub plays: u32,
}

/// A limit that has been reached.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Reached {
    Date(UnixTime),
    Period { days: u32, end: UnixTime },
    Count(u32),
}

/// What is left of the rights to a file. It displays as a phrase to follow the file's name.
///
/// ```
/// use j124::{CopyGuard, Usage};
///
/// let rights = CopyGuard { limit_count: Some(3), ..CopyGuard::default() };
/// let left = rights.allowance(Usage { now: 0, downloaded: 0, plays: 2 });
/// assert!(left.allows_play());
/// assert_eq!(left.to_string(), "has 1 play left");
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Allowance {
    /// `None` without a limit on plays.
    pub plays_left: Option<u32>,
    /// The earlier of the expiration date and the end of the period.
    pub expires: Option<UnixTime>,
    reached: Vec<Reached>,
}

impl Allowance {
    /// Whether no limit has been reached.
    pub fn allows_play(&self) -> bool {
        self.reached.is_empty()
    }
}

impl CopyGuard {
    /// Applies every limit. A file stops playing in the very second that it expires.
    pub fn allowance(&self, usage: Usage) -> Allowance {
        let date = self.limit_date.map(|date| UnixTime(date.unix_seconds()));
        let period = self.limit_period.map(|days| {
            (days, UnixTime(usage.downloaded.saturating_add(i64::from(days) * SECONDS_PER_DAY)))
        });
        let is_past = |end: UnixTime| end.0 <= usage.now;
        let reached = [
            date.filter(|&end| is_past(end)).map(Reached::Date),
            period
                .filter(|&(_, end)| is_past(end))
                .map(|(days, end)| Reached::Period { days, end }),
            self.limit_count.filter(|&count| count <= usage.plays).map(Reached::Count),
        ];
        Allowance {
            plays_left: self.limit_count.map(|count| count.saturating_sub(usage.plays)),
            expires: date.into_iter().chain(period.map(|(_, end)| end)).min(),
            reached: reached.into_iter().flatten().collect(),
        }
    }
}

pub(super) fn counted(count: u32, unit: &str) -> String {
    format!("{count} {unit}{}", if count == 1 { "" } else { "s" })
}

impl fmt::Display for Allowance {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reached = self.reached.iter().map(|reached| match *reached {
            Reached::Date(end) => format!("expired at {end} (limit-date)"),
            Reached::Period { days, end } => format!(
                "is past its period of {} from its download, which ended at {end} (limit-period)",
                counted(days, "day")
            ),
            Reached::Count(count) => {
                format!("has used up its {} (limit-count)", counted(count, "play"))
            }
        });
        let mut terms: Vec<String> = reached.collect();
        if terms.is_empty() {
            terms.extend(
                self.plays_left.map(|plays| format!("has {} left", counted(plays, "play"))),
            );
            terms.extend(self.expires.map(|end| format!("plays until {end}")));
        }
        match terms.is_empty() {
            true => formatter.write_str("plays without limit"),
            false => formatter.write_str(&terms.join(" and ")),
        }
    }
}
