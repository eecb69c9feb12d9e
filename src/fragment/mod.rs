//! Any MP4 as J.124, and new streams from the middle of one (Appendices I to III).
//!
//! The [`Fragmenter`] rewrites headers and says where the media goes; it never reads video or
//! audio. A [`Restart`] makes a stream of its own from any [`Fragment`] on, and a [`Catalogue`]
//! lays out any part of a file byte for byte before anything is sent.
//!
//! ```
//! use j124::fragment::{Fragmenter, Options, gather};
//! use j124::write::MemoryFile;
//!
//! fn from_minute_one(mut input: &[u8]) -> Result<MemoryFile, Box<dyn std::error::Error>> {
//!     let mut options = Options::default();
//!     options.begin = "1m".parse()?;
//!     let mut fragmenter = Fragmenter::open(&mut input, options)?;
//!     let mut file = MemoryFile::default();
//!     while let Some(step) = fragmenter.next_step(&mut input)? {
//!         file.apply(step.output.try_map(|media| {
//!             let mut bytes = Vec::new();
//!             gather(&mut input, &media, &mut bytes).map(|()| vec![bytes])
//!         })?);
//!     }
//!     Ok(file)
//! }
//!
//! assert!(from_minute_one(b"not a movie").is_err());
//! ```

mod catalogue;
mod feed;
mod media;
mod restart;
mod selection;
mod stored;
mod trim;

pub use catalogue::{Catalogue, Excerpt};
pub use media::{Media, gather};
pub use restart::Restart;
pub use stored::Fragment;
use trim::Trim;

use crate::mux::{FragmentInfo, Muxer, Settings};
use crate::read::{OpenError, Reader, Run, Source};
use crate::write::Output;
use crate::{CopyGuard, Error, Movie, Nanos, TrackKind, Warning};

/// What to make of a file.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// The structure, and the lengths of fragments and chunks.
    pub layout: Settings,
    /// The output starts at the last key frame at or before this time.
    pub begin: Nanos,
    /// The output ends at the first key frame at or after this time.
    pub end: Option<Nanos>,
    /// In place of the input's own.
    pub rights: Option<CopyGuard>,
    /// Which of the audio tracks stays, from 0.
    pub audio_track: Option<usize>,
    /// Which of the text tracks stays, from 0.
    pub text_track: Option<usize>,
    /// Whether each [`Step`] that writes a fragment also describes it.
    pub describes_fragments: bool,
    /// For live input: also end a fragment wherever one of the input ends, as long as those start
    /// on key frames. Otherwise each waits for the next key frame, a whole fragment later.
    pub keeps_cuts: bool,
    /// Whether a [loss](Warning::is_loss) is an [`Error::Strict`], and not a warning.
    pub is_strict: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            layout: Settings::default(),
            begin: Nanos::ZERO,
            end: None,
            rights: None,
            audio_track: Some(0),
            text_track: Some(0),
            describes_fragments: false,
            keeps_cuts: false,
            is_strict: false,
        }
    }
}

/// One step in producing the output.
#[derive(Debug)]
#[non_exhaustive]
pub struct Step {
    /// What to write.
    pub output: Output<Media>,
    /// If it appends a fragment, that fragment. Its media is all pieces but the first.
    pub fragment: Option<Fragment>,
    /// If it appends a fragment, what that covers, in movie time.
    pub info: Option<FragmentInfo>,
}

/// A track of the input that stays.
struct Kept {
    index: usize,
    kind: TrackKind,
    description: u16,
    /// Whether it has had a sample since the latest fragment of the input began.
    is_in_fragment: bool,
}

/// Turns one file or stream into J.124. See the [module](self) for an example.
pub struct Fragmenter {
    reader: Reader,
    muxer: Muxer<Media>,
    kept: Vec<Kept>,
    trim: Trim,
    keeps_cuts: bool,
    is_strict: bool,
    /// Samples whose bytes have not all arrived.
    pending: Option<Vec<Run>>,
    /// The least offset of media that has been queued and may not have been handed out.
    queued_from: Option<u64>,
    position: Nanos,
    /// Returned once the output has been finished.
    failure: Option<Error>,
    warnings: Vec<Warning>,
}

