//! The GObject side of `j124fragmenter`: properties, pads and the life of its thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use once_cell::sync::Lazy;
use parking_lot::Mutex;

use super::settings::Settings;
use super::worker;
use crate::report::Logged;
use crate::upstream::{self, Halt, Input, PushAdapter};
use crate::{byte_stream, caps, pads};

pub struct J124Fragmenter {
    pub(super) sinkpad: gst::Pad,
    pub(super) srcpad: gst::Pad,
    pub(super) settings: Mutex<Settings>,
    adapter: Arc<PushAdapter>,
    task: Mutex<Option<gst::Task>>,
    next_pad_number: AtomicU32,
}

#[glib::object_subclass]
impl ObjectSubclass for J124Fragmenter {
    const NAME: &'static str = "GstJ124Fragmenter";
    type Type = super::J124Fragmenter;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let sinkpad = pads::sink(
            class,
            "sink",
            |this: &Self, buffer| this.adapter.push(buffer),
            Self::sink_event,
        )
        .activate_function(upstream::activate)
        .activatemode_function(|_, parent, mode, is_active| {
            let panicked = || Err(gst::loggable_error!(gst::CAT_RUST, "Panic while activating"));
            Self::catch_panic_pad_function(parent, panicked, |this| match is_active {
                true => Ok(this.start(mode == gst::PadMode::Push)?),
                false => Ok(this.stop()?),
            })
        })
        .query_function(pads::answer_caps_only);
        Self {
            sinkpad: sinkpad.build(),
            srcpad: source_pad(pads::always(class, "src")),
            settings: Mutex::default(),
            adapter: Arc::default(),
            task: Mutex::default(),
            next_pad_number: AtomicU32::default(),
        }
    }
}

fn source_pad(builder: gst::PadBuilder<gst::Pad>) -> gst::Pad {
    builder
        .event_function(|pad, parent, event| {
            event.type_() != gst::EventType::Seek && gst::Pad::event_default(pad, parent, event)
        })
        .query_function(|pad, parent, query| {
            byte_stream::answer(query)
                .unwrap_or_else(|| gst::Pad::query_default(pad, parent, query))
        })
        .build()
}

impl ObjectImpl for J124Fragmenter {
    crate::settings_as_properties!();

    fn constructed(&self) {
        self.parent_constructed();
        pads::add_all(self, [&self.sinkpad, &self.srcpad]);
    }
}

impl Logged for J124Fragmenter {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for J124Fragmenter {}

impl ElementImpl for J124Fragmenter {
    crate::element_metadata!(
        "J.124 fragmenter",
        "Codec/Muxer/Converter",
        "Fragments, flattens and cuts MP4, 3GP and J.124 without demultiplexing"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            let mut templates = pads::filter_templates(&caps::containers(), &caps::output());
            templates.push(pads::template(
                "src_%u",
                gst::PadDirection::Src,
                gst::PadPresence::Request,
                &caps::output(),
            ));
            templates
        });
        &TEMPLATES
    }

    fn request_new_pad(
        &self,
        template: &gst::PadTemplate,
        name: Option<&str>,
        _: Option<&gst::Caps>,
    ) -> Option<gst::Pad> {
        if !self.settings.lock().layout.is_fragmented() {
            gst::element_imp_warning!(
                self,
                gst::LibraryError::Settings,
                ("Request pads need fragments, and fragment-duration is 0")
            );
            return None;
        }
        let asked = name.and_then(|name| name.strip_prefix("src_")?.parse::<u32>().ok());
        let number = asked.unwrap_or_else(|| self.next_pad_number.fetch_add(1, Ordering::Relaxed));
        self.next_pad_number.fetch_max(number.saturating_add(1), Ordering::Relaxed);
        let pad =
            source_pad(gst::Pad::builder_from_template(template).name(format!("src_{number}")));
        self.obj().add_pad(&pad).ok().map(|()| pad)
    }

    fn release_pad(&self, pad: &gst::Pad) {
        let _ = pad.set_active(false);
        let _ = self.obj().remove_pad(pad);
    }
}

impl J124Fragmenter {
    pub(super) fn request_pads(&self) -> Vec<gst::Pad> {
        self.obj().src_pads().into_iter().filter(|pad| *pad != self.srcpad).collect()
    }

    /// The thread is not the sink pad's task, whose lock upstream holds in push mode.
    fn start(&self, is_push: bool) -> Result<(), glib::BoolError> {
        self.adapter.reset();
        let element = self.obj().downgrade();
        let task = gst::Task::builder(move |task| {
            if let Some(element) = element.upgrade() {
                element.imp().stream(is_push);
            }
            let _ = task.stop();
        });
        self.task.lock().insert(task.build()).start()
    }

    fn stop(&self) -> Result<(), glib::BoolError> {
        let task = self.task.lock().take();
        self.adapter.close();
        task.map_or(Ok(()), |task| task.join())
    }

    fn stream(&self, is_push: bool) {
        let input = Input::new(
            self.sinkpad.clone(),
            self.category(),
            is_push.then(|| self.adapter.clone()),
        );
        let panicked = || Err(Halt::Flow(gst::FlowError::Error));
        let verdict = match self.catch_panic(panicked, |this| worker::run(this, input)) {
            Ok(()) | Err(Halt::Stopped) => gst::FlowError::Eos,
            Err(Halt::Flow(
                flow @ (gst::FlowError::Eos | gst::FlowError::Flushing | gst::FlowError::Error),
            )) => flow,
            Err(Halt::Flow(flow)) => {
                self.fail(gst::error_msg!(
                    gst::StreamError::Failed,
                    ("The output stopped: {flow}")
                ));
                gst::FlowError::Error
            }
            Err(Halt::Failure(failure)) => {
                self.fail(failure);
                gst::FlowError::Error
            }
        };
        if verdict != gst::FlowError::Flushing {
            for pad in self.obj().src_pads() {
                pad.push_event(gst::event::Eos::new());
            }
        }
        self.adapter.set_verdict(Some(verdict));
    }

    /// Events that describe the input go no further. After a flush, the bytes that are still
    /// needed are asked for again.
    fn sink_event(&self, event: gst::Event) -> bool {
        match event.view() {
            gst::EventView::FlushStart(_) => drop(self.adapter.flush_start()),
            gst::EventView::FlushStop(_) => drop(self.adapter.flush_stop()),
            gst::EventView::Segment(segment) => self.adapter.follow(segment.segment()),
            gst::EventView::Eos(_) => self.adapter.end_of_stream(),
            _ if pads::is_passed_on(&event) => self.adapter.hold(event),
            _ => {}
        }
        true
    }
}
