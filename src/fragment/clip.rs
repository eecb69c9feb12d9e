//! A clip's byte layout, worked out without reading its media.

use std::ops::Range;
use std::sync::Arc;

use super::index::Located;
use super::{CueTrack, FragmentIndex, Media, ViewerStream, check_range};
use crate::subtitle::WebVttCue;
use crate::write::{Ending, Structure};
use crate::{Chapter, Error, Movie, Nanos, Payload, TrackKind};

/// An indexed file that is made as it is asked for. Its parts are the first fragment, `sidx`, each
/// later fragment, and `mfra`. In a master `sidx` comes before the first fragment, in the same part.
pub struct Clip {
    index: Arc<FragmentIndex>,
    stream: ViewerStream,
    head: Vec<u8>,
    first: Located,
    sidx: Vec<u8>,
    later: Range<usize>,
    mfra: Vec<u8>,
    /// Where each part starts.
    starts: Vec<u64>,
}

impl FragmentIndex {
    /// An indexed file from the last key frame at or before `begin`, to the first start of a
    /// fragment at or after `end`. Costs a few operations for each fragment in it.
    pub fn clip(self: &Arc<Self>, begin: Nanos, end: Option<Nanos>) -> Result<Clip, Error> {
        check_range(begin, end)?;
        let (movie, entries, length) = (self.movie(), &self.entries, self.duration());
        if begin >= length && begin > Nanos::ZERO {
            return Err(Error::BeginPastEnd { length });
        }
        let earlier = entries.partition_point(|entry| entry.fragment.start() <= begin);
        let starts_all = |entry: &Located| {
            let mut parts = movie.tracks.iter().zip(&entry.fragment.parts);
            parts.all(|(track, part)| {
                track.kind != TrackKind::Video || part.is_none_or(|it| it.is_sync)
            })
        };
        let number = entries[..earlier].iter().rposition(starts_all).unwrap_or(0);
        let whole = &entries[number];
        let tail = whole.fragment.tail_from(begin, movie, &Vec::from_iter(whole.media()));
        let first = tail.map_or_else(|| whole.clone(), Located::new);
        let stop = entries.partition_point(|it| end.is_none_or(|end| it.fragment.start() < end));
        let later = number + 1..stop.max(number + 1);

        let until = entries.get(later.end).map_or(Nanos::MAX, |next| next.fragment.start());
        let movie = &Movie {
            chapters: Chapter::within(&movie.chapters, Nanos::ZERO..until),
            ..movie.clone()
        };
        let (mut stream, _, mut opening) =
            ViewerStream::with_structure(movie, &first.fragment, Structure::Indexed)?;
        let free = if later.is_empty() { Vec::new() } else { stream.writer.free_box() };
        let mut starts = vec![0, stream.writer.position()];
        starts.extend(entries[later.clone()].iter().map(|it| stream.pass_over(&it.fragment).1));
        starts.push(stream.writer.position());
        for (track, end) in self.ends.iter().enumerate() {
            end.iter().for_each(|&end| stream.trim_end(track, end));
        }
        let Ending { head, sidx, mfra } = stream.writer.ending();
        stream.writer.forget_samples();
        let sidx = match sidx.map(|(_, sidx)| sidx) {
            Some(sidx) if stream.writer.has_empty_movie_box() => {
                opening[..sidx.len()].copy_from_slice(&sidx);
                Vec::new()
            }
            sidx => sidx.unwrap_or(free),
        };
        let head = [stream.writer.ftyp_box(), head, opening].concat();
        Ok(Clip { index: self.clone(), stream, head, first, sidx, later, mfra, starts })
    }
}

impl Clip {
    /// Its size in bytes.
    pub fn length(&self) -> u64 {
        self.starts[self.starts.len() - 1] + self.mfra.len() as u64
    }

    /// The time in the whole file at which it starts.
    pub fn start(&self) -> Nanos {
        self.first.fragment.start()
    }

    /// Roughly the memory that it takes beside its index, in bytes.
    pub fn size(&self) -> usize {
        self.head.len() + self.sidx.len() + self.mfra.len() + size_of_val(&self.starts[..])
    }

    /// The part that holds the byte at `offset`, and where that part starts.
    pub fn part_at(&self, offset: u64) -> (u64, Vec<Media>) {
        let number = self.part_number(offset);
        let (start, mut pieces) = (self.starts[number], Vec::new());
        self.visit_part(number, &(start..u64::MAX), &mut |piece| pieces.push(piece));
        (start, pieces)
    }

