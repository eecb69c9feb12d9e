//! A fragment as a value. It becomes bytes only once its place in a file is known.

use std::ops::Range;

use super::Chunk;
use crate::boxes::header::{mdat_header_size, write_mdat_header};
use crate::boxes::moof::{self, Placement, TrackFragment};
use crate::boxes::trun::{Entry, TrackRun};
use crate::boxes::{Builder, cuep};
use crate::{Extent, Marks, Movie, Nanos, Payload, Piece, Sample, Ticks, Track, TrackKind};

/// What the offsets in a `moof` count from.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum DataBase {
    /// The start of the file, since the edition of ISO 14496-12 that J.124 cites knows no other.
    File,
    /// The `moof` itself, so that a client can join at any.
    Moof,
}

/// What a fragment has of one track, in media time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TrackPart {
    pub decoded_from: Ticks,
    pub decoded_until: Ticks,
    /// When its first sample shows.
    pub shown_from: Ticks,
    pub shown_until: Ticks,
    pub is_sync: bool,
    /// Its first `traf`, from 1.
    pub traf_number: u32,
}

/// The samples of one fragment: their tracks, times and sizes, without their media.
#[derive(Debug, Clone)]
pub struct Fragment {
    trafs: Vec<TrackFragment>,
    /// One for each track.
    pub(crate) parts: Vec<Option<TrackPart>>,
    header_size: u64,
    media_size: u64,
    times: Range<Nanos>,
    start: Nanos,
    can_start: bool,
}

impl Fragment {
    /// `times` are the movie times between which it was cut.
    pub(crate) fn new<P: Payload>(movie: &Movie, chunks: &[Chunk<P>], times: Range<Nanos>) -> Self {
        let (by_track, media_size) = gather_runs(&movie.tracks, chunks);
        Self::of_tracks(movie, by_track, media_size, times)
    }

