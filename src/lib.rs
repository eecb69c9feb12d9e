//! ITU-T J.124: MP4 for webcasting over plain HTTP.
//!
//! Start with [`io`], which fragments, reads and writes files in a few lines.
//!
//! Under it, [`read::Reader`] turns any MP4 or 3GP file into a [`Movie`] and its samples, and
//! [`mux::Muxer`] turns timestamped frames into a J.124 file. They have no clock, socket or file.
//! Bytes and times come in as arguments, and media is never copied: the reader says where a sample
//! lies, and the writer moves any [`Payload`].
//!
//! ```
//! use j124::codec::{AudioCodec, AudioFormat, Format};
//! use j124::mux::{Frame, Muxer, Settings};
//! use j124::read::Reader;
//! use j124::write::MemoryFile;
//! use j124::{Nanos, TrackKind};
//!
//! # fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let mut muxer = Muxer::new(Settings::default());
//! let track = muxer.new_track(TrackKind::Audio)?;
//! muxer.set_track_format(track, Format::Audio(AudioFormat::new(AudioCodec::AmrNb, 8000, 1)))?;
//! for index in 0..250 {
//!     let frame = Frame::new(vec![0x3c; 32], Nanos::from_millis(20 * index));
//!     muxer.push(track, frame)?;
//! }
//! muxer.end(track);
//!
//! let mut file = MemoryFile::default();
//! while let Some(output) = muxer.poll()? {
//!     file.apply(output);
//! }
//!
//! let reader = Reader::open(&mut file.bytes())?;
//! assert_eq!(reader.duration(), Some(Nanos::from_seconds(5)));
//! # Ok(())
//! # }
//! ```

mod boxes;
pub mod caption;
pub mod check;
pub mod codec;
mod deprecated;
mod error;
mod fourcc;
pub mod fragment;
pub mod graphics;
pub mod hls;
pub mod inspect;
pub mod io;
pub mod join;
mod language;
pub mod limits;
mod matrix;
mod metadata;
mod movie;
pub mod mux;
mod profile;
pub mod read;
mod rights;
pub mod rtp;
mod sample;
pub mod subtitle;
mod table;
pub mod text;
mod time;
mod timecode;
mod track;
mod unicode;
mod warning;
pub mod write;

pub use error::Error;
pub use fourcc::FourCC;
pub use language::Language;
pub use matrix::{Matrix, Orientation};
pub use metadata::{Chapter, Cover, Metadata, MetadataKey, OtherTags};
pub use movie::{FileType, Movie};
pub use profile::{OutputProfile, Profile};
pub use read::fingerprint::Fingerprint;
pub use rights::{Allowance, CopyGuard, LimitDate, UnixTime, Usage};
pub use sample::{Extent, Marks, Payload, Piece, Sample};
pub use time::{Nanos, Ticks, Timescale};
pub use timecode::Timecode;
pub use track::{Edit, Track, TrackKind};
pub use warning::Warning;
