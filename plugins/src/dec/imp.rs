//! One buffer of raw text for each cue, however many pieces it came in. See also [`relay`].

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Nanos;
use j124::subtitle::{Dialect, to_markup};
use j124::text::{Content, TextFormat, TextSample};
use once_cell::sync::Lazy;
use parking_lot::{Mutex, MutexGuard};

use super::dialect;
use crate::report::Logged;
use crate::text::meta::CueMeta;
use crate::text::raw;
use crate::text::relay::{self, Raw, RawCue, Relay};
use crate::time::{clock_time, nanos};
use crate::{caps, pads};

/// How far rounding may move the end of a cue between its pieces.
const ROUNDING: Nanos = Nanos::from_millis(2);

struct Negotiated {
    caps: gst::Caps,
    format: TextFormat,
    dialect: Dialect,
}

#[derive(Default)]
struct State {
    negotiated: Option<Negotiated>,
    /// The latest cue that went out, and its end.
    latest: Option<(String, Nanos)>,
    /// A cue that lasts until the next, on its way to a file that must state its end.
    open: Option<gst::Buffer>,
}

pub struct Tx3gDec {
    sinkpad: gst::Pad,
    srcpad: gst::Pad,
    state: Mutex<State>,
}

#[glib::object_subclass]
impl ObjectSubclass for Tx3gDec {
    const NAME: &'static str = "GstTx3gDec";
    type Type = super::Tx3gDec;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let sinkpad = pads::sink(class, "sink", Self::sink_chain, Self::sink_event);
        Self {
            sinkpad: sinkpad.query_function(pads::answer_caps_only).build(),
            srcpad: pads::always(class, "src").build(),
            state: Mutex::default(),
        }
    }
}

impl ObjectImpl for Tx3gDec {
    fn constructed(&self) {
        self.parent_constructed();
        pads::add_all(self, [&self.sinkpad, &self.srcpad]);
    }
}

impl Logged for Tx3gDec {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for Tx3gDec {}

impl ElementImpl for Tx3gDec {
    crate::element_metadata!(
        "Timed text decoder",
        "Codec/Decoder/Subtitle",
        "Turns 3GPP timed text into plain text or Pango markup"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            pads::filter_templates(&caps::text::template(), &caps::text::raw_template())
        });
        &TEMPLATES
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        let success = self.parent_change_state(transition)?;
        if transition == gst::StateChange::PausedToReady {
            *self.state.lock() = State::default();
        }
        Ok(success)
    }
}

impl Tx3gDec {
    fn sink_event(&self, event: gst::Event) -> bool {
        match event.type_() {
            gst::EventType::Gap if self.state.lock().open.is_some() => return true,
            gst::EventType::FlushStop => self.state.lock().open = None,
            // A flow that fails here fails again for the next buffer.
            gst::EventType::Caps | gst::EventType::Segment | gst::EventType::Eos => {
                _ = self.close(None)
            }
            _ => {}
        }
        match event.view() {
            gst::EventView::Caps(caps) => return self.negotiate(caps.caps_owned()),
            gst::EventView::FlushStop(_) | gst::EventView::Segment(_) => {
                self.state.lock().latest = None
            }
            _ => {}
        }
        self.srcpad.push_event(event)
    }

    /// Plain text, as `qtdemux` gives, unless downstream shows that it wants markup.
    fn negotiate(&self, input: gst::Caps) -> bool {
        let format = match caps::text::from_caps(&input) {
            Ok(format) => format,
            Err(problem) => {
                gst::element_imp_error!(self, gst::StreamError::Format, ("{problem}"));
                return false;
            }
        };
        let wanted = self.srcpad.peer_query_caps(None);
        let offered = caps::text::raw_template();
        let mut choice = wanted.intersect_with_mode(&offered, gst::CapsIntersectMode::First);
        if !choice.is_empty() {
            choice.fixate();
        }
        let names_a_format = wanted
            .iter()
            .any(|fields| fields.has_name(caps::text::RAW) && fields.has_field("format"));
        let mut plain = offered;
        plain.make_mut().set("format", "utf8");
        let dialect = match names_a_format && raw::is_markup(&choice) {
            true => dialect::for_downstream(&self.srcpad, wanted.can_intersect(&plain)),
            false => Dialect::Plain,
        };
        gst::debug!(super::CAT, imp = self, "Writing {dialect:?} text");
        let output = gst::Caps::builder(caps::text::RAW)
            .field("format", if dialect == Dialect::Plain { "utf8" } else { "pango-markup" })
            .field(relay::CAPS_FIELD, true)
            .build();
        self.state.lock().negotiated = Some(Negotiated { caps: input, format, dialect });
        self.srcpad.current_caps().as_ref() == Some(&output)
            || self.srcpad.push_event(gst::event::Caps::new(&output))
    }

