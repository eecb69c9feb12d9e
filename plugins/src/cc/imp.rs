//! Each caption is pushed as soon as it is complete, and so has no duration. Gaps say how far the
//! input has come since.

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Nanos;
use j124::caption::{Channel, Decoder, Packet, Unpacker};
use once_cell::sync::Lazy;
use parking_lot::Mutex;

use super::state::{Output, State};
use crate::report::Logged;
use crate::text::meta;
use crate::time::{clock_time, nanos};
use crate::{caps, neighbours, pads};

type FlowResult = Result<gst::FlowSuccess, gst::FlowError>;

#[derive(Default, Clone, Copy)]
struct Settings {
    channel: u32,
    service: u32,
}

impl Settings {
    fn channel(self) -> Channel {
        match (self.service as u8, self.channel as u8) {
            (0, 0) => Channel::Usual,
            (0, number) => Channel::Cea608(number),
            (number, _) => Channel::Cea708(number),
        }
    }
}

pub struct CcToTx3g {
    sinkpad: gst::Pad,
    srcpad: gst::Pad,
    settings: Mutex<Settings>,
    state: Mutex<State>,
}

#[glib::object_subclass]
impl ObjectSubclass for CcToTx3g {
    const NAME: &'static str = "GstCcToTx3g";
    type Type = super::CcToTx3g;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let sinkpad = pads::sink(class, "sink", Self::sink_chain, Self::sink_event);
        let srcpad = pads::source(class, Self::src_event, Self::src_query);
        Self {
            sinkpad: sinkpad
                .flags(gst::PadFlags::ACCEPT_TEMPLATE)
                .query_function(pads::answer_caps_only)
                .build(),
            srcpad: srcpad.flags(gst::PadFlags::FIXED_CAPS).build(),
            settings: Mutex::default(),
            state: Mutex::default(),
        }
    }
}

impl ObjectImpl for CcToTx3g {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: Lazy<[glib::ParamSpec; 2]> = Lazy::new(|| {
            [
                ("channel", "The CEA-608 channel, CC1 to CC4 (0 = CC1 or service 1, whichever shows text first)", 4),
                ("service", "The CEA-708 service, in place of a channel (0 = see channel)", 63),
            ]
            .map(|(name, blurb, last)| glib::ParamSpecUInt::builder(name).blurb(blurb).maximum(last).mutable_playing().build())
        });
        &*PROPERTIES
    }

    fn set_property(&self, _id: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
        let (mut settings, number) = (self.settings.lock(), value.get().unwrap_or(0));
        match pspec.name() {
            "channel" => settings.channel = number,
            _ => settings.service = number,
        }
    }

    fn property(&self, _id: usize, pspec: &glib::ParamSpec) -> glib::Value {
        let Settings { channel, service } = *self.settings.lock();
        if pspec.name() == "channel" { channel } else { service }.to_value()
    }

    fn constructed(&self) {
        self.parent_constructed();
        pads::add_all(self, [&self.sinkpad, &self.srcpad]);
    }
}

impl Logged for CcToTx3g {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for CcToTx3g {}

impl ElementImpl for CcToTx3g {
    crate::element_metadata!(
        "Closed caption decoder",
        "Codec/Converter/Subtitle/ClosedCaption",
        "Turns CEA-608 and CEA-708 closed captions into 3GPP timed text"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            let output = caps::text::template_of(j124::text::Syntax::Text);
            pads::filter_templates(&caps::captions::template(), &output)
        });
        &TEMPLATES
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        if transition == gst::StateChange::ReadyToPaused {
            *self.state.lock() = State::default();
        }
        self.parent_change_state(transition)
    }
}

fn output_caps() -> gst::Caps {
    let mut caps = caps::text::to_caps(&Decoder::format());
    caps.make_mut().set(caps::text::CONTINUOUS, true);
    caps
}

impl CcToTx3g {
    fn src_event(&self, event: gst::Event) -> bool {
        // The video that the captions came from has key frames of its own to look after.
        !gst_video::ForceKeyUnitEvent::is(&event) && self.sinkpad.push_event(event)
    }

