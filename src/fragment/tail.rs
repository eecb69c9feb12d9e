//! The end of a fragment as one of its own, for a clip that begins inside it.

use super::{Fragment, Media};
use crate::codec::Format;
use crate::text::{Cue, Syntax};
use crate::write::Chunk;
use crate::{Extent, Movie, Nanos, Piece, Sample, Ticks, Track, TrackKind};

impl Fragment {
    /// Its samples with `media`, which has a piece for each sample.
    pub(crate) fn chunks_with(&self, movie: &Movie, media: &[Media]) -> Vec<Chunk<Media>> {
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
        // Only the start of a fragment is likely to have a sample of each flow, and a key frame of
        // each video.
        if movie.tracks.get(1).is_some_and(|second| second.kind == TrackKind::Video)
            || movie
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
            .filter(|&(shown, _)| shown > self.start())?;
        for Chunk { track: index, samples } in &mut chunks {
            let track = &movie.tracks[*index];
            let from = track.media_time(start);
            samples.retain(|sample| match *index == lead {
                true => sample.decode_time >= decoded_from,
                false => sample.decode_end() > from,
            });
            let first = samples.first_mut().filter(|first| first.decode_time < from);
            if let Some(first) = first.filter(|_| track.kind == TrackKind::Text) {
                shorten(first, from - first.decode_time, track);
            }
        }
        chunks.retain(|chunk| !chunk.samples.is_empty());
        // What reaches in from an earlier round joins the first, in the order of clause 6.5.
        let second_round =
            chunks.iter().enumerate().filter(|(_, chunk)| chunk.track == lead).nth(1);
        let first_round = ..second_round.map_or(chunks.len(), |(index, _)| index);
        chunks[first_round].sort_by_key(|chunk| chunk.track);
        Some((Self::new(movie, &chunks, start..self.times().end), Chunk::payloads(chunks)))
    }
}

/// Takes `skipped` off the start of a sample of text or timecode.
fn shorten(sample: &mut Sample<Media>, skipped: Ticks, track: &Track) {
    let Media::Made(bytes) = &mut sample.payload else { return };
    let nanos = |ticks: Ticks| track.timescale.nanos(ticks);
    if let (Format::Timecode(format), Some(&frame)) =
        (track.descriptions[0].format(), bytes.first_chunk())
    {
        let mut timecode = format.clone();
        (timecode.time, timecode.frame) = (Nanos::ZERO, u32::from_be_bytes(frame));
        *bytes = timecode.frame_at(nanos(skipped)).to_be_bytes().into();
    } else {
        let cue = Cue::new(Nanos::ZERO, Some(nanos(sample.duration.into())), std::mem::take(bytes));
        *bytes = cue.piece(nanos(skipped)..Nanos::MAX, track.timescale).sample;
        sample.piece = Piece { before: sample.piece.before + skipped, ..sample.piece };
    }
    sample.decode_time += skipped;
    sample.duration -= skipped.0 as u32;
}
