//! `docs/nginx.conf` in front of `j124 serve`.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Child;

use crate::hls_live::{CHUNKS, OPTIONS, broadcast};
use crate::support::hls::Playlist;
use crate::support::server::{Answer, LARGE, Served, body_of, fetch};
use crate::support::*;

struct Nginx {
    process: Child,
    address: String,
    secure_address: String,
    folder: String,
}

impl Nginx {
    fn before(server: &Served) -> Self {
        let folder = format!("{}-nginx", server.root);
        let listeners = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
        let [address, secure_address] = listeners.map(|it| it.local_addr().unwrap().to_string());
        let text = include_str!("../../../docs/nginx.conf")
            .replace("127.0.0.1:8124", &server.address)
            .replace("127.0.0.1:8080", &address)
            .replace("127.0.0.1:8443", &secure_address);
        fs::create_dir(&folder).unwrap();
        fs::write(format!("{folder}/nginx.conf"), text).unwrap();
        let process = command("timeout")
            .args(["90", "/usr/sbin/nginx", "-e", "stderr", "-p", &folder, "-c", "nginx.conf"])
            .args(["-g", "daemon off; master_process off; user root;"])
            .spawn()
            .unwrap();
        wait_until("nginx", || TcpStream::connect(&address).is_ok());
        Self { process, address, secure_address, folder }
    }

    fn get(&self, options: &str, path: &str) -> Answer {
        fetch(options, &format!("http://{}{path}", self.address))
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        stop(&mut self.process);
    }
}

#[test]
fn all_but_guarded_files_are_cached() {
    let server = Served::start("behind_nginx", "");
    server.add("plain.mp4", &SOURCE);
    server.add("talk.mp4", &SUBTITLED);
    let nginx = Nginx::before(&server);
    let twice = |path: &str| [(); 2].map(|()| nginx.get("", path));
    let ([first, second], [_, guarded]) = (twice("/plain.mp4?begin=5"), twice("/talk.mp4"));
    let part = nginx.get("-r 100-199", "/plain.mp4?begin=5");
    assert_eq!(
        [&first, &second, &part, &guarded].map(|answer| answer.header("X-Cache")),
        ["MISS", "HIT", "HIT", "MISS"]
    );
    assert_eq!(part.bytes(), first.bytes()[100..200]);
    assert_eq!(nginx.get("-r 100-199", "/talk.mp4").bytes(), guarded.bytes()[100..200]);
    assert_is_excerpt(&second.file, 5.0..20.0);
    assert_is_excerpt(&guarded.file, 0.0..20.0);
}

#[test]
fn a_crowd_costs_the_origin_one_copy_and_a_changed_file_comes_whole() {
    let server = Served::start("crowd", "");
    let (nginx, file) = (Nginx::before(&server), format!("{}/film.mp4", server.root));
    succeed(&format!("j124 fragment {} {file}", *LARGE));
    let sizes = std::thread::scope(|scope| {
        let viewers = [(); 8].map(|()| scope.spawn(|| nginx.get("", "/film.mp4").bytes().len()));
        viewers.map(|viewer| viewer.join().unwrap() as u64)
    });
    assert_eq!(sizes, [server.metric("sent_bytes_total"); 8]);
    // Only the first slice of this version is cached when the next one comes.
    succeed(&format!("touch {file}"));
    assert_eq!(nginx.get("-r 0-99", "/film.mp4").status, 206);
    succeed(&format!("j124 fragment {} {file} --begin 3", *LARGE));
    assert!(nginx.get("", "/film.mp4").bytes() == server.get("", "/film.mp4").bytes());
}

