//! Copying one track from a reader to the muxer.

use std::ops::Range;

use super::Media;
use crate::codec::{Format, InBand, SampleEntry};
use crate::mux::{Muxer, TrackId};
use crate::read::{OpenError, Reader, Run, Source};
use crate::text::{Cue, TextFormat};
use crate::{Error, FourCC, Movie, Nanos, Track, TrackKind, Warning};

/// A track of the input that stays.
pub struct TrackCopy {
    /// Its place in the input.
    pub index: usize,
    pub id: TrackId,
    /// What the sample entry of the output says.
    entry: Format,
    /// That of the latest sample, unless the input has changed since.
    description: Option<u16>,
    /// Set once its frames need parameter sets that the sample entry does not have.
    in_band: Option<InBand>,
    /// Whether it has had a sample since the latest fragment of the input began.
    pub is_in_fragment: bool,
    /// Whether it has had samples since a cut of the input was last kept.
    pub is_uncut: bool,
}

impl TrackCopy {
    /// Adds `track`, which stands at `index` in `movie`, to the muxer.
    pub fn new(
        muxer: &mut Muxer<Media>,
        movie: &Movie,
        index: usize,
        mut track: Track,
    ) -> Result<Self, Error> {
        let (id, in_band) = (muxer.new_track(track.kind)?, in_band_from_start(&track));
        let entry = track.descriptions[0].format().clone();
        if in_band.is_some() {
            track.descriptions[0].allow_in_band();
            muxer.warn_once(Warning::ParameterSetsInBand);
        }
        if track.kind == TrackKind::Text {
            muxer.set_track_text_format(id, TextFormat::of_track(&track, movie))?;
            track.details.stored_entries.clear();
        } else {
            track.descriptions.truncate(1);
            // QuickTime's sound entries are not those of MP4.
            let is_quicktime =
                movie.file_type.as_ref().is_none_or(|it| it.major_brand == FourCC(*b"qt  "));
            if let (true, Format::Audio(audio)) = (is_quicktime, &entry) {
                track.descriptions[0] = SampleEntry::audio(audio.clone());
            }
            track.descriptions[0].mend();
            track.timescale = track.usable_timescale();
        }
        muxer.copy_track(id, track)?;
        Ok(Self {
            index,
            id,
            entry,
            description: Some(0),
            in_band,
            is_in_fragment: false,
            is_uncut: false,
        })
    }

    /// Goes on with the track at `index` in another `movie`.
    pub fn switch_to(
        &mut self,
        muxer: &mut Muxer<Media>,
        movie: &Movie,
        index: usize,
    ) -> Result<(), Error> {
        (self.index, self.description) = (index, None);
        match self.id.kind() {
            TrackKind::Text => muxer
                .set_track_text_format(self.id, TextFormat::of_track(&movie.tracks[index], movie)),
            _ => Ok(()),
        }
    }

    /// Queues a run of the reader's, of which the movie times in `visible` are to be shown.
    pub fn queue<S: Source>(
        &mut self,
        muxer: &mut Muxer<Media>,
        (reader, source): (&Reader, &mut S),
        run: &Run,
        visible: Range<Nanos>,
    ) -> Result<(), OpenError<S::Error>> {
        muxer.set_visible(
            self.id,
            visible.start,
            (visible.end != Nanos::MAX).then_some(visible.end),
        );
        let is_text = self.id.kind() == TrackKind::Text;
        match is_text {
            true => self.queue_cues(muxer, (reader, source), run, visible)?,
            false => self.queue_frames(muxer, (reader, source), run)?,
        }
        if is_text || run.samples.is_empty() {
            muxer.skip_to(self.id, run.reached);
        }
        Ok(())
    }

    fn queue_frames<S: Source>(
        &mut self,
        muxer: &mut Muxer<Media>,
        (reader, source): (&Reader, &mut S),
        run: &Run,
    ) -> Result<(), OpenError<S::Error>> {
        let descriptions = &reader.movie().tracks[run.track].descriptions;
        for samples in run.samples.chunk_by(|one, next| one.description == next.description) {
            let description = samples[0].description;
            if self.description.replace(description) != Some(description) {
                let (format, was_in_band) =
                    (descriptions[usize::from(description)].format(), self.in_band.is_some());
                self.in_band = InBand::after(&self.entry, format)
                    .filter(|it| was_in_band || !it.has_sets_of(&self.entry));
                match self.in_band {
                    Some(_) => muxer.warn_once(Warning::ParameterSetsInBand),
                    None => muxer.set_track_format(self.id, format.clone())?,
                }
            }
            let Some(in_band) = &mut self.in_band else {
                muxer.copy_samples(self.id, run.span, samples)?;
                continue;
            };
            for sample in samples {
                if in_band.is_due(sample.is_sync) {
                    let frame = source.read(sample.payload.range()).map_err(OpenError::Source)?;
                    let whole = sample.with_payload(Media::Made(in_band.insert(&frame)));
                    muxer.push_sample(self.id, run.span, whole)?;
                } else {
                    muxer.copy_samples(self.id, run.span, std::slice::from_ref(sample))?;
                }
            }
        }
        Ok(())
    }

    /// Text is read and cut anew, since each fragment repeats the cue that shows at its start.
    fn queue_cues<S: Source>(
        &self,
        muxer: &mut Muxer<Media>,
        (reader, source): (&Reader, &mut S),
        run: &Run,
        visible: Range<Nanos>,
    ) -> Result<(), OpenError<S::Error>> {
        let track = &reader.movie().tracks[run.track];
        let syntax = track.descriptions[0].format().syntax();
        for sample in &run.samples {
            let [start, end] = [sample.composition_time(), sample.composition_end()]
                .map(|time| run.span.movie_time(time));
            let (size, limit) = (sample.payload.size as usize, syntax.max_sample_size());
            if end <= visible.start || start >= visible.end {
                continue;
            }
            if size > limit {
                muxer.warn(Warning::CueTooLarge { size, limit });
                continue;
            }
            let bytes = reader.sample_bytes(source, sample.payload).map_err(OpenError::Source)?;
            let [before, after] =
                [sample.piece.before, sample.piece.after].map(|ticks| track.timescale.nanos(ticks));
            let (description, cue) = (sample.description, Cue::new(start, Some(end), bytes));
            let cue = Cue { description, syntax, before, after, ..cue };
            muxer.push_track_cue(self.id, cue.piece(visible.clone(), track.timescale))?;
        }
        Ok(())
    }
}

/// If later descriptions have other parameter sets, those of the first must be in its frames too,
/// or a seek back would find the wrong ones.
fn in_band_from_start(track: &Track) -> Option<InBand> {
    let first = track.descriptions[0].format();
    let differs = |entry: &SampleEntry| {
        InBand::after(first, entry.format()).is_some_and(|it| !it.has_sets_of(first))
    };
    InBand::after(first, first).filter(|_| track.descriptions[1..].iter().any(differs))
}
