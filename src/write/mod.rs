//! Laying samples out as a J.124 file, in either structure of clause 6.3, or as a master.
//!
//! The [`Writer`] is given fragments that are already cut and interleaved. To have that done
//! from plain timestamps, use the [`Muxer`](crate::mux::Muxer).
//!
//! ```
//! use j124::codec::{AudioCodec, AudioFormat, SampleEntry};
//! use j124::write::{Chunk, MemoryFile, Structure, Writer};
//! use j124::{Movie, Sample, Ticks, Timescale, Track};
//!
//! let entry = SampleEntry::audio(AudioFormat::new(AudioCodec::AmrNb, 8000, 1));
//! let track = Track::new(1, Timescale::new(8000).unwrap(), entry);
//! let mut writer = Writer::new(Movie::new(vec![track]), Structure::Indexed)?;
//! let sample = Sample::new(Ticks(0), 160, vec![0x7c]);
//!
//! let mut file = MemoryFile::default();
//! let written = writer.write(vec![Chunk { track: 0, samples: vec![sample] }])?;
//! for output in written.into_iter().chain(writer.finish()?) {
//!     file.apply(output);
//! }
//! assert_eq!(&file.bytes()[4..12], b"ftypsg92");
//! # Ok::<(), j124::Error>(())
//! ```

mod checks;
mod delay;
mod fragment;
mod head;
mod index;
mod output;

use std::ops::Range;

pub(crate) use checks::check_sample_size;
use fragment::DataBase;
pub use fragment::Fragment;
use head::{Head, TrackEnd};
use index::{Index, TrackStart};
pub use output::{Action, MemoryFile, Output};

use crate::boxes::header::write_free;
use crate::boxes::{Builder, ftyp};
use crate::table::SampleTable;
use crate::{Error, Extent, FileType, Movie, Nanos, OutputProfile, Payload, Sample, Ticks};

/// The shape of the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Structure {
    /// One `moov` before one `mdat` (clause 6.3.1). Media is spooled until the end.
    Flat,
    /// Fragments (clause 6.3.2), only ever appended: for pipes and live streams.
    Streamed,
    /// Fragments, patched at the end with true durations and an index.
    Indexed,
}

/// Samples of one track that are stored back to back (clause 3.2).
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Chunk<P> {
    /// An index into [`Movie::tracks`].
    pub track: usize,
    /// In decoding order. The first samples of a track start at decode time zero.
    pub samples: Vec<Sample<P>>,
}

impl<P> Chunk<P> {
    /// The media of `chunks`, in order.
    pub(crate) fn payloads(chunks: Vec<Self>) -> Vec<P> {
        let mut media = Vec::with_capacity(chunks.iter().map(|chunk| chunk.samples.len()).sum());
        for chunk in chunks {
            media.extend(chunk.samples.into_iter().map(|sample| sample.payload));
        }
        media
    }
}

/// The boxes of an indexed file that are known only at its end.
pub(crate) struct Ending {
    /// All between `ftyp` and the first media.
    pub head: Vec<u8>,
    /// What fills the reserved space, and where that is.
    pub sidx: Option<(u64, Vec<u8>)>,
    pub mfra: Vec<u8>,
}

/// Writes one file. See the [module](self) for an example.
#[derive(Clone)]
pub struct Writer {
    movie: Movie,
    structure: Structure,
    base: DataBase,
    /// For each track, what is [added](delay) to its decode times.
    delays: Vec<Ticks>,
    /// What `moov` describes, with offsets from the first byte of its media.
    tables: Vec<SampleTable>,
    first_media_size: u64,
    fragments: u32,
    position: u64,
    ends: Vec<TrackEnd>,
    index: Index,
}

/// The `ftyp` box, which is the first output of every file.
pub(crate) fn ftyp_box(file_type: &FileType) -> Vec<u8> {
    Builder::build(|out| ftyp::write(out, file_type))
}

impl Writer {
    /// Refuses a movie whose tracks its [profile](Movie::output_profile) does not allow.
    pub fn new(movie: Movie, structure: Structure) -> Result<Self, Error> {
        let profile = movie.output_profile();
        profile.check(&movie)?;
        Ok(Self {
            base: if profile == OutputProfile::Mp4 { DataBase::Moof } else { DataBase::File },
            delays: vec![Ticks::ZERO; movie.tracks.len()],
            tables: vec![SampleTable::default(); movie.tracks.len()],
            ends: vec![TrackEnd::default(); movie.tracks.len()],
            movie,
            structure,
            first_media_size: 0,
            fragments: 0,
            position: 0,
            index: Index::default(),
        })
    }

