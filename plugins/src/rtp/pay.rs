//! The payloaders.

use gst::glib;
use gst::subclass::prelude::*;
use gst_rtp::prelude::*;
use gst_rtp::subclass::prelude::*;
use j124::rtp::{Packet, Sender};
use j124::{Error, Nanos, Timescale};
use once_cell::sync::Lazy;
use parking_lot::Mutex;

use super::alarm::Alarm;
use crate::properties::properties;
use crate::report::Logged;
use crate::text::TextInput;
use crate::time::{clock_time, gap_end};
use crate::{neighbours, rights};

/// More copies help no further, and would flood the network.
const MAX_REPEAT: u32 = 100;

type FlowResult = Result<gst::FlowSuccess, gst::FlowError>;

properties! {
    repeat: u32 = 0, "How many more times each packet is sent, against loss; up to 100";
    aggregation_time: u64 = 0, "Whole samples share a packet until it covers this many nanoseconds";
    in_band_descriptions: bool = false, "Send the sample descriptions in packets, not in the caps";
}

#[derive(Default)]
struct State {
    input: TextInput,
    segment: gst::FormattedSegment<gst::ClockTime>,
    sender: Option<Sender>,
    alarm: Option<Alarm>,
    /// Whether the input's rights forbid sending it.
    is_refused: bool,
}

#[derive(Default)]
pub struct Pay {
    settings: Mutex<Settings>,
    state: Mutex<State>,
}

#[glib::object_subclass]
impl ObjectSubclass for Pay {
    const NAME: &'static str = "GstRtp3gppTimedPay";
    const ABSTRACT: bool = true;
    type Type = super::Pay;
    type ParentType = gst_rtp::RTPBasePayload;
}

impl ObjectImpl for Pay {
    crate::settings_as_properties!();
}

impl Logged for Pay {
    fn category(&self) -> gst::DebugCategory {
        super::category(self.obj().upcast_ref())
    }
}

impl GstObjectImpl for Pay {}

impl ElementImpl for Pay {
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

impl RTPBasePayloadImpl for Pay {
    /// The first caps fix the session's parameters. Later descriptions are sent in band.
    fn set_caps(&self, caps: &gst::Caps) -> Result<(), gst::LoggableError> {
        // Downstream's caps may hold an answer to our offer.
        let wanted = self.obj().src_pad().peer_query_caps(None);
        let answer = wanted
            .structure(0)
            .map(|fields| (super::clock_rate(fields), super::parameters(fields, drop)));
        let ((rate, answer), mut settings) = (answer.unwrap_or_default(), self.sender_settings());
        let repeat = self.settings.lock().repeat;
        if repeat > MAX_REPEAT {
            self.warn(
                gst::StreamError::Encode,
                format!("repeat is {repeat}; the limit of {MAX_REPEAT} is used"),
            );
        }
        let length = |length: Option<u32>| length?.try_into().ok();
        settings.picture = length(answer.width).zip(length(answer.height));
        let mut state = self.state.lock();
        state
            .input
            .set_caps(caps)
            .map_err(|problem| gst::loggable_error!(gst::CAT_RUST, "{problem}"))?;
        let format = state.input.format().clone();
        if let Some(sender) = &mut state.sender {
            sender.set_format(format);
            return Ok(());
        }
        let name = super::encoding_name(format.syntax());
        let sender = state.sender.insert(Sender::new(format, rate, settings));
        let (rate, mut fields) = (sender.rate(), gst::Structure::new_empty("application/x-rtp"));
        let mut own = sender.parameters();
        (own.tx, own.ty, own.layer) =
            (answer.tx.or(own.tx), answer.ty.or(own.ty), answer.layer.or(own.layer));
        own.pairs().into_iter().for_each(|(name, value)| fields.set(name, value));
        drop(state);
        self.obj().set_options("video", true, &name, rate.get());
        Ok(self.obj().set_outcaps(Some(&fields))?)
    }

