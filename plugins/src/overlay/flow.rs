//! The cues of one flow that are still to be shown. Timed text is one flow.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use j124::text::{Cue, CueList, TextFormat};
use j124::{Nanos, Warning};

/// A cue that is not blank, with its format.
#[derive(Clone)]
pub struct Shown {
    pub cue: Arc<Cue>,
    pub format: Arc<TextFormat>,
}

#[derive(Default)]
pub struct FlowCues {
    format: Arc<TextFormat>,
    list: CueList,
    /// Cues queued under earlier formats, each list with the time when the next format takes over.
    earlier: VecDeque<(Arc<TextFormat>, CueList, Nanos)>,
    /// The cached result of `shown_at`, valid until its range ends or a cue is added.
    answer: Option<(Range<Nanos>, Option<Shown>)>,
}

impl FlowCues {
    pub fn push(&mut self, cue: Cue, format: &Arc<TextFormat>) {
        if *format != self.format {
            // Queued cues stay valid only if the new format merely appends descriptions.
            let has_grown = format.entries.starts_with(&self.format.entries)
                && format.region == self.format.region;
            if !has_grown && !self.list.is_empty() {
                self.earlier.push_back((
                    self.format.clone(),
                    std::mem::take(&mut self.list),
                    cue.start,
                ));
            }
            self.format = format.clone();
        }
        self.list.push(cue);
        self.answer = None;
    }

    pub fn held_cues(&self) -> usize {
        self.list.len() + self.earlier.iter().map(|(_, list, _)| list.len()).sum::<usize>()
    }

    pub fn take_warning(&mut self) -> Option<Warning> {
        self.earlier.front_mut().map_or(&mut self.list, |(_, list, _)| list).take_warning()
    }

    /// Drops the cues that have ended by `time`.
    pub fn shown_at(&mut self, time: Nanos) -> Option<Shown> {
        while self.earlier.pop_front_if(|(.., until)| *until <= time).is_some() {
            self.answer = None;
        }
        if self.answer.as_ref().is_none_or(|(range, _)| !range.contains(&time)) {
            let (format, list) = match self.earlier.front_mut() {
                Some((format, list, _)) => (&*format, list),
                None => (&self.format, &mut self.list),
            };
            let showing = list.advance_to(time, format);
            let cue = showing.cue.filter(|cue| !cue.is_blank());
            self.answer = Some((
                showing.range,
                cue.map(|cue| Shown { cue: cue.into(), format: format.clone() }),
            ));
        }
        self.answer.as_ref()?.1.clone()
    }
}
