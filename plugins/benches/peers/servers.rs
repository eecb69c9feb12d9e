//! Servers on loopback, which stop when they are dropped.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use crate::Result;

pub struct Server {
    process: Child,
    pub address: SocketAddr,
}

impl Server {
    pub fn j124() -> Result<Self> {
        let address = free_address()?;
        Self::start(
            address,
            Command::new("j124").args([
                "serve",
                "--root",
                ".",
                "--ingest-token",
                "bench",
                "--cors",
                "--reconnect-time",
                "0",
                "--listen",
                &address.to_string(),
            ]),
        )
    }

    /// `/NAME` is the static file, and `/NAME?start=` goes through the `mp4` module.
    pub fn nginx() -> Result<Self> {
        let address = free_address()?;
        let paths: String = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
            .map(|kind| format!("{kind}_temp_path nginx-temp;"))
            .concat();
        std::fs::write(
            "nginx.conf",
            format!(
                "daemon off; master_process off; pid nginx.pid; events {{}} \
             http {{ {paths} access_log off; sendfile on; server {{ listen {address}; root .; \
             location / {{ mp4; mp4_max_buffer_size 50m; }} }} }}"
            ),
        )?;
        Self::start(
            address,
            Command::new("/usr/sbin/nginx").args(["-e", "stderr", "-p", ".", "-c", "nginx.conf"]),
        )
    }

    fn start(address: SocketAddr, command: &mut Command) -> Result<Self> {
        let server =
            Self { process: command.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?, address };
        for _ in 0..200 {
            if TcpStream::connect(address).is_ok() {
                return Ok(server);
            }
            std::thread::sleep(Duration::from_millis(25));
        }
        Err(format!("{command:?} does not listen").into())
    }

    /// The body of a reply, which ends with the connection.
    pub fn get(&self, path: &str) -> std::io::Result<BufReader<TcpStream>> {
        let mut socket = TcpStream::connect(self.address)?;
        socket.set_read_timeout(Some(Duration::from_secs(30)))?;
        socket.write_all(format!("GET {path} HTTP/1.0\r\n\r\n").as_bytes())?;
        let (mut reply, mut head) = (BufReader::new(socket), String::new());
        while reply.read_line(&mut head)? > "\r\n".len() {}
        if head.contains(" 200 OK") { Ok(reply) } else { Err(std::io::Error::other(head)) }
    }

    pub fn text(&self, path: &str) -> std::io::Result<String> {
        std::io::read_to_string(self.get(path)?)
    }

    /// The folder of the media playlists of a file or live source.
    pub fn hls_folder(&self, name: &str) -> Result<String> {
        let master = self.text(&format!("/{name}/master.m3u8"))?;
        let variant =
            master.lines().find(|line| !line.starts_with('#')).and_then(|it| it.split_once('/'));
        Ok(format!("/{name}/{}", variant.ok_or("no variant")?.0))
    }

    pub fn peak_megabytes(&self) -> Result<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id()))?;
        let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        Ok(peak.ok_or("no VmHWM")?.trim().parse::<f64>()? * 1024.0 / 1e6)
    }

    pub fn processor_seconds(&self) -> Result<f64> {
        const TICKS_PER_SECOND: f64 = 100.0;
        let stat = std::fs::read_to_string(format!("/proc/{}/stat", self.process.id()))?;
        let ticks = stat.split(' ').skip(13).take(2).flat_map(str::parse::<f64>);
        Ok(ticks.sum::<f64>() / TICKS_PER_SECOND)
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// A connection that is kept alive, as a player's is.
pub struct Client(BufReader<TcpStream>);

impl Client {
    pub fn new(server: &Server) -> std::io::Result<Self> {
        let socket = TcpStream::connect(server.address)?;
        socket.set_read_timeout(Some(Duration::from_secs(30)))?;
        Ok(Self(BufReader::with_capacity(32 << 10, socket)))
    }

    pub fn ask(&mut self, path: &str) -> std::io::Result<()> {
        self.0.get_mut().write_all(format!("GET {path} HTTP/1.1\r\nHost: bench\r\n\r\n").as_bytes())
    }

    pub fn receive(&mut self, body: &mut Vec<u8>) -> std::io::Result<()> {
        let mut head = String::with_capacity(512);
        while self.0.read_line(&mut head)? > "\r\n".len() {}
        let length =
            head.lines().find_map(|line| line.strip_prefix("content-length: ")?.parse().ok());
        body.resize(
            length
                .filter(|_| head.contains(" 200 OK"))
                .ok_or_else(|| std::io::Error::other(head))?,
            0,
        );
        self.0.read_exact(body)
    }
}

fn free_address() -> Result<SocketAddr> {
    Ok(TcpListener::bind("127.0.0.1:0")?.local_addr()?)
}
