//! The two logs, each written by a thread of its own so that no request waits for a disk or pipe.

use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::mpsc::{Sender, channel};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tracing::{Level, warn};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

/// The bytes that may wait to be written. Further lines are lost.
const MAX_BACKLOG: usize = 1 << 20;
/// The writer rests this long when it has caught up, so that a busy server need not wake it for
/// each line.
const REST_TIME: Duration = Duration::from_millis(10);
/// Lines are written together until they have this many bytes. A pipe takes 4 KiB in one piece.
const BATCH_SIZE: usize = 2 << 10;
/// How long the last lines may hold up the end of the process.
const DRAIN_TIME: Duration = Duration::from_millis(500);

#[derive(Default)]
struct Counts {
    backlog: AtomicUsize,
    lost_lines: AtomicU64,
}

pub struct Log {
    lines: Sender<Vec<u8>>,
    counts: Arc<Counts>,
}

impl Log {
    /// The access log, on standard output.
    pub fn access() -> io::Result<Self> {
        Self::start("access", io::stdout())
    }

    /// The event log, on standard error. It becomes the destination of `tracing`.
    pub fn events() -> Result<Arc<Self>> {
        let filter = match std::env::var("RUST_LOG") {
            Ok(filter) if !filter.is_empty() => filter.parse().context("cannot read RUST_LOG")?,
            _ => Targets::new().with_default(Level::INFO),
        };
        let log = Arc::new(Self::start("event", io::stderr())?);
        let format = tracing_subscriber::fmt::layer().with_target(false).with_writer(log.clone());
        tracing_subscriber::registry().with(filter).with(format).try_init()?;
        Ok(log)
    }

    fn start(name: &'static str, mut output: impl Write + Send + 'static) -> io::Result<Self> {
        let (lines, queue) = channel::<Vec<u8>>();
        let log = Self { lines, counts: Arc::default() };
        let counts = log.counts.clone();
        thread::Builder::new().name(format!("{name} log")).spawn(move || {
            let (mut is_failing, mut announced) = (false, 0);
            while let Ok(mut batch) = queue.recv() {
                let mut count = 1;
                while batch.len() < BATCH_SIZE
                    && let Ok(line) = queue.try_recv()
                {
                    batch.extend(line);
                    count += 1;
                }
                let written = output.write_all(&batch);
                let backlog = counts.backlog.fetch_sub(batch.len(), Relaxed) - batch.len();
                let lost =
                    counts.lost_lines.fetch_add(written.as_ref().map_or(count, |()| 0), Relaxed);
                match &written {
                    Err(error) if !is_failing => warn!("the {name} log cannot be written: {error}"),
                    Ok(()) if backlog == 0 && lost > announced => {
                        warn!("the {name} log has lost {} lines", lost - announced);
                        announced = lost;
                    }
                    _ => {}
                }
                is_failing = written.is_err();
                if backlog == 0 {
                    thread::sleep(REST_TIME);
                }
            }
        })?;
        Ok(log)
    }

    /// Never waits. `line` ends in a line feed.
    pub fn add(&self, line: impl Into<Vec<u8>>) {
        let line = line.into();
        let with_line = |backlog| (backlog < MAX_BACKLOG).then_some(backlog + line.len());
        if self.counts.backlog.try_update(Relaxed, Relaxed, with_line).is_err()
            || self.lines.send(line).is_err()
        {
            self.counts.lost_lines.fetch_add(1, Relaxed);
        }
    }

    pub fn lost_lines(&self) -> u64 {
        self.counts.lost_lines.load(Relaxed)
    }

    /// Waits a little for the lines that are not yet written.
    pub fn drain(&self) {
        let start = Instant::now();
        while self.counts.backlog.load(Relaxed) > 0 && start.elapsed() < DRAIN_TIME {
            thread::sleep(Duration::from_millis(5));
        }
    }
}

/// `tracing` writes each event in one call.
impl Write for &Log {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.add(line);
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
