//! The forms in which byte pairs travel.

use crate::Nanos;
use crate::boxes::Fields;

/// How the bytes of closed captions are laid out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Packing {
    /// Bare pairs of CEA-608. Their own commands say which field they are from.
    Pairs,
    /// Pairs of CEA-608, each after a byte with its field (SMPTE 334-1, Annex A).
    S334,
    /// The `cc_data` of CEA-708, which carries CEA-608 too.
    CcData,
    /// Caption distribution packets (SMPTE 334-2).
    Cdp,
    /// A sample of a `c608` or `c708` track.
    QuickTime,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum PairKind {
    /// CEA-608 of field 0 or 1.
    Field(usize),
    PacketStart,
    PacketData,
    /// Padding of CEA-708, which ends a packet.
    Padding,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Pair {
    pub kind: PairKind,
    pub bytes: [u8; 2],
}

/// The captions of one frame, or of one stretch of time.
#[derive(Debug, Default, Clone, PartialEq, Eq)]
pub struct Packet {
    /// When it shows.
    pub time: Nanos,
    /// How long it lasts, or zero if that is not known.
    pub duration: Nanos,
    pub(crate) pairs: Vec<Pair>,
    /// Whether some of it, or a packet before it, is known to be lost.
    pub(crate) is_damaged: bool,
}

impl Packet {
    /// A stretch of time without captions.
    pub fn empty(time: Nanos, duration: Nanos) -> Self {
        Self { time, duration, ..Self::default() }
    }

    /// Its pairs of CEA-608, as [`Packing::S334`].
    pub fn to_s334(&self) -> Vec<u8> {
        let triplet = |&Pair { kind, bytes: [first, second] }: &Pair| match kind {
            PairKind::Field(field) => {
                Some([if field == 0 { FIRST_FIELD } else { 0 }, first, second])
            }
            _ => None,
        };
        self.pairs.iter().filter_map(triplet).flatten().collect()
    }

    fn add_pairs(&mut self, field: usize, bytes: &[u8]) {
        let kind = PairKind::Field(field);
        self.pairs.extend(bytes.as_chunks().0.iter().map(|&bytes| Pair { kind, bytes }));
    }

    fn add_cc_data(&mut self, bytes: &[u8]) {
        for &[marks, first, second] in bytes.as_chunks().0 {
            // The bit for valid data, and two for its type.
            let kind = match marks & 7 {
                0 | 1 => continue,
                2 | 3 => PairKind::Padding,
                4 | 5 => PairKind::Field((marks & 1).into()),
                6 => PairKind::PacketData,
                _ => PairKind::PacketStart,
            };
            if kind != PairKind::Padding || self.pairs.last().is_none_or(|it| it.kind != kind) {
                self.pairs.push(Pair { kind, bytes: [first, second] });
            }
        }
    }
}

const FIRST_FIELD: u8 = 0x80;

/// Reads the packets of one stream.
#[derive(Debug, Clone)]
pub struct Unpacker {
    packing: Packing,
    /// The field that bare pairs last claimed to be from.
    field: usize,
    /// Many writers get every checksum wrong, so one counts only after some that were right.
    right_checksums: u8,
}

impl Unpacker {
    /// For a stream in this form.
    pub fn new(packing: Packing) -> Self {
        Self { packing, field: 0, right_checksums: 0 }
    }

    /// The pairs in `bytes`. What cannot be read is left out, and a [`Decoder`](super::Decoder)
    /// warns of it.
    pub fn unpack(&mut self, bytes: &[u8], time: Nanos, duration: Nanos) -> Packet {
        let mut packet = Packet::empty(time, duration);
        match self.packing {
            Packing::Pairs => {
                for pair @ [first, second] in bytes.as_chunks().0 {
                    let is_sound = first.count_ones() % 2 == 1 && second.count_ones() % 2 == 1;
                    if is_sound && first & 0x76 == 0x14 && second & 0x70 == 0x20 {
                        self.field = (first & 1).into();
                    }
                    packet.add_pairs(self.field, pair);
                }
            }
            Packing::S334 => {
                for [line, pair @ ..] in bytes.as_chunks::<3>().0 {
                    packet.add_pairs((line & FIRST_FIELD == 0).into(), pair);
                }
            }
            Packing::CcData => packet.add_cc_data(bytes),
            Packing::Cdp => self.add_cdps(bytes, &mut packet),
            Packing::QuickTime => self.add_boxes(bytes, &mut packet),
        }
        packet
    }

    fn add_boxes(&mut self, bytes: &[u8], packet: &mut Packet) {
        // FFmpeg copies `cc_data` into such a track as it is.
        if bytes.first().is_some_and(|marks| marks & 0xf8 == 0xf8) {
            return packet.add_cc_data(bytes);
        }
        for child in Fields::sequence(bytes) {
            match child.map(|child| (child.kind.0, child.rest())).as_ref().map(|(a, b)| (a, *b)) {
                Ok((b"cdat", pairs)) => packet.add_pairs(0, pairs),
                Ok((b"cdt2", pairs)) => packet.add_pairs(1, pairs),
                Ok((b"ccdp", cdps)) => self.add_cdps(cdps, packet),
                Ok(_) => {}
                Err(_) => packet.is_damaged = true,
            }
        }
    }

    fn add_cdps(&mut self, mut bytes: &[u8], packet: &mut Packet) {
        /// One in 256 is right by chance.
        const CONVINCING: u8 = 2;
        packet.is_damaged |= !bytes.is_empty() && !bytes.starts_with(&[0x96, 0x69]);
        while let [0x96, 0x69, length @ 7..=0xff, ..] = *bytes {
            let cdp;
            (cdp, bytes) = bytes.split_at(bytes.len().min(length.into()));
            let is_right = cdp.iter().fold(0_u8, |sum, byte| sum.wrapping_add(*byte)) == 0;
            let is_trusted = is_right || self.right_checksums < CONVINCING;
            self.right_checksums = match is_right {
                true => (self.right_checksums + 1).min(2 * CONVINCING),
                false => self.right_checksums.saturating_sub(1),
            };
            match cc_data_in(cdp).filter(|_| is_trusted) {
                Some(cc_data) => packet.add_cc_data(cc_data),
                None => packet.is_damaged = true,
            }
        }
    }
}

fn cc_data_in(cdp: &[u8]) -> Option<&[u8]> {
    const TIMECODE_SECTION: u8 = 0x71;
    const DATA_SECTION: u8 = 0x72;
    match cdp.get(7..)? {
        [TIMECODE_SECTION, _, _, _, _, DATA_SECTION, count, rest @ ..]
        | [DATA_SECTION, count, rest @ ..] => rest.get(..3 * usize::from(count & 0x1f)),
        _ => Some(&[]),
    }
}

/// The caption distribution packets in a sample of a `c708` track, back to back.
pub fn distribution_packets(sample: &[u8]) -> Vec<u8> {
    let boxes = Fields::sequence(sample).flatten().filter(|child| &child.kind.0 == b"ccdp");
    boxes.flat_map(|child| child.rest()).copied().collect()
}