    fn sink_chain(&self, buffer: gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        if self.srcpad.check_reconfigure()
            && let Some(caps) = self.sinkpad.current_caps()
        {
            self.negotiate(caps);
        }
        let mut state = self.state.lock();
        let needs_end = |it: &&Negotiated| matches!(it.dialect, Dialect::Srt | Dialect::WebVtt);
        let Some(syntax) = state.negotiated.as_ref().filter(needs_end).map(|it| it.format.syntax())
        else {
            drop(state);
            return self.close(buffer.pts()).and_then(|_| self.decode(buffer));
        };
        let is_blank = buffer.map_readable().is_ok_and(|bytes| syntax.is_blank(&bytes));
        MutexGuard::unlocked(&mut state, || self.close(buffer.pts()))?;
        if buffer.duration().is_some() {
            drop(state);
            return self.decode(buffer);
        }
        state.open = Some(buffer).filter(|_| !is_blank);
        Ok(gst::FlowSuccess::Ok)
    }

    /// Sends the open cue, if there is one, with this end.
    fn close(&self, end: Option<gst::ClockTime>) -> Result<gst::FlowSuccess, gst::FlowError> {
        let Some(mut open) = self.state.lock().open.take() else { return Ok(gst::FlowSuccess::Ok) };
        let duration = end.zip(open.pts()).and_then(|(end, start)| end.checked_sub(start));
        open.make_mut().set_duration(duration);
        self.decode(open)
    }

    fn decode(&self, buffer: gst::Buffer) -> Result<gst::FlowSuccess, gst::FlowError> {
        let mut state = self.state.lock();
        let Negotiated { caps, format, dialect } =
            state.negotiated.as_ref().ok_or(gst::FlowError::NotNegotiated)?;
        let meta = CueMeta::of(&buffer);
        let sample =
            match format.syntax().parse(&buffer.map_readable().map_err(|_| gst::FlowError::Error)?)
            {
                Content::Text(sample) => sample,
                Content::Image(_) => TextSample::default(),
            };
        // With several flows a blank sample is not a gap, since another flow may still show text.
        let is_only_flow = !format.has_several_flows();
        let text = to_markup(&sample, format.description(meta.description), *dialect);
        let caps = caps.clone();

        let own_end =
            buffer.pts().zip(buffer.duration()).map(|(pts, duration)| nanos(pts) + nanos(duration));
        let is_repeat = meta.before > Nanos::ZERO
            && state.latest.as_ref().zip(own_end).is_some_and(|((latest, end), own_end)| {
                *latest == text && own_end <= *end + ROUNDING
            });
        if !is_repeat && (is_only_flow || !text.is_empty()) {
            state.latest = own_end.map(|end| (text.clone(), end + meta.after));
        }
        drop(state);

        let relay = |raw: Raw| Relay::Sample { caps, buffer: buffer.clone(), raw }.into_event();
        // Nothing but an empty buffer ends a cue that had no duration.
        let is_clearing = text.is_empty() && buffer.duration().is_none() && is_only_flow;
        if is_repeat || (text.is_empty() && !is_clearing) {
            self.srcpad.push_event(relay(if is_repeat { Raw::Latest } else { Raw::None }));
            if let Some(pts) = buffer.pts().filter(|_| !is_repeat && is_only_flow) {
                self.srcpad.push_event(gst::event::Gap::new(pts, buffer.duration()));
            }
            return Ok(gst::FlowSuccess::Ok);
        }
        let mut output = gst::Buffer::from_mut_slice(text.into_bytes());
        let fields = output.make_mut();
        fields.set_pts(buffer.pts());
        fields.set_duration(
            buffer.duration().map(|duration| clock_time(nanos(duration) + meta.after)),
        );
        self.srcpad.push_event(relay(Raw::Next(RawCue::of(&output))));
        let flow = self.srcpad.push(output)?;
        self.srcpad.push_event(Relay::Sent.into_event());
        Ok(flow)
    }
}
