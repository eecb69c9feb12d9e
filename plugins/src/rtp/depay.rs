//! The depayloaders.

use gst::glib;
use gst::subclass::prelude::*;
use gst_rtp::prelude::*;
use gst_rtp::subclass::prelude::*;
use j124::rtp::{Parameters, Receiver};
use j124::text::{Syntax, TextFormat};
use j124::{Ticks, Timescale};
use once_cell::sync::Lazy;
use parking_lot::Mutex;

use super::alarm::Alarm;
use crate::caps;
use crate::properties::properties;
use crate::report::Logged;
use crate::text::meta;
use crate::time::{clock_time, nanos};

properties! {
    max_wait: u64 = 200_000_000, "How long to wait for a missing fragment or description, in nanoseconds";
}

#[derive(Clone, PartialEq)]
struct Session {
    syntax: Syntax,
    rate: Timescale,
    parameters: Parameters,
}

struct Stream {
    session: Session,
    receiver: Receiver,
    ssrc: Option<u32>,
    /// The `max-wait` timer, with the time of the incomplete sample that it is running for.
    alarm: Option<(Ticks, Alarm)>,
}

impl Stream {
    fn new(session: Session) -> Self {
        let receiver = Receiver::new(session.syntax, session.rate, &session.parameters);
        Self { session, receiver, ssrc: None, alarm: None }
    }
}

#[derive(Default)]
pub struct Depay {
    settings: Mutex<Settings>,
    stream: Mutex<Option<Stream>>,
    /// What the source pad's caps say.
    announced: Mutex<Option<TextFormat>>,
}

#[glib::object_subclass]
impl ObjectSubclass for Depay {
    const NAME: &'static str = "GstRtp3gppTimedDepay";
    const ABSTRACT: bool = true;
    type Type = super::Depay;
    type ParentType = gst_rtp::RTPBaseDepayload;
}

impl ObjectImpl for Depay {
    crate::settings_as_properties!();

    fn constructed(&self) {
        self.parent_constructed();
        // The base class would drop late packets, which the receiver can use.
        self.obj().set_max_reorder(0);
    }
}

impl Logged for Depay {
    fn category(&self) -> gst::DebugCategory {
        super::category(self.obj().upcast_ref())
    }
}

impl GstObjectImpl for Depay {}

impl ElementImpl for Depay {
    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        let success = self.parent_change_state(transition)?;
        if transition == gst::StateChange::PausedToReady {
            (*self.stream.lock(), *self.announced.lock()) = (None, None);
        }
        Ok(success)
    }
}

impl RTPBaseDepayloadImpl for Depay {
    fn set_caps(&self, caps: &gst::Caps) -> Result<(), gst::LoggableError> {
        let session = self.session(caps).ok_or_else(|| {
            gst::loggable_error!(gst::CAT_RUST, "The caps have no clock-rate, or an unknown sver")
        })?;
        if self.stream.lock().as_ref().is_none_or(|stream| stream.session != session) {
            self.drain();
            let stream = Stream::new(session);
            self.announce(stream.receiver.format().clone());
            *self.stream.lock() = Some(stream);
        }
        Ok(())
    }

    fn process_rtp_packet(
        &self,
        rtp: &gst_rtp::RTPBuffer<'_, gst_rtp::rtp_buffer::Readable>,
    ) -> Option<gst::Buffer> {
        // The bindings pass a copy of the `GstRTPBuffer`, and memory mapped through that copy is
        // never unmapped. Mapping the buffer again avoids the leak.
        let rtp = gst_rtp::RTPBuffer::from_buffer_readable(rtp.buffer()).ok()?;
        if self.stream.lock().as_ref()?.ssrc.is_some_and(|ssrc| ssrc != rtp.ssrc()) {
            self.drain();
            self.restart();
        }
        let mut guard = self.stream.lock();
        let stream = guard.as_mut()?;
        stream.ssrc = Some(rtp.ssrc());
        stream.receiver.push(rtp.timestamp(), rtp.payload().ok()?, rtp.buffer().pts().map(nanos));
        drop(guard);
        self.push_ready();
        None
    }

    fn handle_event(&self, event: gst::Event) -> bool {
        self.log_event(self.obj().sink_pad(), &event);
        match event.view() {
            gst::EventView::Eos(_) => self.drain(),
            gst::EventView::FlushStop(_) => self.restart(),
            _ => {}
        }
        self.parent_handle_event(event)
    }

    /// The base class would send a gap, but a repeat may still bring what was lost.
    fn packet_lost(&self, _event: &gst::EventRef) -> bool {
        true
    }
}

impl Depay {
    fn session(&self, caps: &gst::Caps) -> Option<Session> {
        let fields = caps.structure(0)?;
        let parameters = super::parameters(fields, |error| {
            gst::element_imp_warning!(self, gst::StreamError::Format, ("{error}; it is ignored"));
        });
        if !parameters.has_known_version() {
            gst::element_imp_error!(
                self,
                gst::StreamError::Format,
                ("The stream has sver={:?}, and only 60 is known", parameters.versions)
            );
            return None;
        }
        let syntax = caps::text::syntax(&self.obj().src_pad().pad_template_caps())?;
        Some(Session { syntax, rate: super::clock_rate(fields)?, parameters })
    }

    fn announce(&self, format: TextFormat) {
        let caps = caps::text::to_caps(&format);
        *self.announced.lock() = Some(format);
        self.obj().src_pad().push_event(gst::event::Caps::new(&caps));
    }

    fn restart(&self) {
        let mut stream = self.stream.lock();
        *stream = stream.take().map(|stream| Stream::new(stream.session));
    }

    fn drain(&self) {
        while self.give_up() {}
    }

    /// Returns whether there was a sample to give up on.
    fn give_up(&self) -> bool {
        let mut guard = self.stream.lock();
        let Some(stream) = guard.as_mut().filter(|stream| stream.receiver.awaited().is_some())
        else {
            return false;
        };
        gst::debug!(
            self.category(),
            imp = self,
            "Giving up on the sample at {:?}",
            stream.receiver.awaited()
        );
        stream.receiver.give_up();
        drop(guard);
        self.push_ready();
        true
    }

    /// Pushes every cue that is ready. The base class records the flow return for upstream.
    fn push_ready(&self) {
        loop {
            let mut guard = self.stream.lock();
            let Some(stream) = guard.as_mut() else { return };
            let cue = stream.receiver.pop();
            if cue.is_none() {
                self.set_alarm(stream);
            }
            let format = Some(stream.receiver.format())
                .filter(|&format| self.announced.lock().as_ref() != Some(format))
                .cloned();
            let warnings = Vec::from_iter(std::iter::from_fn(|| stream.receiver.take_warning()));
            drop(guard);
            warnings.iter().for_each(|warning| self.warn(gst::StreamError::Decode, warning));
            let Some(cue) = cue else { return };
            format.into_iter().for_each(|format| self.announce(format));
            let _ = self.obj().push(meta::to_buffer(cue));
        }
    }

    fn set_alarm(&self, stream: &mut Stream) {
        let awaited = stream.receiver.awaited();
        if stream.alarm.as_ref().map(|(time, _)| *time) != awaited {
            let delay = clock_time(j124::Nanos::from_unsigned(self.settings.lock().max_wait));
            let ring = |element: &super::Depay| {
                element.imp().stream.lock().iter_mut().for_each(|stream| stream.alarm = None);
                element.imp().give_up();
            };
            stream.alarm = awaited.map(|time| (time, Alarm::new(&*self.obj(), delay, ring)));
        }
    }
}
