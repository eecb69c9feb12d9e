//! A small HTTP server on loopback that records what is asked of it.

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

#[derive(Default)]
pub struct Site {
    pub media: Vec<u8>,
    pub page: String,
    /// Without it, replies have neither a length nor ranges.
    pub has_ranges: bool,
    /// Bytes of the media past this are held back.
    pub available: AtomicUsize,
    /// The path and first byte of each request.
    pub requests: Mutex<Vec<(String, usize)>>,
    is_closed: AtomicBool,
}

/// Serves `/media.mp4`, and the page at any other path, until it is dropped.
pub struct Server {
    pub site: Arc<Site>,
    address: SocketAddr,
}

impl Server {
    pub fn new(file: &str, has_ranges: bool, page: &str) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let site = Arc::new(Site {
            media: std::fs::read(file).unwrap(),
            page: page.to_owned(),
            has_ranges,
            available: usize::MAX.into(),
            ..Site::default()
        });
        let server = Self { site: site.clone(), address: listener.local_addr().unwrap() };
        std::thread::spawn(move || {
            for connection in
                listener.incoming().take_while(|_| !site.is_closed.load(Ordering::SeqCst))
            {
                let site = site.clone();
                std::thread::spawn(move || site.answer(connection?));
            }
        });
        server
    }

    pub fn url(&self, path: &str) -> String {
        format!("http://{}{path}", self.address)
    }

    pub fn source(&self) -> String {
        format!("souphttpsrc proxy=\"\" location={}", self.url("/media.mp4"))
    }

    pub fn requests(&self) -> Vec<(String, usize)> {
        self.site.requests.lock().unwrap().clone()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.site.is_closed.store(true, Ordering::SeqCst);
        let _ = TcpStream::connect(self.address);
    }
}

impl Site {
    fn answer(&self, mut connection: TcpStream) -> std::io::Result<()> {
        connection.set_read_timeout(Some(Duration::from_secs(30)))?;
        connection.set_write_timeout(Some(Duration::from_secs(30)))?;
        let lines = BufReader::new(&connection).lines().map_while(Result::ok);
        let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
        let path = head.first().and_then(|line| line.split(' ').nth(1)).unwrap_or_default();
        let start = head.iter().filter(|_| self.has_ranges).find_map(|line| {
            line.to_lowercase()
                .strip_prefix("range: bytes=")?
                .split('-')
                .next()?
                .parse::<usize>()
                .ok()
        });
        self.requests.lock().unwrap().push((path.to_owned(), start.unwrap_or(0)));
        if path != "/media.mp4" {
            return write!(
                connection,
                "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Type: text/html\r\n\r\n{}",
                self.page
            );
        }

        let length = self.media.len();
        let status = match start {
            Some(start) if start >= length => {
                return write!(connection, "HTTP/1.1 416 Out of range\r\n\r\n");
            }
            Some(start) => format!(
                "206 Partial Content\r\nContent-Range: bytes {start}-{}/{length}",
                length - 1
            ),
            None => "200 OK".to_owned(),
        };
        let mut position = start.unwrap_or(0);
        let ranges = match self.has_ranges {
            true => format!("Accept-Ranges: bytes\r\nContent-Length: {}", length - position),
            false => "Accept-Ranges: none".to_owned(),
        };
        write!(
            connection,
            "HTTP/1.1 {status}\r\nConnection: close\r\nContent-Type: video/mp4\r\n{ranges}\r\n\r\n"
        )?;
        while position < length && !self.is_closed.load(Ordering::SeqCst) {
            let end = self.available.load(Ordering::SeqCst).clamp(position, length);
            connection.write_all(&self.media[position..end])?;
            position = end;
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(())
    }
}
