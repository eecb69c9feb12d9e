//! The boxes of Table 6-1, each with its reader and its writer side by side.
//!
//! A box in `moov` that is not known changes nothing about playback (clause 6.3.1), and is [`kept`]
//! for a copy of the file.

pub mod builder;
pub mod chpl;
pub mod clock;
pub mod copy_guard;
pub mod cuep;
pub mod dinf;
pub mod elst;
pub mod fields;
pub mod formatted_text;
pub mod ftyp;
pub mod groups;
pub mod header;
pub mod ilst;
pub mod kept;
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
