//! Files that are cut, zeroed or scrambled.

use j124::read::{OpenError, Reader, Snap};
use j124::write::Structure;
use j124::{Error, Warning};
use proptest::prelude::*;
use proptest::{collection, sample};

use crate::support::*;

fn open_error(mut file: &[u8]) -> Error {
    match Reader::open(&mut file) {
        Err(OpenError::Format(error)) => error,
        _ => panic!("the file opens"),
    }
}

fn find(file: &[u8], kind: &[u8; 4]) -> usize {
    file.windows(4).position(|window| window == kind).unwrap() - 4
}

#[test]
fn a_file_cut_anywhere_gives_every_whole_sample_that_has_a_header() {
    let (file, _) = record(Structure::Streamed, programme(6));
    let whole = read(&file);
    let boxes = top_level(&file);
    for cut in boxes[2].1.end..file.len() {
        let mut source = &file[..cut];
        let mut reader = Reader::open(&mut source).unwrap();
        let mut count = 0;
        while let Some(runs) = reader.next_runs(&mut source).unwrap() {
            for sample in runs.iter().flat_map(|run| &run.samples) {
                match sample.payload.range().end <= cut as u64 {
                    true => count += 1,
                    false => reader.set_cut(cut as u64),
                }
            }
        }
        assert_eq!(
            count,
            whole.iter().flatten().filter(|packet| packet.bytes(source).is_some()).count()
        );
        let is_between_fragments =
            boxes.iter().any(|(kind, range)| kind == "moof" && range.start == cut);
        let expected =
            if is_between_fragments { vec![] } else { vec![Warning::Truncated(cut as u64)] };
        assert_eq!(reader.take_warnings(), expected);
    }
}

#[test]
fn zeros_at_the_end_give_a_warning() {
    let (mut file, _) = record(Structure::Streamed, programme(6));
    let end = file.len();
    file.resize(end + 5000, 0);
    let mut reader = Reader::open(&mut &file[..]).unwrap();
    assert_eq!(drain(&mut reader, &mut &file[..])[0].len(), 150);
    assert_eq!(reader.take_warnings(), [Warning::Garbage(end as u64)]);
}

#[test]
fn a_broken_fragment_costs_only_itself_and_is_named() {
    let (mut file, _) = record(Structure::Streamed, programme(6));
    let trun = find(&file, b"trun");
    file[trun + 12..trun + 16].copy_from_slice(&900_u32.to_be_bytes());
    let mut reader = Reader::open(&mut &file[..]).unwrap();
    let video = drain(&mut reader, &mut &file[..]).remove(0);
    assert_eq!((video.len(), video[50].pts), (100, seconds(4)));
    let expected =
        format!("trun at byte {trun}: it lists 900 entries but holds 25; the box is skipped");
    assert_eq!(
        reader.take_warnings().iter().map(Warning::to_string).collect::<Vec<_>>(),
        [expected]
    );
}

#[test]
fn four_billion_samples_are_refused() {
    let (mut file, _) = record(Structure::Flat, audio(seconds(1)));
    let stsz = find(&file, b"stsz");
    file[stsz + 12..stsz + 20].copy_from_slice(&[0, 0, 0, 1, 0xf0, 0, 0, 0]);
    assert!(open_error(&file).to_string().contains("lists 4026531840 samples; the limit is"));
}

#[test]
fn what_is_not_a_movie_is_told_apart_from_a_cut_one() {
    let (file, _) = record(Structure::Flat, programme(1));
    assert_eq!(open_error(&file[..200]), Error::NoMovie(200));
    for other in [&b""[..], b"Hello, this is plain text.", &[0; 64], b"\x1a\x45\xdf\xa3\x01\0\0\0"]
    {
        assert_eq!(open_error(other), Error::NotIsoMedia);
    }
}

proptest! {
    #![proptest_config(seeded(1500))]

    #[test]
    fn scrambled_headers_are_read_to_an_end(
        structure in sample::select(&STRUCTURES[..]),
        changes in collection::vec((any::<sample::Index>(), prop_oneof![Just(0), Just(0xff), Just(0x80), any::<u8>()], 1..9_usize), 1..5),
        target in 0..7000_i64,
    ) {
        let (mut file, _) = record(structure, programme(5));
        let headers = top_level(&file).into_iter().filter(|(kind, _)| kind != "mdat" && kind != "free");
        let places: Vec<usize> = headers.flat_map(|(_, range)| range).collect();
        for (place, byte, length) in changes {
            file.iter_mut().skip(*place.get(&places)).take(length).for_each(|target| *target = byte);
        }
        let mut source = Counted { file: &file, reads: 0 };
        if let Ok(mut reader) = Reader::open(&mut source) {
            reader.measure(&mut source, 100).unwrap();
            drain(&mut reader, &mut source);
            reader.seek(&mut source, j124::Nanos(target * MS), Snap::Nearest).unwrap();
            drain(&mut reader, &mut source);
            prop_assert!(reader.duration().is_none_or(|duration| duration.0 >= 0));
        }
        prop_assert!(source.reads < 500);
    }
}