    fn handle_buffer(&self, buffer: gst::Buffer) -> FlowResult {
        let mut guard = self.state.lock();
        let state = &mut *guard;
        let cue = state.input.cue(&buffer, &state.segment);
        drop(guard);
        self.send(|sender| cue.map_or(Ok(()), |cue| sender.push(cue)))
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        self.log_event(self.obj().sink_pad(), &event);
        // A failure downstream comes back with the next buffer.
        match event.view() {
            gst::EventView::Gap(gap) => {
                let end = gap_end(&self.state.lock().segment, gap);
                let _ = self.send(|sender| sender.skip_to(end.unwrap_or(Nanos::MIN)));
                return true;
            }
            gst::EventView::Segment(segment) => {
                self.flush();
                self.state.lock().segment =
                    segment.segment().downcast_ref().cloned().unwrap_or_default();
            }
            gst::EventView::Tag(tag) if let Some(Err(refusal)) = rights::of_input(tag.tag()) => {
                self.state.lock().is_refused = true;
                self.post_error_message(refusal);
            }
            // EOS would complete preroll, and starting would count a play of the refused input.
            gst::EventView::Eos(_) if self.state.lock().is_refused => return false,
            gst::EventView::Eos(_) => _ = self.send(|sender| sender.skip_to(Nanos::MAX)),
            gst::EventView::FlushStop(_) => {
                let mut state = self.state.lock();
                state.alarm = None;
                state.sender.iter_mut().for_each(Sender::discard);
            }
            _ => {}
        }
        self.parent_sink_event(event)
    }
}

impl Pay {
    fn sender_settings(&self) -> j124::rtp::Settings {
        let (own, mut settings) = (self.settings.lock().clone(), j124::rtp::Settings::default());
        settings.max_payload = gst_rtp::calc_payload_len(self.obj().mtu(), 0, 0) as usize;
        settings.aggregation = Nanos::from_unsigned(own.aggregation_time);
        (settings.repeat, settings.in_band) =
            (own.repeat.min(MAX_REPEAT), own.in_band_descriptions);
        settings
    }

    fn flush(&self) {
        let _ = self.send(|sender| {
            sender.flush();
            Ok(())
        });
    }

    /// Pushes the packets that `work` makes ready.
    fn send(&self, work: impl FnOnce(&mut Sender) -> Result<(), Error>) -> FlowResult {
        let settings = self.sender_settings();
        let is_live = settings.aggregation > Nanos::ZERO
            && neighbours::live_latency(self.obj().sink_pad()).is_some();
        let mut guard = self.state.lock();
        let State { sender, segment, alarm, is_refused: false, .. } = &mut *guard else {
            return Err(gst::FlowError::Error);
        };
        let sender = sender.as_mut().ok_or(gst::FlowError::NotNegotiated)?;
        sender.settings = settings;
        let outcome = work(sender);
        let (packets, rate, segment) = (sender.take_packets(), sender.rate(), segment.clone());
        // A live source may stay silent for long, so a timer flushes a half-filled packet.
        let running = alarm.take().filter(|_| packets.is_empty());
        let ring = || {
            Alarm::new(&*self.obj(), clock_time(settings.aggregation), |element| {
                element.imp().flush()
            })
        };
        *alarm = (is_live && sender.is_holding()).then(|| running.unwrap_or_else(ring));
        drop(guard);

        for packet in packets {
            self.obj().push(
                self.to_buffer(&packet, rate, &segment).map_err(|_| gst::FlowError::Error)?,
            )?;
        }
        outcome.map(|()| gst::FlowSuccess::Ok).map_err(|error| {
            gst::element_imp_error!(
                self,
                gst::StreamError::Encode,
                ("{error}"),
                ["the mtu property is {}", self.obj().mtu()]
            );
            gst::FlowError::Error
        })
    }

    fn to_buffer(
        &self,
        packet: &Packet,
        rate: Timescale,
        segment: &gst::FormattedSegment<gst::ClockTime>,
    ) -> Result<gst::Buffer, glib::BoolError> {
        let mut buffer = self.obj().allocate_output_buffer(packet.payload.len() as u32, 0, 0);
        // Rounded up, because the base class rounds down when it computes the RTP timestamp.
        let running_time =
            (u128::from(packet.time.unsigned()) * 1_000_000_000).div_ceil(rate.get().into());
        let running_time = clock_time(Nanos(running_time.try_into().unwrap_or(i64::MAX)));
        buffer
            .make_mut()
            .set_pts(segment.position_from_running_time(running_time).or(segment.start()));
        let mut rtp = gst_rtp::RTPBuffer::from_buffer_writable(buffer.make_mut())?;
        rtp.set_marker(packet.has_marker);
        rtp.payload_mut()?.copy_from_slice(&packet.payload);
        drop(rtp);
        Ok(buffer)
    }
}
