//! Every fragment of a file, and where its media lies.

use super::{Fragment, Fragmenter, Media, Options, Selection};
use crate::mux::Settings;
use crate::read::{OpenError, Source};
use crate::{Error, Extent, Movie, Nanos, OutputProfile, Payload, Ticks, Warning};

/// A fragment, and where the media of its samples lies.
#[derive(Clone)]
pub(super) struct Located {
    pub fragment: Fragment,
    /// One for each sample. That of a sample in `made` means nothing.
    offsets: Vec<u64>,
    /// The text samples, by number.
    made: Vec<(usize, Media)>,
}

impl Located {
    pub fn new((fragment, media): (Fragment, Vec<Media>)) -> Self {
        let offset = |piece: &Media| piece.extent().map_or(0, |extent| extent.offset);
        let offsets = media.iter().map(offset).collect();
        let made = media.into_iter().enumerate().filter(|(_, piece)| piece.extent().is_none());
        let mut made = Vec::from_iter(made);
        made.shrink_to_fit();
        Self { fragment, offsets, made }
    }

    /// A piece for each sample.
    pub fn media(&self) -> impl Iterator<Item = Media> + '_ {
        let mut made = self.made.iter().peekable();
        let places = self.fragment.sizes().zip(&self.offsets).enumerate();
        places.map(move |(number, (size, &offset))| match made.next_if(|it| it.0 == number) {
            Some((_, piece)) => piece.clone(),
            None => Media::Source(Extent { offset, size }),
        })
    }

    pub fn has_text(&self) -> bool {
        !self.made.is_empty()
    }

    fn footprint(&self) -> usize {
        let text: usize = self.made.iter().map(|(_, piece)| piece.size()).sum();
        self.fragment.footprint()
            + size_of_val(&self.offsets[..])
            + size_of_val(&self.made[..])
            + text
    }
}

/// The index of one file. It takes about 30 bytes for each sample.
pub struct FragmentIndex {
    movie: Movie,
    /// For each track, the media time at which an edit ends it.
    pub(super) ends: Vec<Option<Ticks>>,
    pub(super) entries: Vec<Located>,
    source_ids: Vec<u32>,
    size: usize,
    is_fragmented: bool,
    warnings: Vec<Warning>,
}

impl FragmentIndex {
    /// Reads all headers of a file. Fails rather than take over `max_size` bytes of memory.
    pub fn read<S: Source>(source: &mut S, max_size: usize) -> Result<Self, OpenError<S::Error>> {
        Self::read_tracks(source, Selection::default(), OutputProfile::J124, max_size)
    }

    /// The same for a choice of tracks and profile.
    pub fn read_tracks<S: Source>(
        source: &mut S,
        tracks: Selection,
        profile: OutputProfile,
        max_size: usize,
    ) -> Result<Self, OpenError<S::Error>> {
        let layout = Settings::new(Settings::FRAGMENT_DURATION, Settings::INTERLEAVE, false)?;
        let options =
            Options { tracks, layout: layout.with_profile(profile), ..Options::default() };
        let mut fragmenter = Fragmenter::open(source, options)?;
        let source_ids =
            fragmenter.kept.iter().map(|kept| fragmenter.input().tracks[kept.index].id).collect();
        let (mut entries, mut size) = (Vec::new(), 0);
        while let Some(next) = fragmenter.next_fragment(source)? {
            size += entries.push_mut(Located::new(next)).footprint();
            if size > max_size {
                return Err(Error::IndexTooLarge(max_size).into());
            }
        }
        let movie = fragmenter.movie().filter(|_| !entries.is_empty());
        Ok(Self {
            movie: movie.cloned().ok_or(Error::NoSamples)?,
            ends: fragmenter.muxer.visible_ends(),
            is_fragmented: fragmenter.reader.is_fragmented(),
            warnings: fragmenter.take_warnings(),
            source_ids,
            entries,
            size,
        })
    }

    /// The `track_ID` in the file of each track that was chosen.
    pub fn source_ids(&self) -> &[u32] {
        &self.source_ids
    }

    /// What its clips say about themselves.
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

    /// The last fragment may have only text, so the one before it counts too.
    pub(super) fn duration(&self) -> Nanos {
        let last = self.entries.iter().rev().take(2);
        let parts = last.flat_map(|entry| self.movie.tracks.iter().zip(&entry.fragment.parts));
        let ends = parts.filter_map(|(track, part)| Some(track.movie_time((*part)?.shown_until)));
        ends.max().unwrap_or_default()
    }
}
