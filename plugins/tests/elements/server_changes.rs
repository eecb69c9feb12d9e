//! `j124 serve` while its files change.

use std::fs::{self, File};
use std::io::{Read, Write};

use crate::support::server::{LARGE, Served, body_of};
use crate::support::*;

/// The body of a download during which `change` is called with the file's path.
fn download_during(server: &Served, name: &str, change: impl FnOnce(&str)) -> Vec<u8> {
    let mut body = body_of(server.request(&format!("GET /{name} HTTP/1.0")));
    change(&format!("{}/{name}", server.root));
    let mut received = Vec::new();
    body.read_to_end(&mut received).unwrap();
    received
}

#[test]
fn a_download_is_aborted_when_its_file_is_overwritten() {
    let server = Served::start("overwritten", "");
    let (large, size) = (&*LARGE, fs::metadata(&*LARGE).unwrap().len());
    for change in [
        format!("head -c {} /dev/zero >$F", size + 1000),
        format!("head -c {} {large} >$F", size - 1000),
        format!("printf x | dd of=$F bs=1 seek={} conv=notrunc", size - 5000),
        format!("head -c {size} /dev/zero >$F; touch -r {large} $F"),
    ] {
        succeed(&format!("cp -p {large} {}/film.mp4", server.root));
        let old = server.get("", "/film.mp4").bytes();
        let received = download_during(&server, "film.mp4", |file| {
            succeed(&format!("F={file}; {change}"));
        });
        assert!(received.len() < old.len() && old.starts_with(&received), "{change}");
    }
    server.wait_for_event("the download is aborted: the file was overwritten");
}

#[test]
fn a_download_goes_on_when_its_file_is_replaced_by_name_or_removed() {
    let server = Served::start("renamed", "");
    for change in [format!("cp {} $F.new; mv $F.new $F", *SOURCE), "chmod 600 $F; rm $F".into()] {
        server.add("film.mp4", &LARGE);
        let old = server.get("", "/film.mp4").bytes();
        let received = download_during(&server, "film.mp4", |file| {
            succeed(&format!("F={file}; {change}"));
        });
        assert!(received == old, "{change}");
    }
}

#[test]
fn a_download_goes_on_while_its_recording_grows_and_is_finished() {
    let (server, finished) = (Served::start("recording", ""), scratch("finished_recording.mp4"));
    let streamed = fs::read(&*LARGE).unwrap();
    let (start, rest) = streamed.split_at(streamed.len() * 3 / 4);
    fs::write(format!("{}/on-air.mp4", server.root), start).unwrap();
    let old = server.get("", "/on-air.mp4");
    assert_eq!(old.header("x-j124-growing"), "1");
    let received = download_during(&server, "on-air.mp4", |file| {
        File::options().append(true).open(file).unwrap().write_all(rest).unwrap();
        // A recorder ends by patching its header.
        File::options().write(true).open(file).unwrap().write_all(&start[..500]).unwrap();
    });
    assert!(received == old.bytes());
    assert!(server.get("", "/on-air.mp4").bytes().len() > received.len());
    succeed(&format!("j124 fragment {} {finished}", *SOURCE));
    server.add("finished.mp4", &finished);
    assert_eq!(server.get("-I", "/finished.mp4").header("x-j124-growing"), "");
}

#[test]
fn the_root_may_be_a_link_that_is_switched() {
    let server = Served::start("switched", "");
    let root = &server.root;
    server.add("old.mp4", &SOURCE);
    succeed(&format!("mv {root} {root}-1; ln -s {root}-1 {root}"));
    assert_eq!(server.get("", "/old.mp4").status, 200);
    succeed(&format!("mkdir {root}-2; ln -sfn {root}-2 {root}; ln -s {root}-1/old.mp4 {root}/"));
    server.add("new.mp4", &SOURCE);
    assert_eq!(server.get("", "/new.mp4").status, 200);
    server.get("", "/old.mp4").assert_refused(404, "there is no file");
    assert!(server.get("", "/").text().contains("new.mp4"));
    fs::remove_file(root).unwrap();
    server.get("", "/new.mp4").assert_refused(503, "cannot read the root");
}
