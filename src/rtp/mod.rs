//! Timed text over RTP (RFC 4396), and timed graphics in the same way (TS 26.430 clause 6.5.3).
//!
//! A [`Sender`] makes payloads of cues, and a [`Receiver`] makes cues of payloads. They agree on
//! [`Parameters`], which travel in an [`sdp::Session`]. RTP headers are left to the caller.
//!
//! ```
//! use j124::Nanos;
//! use j124::rtp::{Receiver, Sender, Settings};
//! use j124::text::{Cue, Syntax, TextFormat};
//!
//! let mut sender = Sender::new(TextFormat::default(), None, Settings::default());
//! sender.push(Cue::new(Nanos::ZERO, Some(Nanos::from_seconds(1)), b"\0\x02Hi".to_vec()))?;
//! let packet = sender.take_packets().remove(0);
//! assert_eq!(packet.payload, b"\x01\x00\x0a\x81\x00\x03\xe8\x00\x02Hi");
//!
//! let mut receiver = Receiver::new(Syntax::Text, sender.rate(), &sender.parameters());
//! receiver.push(packet.time.0 as u32, &packet.payload, None);
//! assert_eq!(receiver.pop().unwrap().sample, b"\0\x02Hi");
//! # Ok::<(), j124::Error>(())
//! ```

mod clock;
mod descriptions;
mod fragmentation;
mod offer;
mod parameters;
mod reassembly;
mod receiver;
pub mod sdp;
mod sender;
mod unit;
mod window;

pub use offer::Terminal;
pub use parameters::Parameters;
pub use receiver::Receiver;
pub use sender::{Packet, Sender, Settings};

use crate::text::Syntax;

/// The media subtype, as in `a=rtpmap`.
pub fn encoding_name(syntax: Syntax) -> &'static str {
    match syntax {
        Syntax::Text => "3gpp-tt",
        Syntax::Graphics => "timedgraphics",
    }
}
