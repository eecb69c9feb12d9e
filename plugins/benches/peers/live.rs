//! The rows for many viewers of one live source.

use std::io::Read;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use j124::TrackKind;
use j124::read::Reader;

use crate::Result;
use crate::measure::{Report, run, verdict};
use crate::servers::{Client, Server};

/// The viewers join over this many seconds, and then all watch for a minute.
const JOINING: u64 = 5;
const SECONDS: u64 = 66 + JOINING;
const PART: Duration = Duration::from_millis(200);
/// A player starts three parts behind the latest, so it has two left when the next is due.
const PART_SLACK: Duration = PART.saturating_mul(2);
/// A viewer of J.124 that has waited this long for a fragment of 2 s counts as stalled.
const LONGEST_WAIT: Duration = Duration::from_secs(3);

pub fn run_all(report: &mut Report) -> Result<()> {
    for (count, label, megabytes) in [(1000, "1,000", 150.0), (5000, "5,000", 200.0)] {
        let name = format!("Live: {label} viewers of 1 Mbit/s for a minute");
        if report.wants(&name) {
            let (server, streams) = broadcast("", count, |server, _| watch(server))?;
            let good = streams.iter().filter(|it| it.is_valid() && it.longest_wait < LONGEST_WAIT);
            row(report, &name, &server, (good.count(), count), megabytes)?;
        }
    }
    let name = "Live: 1,000 viewers of low-latency HLS for a minute";
    if report.wants(name) {
        let chunks = format!("-frag_duration {}", PART.as_micros());
        let (server, delays) = broadcast(&chunks, 2000, follow)?;
        let good =
            delays.chunks_exact(2).filter(|both| both.iter().all(|&delay| delay < PART_SLACK));
        row(report, name, &server, (good.count(), 1000), 200.0)?;
    }
    Ok(())
}

/// FFmpeg sends in real time, with these further `flags`, to so many threads. Those that fail are
/// left out of the result.
fn broadcast<T: Send>(
    flags: &str,
    count: usize,
    view: impl Fn(&Server, usize) -> Result<T> + Sync,
) -> Result<(Server, Vec<T>)> {
    let file = format!("live{SECONDS}.mp4");
    if !Path::new(&file).exists() {
        run(&format!(
            "ffmpeg -v error -f lavfi -i testsrc2=size=640x360:rate=30 -f lavfi -i sine -t {SECONDS} \
             -c:v libx264 -preset ultrafast -g 60 -b:v 940k -c:a aac -b:a 64k {file}"
        ))?;
    }
    let server = Server::j124()?;
    let line = format!(
        "-v error -re -i {file} -c copy -movflags frag_keyframe+empty_moov {flags} -f mp4 http://{}/live/bench?token=bench",
        server.address
    );
    let mut encoder = Command::new("ffmpeg")
        .args(line.split_whitespace())
        .env("no_proxy", "127.0.0.1")
        .stdin(Stdio::null())
        .spawn()?;
    std::thread::sleep(Duration::from_secs(3));
    let outcomes = std::thread::scope(|scope| {
        let (start, server, view) = (Instant::now(), &server, &view);
        let viewers = Vec::from_iter((0..count).map(|number| {
            let due = Duration::from_secs(JOINING) * number as u32 / count as u32;
            std::thread::sleep(due.saturating_sub(start.elapsed()));
            scope.spawn(move || view(server, number).ok())
        }));
        viewers.into_iter().filter_map(|viewer| viewer.join().ok()?).collect()
    });
    encoder.wait()?;
    Ok((server, outcomes))
}

fn row(
    report: &mut Report,
    name: &str,
    server: &Server,
    (good, count): (usize, usize),
    most: f64,
) -> Result<()> {
    let (memory, load) =
        (server.peak_megabytes()?, 100.0 * server.processor_seconds()? / SECONDS as f64);
    report.row([
        name,
        &format!("{good} without a stall, {load:.0}% of a core"),
        "",
        "",
        &verdict(good == count && memory < most, &format!("all, {most} MB")),
        &format!("{memory:.0} MB"),
    ]);
    Ok(())
}

/// Fetches the video or the audio of one player as hls.js does: a blocking reload, and then each
/// new part. Returns the most by which a part was later than the first.
fn follow(server: &Server, number: usize) -> Result<Duration> {
    let (folder, rendition) = (server.hls_folder("live/bench")?, ["video0", "audio0"][number % 2]);
    let (mut client, mut body, mut media) = (Client::new(server)?, Vec::new(), Vec::new());
    let (mut query, mut latest) = (String::new(), None::<String>);
    let (mut start, mut played, mut delay) = (None, Duration::ZERO, Duration::ZERO);
    while played < Duration::from_secs(60) {
        client.ask(&format!("{folder}/{rendition}.m3u8{query}"))?;
        client.receive(&mut body)?;
        let playlist = str::from_utf8(&body)?;
        let mut lines = playlist.lines().rev();
        let parts = lines
            .clone()
            .filter_map(|line| line.strip_prefix("#EXT-X-PART:DURATION=")?.split_once(",URI=\""));
        let parts = parts.filter_map(|(duration, rest)| Some((duration, rest.split('"').next()?)));
        let most = if latest.is_some() { usize::MAX } else { 1 };
        let new =
            Vec::from_iter(parts.take_while(|(_, uri)| Some(*uri) != latest.as_deref()).take(most));
        for (duration, uri) in new.into_iter().rev() {
            client.ask(&format!("{folder}/{uri}"))?;
            client.receive(&mut media)?;
            played += Duration::from_secs_f64(duration.parse()?);
            delay = delay
                .max(start.get_or_insert(Instant::now() - played).elapsed().saturating_sub(played));
            latest = Some(uri.to_owned());
        }
        let open = lines
            .clone()
            .take_while(|line| line.starts_with('#'))
            .filter(|line| line.starts_with("#EXT-X-PART:"));
        let closed = lines.find_map(|line| line.strip_prefix(rendition)?[1..].strip_suffix(".m4s"));
        query = format!(
            "?_HLS_msn={}&_HLS_part={}",
            closed.ok_or("no segment")?.parse::<u64>()? + 1,
            open.count()
        );
    }
    Ok(delay)
}

/// A stream without the content of its `mdat` boxes, which would take 8 MB for each viewer.
#[derive(Default)]
struct Outline {
    /// Each box with its size.
    boxes: Vec<(Vec<u8>, usize)>,
    longest_wait: Duration,
}

fn watch(server: &Server) -> Result<Outline> {
    let (mut body, mut outline, mut header) =
        (server.get("/live/bench")?, Outline::default(), [0; 8]);
    let mut latest = Instant::now();
    while body.read_exact(&mut header).is_ok() {
        let size = u32::from_be_bytes([header[0], header[1], header[2], header[3]]).max(8);
        let (mut bytes, mut content) = (header.to_vec(), body.by_ref().take(u64::from(size) - 8));
        if !header.ends_with(b"mdat") {
            content.read_to_end(&mut bytes)?;
        }
        std::io::copy(&mut content, &mut std::io::sink())?;
        if content.limit() > 0 {
            return Err("the stream is cut short".into());
        }
        outline.longest_wait =
            outline.longest_wait.max(std::mem::replace(&mut latest, Instant::now()).elapsed());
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
