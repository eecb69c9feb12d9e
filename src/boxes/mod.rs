//! The boxes of Table 6-1, each with its reader and its writer side by side.
//!
//! `tref`, `hmhd`, `stsh`, `padb` and `stdp` change nothing about playback and are skipped like
//! any unknown box (clause 6.3.1).

pub mod builder;
pub mod copy_guard;
pub mod cuep;
pub mod dinf;
pub mod elst;
pub mod fields;
pub mod formatted_text;
pub mod ftyp;
pub mod header;
pub mod mfra;
pub mod moof;
pub mod moov;
pub mod mvex;
pub mod sidx;
pub mod stbl;
pub mod trak;
pub mod trun;
pub mod udta;

pub use builder::Builder;
pub use fields::Fields;
pub use header::BoxHeader;
