//! The cues of a fragment as WebVTT text.

use std::ops::Range;

use super::{Fragment, Media};
use crate::subtitle::{Dialect, to_markup};
use crate::text::{Syntax, TextFormat, TextSample};
use crate::{Movie, Nanos, Ticks, TrackKind};

impl Fragment {
    /// Its cues as WebVTT text, in movie time, each with whether an earlier fragment had it too.
    /// `media` has a piece for each sample.
    pub fn captions(&self, movie: &Movie, media: &[Media]) -> Vec<(Range<Nanos>, String, bool)> {
        let has_text = media
            .iter()
            .any(|piece| matches!(piece, Media::Made(bytes) if !TextSample::is_blank(bytes)));
        let Some(track) =
            movie.tracks.iter().find(|track| track.kind == TrackKind::Text && has_text)
        else {
            return Vec::new();
        };
        let format = TextFormat::of_track(track, movie);
        if format.syntax() == Syntax::Graphics {
            return Vec::new();
        }
        let samples = self.chunks_with(movie, media).into_iter().flat_map(|chunk| chunk.samples);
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
