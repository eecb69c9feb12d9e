//! A new stream from the middle of another, with a `moov` of its own.

use super::{Fragment, Media};
use crate::write::{Action, Chunk, Structure, Writer};
use crate::{Chapter, Edit, Error, Movie, Nanos, Sample, Ticks, Track, TrackKind};

/// One viewer's stream. It makes headers only; the media of each fragment follows unchanged.
pub struct ViewerStream {
    pub(super) writer: Writer,
    /// For each track, the source's media time less the viewer's.
    shifts: Vec<Ticks>,
    /// The source's movie time less the viewer's.
    offset: Nanos,
}

impl ViewerStream {
    /// A stream that starts with `first` at time zero, and all of it that comes before that
    /// fragment's media.
    pub fn new(movie: &Movie, first: &Fragment) -> Result<(Self, Vec<u8>), Error> {
        let (stream, head, header) = Self::with_structure(movie, first, Structure::Streamed)?;
        Ok((stream, [head, header].concat()))
    }

    /// The same with the bytes in two parts. For a master they are all up to the end of `moov`, and
    /// the rest. For J.124, whose `moov` has the first samples, the second part is empty.
    pub fn in_parts(movie: &Movie, first: &Fragment) -> Result<(Self, Vec<u8>, Vec<u8>), Error> {
        Self::with_structure(movie, first, Structure::Streamed)
    }

    pub(super) fn with_structure(
        movie: &Movie,
        first: &Fragment,
        structure: Structure,
    ) -> Result<(Self, Vec<u8>, Vec<u8>), Error> {
        let chapters = Chapter::within(&movie.chapters, first.start()..Nanos::MAX);
        let mut own = Movie { chapters, ..movie.clone() };
        let mut shifts = Vec::new();
        for (track, part) in own.tracks.iter_mut().zip(&first.parts) {
            let zero = track.media_time(first.start());
            let (_, unhidden) = track.lead_in();
            shifts.push(part.map_or(zero, |part| part.decoded_from));
            let Some(part) = part else {
                track.edits.clear();
                continue;
            };
            let shown_from = zero.max(unhidden).max(
                if track.kind == TrackKind::Video && first.start() == Nanos::ZERO {
                    unhidden
                } else {
                    part.shown_from
                },
            );
            let pause = (shown_from > zero).then(|| track.timescale.nanos(shown_from - zero));
            track.edits = Edit::list(pause, shown_from - part.decoded_from);
        }
        let shifted = |chunk: &Chunk<crate::Extent>| {
            let samples = chunk.samples.iter().map(|sample| {
                let mut sample = sample.with_payload(Media::Source(sample.payload));
                sample.decode_time = sample.decode_time - shifts[chunk.track];
                sample
            });
            Chunk { track: chunk.track, samples: samples.collect() }
        };
        let mut writer = Writer::new(own, structure)?;
        let actions =
            writer.add(first.chunks(movie).iter().map(shifted).collect(), first.times())?;
        let mut headers = actions.into_iter().map(|action| match action {
            Action::Append { header, .. } => header,
            _ => Vec::new(),
        });
        let head = [writer.ftyp_box(), headers.next().unwrap_or_default()].concat();
        Ok((
            Self { writer, shifts, offset: first.start() },
            head,
            headers.next().unwrap_or_default(),
        ))
    }

    /// What comes before the media of the next fragment. Fragments may be left out.
    pub fn header(&mut self, fragment: &Fragment) -> Vec<u8> {
        let place = self.pass_over(fragment);
        self.header_at(fragment, place)
    }

    /// Counts a fragment in. Returns its sequence number and offset.
    pub(super) fn pass_over(&mut self, fragment: &Fragment) -> (u32, u64) {
        self.writer.pass_over(fragment, |track| self.shifts[track])
    }

    pub(super) fn header_at(&self, fragment: &Fragment, place: (u32, u64)) -> Vec<u8> {
        self.writer.header(fragment, place, |track| self.shifts[track])
    }

    /// Hides what `track` has from the source's media time `end` on.
    pub(super) fn trim_end(&mut self, track: usize, end: Ticks) {
        self.writer.trim_end(track, end - self.shifts[track]);
    }

    /// A time of the source's movie as the viewer has it.
    pub fn viewer_time(&self, time: Nanos) -> Nanos {
        time - self.offset
    }

    /// Gets ready to go on with `next`, of another `movie`, right after what has been sent, as
    /// when an encoder has restarted. Returns `false` if the tracks or the rights are not the same.
    pub fn resume(&mut self, movie: &Movie, next: &Fragment) -> bool {
        let own = self.writer.movie();
        let is_same = |(old, new): (&Track, &Track)| {
            let formats = |track: &'_ Track| {
                track.descriptions.iter().map(|entry| entry.format().clone()).collect::<Vec<_>>()
            };
            (old.id, old.timescale, old.matrix) == (new.id, new.timescale, new.matrix)
                && formats(old) == formats(new)
        };
        if own.rights != movie.rights
            || own.tracks.len() != movie.tracks.len()
            || !own.tracks.iter().zip(&movie.tracks).all(is_same)
        {
            return false;
        }
        // The earliest time at which no track would be decoded or shown before its own past. With
        // B-frames either can be the later, and the first frame of `next` may not show first.
        let (chunks, mut seam) = (next.chunks(movie), Nanos::ZERO);
        for (index, (old, new)) in own.tracks.iter().zip(&movie.tracks).enumerate() {
            let start = new.media_time(next.start());
            let samples =
                chunks.iter().filter(|chunk| chunk.track == index).flat_map(|chunk| &chunk.samples);
            let shown_from = samples.map(Sample::composition_time).min().unwrap_or(start);
            let decoded_from = next.parts[index].map_or(start, |part| part.decoded_from);
            let earliest = (self.writer.decode_end(index) + (start - decoded_from))
                .max(self.writer.shown_end(index) + (start - shown_from));
            seam = seam.max(old.movie_time(earliest));
        }
        self.shifts = own
            .tracks
            .iter()
            .zip(&movie.tracks)
            .map(|(old, new)| new.media_time(next.start()) - old.media_time(seam))
            .collect();
        self.offset = next.start() - seam;
        true
    }
}
