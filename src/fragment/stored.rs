//! One fragment, kept so that a stream can start or go on with it.

use std::ops::Range;

use super::Media;
use crate::boxes::mvex::MovieExtends;
use crate::boxes::trun::Defaults;
use crate::boxes::{Fields, moof};
use crate::subtitle::{Dialect, to_markup};
use crate::text::{Cue, Syntax, TextFormat, TextSample};
use crate::write::{Chunk, TrackPart, fragment_header};
use crate::{Extent, Movie, Nanos, Payload, Piece, Ticks, TrackKind};

/// The header of a fragment, without its media.
#[derive(Debug, Clone)]
pub struct Fragment {
    /// `moof` and the header of `mdat`, as if at the start of a file.
    pub(super) header: Vec<u8>,
    pub(super) media_size: u64,
    /// One for each track.
    pub(super) tracks: Vec<Option<TrackPart>>,
    start: Nanos,
    can_start: bool,
}

impl Fragment {
    /// `start` is its movie time, unless it starts on a key frame.
    pub(crate) fn new<P: Payload>(movie: &Movie, chunks: &[Chunk<P>], start: Nanos) -> Self {
        let media_size = chunks
            .iter()
            .flat_map(|chunk| &chunk.samples)
            .map(|sample| sample.payload.size() as u64)
            .sum();
        let (header, tracks) = fragment_header(&movie.tracks, chunks, media_size, 0, 0);
        let video =
            movie.tracks.iter().zip(&tracks).find(|(track, _)| track.kind == TrackKind::Video);
        let key = video.and_then(|(track, part)| {
            Some(track.movie_time(part.filter(|part| part.is_sync)?.shown_from))
        });
        Self {
            start: key.filter(|_| start > Nanos::ZERO).unwrap_or(start),
            can_start: key.is_some() || video.is_none_or(|(_, part)| part.is_none()),
            header,
            media_size,
            tracks,
        }
    }

    /// When it starts, in movie time.
    pub fn start(&self) -> Nanos {
        self.start
    }

    /// Whether a stream can start with it: its video, if it has any, starts on a key frame.
    pub fn can_start(&self) -> bool {
        self.can_start
    }

    /// Its samples in their stored order, with offsets from the start of its header.
    pub(super) fn chunks(&self, movie: &Movie) -> Vec<Chunk<Extent>> {
        let extends = MovieExtends {
            duration: Ticks::ZERO,
            defaults: movie.tracks.iter().map(|track| (track.id, Defaults::default())).collect(),
        };
        let clocks = vec![Ticks::ZERO; movie.tracks.len()];
        let parsed = Fields::of_box(&self.header, 0)
            .and_then(|header| moof::parse(header, &movie.tracks, &extends, &clocks));
        let mut chunks = Vec::new();
        for (track, table) in parsed.iter().flat_map(|parsed| parsed.tables.iter().enumerate()) {
            let mut samples = table.samples_from(0);
            let ends = table.chunks.iter().skip(1).map(|chunk| chunk.first).chain([table.len]);
            chunks.extend(table.chunks.iter().zip(ends).map(|(chunk, end)| Chunk {
                track,
                samples: samples.by_ref().take((end - chunk.first) as usize).collect(),
            }));
        }
        chunks
            .sort_by_key(|chunk| chunk.samples.first().map(|sample| sample.payload.range().start));
        chunks
    }

    /// The same with `media`, which has a piece for each sample.
    pub(super) fn chunks_with(&self, movie: &Movie, media: &[Media]) -> Vec<Chunk<Media>> {
        let mut media = media.iter();
        let with_media = |chunk: Chunk<Extent>| Chunk {
            track: chunk.track,
            samples: chunk
                .samples
                .iter()
                .zip(&mut media)
                .map(|(sample, piece)| sample.with_payload(piece.clone()))
                .collect(),
        };
        self.chunks(movie).into_iter().map(with_media).collect()
    }

    /// The part from the last key frame at or before `time`, if that is not its start.
    pub(super) fn tail_from(
        &self,
        time: Nanos,
        movie: &Movie,
        media: &[Media],
    ) -> Option<(Self, Vec<Media>)> {
        // Only the start of a fragment is sure to have a sample of each flow.
        if movie
            .tracks
            .iter()
            .flat_map(|track| &track.descriptions)
            .any(|entry| entry.format().syntax() == Syntax::Graphics)
        {
            return None;
        }
        let mut chunks = self.chunks_with(movie, media);
        let lead = chunks
            .iter()
            .map(|chunk| chunk.track)
            .min()
            .filter(|&lead| movie.tracks[lead].kind != TrackKind::Text)?;
        let keys = chunks
            .iter()
            .filter(|chunk| chunk.track == lead)
            .flat_map(|chunk| &chunk.samples)
            .filter(|sample| sample.is_sync);
        let keys = keys.map(|sample| {
            (movie.tracks[lead].movie_time(sample.composition_time()), sample.decode_time)
        });
        let (start, decoded_from) = keys
            .take_while(|&(shown, _)| shown <= time)
            .last()
            .filter(|&(shown, _)| shown > self.start)?;
        for Chunk { track: index, samples } in &mut chunks {
            let track = &movie.tracks[*index];
            let from = track.media_time(start);
            samples.retain(|sample| match *index == lead {
                true => sample.decode_time >= decoded_from,
                false => sample.decode_end() > from,
            });
            if let (TrackKind::Text, Some(first)) =
                (track.kind, samples.first_mut().filter(|first| first.decode_time < from))
                && let Media::Made(bytes) = &mut first.payload
            {
                let (skipped, nanos) =
                    (from - first.decode_time, |ticks: Ticks| track.timescale.nanos(ticks));
                let cue = Cue::new(
                    Nanos::ZERO,
                    Some(nanos(first.duration.into())),
                    std::mem::take(bytes),
                );
                *bytes = cue.piece(nanos(skipped)..Nanos::MAX, track.timescale).sample;
                first.piece = Piece { before: first.piece.before + skipped, ..first.piece };
                (first.decode_time, first.duration) = (from, first.duration - skipped.0 as u32);
            }
        }
        chunks.retain(|chunk| !chunk.samples.is_empty());
        // What reaches in from an earlier round joins the first, in the order of clause 6.5.
        let second_round =
            chunks.iter().enumerate().filter(|(_, chunk)| chunk.track == lead).nth(1);
        let first_round = ..second_round.map_or(chunks.len(), |(index, _)| index);
        chunks[first_round].sort_by_key(|chunk| chunk.track);
        let tail = Self::new(movie, &chunks, start);
        Some((
            tail,
            chunks
                .into_iter()
                .flat_map(|chunk| chunk.samples)
                .map(|sample| sample.payload)
                .collect(),
        ))
    }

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
