//! Times the plugin beside its peers, in one run on one machine. Start it with `scripts/bench`.
//!
//! An argument picks the rows whose name contains it.

mod container;
mod farm;
mod fragment;
mod hls;
mod inputs;
mod latency;
mod live;
mod measure;
mod on_demand;
mod overlay;
mod ranges;
mod servers;
mod subtitles;
mod tracks;

use std::path::Path;

use measure::Report;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

fn main() -> Result<()> {
    let directory = Path::new(env!("CARGO_TARGET_TMPDIR")).join("bench");
    std::fs::create_dir_all(&directory)?;
    std::env::set_current_dir(&directory)?;

    let mut report =
        Report::new(std::env::args().skip(1).find(|argument| !argument.starts_with('-')));
    container::run_all(&mut report)?;
    fragment::run_all(&mut report)?;
    tracks::run_all(&mut report)?;
    subtitles::run_all(&mut report)?;
    farm::run_all(&mut report)?;
    on_demand::run_all(&mut report)?;
    ranges::run_all(&mut report)?;
    live::run_all(&mut report)?;
    hls::run_all(&mut report)?;
    latency::run_all(&mut report)?;
    overlay::run_all(&mut report)
}
