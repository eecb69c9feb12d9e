//! Running pipelines, and making and reading files with other software.

pub mod boxes;
#[path = "../../../../tests/library/broadcast.rs"]
pub mod broadcast;
pub mod capture;
pub mod chromium;
pub mod ffmpeg;
pub mod firefox;
pub mod hls;
pub mod http;
pub mod picture;
pub mod server;
pub mod subtitles;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{LazyLock, Once};

use gst::prelude::*;

/// Only a hang takes this long.
pub const TIMEOUT: gst::ClockTime = gst::ClockTime::from_seconds(90);

pub const H264: &str = "x264enc speed-preset=ultrafast bframes=2 b-adapt=false ! h264parse";

pub fn init() {
    static INIT: Once = Once::new();
    INIT.call_once(|| {
        gst::init().unwrap();
        gstj124::plugin_register_static().unwrap();
    });
}

/// Names the scratch folder of a test that runs in a process of its own.
pub const OWN_SCRATCH: &str = "J124_TEST_SCRATCH";

/// A folder for this run's files. The next run empties it.
static SCRATCH: LazyLock<PathBuf> = LazyLock::new(|| {
    // Under cargo-nextest each test is a process of its own.
    let name = std::env::var("NEXTEST").map_or(String::new(), |_| std::process::id().to_string());
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("elements{name}"));
    let folder = std::env::var_os(OWN_SCRATCH).map_or(folder, PathBuf::from);
    let _ = std::fs::remove_dir_all(&folder);
    std::fs::create_dir_all(&folder).unwrap();
    folder
});

pub fn scratch(name: &str) -> String {
    SCRATCH.join(name).to_str().unwrap().to_owned()
}

/// The real files of other writers. Tests that need them are ignored unless `scripts/test` finds them.
pub fn shared_media() -> PathBuf {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/media");
    folder.canonicalize().expect("../shared/media is there")
}

/// Where `cargo test --workspace` has put the `j124` command.
pub fn build_folder() -> PathBuf {
    std::env::current_exe().unwrap().ancestors().nth(2).unwrap().to_owned()
}

/// A command that finds the plugin and `j124` as a user's would.
pub fn command(program: &str) -> Command {
    static PLUGINS: LazyLock<String> = LazyLock::new(|| {
        let folder = scratch("plugins");
        std::fs::create_dir(&folder).unwrap();
        let built = std::env::current_exe().unwrap().with_file_name("libgstj124.so");
        std::os::unix::fs::symlink(built, format!("{folder}/libgstj124.so")).unwrap();
        folder
    });
    let mut command = Command::new(program);
    let registry = Path::new(env!("CARGO_TARGET_TMPDIR")).join("registry.bin");
    command
        .env("GST_PLUGIN_PATH", &*PLUGINS)
        .env("GST_REGISTRY", registry)
        .env("XDG_STATE_HOME", scratch("state"))
        .env("PATH", format!("{}:{}", build_folder().display(), std::env::var("PATH").unwrap()))
        .env("LC_ALL", "C.UTF-8");
    command
}

/// Whether a shell line succeeds, and all that it prints.
pub fn shell(line: &str) -> (bool, String) {
    let output =
        command("timeout").args(["90", "bash", "-o", "pipefail", "-c", line]).output().unwrap();
    let mut printed = [output.stdout, output.stderr].concat();
    if output.status.code() == Some(124) {
        printed.extend(b"(timed out)\n");
    }
    (output.status.success(), String::from_utf8_lossy(&printed).into())
}

/// What a pipeline said on its way to an end.
#[derive(Debug, Default)]
pub struct Outcome {
    pub warnings: Vec<String>,
    pub error: Option<String>,
    pub messages: Vec<gst::Message>,
}

impl Outcome {
    #[track_caller]
    pub fn assert_clean(&self) {
        assert_eq!((&self.error, &self.warnings[..]), (&None, &[][..]));
    }

    #[track_caller]
    pub fn assert_error(&self, parts: &[&str]) {
        let error = self.error.as_deref().unwrap_or("no error");
        assert!(parts.iter().all(|part| error.contains(part)), "{error}");
    }

    #[track_caller]
    pub fn assert_one_warning(&self, part: &str) {
        assert_eq!(self.error, None);
        assert!(
            matches!(&self.warnings[..], [warning] if warning.contains(part)),
            "{:?}",
            self.warnings
        );
    }