    /// What the bytes in `range` are made of, with neighbours in the input as one piece. Costs
    /// only as much as the fragments that the range touches.
    pub fn pieces(&self, range: Range<u64>) -> Vec<Media> {
        let mut pieces = Vec::with_capacity(128);
        let mut add = |piece: Media| {
            if !pieces.last_mut().is_some_and(|last: &mut Media| last.absorb(&piece)) {
                pieces.push(piece);
            }
        };
        for number in self.part_number(range.start)..self.starts.len() {
            if self.starts[number] >= range.end {
                break;
            }
            self.visit_part(number, &range, &mut add);
        }
        pieces
    }

    fn part_number(&self, offset: u64) -> usize {
        self.starts.partition_point(|&start| start <= offset) - 1
    }

    /// Gives what lies in `range` of a part's boxes, and then of each of its samples.
    fn visit_part(&self, number: usize, range: &Range<u64>, visit: &mut impl FnMut(Media)) {
        let start = self.starts[number];
        let (stored, located): (Option<&[u8]>, _) = match number {
            0 => (Some(&self.head), Some(&self.first)),
            1 => (Some(&self.sidx), None),
            _ if number == self.starts.len() - 1 => (Some(&self.mfra), None),
            _ => (None, Some(&self.index.entries[self.later.start + number - 2])),
        };
        let moof_size = located.map_or(0, |it| self.stream.writer.header_size(&it.fragment));
        let mut offset = start + stored.map_or(moof_size, |bytes| bytes.len() as u64);
        let within = |start: u64, end: u64| {
            let [from, to] = [range.start, range.end].map(|edge| edge.clamp(start, end) - start);
            from as usize..to as usize
        };
        if range.start <= start || range.start < offset {
            let wanted = within(start, offset);
            visit(Media::Made(match (stored, located) {
                (None, Some(Located { fragment, .. })) => {
                    let has_first_moof = self.stream.writer.has_empty_movie_box();
                    let place = (number as u32 - 1 + u32::from(has_first_moof), start);
                    self.stream.header_at(fragment, place)[wanted].to_vec()
                }
                _ => stored.unwrap_or_default()[wanted].to_vec(),
            }));
        }
        for piece in located.into_iter().flat_map(Located::media) {
            let end = offset + piece.size() as u64;
            if offset >= range.end {
                break;
            }
            if end > range.start || offset >= range.start {
                visit(piece.slice(within(offset, end)));
            }
            offset = end;
        }
    }

    /// The cues of its first text track, with their places and styles, in its own time.
    pub fn cues(&self) -> Vec<WebVttCue> {
        let movie = self.index.movie();
        let first = movie.tracks.iter().position(|track| track.kind == TrackKind::Text);
        let Some(mut track) = first.and_then(|index| CueTrack::new(movie, index)) else {
            return Vec::new();
        };
        let entries = [&self.first].into_iter().chain(&self.index.entries[self.later.clone()]);
        let read =
            |entry: &Located| track.read(movie, &entry.fragment, &Vec::from_iter(entry.media()));
        let mut cues = Vec::from_iter(entries.filter(|entry| entry.has_text()).flat_map(read));
        cues.dedup_by(|next, cue| next == cue || cue.absorb(next));
        let own = |time: Nanos| self.stream.viewer_time(time);
        cues.iter_mut().for_each(|cue| cue.times = own(cue.times.start)..own(cue.times.end));
        cues
    }

    /// Its cues as WebVTT text, in its own time.
    pub fn captions(&self) -> impl Iterator<Item = (Range<Nanos>, String)> + '_ {
        let entries = [&self.first].into_iter().chain(&self.index.entries[self.later.clone()]);
        entries.enumerate().filter(|(_, entry)| entry.has_text()).flat_map(|(number, entry)| {
            let media = Vec::from_iter(entry.media());
            let own = |time: Nanos| self.stream.viewer_time(time).max(Nanos::ZERO);
            (entry.fragment.captions(self.index.movie(), &media).into_iter())
                .filter(move |(.., is_repeat)| number == 0 || !is_repeat)
                .map(move |(times, text, _)| (own(times.start)..own(times.end), text))
        })
    }
}
