//! What is counted of one live source.

use std::sync::Mutex;
use std::time::Instant;

use j124::hls::LiveChunk;
use j124::{Nanos, TrackKind};

use crate::serve::lock;
use crate::serve::monitor::Count;

/// Averages are over about this many seconds.
const MEMORY: f64 = 10.0;

#[derive(Default)]
pub struct Figures {
    /// Of J.124 and MP4, each of whom has a connection.
    pub viewers: Count,
    pub received_bytes: Count,
    pub sent_bytes: Count,
    pub discontinuities: Count,
    /// The bits and the seconds of the latest media.
    received: Mutex<(f64, f64)>,
    /// The seconds of video, and of audio, that have lately been sent as HLS.
    played: Mutex<Option<(Instant, [f64; 2])>>,
}

fn faded(sum: f64, seconds: f64) -> f64 {
    sum * (-seconds / MEMORY).exp()
}

fn seconds(time: Nanos) -> f64 {
    time.unsigned() as f64 / 1e9
}

impl Figures {
    pub fn note_chunk(&self, chunk: &LiveChunk) {
        self.received_bytes.add(chunk.media.len() as u64);
        let length = seconds(chunk.fragment.times().end - chunk.fragment.times().start);
        let (bits, time) = &mut *lock(&self.received);
        (*bits, *time) =
            (faded(*bits, length) + 8.0 * chunk.media.len() as f64, faded(*time, length) + length);
    }

    /// By the time of the media, so that it does not swing with the fragments.
    pub fn bit_rate(&self) -> u64 {
        let (bits, time) = *lock(&self.received);
        if time > 0.0 { (bits / time) as u64 } else { 0 }
    }

    pub fn note_played(&self, kind: TrackKind, duration: Nanos) {
        let mut played = lock(&self.played);
        let mut sums = Self::played_by_now(*played);
        sums[usize::from(kind == TrackKind::Audio)] += seconds(duration);
        *played = Some((Instant::now(), sums));
    }

    /// Players of HLS have no session, but each fetches a second of media a second.
    pub fn hls_viewers(&self) -> u64 {
        let [video, audio] = Self::played_by_now(*lock(&self.played));
        (video.max(audio) / MEMORY).round() as u64
    }

    fn played_by_now(played: Option<(Instant, [f64; 2])>) -> [f64; 2] {
        played.map_or([0.0; 2], |(time, sums)| {
            sums.map(|sum| faded(sum, time.elapsed().as_secs_f64()))
        })
    }
}
