//! Chunks put together again, since a fragment of J.124 starts with a key frame.

use std::sync::Arc;

use bytes::Bytes;
use j124::fragment::Fragment;
use j124::hls::LiveChunk;
use j124::subtitle::WebVttCue;
use j124::{Movie, Nanos, TrackKind};

/// A group that has this length, size or number of chunks does not wait for its key frame.
const LIMITS: (Nanos, u64, usize) = (Nanos::from_seconds(30), 32 << 20, 4096);
/// A first fragment that is shorter than this waits for the second, which shows if it is a chunk.
const SHORTEST_FIRST: Nanos = Nanos::from_millis(500);

/// The media of one fragment, for viewers of the film and of its subtitles.
pub struct Content {
    pub blocks: Vec<Bytes>,
    /// For each track, its cues.
    pub cues: Vec<Vec<WebVttCue>>,
}

pub type Group = (Arc<Movie>, Fragment, Content);

#[derive(Default)]
pub struct Groups {
    movie: Option<Arc<Movie>>,
    open: Vec<LiveChunk>,
    /// Whether the encoder has started any fragment between key frames.
    is_chunked: bool,
}

impl Groups {
    /// Whether `chunk` is from another encoder than the one before it.
    pub fn is_seam(&self, chunk: &LiveChunk) -> bool {
        self.movie.as_ref().is_some_and(|movie| !Arc::ptr_eq(movie, &chunk.movie))
    }

    /// The groups that `chunk` completes.
    pub fn add(&mut self, chunk: LiveChunk) -> [Option<Group>; 2] {
        let (is_first, fragment) = (self.movie.is_none() || self.is_seam(&chunk), &chunk.fragment);
        let video = chunk.movie.tracks.iter().position(|track| track.kind == TrackKind::Video);
        let has_key = video.is_some_and(|video| fragment.can_start_tracks(&chunk.movie, &[video]));
        self.is_chunked = (self.is_chunked && !is_first) || !fragment.can_start();
        let earlier = (is_first || has_key || !self.is_chunked).then(|| self.take()).flatten();
        self.movie = Some(chunk.movie.clone());
        let end = fragment.times().end;
        self.open.push(chunk);
        let length = end - self.open[0].fragment.times().start;
        let size: u64 = self.open.iter().map(|chunk| chunk.fragment.media_size()).sum();
        let is_whole = !self.is_chunked && (!is_first || !has_key || length >= SHORTEST_FIRST);
        let is_full = length >= LIMITS.0 || size >= LIMITS.1 || self.open.len() >= LIMITS.2;
        [earlier, (is_whole || is_full).then(|| self.take()).flatten()]
    }

    /// What has been gathered so far.
    pub fn take(&mut self) -> Option<Group> {
        joined(&std::mem::take(&mut self.open))
    }
}

pub fn joined(chunks: &[LiveChunk]) -> Option<Group> {
    let movie = chunks.first()?.movie.clone();
    let fragment = match chunks {
        [only] => only.fragment.clone(),
        _ => Fragment::joined(&movie, chunks.iter().map(|chunk| &chunk.fragment)),
    };
    let cues = |track: usize| chunks.iter().flat_map(|chunk| &chunk.cues[track]).cloned().collect();
    let blocks = chunks.iter().map(|chunk| chunk.media.clone()).collect();
    let content = Content { blocks, cues: (0..movie.tracks.len()).map(cues).collect() };
    Some((movie, fragment, content))
}
