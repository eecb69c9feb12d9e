//! The GObject side of `tx3goverlay`: properties, pads and states.

use gst::glib;
use gst::subclass::prelude::*;
use once_cell::sync::Lazy;
use parking_lot::{Condvar, Mutex};

use super::cues::Cues;
use super::negotiation::video_template;
use super::settings::Settings;
use super::video::Video;
use crate::report::Logged;
use crate::text::relay;
use crate::{caps, pads};

pub struct Tx3gOverlay {
    pub(super) video_sinkpad: gst::Pad,
    pub(super) text_sinkpad: gst::Pad,
    pub(super) srcpad: gst::Pad,
    pub(super) settings: Mutex<Settings>,
    /// When both locks are needed, this one is taken before `video`.
    pub(super) cues: Mutex<Cues>,
    pub(super) cues_changed: Condvar,
    pub(super) video: Mutex<Video>,
}

#[glib::object_subclass]
impl ObjectSubclass for Tx3gOverlay {
    const NAME: &'static str = "GstTx3gOverlay";
    type Type = super::Tx3gOverlay;
    type ParentType = gst::Element;

    fn with_class(class: &Self::Class) -> Self {
        let video_sinkpad = pads::sink(class, "video_sink", Self::video_chain, Self::video_event)
            .query_function(|_, parent, query| {
                Self::catch_panic_pad_function(
                    parent,
                    || false,
                    |overlay| overlay.video_query(query),
                )
            });
        let text_sinkpad = pads::sink(class, "text_sink", Self::text_chain, Self::text_event)
            .flags(gst::PadFlags::ACCEPT_TEMPLATE | gst::PadFlags::ACCEPT_INTERSECT)
            .query_function(pads::answer_caps_only);
        Self {
            video_sinkpad: video_sinkpad.build(),
            text_sinkpad: text_sinkpad.build(),
            srcpad: pads::source(class, Self::src_event, Self::src_query).build(),
            settings: Mutex::default(),
            cues: Mutex::new(Cues::new()),
            cues_changed: Condvar::new(),
            video: Mutex::default(),
        }
    }
}

impl ObjectImpl for Tx3gOverlay {
    crate::settings_as_properties!();

    fn constructed(&self) {
        self.parent_constructed();
        pads::add_all(self, [&self.video_sinkpad, &self.text_sinkpad, &self.srcpad]);
    }
}

impl Logged for Tx3gOverlay {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for Tx3gOverlay {}

impl ElementImpl for Tx3gOverlay {
    crate::element_metadata!(
        "Timed text overlay",
        "Mixer/Video/Overlay/Subtitle",
        "Draws 3GPP timed text and timed graphics on video"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            // Any raw text links, but autoplugging wants caps that have every field of a template.
            let mut text = caps::text::template();
            let mut relayed = caps::text::raw_template();
            relayed.make_mut().set(relay::CAPS_FIELD, true);
            text.merge(relayed);
            let always = |name: &str, direction: gst::PadDirection, caps: &gst::Caps| {
                pads::template(name, direction, gst::PadPresence::Always, caps)
            };
            vec![
                always("video_sink", gst::PadDirection::Sink, &video_template()),
                always("text_sink", gst::PadDirection::Sink, &text),
                always("src", gst::PadDirection::Src, &video_template()),
            ]
        });
        &TEMPLATES
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        if transition == gst::StateChange::PausedToReady {
            self.cues.lock().shut_down();
            self.cues_changed.notify_all();
        }
        let success = self.parent_change_state(transition)?;
        if transition == gst::StateChange::PausedToReady {
            *self.cues.lock() = Cues::new();
            *self.video.lock() = Video::default();
        }
        Ok(success)
    }
}
