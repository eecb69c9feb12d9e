//! Laying samples out as a J.124 file, in either structure of clause 6.3.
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

mod fragment;
mod head;
mod index;
mod output;

pub(crate) use fragment::{TrackPart, fragment_header};
use head::{Head, TrackEnd};
use index::{Index, TrackStart};
pub use output::{MemoryFile, Output};

use crate::boxes::header::write_free;
use crate::boxes::{Builder, ftyp};
use crate::limits::{MAX_SAMPLE_SIZE, MAX_SAMPLES_IN_FRAGMENT, MAX_SAMPLES_IN_MOVIE_BOX};
use crate::table::SampleTable;
use crate::{Error, Extent, FileType, Movie, Payload, Sample, Ticks, TrackKind};

/// `trun` reaches its media by a signed 32-bit offset.
const MAX_FRAGMENT_SIZE: u64 = (1 << 31) - (64 << 20);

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

/// Writes one file. See the [module](self) for an example.
#[derive(Clone)]
pub struct Writer {
    movie: Movie,
    structure: Structure,
    /// What `moov` describes, with offsets from the first byte of its media.
    tables: Vec<SampleTable>,
    first_media_size: u64,
    fragments: u32,
    position: u64,
    ends: Vec<TrackEnd>,
    index: Index,
}

/// The `ftyp` box, which is the first output of every file.
pub(crate) fn signature(file_type: &FileType) -> Vec<u8> {
    Builder::build(|out| ftyp::write(out, file_type))
}

