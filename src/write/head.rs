//! The start of a file: the `uuid` boxes, `moov` and the header of the first `mdat`.

use super::{Structure, delay};
use crate::boxes::header::write_mdat_header;
use crate::boxes::moov::{self, Extension};
use crate::boxes::trak::{Contents, Layout};
use crate::boxes::{Builder, copy_guard, formatted_text, kept};
use crate::table::SampleTable;
use crate::{CopyGuard, Movie, Nanos, OutputProfile, Ticks, Timescale, Track, TrackKind};

/// How long a finished track is, in its media time.
#[derive(Debug, Default, Clone, Copy)]
pub struct TrackEnd {
    pub decoded: Ticks,
    pub shown: Ticks,
}

pub struct Head<'a> {
    pub movie: &'a Movie,
    pub structure: Structure,
    /// One for each track, with offsets from the first byte of media.
    pub tables: &'a [SampleTable],
    /// `None` if all samples are in fragments, so that no `mdat` follows.
    pub media_size: Option<u64>,
    /// For each track, what is [added](delay) to its decode times.
    pub delays: &'a [Ticks],
    /// One for each track, once the file is finished.
    pub ends: Option<&'a [TrackEnd]>,
}

impl Head<'_> {
    /// The boxes, for a place `offset` bytes into the file.
    pub fn build(&self, offset: u64) -> Vec<u8> {
        if self.media_size.is_none() {
            return self.build_before(0);
        }
        // Chunk offsets depend on the size of the head, which grows if they need 64 bits.
        let mut size = 0;
        loop {
            let bytes = self.build_before(offset + size as u64);
            if bytes.len() == size {
                return bytes;
            }
            size = bytes.len();
        }
    }

    fn build_before(&self, media_start: u64) -> Vec<u8> {
        let end_of = |index: usize| self.ends.map(|ends| ends[index]);
        let tracks: Vec<(Track, Nanos)> = (self.movie.tracks.iter().enumerate())
            .map(|(index, track)| {
                let (mut track, duration) = close_edits(track, end_of(index));
                if self.delays[index] > Ticks::ZERO {
                    delay::absorb_pause(&mut track);
                }
                (track, duration)
            })
            .collect();
        let contents: Vec<Contents<'_>> = (tracks.iter().enumerate())
            .map(|(index, (track, duration))| Contents {
                track,
                table: &self.tables[index],
                duration: *duration,
                // qtdemux ignores the composition offsets of a track whose duration is zero.
                media_duration: end_of(index)
                    .map(|end| end.decoded + self.delays[index])
                    .or(self.tables[index].decode_end())
                    .unwrap_or_default(),
            })
            .collect();
        let layout = Layout {
            movie_timescale: movie_timescale(&self.movie.tracks),
            min_version: (self.structure == Structure::Indexed).into(),
            media_start,
            is_indexed: self.structure == Structure::Indexed,
            is_empty: self.media_size.is_none(),
        };
        let extension = match self.structure {
            Structure::Flat => Extension::None,
            Structure::Streamed => Extension::Endless,
            Structure::Indexed => Extension::WithDuration,
        };
        Builder::build(|out| {
            let rights = self.movie.rights.unwrap_or_default();
            if rights != CopyGuard::default() || self.movie.output_profile() != OutputProfile::Mp4 {
                copy_guard::write(out, &rights);
            }
            if let Some(document) = &self.movie.formatted_text {
                formatted_text::write(out, document);
            }
            moov::write(out, &contents, self.movie, extension, layout);
            self.movie.other_tags.boxes.write(out, kept::FILE);
            self.media_size.into_iter().for_each(|size| write_mdat_header(out, size));
        })
    }
}

/// That of the audio, so that an edit can end on any sample.
fn movie_timescale(tracks: &[Track]) -> Timescale {
    let audio = tracks.iter().find(|track| track.kind == TrackKind::Audio);
    audio.or(tracks.first()).map_or(Timescale::MILLIS, |track| track.timescale)
}

/// The track with its open edit closed at `end`, and the time that it fills in the movie.
fn close_edits(track: &Track, end: Option<TrackEnd>) -> (Track, Nanos) {
    let mut track = track.clone();
    let Some(end) = end else {
        return (track, Nanos::ZERO);
    };
    let rest_from = |start: Ticks| track.timescale.nanos(end.shown - start).max(Nanos::ZERO);
    let mut duration = if track.edits.is_empty() { rest_from(Ticks::ZERO) } else { Nanos::ZERO };
    for edit in &mut track.edits {
        duration += *edit.duration.get_or_insert(rest_from(edit.media_time.unwrap_or(end.shown)));
    }
    (track, duration)
}
