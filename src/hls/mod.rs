//! HTTP Live Streaming, as another view of the same fragments.
//!
//! Each track is a rendition: CMAF segments for video and audio, WebVTT for timed text. A
//! [`Packager`] cuts a file into segments, and then has its [`Playlists`]. A [`Window`] holds the
//! latest of a live source. Neither copies media. Section numbers are those of
//! draft-pantos-hls-rfc8216bis.
//!
//! ```
//! use j124::fragment::gather;
//! use j124::hls::{MULTIVARIANT, Packager};
//!
//! fn package(mut input: &[u8]) -> Result<Vec<(String, Vec<u8>)>, Box<dyn std::error::Error>> {
//!     let (mut packager, mut files) = (Packager::open(&mut input)?, Vec::new());
//!     while let Some((address, pieces)) = packager.next_segment(&mut input)? {
//!         let mut bytes = Vec::new();
//!         gather(&mut input, &pieces, &mut bytes)?;
//!         files.push((address.to_string(), bytes));
//!     }
//!     let playlists = packager.finish()?;
//!     files.extend(playlists.all().map(|(address, text)| (address.to_string(), text.into())));
//!     files.push((MULTIVARIANT.into(), playlists.multivariant("").into()));
//!     Ok(files)
//! }
//!
//! assert!(package(b"not a movie").is_err());
//! ```

mod address;
mod cmaf;
mod filler;
mod live;
mod multivariant;
mod packager;
mod playlists;
mod rendition;
mod statistics;
mod syntax;

pub use address::{Address, MULTIVARIANT, Resource};
pub use live::{Answer, LiveChunk, Reload, Window, WindowSettings};
pub use packager::Packager;
pub use playlists::{Playlists, Stage};

use crate::{Error, Movie};

/// Refuses media that may not be copied: a player of HLS would never see the rights box.
pub fn check_rights(movie: &Movie) -> Result<(), Error> {
    match movie.rights.is_some_and(|rights| rights.prohibits_copy()) {
        true => Err(Error::GuardedInHls),
        false => Ok(()),
    }
}
