//! A buffer with a time is one image or cue. Bytes without times are gathered into image files.

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::Nanos;
use j124::limits::MAX_GRAPHICS_SAMPLE_SIZE;
use j124::text::{Cue, Syntax, TextFormat};
use once_cell::sync::Lazy;
use parking_lot::Mutex;

use super::files::Files;
use super::settings::Settings;
use crate::report::Logged;
use crate::text::meta::{self, CueMeta};
use crate::text::properties::USUAL_DURATION;
use crate::time::nanos;
use crate::{caps, pads};

/// Leaves room for the modifiers.
const MAX_FILE_SIZE: usize = MAX_GRAPHICS_SAMPLE_SIZE - 1024;

type FlowResult = Result<gst::FlowSuccess, gst::FlowError>;

#[derive(Default)]
struct State {
    /// `None` if the input is images.
    text: Option<TextFormat>,
    announced: Option<TextFormat>,
    /// `None` unless the input is a byte stream.
    files: Option<Files>,
    /// When the next image without a time appears.
    next_start: Option<Nanos>,
}

pub struct TigrEnc {
    sinkpad: gst::Pad,
    srcpad: gst::Pad,
    settings: Mutex<Settings>,
    state: Mutex<State>,
}

#[glib::object_subclass]
impl ObjectSubclass for TigrEnc {
    const NAME: &'static str = "GstTigrEnc";
    type Type = super::TigrEnc;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let sinkpad = pads::sink(class, "sink", Self::sink_chain, Self::sink_event);
        Self {
            sinkpad: sinkpad.query_function(pads::answer_caps_only).build(),
            srcpad: pads::always(class, "src").flags(gst::PadFlags::FIXED_CAPS).build(),
            settings: Mutex::default(),
            state: Mutex::default(),
        }
    }
}

impl ObjectImpl for TigrEnc {
    crate::settings_as_properties!();

    fn constructed(&self) {
        self.parent_constructed();
        pads::add_all(self, [&self.sinkpad, &self.srcpad]);
    }
}

impl Logged for TigrEnc {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for TigrEnc {}

impl ElementImpl for TigrEnc {
    crate::element_metadata!(
        "Timed graphics encoder",
        "Codec/Encoder/Subtitle",
        "Turns PNG, JPEG, GIF or timed text into 3GPP timed graphics"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            let input = ["image/png", "image/jpeg", "image/gif", caps::text::TX3G]
                .map(gst::Structure::new_empty);
            pads::filter_templates(
                &input.into_iter().collect(),
                &caps::text::template_of(Syntax::Graphics),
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
            let format = self.settings.lock().format(None);
            if let Err(problem) = format {
                gst::element_imp_error!(self, gst::LibraryError::Settings, ("{problem}"));
                return Err(gst::StateChangeError);
            }
        }
        self.parent_change_state(transition)
    }
}

impl TigrEnc {
    fn refuse(&self, problem: String) -> gst::FlowError {
        self.fail(gst::error_msg!(gst::StreamError::Encode, ("{problem}")));
        gst::FlowError::Error
    }

    /// The current properties and their format. Sends new caps if that has changed.
    fn announce(&self) -> Result<(Settings, TextFormat), gst::FlowError> {
        let settings = self.settings.lock().clone();
        let format = settings.format(self.state.lock().text.as_ref());
        let format = format.map_err(|problem| self.refuse(problem))?;
        if self.state.lock().announced.replace(format.clone()).as_ref() != Some(&format) {
            self.srcpad.push_event(gst::event::Caps::new(&caps::text::to_caps(&format)));
        }
        Ok((settings, format))
    }

    fn sink_event(&self, event: gst::Event) -> bool {
        match event.view() {
            gst::EventView::StreamStart(start) => {
                return self.srcpad.push_event(pads::sparse(start));
            }
            gst::EventView::Caps(caps) => {
                let is_text = caps::text::syntax(caps.caps()).is_some();
                let text = is_text.then(|| caps::text::from_caps(caps.caps())).transpose();
                let text = text.map_err(|problem| self.refuse(problem));
                return text
                    .map(|text| self.state.lock().text = text)
                    .and_then(|()| self.announce())
                    .is_ok();
            }
            gst::EventView::Segment(segment) => {
                let timed = segment.segment().downcast_ref::<gst::ClockTime>();
                self.state.lock().files = timed.is_none().then(Files::default);
                let segment = gst::event::Segment::builder(&timed.cloned().unwrap_or_default())
                    .seqnum(event.seqnum())
                    .build();
                return self.announce().is_ok() && self.srcpad.push_event(segment);
            }
            gst::EventView::FlushStop(_) => self.state.lock().next_start = None,
            gst::EventView::Eos(_) => {
                let mut state = self.state.lock();
                let file = state.files.as_mut().and_then(Files::finish);
                let is_empty =
                    state.files.is_some() && file.is_none() && state.next_start.is_none();
                drop(state);
                if is_empty {
                    self.warn(gst::StreamError::Encode, "The image file is empty");
                }
                // Upstream has ended and will see no flow return, so the error is posted here.
                if let Some(Err(
                    flow @ (gst::FlowError::NotLinked | gst::FlowError::NotNegotiated),
                )) = file.map(|file| self.push_image(&file, None, None))
                {
                    let _ = self.refuse(format!("Nothing downstream takes timed graphics: {flow}"));
                }
            }
            _ => {}
        }
        self.srcpad.push_event(event)
    }

    fn sink_chain(&self, buffer: gst::Buffer) -> FlowResult {
        let bytes = buffer.map_readable().map_err(|_| gst::FlowError::Error)?;
        let (start, duration) = (buffer.pts().map(nanos), buffer.duration().map(nanos));
        let mut state = self.state.lock();
        if state.text.is_some() {
            drop(state);
            let (settings, format) = self.announce()?;
            let mut output =
                gst::Buffer::from_mut_slice(settings.text_sample(&bytes, format.timescale));
            let fields = output.make_mut();
            fields.set_pts(buffer.pts());
            fields.set_duration(buffer.duration());
            CueMeta::of(&buffer).add_to(fields);
            return self.srcpad.push(output);
        }
        let Some(files) = state.files.as_mut().filter(|_| duration.is_none()) else {
            drop(state);
            return self.push_image(&bytes, start, duration);
        };
        let file = files
            .push(&bytes)
            .or_else(|| (files.size() > MAX_FILE_SIZE).then(|| files.finish())?);
        drop(state);
        file.map_or(Ok(gst::FlowSuccess::Ok), |file| self.push_image(&file, None, None))
    }

    fn push_image(&self, file: &[u8], start: Option<Nanos>, duration: Option<Nanos>) -> FlowResult {
        let (settings, format) = self.announce()?;
        let sample = settings
            .image_sample(file, format.timescale)
            .map_err(|problem| self.refuse(problem))?;
        if file.len() > MAX_FILE_SIZE {
            return Err(
                self.refuse(format!("the image file is over the limit of {MAX_FILE_SIZE} bytes"))
            );
        }
        let duration = duration.or(settings.duration());
        let mut state = self.state.lock();
        let start = start.or(state.next_start).unwrap_or(Nanos::from_unsigned(settings.start));
        state.next_start = Some(start + duration.unwrap_or(USUAL_DURATION));
        drop(state);
        self.srcpad.push(meta::to_buffer(Cue::new(
            start,
            duration.map(|duration| start + duration),
            sample,
        )))
    }
}
