//! Sizes and times past 32 bits, with media that is only counted.

use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::Range;

use j124::mux::{Frame, Muxer, Settings};
use j124::read::{Reader, Snap, Source};
use j124::write::{Output, Structure};
use j124::{Nanos, Payload, TrackKind};

use crate::support::*;

enum Piece {
    Header(Vec<u8>),
    Media(usize),
}

impl Payload for Piece {
    fn size(&self) -> usize {
        match self {
            Self::Header(bytes) => bytes.len(),
            Self::Media(size) => *size,
        }
    }

    fn from_bytes(bytes: Vec<u8>) -> Self {
        Self::Header(bytes)
    }
}

/// A file of which only the headers are stored. Later ones overwrite earlier ones.
#[derive(Default)]
struct SparseFile {
    headers: Vec<(u64, Vec<u8>)>,
    length: u64,
    spooled: u64,
}

impl SparseFile {
    fn record(settings: Settings, frames: impl Iterator<Item = (Nanos, usize)>) -> Self {
        let mut file = Self::default();
        let mut muxer = Muxer::new(settings);
        muxer.add_track(TrackKind::Video).unwrap();
        muxer.set_format(h264((1, 1))).unwrap();
        for frame in frames.map(Some).chain([None]) {
            match frame {
                Some((time, size)) => {
                    muxer.push(TrackKind::Video, Frame::new(Piece::Media(size), time)).unwrap()
                }
                None => muxer.end(TrackKind::Video),
            }
            while let Some(output) = muxer.poll().unwrap() {
                file.apply(output);
            }
        }
        file
    }

    fn apply(&mut self, output: Output<Piece>) {
        match output {
            Output::Append(pieces) => {
                for piece in pieces {
                    let offset = self.length;
                    self.length += piece.size() as u64;
                    if let Piece::Header(bytes) = piece {
                        self.headers.push((offset, bytes));
                    }
                }
            }
            Output::Spool(pieces) => {
                self.spooled += pieces.iter().map(|piece| piece.size() as u64).sum::<u64>()
            }
            Output::AppendSpooled => self.length += self.spooled,
            Output::Patch { offset, bytes } => self.headers.push((offset, bytes)),
        }
    }

    fn has_box(&self, kind: &[u8; 4]) -> bool {
        self.headers.iter().any(|(_, bytes)| bytes.windows(4).any(|window| window == kind))
    }
}

impl Source for SparseFile {
    type Error = Infallible;

    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, Infallible> {
        let mut bytes = vec![0; range.end.min(self.length).saturating_sub(range.start) as usize];
        for (offset, header) in &self.headers {
            for place in range.start.max(*offset)..range.end.min(offset + header.len() as u64) {
                bytes[(place - range.start) as usize] = header[(place - offset) as usize];
            }
        }
        Ok(bytes.into())
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        Some(self.length)
    }
}

#[test]
fn files_over_4_gib_read_back_in_every_structure() {
    for structure in STRUCTURES {
        let mut file = SparseFile::record(
            settings(structure),
            (0..600).map(|index| (seconds(index), 10 << 20)),
        );
        let mut reader = Reader::open(&mut file).unwrap();
        assert_eq!(reader.seek(&mut file, seconds(590), Snap::Before), Ok(seconds(590)));
        let packets = drain(&mut reader, &mut file).remove(0);
        assert_eq!(packets.len(), 10);
        let end = packets[9].sample.payload.range().end;
        assert!(end > 6000 << 20 && file.length - end < 10_000, "{structure:?}");
        assert_eq!(reader.take_warnings(), []);
    }
}

#[test]
fn offsets_widen_when_only_the_header_pushes_them_over() {
    let sizes = [(1 << 27) - 1; 32].into_iter().chain([4]);
    let mut file = SparseFile::record(settings(Structure::Flat), (0..).map(seconds).zip(sizes));
    assert!(file.spooled < 1 << 32 && file.has_box(b"co64"));
    let packets = drain(&mut Reader::open(&mut file).unwrap(), &mut file).remove(0);
    assert_eq!(packets[32].sample.payload.range(), file.length - 4..file.length);
}

#[test]
fn times_pass_32_bits_and_the_index_keeps_its_size() {
    for structure in [Structure::Flat, Structure::Indexed] {
        let mut file = SparseFile::record(
            settings(structure),
            (0..20_000).map(|index| (seconds(index * 10), 1)),
        );
        let mut reader = Reader::open(&mut file).unwrap();
        assert_eq!(reader.duration(), Some(seconds(199_991)));
        assert_eq!(reader.seek(&mut file, seconds(199_905), Snap::Before), Ok(seconds(199_900)));
        assert_eq!(drain(&mut reader, &mut file)[0].len(), 10);
        assert_eq!(file.has_box(b"sidx"), structure == Structure::Indexed);
        assert!(
            structure == Structure::Flat
                || file.headers.iter().all(|(_, bytes)| bytes.len() < 170_000)
        );
    }
}

#[test]
fn a_stream_with_decode_times_near_1_4e16_plays_from_zero() {
    use j124::codec::{Format, SampleEntry};
    use j124::write::{Chunk, MemoryFile, Writer};
    use j124::{Movie, Sample, Ticks, Timescale, Track};

    let Format::Video(format) = h264((25, 1)) else { unreachable!() };
    let track = Track::new(1, Timescale::MPEG, SampleEntry::video(format));
    let mut writer = Writer::new(Movie::new(vec![track]), Structure::Streamed).unwrap();
    let mut file = MemoryFile::default();
    let fragment = |index: i64| {
        let decode_time = Ticks(14_000_000_000_000_000 + index * 90_000);
        let sample = Sample::new(decode_time, 90_000, vec![1]);
        vec![Chunk { track: 0, samples: vec![sample] }]
    };
    for chunks in [vec![]].into_iter().chain((0..4).map(fragment)) {
        writer.write(chunks).unwrap().into_iter().for_each(|output| file.apply(output));
    }

    let mut source = file.bytes();
    assert_eq!(
        read(source)[0].iter().map(|packet| packet.pts).collect::<Vec<_>>(),
        [0, 1, 2, 3].map(seconds)
    );
    let mut reader = Reader::open(&mut source).unwrap();
    assert_eq!(reader.seek(&mut source, Nanos(2500 * MS), Snap::Before), Ok(seconds(2)));
    let span = reader.next_runs(&mut source).unwrap().unwrap()[0].span;
    assert!(span.headroom() < seconds(100_000));
}
