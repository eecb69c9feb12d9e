//! The sample tables of a long local file, which are read a page at a time.

use std::borrow::Cow;
use std::convert::Infallible;
use std::ops::Range;
use std::sync::LazyLock;

use j124::Warning;
use j124::read::{Reader, Snap, Source};
use j124::write::Structure;

use crate::support::*;

/// An hour without fragments: four pages of video and six of audio.
static FILM: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let frames = merge(video(108_000, (30, 1), 60, 2), audio(seconds(3600)));
    record(Structure::Flat, frames).0
});

/// A file on disk, which notes how it is read.
struct Local<'a> {
    file: &'a [u8],
    largest_read: u64,
    bytes_read: u64,
}

fn local(file: &[u8]) -> Local<'_> {
    Local { file, largest_read: 0, bytes_read: 0 }
}

impl Source for Local<'_> {
    type Error = Infallible;

    fn read(&mut self, range: Range<u64>) -> Result<Cow<'_, [u8]>, Infallible> {
        self.largest_read = self.largest_read.max(range.end - range.start);
        self.bytes_read += range.end - range.start;
        self.file.read(range)
    }

    fn can_seek(&mut self) -> bool {
        true
    }

    fn length(&mut self) -> Option<u64> {
        self.file.length()
    }

    fn is_local(&mut self) -> bool {
        true
    }
}

fn find(file: &[u8], kind: &[u8; 4]) -> usize {
    file.windows(4).position(|window| window == kind).unwrap()
}

#[test]
fn pages_give_the_runs_of_the_whole_table_and_no_read_is_large() {
    let (mut whole, mut paged) = (&FILM[..], local(&FILM));
    let mut readers = (Reader::open(&mut whole).unwrap(), Reader::open(&mut paged).unwrap());
    assert_eq!(readers.1.duration(), readers.0.duration());
    let mut samples = 0;
    while let Ok(Some(runs)) = readers.0.next_runs(&mut whole) {
        samples += runs[0].samples.len();
        assert_eq!(readers.1.next_runs(&mut paged), Ok(Some(runs)));
    }
    assert_eq!((samples, readers.1.next_runs(&mut paged)), (108_000, Ok(None)));
    assert!(top_level(&FILM)[2].1.len() > 1_500_000 && paged.largest_read < 140_000);
}

#[test]
fn seeks_around_the_edges_of_pages_land_as_in_the_whole_table() {
    let (mut whole, mut paged) = (&FILM[..], local(&FILM));
    let mut readers = (Reader::open(&mut whole).unwrap(), Reader::open(&mut paged).unwrap());
    // Video turns its first page at 1092.3 s, and audio at a multiple of 761 s.
    let edges = [1092, 0, 3600, 761, 2184, 1126, 3276, 1522, 5000];
    for target in
        edges.into_iter().flat_map(|edge| (-5..6).map(move |step| seconds(2 * edge + step) / 2))
    {
        for snap in [Snap::Exact, Snap::Before, Snap::After, Snap::Nearest] {
            let landed = readers.0.seek(&mut whole, target, snap);
            assert_eq!(readers.1.seek(&mut paged, target, snap), landed, "{target} {snap:?}");
            for _ in 0..4 {
                let runs = readers.0.next_runs(&mut whole);
                assert_eq!(readers.1.next_runs(&mut paged), runs, "{target} {snap:?}");
            }
        }
    }
}

#[test]
fn a_fault_deep_in_a_table_is_reported_on_opening_as_for_a_short_file() {
    let mut file = FILM.clone();
    let sizes = find(&file, b"stsz") + 16;
    file[sizes + 4 * 100_000] = 0xff;
    let warnings = Reader::open(&mut local(&file)).unwrap().take_warnings();
    assert_eq!(warnings, Reader::open(&mut &file[..]).unwrap().take_warnings());
    assert!(warnings[0].to_string().starts_with("stsz at byte"), "{warnings:?}");
}

#[test]
fn a_table_that_changes_during_playback_ends_its_track_with_a_warning() {
    let mut reader = Reader::open(&mut local(&FILM)).unwrap();
    let mut file = FILM.clone();
    let sizes = find(&file, b"stsz") + 16;
    file[sizes + 4 * 70_000] = 0xff;
    let tracks = drain(&mut reader, &mut local(&file));
    assert!((65_536..67_000).contains(&tracks[0].len()), "{}", tracks[0].len());
    assert_eq!(tracks[1], read(&FILM)[1]);
    assert!(matches!(reader.take_warnings()[..], [Warning::BoxSkipped(_)]));
}

#[test]
fn a_cut_file_plays_the_same_samples() {
    let cut = &FILM[..FILM.len() - top_level(&FILM)[3].1.len() / 3];
    let (mut whole, mut paged) = (cut, local(cut));
    let mut readers = (Reader::open(&mut whole).unwrap(), Reader::open(&mut paged).unwrap());
    readers.0.set_cut(cut.len() as u64);
    readers.1.set_cut(cut.len() as u64);
    let expected = drain(&mut readers.0, &mut whole);
    assert!((40_000..100_000).contains(&expected[0].len()));
    assert!(drain(&mut readers.1, &mut paged) == expected);
}

#[test]
fn empty_entries_at_the_end_of_a_table_are_read_once() {
    let mut file = FILM.clone();
    let ctts = find(&file, b"ctts") + 8;
    let size = 8 * u32::from_be_bytes(file[ctts..][..4].try_into().unwrap()) as usize;
    file[ctts + 4..][800..size].fill(0);
    let (mut sound, mut odd) = (local(&FILM), local(&file));
    Reader::open(&mut sound).unwrap();
    let mut reader = Reader::open(&mut odd).unwrap();
    assert!(odd.bytes_read <= sound.bytes_read);
    assert!(drain(&mut reader, &mut odd) == read(&file));
}
