//! The text pad of `tx3goverlay`, and the cues that wait for their frames.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use gst::subclass::prelude::*;
use j124::Nanos;
use j124::text::{Cue, TextFormat};
use parking_lot::MutexGuard;

use super::CAT;
use super::flow::{FlowCues, Shown};
use super::imp::Tx3gOverlay;
use crate::report::Logged;
use crate::text::TextInput;
use crate::text::relay::Relay;
use crate::time::gap_end;

/// Text runs ahead of video by up to this many cues, and this many bytes of images.
const MAX_CUES: usize = 256;
const MAX_BYTES: usize = 64 << 20;
/// A cue that misses a frame by less than this is put down to rounding, and not reported as late.
const ROUNDING: Nanos = Nanos::from_millis(1);

/// What a video frame does when its text has not arrived yet.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pace {
    Waiting,
    /// The frame does not wait, because `wait-text` is off.
    Hurried,
    /// Live or reverse video does not wait, and a cue may miss its first frames without a warning.
    Live,
    /// The frame does not wait, because `silent` is set.
    Silent,
}

type ByFlow = Vec<(u8, Shown)>;

#[derive(Default)]
pub struct Cues {
    pub input: TextInput,
    segment: gst::FormattedSegment<gst::ClockTime>,
    pub format: Arc<TextFormat>,
    flows: BTreeMap<u8, FlowCues>,
    largest_sample: usize,
    /// The running time up to which text has arrived. `None` once video need not wait for it.
    pub known_until: Option<Nanos>,
    /// The start of the latest cue or the end of the latest gap. No later cue starts before it.
    pub settled_until: Option<Nanos>,
    /// The running times of the first and latest frames since a flush, and the latest one's pace.
    pub passed: Option<(RangeInclusive<Nanos>, Pace)>,
    is_flushing: bool,
    pub is_video_flushing: bool,
    pub is_video_over: bool,
    /// Whether a seek has been sent whose flush has yet to reach the video pad.
    pub is_video_stale: bool,
}

impl Cues {
    pub fn new() -> Self {
        Self { known_until: Some(Nanos::MIN), ..Self::default() }
    }

    pub fn shut_down(&mut self) {
        (self.is_flushing, self.is_video_flushing) = (true, true);
    }

    fn clear(&mut self) {
        self.flows.clear();
        (self.known_until, self.settled_until) = (Some(Nanos::MIN), None);
    }

    fn know_until(&mut self, time: Nanos) {
        self.known_until = self.known_until.max(Some(time));
    }

    fn adopt_format(&mut self) {
        if *self.input.format() != *self.format {
            self.format = Arc::new(self.input.format().clone());
        }
    }

    fn push(&mut self, cue: Cue) {
        self.know_until(cue.end.filter(|_| !self.format.has_several_flows()).unwrap_or(cue.start));
        self.settled_until = self.settled_until.max(Some(cue.start));
        self.largest_sample = self.largest_sample.max(cue.sample.len());
        self.flows.entry(self.format.flow(cue.description)).or_default().push(cue, &self.format);
    }

    /// A warning, if frames that should have shown `cue` were already pushed without it.
    fn lateness(&self, cue: &Cue) -> Option<String> {
        let (frames, pace) = self.passed.as_ref().filter(|_| !cue.is_blank())?;
        let (start, end) = (cue.start, cue.end.unwrap_or(Nanos::MAX));
        match pace {
            _ if start + ROUNDING > *frames.end() || end <= *frames.start() => None,
            _ if end <= *frames.end() || self.is_video_over => {
                Some(format!("The cue at {start} came too late to be drawn"))
            }
            Pace::Live => None,
            _ => Some(format!(
                "The cue at {start} came late, and is drawn only after {}",
                frames.end()
            )),
        }
    }

    /// The cue that each flow is showing does not count towards the limits.
    fn is_full(&self) -> bool {
        let waiting: usize =
            self.flows.values().map(|flow| flow.held_cues().saturating_sub(1)).sum();
        waiting >= MAX_CUES || waiting.saturating_mul(self.largest_sample) > MAX_BYTES
    }
}

impl Tx3gOverlay {
    pub(super) fn text_chain(
        &self,
        buffer: gst::Buffer,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        let mut guard = self.cues.lock();
        let cues = &mut *guard;
        let cue = cues.input.cue(&buffer, &cues.segment);
        self.add_cue(guard, cue)
    }

