//! How far the input of one track has come.

use crate::Nanos;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum InputState {
    Running,
    /// It has said that it has nothing for now.
    Idle,
    /// It is not waited for until it delivers again.
    Stalled,
    Ended,
}

#[derive(Debug, Clone, Copy)]
pub struct Progress {
    pub state: InputState,
    /// Nothing more will come before this time.
    pub reached: Nanos,
    /// What has come lasts until this time.
    pub covered: Nanos,
}

impl Progress {
    pub const NONE: Self =
        Self { state: InputState::Running, reached: Nanos::MIN, covered: Nanos::MIN };

    pub fn is_awaited(&self) -> bool {
        matches!(self.state, InputState::Running | InputState::Idle)
    }

    /// Whether a fragment that ends at `time` need not wait for this track.
    pub fn allows_cut_at(&self, time: Nanos) -> bool {
        !self.is_awaited() || self.reached >= time
    }
}
