//! Each buffer is pushed at once as one cue. Untimed bytes, as from a pipe, give one cue per line.

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Nanos;
use j124::limits::MAX_DESCRIPTIONS;
use j124::text::{Cue, TextFormat, TextSample};
use once_cell::sync::Lazy;
use parking_lot::Mutex;

use super::settings::Settings;
use crate::report::Logged;
use crate::text::relay::Relay;
use crate::text::{meta, raw};
use crate::time::nanos;
use crate::{caps, neighbours, pads};

/// How long a line from a pipe shows at least, when the next comes at once.
const SHORTEST_CAPTION: Nanos = Nanos::from_seconds(1);

type FlowResult = Result<gst::FlowSuccess, gst::FlowError>;

#[derive(Default)]
struct State {
    /// Lists every description used so far, so that the indexes of earlier cues stay valid.
    format: Option<TextFormat>,
    converter: raw::Converter,
    /// The start of an unfinished line, if the input is a byte stream.
    line: Option<Vec<u8>>,
    segment: gst::FormattedSegment<gst::ClockTime>,
    previous: std::ops::Range<Nanos>,
}

pub struct Tx3gEnc {
    sinkpad: gst::Pad,
    srcpad: gst::Pad,
    settings: Mutex<Settings>,
    state: Mutex<State>,
}

#[glib::object_subclass]
impl ObjectSubclass for Tx3gEnc {
    const NAME: &'static str = "GstTx3gEnc";
    type Type = super::Tx3gEnc;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let sinkpad = pads::sink(class, "sink", Self::sink_chain, Self::sink_event);
        let lenient = gst::PadFlags::ACCEPT_TEMPLATE | gst::PadFlags::ACCEPT_INTERSECT;
        Self {
            sinkpad: sinkpad.flags(lenient).query_function(pads::answer_caps_only).build(),
            srcpad: pads::always(class, "src").flags(gst::PadFlags::FIXED_CAPS).build(),
            settings: Mutex::default(),
            state: Mutex::default(),
        }
    }
}

impl ObjectImpl for Tx3gEnc {
    crate::settings_as_properties!();

    fn constructed(&self) {
        self.parent_constructed();
        pads::add_all(self, [&self.sinkpad, &self.srcpad]);
    }
}

impl Logged for Tx3gEnc {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for Tx3gEnc {}

impl ElementImpl for Tx3gEnc {
    crate::element_metadata!(
        "Timed text encoder",
        "Codec/Encoder/Subtitle",
        "Turns plain text or Pango markup into 3GPP timed text"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            // Plain text first: a caps filter that names no format must not turn text into markup.
            let input = gst::Caps::builder(caps::text::RAW)
                .field("format", gst::List::new(["utf8", "pango-markup"]));
            pads::filter_templates(
                &input.build(),
                &caps::text::template_of(j124::text::Syntax::Text),
            )
        });
        &TEMPLATES
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        if transition == gst::StateChange::ReadyToPaused {
            *self.state.lock() = State::default();
            self.wanted_format().map_err(|_| gst::StateChangeError)?;
        }
        self.parent_change_state(transition)
    }
}

impl Tx3gEnc {
    fn wanted_format(&self) -> Result<TextFormat, gst::FlowError> {
        let format = self.settings.lock().format();
        format.map_err(|problem| {
            gst::element_imp_error!(self, gst::LibraryError::Settings, ("{problem}"));
            gst::FlowError::Error
        })
    }

