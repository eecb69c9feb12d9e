//! Generated streams, and what a file says when it is read back.

use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::Range;

use j124::codec::{AudioCodec, AudioFormat, Format, VideoCodec, VideoFormat};
use j124::fragment::{Fragmenter, Options, gather};
use j124::mux::{Frame, Muxer, Settings};
use j124::read::{Reader, Source};
use j124::write::{MemoryFile, Structure};
use j124::{Extent, Nanos, Sample, Ticks, Timescale, TrackKind, Warning};

pub const STRUCTURES: [Structure; 3] = [Structure::Flat, Structure::Streamed, Structure::Indexed];
pub const MS: i64 = 1_000_000;

pub type Frames = Vec<(TrackKind, Frame<Vec<u8>>)>;

pub fn seconds(count: i64) -> Nanos {
    Nanos::from_seconds(count)
}

pub fn settings(structure: Structure) -> Settings {
    let fragment = if structure == Structure::Flat { Nanos::ZERO } else { seconds(2) };
    Settings::new(fragment, seconds(1), structure == Structure::Indexed).unwrap()
}

pub fn h264(frame_rate: (u32, u32)) -> Format {
    let codec = VideoCodec::H264 { config: vec![1, 66, 0, 30, 0xff, 0xe0, 0], in_band: false };
    let mut format = VideoFormat::new(codec, 320, 240);
    format.frame_rate = Some(frame_rate);
    Format::Video(format)
}

pub fn aac() -> Format {
    Format::Audio(AudioFormat::new(AudioCodec::Aac(vec![0x12, 0x10]), 44_100, 2))
}

/// Frames in decoding order, in closed groups of `group`, with runs of `b_frames` B-frames.
/// Each payload is the number of the frame.
pub fn video(count: usize, (frames, per): (u32, u32), group: usize, b_frames: usize) -> Frames {
    let time = |index: i64| Timescale::new(frames).unwrap().nanos(Ticks(index * i64::from(per)));
    let mut order = Vec::new();
    for start in (0..count).step_by(group) {
        order.push(start);
        for run in Vec::from_iter(start + 1..count.min(start + group)).chunks(b_frames + 1) {
            order.push(run[run.len() - 1]);
            order.extend(&run[..run.len() - 1]);
        }
    }
    let frame = |(stored, shown): (usize, usize)| {
        let mut frame = Frame::new((stored as u32).to_be_bytes().to_vec(), time(shown as i64));
        frame.dts = Some(time(stored as i64 - b_frames.min(1) as i64));
        frame.duration = Some(time(1));
        frame.is_sync = shown % group == 0;
        (TrackKind::Video, frame)
    };
    order.into_iter().enumerate().map(frame).collect()
}

pub fn audio_time(index: i64) -> Nanos {
    Timescale::new(44_100).unwrap().nanos(Ticks(index * 1024))
}

pub fn audio(length: Nanos) -> Frames {
    let frame = |index: i64| {
        let mut frame = Frame::new((index as u32).to_be_bytes().repeat(2), audio_time(index));
        frame.duration = Some(audio_time(1));
        (TrackKind::Audio, frame)
    };
    (0..).take_while(|&index| audio_time(index) < length).map(frame).collect()
}

pub fn shift(frames: &mut [(TrackKind, Frame<Vec<u8>>)], by: Nanos) {
    for (_, frame) in frames {
        frame.pts = frame.pts.map(|time| time + by);
        frame.dts = frame.dts.map(|time| time + by);
    }
}

/// Both tracks in the order of their decode times.
pub fn merge(mut video: Frames, audio: Frames) -> Frames {
    video.extend(audio);
    video.sort_by_key(|(_, frame)| frame.dts.or(frame.pts));
    video
}

/// 25 frames a second with B-frames and a key frame each second, and AAC.
pub fn programme(length: i64) -> Frames {
    merge(video(25 * length as usize, (25, 1), 25, 2), audio(seconds(length)))
}

pub struct Recording {
    pub muxer: Muxer<Vec<u8>>,
    pub file: MemoryFile,
}

impl Recording {
    pub fn new(settings: Settings, formats: &[Format]) -> Self {
        let mut muxer = Muxer::new(settings);
        for format in formats {
            muxer.add_track(format.kind()).unwrap();
            muxer.set_format(format.clone()).unwrap();
        }
        Self { muxer, file: MemoryFile::default() }
    }

    pub fn push(&mut self, frames: impl IntoIterator<Item = (TrackKind, Frame<Vec<u8>>)>) {
        for (kind, frame) in frames {
            self.muxer.push(kind, frame).unwrap();
            self.write();
        }
    }

    pub fn write(&mut self) {
        while let Some(output) = self.muxer.poll().unwrap() {
            self.file.apply(output);
        }
    }

    pub fn finish(mut self) -> (Vec<u8>, Vec<Warning>) {
        for kind in [TrackKind::Video, TrackKind::Audio, TrackKind::Text] {
            self.muxer.end(kind);
        }
        self.write();
        assert!(self.muxer.is_finished());
        (self.file.bytes().to_vec(), self.muxer.take_warnings())
    }
}

pub fn record(structure: Structure, frames: Frames) -> (Vec<u8>, Vec<Warning>) {
    let mut recording = Recording::new(settings(structure), &[h264((25, 1)), aac()]);
    recording.push(frames);
    recording.finish()
}

/// A sample with its times in the movie.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Packet {
    pub pts: Nanos,
    pub dts: Nanos,
    pub sample: Sample<Extent>,
}