impl Fragmenter {
    /// Reads the head of the input. After an [`OpenError::Source`], call it again.
    pub fn open<S: Source>(source: &mut S, options: Options) -> Result<Self, OpenError<S::Error>> {
        if let Some(end) = options.end.filter(|&end| end <= options.begin) {
            return Err(Error::Invalid(format!(
                "the end, {end}, is not after the begin, {}",
                options.begin
            ))
            .into());
        }
        let mut reader = Reader::open(source)?;
        let mut warnings = reader.take_warnings();
        let kept = selection::choose(&reader, &options, &mut warnings)?;
        let muxer = selection::muxer(&reader, &kept, &options)?;
        let has_video = kept.iter().any(|kept| kept.kind == TrackKind::Video);
        let trim = Trim::new(options.begin, options.end, has_video);
        if options.begin > Nanos::ZERO && source.can_seek() {
            reader
                .seek(source, options.begin, crate::read::Snap::Before)
                .map_err(OpenError::Source)?;
        }
        Ok(Self {
            reader,
            muxer,
            kept,
            trim,
            keeps_cuts: options.keeps_cuts,
            is_strict: options.is_strict,
            pending: None,
            queued_from: None,
            position: Nanos::ZERO,
            failure: None,
            warnings,
        })
    }

    /// The next step, or `None` at the end. After an [`OpenError::Source`], call it again.
    pub fn next_step<S: Source>(
        &mut self,
        source: &mut S,
    ) -> Result<Option<Step>, OpenError<S::Error>> {
        loop {
            let output = self.muxer.poll()?;
            self.refuse_loss()?;
            if let Some(output) = output {
                let mut fragment = None;
                if let Output::Append(pieces) | Output::Spool(pieces) = &output {
                    self.queued_from = pieces
                        .iter()
                        .filter_map(Media::extent)
                        .map(|extent| extent.offset)
                        .min()
                        .or(self.queued_from);
                    fragment = (pieces.len() > 1).then(|| self.muxer.take_fragment()).flatten();
                }
                let origin = self.muxer.origin().unwrap_or_default();
                let mut info = self.muxer.fragment_info();
                if let Some(FragmentInfo { times, .. }) = &mut info {
                    *times = times.start - origin..times.end - origin;
                }
                return Ok(Some(Step { output, fragment, info }));
            }
            if self.muxer.is_finished() {
                return self.failure.clone().map_or(Ok(None), |failure| Err(failure.into()));
            }
            self.feed(source)?;
        }
    }

    /// What the output says about itself, once its first fragment has been cut.
    pub fn movie(&self) -> Option<&Movie> {
        self.muxer.movie()
    }

    /// The time in the input at which the output starts, once its first fragment has been cut.
    pub fn start(&self) -> Option<Nanos> {
        self.muxer.movie().and(self.muxer.origin())
    }

    /// How far the input has been read, and its length if that is known.
    pub fn progress(&self) -> (Nanos, Option<Nanos>) {
        (self.position, self.reader.duration())
    }

    /// The offsets from which bytes will still be needed. A stream can drop what lies before all.
    pub fn wanted_offsets(&self) -> impl Iterator<Item = u64> + '_ {
        let runs = self.pending.iter().flatten().chain(self.trim.held());
        let waiting = runs.filter_map(|run| Some(run.samples.first()?.payload.offset)).min();
        self.reader.wanted_offsets().chain(waiting).chain(self.queued_from)
    }

    /// What has been dropped or worked around since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        self.gather_warnings();
        std::mem::take(&mut self.warnings)
    }

    fn gather_warnings(&mut self) {
        self.warnings.extend(self.reader.take_warnings());
        self.warnings.extend(self.muxer.take_warnings());
        if self.is_strict && !matches!(self.failure, Some(Error::Strict(_))) {
            let first = self.warnings.extract_if(.., |warning| warning.is_loss()).next();
            self.failure = first.map(|loss| Error::Strict(loss.into())).or(self.failure.take());
        }
    }

    fn refuse_loss(&mut self) -> Result<(), Error> {
        if self.is_strict {
            self.gather_warnings();
        }
        self.failure
            .clone()
            .filter(|failure| matches!(failure, Error::Strict(_)))
            .map_or(Ok(()), Err)
    }
}
