//! Which of the captions in a stream are meant.

use std::fmt;
use std::str::FromStr;

use crate::Error;

/// A channel of CEA-608 or a service of CEA-708.
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Channel {
    /// CC1 or service 1, whichever shows text first. They mostly have the same words.
    #[default]
    Usual,
    /// CC1 to CC4.
    Cea608(u8),
    /// Service 1 to 63.
    Cea708(u8),
}

impl fmt::Display for Channel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Usual => formatter.write_str("CC1 or service1"),
            Self::Cea608(number) => write!(formatter, "CC{number}"),
            Self::Cea708(number) => write!(formatter, "service{number}"),
        }
    }
}

impl FromStr for Channel {
    type Err = Error;

    /// Reads `CC1` to `CC4` and `service1` to `service63`, as HLS names them, in any case.
    fn from_str(text: &str) -> Result<Self, Error> {
        let word = text.to_ascii_lowercase();
        let number = |prefix: &str, last: u8| {
            word.strip_prefix(prefix)?.parse().ok().filter(|number| (1..=last).contains(number))
        };
        number("cc", 4).map(Self::Cea608).or(number("service", 63).map(Self::Cea708)).ok_or_else(
            || {
                let text = text.escape_debug();
                Error::Invalid(format!("\"{text}\" is not CC1 to CC4, or service1 to service63"))
            },
        )
    }
}
