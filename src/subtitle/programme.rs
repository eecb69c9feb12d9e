//! Lining the cues of a broadcast file up with a film, whose time starts at zero.

use super::timecode::{FrameRate, TimecodeLabel};
use super::{Options, Subtitles};
use crate::text::Cue;
use crate::{Nanos, Warning};

/// The cues that may stand apart before a programme, to name it or to test the equipment.
const MAX_LEADER_CUES: usize = 2;
/// How long before a programme its countdown may have cues.
const COUNTDOWN: Nanos = Nanos::from_seconds(600);
const HOUR: Nanos = Nanos::from_seconds(3600);

/// What a broadcast file says of its times.
#[derive(Debug, Clone, Copy)]
pub struct Clock {
    pub rate: FrameRate,
    pub start: Option<TimecodeLabel>,
}

impl Clock {
    pub fn new(rate: FrameRate) -> Self {
        Self { rate, start: None }
    }

    /// For a format whose times are not timecode.
    pub fn without_frames() -> Self {
        Self::new(FrameRate::whole(25))
    }

    /// Whether the cues lie in a programme that starts at `label`. Files state starts that their
    /// cues have nothing to do with.
    fn fits(self, label: TimecodeLabel, cues: &[Cue]) -> bool {
        let start = self.rate.time(label);
        let early = cues.partition_point(|cue| cue.start < start - COUNTDOWN);
        let is_leader = cues[..early].iter().all(|cue| cue.start < COUNTDOWN);
        early <= MAX_LEADER_CUES
            && is_leader
            && cues.last().is_some_and(|last| last.end.unwrap_or(last.start) > start)
            && cues.get(early).is_some_and(|first| first.start < start + HOUR)
    }

    fn programme_start(
        self,
        subtitles: &mut Subtitles,
        options: &Options,
    ) -> Option<TimecodeLabel> {
        let cues = &subtitles.cues;
        let is_reached = |label: &TimecodeLabel| {
            let start = self.rate.time(*label);
            start > Nanos::ZERO && cues.last().is_some_and(|it| it.end.unwrap_or(it.start) > start)
        };
        let of_film = options.film_start.filter(|&it| is_reached(&it) && self.fits(it, cues));
        of_film.or(self.start.filter(is_reached)).or_else(|| {
            let usual = Some(TimecodeLabel::TEN_HOURS).filter(|&label| self.fits(label, cues));
            subtitles.warnings.extend(usual.map(Warning::ProgrammeStartGuessed));
            usual
        })
    }
}

/// Takes the start of the programme off the times, and adds the offset. `clock` is `None` for the
/// formats of the web, whose times are those of the film unless the caller says otherwise.
pub fn line_up(subtitles: &mut Subtitles, clock: Option<Clock>, options: &Options) {
    let label = options.programme_start.or_else(|| clock?.programme_start(subtitles, options));
    let rate = clock.unwrap_or_else(Clock::without_frames).rate;
    let zero = label.map_or(Nanos::ZERO, |label| rate.time(label)) - options.offset;
    if zero == Nanos::ZERO {
        return;
    }
    let cues = &mut subtitles.cues;
    let over = cues.partition_point(|cue| cue.end.is_some_and(|end| end <= zero));
    if let count @ 1.. = cues.drain(..over).filter(|cue| !cue.is_blank()).count() {
        let what = if count == 1 { "a cue ends".into() } else { format!("{count} cues end") };
        let reason = format!("{what} before the programme starts, at {zero} of the file");
        subtitles.warnings.push(Warning::TextDropped(reason));
    }
    if let Some(first) = cues.first_mut().filter(|first| first.start < zero) {
        let rest = first.piece(zero..Nanos::MAX, subtitles.format.timescale);
        *first = Cue { before: Nanos::ZERO, ..rest };
    }
    for cue in cues {
        (cue.start, cue.end) = (cue.start - zero, cue.end.map(|end| end - zero));
    }
}
