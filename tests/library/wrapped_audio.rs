//! AAC in ADTS and LATM, the configuration of E-AC-3, and PCM that lists each frame.

use j124::codec::{
    AacStream, AacTransport, AudioCodec, AudioFormat, Format, PcmLayout, SampleEntry,
};
use j124::write::Structure;
use j124::{Nanos, TrackKind};

use crate::support::*;

/// AAC-LC in stereo at 48 kHz, each with the raw frame `[1, 2]`.
const ADTS: &[u8] = &[0xff, 0xf1, 0x4c, 0x80, 0x01, 0x3f, 0xfc, 1, 2];
const LATM: &[u8] = &[0x56, 0xe0, 0x09, 0x20, 0x00, 0x11, 0x90, 0x1f, 0xe0, 0x10, 0x08, 0x10];

#[test]
fn frames_come_out_whole_and_timed_wherever_the_stream_is_cut() {
    for (transport, frame) in [(AacTransport::Adts, ADTS), (AacTransport::Latm, LATM)] {
        for size in 1..40 {
            let (mut stream, mut times) = (AacStream::new(transport), Vec::new());
            for (number, block) in frame.repeat(4).chunks(size).enumerate() {
                stream.push(block, (number == 0).then_some(seconds(5)));
                while let Some(frame) = stream.pop().unwrap() {
                    assert_eq!(frame.bytes, [1, 2]);
                    assert_eq!(
                        frame.format,
                        AudioFormat::new(AudioCodec::Aac(vec![0x11, 0x90]), 48_000, 2)
                    );
                    times.push(frame.pts.unwrap().0 / MS);
                }
            }
            assert_eq!((times, stream.take_skipped()), (vec![5000, 5021, 5042, 5064], false));
        }
    }
}

#[test]
fn damage_is_passed_over_and_reported_and_other_forms_are_named() {
    let mut stream = AacStream::new(AacTransport::Adts);
    let (false_sync, several_blocks) = (&ADTS[..7], [&ADTS[..6], &[0xfd, 1, 2]].concat());
    stream.push(&[ADTS, b"?", false_sync, b"noise", ADTS, &several_blocks, ADTS].concat(), None);
    for is_after_damage in [false, true, true] {
        assert_eq!(stream.pop().unwrap().unwrap().bytes, [1, 2]);
        assert_eq!(stream.take_skipped(), is_after_damage);
    }
    let mut stream = AacStream::new(AacTransport::Adts);
    stream.push(&several_blocks, None);
    assert!(stream.pop().unwrap_err().to_string().contains("several blocks"));
}

#[test]
fn a_dependent_substream_of_eac3_adds_its_channels() {
    // 5.1 at 48 kHz, and a substream whose map has Ls, Rs and the pair Lrs/Rrs.
    let core = [0x0b, 0x77, 0x00, 0x04, 0x3f, 0x87, 0xc0, 0, 0, 0];
    let dependent = [0x0b, 0x77, 0x40, 0x04, 0x3c, 0x87, 0xd1, 0xa0, 0, 0];
    for (frame, channels) in [(core.to_vec(), 6), ([core, dependent].concat(), 8)] {
        let mut format = Format::Audio(AudioFormat::new(AudioCodec::Eac3(Vec::new()), 48_000, 2));
        format.complete_from(&frame);
        let Format::Audio(format) = format else { panic!() };
        let entry = SampleEntry::from_bytes(SampleEntry::audio(format).bytes()).unwrap();
        assert!(entry.bytes().ends_with(if channels == 6 { &[0x0f, 0] } else { &[0x0f, 2, 2] }));
        assert!(
            matches!(entry.format(), Format::Audio(read) if read.channels == channels),
            "{entry:?}"
        );
    }
}

#[test]
fn a_day_of_pcm_frames_in_one_chunk_becomes_a_bounded_number_of_blocks() {
    let layout =
        PcmLayout { bytes: 2, is_float: false, is_unsigned: false, is_little_endian: true };
    let format = Format::Audio(AudioFormat::new(AudioCodec::Pcm(layout), 48_000, 2));
    let mut recording = Recording::new(settings(Structure::Flat), &[format]);
    recording.push([(TrackKind::Audio, j124::mux::Frame::new(vec![0; 4], Nanos::ZERO))]);
    let (mut file, frames) = (recording.finish().0, 86_400_u32 * 48_000);
    for (kind, field, value) in [
        (b"stts", 12, frames),
        (b"stts", 16, 1),
        (b"stsc", 16, frames),
        (b"stsz", 8, 1),
        (b"stsz", 12, frames),
    ] {
        let start = file.windows(4).position(|window| window == kind).unwrap();
        file[start + field..][..4].copy_from_slice(&value.to_be_bytes());
    }
    let blocks = read(&file).remove(0);
    assert!(
        blocks.len() <= 65_536 && blocks[blocks.len() - 1].sample.decode_end().0 == frames.into()
    );
    let bytes: u64 = blocks.iter().map(|block| u64::from(block.sample.payload.size)).sum();
    assert_eq!(bytes, 4 * u64::from(frames));
}
