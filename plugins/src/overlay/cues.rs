//! The text pad of `tx3goverlay`, and how video waits for it.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Nanos;
use j124::text::{Cue, TextFormat};
use parking_lot::MutexGuard;

use super::flow::{Flow, Shown};
use super::imp::Tx3gOverlay;
use crate::text::{TextInput, relay};
use crate::time::gap_end;

/// Text runs ahead of video by up to this many cues, and this many bytes of images.
const MAX_CUES: usize = 256;
const MAX_BYTES: usize = 64 << 20;
/// How long video that is not live waits for a text pad that says nothing at all.
const PATIENCE: Duration = Duration::from_secs(3);

type ByFlow = Vec<(u8, Shown)>;

#[derive(Default)]
pub struct Cues {
    input: TextInput,
    segment: gst::FormattedSegment<gst::ClockTime>,
    pub format: Arc<TextFormat>,
    flows: BTreeMap<u8, Flow>,
    largest_sample: usize,
    /// Up to where the text is known. `None` once video need not wait for it.
    known_until: Option<Nanos>,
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
        self.known_until = Some(Nanos::MIN);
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
        self.largest_sample = self.largest_sample.max(cue.sample.len());
        self.flows.entry(self.format.flow(cue.description)).or_default().push(cue, &self.format);
    }

    /// Each flow holds the cue that it shows, so only the others count.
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
        if let Some(cue) = cue {
            cues.push(cue);
            self.cues_changed.notify_all();
        }
        while cues.is_full() && !cues.is_flushing && !cues.is_video_over {
            self.cues_changed.wait(&mut cues);
        }
        match (cues.is_flushing, cues.is_video_over) {
            (true, _) => Err(gst::FlowError::Flushing),
            // The source may also feed audio, so it is not told to stop.
            (_, true) => {
                cues.clear();
                Ok(gst::FlowSuccess::Ok)
            }
            _ => Ok(gst::FlowSuccess::Ok),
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
                gap_end(&cues.segment, gap).into_iter().for_each(|end| cues.know_until(end))
            }
            gst::EventView::StreamStart(_) => cues.know_until(Nanos::MIN),
            gst::EventView::Eos(_) | gst::EventView::SegmentDone(_) => cues.known_until = None,
            gst::EventView::FlushStart(_) => cues.is_flushing = true,
            gst::EventView::FlushStop(_) => {
                cues.is_flushing = false;
                cues.clear();
            }
            _ => {
                if let Some((caps, buffer)) = relay::parse(&event) {
                    outcome = cues
                        .input
                        .set_relayed_caps(caps)
                        .map(|is_new| _ = is_new.then(|| cues.adopt_format()));
                    let cue = cues.input.stored_cue(&buffer, &cues.segment);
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

    /// What each flow shows at running time `time`, and the latest format. If `may_wait`, first waits
    /// for the text up to then.
    pub(super) fn showing_at(
        &self,
        time: Nanos,
        may_wait: bool,
    ) -> Result<(ByFlow, Arc<TextFormat>), gst::FlowError> {
        let mut cues = self.cues.lock();
        let mut deadline = None;
        while may_wait
            && cues.known_until.is_some_and(|known| known <= time)
            && !cues.is_video_stale
            && self.text_sinkpad.is_linked()
        {
            if cues.is_video_flushing {
                return Err(gst::FlowError::Flushing);
            }
            let deadline = *deadline.get_or_insert_with(|| Instant::now() + PATIENCE);
            if self.cues_changed.wait_until(&mut cues, deadline).timed_out() {
                cues.known_until = None;
            }
        }
        if cues.is_video_stale {
            return Ok((Vec::new(), cues.format.clone()));
        }
        let was_full = cues.is_full();
        let shown = cues
            .flows
            .iter_mut()
            .filter_map(|(&id, flow)| Some((id, flow.shown_at(time)?)))
            .collect();
        if was_full && !cues.is_full() {
            self.cues_changed.notify_all();
        }
        Ok((shown, cues.format.clone()))
    }
}