impl Packet {
    pub fn bytes<'a>(&self, file: &'a [u8]) -> Option<&'a [u8]> {
        let range = self.sample.payload.range();
        file.get(range.start as usize..range.end as usize)
    }
}

/// The rest of the file, track by track.
pub fn drain<S: Source<Error = Infallible>>(
    reader: &mut Reader,
    source: &mut S,
) -> Vec<Vec<Packet>> {
    let mut tracks = vec![Vec::new(); reader.movie().tracks.len()];
    while let Ok(Some(runs)) = reader.next_runs(source) {
        for run in runs {
            tracks[run.track].extend(run.samples.iter().map(|sample| Packet {
                pts: run.span.movie_time(sample.composition_time()),
                dts: run.span.decode_time(sample),
                sample: *sample,
            }));
        }
    }
    tracks
}

pub fn read(mut file: &[u8]) -> Vec<Vec<Packet>> {
    let mut reader = Reader::open(&mut file).unwrap();
    let tracks = drain(&mut reader, &mut file);
    assert_eq!(reader.take_warnings(), []);
    tracks
}

#[track_caller]
pub fn assert_near(actual: Nanos, expected: Nanos, tolerance: i64) {
    assert!(actual.distance(expected).0 <= tolerance, "{actual:?} is not {expected:?}");
}

/// Checks that each frame is in the file, at its time less `origin`, to within `tolerance`.
#[track_caller]
pub fn assert_holds(file: &[u8], frames: &Frames, origin: Nanos, tolerance: i64) {
    let reader = Reader::open(&mut &*file).unwrap();
    let mut total = 0;
    for (track, packets) in reader.movie().tracks.iter().zip(read(file)) {
        let frames: Vec<_> = frames.iter().filter(|(kind, _)| *kind == track.kind).collect();
        assert_eq!(packets.len(), frames.len(), "{}", track.kind);
        for (packet, (_, frame)) in packets.iter().zip(frames) {
            assert_eq!(packet.bytes(file), Some(&frame.payload[..]));
            assert_eq!(packet.sample.is_sync, frame.is_sync);
            assert_near(packet.pts, frame.pts.unwrap() - origin, tolerance);
        }
        assert!(packets.is_sorted_by(|a, b| a.dts < b.dts));
        total += packets.len();
    }
    assert_eq!(total, frames.len());
}

/// The type and place of each top-level box.
pub fn top_level(file: &[u8]) -> Vec<(String, Range<usize>)> {
    let mut boxes = Vec::new();
    let mut start = 0;
    while start < file.len() {
        let size = u32::from_be_bytes(file[start..start + 4].try_into().unwrap()) as usize;
        boxes.push((
            String::from_utf8_lossy(&file[start + 4..start + 8]).into(),
            start..start + size,
        ));
        start += size;
    }
    assert_eq!(start, file.len());
    boxes
}

/// Gives every box of this type a name that readers skip.
pub fn hide(file: &mut [u8], kind: &[u8; 4]) {
    for start in 0..file.len() - 4 {
        if &file[start..start + 4] == kind {
            file[start..start + 4].copy_from_slice(b"skip");
        }
    }
}

/// The longest stretch of time that one track fills in the file before another has its turn.
pub fn longest_chunk(tracks: &[Vec<Packet>]) -> Nanos {
    let chunks = tracks.iter().flat_map(|packets| {
        packets.chunk_by(|a, b| a.sample.payload.range().end == b.sample.payload.offset)
    });
    chunks.map(|chunk| chunk[chunk.len() - 1].dts - chunk[0].dts).max().unwrap()
}

/// A file that counts how often it is read.
pub struct Counted<'a> {
    pub file: &'a [u8],
    pub reads: usize,
}

impl Source for Counted<'_> {
    type Error = Infallible;

    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, Infallible> {
        self.reads += 1;
        self.file.read(range)
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        self.file.length()
    }
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(124),
        failure_persistence: None,
        ..Default::default()
    }
}

/// A copy of `file` with a `uuid` box of an unknown user type before `moov`.
pub fn with_formatted_text(file: &[u8], version: &[u8], document: &[u8]) -> Vec<u8> {
    let size = 24 + version.len() + document.len();
    let added = [&(size as u32).to_be_bytes(), &b"uuid"[..], &[7; 16], version, document].concat();
    let mut file = file.to_vec();
    hide(&mut file, b"mfra");
    let mut nodes = j124::inspect::boxes(&mut &file[..]).unwrap();
    let moov = nodes.iter().find(|node| &node.kind.0 == b"moov").unwrap().offset as usize;
    while let Some(node) = nodes.pop() {
        let start = node.offset as usize;
        let offsets = match &node.kind.0 {
            b"stco" => start + 16..start + node.size as usize,
            b"tfhd" => start + 20..start + 24,
            _ => 0..0,
        };
        for offset in file[offsets].as_chunks_mut().0 {
            *offset = (u32::from_be_bytes(*offset) + size as u32).to_be_bytes();
        }
        nodes.extend(node.children);
    }
    file.splice(moov..moov, added);
    file
}

/// What the fragmenter makes of `input`, without a warning.
pub fn fragmented(mut input: &[u8]) -> Vec<u8> {
    let mut fragmenter = Fragmenter::open(&mut input, Options::default()).unwrap();
    let mut file = MemoryFile::default();
    while let Some(step) = fragmenter.next_step(&mut input).unwrap() {
        file.apply(
            step.output
                .try_map(|media| {
                    let mut bytes = Vec::new();
                    gather(&mut input, &media, &mut bytes).map(|()| vec![bytes])
                })
                .unwrap(),
        );
    }
    assert_eq!(fragmenter.take_warnings(), []);
    file.bytes().to_vec()
}
