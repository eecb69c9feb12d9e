//! Seeking with each kind of index and with none.

use j124::Nanos;
use j124::read::{Reader, Snap};
use j124::write::Structure;
use proptest::prelude::*;
use proptest::{collection, sample};

use crate::support::*;

/// The same programme with each way of finding a time in it.
fn variants(length: i64) -> Vec<(&'static str, Vec<u8>)> {
    let without = |structure, kinds: &[&[u8; 4]]| {
        let (mut file, _) = record(structure, programme(length));
        kinds.iter().for_each(|kind| hide(&mut file, kind));
        file
    };
    vec![
        ("flat", without(Structure::Flat, &[])),
        ("sidx", without(Structure::Indexed, &[b"mfra"])),
        ("mfra", without(Structure::Indexed, &[b"sidx"])),
        ("no index", without(Structure::Streamed, &[])),
        ("no tfdt", without(Structure::Indexed, &[b"tfdt"])),
    ]
}

proptest! {
    #![proptest_config(seeded(30))]

    #[test]
    fn every_seek_lands_on_the_right_key_frame(
        seeks in collection::vec((0..19_000_i64, sample::select(&[Snap::Exact, Snap::Before, Snap::After, Snap::Nearest][..])), 1..5),
    ) {
        for (name, file) in variants(20) {
            let whole = read(&file);
            let mut source = &file[..];
            let mut reader = Reader::open(&mut source).unwrap();
            for &(millis, snap) in &seeks {
                let key = seconds(match snap {
                    Snap::Exact | Snap::Before => millis / 1000,
                    Snap::After => (millis + 999) / 1000,
                    Snap::Nearest => (millis + 499) / 1000,
                });
                let position = reader.seek(&mut source, Nanos(millis * MS), snap).unwrap();
                prop_assert_eq!(position, if snap == Snap::Exact { Nanos(millis * MS) } else { key }, "{}", name);

                let rest = drain(&mut reader, &mut source);
                prop_assert_eq!(rest[0][0].pts, key, "{}", name);
                prop_assert!(whole[0].ends_with(&rest[0]) && whole[1].ends_with(&rest[1]), "{}", name);
                let lead = position - rest[1][0].pts;
                prop_assert!(lead >= Nanos(80 * MS).min(position) && lead < Nanos(130 * MS), "{}: {}", name, lead);
            }
        }
    }
}

#[test]
fn an_index_bounds_what_a_seek_reads() {
    for (name, file) in variants(3000) {
        let mut source = Counted { file: &file, reads: 0 };
        let mut reader = Reader::open(&mut source).unwrap();
        assert_eq!(
            reader.seek(&mut source, Nanos(2_900_500 * MS), Snap::Before),
            Ok(seconds(2900))
        );
        while reader.next_runs(&mut source).unwrap().unwrap()[0].samples.is_empty() {}
        assert_eq!(source.reads < 50, !name.starts_with("no "), "{name}: {} reads", source.reads);
    }
}

#[test]
fn a_stop_ends_reading_after_the_frames_before_it() {
    for (name, file) in variants(20) {
        let mut reader = Reader::open(&mut &file[..]).unwrap();
        reader.set_stop(Some(Nanos(4500 * MS)));
        let video = drain(&mut reader, &mut &file[..]).remove(0);
        assert_eq!(
            video.iter().filter(|packet| packet.pts < Nanos(4500 * MS)).count(),
            113,
            "{name}"
        );
        assert!(video.len() < 117, "{name}");
    }
}

#[test]
fn a_seek_past_the_end_gives_nothing() {
    for (name, file) in variants(6) {
        let mut reader = Reader::open(&mut &file[..]).unwrap();
        assert_eq!(
            reader.seek(&mut &file[..], seconds(100), Snap::Before),
            Ok(seconds(100)),
            "{name}"
        );
        assert_eq!(drain(&mut reader, &mut &file[..]), [[], []], "{name}");
    }
}

#[test]
fn an_index_that_outlives_a_cut_file_is_not_believed() {
    let (file, _) = record(Structure::Indexed, programme(40));
    let cut =
        top_level(&file).into_iter().filter(|(kind, _)| kind == "moof").nth(9).unwrap().1.start;
    let mut source = &file[..cut];
    let mut reader = Reader::open(&mut source).unwrap();
    assert_eq!(reader.seek(&mut source, seconds(35), Snap::Before), Ok(seconds(35)));
    assert_eq!(reader.seek(&mut source, Nanos(19_500 * MS), Snap::Before), Ok(seconds(19)));
    assert_eq!(drain(&mut reader, &mut source)[0].len(), 25);
}

#[test]
fn the_length_of_an_unfinished_recording_is_measured_in_steps() {
    let (file, _) = record(Structure::Streamed, programme(40));
    let mut source = &file[..];
    let mut reader = Reader::open(&mut source).unwrap();
    assert_eq!((reader.measure(&mut source, 5), reader.duration()), (Ok(false), None));
    assert_eq!(reader.measure(&mut source, 50), Ok(true));
    assert_near(reader.duration().unwrap(), seconds(40), 24 * MS);
    assert_eq!(drain(&mut reader, &mut source)[0].len(), 1000);
}
