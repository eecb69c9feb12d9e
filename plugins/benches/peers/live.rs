//! The row for many viewers of one live source.

use std::io::Read;
use std::process::{Command, Stdio};
use std::time::Duration;

use j124::TrackKind;
use j124::read::Reader;

use crate::Result;
use crate::measure::{Report, run, verdict};
use crate::servers::Server;

const VIEWERS: usize = 1000;
/// The viewers join over this many seconds, and then all watch for a minute.
const JOINING: u64 = 5;
const SECONDS: u64 = 65 + JOINING;

pub fn run_all(report: &mut Report) -> Result<()> {
    let name = "Live: 1,000 viewers of 1 Mbit/s for a minute";
    if !report.wants(name) {
        return Ok(());
    }
    run(&format!(
        "ffmpeg -v error -y -f lavfi -i testsrc2=size=640x360:rate=30 -f lavfi -i sine -t {SECONDS} \
         -c:v libx264 -preset ultrafast -g 60 -b:v 940k -c:a aac -b:a 64k live.mp4"
    ))?;
    let server = Server::j124()?;
    let line = format!(
        "-v error -re -i live.mp4 -c copy -movflags frag_keyframe+empty_moov -f mp4 http://{}/live/bench?token=bench",
        server.address
    );
    let mut encoder = Command::new("ffmpeg")
        .args(line.split(' '))
        .env("no_proxy", "127.0.0.1")
        .stdin(Stdio::null())
        .spawn()?;
    std::thread::sleep(Duration::from_secs(3));
    let streams = std::thread::scope(|scope| {
        let viewers: Vec<_> = (0..VIEWERS)
            .map(|_| {
                std::thread::sleep(Duration::from_secs(JOINING) / VIEWERS as u32);
                scope.spawn(|| watch(&server))
            })
            .collect();
        viewers.into_iter().flat_map(|viewer| viewer.join().ok()?.ok()).collect::<Vec<_>>()
    });
    encoder.wait()?;
    let valid = streams.iter().filter(|stream| stream.is_valid()).count();
    let mut metrics = String::new();
    server.get("/metrics")?.read_to_string(&mut metrics)?;
    let skipped = metrics
        .lines()
        .find_map(|line| line.strip_prefix("j124_skipped_fragments_total "))
        .ok_or("no metric")?;
    let (memory, load) =
        (server.peak_megabytes()?, 100.0 * server.processor_seconds()? / SECONDS as f64);
    let goal = verdict(
        valid == VIEWERS && skipped == "0" && memory < 150.0,
        "all valid, none skipped, 150 MB",
    );
    report.row([
        name,
        &format!("{valid} valid, {skipped} fragments skipped, {load:.0}% of a core"),
        "",
        "",
        &goal,
        &format!("{memory:.0} MB"),
    ]);
    Ok(())
}

/// A stream without the content of its `mdat` boxes, which would take 8 GB for all viewers.
#[derive(Default)]
struct Outline {
    /// Each box with its size.
    boxes: Vec<(Vec<u8>, usize)>,
}

fn watch(server: &Server) -> std::io::Result<Outline> {
    let (mut body, mut outline, mut header) =
        (server.get("/live/bench")?, Outline::default(), [0; 8]);
    while body.read_exact(&mut header).is_ok() {
        let size = u32::from_be_bytes([header[0], header[1], header[2], header[3]]).max(8);
        let (mut bytes, mut content) = (header.to_vec(), body.by_ref().take(u64::from(size) - 8));
        if !header.ends_with(b"mdat") {
            content.read_to_end(&mut bytes)?;
        }
        std::io::copy(&mut content, &mut std::io::sink())?;
        if content.limit() > 0 {
            return Err(std::io::ErrorKind::UnexpectedEof.into());
        }
        outline.boxes.push((bytes, size as usize));
    }
    Ok(outline)
}

impl Outline {
    /// Whether it conforms, and has a minute of frames with no gap between them.
    fn is_valid(&self) -> bool {
        let mut file = Vec::new();
        for (bytes, size) in &self.boxes {
            file.extend(bytes);
            file.resize(file.len() + size - bytes.len(), 0);
        }
        let source = &mut &file[..];
        let Ok(mut reader) = Reader::open(source) else { return false };
        let mut frames = Vec::new();
        while let Ok(Some(runs)) = reader.next_runs(source) {
            let video = runs
                .into_iter()
                .filter(|run| reader.movie().tracks[run.track].kind == TrackKind::Video);
            frames.extend(video.flat_map(|run| run.samples));
        }
        j124::check::check(source).is_ok_and(|findings| findings.is_empty())
            && frames.len() >= 60 * 30
            && frames.is_sorted_by(|frame, next| frame.decode_end() == next.decode_time)
    }
}