    /// The caps are known before any input, so a muxer can write its header without captions.
    fn src_query(&self, query: &mut gst::QueryRef) -> bool {
        let gst::QueryViewMut::Caps(query) = query.view_mut() else {
            return gst::Pad::query_default(&self.srcpad, Some(&*self.obj()), query);
        };
        let caps = output_caps();
        query.set_result(&query.filter().map_or(caps.clone(), |filter| filter.intersect(&caps)));
        true
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        // A flow that fails here fails again for the next buffer.
        match event.view() {
            gst::EventView::StreamStart(start) => {
                self.srcpad.push_event(pads::sparse(start));
                return self.srcpad.push_event(gst::event::Caps::new(&output_caps()));
            }
            gst::EventView::Caps(caps) => {
                let mut state = self.state.lock();
                state.unpacker = caps::captions::packing(caps.caps()).map(Unpacker::new);
                state.frame_duration = caps::captions::frame_duration(caps.caps());
                return state.unpacker.is_some();
            }
            gst::EventView::Segment(segment) => {
                let Some(segment) = segment.segment().downcast_ref::<gst::ClockTime>() else {
                    gst::element_imp_error!(
                        self,
                        gst::StreamError::Format,
                        ("The captions have no times")
                    );
                    return false;
                };
                let _ = self.drain(false);
                self.state.lock().start_segment(segment);
            }
            gst::EventView::Gap(gap) if !self.state.lock().is_reversed => {
                let (start, duration) = gap.get();
                let _ = self.take(
                    |_| Ok(Packet::empty(nanos(start), duration.map(nanos).unwrap_or_default())),
                    None,
                );
                return true;
            }
            gst::EventView::Eos(_) => _ = self.drain(true),
            gst::EventView::SegmentDone(_) => _ = self.drain(false),
            gst::EventView::FlushStop(_) => self.state.lock().flush(),
            // `ccextractor` hands on the tags of the video, whose codec and bit rate are not those of text.
            gst::EventView::Tag(tags) if tags.tag().get::<gst::tags::VideoCodec>().is_some() => {
                return true;
            }
            _ => {}
        }
        self.srcpad.push_event(event)
    }

    fn sink_chain(&self, buffer: gst::Buffer) -> FlowResult {
        // Each caption depends on the commands before it, so none can be played backwards.
        if self.state.lock().is_reversed {
            buffer.pts().into_iter().for_each(|pts| {
                _ = self.srcpad.push_event(gst::event::Gap::new(pts, buffer.duration()))
            });
            return Ok(gst::FlowSuccess::Ok);
        }
        let bytes = buffer.map_readable().map_err(|_| gst::FlowError::Error)?;
        let unpack = |state: &mut State| {
            let time = buffer.pts().map_or(state.next_time, nanos);
            let duration = buffer.duration().map_or(state.frame_duration, nanos);
            Ok(state
                .unpacker
                .as_mut()
                .ok_or(gst::FlowError::NotNegotiated)?
                .unpack(&bytes, time, duration))
        };
        self.take(unpack, buffer.dts().map(nanos))
    }

    fn take(
        &self,
        packet: impl FnOnce(&mut State) -> Result<Packet, gst::FlowError>,
        decode_time: Option<Nanos>,
    ) -> FlowResult {
        let channel = self.settings.lock().channel();
        if self.state.lock().channel() != Some(channel) {
            self.drain(true)?;
            let is_live = neighbours::live_latency(&self.sinkpad).is_some();
            self.state.lock().start_decoder(channel, is_live);
        }
        let mut state = self.state.lock();
        let packet = packet(&mut state)?;
        let outputs = state.push(packet, decode_time);
        drop(state);
        self.send(outputs)
    }

    /// Sends all that is held, and if it `clears` also ends the caption that shows.
    fn drain(&self, clears: bool) -> FlowResult {
        let outputs = self.state.lock().drain(clears);
        self.send(outputs)
    }

    fn send(&self, outputs: Vec<Output>) -> FlowResult {
        for output in outputs {
            match output {
                Output::Warning(warning) => self.warn(gst::StreamError::Decode, warning),
                Output::Cue(cue) => {
                    gst::log!(super::CAT, imp = self, "Cue at {}", cue.start);
                    self.srcpad.push(meta::to_buffer(cue))?;
                }
                Output::Gap(times) => {
                    let [start, duration] = [times.start, times.end - times.start].map(clock_time);
                    self.srcpad.push_event(gst::event::Gap::new(start, duration));
                }
            }
        }
        Ok(gst::FlowSuccess::Ok)
    }
}