    /// Writes the next fragment, or in a flat file the next stretch of media.
    pub fn write<P: Payload>(&mut self, chunks: Vec<Chunk<P>>) -> Result<Vec<Output<P>>, Error> {
        let ftyp = (self.fragments == 0).then(|| Action::boxes(self.ftyp_box()));
        let actions = self.add(chunks, Nanos::ZERO..Nanos::ZERO)?;
        Ok(ftyp.into_iter().chain(actions).map(Output::from).collect())
    }

    /// The same without `ftyp`, for a fragment that covers movie `times`.
    pub(crate) fn add<P: Payload>(
        &mut self,
        mut chunks: Vec<Chunk<P>>,
        times: Range<Nanos>,
    ) -> Result<Vec<Action<P>>, Error> {
        chunks.retain(|chunk| !chunk.samples.is_empty());
        self.check_chunks(&chunks)?;
        let is_first = self.fragments == 0;
        self.fragments = self.fragments.max(1);
        if self.structure == Structure::Flat {
            let is_needed = is_first || !chunks.is_empty();
            self.add_to_movie_box(&chunks);
            return Ok(Vec::from_iter(is_needed.then(|| Action::Spool(Chunk::payloads(chunks)))));
        }
        let fragment = (!chunks.is_empty()).then(|| Fragment::new(&self.movie, &chunks, times));
        let mut actions = Vec::with_capacity(1);
        if is_first {
            match self.has_empty_movie_box() {
                true => self.delays = delay::of_tracks(&self.movie.tracks, &chunks),
                false => self.add_to_movie_box(&chunks),
            }
            let header = self.head(false);
            self.position = (self.ftyp_box().len() + header.len()) as u64 + self.first_media_size;
            if !self.has_empty_movie_box() {
                return Ok(vec![Action::Append {
                    header,
                    media: Chunk::payloads(chunks),
                    fragment,
                }]);
            }
            actions.push(Action::boxes(header));
        }
        if let Some(next) = &fragment {
            let free = self.free_box();
            let place = self.pass_over(next, |_| Ticks::ZERO);
            let header = self.header(next, place, |_| Ticks::ZERO);
            let header = if free.is_empty() { header } else { [free, header].concat() };
            actions.push(Action::Append { header, media: Chunk::payloads(chunks), fragment });
        }
        Ok(actions)
    }

    /// Whether the first fragment has a `moof` like any other.
    pub(crate) fn has_empty_movie_box(&self) -> bool {
        self.base == DataBase::Moof && self.structure != Structure::Flat
    }

    /// `moof` and the header of `mdat`, for a fragment that was [counted in](Self::pass_over).
    pub(crate) fn header(
        &self,
        fragment: &Fragment,
        place: (u32, u64),
        shift: impl Fn(usize) -> Ticks,
    ) -> Vec<u8> {
        fragment.header(place, self.base, |id| {
            let track = self.movie.tracks.iter().position(|track| track.id == id);
            track.map_or(Ticks::ZERO, |track| shift(track) - self.delays[track])
        })
    }

    pub(crate) fn header_size(&self, fragment: &Fragment) -> u64 {
        fragment.header_size(self.base)
    }

    /// Takes a later description of the same tracks, if the header is still to be written.
    pub(crate) fn revise(&mut self, movie: Movie) {
        if self.structure == Structure::Flat {
            self.movie = movie;
        }
    }

    /// Makes the last sample of `track` in a flat file last until media time `end`.
    pub(crate) fn extend_last(&mut self, track: usize, end: Ticks) {
        self.tables[track].extend_last(end);
        self.ends[track] = TrackEnd { decoded: end, shown: end };
    }

    /// Hides what `track` has from media time `end` on, if it has an edit list to say so.
    pub fn trim_end(&mut self, track: usize, end: Ticks) {
        let has_edits = !self.movie.tracks[track].edits.is_empty();
        if has_edits {
            self.ends[track].shown = self.ends[track].shown.min(end);
        }
    }

    /// Ends the file. The steps are ordered so that it stays playable between any two.
    pub fn finish<P: Payload>(mut self) -> Result<Vec<Output<P>>, Error> {
        let mut outputs = self.write(Vec::new())?;
        outputs.extend(self.close().into_iter().map(Output::from));
        Ok(outputs)
    }

