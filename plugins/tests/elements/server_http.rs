//! `j124 serve` against the rules of RFC 9110 and 9112.

use std::io::{Read, Write};
use std::net::TcpStream;

use crate::support::server::Served;
use crate::support::*;

#[test]
fn preconditions_are_evaluated_in_order_over_all_their_fields() {
    let server = Served::start("preconditions", "");
    server.add("film.mp4", &SOURCE);
    succeed(&format!("touch -d '2020-01-02 03:04:05.5Z' {}/film.mp4", server.root));
    let head = server.get("-I", "/film.mp4");
    let (tag, date) = (head.header("etag"), head.header("last-modified"));
    assert_eq!(date, "Thu, 02 Jan 2020 03:04:05 GMT");
    for (status, fields) in [
        (200, "If-Match: W/\"x\", TAG"),
        (200, "If-Match: \"x\"|If-Match: TAG"),
        (200, "If-Match: *"),
        (412, "If-Match: W/TAG"),
        (412, "If-Match: \"a,*,b\""),
        (412, "If-Match: \"é\""),
        (304, "If-None-Match: \"é\"|If-None-Match: W/TAG"),
        (304, "If-None-Match: *"),
        (200, "If-None-Match: \"a,*,b\""),
        (304, "If-Modified-Since: DATE"),
        (304, "If-Modified-Since: Thu Jan  2 03:04:06 2020"),
        (200, "If-Modified-Since: EARLIER"),
        (200, "If-Modified-Since: soon"),
        (200, "If-Modified-Since: DATE|If-Modified-Since: DATE"),
        (200, "If-Modified-Since: DATE|If-None-Match: \"x\""),
        (200, "If-Unmodified-Since: DATE"),
        (412, "If-Unmodified-Since: EARLIER"),
        (200, "If-Unmodified-Since: EARLIER|If-Match: TAG"),
        (412, "If-Unmodified-Since: EARLIER|If-None-Match: TAG"),
        (304, "Range: bytes=0-9|If-None-Match: TAG"),
        (206, "Range: bytes=0-9|If-Range: DATE"),
        (200, "Range: bytes=0-9|If-Range: EARLIER"),
        (200, "Range: bytes=0-9|If-Range: W/TAG"),
        (200, "Range: bytes=0-9|If-Range: \"é\""),
        (200, "Range: bytes=0-9|If-Range: TAG|If-Range: \"x\""),
    ] {
        let options = format!("-H '{}'", fields.replace('|', "' -H '"))
            .replace("TAG", tag)
            .replace("DATE", date)
            .replace("EARLIER", "Thu, 02 Jan 2020 03:04:04 GMT");
        assert_eq!(server.get(&options, "/film.mp4").status, status, "{fields}");
    }
    assert_eq!(server.get("-H 'If-Match: \"x\"'", "/absent.mp4").status, 404);
    assert_eq!(server.get("-H 'If-Match: \"x\"'", "/").status, 412);
}

#[test]
fn a_request_needs_one_valid_host() {
    let server = Served::start("host", "");
    for (status, rest) in [
        ("200", "1.1\r\nHost: example.org:80"),
        ("200", "1.1\r\nHost: [::1]:8124"),
        ("200", "1.1\r\nHost: [::1]"),
        ("200", "1.0"),
        ("400", "1.1"),
        ("400", "1.0\r\nHost: a\r\nHost: a"),
        ("400", "1.1\r\nHost: a b"),
        ("400", "1.1\r\nHost: user@a"),
        ("400", "1.1\r\nHost: a/b"),
        ("400", "1.1\r\nHost: a:port"),
        ("400", "1.1\r\nHost: [::1"),
    ] {
        let (mut socket, mut said) = (TcpStream::connect(&server.address).unwrap(), String::new());
        write!(socket, "GET /healthz HTTP/{rest}\r\nConnection: close\r\n\r\n").unwrap();
        socket.read_to_string(&mut said).unwrap();
        assert_eq!(&said[9..12], status, "{rest}");
    }
}

#[test]
fn routes_do_not_hide_files_and_transfer_cgi_reaches_only_media() {
    let server = Served::start("names", "");
    std::fs::create_dir(format!("{}/live", server.root)).unwrap();
    server.add("live/show.mp4", &SOURCE);
    assert_is_excerpt(&server.get("", "/live/show.mp4").file, 0.0..20.0);
    server.get("", "/transfer.cgi?file=live:show.mp4").assert_refused(404, "no such live source");
    server.get("", "/transfer.cgi?file=metrics").assert_refused(404, "there is no file");
}

#[test]
fn a_token_may_hold_a_plus_and_an_empty_one_means_none() {
    let upload = format!("-T - <{}", *STREAMED);
    let server = Served::start("plus", "--ingest-token a+b/c=");
    for (status, token) in [(200, "a+b/c="), (200, "a%2Bb%2Fc%3D"), (401, "a%20b/c="), (401, "")] {
        let options = if status == 200 { &upload } else { "-d x" };
        assert_eq!(server.get(options, &format!("/live/news?token={token}")).status, status);
    }
    assert!(!server.events().contains("b/c"), "{}", server.events());
    let server = Served::start("no_token", "--ingest-token=");
    server.get("-d x", "/live/news?token=").assert_refused(403, "ingest is off");
}
