//! The GObject side of `j124mux`: properties, pads and states.

use gst::glib;
use gst::prelude::*;
use gst::subclass::prelude::*;
use j124::TrackKind;
use j124::mux::{Settings as Layout, TrackId};
use once_cell::sync::Lazy;
use parking_lot::{Condvar, Mutex};

use super::pad::Input;
use super::settings::Settings;
use super::state::State;
use crate::report::Logged;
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

const KINDS: [TrackKind; 3] = [TrackKind::Audio, TrackKind::Video, TrackKind::Text];

fn template_name(kind: TrackKind) -> String {
    format!("{}_%u", caps::pad_prefix(kind))
}

#[glib::object_subclass]
impl ObjectSubclass for J124Mux {
    const NAME: &'static str = "GstJ124Mux";
    type Type = super::J124Mux;
    type ParentType = gst::Element;
    type Interfaces = (gst::TagSetter, gst::TocSetter, gst::Preset);

    fn with_class(class: &Self::Class) -> Self {
        Self {
            srcpad: pads::source(class, Self::src_event, Self::src_query).build(),
            settings: Mutex::default(),
            state: Mutex::default(),
            has_output: Condvar::new(),
            has_room: Condvar::new(),
        }
    }
}

impl ObjectImpl for J124Mux {
    crate::settings_as_properties!();

    fn constructed(&self) {
        self.parent_constructed();
        self.obj().add_pad(&self.srcpad).expect("a new element has no pads");
    }
}

impl Logged for J124Mux {
    fn category(&self) -> gst::DebugCategory {
        *super::CAT
    }
}

impl GstObjectImpl for J124Mux {}
impl TagSetterImpl for J124Mux {}
impl TocSetterImpl for J124Mux {}
impl PresetImpl for J124Mux {}

impl ElementImpl for J124Mux {
    crate::element_metadata!(
        "J.124 muxer",
        "Codec/Muxer",
        "Multiplexes video, audio and timed text into ITU-T J.124, MP4 for webcasting"
    );

    fn pad_templates() -> &'static [gst::PadTemplate] {
        static TEMPLATES: Lazy<Vec<gst::PadTemplate>> = Lazy::new(|| {
            let src = pads::template(
                "src",
                gst::PadDirection::Src,
                gst::PadPresence::Always,
                &caps::output(),
            );
            let sinks = KINDS.map(|kind| {
                let caps = match kind {
                    TrackKind::Video => caps::video::template(),
                    TrackKind::Audio => caps::audio::muxer_template(),
                    TrackKind::Text => {
                        [caps::text::template(), caps::text::raw_template()].into_iter().collect()
                    }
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
        let (name, profile) =
            (name.filter(|name| !name.contains('%')), self.settings.lock().profile());
        let number = name.and_then(|name| name.rsplit('_').next()?.parse().ok());
        let mut state = self.state.lock();
        let track = match state.add_track(kind, number, profile) {
            Ok(track) => track,
            Err(error) => {
                drop(state);
                // gst-launch-1.0 prints no bus message when it fails to link.
                glib::g_message!("j124mux", "{} refuses a pad: {error}", self.obj().name());
                gst::element_imp_warning!(
                    self,
                    gst::CoreError::Pad,
                    ("The pad is refused: {error}")
                );
                return None;
            }
        };
        let default_name = format!("{}_{}", caps::pad_prefix(kind), track.number());
        let pad = Self::sink_pad(template, name.unwrap_or(&default_name), track);
        let position = state.inputs.partition_point(|input| input.track < track);
        state.inputs.insert(position, Input::new(pad.clone(), track));
        state.end_finished_inputs();
        drop(state);
        self.obj().add_pad(&pad).ok()?;
        Some(pad)
    }

    fn release_pad(&self, pad: &gst::Pad) {
        let mut state = self.state.lock();
        if let Some(position) = state.inputs.iter().position(|input| &input.pad == pad) {
            let track = state.inputs.remove(position).track;
            state.muxer.remove_track(track);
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
                let settings = self.settings.lock().clone();
                let (mut state, is_strict) = (self.state.lock(), settings.layout().is_strict);
                state.muxer.configure(Layout::default().with_profile(settings.profile()));
                (state.flow, state.is_strict) = (Ok(gst::FlowSuccess::Ok), is_strict);
            }
            gst::StateChange::PausedToPlaying => {
                self.state.lock().has_played = true;
                self.has_room.notify_all();
            }
            gst::StateChange::PausedToReady => {
                let mut state = self.state.lock();
                state.is_stopping = true;
                state.inputs.iter_mut().for_each(|input| input.is_flushing = true);
                let is_cut = state.has_played && state.start_time.is_some() && state.flow.is_ok();
                drop(state);
                if is_cut {
                    let loss = "The muxer is stopped before EOS, so what it holds is not written";
                    self.warn(gst::StreamError::Mux, loss);
                }
                self.set_flow(gst::FlowError::Flushing);
            }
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
    fn sink_pad(template: &gst::PadTemplate, name: &str, track: TrackId) -> gst::Pad {
        let builder = gst::Pad::builder_from_template(template)
            .name(name)
            // Demuxers leave out fields that parsers add, and none of those is needed.
            .flags(gst::PadFlags::ACCEPT_TEMPLATE | gst::PadFlags::ACCEPT_INTERSECT)
            .query_function(pads::answer_caps_only);
        let chain = move |mux: &Self, buffer: gst::Buffer| mux.sink_chain(track, buffer);
        pads::with_handlers(builder, chain, move |mux, event| mux.sink_event(track, event)).build()
    }

    fn check_settings(&self) -> Result<(), gst::StateChangeError> {
        let settings = self.settings.lock().clone();
        settings.layout().warn_of_mistaken_unit(&*self.obj());
        // The profile may have been set after the pads were requested.
        let kinds = Vec::from_iter(self.state.lock().inputs.iter().map(|input| input.track.kind()));
        let admit = |same: &[TrackKind]| settings.profile().admit(same[0], same.len() - 1);
        let admitted = kinds.chunk_by(PartialEq::eq).try_for_each(admit);
        let admitted =
            admitted.map_err(|error| gst::error_msg!(gst::LibraryError::Settings, ("{error}")));
        admitted.and(settings.validated(false)).map(drop).map_err(|error| {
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
