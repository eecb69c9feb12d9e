//! What the fuzzer does with its input, and the inputs that it starts from.

#[path = "../../tests/library/broadcast.rs"]
mod broadcast;
mod hls;
pub mod seeds;
pub mod targets;

/// One parser under test.
pub struct Target {
    /// As `cargo fuzz run` takes it.
    pub name: &'static str,
    /// Panics on a finding.
    pub run: fn(&[u8]),
    /// Valid inputs, made by our own writers.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

macro_rules! targets {
    ($($name:ident),*) => {
        [$(Target { name: stringify!($name), run: targets::$name, seeds: seeds::$name }),*]
    };
}

/// Every target.
pub const TARGETS: [Target; 18] = targets![
    container,
    hls,
    audio,
    timed_text,
    graphics,
    subtitles,
    tsml,
    rtp,
    sdp,
    times,
    scc,
    mcc,
    stl,
    ttml,
    ass,
    captions,
    text_tracks,
    teletext
];
