//! The cues of a fragment as WebVTT text.

use std::ops::Range;

use super::{Fragment, Media};
use crate::codec::Format;
use crate::subtitle::{Dialect, to_markup};
use crate::text::{TextFormat, TextSample};
use crate::{Movie, Nanos, Ticks, Track, TrackKind};

impl Fragment {
    /// The cues of its first text track as WebVTT text, in movie time, each with whether an earlier
    /// fragment had it too. `media` has a piece for each sample.
    pub fn captions(&self, movie: &Movie, media: &[Media]) -> Vec<(Range<Nanos>, String, bool)> {
        let first = movie.tracks.iter().position(|track| track.kind == TrackKind::Text);
        first.map(|index| self.track_captions(movie, index, media)).unwrap_or_default()
    }

    /// The same for the track at `index`. Any that is not timed text has none.
    pub fn track_captions(
        &self,
        movie: &Movie,
        index: usize,
        media: &[Media],
    ) -> Vec<(Range<Nanos>, String, bool)> {
        let has_text =
            |piece: &Media| matches!(piece, Media::Made(bytes) if !TextSample::is_blank(bytes));
        let is_text = |track: &&Track| matches!(track.descriptions[0].format(), Format::Text(_));
        let track = movie.tracks.get(index).filter(is_text);
        let Some(track) = track.filter(|_| media.iter().any(has_text)) else {
            return Vec::new();
        };
        let format = TextFormat::of_track(track, movie);
        let chunks = self.chunks_with(movie, media).into_iter();
        let samples = chunks.filter(|chunk| chunk.track == index).flat_map(|chunk| chunk.samples);
        let captions = samples.filter_map(|sample| {
            let Media::Made(bytes) = &sample.payload else { return None };
            let text = to_markup(
                &TextSample::parse(bytes),
                format.description(sample.description),
                Dialect::WebVtt,
            );
            let times = track.movie_time(sample.decode_time)
                ..track.movie_time(sample.decode_end() + sample.piece.after);
            (!text.is_empty()).then_some((times, text, sample.piece.before > Ticks::ZERO))
        });
        captions.collect()
    }
}
