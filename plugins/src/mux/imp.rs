//! The GObject side of `j124mux`: properties, pads and states.

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::TrackKind;
use once_cell::sync::Lazy;
use parking_lot::{Condvar, Mutex};

use super::settings::Settings;
use super::state::{Input, State};
use crate::{caps, pads};

pub struct J124Mux {
    pub(super) srcpad: gst::Pad,
    pub(super) settings: Mutex<Settings>,
    pub(super) state: Mutex<State>,
    /// Wakes the output thread.
    pub(super) has_output: Condvar,
    /// Wakes input threads that were held back.
    pub(super) has_room: Condvar,
}

const KINDS: [TrackKind; 2] = [TrackKind::Audio, TrackKind::Video];

fn template_name(kind: TrackKind) -> String {
    format!("{}_%u", caps::pad_prefix(kind))
}

#[glib::object_subclass]
impl ObjectSubclass for J124Mux {
    const NAME: &'static str = "GstJ124Mux";
    type Type = super::J124Mux;
    type ParentType = gst::Element;
    type Interfaces = (gst::TagSetter, gst::Preset);

    fn with_class(class: &Self::Class) -> Self {
        let template = class.pad_template("src").expect("the class has a src template");
        let srcpad = gst::Pad::builder_from_template(&template)
            .event_function(|pad, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |mux| mux.src_event(pad, event))
            })
            .query_function(|pad, parent, query| {
                Self::catch_panic_pad_function(parent, || false, |mux| mux.src_query(pad, query))
            })
            .build();
        Self {
            srcpad,
            settings: Mutex::default(),
            state: Mutex::default(),
            has_output: Condvar::new(),
            has_room: Condvar::new(),
        }
    }
}

impl ObjectImpl for J124Mux {
    fn properties() -> &'static [glib::ParamSpec] {
        static PROPERTIES: Lazy<Vec<glib::ParamSpec>> = Lazy::new(Settings::properties);
        &PROPERTIES
    }

    fn set_property(&self, _id: usize, value: &glib::Value, pspec: &glib::ParamSpec) {
        self.settings.lock().set(pspec.name(), value);
    }

    fn property(&self, _id: usize, pspec: &glib::ParamSpec) -> glib::Value {
        self.settings.lock().get(pspec.name())
    }

    fn constructed(&self) {
        self.parent_constructed();
        self.obj().add_pad(&self.srcpad).expect("a new element has no pads");
    }
}

impl GstObjectImpl for J124Mux {}
impl TagSetterImpl for J124Mux {}
impl PresetImpl for J124Mux {}

