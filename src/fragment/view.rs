//! The tracks of a master that one viewer has chosen.

use std::borrow::Cow;
use std::ops::Range;

use super::{Fragment, Selection};
use crate::{Error, FileType, FourCC, Movie, OutputProfile, TrackKind};

/// Makes the fragments of one movie into those of another, which has some of its tracks.
pub struct View {
    movie: Movie,
    /// For each of its tracks, the index in the source.
    kept: Vec<usize>,
    has_all: bool,
}

impl View {
    /// Fails if `source` lacks a track that is asked for, or the profile does not allow the result.
    pub fn new(
        source: &Movie,
        selection: Selection,
        profile: OutputProfile,
    ) -> Result<Self, Error> {
        let mut kept = selection.pick(source, profile)?;
        let tracks = kept.iter().map(|&index| source.tracks[index].clone()).collect();
        let mut movie = Movie { file_type: Some(FileType::of(profile)), tracks, ..source.clone() };
        for alternatives in movie.tracks.chunk_by_mut(|one, next| one.kind == next.kind) {
            let [only] = alternatives else { continue };
            let is_kept_as_it_is = profile == OutputProfile::Mp4 && only.kind == TrackKind::Text;
            only.is_enabled |= !is_kept_as_it_is;
            if only.kind == TrackKind::Text && !is_kept_as_it_is {
                only.handler = FourCC(*b"text");
            }
        }
        for (index, track) in
            source.tracks.iter().enumerate().filter(|_| profile == OutputProfile::Mp4)
        {
            if movie.tracks.iter().any(|own| own.has_timecode_in(track.id)) {
                movie.tracks.push(track.clone());
                kept.push(index);
            }
        }
        profile.check(&movie)?;
        Ok(Self { movie, has_all: kept.iter().copied().eq(0..source.tracks.len()), kept })
    }

    /// What the viewer gets.
    pub fn movie(&self) -> &Movie {
        &self.movie
    }

    /// The index in the source of its first track of a kind.
    pub fn source_track(&self, kind: TrackKind) -> Option<usize> {
        let position = self.movie.tracks.iter().position(|track| track.kind == kind)?;
        Some(self.kept[position])
    }

    /// The viewer's part of a fragment of the source, and the ranges of the source's media that
    /// make up its own. `None` if it has none.
    pub fn select<'a>(
        &self,
        fragment: &'a Fragment,
    ) -> Option<(Cow<'a, Fragment>, Vec<Range<u64>>)> {
        if self.has_all {
            return Some((Cow::Borrowed(fragment), Vec::from_iter(Some(0..fragment.media_size()))));
        }
        let (own, ranges) = fragment.with_tracks(&self.movie, &self.kept);
        (!ranges.is_empty()).then_some((Cow::Owned(own), ranges))
    }
}
