//! The GObject side of `tigrmix`. Live, each sample leaves when it is due; otherwise as soon as
//! no other input can have an earlier one.

use gst::glib;
use gst_base::AggregatorPad;
use gst_base::prelude::*;
use gst_base::subclass::prelude::*;
use j124::Nanos;
use j124::text::Syntax;
use once_cell::sync::Lazy;
use parking_lot::Mutex;

use super::mix::Mix;
use crate::caps;
use crate::report::Logged;
use crate::text::meta;
use crate::time::{clock_time, nanos};

type FlowResult = Result<gst::FlowSuccess, gst::FlowError>;

#[derive(Default)]
pub struct TigrMix {
    mix: Mutex<Mix>,
}

#[glib::object_subclass]
impl ObjectSubclass for TigrMix {
    const NAME: &'static str = "GstTigrMix";
    type Type = super::TigrMix;
    type ParentType = gst_base::Aggregator;
}

impl ObjectImpl for TigrMix {}

impl Logged for TigrMix {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for TigrMix {}

impl ElementImpl for TigrMix {
    crate::element_metadata!(
        "Timed graphics mixer",
        "Muxer/Subtitle",
        "Joins flows of 3GPP timed graphics into one stream"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<[gst::PadTemplate; 2]> = Lazy::new(|| {
            let caps = caps::text::template_of(Syntax::Graphics);
            [
                ("sink_%u", gst::PadDirection::Sink, gst::PadPresence::Request),
                ("src", gst::PadDirection::Src, gst::PadPresence::Always),
            ]
            .map(|(name, direction, presence)| {
                gst::PadTemplate::with_gtype(
                    name,
                    direction,
                    presence,
                    &caps,
                    AggregatorPad::static_type(),
                )
                .expect("the name suits the presence")
            })
        });
        &*TEMPLATES
    }

    fn release_pad(&self, pad: &gst::Pad) {
        self.mix.lock().inputs.retain(|input| input.pad != *pad);
        self.parent_release_pad(pad);
    }
}

impl AggregatorImpl for TigrMix {
    fn sink_event(&self, pad: &AggregatorPad, event: gst::Event) -> bool {
        self.log_event(pad.upcast_ref(), &event);
        let outcome = match event.view() {
            gst::EventView::Caps(caps) => self.mix.lock().set_caps(pad, caps.caps()),
            gst::EventView::FlushStop(_) => {
                self.mix.lock().input(pad).into_iter().for_each(|input| input.is_sent = false);
                Ok(())
            }
            _ => Ok(()),
        };
        let outcome = outcome.map_err(|problem| {
            gst::element_imp_error!(self, gst::StreamError::Format, ("{problem}"))
        });
        outcome.is_ok() && self.parent_sink_event(pad, event)
    }

    /// The source caps depend on all inputs, so `aggregate` sets them instead.
    fn negotiate(&self) -> bool {
        true
    }

    fn next_time(&self) -> Option<gst::ClockTime> {
        self.mix.lock().earliest().map(|head| clock_time(head.time))
    }

    fn aggregate(&self, _is_overdue: bool) -> FlowResult {
        let (element, is_live) = (self.obj(), self.obj().latency().is_some());
        let admitted = self.mix.lock().admit();
        if let Some((format, problem)) = admitted {
            element.set_src_caps(&caps::text::to_caps(&format));
            problem.into_iter().for_each(|problem| self.warn(gst::StreamError::Mux, problem));
        }

        let mut mix = self.mix.lock();
        let Some(head) = mix.earliest() else {
            drop(mix);
            return self.idle();
        };
        let segment: gst::FormattedSegment<gst::ClockTime> =
            element.src_pad().segment().downcast().unwrap_or_default();
        let position = |time: Nanos| {
            segment
                .position_from_running_time(clock_time(time))
                .or(segment.stop())
                .unwrap_or_default()
        };
        if head.is_silence {
            mix.input(&head.pad).into_iter().for_each(|input| input.is_sent = false);
            head.pad.drop_buffer();
            let since = mix.position.filter(|&since| since < head.time);
            mix.position = mix.position.map(|since| since.max(head.time));
            drop(mix);
            if let Some(since) = since.map(position) {
                element.src_pad().push_event(gst::event::Gap::new(
                    since,
                    position(head.time).checked_sub(since),
                ));
            }
            return Ok(gst::FlowSuccess::Ok);
        }
        let Some(mut cue) = mix.take(&head.pad, is_live) else {
            return Ok(gst::FlowSuccess::Ok);
        };
        mix.position = mix.position.max(Some(cue.start));
        drop(mix);
        (cue.start, cue.end) =
            (nanos(position(cue.start)), cue.end.map(|end| nanos(position(end))));
        self.finish_buffer(meta::to_buffer(cue))
    }

    fn flush(&self) -> FlowResult {
        self.mix.lock().position = None;
        self.parent_flush()
    }

    fn stop(&self) -> Result<(), gst::ErrorMessage> {
        *self.mix.lock() = Mix::default();
        self.parent_stop()
    }
}

impl TigrMix {
    /// Handles the case where no pad with caps has a buffer queued.
    fn idle(&self) -> FlowResult {
        let pads: Vec<AggregatorPad> =
            self.obj().sink_pads().into_iter().filter_map(|pad| pad.downcast().ok()).collect();
        // What comes before any caps can only be a gap.
        for pad in pads.iter().filter(|pad| self.mix.lock().input(pad).is_none()) {
            pad.drop_buffer();
        }
        if pads.iter().all(AggregatorPad::is_eos) {
            Err(gst::FlowError::Eos)
        } else {
            Ok(gst::FlowSuccess::Ok)
        }
    }
}