impl ElementImpl for J124Mux {
    fn metadata() -> Option<&'static gst::subclass::ElementMetadata> {
        static METADATA: Lazy<gst::subclass::ElementMetadata> = Lazy::new(|| {
            gst::subclass::ElementMetadata::new(
                "J.124 muxer",
                "Codec/Muxer",
                "Multiplexes video, audio and timed text into ITU-T J.124, MP4 for webcasting",
                crate::AUTHOR,
            )
        });
        Some(&METADATA)
    }

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            // The second type is for caps filters and profiles that were written for mp4mux.
            let output = gst::Caps::from_iter([
                gst::Structure::new_empty(caps::J124),
                gst::Structure::builder("video/quicktime").field("variant", "iso").build(),
            ]);
            let src =
                pads::template("src", gst::PadDirection::Src, gst::PadPresence::Always, &output);
            let sinks = KINDS.map(|kind| {
                let caps = match kind {
                    TrackKind::Video => caps::video::template(),
                    TrackKind::Audio => caps::audio::template(),
                    TrackKind::Text => caps::text::template(),
                };
                pads::template(
                    &template_name(kind),
                    gst::PadDirection::Sink,
                    gst::PadPresence::Request,
                    &caps,
                )
            });
            [src].into_iter().chain(sinks).collect()
        });
        &TEMPLATES
    }

    fn request_new_pad(
        &self,
        template: &gst::PadTemplate,
        name: Option<&str>,
        _caps: Option<&gst::Caps>,
    ) -> Option<gst::Pad> {
        let kind =
            KINDS.into_iter().find(|&kind| template_name(kind) == template.name_template())?;
        let default_name = format!("{}_0", caps::pad_prefix(kind));
        let pad = Self::sink_pad(
            template,
            name.filter(|name| !name.contains('%')).unwrap_or(&default_name),
            kind,
        );

        let mut state = self.state.lock();
        if let Err(error) = state.muxer.add_track(kind) {
            drop(state);
            // gst-launch-1.0 prints no bus message when it fails to link.
            glib::g_message!("j124mux", "{} refuses a pad: {error}", self.obj().name());
            gst::element_imp_warning!(self, gst::CoreError::Pad, ("The pad is refused: {error}"));
            return None;
        }
        state.inputs.push(Input::new(pad.clone(), kind));
        drop(state);
        self.obj().add_pad(&pad).ok()?;
        Some(pad)
    }

    fn release_pad(&self, pad: &gst::Pad) {
        let mut state = self.state.lock();
        if let Some(position) = state.inputs.iter().position(|input| &input.pad == pad) {
            let kind = state.inputs.remove(position).kind;
            state.muxer.remove_track(kind);
        }
        self.hand_over(state);
        self.has_room.notify_all();
        // Both fail only for a pad that is not ours.
        let _ = pad.set_active(false);
        let _ = self.obj().remove_pad(pad);
    }

    fn change_state(
        &self,
        transition: gst::StateChange,
    ) -> Result<gst::StateChangeSuccess, gst::StateChangeError> {
        match transition {
            gst::StateChange::ReadyToPaused => {
                self.check_settings()?;
                self.state.lock().flow = Ok(gst::FlowSuccess::Ok);
            }
            gst::StateChange::PausedToPlaying => self.state.lock().has_played = true,
            gst::StateChange::PausedToReady => self.set_flow(gst::FlowError::Flushing),
            _ => {}
        }
        let success = self.parent_change_state(transition)?;
        match transition {
            gst::StateChange::ReadyToPaused => {
                self.start_output().map_err(|_| gst::StateChangeError)?
            }
            gst::StateChange::PausedToReady => {
                self.srcpad.stop_task().map_err(|_| gst::StateChangeError)?;
                self.state.lock().reset();
            }
            _ => {}
        }
        Ok(success)
    }
}

impl J124Mux {
    fn sink_pad(template: &gst::PadTemplate, name: &str, kind: TrackKind) -> gst::Pad {
        let failed = || Err(gst::FlowError::Error);
        gst::Pad::builder_from_template(template)
            .name(name)
            // Demuxers leave out fields that parsers add, and none of those is needed.
            .flags(gst::PadFlags::ACCEPT_TEMPLATE | gst::PadFlags::ACCEPT_INTERSECT)
            .chain_function(move |_, parent, buffer| {
                Self::catch_panic_pad_function(parent, failed, |mux| mux.sink_chain(kind, [buffer]))
            })
            .chain_list_function(move |_, parent, list| {
                Self::catch_panic_pad_function(parent, failed, |mux| {
                    mux.sink_chain(kind, list.iter_owned())
                })
            })
            .event_function(move |_, parent, event| {
                Self::catch_panic_pad_function(parent, || false, |mux| mux.sink_event(kind, event))
            })
            .query_function(pads::answer_caps_only)
            .build()
    }

    fn check_settings(&self) -> Result<(), gst::StateChangeError> {
        let settings = self.settings.lock().clone();
        if let Some(millis) = settings.mistaken_milliseconds() {
            gst::element_imp_warning!(
                self,
                gst::LibraryError::Settings,
                ("fragment-duration is in nanoseconds, not in milliseconds as in mp4mux; {millis} is taken as {millis} ms")
            );
        }
        settings.validated(false).map(drop).map_err(|error| {
            self.post_error_message(error);
            gst::StateChangeError
        })
    }

    /// Makes every thread give up with `flow`.
    pub(super) fn set_flow(&self, flow: gst::FlowError) {
        self.state.lock().flow = Err(flow);
        self.has_output.notify_all();
        self.has_room.notify_all();
    }
}