    /// Fragments of `movie` that follow each other as one, whose media is theirs in that order.
    pub fn joined<'a>(movie: &Movie, fragments: impl IntoIterator<Item = &'a Self>) -> Self {
        let (mut chunks, mut times) = (Vec::new(), None::<Range<Nanos>>);
        for fragment in fragments {
            times.get_or_insert(fragment.times()).end = fragment.times.end;
            chunks.extend(fragment.chunks(movie).into_iter().map(|Chunk { track, samples }| {
                let samples = samples.iter().map(|it| it.with_payload(Length(it.payload.size)));
                Chunk { track, samples: samples.collect() }
            }));
        }
        Self::new(movie, &chunks, times.unwrap_or_default())
    }

    /// Some of its tracks, which are those of `movie`, and the ranges of its media that they have.
    pub(crate) fn with_tracks(&self, movie: &Movie, kept: &[usize]) -> (Self, Vec<Range<u64>>) {
        let of_track = |(track, &index): (&Track, &usize)| {
            let trafs = self.trafs.iter().filter(|traf| traf.track_id == track.id);
            (trafs.cloned().collect(), self.parts[index])
        };
        let mut by_track: Vec<OfTrack> = movie.tracks.iter().zip(kept).map(of_track).collect();
        let trafs = by_track.iter_mut().flat_map(|(trafs, _)| trafs);
        let mut runs = Vec::from_iter(trafs.flat_map(|traf| &mut traf.runs));
        runs.sort_by_key(|run| run.number);
        let (mut ranges, mut media_size) = (Vec::<Range<u64>>::new(), 0);
        for run in runs {
            let size: u64 = run.entries.iter().map(|entry| u64::from(entry.size)).sum();
            match ranges.last_mut() {
                Some(last) if last.end == run.offset => last.end += size,
                _ => ranges.push(run.offset..run.offset + size),
            }
            (run.offset, media_size) = (media_size, media_size + size);
        }
        (Self::of_tracks(movie, by_track, media_size, self.times()), ranges)
    }

    fn of_tracks(
        movie: &Movie,
        by_track: Vec<OfTrack>,
        media_size: u64,
        times: Range<Nanos>,
    ) -> Self {
        let (mut trafs, mut parts) = (Vec::new(), Vec::new());
        for (own, part) in by_track {
            parts.push(part.map(|part| TrackPart { traf_number: trafs.len() as u32 + 1, ..part }));
            trafs.extend(own);
        }
        let video =
            movie.tracks.iter().zip(&parts).find(|(track, _)| track.kind == TrackKind::Video);
        let key_frame = video.and_then(|(track, part)| {
            Some(track.movie_time(part.filter(|part| part.is_sync)?.shown_from))
        });
        Self {
            start: key_frame.filter(|_| times.start > Nanos::ZERO).unwrap_or(times.start),
            can_start: key_frame.is_some() || video.is_none_or(|(_, part)| part.is_none()),
            header_size: moof::size(&trafs) as u64 + mdat_header_size(media_size),
            trafs,
            parts,
            media_size,
            times,
        }
    }

    /// When a stream that starts with it starts, in movie time.
    pub fn start(&self) -> Nanos {
        self.start
    }

    /// The movie time that it covers.
    pub fn times(&self) -> Range<Nanos> {
        self.times.clone()
    }

    /// Whether a stream can start with it: its first video, if it has any, starts on a key frame.
    pub fn can_start(&self) -> bool {
        self.can_start
    }

    /// The same for a stream that has only the `tracks` of `movie` with these indices.
    pub fn can_start_tracks(&self, movie: &Movie, tracks: &[usize]) -> bool {
        let video = tracks.iter().find(|&&index| movie.tracks[index].kind == TrackKind::Video);
        tracks.iter().any(|&index| self.parts[index].is_some())
            && video.and_then(|&index| self.parts[index]).is_none_or(|part| part.is_sync)
    }

    /// The bytes of its media.
    pub fn media_size(&self) -> u64 {
        self.media_size
    }

    /// Its samples in their stored order, with offsets from the first byte of its media.
    pub fn chunks(&self, movie: &Movie) -> Vec<Chunk<Extent>> {
        let mut chunks = Vec::new();
        for traf in &self.trafs {
            let Some(track) = movie.tracks.iter().position(|it| it.id == traf.track_id) else {
                continue;
            };
            let (mut time, mut index) = (traf.decode_time, 0);
            for run in &traf.runs {
                let mut offset = run.offset;
                let samples = run.entries.iter().map(|entry| {
                    let sample = Sample {
                        composition_offset: entry.composition_offset,
                        is_sync: entry.is_sync,
                        description: traf.description,
                        marks: entry.marks(),
                        piece: cuep::find(&traf.pieces, index),
                        ..Sample::new(time, entry.duration, Extent { offset, size: entry.size })
                    };
                    (time, offset) = (sample.decode_end(), sample.payload.range().end);
                    index += 1;
                    sample
                });
                chunks.push((run.number, Chunk { track, samples: samples.collect() }));
            }
        }
        chunks.sort_by_key(|(number, _)| *number);
        chunks.into_iter().map(|(_, chunk)| chunk).collect()
    }

    /// The size of each sample, in their stored order.
    pub(crate) fn sizes(&self) -> impl Iterator<Item = u32> + '_ {
        let mut runs = Vec::from_iter(self.trafs.iter().flat_map(|traf| &traf.runs));
        runs.sort_by_key(|run| run.number);
        runs.into_iter().flat_map(|run| &run.entries).map(|entry| entry.size)
    }

    /// The bytes of `moof` and the header of `mdat`.
    pub(crate) fn header_size(&self, base: DataBase) -> u64 {
        self.header_size + if base == DataBase::File { 8 * self.trafs.len() as u64 } else { 0 }
    }

    /// `moof` and the header of `mdat`. `shift` gives, by `track_ID`, how much earlier each track is.
    pub(super) fn header(
        &self,
        (sequence_number, offset): (u32, u64),
        base: DataBase,
        shift: impl Fn(u32) -> Ticks,
    ) -> Vec<u8> {
        let (offset, media_start) =
            ((base == DataBase::File).then_some(offset), self.header_size(base));
        let placement = Placement { sequence_number, offset, media_start };
        Builder::build(|out| {
            out.reserve(media_start as usize);
            moof::write(out, &self.trafs, &placement, shift);
            write_mdat_header(out, self.media_size);
        })
    }

    /// Roughly the memory that it takes.
    pub(crate) fn footprint(&self) -> usize {
        let runs = self.trafs.iter().flat_map(|traf| &traf.runs);
        let entries = runs.map(|run| size_of::<TrackRun>() + size_of_val(&run.entries[..]));
        size_of::<Self>()
            + size_of_val(&self.trafs[..])
            + size_of_val(&self.parts[..])
            + entries.sum::<usize>()
    }
}

