//! `j124 serve` on loopback, and curl as its client.

use std::fs::File;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::Child;
use std::sync::LazyLock;

use super::{command, ffmpeg, scratch, stop, succeed, wait_until};

/// An unfinished J.124 stream that is several times larger than the buffers of a connection.
pub static LARGE: LazyLock<String> = LazyLock::new(|| {
    let second = ffmpeg::make(
        "large_second.mp4",
        "-f lavfi -i testsrc2=size=352x288,noise=alls=99:allf=t -t 1 -c:v libx264 -preset ultrafast -qp 10",
    );
    let long = ffmpeg::make("large_plain.mp4", &format!("-stream_loop 9 -i {second} -c copy"));
    let file = scratch("large_stream.mp4");
    succeed(&format!("j124 fragment {long} - --fragment-duration 1s >{file}"));
    file
});

/// Reads past the head of a reply.
pub fn body_of(socket: TcpStream) -> BufReader<TcpStream> {
    let mut reply = BufReader::new(socket);
    while reply.read_line(&mut String::new()).unwrap() > "\r\n".len() {}
    reply
}

pub struct Served {
    pub process: Child,
    pub root: String,
    pub address: String,
}

pub struct Answer {
    pub status: u16,
    head: String,
    /// The body.
    pub file: String,
}

impl Answer {
    pub fn header(&self, name: &str) -> &str {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix(&format!("{name}: ")))
            .unwrap_or_default()
    }

    pub fn bytes(&self) -> Vec<u8> {
        std::fs::read(&self.file).unwrap_or_default()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.bytes()).into()
    }

    #[track_caller]
    pub fn assert_refused(&self, status: u16, reason: &str) {
        assert!(
            self.status == status && self.text().contains(reason),
            "{} {:.200}",
            self.status,
            self.text()
        );
    }
}

pub fn fetch(options: &str, url: &str) -> Answer {
    let file = scratch(&format!("body-{}", gst::glib::random_int()));
    let head = succeed(&format!(
        "curl -sS --noproxy '*' --path-as-is -H Expect: -D - -o {file} {options} '{url}'"
    ));
    Answer { status: head[9..12].parse().unwrap(), head, file }
}

impl Served {
    pub fn start(name: &str, options: &str) -> Self {
        Self::start_at(name, "127.0.0.1:0", options)
    }

    pub fn start_at(name: &str, address: &str, options: &str) -> Self {
        let root = scratch(name);
        std::fs::create_dir(&root).unwrap();
        let process = command("j124")
            .args(["serve", "--listen", address, "--root", &root])
            .args(options.split_whitespace())
            .stdout(File::create(format!("{root}.log")).unwrap())
            .stderr(File::create(format!("{root}.errors")).unwrap())
            .spawn();
        let mut served = Self {
            process: process.expect("cargo test --workspace builds j124"),
            root,
            address: String::new(),
        };
        wait_until("the server", || served.events().contains('\n'));
        served.address = Self::address_in(&served.events());
        served
    }

    /// The address in the server's first line.
    pub fn address_in(line: &str) -> String {
        line.split_once("http://").unwrap().1.split('/').next().unwrap().to_owned()
    }

    pub fn events(&self) -> String {
        std::fs::read_to_string(format!("{}.errors", self.root)).unwrap()
    }

    pub fn wait_for_event(&self, text: &str) {
        wait_until(text, || self.events().contains(text));
    }

    pub fn add(&self, name: &str, file: &str) {
        std::fs::copy(file, format!("{}/{name}", self.root)).unwrap();
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn get(&self, options: &str, path: &str) -> Answer {
        fetch(options, &self.url(path))
    }

    /// A connection on which the head of a request has been sent.
    pub fn request(&self, head: &str) -> TcpStream {
        let mut socket = TcpStream::connect(&self.address).unwrap();
        socket.set_read_timeout(Some(super::TIMEOUT.into())).unwrap();
        write!(socket, "{head}\r\nHost: test\r\n\r\n").unwrap();
        socket
    }

    pub fn metric(&self, name: &str) -> u64 {
        let text = self.get("", "/metrics").text();
        text.lines()
            .find_map(|line| line.strip_prefix(&format!("j124_{name} "))?.parse().ok())
            .unwrap_or(0)
    }

    pub fn log(&self) -> String {
        std::fs::read_to_string(format!("{}.log", self.root)).unwrap()
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        stop(&mut self.process);
    }
}