    fn add_cue(
        &self,
        mut cues: MutexGuard<'_, Cues>,
        cue: Option<Cue>,
    ) -> Result<gst::FlowSuccess, gst::FlowError> {
        let mut warnings =
            Vec::from_iter(cues.input.take_warnings().iter().map(ToString::to_string));
        if let Some(cue) = cue {
            gst::log!(CAT, imp = self, "Cue from {} to {:?}", cue.start, cue.end);
            warnings.extend(cues.lateness(&cue));
            cues.push(cue);
        }
        // Warnings are posted before the video thread wakes, or its EOS might overtake them.
        self.warn_unlocked(&mut cues, warnings);
        self.cues_changed.notify_all();
        while cues.is_full() && !cues.is_flushing && !cues.is_video_over {
            self.cues_changed.wait(&mut cues);
        }
        match (cues.is_flushing, cues.is_video_over) {
            (true, _) => Err(gst::FlowError::Flushing),
            // Returning EOS would stop a source that may also feed audio, so cues are just dropped.
            (_, true) => {
                cues.clear();
                Ok(gst::FlowSuccess::Ok)
            }
            _ => Ok(gst::FlowSuccess::Ok),
        }
    }

    pub(super) fn warn_unlocked(
        &self,
        cues: &mut MutexGuard<'_, Cues>,
        warnings: Vec<impl std::fmt::Display>,
    ) {
        for warning in warnings {
            MutexGuard::unlocked(cues, || self.warn(gst::StreamError::Decode, warning));
        }
    }

    pub(super) fn text_event(&self, event: gst::Event) -> bool {
        let mut guard = self.cues.lock();
        let cues = &mut *guard;
        let mut outcome = Ok(());
        match event.view() {
            gst::EventView::Caps(caps) => {
                outcome = cues.input.set_caps(caps.caps()).map(|()| cues.adopt_format())
            }
            gst::EventView::Segment(segment) => {
                cues.segment = segment.segment().downcast_ref().cloned().unwrap_or_default()
            }
            gst::EventView::Gap(gap) => {
                let end = gap_end(&cues.segment, gap);
                end.into_iter().for_each(|end| cues.know_until(end));
                cues.settled_until = cues.settled_until.max(end);
            }
            gst::EventView::StreamStart(_) => cues.know_until(Nanos::MIN),
            gst::EventView::Eos(_) | gst::EventView::SegmentDone(_) => cues.known_until = None,
            gst::EventView::FlushStart(_) => cues.is_flushing = true,
            gst::EventView::FlushStop(_) => {
                (cues.is_flushing, cues.passed) = (false, None);
                cues.clear();
            }
            _ => {
                if let Some(relay) = Relay::parse(&event) {
                    let is_new = cues.input.set_relayed_format(&relay);
                    outcome = is_new.map(|is_new| _ = is_new.then(|| cues.adopt_format()));
                    let cue = cues.input.relayed_cue(relay, &cues.segment);
                    if outcome.is_ok() {
                        return self.add_cue(guard, cue).is_ok();
                    }
                }
            }
        }
        drop(guard);
        self.cues_changed.notify_all();
        outcome
            .map_err(|problem| {
                gst::element_imp_error!(self, gst::StreamError::Format, ("{problem}"))
            })
            .is_ok()
    }

    /// What each flow shows at running time `time`, and the latest format.
    pub(super) fn showing_at(
        &self,
        time: Nanos,
        pace: Pace,
    ) -> Result<(ByFlow, Arc<TextFormat>), gst::FlowError> {
        let mut cues = self.cues.lock();
        if pace == Pace::Waiting {
            self.wait_for_text(&mut cues, time)?;
        }
        if cues.is_video_stale {
            return Ok((Vec::new(), cues.format.clone()));
        }
        let first = cues.passed.as_ref().map_or(time, |(frames, _)| *frames.start());
        cues.passed = (pace != Pace::Silent).then_some((first..=time, pace));
        let was_full = cues.is_full();
        let shown = cues
            .flows
            .iter_mut()
            .filter_map(|(&id, flow)| Some((id, flow.shown_at(time)?)))
            .collect();
        if was_full && !cues.is_full() {
            self.cues_changed.notify_all();
        }
        let warnings = Vec::from_iter(cues.flows.values_mut().filter_map(FlowCues::take_warning));
        self.warn_unlocked(&mut cues, warnings);
        Ok((shown, cues.format.clone()))
    }
}
