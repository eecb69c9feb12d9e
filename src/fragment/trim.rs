//! Finding the key frames at which the output begins and ends, in input that may not seek.

use super::TrackCopy;
use crate::read::Run;
use crate::{Extent, Nanos, Sample, Track, TrackKind};

/// Audio before the start that a decoder needs to settle. An edit hides it.
const AUDIO_PREROLL: Nanos = Nanos::from_millis(100);

/// No encoder's priming is this long.
const LONGEST_PRIMING: Nanos = Nanos::from_millis(500);

/// Key frames of two tracks that are this near are at the same time.
const ROUNDING: Nanos = Nanos::from_millis(1);

pub struct Trim {
    begin: Nanos,
    wanted_end: Option<Nanos>,
    /// The latest key frame at or before `begin`, and all since, until a later sample settles it.
    candidate: Option<Nanos>,
    held: Vec<Run>,
    pub start: Option<Nanos>,
    pub end: Option<Nanos>,
    is_video_on: bool,
    /// Whether frames before the wanted end have been dropped, since they need the key frame after it.
    pub has_lost_frames: bool,
}

fn shown(run: &Run, sample: &Sample<Extent>) -> Nanos {
    run.span.movie_time(sample.composition_time())
}

/// The first track that stays decides where the output begins and ends.
fn is_lead(run: &Run, kept: &[TrackCopy]) -> bool {
    kept.first().is_some_and(|lead| lead.index == run.track)
}

fn kind_of(run: &Run, kept: &[TrackCopy]) -> Option<TrackKind> {
    kept.iter().find(|kept| kept.index == run.track).map(|kept| kept.id.kind())
}

/// Drops the sound that an edit cuts from the start of a track, but for what a decoder needs. FFmpeg
/// would play it in a master, where it lies in a fragment.
pub fn drop_hidden_sound(track: &Track, run: &mut Run) {
    let span = run.span;
    if track.kind == TrackKind::Audio
        && !track.descriptions[0].format().has_delta_frames()
        && track.timescale.nanos(track.lead_in().1) > LONGEST_PRIMING
    {
        run.samples.retain(|it| span.movie_time(it.composition_end()) > span.start - AUDIO_PREROLL);
    }
}

impl Trim {
    pub fn new(begin: Nanos, end: Option<Nanos>, kept: &[TrackCopy]) -> Self {
        let has_video = kept.iter().any(|kept| kept.id.kind() == TrackKind::Video);
        let start = (begin <= Nanos::ZERO).then_some(Nanos::ZERO);
        Self {
            begin,
            wanted_end: end,
            candidate: None,
            held: Vec::new(),
            start,
            end: end.filter(|_| !has_video),
            is_video_on: start.is_some(),
            has_lost_frames: false,
        }
    }

    pub fn held(&self) -> &[Run] {
        &self.held
    }

    /// Takes the next runs, and gives those that are known to be wanted.
    pub fn pass(&mut self, runs: Vec<Run>, kept: &[TrackCopy]) -> Vec<Run> {
        self.held.extend(runs.into_iter().filter(|run| kind_of(run, kept).is_some()));
        if self.start.is_none() {
            self.look_for_start(kept);
        }
        let Some(start) = self.start else {
            return Vec::new();
        };
        let mut runs = std::mem::take(&mut self.held);
        runs.sort_by_key(|run| (!is_lead(run, kept), kind_of(run, kept)));
        if self.begin > Nanos::ZERO || self.wanted_end.is_some() {
            for run in &mut runs {
                match kind_of(run, kept) {
                    Some(TrackKind::Video) if is_lead(run, kept) => self.cut_lead(run, start),
                    kind => self.cut_other(run, kind == Some(TrackKind::Video), start),
                }
            }
        }
        runs
    }

    fn look_for_start(&mut self, kept: &[TrackCopy]) {
        let mut is_past = false;
        for run in self.held.iter().filter(|run| kind_of(run, kept) != Some(TrackKind::Text)) {
            let is_lead = is_lead(run, kept);
            for sample in &run.samples {
                if is_lead && sample.is_sync && shown(run, sample) <= self.begin {
                    self.candidate =
                        self.candidate.max(Some(shown(run, sample).max(run.span.start)));
                }
                is_past |= is_lead
                    && run.span.movie_time(sample.composition_end()) > self.begin
                    && run.span.decode_time(sample) >= self.begin;
                is_past |= !is_lead && shown(run, sample) > self.begin + Nanos::from_seconds(10);
            }
        }
        if is_past {
            self.start = Some(self.candidate.unwrap_or(self.begin));
        } else if let Some(key) = self.candidate {
            let is_needed = |run: &Run| {
                run.samples.iter().any(|sample| {
                    run.span.movie_time(sample.composition_end()) > key - AUDIO_PREROLL
                })
            };
            self.held.retain(is_needed);
        }
    }

    /// At the end of the input, settles the start if `begin` lies inside what has come.
    pub fn settle_at_end(&mut self) {
        let is_inside = |run: &Run| {
            run.samples
                .iter()
                .any(|sample| run.span.movie_time(sample.composition_end()) > self.begin)
        };
        if self.start.is_none() && self.held.iter().any(is_inside) {
            self.start = Some(self.candidate.unwrap_or(self.begin));
        }
    }

    /// A further video track starts at its own next key frame, which the muxer waits for.
    fn cut_other(&self, run: &mut Run, is_video: bool, start: Nanos) {
        let span = run.span;
        run.samples.retain(|sample| {
            let [from, until] = [sample.composition_time(), sample.composition_end()]
                .map(|time| span.movie_time(time));
            let (is_due, begun) = match is_video {
                true => (from >= start - ROUNDING, span.decode_time(sample)),
                false => (until > start - AUDIO_PREROLL, from),
            };
            (self.begin <= Nanos::ZERO || is_due) && self.end.is_none_or(|end| begun < end)
        });
    }

    fn cut_lead(&mut self, run: &mut Run, start: Nanos) {
        let span = run.span;
        run.samples.retain(|sample| {
            let from = span.movie_time(sample.composition_time());
            self.is_video_on |= sample.is_sync && from.max(span.start) >= start;
            if sample.is_sync && self.wanted_end.is_some_and(|end| from >= end) {
                self.end.get_or_insert(from);
            }
            self.has_lost_frames |= self.end.and(self.wanted_end).is_some_and(|end| from < end);
            // Frames that are stored after the first key frame and shown before it cannot be decoded.
            self.is_video_on && self.end.is_none() && (from >= start || start <= span.start)
        });
    }
}
