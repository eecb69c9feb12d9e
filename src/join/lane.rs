//! Feeding the muxer with the parts of one sequence.

use super::seam::{self, Ending, Sound};
use super::survey::Survey;
use super::{Part, Sequence};
use crate::fragment::copy::TrackCopy;
use crate::fragment::{Media, Selection};
use crate::mux::Muxer;
use crate::read::{OpenError, Reader, Run, Source};
use crate::{Error, Marks, Nanos, OutputProfile, Track, TrackKind};

/// The batches that are read ahead at a seam: the sound that an edit hides, and the first seconds.
const SEAM_BATCHES: usize = 4;

struct LaneTrack {
    copy: TrackCopy,
    /// As the first part has it.
    first: Track,
    ending: Ending,
    /// What is added to the times of the current part.
    offset: Nanos,
    /// The start of the span whose hidden sound the seam has dealt with.
    seam: Option<Nanos>,
}

pub struct Lane {
    parts: std::vec::IntoIter<Part>,
    current: Option<(Part, Reader)>,
    tracks: Vec<LaneTrack>,
    choice: (Selection, OutputProfile),
    pub reached: Nanos,
    pub is_over: bool,
}

impl Lane {
    pub fn new(
        muxer: &mut Muxer<Media>,
        sequence: Sequence,
        survey: Survey,
    ) -> Result<Self, Error> {
        let mut tracks = Vec::new();
        for (index, first) in survey.tracks {
            let copy = TrackCopy::new(muxer, &survey.movie, index, first.clone())?;
            if sequence.parts.iter().skip(1).any(|part| part.start.is_some()) {
                muxer.trust_times(copy.id);
            }
            tracks.push(LaneTrack {
                copy,
                first,
                ending: Ending::default(),
                offset: Nanos::ZERO,
                seam: None,
            });
        }
        let (parts, choice) = (sequence.parts.into_iter(), (sequence.tracks, survey.profile));
        Ok(Self { parts, current: None, tracks, choice, reached: Nanos::ZERO, is_over: false })
    }

    /// Moves one batch on, or goes to the next part, or ends the tracks.
    pub fn feed<S: Source>(
        &mut self,
        source: &mut S,
        muxer: &mut Muxer<Media>,
    ) -> Result<(), OpenError<S::Error>> {
        let runs = match self.next_runs(source, muxer)? {
            Some(runs) => runs,
            None => self.enter_next_part(source, muxer)?,
        };
        let Some((part, reader)) = &self.current else { return Ok(()) };
        for mut run in runs {
            let Some(track) = self.tracks.iter_mut().find(|it| it.copy.index == run.track) else {
                continue;
            };
            let is_seam = track.seam == Some(run.span.start);
            (run.span, run.reached) = (run.span.delayed(track.offset), run.reached + track.offset);
            if !track.first.has_groups_of(&reader.movie().tracks[run.track]) {
                run.samples.iter_mut().for_each(|sample| sample.marks = Marks::default());
            }
            let start = if is_seam { Nanos::ZERO } else { run.span.start.max(Nanos::ZERO) };
            let visible = start..run.span.end.unwrap_or(Nanos::MAX);
            track
                .copy
                .queue(muxer, (reader, source), &run, visible)
                .map_err(|it| part.blame(it))?;
            track.ending.note(&run, &track.first);
            self.reached = self.reached.max(run.reached);
        }
        Ok(())
    }

    /// The next runs of the current part, with their places in the source.
    fn next_runs<S: Source>(
        &mut self,
        source: &mut S,
        muxer: &mut Muxer<Media>,
    ) -> Result<Option<Vec<Run>>, OpenError<S::Error>> {
        let Some((part, reader)) = &mut self.current else { return Ok(None) };
        let mut runs = reader.next_runs(&mut part.within(source)).map_err(OpenError::Source)?;
        let (length, mut is_cut) = (part.bytes.end - part.bytes.start, false);
        for run in runs.iter_mut().flatten() {
            run.samples.retain_mut(|sample| {
                if reader.made_sample(sample.payload).is_some() {
                    return true;
                }
                let is_there = sample.payload.range().end <= length;
                sample.payload.offset = sample.payload.offset.saturating_add(part.bytes.start);
                is_cut |= !is_there;
                is_there
            });
        }
        if is_cut {
            reader.set_cut(length);
        }
        reader.take_warnings().into_iter().for_each(|warning| muxer.warn(part.note(warning)));
        Ok(runs)
    }

    /// Returns its first runs.
    fn enter_next_part<S: Source>(
        &mut self,
        source: &mut S,
        muxer: &mut Muxer<Media>,
    ) -> Result<Vec<Run>, OpenError<S::Error>> {
        let Some(part) = self.parts.next() else {
            self.tracks.iter().for_each(|track| muxer.end(track.copy.id));
            (self.current, self.is_over) = (None, true);
            return Ok(Vec::new());
        };
        let (mut reader, start) = (part.open(source)?, part.start);
        let chosen =
            self.choice.0.pick(reader.movie(), self.choice.1).map_err(|it| part.blame(it))?;
        if self.current.is_none() {
            // The survey has reported these.
            reader.take_warnings();
        } else {
            let mut tracks = self.tracks.iter_mut().zip(chosen);
            tracks.try_for_each(|(track, index)| {
                track.copy.switch_to(muxer, reader.movie(), index)
            })?;
        }
        self.current = Some((part, reader));
        let mut runs = Vec::new();
        for _ in 0..SEAM_BATCHES {
            runs.extend(self.next_runs(source, muxer)?.into_iter().flatten());
        }
        self.place(source, start, &mut runs).map_err(OpenError::Source)?;
        Ok(runs)
    }

    /// Gives each track its offset, and takes what the seam leaves out from the first `runs`.
    fn place<S: Source>(
        &mut self,
        source: &mut S,
        start: Option<Nanos>,
        runs: &mut [Run],
    ) -> Result<(), S::Error> {
        let own = |track: &LaneTrack| {
            Vec::from_iter(runs.iter().filter(|it| it.track == track.copy.index))
        };
        let follows = |track: &LaneTrack| {
            Some(track.ending.shown_until? - seam::shown_from(own(track).into_iter())?)
        };
        let ends = self.tracks.iter().filter_map(|track| track.ending.shown_until);
        let offset =
            start.or(self.tracks.first().and_then(follows)).or(ends.max()).unwrap_or_default();
        let mut sounds = Vec::new();
        for track in &self.tracks {
            let is_audio = track.first.kind == TrackKind::Audio;
            sounds.push(if is_audio {
                Sound::of(source, track.ending, &own(track), offset)?
            } else {
                None
            });
        }
        let delays = sounds.iter().flatten().map(Sound::delay).filter(|_| start.is_none());
        let delay = delays.max().unwrap_or_default();
        for (track, sound) in self.tracks.iter_mut().zip(sounds) {
            (track.offset, track.seam) = (offset + delay, None);
            let Some(mut sound) = sound else { continue };
            track.offset += sound.shift(delay);
            for run in runs.iter_mut().filter(|run| run.track == track.copy.index) {
                track.seam.get_or_insert(run.span.start);
                sound.skipped -= run.samples.drain(..sound.skipped.min(run.samples.len())).len();
            }
        }
        Ok(())
    }
}
