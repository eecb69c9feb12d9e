//! The `io` module, on real files.

use std::path::{Path, PathBuf};

use j124::fragment::{Fragmenter, Options};
use j124::io::{Error, FileMuxer, MovieFile, StreamSource, convert, fragment_file};
use j124::text::{Cue, TextFormat};
use j124::write::Structure;
use j124::{CopyGuard, TrackKind};

use crate::support::*;

fn folder() -> (tempfile::TempDir, [PathBuf; 2]) {
    let folder = tempfile::tempdir().unwrap();
    let names = ["in.mp4", "out.mp4"].map(|name| folder.path().join(name));
    (folder, names)
}

fn film(path: &Path, structure: Structure) -> FileMuxer {
    let mut file = FileMuxer::create(path, settings(structure)).unwrap();
    [h264((25, 1)), aac()].into_iter().for_each(|format| _ = file.add_track(format).unwrap());
    file
}

fn push_programme(file: &mut FileMuxer) {
    programme(8).into_iter().for_each(|(kind, frame)| file.push(kind.into(), frame).unwrap());
}

#[test]
fn a_file_from_frames_has_the_muxers_bytes_in_every_structure() {
    let (_folder, [path, _]) = folder();
    for structure in STRUCTURES {
        let mut file = film(&path, structure);
        push_programme(&mut file);
        let unfinished = std::fs::read(&path).unwrap();
        assert!(structure == Structure::Flat || read(&unfinished)[0].len() == 150);
        assert_eq!(file.finish().unwrap(), []);
        assert!(std::fs::read(&path).unwrap() == record(structure, programme(8)).0);
    }
    assert!(FileMuxer::create(&path, settings(Structure::Flat)).unwrap().finish().is_err());
}

#[test]
fn a_cue_that_fragments_split_is_listed_once_beside_the_rights() {
    let (_folder, [path, _]) = folder();
    let rights = CopyGuard { copy_guard: true, limit_count: Some(3), ..CopyGuard::default() };
    let mut file = film(&path, Structure::Indexed);
    file.muxer().set_rights(rights);
    let text = file.add_text_track(TextFormat::default()).unwrap();
    file.push_cue(text, Cue::new(seconds(1), Some(seconds(7)), b"\0\x02hi".to_vec())).unwrap();
    push_programme(&mut file);
    assert_eq!(file.finish().unwrap(), []);

    let mut file = MovieFile::open(&path).unwrap();
    assert_eq!((file.rights(), file.movie().tracks[2].kind), (rights, TrackKind::Text));
    for _ in 0..2 {
        let cues = file.cues().unwrap().into_iter().map(|cue| (cue.start, cue.end, cue.text));
        assert_eq!(Vec::from_iter(cues), [(seconds(1), seconds(7), "hi".to_owned())]);
    }
}

#[test]
fn a_file_and_a_stream_are_fragmented_alike() {
    let (_folder, [input, output]) = folder();
    let (flat, _) = record(Structure::Flat, programme(8));
    std::fs::write(&input, &flat).unwrap();
    assert_eq!(fragment_file(&input, &output, Options::default()).unwrap(), []);
    assert!(std::fs::read(&output).unwrap() == fragmented(&flat));
    assert_eq!(output.metadata().unwrap().permissions(), input.metadata().unwrap().permissions());

    let mut stream = StreamSource::new(std::io::BufReader::with_capacity(100, &flat[..]));
    let mut fragmenter = Fragmenter::open(&mut stream, Options::default()).unwrap();
    let file = std::fs::File::create(&output).unwrap();
    convert(&mut fragmenter, &mut stream, &file, None, |_| {}).unwrap();
    assert!(std::fs::read(&output).unwrap() == fragmented(&flat));
}

#[test]
fn a_failure_says_which_side_it_is_on_and_leaves_the_old_output() {
    let (folder, [input, output]) = folder();
    let mut strict = Options::default();
    strict.is_strict = true;
    assert!(matches!(fragment_file(&input, &output, strict), Err(Error::Read(_))));
    let (flat, _) = record(Structure::Flat, programme(8));
    std::fs::write(&input, &flat[..flat.len() - 100]).unwrap();
    assert!(matches!(fragment_file(&input, output.join("no"), strict), Err(Error::Write(_))));
    std::fs::write(&output, "old").unwrap();
    let failure = fragment_file(&input, &output, strict);
    assert!(matches!(failure, Err(Error::Format(j124::Error::Strict(_)))));
    assert_eq!(std::fs::read(&output).unwrap(), b"old");
    assert_eq!(folder.path().read_dir().unwrap().count(), 2);
}