    /// Ends a file that has had its first fragment. Afterwards only the movie is kept.
    pub(crate) fn close<P>(&mut self) -> Vec<Action<P>> {
        let mut actions = Vec::new();
        match self.structure {
            Structure::Streamed => {}
            Structure::Flat => {
                actions = vec![Action::boxes(self.head(true)), Action::AppendSpooled]
            }
            Structure::Indexed => {
                let Ending { head, sidx, mfra } = self.ending();
                actions.extend((!mfra.is_empty()).then(|| Action::boxes(mfra)));
                let patches = sidx.into_iter().chain([(self.ftyp_box().len() as u64, head)]);
                actions.extend(patches.map(|(offset, bytes)| Action::Patch { offset, bytes }));
            }
        }
        self.forget_samples();
        actions
    }

    /// The boxes that finish an indexed file.
    pub(crate) fn ending(&self) -> Ending {
        let tracks = &self.movie.tracks;
        let mfra =
            if self.index.is_empty() { Vec::new() } else { self.index.mfra(tracks, &self.delays) };
        let ends: Vec<Ticks> = self.ends.iter().map(|end| end.shown).collect();
        let sidx = self.index.sidx(tracks, &ends, self.position + mfra.len() as u64);
        Ending { head: self.head(true), sidx, mfra }
    }

    pub(crate) fn forget_samples(&mut self) {
        (self.tables, self.index) = Default::default();
    }

    pub(crate) fn ftyp_box(&self) -> Vec<u8> {
        ftyp_box(self.movie.file_type.as_ref().unwrap_or(&FileType::j124()))
    }

    fn head(&self, is_finished: bool) -> Vec<u8> {
        let head = Head {
            movie: &self.movie,
            structure: self.structure,
            tables: &self.tables,
            media_size: (!self.has_empty_movie_box()).then_some(self.first_media_size),
            delays: &self.delays,
            ends: is_finished.then_some(&self.ends),
        };
        head.build(self.ftyp_box().len() as u64)
    }

    fn add_to_movie_box<P: Payload>(&mut self, chunks: &[Chunk<P>]) {
        for chunk in chunks {
            for (index, sample) in chunk.samples.iter().enumerate() {
                let extent =
                    Extent { offset: self.first_media_size, size: sample.payload.size() as u32 };
                self.tables[chunk.track].push(sample.with_payload(extent), index == 0);
                self.first_media_size = extent.range().end;
                let end = &mut self.ends[chunk.track];
                *end = TrackEnd {
                    decoded: sample.decode_end(),
                    shown: end.shown.max(sample.composition_end()),
                };
            }
        }
    }

    /// The bytes to keep free for the index before the next fragment.
    fn sidx_space(&self) -> usize {
        let is_due = self.structure == Structure::Indexed && self.fragments == 1;
        if is_due { index::sidx_space(&self.movie.tracks) } else { 0 }
    }

    /// The box that keeps them free, or nothing.
    pub(crate) fn free_box(&self) -> Vec<u8> {
        match self.sidx_space() {
            0 => Vec::new(),
            size => Builder::build(|out| write_free(out, size)),
        }
    }

    /// Counts in a later fragment, each of whose tracks is earlier here by `shift` of its index.
    /// Returns its sequence number and offset.
    pub(crate) fn pass_over(
        &mut self,
        fragment: &Fragment,
        shift: impl Fn(usize) -> Ticks,
    ) -> (u32, u64) {
        let (sequence_number, offset) = (self.fragments, self.position + self.sidx_space() as u64);
        let parts = fragment.parts.iter().zip(&mut self.ends).enumerate();
        let starts = parts.map(|(track, (part, end))| {
            let Some(part) = part else {
                return TrackStart { time: end.shown, is_at_zero: false, sync_traf: None };
            };
            let shift = shift(track);
            end.decoded = part.decoded_until - shift;
            end.shown = end.shown.max(part.shown_until - shift);
            let sync_traf = part.is_sync.then_some(part.traf_number);
            let is_at_zero = part.decoded_from - shift + self.delays[track] == Ticks::ZERO;
            TrackStart { time: part.shown_from - shift, is_at_zero, sync_traf }
        });
        // Most fragments of a master may be parts of a group of pictures, where no seek can land.
        let is_entry = self.base == DataBase::File || fragment.can_start() || self.index.is_empty();
        match self.structure {
            Structure::Indexed if is_entry => self.index.add(offset, starts.collect()),
            _ => starts.for_each(drop),
        }
        self.fragments = self.fragments.saturating_add(1);
        self.position = offset + self.header_size(fragment) + fragment.media_size();
        (sequence_number, offset)
    }

    pub(crate) fn movie(&self) -> &Movie {
        &self.movie
    }

    pub(crate) fn position(&self) -> u64 {
        self.position
    }

    pub(crate) fn decode_end(&self, track: usize) -> Ticks {
        self.ends[track].decoded
    }

    pub(crate) fn shown_end(&self, track: usize) -> Ticks {
        self.ends[track].shown
    }
}