    pub fn note(&mut self, message: gst::Message) {
        match message.view() {
            gst::MessageView::Warning(warning) => self.warnings.push(warning.error().to_string()),
            gst::MessageView::Error(error) => {
                _ = self.error.get_or_insert(error.error().to_string())
            }
            _ => self.messages.push(message),
        }
    }
}

/// Stops when it is dropped, also in a failing test.
pub struct Pipeline(pub gst::Pipeline);

impl Pipeline {
    pub fn new(description: &str) -> Self {
        init();
        let element = gst::parse::launch(description)
            .unwrap_or_else(|error| panic!("{error}: {description}"));
        Self(element.downcast().unwrap())
    }

    pub fn element(&self, name: &str) -> gst::Element {
        self.0.by_name(name).unwrap()
    }

    pub fn pause(&self) {
        self.0.set_state(gst::State::Paused).unwrap();
        assert_eq!(self.0.state(TIMEOUT).0, Ok(gst::StateChangeSuccess::Success));
    }

    pub fn start(&self) {
        // A refusal comes as a message too.
        let _ = self.0.set_state(gst::State::Playing);
    }

    /// Plays until EOS, the end of a segment, or an error.
    pub fn play(&self) -> Outcome {
        self.start();
        let mut outcome = Outcome::default();
        loop {
            let message = self.0.bus().unwrap().timed_pop(TIMEOUT).expect("the pipeline hangs");
            let kind = message.type_();
            outcome.note(message);
            if matches!(
                kind,
                gst::MessageType::Eos | gst::MessageType::Error | gst::MessageType::SegmentDone
            ) {
                return outcome;
            }
        }
    }

    pub fn has(&self, factory: &str) -> bool {
        self.0.iterate_all_by_element_factory_name(factory).into_iter().next().is_some()
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        let _ = self.0.set_state(gst::State::Null);
    }
}

/// Plays a pipeline. The `playbin3` of GStreamer 1.22 very rarely stalls before its first frame,
/// so it gets a second start.
pub fn run(description: &str) -> Outcome {
    let pipeline = Pipeline::new(description);
    if description.starts_with("playbin3") {
        pipeline.start();
        if pipeline.0.state(TIMEOUT / 6).0 == Ok(gst::StateChangeSuccess::Async) {
            drop(pipeline);
            return Pipeline::new(description).play();
        }
    }
    pipeline.play()
}

pub fn wait_until(what: &str, mut is_done: impl FnMut() -> bool) {
    let start = std::time::Instant::now();
    while !is_done() {
        assert!(start.elapsed() < TIMEOUT.into(), "gave up waiting for {what}");
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
}

/// Remuxes the first video and audio track of `input` into a scratch file.
pub fn remux(input: &str, demuxer: &str, properties: &str, name: &str) -> String {
    let output = scratch(name);
    run(&format!(
        "filesrc location={input} ! {demuxer} name=d j124mux name=m {properties} ! filesink location={output} \
         d.video_0 ! queue ! m.video_0 d.audio_0 ! queue ! m.audio_0"
    ))
    .assert_clean();
    output
}

/// 20 s of H.264 with B-frames and a key frame each second, and AAC, as FFmpeg writes it.
pub static SOURCE: LazyLock<String> = LazyLock::new(|| {
    ffmpeg::make(
        "source.mp4",
        "-f lavfi -i testsrc2=size=176x144:rate=25 -f lavfi -i sine=r=48000 -t 20 \
         -c:v libx264 -preset veryfast -g 25 -sc_threshold 0 -c:a aac -movflags faststart",
    )
});
/// [`SOURCE`] as a finished J.124 file.
pub static INDEXED: LazyLock<String> =
    LazyLock::new(|| remux(&SOURCE, "j124demux", "", "indexed.mp4"));
/// [`SOURCE`] as it would go into a pipe.
pub static STREAMED: LazyLock<String> =
    LazyLock::new(|| remux(&SOURCE, "j124demux", "streamable=true", "streamed.mp4"));

/// The type and start of each top-level box.
pub fn top_level(file: &[u8]) -> Vec<(String, usize)> {
    let mut boxes = Vec::new();
    let mut start = 0;
    while let Some(header) = file.get(start..start + 8) {
        boxes.push((String::from_utf8_lossy(&header[4..]).into(), start));
        start += u32::from_be_bytes(header[..4].try_into().unwrap()).max(8) as usize;
    }
    boxes
}

pub fn box_order(file: &str) -> String {
    top_level(&std::fs::read(file).unwrap())
        .into_iter()
        .map(|(kind, _)| kind)
        .collect::<Vec<_>>()
        .join(" ")
}

/// A sample as any demuxer gives it, timed in seconds.
#[derive(Debug, Clone, PartialEq)]
pub struct Packet {
    pub pts: f64,
    pub is_key: bool,
    pub md5: String,
}

#[track_caller]
pub fn assert_same_packets(actual: &[Packet], expected: &[Packet], tolerance: f64, what: &str) {
    assert_eq!(actual.len(), expected.len(), "{what}");
    for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
        let is_same = actual.md5 == expected.md5 && (actual.pts - expected.pts).abs() <= tolerance;
        assert!(is_same, "{what}, packet {index}: {actual:?} is not {expected:?}");
    }
}

