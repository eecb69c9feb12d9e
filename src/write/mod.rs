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

mod head;
mod index;
mod output;

use head::{Head, TrackEnd};
use index::{Index, TrackStart};
pub use output::{MemoryFile, Output};

use crate::boxes::header::{write_free, write_mdat_header};
use crate::boxes::moof::{self, TrackFragment, TrackRun};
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
            (self.structure != Structure::Flat).then(|| self.head(false))
        } else {
            Some(self.fragment_header(&chunks, media_size))
        };
        self.fragments = self.fragments.saturating_add(1);
        self.position += header.as_ref().map_or(0, |header| header.len() as u64) + media_size;

        let count: usize = chunks.iter().map(|chunk| chunk.samples.len()).sum();
        let mut pieces = Vec::with_capacity(count + 1);
        pieces.extend(header.map(P::from_bytes));
        for chunk in chunks {
            let end = &mut self.ends[chunk.track];
            for sample in chunk.samples {
                end.decoded = sample.decode_end();
                end.shown = end.shown.max(sample.composition_end());
                pieces.push(sample.payload);
            }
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
            }
        }
    }

    /// `moof` and the header of its `mdat`, after room for the index if this is the first.
    fn fragment_header<P: Payload>(&mut self, chunks: &[Chunk<P>], media_size: u64) -> Vec<u8> {
        let is_indexed = self.structure == Structure::Indexed;
        let room =
            if is_indexed && self.fragments == 1 { index::room(&self.movie.tracks) } else { 0 };
        let moof_offset = self.position + room as u64;
        let trafs = self.track_fragments(chunks);
        if is_indexed {
            self.index.add(moof_offset, self.track_starts(&trafs));
        }
        let build = |media_start: u64| {
            Builder::build(|out| {
                if room > 0 {
                    write_free(out, room);
                }
                moof::write(out, self.fragments, &trafs, moof_offset, media_start);
                write_mdat_header(out, media_size);
            })
        };
        let size = build(moof_offset).len();
        build(self.position + size as u64)
    }

    /// A `trun` for each chunk. A change of description, or a gap in time, starts a new `traf`.
    fn track_fragments<'a, P: Payload>(&self, chunks: &'a [Chunk<P>]) -> Vec<TrackFragment<'a, P>> {
        let continues = |previous: &Sample<P>, next: &Sample<P>| {
            previous.description == next.description && previous.decode_end() == next.decode_time
        };
        let mut by_track: Vec<Vec<TrackFragment<'a, P>>> =
            self.ends.iter().map(|_| Vec::new()).collect();
        let mut offset = 0;
        for chunk in chunks {
            let trafs = &mut by_track[chunk.track];
            for samples in chunk.samples.chunk_by(continues) {
                let run = TrackRun { samples, offset };
                offset += samples.iter().map(|sample| sample.payload.size() as u64).sum::<u64>();
                let previous = trafs.last().and_then(|traf| traf.runs.last()?.samples.last());
                let is_continued =
                    previous.is_some_and(|previous| continues(previous, &samples[0]));
                match trafs.last_mut().filter(|_| is_continued) {
                    Some(traf) => traf.runs.push(run),
                    None => trafs.push(TrackFragment {
                        track_id: self.movie.tracks[chunk.track].id,
                        runs: vec![run],
                    }),
                }
            }
        }
        by_track.into_iter().flatten().collect()
    }

    fn track_starts<P>(&self, trafs: &[TrackFragment<'_, P>]) -> Vec<TrackStart> {
        let start_of = |(track, end): (&crate::Track, &TrackEnd)| {
            let first = (1..).zip(trafs).find(|(_, traf)| traf.track_id == track.id);
            let first = first.map(|(number, traf)| (number, &traf.runs[0].samples[0]));
            TrackStart {
                time: first.map_or(end.shown, |(_, sample)| sample.composition_time()),
                sync_traf: first.filter(|(_, sample)| sample.is_sync).map(|(number, _)| number),
            }
        };
        self.movie.tracks.iter().zip(&self.ends).map(start_of).collect()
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
