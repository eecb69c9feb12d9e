//! Any MP4 as J.124 or a master, and new streams from the middle of one (Appendices I to III).
//!
//! The [`Fragmenter`] rewrites headers and says where the media goes; it never reads video or
//! audio. A [`ViewerStream`] makes a stream of its own from any [`Fragment`] on, and a
//! [`FragmentIndex`] lays out any [`Clip`] of a file byte for byte before anything is sent.
//!
//! To convert a file, [`io::fragment_file`](crate::io::fragment_file) is all that is needed. This
//! looks at the fragments without writing them:
//!
//! ```
//! use j124::fragment::{Fragmenter, Options};
//!
//! fn largest_fragment(mut input: &[u8]) -> Result<u64, Box<dyn std::error::Error>> {
//!     let mut fragmenter = Fragmenter::open(&mut input, Options::default())?;
//!     let mut largest = 0;
//!     while let Some((fragment, _media)) = fragmenter.next_fragment(&mut input)? {
//!         largest = fragment.media_size().max(largest);
//!     }
//!     Ok(largest)
//! }
//!
//! assert!(largest_fragment(b"not a movie").is_err());
//! ```

mod backlog;
mod captions;
mod clip;
pub(crate) mod copy;
mod cues;
mod extract;
mod feed;
mod index;
mod media;
mod options;
pub(crate) mod selection;
pub(crate) mod setup;
mod subtitles;
mod tail;
mod trim;
mod view;
mod viewer;

pub use backlog::{Backlog, SharedFragment};
pub use clip::Clip;
use copy::TrackCopy;
pub use cues::CueTrack;
pub use extract::extract_subtitles;
pub use index::FragmentIndex;
pub use media::{Media, gather};
pub use options::Options;
pub use selection::{Choice, Selection};
use trim::Trim;
pub use view::View;
pub use viewer::ViewerStream;

#[allow(deprecated)]
pub use crate::deprecated::{Catalogue, Excerpt, Restart};
use crate::mux::Muxer;
use crate::read::{OpenError, Reader, Run, Source};
pub use crate::write::Fragment;
use crate::write::{Action, Chunk, Output};
use crate::{Error, Movie, Nanos, Warning};

/// An [`Action`] as plain pieces.
#[derive(Debug)]
#[non_exhaustive]
pub struct Step {
    /// What to write.
    pub output: Output<Media>,
    /// If it appends a fragment, that fragment. Its media is all pieces but the first.
    pub fragment: Option<Fragment>,
}

/// A fragment, and a piece of media for each of its samples.
type WithMedia = (Fragment, Vec<Media>);

/// Turns one file or stream into J.124. See the [module](self) for an example.
pub struct Fragmenter {
    reader: Reader,
    muxer: Muxer<Media>,
    kept: Vec<TrackCopy>,
    added: Vec<subtitles::Added>,
    trim: Trim,
    keeps_cuts: bool,
    keeps_chunks: bool,
    is_master: bool,
    /// Whether all that has been read is in fragments that have been cut.
    has_cut_all: bool,
    describes_fragments: bool,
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
        check_range(options.begin, options.end)?;
        let mut reader = Reader::open(source)?;
        reader.waits_for_text = source.can_seek();
        let mut warnings = reader.take_warnings();
        let chosen = setup::choose(&reader, &options, &mut warnings)?;
        let (muxer, kept) = setup::muxer(&reader, &chosen, &options)?;
        let trim = Trim::new(options.begin, options.end, &kept);
        if options.begin > Nanos::ZERO && source.can_seek() {
            reader.lead = chosen.first().copied();
            reader
                .seek(source, options.begin, crate::read::Snap::Before)
                .map_err(OpenError::Source)?;
        }
        Ok(Self {
            reader,
            muxer,
            kept,
            added: Vec::new(),
            trim,
            keeps_cuts: options.keeps_cuts,
            keeps_chunks: options.keeps_chunks,
            is_master: options.layout.profile() == crate::OutputProfile::Mp4,
            has_cut_all: false,
            describes_fragments: options.describes_fragments,
            is_strict: options.is_strict,
            pending: None,
            queued_from: None,
            position: Nanos::ZERO,
            failure: None,
            warnings,
        })
    }

    /// The next step, or `None` at the end. After an [`OpenError::Source`], call it again.
    pub fn next_action<S: Source>(
        &mut self,
        source: &mut S,
    ) -> Result<Option<Action<Media>>, OpenError<S::Error>> {
        let action = self.feed_until(source, Muxer::next_action, Muxer::is_finished)?;
        self.note_handed_out(action.as_ref().map_or(&[], Action::media));
        Ok(action)
    }

    /// In place of steps, the next fragment with a piece of media for each sample. No box is
    /// written: that is for a [`ViewerStream`]. The layout must have fragments.
    pub fn next_fragment<S: Source>(
        &mut self,
        source: &mut S,
    ) -> Result<Option<WithMedia>, OpenError<S::Error>> {
        while let Some(cut) =
            self.feed_until(source, Muxer::next_fragment, Muxer::has_no_more_fragments)?
        {
            if !cut.chunks.is_empty() {
                let fragment = self.muxer.describe_fragment(&cut)?;
                let media = Chunk::payloads(cut.chunks);
                self.note_handed_out(&media);
                return Ok(Some((fragment, media)));
            }
        }
        Ok(None)
    }

    /// The [next step](Self::next_action) as plain pieces.
    pub fn next_step<S: Source>(
        &mut self,
        source: &mut S,
    ) -> Result<Option<Step>, OpenError<S::Error>> {
        Ok(self.next_action(source)?.map(|mut action| {
            let fragment = match &mut action {
                Action::Append { fragment, .. } if self.describes_fragments => fragment.take(),
                _ => None,
            };
            Step { output: action.into(), fragment }
        }))
    }

    /// Feeds the muxer until `next` gives something or it `is_over`.
    fn feed_until<S: Source, T>(
        &mut self,
        source: &mut S,
        next: impl Fn(&mut Muxer<Media>) -> Result<Option<T>, Error>,
        is_over: impl Fn(&Muxer<Media>) -> bool,
    ) -> Result<Option<T>, OpenError<S::Error>> {
        loop {
            let ready = next(&mut self.muxer)?;
            self.refuse_loss()?;
            if ready.is_some() {
                return Ok(ready);
            }
            if is_over(&self.muxer) {
                return self.failure.clone().map_or(Ok(None), |failure| Err(failure.into()));
            }
            self.feed(source)?;
        }
    }

    fn note_handed_out(&mut self, media: &[Media]) {
        let offsets = media.iter().filter_map(|piece| Some(piece.extent()?.offset));
        self.queued_from = offsets.min().or(self.queued_from);
    }

    /// Whether the latest fragment ends where one of the input does, by
    /// [`keeps_cuts`](Options::keeps_cuts). The next must then wait for more input.
    pub fn is_at_kept_cut(&self) -> bool {
        self.has_cut_all && !self.muxer.has_fragment_ready()
    }

    /// What the input says about itself.
    pub fn input(&self) -> &Movie {
        self.reader.movie()
    }

    /// What the output says about itself, once its first fragment has been cut.
    pub fn movie(&self) -> Option<&Movie> {
        self.muxer.movie()
    }

    /// Whether the input's `moov` allows fragments after it, so that a recorder can add to it.
    pub fn is_input_fragmented(&self) -> bool {
        self.reader.is_fragmented()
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

fn check_range(begin: Nanos, end: Option<Nanos>) -> Result<(), Error> {
    end.filter(|&end| end <= begin).map_or(Ok(()), |end| Err(Error::EmptyRange { begin, end }))
}
