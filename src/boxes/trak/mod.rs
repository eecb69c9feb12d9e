//! `trak`, in `moov`, with `tkhd`, `mdia`, `mdhd`, `hdlr`, `minf` and `stsd`.

mod details;
mod read;
mod write;

pub use details::{PER_SAMPLE, chapter_tracks};
pub use read::{Trak, kind_of, parse};
pub use write::{Contents, Layout, write, write_matrix};

const ENABLED: u32 = 1;
const IN_MOVIE: u32 = 2;

/// The volume in `tkhd` of a track that is played as it is.
fn usual_volume(kind: crate::TrackKind) -> u16 {
    if kind == crate::TrackKind::Audio { 1 << 8 } else { 0 }
}