impl Writer {
    /// Refuses a movie whose tracks clause 6.4 does not allow.
    pub fn new(movie: Movie, structure: Structure) -> Result<Self, Error> {
        check_tracks(&movie)?;
        Ok(Self {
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
    pub fn write<P: Payload>(
        &mut self,
        mut chunks: Vec<Chunk<P>>,
    ) -> Result<Vec<Output<P>>, Error> {
        chunks.retain(|chunk| !chunk.samples.is_empty());
        let media_size = self.check_chunks(&chunks)?;
        let mut outputs = Vec::new();
        if self.fragments == 0 {
            let signature = self.signature();
            self.position = signature.len() as u64;
            outputs.push(Output::Append(vec![P::from_bytes(signature)]));
        } else if chunks.is_empty() {
            return Ok(outputs);
        }

        let header = if self.fragments == 0 || self.structure == Structure::Flat {
            self.add_to_movie_box(&chunks);
            let head = (self.structure != Structure::Flat).then(|| self.head(false));
            self.fragments = self.fragments.saturating_add(1);
            self.position += head.as_ref().map_or(0, |head| head.len() as u64) + media_size;
            head
        } else {
            let room = self.room();
            let offset = self.position + room as u64;
            let (header, parts) =
                fragment_header(&self.movie.tracks, &chunks, media_size, self.fragments, offset);
            self.pass_over(header.len() as u64 + media_size, parts.into_iter());
            Some(match room {
                0 => header,
                _ => [Builder::build(|out| write_free(out, room)), header].concat(),
            })
        };

        let count: usize = chunks.iter().map(|chunk| chunk.samples.len()).sum();
        let mut pieces = Vec::with_capacity(count + 1);
        pieces.extend(header.map(P::from_bytes));
        for chunk in chunks {
            pieces.extend(chunk.samples.into_iter().map(|sample| sample.payload));
        }
        outputs.push(match self.structure {
            Structure::Flat => Output::Spool(pieces),
            _ => Output::Append(pieces),
        });
        Ok(outputs)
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
        let append = |bytes: Vec<u8>| Output::Append(vec![P::from_bytes(bytes)]);
        match self.structure {
            Structure::Streamed => {}
            Structure::Flat => outputs.extend([append(self.head(true)), Output::AppendSpooled]),
            Structure::Indexed => {
                let tracks = &self.movie.tracks;
                if !self.index.is_empty() {
                    let mfra = self.index.mfra(tracks);
                    self.position += mfra.len() as u64;
                    outputs.push(append(mfra));
                }
                let ends: Vec<Ticks> = self.ends.iter().map(|end| end.shown).collect();
                let sidx = self.index.sidx(tracks, &ends, self.position);
                let head = (self.signature().len() as u64, self.head(true));
                let patches = sidx.into_iter().chain([head]);
                outputs.extend(patches.map(|(offset, bytes)| Output::Patch { offset, bytes }));
            }
        }
        Ok(outputs)
    }

    fn signature(&self) -> Vec<u8> {
        signature(self.movie.file_type.as_ref().unwrap_or(&FileType::j124()))
    }

    fn head(&self, is_finished: bool) -> Vec<u8> {
        let head = Head {
            movie: &self.movie,
            structure: self.structure,
            tables: &self.tables,
            media_size: self.first_media_size,
            ends: is_finished.then_some(&self.ends),
        };
        head.build(self.signature().len() as u64)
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
    fn room(&self) -> usize {
        let is_due = self.structure == Structure::Indexed && self.fragments == 1;
        if is_due { index::room(&self.movie.tracks) } else { 0 }
    }

    /// Counts in a later fragment of `size` bytes. Returns its sequence number and offset.
    pub(crate) fn pass_over(
        &mut self,
        size: u64,
        parts: impl Iterator<Item = Option<TrackPart>>,
    ) -> (u32, u64) {
        let place = (self.fragments, self.position + self.room() as u64);
        let starts = parts.zip(&mut self.ends).map(|(part, end)| {
            let start = TrackStart {
                time: part.map_or(end.shown, |part| part.shown_from),
                sync_traf: part.filter(|part| part.is_sync).map(|part| part.traf_number),
            };
            if let Some(part) = part {
                *end = TrackEnd {
                    decoded: part.decoded_until,
                    shown: end.shown.max(part.shown_until),
                };
            }
            start
        });
        let starts = starts.collect();
        if self.structure == Structure::Indexed {
            self.index.add(place.1, starts);
        }
        (self.fragments, self.position) = (self.fragments.saturating_add(1), place.1 + size);
        place
    }

    /// Moves all that has been written to a new writer. This one keeps only the movie.
    pub(crate) fn take_over(&mut self) -> Self {
        let (tables, index) = (std::mem::take(&mut self.tables), std::mem::take(&mut self.index));
        Self { tables, index, ..self.clone() }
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

    /// The size of the media, if the boxes can describe it and a reader would accept them.
    fn check_chunks<P: Payload>(&self, chunks: &[Chunk<P>]) -> Result<u64, Error> {
        let (mut size, mut count) = (0, 0);
        for chunk in chunks {
            let Some(track) = self.movie.tracks.get(chunk.track) else {
                return Err(Error::Invalid(format!(
                    "the movie has no track at index {}",
                    chunk.track
                )));
            };
            if self.tables[chunk.track].len as usize + chunk.samples.len()
                > MAX_SAMPLES_IN_MOVIE_BOX as usize
            {
                let problem = format!(
                    "moov cannot hold over {MAX_SAMPLES_IN_MOVIE_BOX} samples; write fragments"
                );
                return Err(Error::Invalid(problem));
            }
            for sample in &chunk.samples {
                check_sample_size(track.kind, sample.payload.size())?;
                if usize::from(sample.description) >= track.descriptions.len() {
                    let problem = format!(
                        "the {} track has no description {}",
                        track.kind, sample.description
                    );
                    return Err(Error::Invalid(problem));
                }
                size += sample.payload.size() as u64;
            }
            count += chunk.samples.len();
        }
        let is_too_large = size > MAX_FRAGMENT_SIZE || count > MAX_SAMPLES_IN_FRAGMENT as usize;
        if is_too_large && self.structure != Structure::Flat {
            let problem = format!(
                "a fragment of {count} samples and {size} bytes is too large; cut shorter ones"
            );
            return Err(Error::Invalid(problem));
        }
        Ok(size)
    }
}

pub(crate) fn check_sample_size(kind: TrackKind, size: usize) -> Result<(), Error> {
    if size > MAX_SAMPLE_SIZE as usize {
        return Err(Error::Invalid(format!(
            "a {kind} sample has {size} bytes; the limit is {MAX_SAMPLE_SIZE}"
        )));
    }
    Ok(())
}

fn check_tracks(movie: &Movie) -> Result<(), Error> {
    let refuse = |problem: String| Err(Error::TrackStructure(problem));
    if movie.tracks.iter().all(|track| track.kind == TrackKind::Text) {
        return refuse("a file needs video or audio, and got neither".into());
    }
    for (index, track) in movie.tracks.iter().enumerate() {
        let kind = track.kind;
        if movie.tracks[..index].iter().any(|other| other.kind == kind) {
            return refuse(format!("a file holds at most one {kind} track"));
        }
        if kind != TrackKind::Text && track.descriptions.len() != 1 {
            return refuse(format!("a {kind} track has one sample entry"));
        }
    }
    Ok(())
}