/// All that a shell line prints. It must succeed.
#[track_caller]
pub fn succeed(line: &str) -> String {
    let (is_ok, printed) = shell(line);
    assert!(is_ok, "{line}: {printed}");
    printed
}

/// Checks a file with `j124 check`, and that FFmpeg decodes it without a complaint.
#[track_caller]
pub fn assert_valid(file: &str) {
    assert_eq!(succeed(&format!("j124 check {file}")), format!("{file}: conforms to J.124\n"));
    ffmpeg::convert("", file, "-vsync passthrough -enc_time_base -1 -f null");
}

/// Checks that `file` shows what [`SOURCE`] shows in `seconds`, with both tracks shifted alike.
#[track_caller]
pub fn assert_is_excerpt(file: &str, seconds: std::ops::Range<f64>) {
    assert_valid(file);
    for stream in ["v:0", "a:0"] {
        let part = |file: &str, from: f64| -> Vec<Packet> {
            let packets = ffmpeg::packets(file, stream)
                .into_iter()
                .map(|packet| Packet { pts: packet.pts - from, ..packet });
            let margin: f64 = if stream == "v:0" { -0.001 } else { 0.1 };
            packets
                .filter(|packet| {
                    (margin..seconds.end - seconds.start - margin.abs()).contains(&packet.pts)
                })
                .collect()
        };
        assert_same_packets(&part(file, 0.0), &part(&SOURCE, seconds.start), 0.001, file);
    }
    assert_eq!(
        ffmpeg::packets(file, "v:0").len() as f64,
        (seconds.end - seconds.start) * 25.0,
        "{file}"
    );
}

/// [`SOURCE`] with a title, rights, a cue from 4 s to 9 s and one from 12 s to 14 s.
pub static SUBTITLED: LazyLock<String> = LazyLock::new(|| {
    let (cues, file) = (scratch("subtitled.srt"), scratch("subtitled.mp4"));
    std::fs::write(&cues, "1\n00:00:04,000 --> 00:00:09,000\n<i>long</i> & cue\n\n2\n00:00:12,000 --> 00:00:14,000\nlater\n").unwrap();
    run(&format!(
        "filesrc location={} ! j124demux name=d j124mux name=m limit-count=3 ! filesink location={file} \
         d.video_0 ! queue ! taginject tags=title=Talk ! m.video_0 d.audio_0 ! queue ! m.audio_0 \
         filesrc location={cues} ! tx3gparse ! m.subtitle_0",
        *SOURCE
    ))
    .assert_clean();
    file
});

/// Ends a process with SIGTERM. Returns whether it ended well.
pub fn stop(process: &mut std::process::Child) -> bool {
    if process.try_wait().unwrap().is_none() {
        let _ = Command::new("bash").args(["-c", &format!("kill {}", process.id())]).status();
    }
    process.wait().unwrap().success()
}

/// An even port that is free, as are the three after it.
pub fn free_ports() -> u16 {
    let is_free = |port: u16| {
        std::net::UdpSocket::bind(("127.0.0.1", port)).is_ok()
            && std::net::TcpListener::bind(("127.0.0.1", port)).is_ok()
    };
    static NEXT: std::sync::atomic::AtomicU16 = std::sync::atomic::AtomicU16::new(0);
    let next = || {
        20_000
            + std::process::id() as u16 % 250 * 40
            + NEXT.fetch_add(4, std::sync::atomic::Ordering::Relaxed)
    };
    std::iter::repeat_with(next).find(|&port| (port..port + 4).all(is_free)).unwrap()
}
