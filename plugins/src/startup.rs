//! `gst-launch-1.0` 1.22 hangs on an error that is posted before its main loop runs.

use std::time::{Duration, Instant};

const GRACE: Duration = Duration::from_millis(100);

/// When an element started to stream.
#[derive(Clone, Copy)]
pub struct Startup(Instant);

impl Default for Startup {
    fn default() -> Self {
        Self(Instant::now())
    }
}

impl Startup {
    /// Call it before posting an error that the first bytes can cause.
    pub fn wait_out(self) {
        std::thread::sleep(GRACE.saturating_sub(self.0.elapsed()));
    }
}
