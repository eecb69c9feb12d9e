//! From pairs to packets, and from packets to the blocks of each service.

use crate::caption::{Pair, PairKind};

/// The service number that says that the real one follows.
const EXTENDED_SERVICE: u8 = 7;

#[derive(Default)]
pub struct Transport {
    /// The packet so far, with its header. It is empty between packets.
    packet: Vec<u8>,
    sequence_number: Option<u8>,
    /// Whether a frame may have been lost since the latest packet began.
    is_suspect: bool,
    /// Whether anything has been lost since this was last taken.
    pub has_lost: bool,
}

impl Transport {
    /// Gives `deliver` each block with the number of its service, once its packet is over.
    pub fn push(&mut self, pair: Pair, mut deliver: impl FnMut(u8, &[u8])) {
        match pair.kind {
            PairKind::PacketStart => {
                self.close(&mut deliver);
                let number = pair.bytes[0] >> 6;
                // Writers skip numbers too, so a skip alone is no proof of loss.
                let due = self.sequence_number.replace(number).map(|earlier| (earlier + 1) % 4);
                self.has_lost |=
                    std::mem::take(&mut self.is_suspect) && due.is_some_and(|it| it != number);
                self.packet.extend(pair.bytes);
            }
            PairKind::PacketData if !self.packet.is_empty() => self.packet.extend(pair.bytes),
            _ => return,
        }
        let pairs = match self.packet[0] & 0x3f {
            0 => 64,
            pairs => usize::from(pairs),
        };
        if self.packet.len() >= 2 * pairs {
            self.close(&mut deliver);
        }
    }

    /// Ends the packet after a missing frame, since what comes next may belong to another.
    pub fn interrupt(&mut self, mut deliver: impl FnMut(u8, &[u8])) {
        self.is_suspect = true;
        self.close(&mut deliver);
    }

    fn close(&mut self, deliver: &mut impl FnMut(u8, &[u8])) {
        let mut rest = self.packet.get(1..).unwrap_or_default();
        while let [header @ 0x20..=0xff, after @ ..] = rest {
            let (service, after) = match (header >> 5, after) {
                (EXTENDED_SERVICE, [number, after @ ..]) => (number & 0x3f, after),
                other => other,
            };
            let length = usize::from(header & 0x1f);
            let block;
            (block, rest) = after.split_at(length.min(after.len()));
            self.has_lost |= block.len() < length;
            deliver(service, block);
        }
        self.packet.clear();
    }
}