#[test]
fn a_growing_file_comes_as_it_was_when_it_was_asked_for() {
    let (server, bytes) = (Served::start("growing_behind_nginx", ""), fs::read(&*LARGE).unwrap());
    let (nginx, (start, rest)) = (Nginx::before(&server), bytes.split_at(bytes.len() * 3 / 4));
    let mut recording = File::create(format!("{}/on-air.mp4", server.root)).unwrap();
    recording.write_all(start).unwrap();
    let old = server.get("", "/on-air.mp4").bytes();
    let mut socket = TcpStream::connect(&nginx.address).unwrap();
    socket.write_all(b"GET /on-air.mp4 HTTP/1.0\r\n\r\n").unwrap();
    let (mut body, mut received) = (body_of(socket), Vec::new());
    recording.write_all(rest).unwrap();
    body.read_to_end(&mut received).unwrap();
    assert!(received == old, "{} of {} bytes", received.len(), old.len());
    assert!(nginx.get("", "/on-air.mp4").bytes() == server.get("", "/on-air.mp4").bytes());
}

#[test]
fn ingest_and_metrics_are_denied_while_live_streams_and_errors_pass() {
    let server = Served::start("denied", "--ingest-token secret --reconnect-time 1m");
    let nginx = Nginx::before(&server);
    for path in ["/metrics", "//metrics", "/%2f%6detrics"] {
        assert_eq!(nginx.get("", path).status, 403, "{path}");
    }
    nginx.get("", "/transfer.cgi?file=metrics").assert_refused(404, "there is no file");
    assert_eq!(server.get(&format!("-T - <{}", *STREAMED), "/live/news?token=secret").status, 200);
    for path in ["/live/news?", "//live/news?", "/transfer.cgi?file=live:news&"] {
        assert_eq!(nginx.get("-d x", &format!("{path}token=secret")).status, 403, "{path}");
        let (mut socket, mut start) = (TcpStream::connect(&nginx.address).unwrap(), [0; 8]);
        write!(socket, "GET {path} HTTP/1.0\r\n\r\n").unwrap();
        body_of(socket).read_exact(&mut start).unwrap();
        assert_eq!(&start[4..], b"ftyp", "{path}");
    }
}

#[test]
fn hls_is_cached_and_comes_over_http_2() {
    let server = Served::start("hls_behind_nginx", OPTIONS);
    let nginx = Nginx::before(&server);
    let (mut encoder, _) = broadcast(&server, &CHUNKS[..=12]);
    let url =
        Playlist::get(&format!("http://{}/live/news/master.m3u8", nginx.address)).url_of("video0");
    let segment = Playlist::get(&url).segments.remove(0).url;
    let [first, second] = [(); 2].map(|()| fetch("", &segment));
    assert_eq!([first.header("X-Cache"), second.header("X-Cache")], ["MISS", "HIT"]);

    let blocked = format!("{}?_HLS_msn=1&_HLS_part=2", url.split_once(&nginx.address).unwrap().1);
    let viewers = [(); 8].map(|()| {
        let mut socket = TcpStream::connect(&nginx.address).unwrap();
        write!(socket, "GET {blocked} HTTP/1.0\r\n\r\n").map(|()| socket).unwrap()
    });
    wait_until("the held request", || server.metric("held_requests") == 1);
    encoder.send(&CHUNKS[13..14]);
    for viewer in viewers {
        assert!(
            std::io::read_to_string(viewer)
                .unwrap()
                .contains("video0-part12.m4s\"\n#EXT-X-PRELOAD")
        );
    }
    wait_until("the log", || server.log().contains("_HLS_msn"));
    assert_eq!(server.log().matches("_HLS_msn").count(), 1);

    let (folder, secure) = (&nginx.folder, segment.replace(&nginx.address, &nginx.secure_address));
    let version = succeed(&format!(
        "cd {folder} && openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test \
         -addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out certificate.pem 2>/dev/null && \
         curl -sSf --noproxy '*' --cacert certificate.pem -o segment -w '%{{http_version}}' {}",
        secure.replace("http:", "https:")
    ));
    assert!(version == "2" && fs::read(format!("{folder}/segment")).unwrap() == first.bytes());
}
