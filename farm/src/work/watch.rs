//! A worker's sign of life, and its limit on waiting.

use std::fmt;
use std::path::PathBuf;
use std::time::{Duration, Instant};

const HEARTBEAT: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Stalled(Duration);

impl fmt::Display for Stalled {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "the pipeline has not moved for {} s", self.0.as_secs())
    }
}

impl std::error::Error for Stalled {}

pub struct Watch {
    /// Holds how much of the chunk is done, from 0 to 1.
    file: Option<PathBuf>,
    patience: Duration,
    progress: f64,
    moved: Instant,
    written: Option<Instant>,
}

impl Watch {
    pub fn new(file: Option<PathBuf>, patience: Duration) -> Self {
        Self { file, patience, progress: 0.0, moved: Instant::now(), written: None }
    }

    pub fn advance(&mut self, progress: f64) {
        (self.progress, self.moved) = (progress.clamp(self.progress, 1.0), Instant::now());
    }

    /// Called while waiting.
    pub fn check(&mut self) -> Result<(), Stalled> {
        if let Some(file) =
            self.file.as_ref().filter(|_| self.written.is_none_or(|it| it.elapsed() > HEARTBEAT))
        {
            // Only a dashboard misses it.
            let _ = std::fs::write(file, format!("{:.3}", self.progress));
            self.written = Some(Instant::now());
        }
        if self.moved.elapsed() > self.patience { Err(Stalled(self.patience)) } else { Ok(()) }
    }
}

impl Drop for Watch {
    fn drop(&mut self) {
        self.file.iter().for_each(|file| drop(std::fs::remove_file(file)));
    }
}