    /// The format and the index of the description for the current properties. Sends new caps
    /// if that description is new.
    fn announce(&self) -> Result<(TextFormat, u16), gst::FlowError> {
        let mut format = self.wanted_format()?;
        let mut state = self.state.lock();
        let entry = format.entries.remove(0);
        let shares_units = |old: &&TextFormat| {
            (old.region, old.has_relative_fonts) == (format.region, format.has_relative_fonts)
        };
        let earlier = state
            .format
            .as_ref()
            .filter(shares_units)
            .filter(|old| old.entries.len() < MAX_DESCRIPTIONS);
        format.entries = earlier.map(|old| old.entries.clone()).unwrap_or_default();
        let index = format.entries.iter().position(|known| *known == entry).unwrap_or_else(|| {
            format.entries.push(entry);
            format.entries.len() - 1
        });
        let is_new = state.format.replace(format.clone()).as_ref() != Some(&format);
        drop(state);
        if is_new {
            self.srcpad.push_event(gst::event::Caps::new(&caps::text::to_caps(&format)));
        }
        Ok((format, index as u16))
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        match event.view() {
            // The caps do not depend on the input, and a live muxer needs them before any text.
            gst::EventView::StreamStart(start) => {
                self.srcpad.push_event(pads::sparse(start));
                return self.announce().is_ok();
            }
            gst::EventView::Caps(caps) => {
                self.state.lock().converter.is_markup = raw::is_markup(caps.caps());
                return true;
            }
            gst::EventView::Segment(segment) => {
                let timed = segment.segment().downcast_ref::<gst::ClockTime>();
                let mut state = self.state.lock();
                state.line = timed.is_none().then(Vec::new);
                state.segment = timed.cloned().unwrap_or_default();
                let segment =
                    gst::event::Segment::builder(&state.segment).seqnum(event.seqnum()).build();
                drop(state);
                return self.srcpad.push_event(segment);
            }
            gst::EventView::FlushStop(_) => self.state.lock().previous = Nanos::ZERO..Nanos::ZERO,
            gst::EventView::Eos(_) => {
                let rest = self.state.lock().line.take().unwrap_or_default();
                // EOS is forwarded even if the last line cannot be pushed.
                let _ = self.push_line(&rest);
            }
            // What tx3gdec relays would override the new styles downstream.
            _ if Relay::parse(&event).is_some() => return true,
            _ => {}
        }
        self.srcpad.push_event(event)
    }

    fn sink_chain(&self, buffer: gst::Buffer) -> FlowResult {
        let bytes = buffer.map_readable().map_err(|_| gst::FlowError::Error)?;
        let mut state = self.state.lock();
        let Some(line) = state.line.as_mut().filter(|_| buffer.duration().is_none()) else {
            drop(state);
            return self.push_cue(&bytes, buffer.pts().map(nanos), buffer.duration().map(nanos));
        };
        line.extend_from_slice(&bytes);
        let is_endless = line.len() > usize::from(u16::MAX);
        let complete = line
            .iter()
            .rposition(|&byte| byte == b'\n')
            .map_or(if is_endless { line.len() } else { 0 }, |end| end + 1);
        let lines: Vec<u8> = line.drain(..complete).collect();
        drop(state);
        lines
            .split(|&byte| byte == b'\n')
            .try_fold(gst::FlowSuccess::Ok, |_, line| self.push_line(line))
    }

    fn push_line(&self, line: &[u8]) -> FlowResult {
        if line.trim_ascii().is_empty() {
            Ok(gst::FlowSuccess::Ok)
        } else {
            self.push_cue(line, None, None)
        }
    }

    /// Scrolling cues and the lines of a file start after the previous cue ends. A line from a pipe
    /// replaces the previous one as it arrives.
    fn push_cue(&self, text: &[u8], start: Option<Nanos>, duration: Option<Nanos>) -> FlowResult {
        let (format, description) = self.announce()?;
        let settings = self.settings.lock().clone();
        // Only a pipe is timed by its arrival. A file gives the same result however slow it is.
        let is_playing = self.obj().current_state() == gst::State::Playing;
        let is_typed = start.is_none() && is_playing && neighbours::is_pipe(&self.sinkpad);
        let now = self.obj().current_running_time().filter(|_| is_typed);

        let mut state = self.state.lock();
        let mut sample = state.converter.sample(text, format.description(description).style);
        settings.modify(&mut sample, format.timescale);
        let duration = duration.or(settings.duration(start.is_some()));
        let now = state.segment.position_from_running_time(now).map(nanos);
        let replaces = !settings.scrolls() && now.is_some_and(|now| now < state.previous.end);
        let earliest = match start {
            _ if replaces => state.previous.start + SHORTEST_CAPTION,
            Some(_) if !settings.scrolls() => Nanos::MIN,
            _ => state.previous.end,
        };
        let start = start.or(now).unwrap_or_default().max(earliest);
        let mut cue = Cue::new(start, duration.map(|duration| start + duration), sample.to_bytes());
        cue.description = description;
        state.previous = start..cue.end.unwrap_or(start);
        let warnings = state.converter.take_warnings();
        drop(state);
        warnings.iter().for_each(|warning| self.warn(gst::StreamError::Encode, warning));
        gst::log!(super::CAT, imp = self, "Cue from {start} to {:?}", cue.end);
        if replaces {
            self.srcpad.push(meta::to_buffer(Cue::new(
                start,
                Some(start),
                TextSample::EMPTY.to_vec(),
            )))?;
        }
        self.srcpad.push(meta::to_buffer(cue))
    }
}
