//! When text that is written straight onto the screen becomes a cue.
//!
//! Roll-up and paint-on captions come two letters at a time. They are gathered until their row is
//! done or their writer pauses, so that a file does not get a sample for each letter.

use crate::Nanos;

/// Two frames without data end a live caption.
const BREATH: Nanos = Nanos::from_millis(60);
/// A pause that ends any caption, even inside a word.
const PAUSE: Nanos = Nanos::from_millis(400);
/// Just more than a full row takes, and less than a default queue holds of the video.
const LONGEST: Nanos = Nanos::from_millis(900);

/// What a command did to the screen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Change {
    /// Nothing that can be seen.
    None,
    /// A letter of a word came or went.
    Letter,
    /// A space or a mark came, which ends a word.
    Word,
    /// A new row began.
    Row,
    /// A whole caption came or went.
    Cut,
}

impl Change {
    pub fn of(character: char) -> Self {
        if character.is_alphanumeric() { Self::Letter } else { Self::Word }
    }
}

/// Changes that no cue shows yet.
#[derive(Clone, Copy)]
struct Burst {
    start: Nanos,
    latest_change: Nanos,
    latest_data: Nanos,
    /// Whether it has a word's start or end. Letters inside a word are not worth a cue each.
    has_word: bool,
    is_complete: bool,
}

#[derive(Default)]
pub struct Pacer {
    /// A live cue starts when it is complete. Any other starts with its first change.
    pub is_live: bool,
    burst: Option<Burst>,
    is_in_row: bool,
}

impl Pacer {
    pub fn note(&mut self, change: Change, time: Nanos) {
        if change != Change::None {
            let (has_word, is_complete) = (false, false);
            let fresh = Burst {
                start: time,
                latest_change: time,
                latest_data: time,
                has_word,
                is_complete,
            };
            let burst = self.burst.get_or_insert(fresh);
            let is_typed = matches!(change, Change::Letter | Change::Word);
            let was_in_row = std::mem::replace(&mut self.is_in_row, is_typed);
            burst.latest_change = time;
            burst.has_word |= change != Change::Letter || !was_in_row;
            burst.is_complete |= change == Change::Cut;
        }
        self.burst.iter_mut().for_each(|burst| burst.latest_data = time);
    }

    /// When the cue of the changes so far would start.
    pub fn pending(&self) -> Option<Nanos> {
        self.burst.map(|burst| if self.is_live { burst.latest_change } else { burst.start })
    }

    /// Whether the changes should become a cue, once all data up to `time` has been seen.
    pub fn is_due(&self, time: Nanos) -> bool {
        self.burst.is_some_and(|burst| {
            let patience = if self.is_live && burst.has_word { BREATH } else { PAUSE };
            burst.is_complete
                || time - burst.latest_data >= patience
                || time - burst.start >= LONGEST
        })
    }

    /// Ends the burst, and says when its cue starts.
    pub fn take(&mut self) -> Option<Nanos> {
        let start = self.pending();
        self.burst = None;
        start
    }
}
