//! Every fragment of a file, from which any part is laid out before a byte of media is read.

use std::ops::Range;
use std::sync::Arc;

use super::{Fragment, Fragmenter, Media, Options, Restart};
use crate::boxes::Builder;
use crate::boxes::header::write_free;
use crate::read::{OpenError, Source};
use crate::write::{Output, Structure};
use crate::{Error, Movie, Nanos, Ticks, Warning};

type Entry = (Fragment, Vec<Media>);

/// The index of one file. It takes about 32 bytes for each sample.
pub struct Catalogue {
    movie: Movie,
    /// For each track, the media time at which an edit ends it.
    ends: Vec<Option<Ticks>>,
    entries: Vec<Entry>,
    size: usize,
    is_fragmented: bool,
    warnings: Vec<Warning>,
}

impl Catalogue {
    /// Reads all headers of a file. Fails rather than take over `max_size` bytes of memory.
    pub fn read<S: Source>(source: &mut S, max_size: usize) -> Result<Self, OpenError<S::Error>> {
        let mut fragmenter =
            Fragmenter::open(source, Options { describes_fragments: true, ..Options::default() })?;
        let (mut entries, mut size, mut movie, mut warnings) = (Vec::new(), 0, None, Vec::new());
        while let Some(step) = fragmenter.next_step(source)? {
            movie = movie.or_else(|| fragmenter.movie().cloned());
            if let (Some(fragment), Output::Append(mut media)) = (step.fragment, step.output) {
                media.remove(0);
                let made =
                    media.iter().filter(|piece| piece.extent().is_none()).map(crate::Payload::size);
                size += size_of::<Entry>()
                    + fragment.header.capacity()
                    + size_of_val(&media[..])
                    + made.sum::<usize>();
                entries.push((fragment, media));
            }
            if size > max_size {
                return Err(
                    Error::Invalid(format!("its index would take over {max_size} bytes")).into()
                );
            }
        }
        warnings.extend(fragmenter.take_warnings());
        let movie = movie.ok_or(Error::Invalid("it has no samples".into()))?;
        let (ends, is_fragmented) =
            (fragmenter.muxer.visible_ends(), fragmenter.reader.is_fragmented());
        Ok(Self { ends, movie, entries, size, is_fragmented, warnings })
    }

    /// What the file says about itself, as J.124.
    pub fn movie(&self) -> &Movie {
        &self.movie
    }

    /// Whether the file's `moov` allows fragments after it, so that a recorder can add to it.
    pub fn is_fragmented(&self) -> bool {
        self.is_fragmented
    }

    /// The memory that it takes, in bytes.
    pub fn size(&self) -> usize {
        self.size
    }

