//! Closed captions, CEA-608 and CEA-708, as timed text.
//!
//! An [`Unpacker`] takes the byte pairs out of whatever carries them, [`DisplayOrder`] sorts the
//! frames of video that has B-frames, and a [`Decoder`] turns one channel into cues.
//!
//! ```
//! use j124::Nanos;
//! use j124::caption::{Channel, Decoder, Packing, Unpacker};
//! use j124::text::TextSample;
//!
//! // Load a caption, write "Hi", and show it.
//! let bytes = [0x94, 0x20, 0xc8, 0xe9, 0x94, 0x2f];
//! let packet = Unpacker::new(Packing::Pairs).unpack(&bytes, Nanos::from_seconds(1), Nanos::ZERO);
//! let mut decoder = Decoder::new(Channel::Usual);
//! decoder.push(&packet);
//! let cue = decoder.next_cue().unwrap();
//! assert_eq!((cue.start, TextSample::parse(&cue.sample).text), (packet.time, "Hi".into()));
//! ```

mod cea608;
mod cea708;
mod channel;
mod decoder;
mod grid;
mod order;
mod pacing;
mod packing;
mod recording;
mod video;

pub use channel::Channel;
pub use decoder::Decoder;
pub use order::DisplayOrder;
pub use packing::{Packet, Packing, Unpacker, distribution_packets};
pub(crate) use packing::{Pair, PairKind};
pub(crate) use recording::Recording;
pub use video::{VideoSyntax, in_video};

use crate::Nanos;

/// Line 21 carries one pair of each field in this time.
pub(crate) const NTSC_FRAME: Nanos = Nanos(33_366_667);
