//! The text pad of `tx3goverlay`, and how video waits for it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::{Duration, Instant};

use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Nanos;
use j124::text::{Cue, CueList, Showing, TextFormat};
use parking_lot::MutexGuard;

use super::imp::Tx3gOverlay;
use crate::text::{TextInput, relay};
use crate::time::gap_end;

/// Text runs ahead of video by up to this many cues.
const MAX_CUES: usize = 256;
/// How long video that is not live waits for a text pad that says nothing at all.
const PATIENCE: Duration = Duration::from_secs(3);

#[derive(Default)]
pub struct Cues {
    input: TextInput,
    segment: gst::FormattedSegment<gst::ClockTime>,
    pub format: Arc<TextFormat>,
    list: CueList,
    /// Cues of formats that have been replaced, each list with the time at which the next takes over.
    earlier: VecDeque<(Arc<TextFormat>, CueList, Nanos)>,
    /// The latest answer, good until its range ends or a cue is added.
    showing: Option<Arc<Showing>>,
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
        self.earlier.clear();
        (self.list, self.showing, self.known_until) = (CueList::default(), None, Some(Nanos::MIN));
    }

    fn know_until(&mut self, time: Nanos) {
        self.known_until = self.known_until.max(Some(time));
    }

    /// Cues that are waiting keep their meaning only if descriptions were just added.
    fn adopt_format(&mut self) {
        let format = self.input.format();
        if *format != *self.format {
            let has_grown = format.entries.starts_with(&self.format.entries)
                && format.region == self.format.region;
            if !has_grown && !self.list.is_empty() {
                self.earlier.push_back((
                    self.format.clone(),
                    std::mem::take(&mut self.list),
                    Nanos::MAX,
                ));
            }
            (self.format, self.showing) = (Arc::new(format.clone()), None);
        }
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
            cues.know_until(cue.end.unwrap_or(cue.start));
            if let Some((.., until)) = cues.earlier.back_mut() {
                *until = cue.start.min(*until);
            }
            cues.list.push(cue);
            cues.showing = None;
            self.cues_changed.notify_all();
        }
        while cues.list.len() + cues.earlier.len() >= MAX_CUES
            && !cues.is_flushing
            && !cues.is_video_over
        {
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

    /// What shows at running time `time`. If `may_wait`, first waits for the text up to then.
    pub(super) fn showing_at(
        &self,
        time: Nanos,
        may_wait: bool,
    ) -> Result<(Option<Arc<Showing>>, Arc<TextFormat>), gst::FlowError> {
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
        let cues = &mut *cues;
        if cues.is_video_stale {
            return Ok((None, cues.format.clone()));
        }
        while cues.earlier.pop_front_if(|(.., until)| *until <= time).is_some() {
            cues.showing = None;
        }
        let (format, list) = match cues.earlier.front_mut() {
            Some((format, list, _)) => (format.clone(), list),
            None => (cues.format.clone(), &mut cues.list),
        };
        if cues.showing.as_ref().is_none_or(|showing| !showing.range.contains(&time)) {
            cues.showing = Some(Arc::new(list.advance_to(time, &format)));
            self.cues_changed.notify_all();
        }
        Ok((cues.showing.clone(), format))
    }
}
