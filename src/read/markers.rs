//! Tracks that only describe others: the titles of chapters, and timecode. The reader gives them
//! as part of the header.

use super::{Source, Span};
use crate::codec::Format;
use crate::limits::MAX_CHAPTERS;
use crate::table::SampleTable;
use crate::unicode::decode_terminated;
use crate::{Chapter, Extent, Movie, Nanos, Sample, Timecode, Track};

/// A source that cannot seek is read ahead this far into its media.
pub const REACH: u64 = 8 << 20;
/// The bytes of a sample that are read for a title, with its length.
const MAX_TITLE_SIZE: u32 = 2 + 1024;

pub struct Markers<'a, S> {
    pub source: &'a mut S,
    /// No byte beyond this is read.
    pub reach: u64,
}

impl<S: Source> Markers<'_, S> {
    /// Adds what `track` says to `movie`. Returns what the track is, if it is not all there then.
    pub fn read(
        &mut self,
        track: &Track,
        table: &SampleTable,
        span: Span,
        movie: &mut Movie,
    ) -> Result<Option<&'static str>, S::Error> {
        match track.descriptions[0].format() {
            Format::Timecode(format) => self.read_timecode(track, format, table, span, movie),
            _ => self.read_chapters(table, span, movie),
        }
    }

    /// Empty if the sample is out of reach.
    fn bytes(&mut self, sample: &Sample<Extent>, most: u32) -> Result<Vec<u8>, S::Error> {
        let range = Extent { size: sample.payload.size.min(most), ..sample.payload }.range();
        Ok(if range.end <= self.reach { self.source.read(range)?.into_owned() } else { Vec::new() })
    }

    fn read_chapters(
        &mut self,
        table: &SampleTable,
        span: Span,
        movie: &mut Movie,
    ) -> Result<Option<&'static str>, S::Error> {
        // A list in the header that is as long says the same, and costs no reads.
        if movie.chapters.len() == table.len as usize || table.is_empty() {
            return Ok(movie
                .chapters
                .is_empty()
                .then_some("a track of chapters with none at its start"));
        }
        let mut chapters = Vec::new();
        for sample in table.samples_from(0).take(MAX_CHAPTERS as usize) {
            let bytes = self.bytes(&sample, MAX_TITLE_SIZE)?;
            let Some((&length, text)) = bytes.split_first_chunk() else { break };
            let title =
                decode_terminated(&text[..text.len().min(u16::from_be_bytes(length).into())]);
            chapters.push(Chapter {
                start: span.movie_time(sample.decode_time).max(Nanos::ZERO),
                title,
            });
        }
        let is_whole = chapters.len() == table.len as usize;
        if chapters.len() > movie.chapters.len() {
            movie.chapters = chapters;
        }
        Ok((!is_whole).then_some("a track of chapters, not all of which can be read"))
    }

    fn read_timecode(
        &mut self,
        stored: &Track,
        format: &Timecode,
        table: &SampleTable,
        span: Span,
        movie: &mut Movie,
    ) -> Result<Option<&'static str>, S::Error> {
        let mut read = |index: u32| {
            let Some(sample) = table.samples_from(index).next() else { return Ok(None) };
            let frame = self.bytes(&sample, 4)?.first_chunk().copied().map(u32::from_be_bytes);
            Ok(frame.map(|frame| (span.movie_time(sample.decode_time), frame)))
        };
        let Some((time, frame)) = read(0)? else {
            return Ok(Some("a timecode track whose first sample cannot be read"));
        };
        let (id, mut timecode) = (stored.id, format.clone());
        (timecode.language, timecode.creation_time) =
            (stored.language, stored.details.creation_time);
        timecode.handler_name = stored.details.handler_name.clone();
        (timecode.time, timecode.frame) = (time, frame);
        let is_unbroken =
            read(table.len - 1)?.is_none_or(|(time, frame)| timecode.frame_at(time) == frame);
        let names_it = |track: &Track| track.has_timecode_in(id);
        let is_named = movie.tracks.iter().any(names_it);
        let owners = movie.tracks.iter_mut().enumerate();
        let owners =
            owners.filter(|(index, track)| if is_named { names_it(track) } else { *index == 0 });
        let mut is_kept = false;
        for (_, track) in owners.filter(|(_, track)| track.timecode.is_none()) {
            (track.timecode, is_kept) = (Some(timecode.clone()), true);
            track.details.references.extend((!is_named).then_some((Track::TIMECODE, id)));
        }
        Ok(match is_kept {
            true => {
                (!is_unbroken).then_some("timecode that jumps, of which only the start is read")
            }
            false => Some("a further timecode track"),
        })
    }
}
