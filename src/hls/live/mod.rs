//! The latest segments of a live source.

mod answers;
mod cut;
mod lane;
mod pace;
mod periods;
mod playlist;
mod retention;
mod segments;
mod store;

use std::sync::Arc;
use std::time::SystemTime;

pub use answers::{Answer, Reload};
use bytes::Bytes;
use lane::Lane;
use pace::Pace;
use periods::Encoder;
use retention::Retention;
use store::Store;

use crate::fragment::{Fragment, Media};
use crate::subtitle::WebVttCue;
use crate::{Error, Extent, Movie, Nanos, Sample, Warning};

/// How much a [`Window`] holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct WindowSettings {
    /// A segment ends at the first key frame after this.
    pub segment_duration: Nanos,
    /// How far a viewer can rewind.
    pub length: Nanos,
    /// The most bytes in its segments. At a high bit rate this shortens it.
    pub max_size: u64,
}

impl Default for WindowSettings {
    fn default() -> Self {
        Self {
            segment_duration: Nanos::from_seconds(2),
            length: Nanos::from_seconds(60),
            max_size: 128 << 20,
        }
    }
}

/// A fragment of a live source, from a [`Fragmenter`](crate::fragment::Fragmenter) that
/// [keeps chunks](crate::fragment::Options::keeps_chunks).
#[derive(Debug, Clone)]
pub struct LiveChunk {
    /// The same allocation for as long as one encoder sends.
    pub movie: Arc<Movie>,
    /// Its samples.
    pub fragment: Fragment,
    /// Their media, in order.
    pub media: Bytes,
    /// For each track, what its [`CueTrack`](crate::fragment::CueTrack) reads.
    pub cues: Vec<Vec<WebVttCue>>,
    /// Whether it ends [where a fragment of the input does](crate::fragment::Fragmenter::is_at_kept_cut).
    pub ends_input_fragment: bool,
    /// When it came.
    pub arrival: SystemTime,
}

/// Cuts the chunks of a live source into segments and parts, and answers requests for them. It has
/// no clock: where the [answer](Answer) is to wait, its caller asks again after the next chunk.
pub struct Window {
    settings: WindowSettings,
    lanes: Vec<Lane>,
    encoder: Option<Encoder>,
    pace: Pace,
    store: Store,
    retention: Retention,
    /// When the latest video or audio ends.
    reached: Nanos,
    /// The bytes that have come since a segment was last closed.
    open_size: u64,
    /// Why the present encoder's media is not offered.
    refusal: Option<Error>,
    is_ended: bool,
    warnings: Vec<Warning>,
}

impl Window {
    /// An empty window.
    pub fn new(settings: WindowSettings) -> Self {
        Self {
            settings,
            lanes: Vec::new(),
            encoder: None,
            pace: Pace::new(settings.segment_duration, Nanos::ZERO, None),
            store: Store::default(),
            retention: Retention::default(),
            reached: Nanos::ZERO,
            open_size: 0,
            refusal: None,
            is_ended: false,
            warnings: Vec::new(),
        }
    }

    /// Takes the next chunk. One of another movie starts after a discontinuity, at a key frame.
    pub fn push(&mut self, chunk: &LiveChunk) {
        if self.is_ended {
            return;
        }
        if self.encoder.as_ref().is_none_or(|it| !Arc::ptr_eq(&it.movie, &chunk.movie)) {
            self.flush();
            self.refusal = self.change_encoder(chunk).err();
        }
        let encoder = self.encoder.as_ref().filter(|it| Arc::ptr_eq(&it.movie, &chunk.movie));
        if let Some(&Encoder { lead, offset, .. }) = encoder {
            self.add_samples(chunk, lead);
            for (index, cues) in chunk.cues.iter().enumerate() {
                let lanes = self.lanes.iter_mut().filter(|lane| lane.takes(index));
                self.open_size += lanes.map(|lane| lane.add_cues(cues, offset) as u64).sum::<u64>();
            }
            self.cut(lead, false);
        }
    }

    fn add_samples(&mut self, chunk: &LiveChunk, lead: usize) {
        let (base, mut lead_end) = (self.store.add(chunk.media.clone()), None);
        let stored = |sample: &Sample<Extent>| {
            let offset = base + sample.payload.offset;
            sample.with_payload(Media::Source(Extent { offset, ..sample.payload }))
        };
        for run in chunk.fragment.chunks(&chunk.movie) {
            self.open_size += (run.samples.len() * size_of::<Sample<Media>>()) as u64;
            for (position, lane) in self.lanes.iter_mut().enumerate() {
                let Some(last) = run.samples.last().filter(|_| lane.takes(run.track)) else {
                    continue;
                };
                if run.samples.iter().filter(|sample| !lane.add_sample(stored(sample))).count() > 0
                {
                    let what = "in HLS, sound that came after silence had taken its place";
                    self.warnings.push(Warning::NotKept(what.into()));
                }
                let key_frames =
                    run.samples.iter().filter(|it| it.is_sync).map(|it| it.payload.range());
                lane.look_for_captions(
                    key_frames.filter_map(|it| chunk.media.get(it.start as usize..it.end as usize)),
                );
                self.reached = self.reached.max(lane.times(last).end);
                if position == lead {
                    self.pace.is_chunked |= lead_end.is_none() && !run.samples[0].is_sync;
                    let keys = run.samples.iter().filter(|sample| sample.is_sync);
                    keys.for_each(|key| self.pace.note_key(lane.times(key).start));
                    lead_end = Some(lane.times(last).end);
                }
            }
        }
        self.open_size += chunk.media.len() as u64;
        if let Some(end) = lead_end.filter(|_| chunk.ends_input_fragment) {
            self.pace.note_burst(end);
            self.pace.expect_key(end);
        }
    }

    /// Lists all that it has, as when the encoder has left.
    pub fn flush(&mut self) {
        if let Some(lead) = self.encoder.as_ref().map(|encoder| encoder.lead) {
            self.cut(lead, true);
        }
    }

    /// Ends its playlists.
    pub fn end(&mut self) {
        self.flush();
        self.is_ended = true;
    }

    /// The target duration of its segments, once that is known.
    pub fn target_duration(&self) -> Option<Nanos> {
        self.pace.targets.map(|targets| targets.segment)
    }

    /// Roughly the memory that it takes, in bytes.
    pub fn size(&self) -> u64 {
        self.retention.size() + self.open_size
    }

    /// What has been left out since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        std::mem::take(&mut self.warnings)
    }
}