    /// What was dropped or worked around.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// An indexed file from the last key frame at or before `begin`, to the first start of a
    /// fragment at or after `end`. Costs a few operations for each fragment in it.
    pub fn excerpt(self: &Arc<Self>, begin: Nanos, end: Option<Nanos>) -> Result<Excerpt, Error> {
        if let Some(end) = end.filter(|&end| end <= begin) {
            return Err(Error::Invalid(format!("the end, {end}, is not after the begin, {begin}")));
        }
        let last = self
            .entries
            .iter()
            .rev()
            .take(2)
            .flat_map(|(fragment, _)| self.movie.tracks.iter().zip(&fragment.tracks));
        let length = last
            .filter_map(|(track, part)| Some(track.movie_time(part.as_ref()?.shown_until)))
            .max()
            .unwrap_or_default();
        if begin >= length && begin > Nanos::ZERO {
            return Err(Error::Invalid(format!(
                "the begin, {begin}, is past the end of the file, which lasts {length}"
            )));
        }
        let earlier = &self.entries
            [..self.entries.partition_point(|(fragment, _)| fragment.start() <= begin).max(1)];
        let index = earlier.iter().rposition(|(fragment, _)| fragment.can_start()).unwrap_or(0);
        let (whole, media) = &self.entries[index];
        let first = whole
            .tail_from(begin, &self.movie, media)
            .unwrap_or_else(|| self.entries[index].clone());
        let later = index + 1
            ..self
                .entries
                .partition_point(|(fragment, _)| end.is_none_or(|end| fragment.start() < end))
                .max(index + 1);

        let (mut restart, mut head) =
            Restart::with_structure(&self.movie, &first.0, Structure::Indexed)?;
        let first_end = head.len() as u64 + first.0.media_size;
        let mut starts = vec![0, first_end];
        starts.extend(
            self.entries[later.clone()].iter().map(|(fragment, _)| restart.pass_over(fragment).1),
        );
        starts.push(restart.writer.position());
        for (track, end) in self.ends.iter().enumerate() {
            if let Some(end) = end {
                let end = *end - restart.shift(track);
                restart.writer.trim_end(track, end);
            }
        }
        let room = starts[2] - first_end;
        let mut index = Builder::build(|out| {
            if room > 0 {
                write_free(out, room as usize);
            }
        });
        let mut tail = Vec::new();
        // The excerpt lives as long as a download, and has no more use for the writer's tables.
        for output in restart.writer.take_over().finish::<Vec<u8>>()? {
            match output {
                Output::Append(pieces) => tail = pieces.concat(),
                Output::Patch { offset, bytes } if offset == first_end => index = bytes,
                Output::Patch { offset, bytes } => head[offset as usize..].copy_from_slice(&bytes),
                Output::Spool(_) | Output::AppendSpooled => {}
            }
        }
        Ok(Excerpt { catalogue: self.clone(), restart, head, first, index, later, tail, starts })
    }
}

/// A file that exists as a plan. Its parts are the first fragment, the index, each later fragment,
/// and the index at the end.
pub struct Excerpt {
    catalogue: Arc<Catalogue>,
    restart: Restart,
    head: Vec<u8>,
    first: Entry,
    index: Vec<u8>,
    later: Range<usize>,
    tail: Vec<u8>,
    /// Where each part starts.
    starts: Vec<u64>,
}

impl Excerpt {
    /// Its size in bytes.
    pub fn length(&self) -> u64 {
        self.starts[self.starts.len() - 1] + self.tail.len() as u64
    }

    /// The time in the whole file at which it starts.
    pub fn start(&self) -> Nanos {
        self.first.0.start()
    }

    /// The part that holds the byte at `offset`, and where that part starts.
    pub fn part_at(&self, offset: u64) -> (u64, Vec<Media>) {
        let number = self.starts.partition_point(|&start| start <= offset) - 1;
        let start = self.starts[number];
        let (header, media): (Vec<u8>, &[Media]) = match number {
            0 => (self.head.clone(), &self.first.1),
            1 => (self.index.clone(), &[]),
            _ if number == self.starts.len() - 1 => (self.tail.clone(), &[]),
            _ => {
                let (fragment, media) = &self.catalogue.entries[self.later.start + number - 2];
                (self.restart.header_at(fragment, number as u32 - 1, start), media)
            }
        };
        (start, [Media::Made(header)].into_iter().chain(media.iter().cloned()).collect())
    }

    /// Its cues as WebVTT text, in its own time.
    pub fn captions(&self) -> impl Iterator<Item = (Range<Nanos>, String)> + '_ {
        let entries = [&self.first].into_iter().chain(&self.catalogue.entries[self.later.clone()]);
        entries.enumerate().flat_map(|(number, (fragment, media))| {
            let captions = fragment.captions(&self.catalogue.movie, media).into_iter();
            let own = |time: Nanos| self.restart.viewer_time(time).max(Nanos::ZERO);
            captions
                .filter(move |(.., is_repeat)| number == 0 || !is_repeat)
                .map(move |(times, text, _)| (own(times.start)..own(times.end), text))
        })
    }
}
