//! `plan.json`.

use std::fs::File;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use j124::{CopyGuard, Nanos, OutputProfile};
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::report::clock;

/// Raised with any change that an older reader would misread.
pub const VERSION: u32 = 1;
const MAX_SIDE: u32 = 32_768;

/// Tracks are named by their index among the video, audio and text tracks of the source.
#[derive(Serialize, Deserialize)]
pub struct Plan {
    pub version: u32,
    /// A digest of all that decides what the chunks hold. Each chunk has it too.
    pub id: String,
    pub input: Input,
    /// Set if the source is a copy of the input in the folder, and not the input itself.
    pub rewrapped: Option<Rewrapped>,
    pub video: Option<Video>,
    pub audio: Vec<Audio>,
    pub text: Vec<usize>,
    pub subtitles: Vec<SubtitleFile>,
    pub subtitle_encoding: Option<String>,
    pub profile: Profile,
    pub fragment_duration_ns: i64,
    /// In place of the input's.
    pub rights: Option<Rights>,
    pub allow_damage: bool,
    pub strict: bool,
    pub chunks: Vec<Chunk>,
}

impl Plan {
    /// Whether each frame of the source says when it shows.
    pub fn is_timed(&self) -> bool {
        self.rewrapped.as_ref().is_none_or(|it| it.is_timed)
    }

    /// Refuses what no `plan` would have written.
    pub fn check(&self) -> Result<()> {
        for (index, chunk) in self.chunks.iter().enumerate() {
            let times = [0, chunk.run_up_ns, chunk.start_ns, chunk.end_ns, Nanos::MAX.0 / 4];
            ensure!(times.is_sorted(), "the times of chunk {index} are out of order");
            let has_track = match chunk.kind {
                ChunkKind::Video => self.video.iter().any(|video| video.track == chunk.track),
                ChunkKind::Audio => self.audio.iter().any(|audio| audio.track == chunk.track),
            };
            ensure!(has_track, "chunk {index} is of a track that the plan lacks");
        }
        let (width, height) = self.video.as_ref().map_or((0, 0), |video| video.size);
        ensure!(width.max(height) <= MAX_SIDE, "a side of the picture is over {MAX_SIDE} pixels");
        Ok(())
    }
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Input {
    pub path: PathBuf,
    pub size: u64,
    pub modified_ns: i64,
    /// Of blocks that are spread over the file.
    pub digest: String,
}

impl Input {
    pub fn of(path: &Path) -> Result<Self> {
        const BLOCKS: u64 = 16;
        const BLOCK_SIZE: u64 = 16 << 10;
        let read = || -> Result<Self> {
            ensure!(path.metadata()?.is_file(), "this is not a regular file");
            let file = File::open(path)?;
            let (metadata, mut hash) = (file.metadata()?, Sha256::new());
            let mut block = vec![0; metadata.len().min(BLOCK_SIZE) as usize];
            let last = metadata.len() - block.len() as u64;
            for number in 0..=BLOCKS {
                file.read_exact_at(&mut block, last * number / BLOCKS)?;
                hash.update(&block);
            }
            let modified_ns = metadata
                .mtime()
                .saturating_mul(1_000_000_000)
                .saturating_add(metadata.mtime_nsec());
            Ok(Self {
                path: std::path::absolute(path)?,
                size: metadata.len(),
                modified_ns,
                digest: short(&hash.finalize()),
            })
        };
        read().with_context(|| format!("cannot read {}", path.display()))
    }

    pub fn check_unchanged(&self) -> Result<()> {
        ensure!(
            Self::of(&self.path)? == *self,
            "the input {} has changed since it was planned; plan again",
            self.path.display()
        );
        Ok(())
    }
}

fn short(digest: &[u8]) -> String {
    digest[..8].iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn digest(bytes: &[u8]) -> String {
    short(&Sha256::digest(bytes))
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Rewrapped {
    /// The video is stored as the demuxer gave it, whatever its codec, and has these caps.
    pub video_caps: Option<String>,
    /// Whether each frame said when it shows. Otherwise only a decoder knows, from the start.
    pub is_timed: bool,
    /// What the copy lacks.
    pub warnings: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Video {
    pub track: usize,
    /// One for each rendition.
    pub pipelines: Vec<String>,
    /// The size of the first picture, to which any of another size is scaled.
    pub size: (u32, u32),
    /// How long a frame of the first rendition lasts.
    pub frame_duration_ns: Option<i64>,
    pub burn_in: Option<Text>,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Text {
    Track(usize),
    /// The name of a file in the folder.
    File(String),
}

#[derive(Serialize, Deserialize)]
pub struct Audio {
    pub track: usize,
    /// `None` to copy it.
    pub pipeline: Option<String>,
}

#[derive(Serialize, Deserialize)]
pub struct SubtitleFile {
    /// Its name in the folder, which holds a digest of its content.
    pub name: String,
    pub language: String,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize, clap::ValueEnum)]
#[serde(rename_all = "lowercase")]
pub enum Profile {
    J124,
    Mp4,
}

impl From<Profile> for OutputProfile {
    fn from(profile: Profile) -> Self {
        if profile == Profile::Mp4 { Self::Mp4 } else { Self::J124 }
    }
}

#[derive(Serialize, Deserialize)]
pub struct Rights {
    copy_guard: bool,
    limit_date: Option<String>,
    limit_period: Option<u32>,
    limit_count: Option<u32>,
}

impl Rights {
    pub fn of(CopyGuard { copy_guard, limit_date, limit_period, limit_count }: CopyGuard) -> Self {
        Self {
            copy_guard,
            limit_date: limit_date.map(|date| date.to_string()),
            limit_period,
            limit_count,
        }
    }

    pub fn copy_guard(&self) -> Result<CopyGuard> {
        let Self { copy_guard, limit_period, limit_count, .. } = *self;
        let limit_date = self.limit_date.as_deref().map(str::parse).transpose()?;
        Ok(CopyGuard { copy_guard, limit_date, limit_period, limit_count })
    }
}

/// What one worker does: a stretch of the video, or all of one audio track.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Chunk {
    pub kind: ChunkKind,
    pub track: usize,
    pub start_ns: i64,
    pub end_ns: i64,
    /// Where decoding starts.
    pub run_up_ns: i64,
    pub frames: usize,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum ChunkKind {
    Video,
    Audio,
}

impl Chunk {
    pub fn times(&self) -> std::ops::Range<Nanos> {
        Nanos(self.start_ns)..Nanos(self.end_ns)
    }

    /// What a message calls the chunk with this index.
    pub fn name(&self, index: usize) -> String {
        let kind = if self.kind == ChunkKind::Audio { "sound" } else { "video" };
        format!(
            "chunk {index} ({kind} from {} to {})",
            clock(self.times().start),
            clock(self.times().end)
        )
    }

    /// A measure of how long it takes. Sound is much quicker than pictures.
    pub fn weight(&self) -> f64 {
        (self.times().end - self.times().start).0.max(1) as f64
            / if self.kind == ChunkKind::Audio { 50e9 } else { 1e9 }
    }
}