/// Media of which only the size matters.
struct Length(u32);

impl Payload for Length {
    fn size(&self) -> usize {
        self.0 as usize
    }

    fn from_bytes(bytes: Vec<u8>) -> Self {
        Self(bytes.len() as u32)
    }
}

type OfTrack = (Vec<TrackFragment>, Option<TrackPart>);

/// A `trun` for each chunk, by track, and the size of all media. A change of description, or a gap
/// in time, starts a new `traf`.
fn gather_runs<P: Payload>(tracks: &[Track], chunks: &[Chunk<P>]) -> (Vec<OfTrack>, u64) {
    let continues = |previous: &Sample<P>, next: &Sample<P>| {
        previous.description == next.description && previous.decode_end() == next.decode_time
    };
    let (mut by_track, mut number, mut offset) = (vec![OfTrack::default(); tracks.len()], 0, 0);
    for chunk in chunks {
        let (trafs, part) = &mut by_track[chunk.track];
        for samples in chunk.samples.chunk_by(continues) {
            let (first, last) = (&samples[0], &samples[samples.len() - 1]);
            let is_continued = trafs.last().zip(*part).is_some_and(|(traf, part)| {
                (traf.description, part.decoded_until) == (first.description, first.decode_time)
            });
            let traf = match trafs.last_mut().filter(|_| is_continued) {
                Some(traf) => traf,
                None => trafs.push_mut(TrackFragment {
                    track_id: tracks[chunk.track].id,
                    description: first.description,
                    decode_time: first.decode_time,
                    runs: Vec::with_capacity(2),
                    pieces: Vec::new(),
                    groupings: tracks[chunk.track].details.groupings.clone(),
                }),
            };
            if samples.iter().any(|sample| sample.piece != Piece::WHOLE) {
                let earlier = traf.runs.iter().map(|run| run.entries.len() as u32).sum();
                let pieces = (earlier..).zip(samples.iter().map(|sample| sample.piece));
                traf.pieces.extend(pieces.filter(|(_, piece)| *piece != Piece::WHOLE));
            }
            let part = part.get_or_insert(TrackPart {
                decoded_from: first.decode_time,
                decoded_until: first.decode_time,
                shown_from: first.composition_time(),
                shown_until: Ticks::MIN,
                is_sync: first.is_sync,
                traf_number: 0,
            });
            part.decoded_until = last.decode_end();
            let start = offset;
            let entries = samples.iter().map(|sample| {
                let Sample { duration, composition_offset, is_sync, .. } = *sample;
                let Marks { groups, dependency } = sample.marks;
                let size = sample.payload.size() as u32;
                offset += u64::from(size);
                part.shown_until = part.shown_until.max(sample.composition_end());
                Entry { duration, size, composition_offset, is_sync, groups, dependency }
            });
            traf.runs.push(TrackRun { number, offset: start, entries: entries.collect() });
            number += 1;
        }
    }
    (by_track, offset)
}
