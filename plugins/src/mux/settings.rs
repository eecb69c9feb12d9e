//! The properties of `j124mux`.

use std::path::PathBuf;

use gst::glib;
use gst::prelude::*;
use j124::mux::{Settings as Layout, TextHandler};
use j124::{Nanos, OutputProfile};

use crate::layout::{LayoutSettings, time_property};
use crate::rights::{self, RightsSettings};

const MAX_WAIT: gst::ClockTime = gst::ClockTime::from_seconds(3);

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstJ124MuxTextHandler")]
enum Handler {
    #[default]
    #[enum_value(name = "As J.124 requires", nick = "text")]
    Text,
    #[enum_value(name = "As Apple players require", nick = "sbtl")]
    Subtitle,
}

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstJ124MuxProfile")]
enum Profile {
    #[default]
    #[enum_value(name = "ITU-T J.124", nick = "j124")]
    J124,
    #[enum_value(
        name = "ITU-T J.123: not fragmented, with formatted text in the header",
        nick = "j123"
    )]
    J123,
    #[enum_value(name = "A master: ordinary MP4 with any number of tracks", nick = "mp4")]
    Mp4,
}

#[derive(Debug, Clone)]
pub struct Settings {
    profile: Profile,
    text_handler: Handler,
    layout: LayoutSettings,
    max_wait: u64,
    faststart: bool,
    pub sends_force_key_unit: bool,
    pub spool_directory: Option<PathBuf>,
    pub rights: RightsSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            layout: LayoutSettings::default(),
            max_wait: MAX_WAIT.nseconds(),
            profile: Profile::J124,
            text_handler: Handler::Text,
            faststart: true,
            sends_force_key_unit: true,
            spool_directory: None,
            rights: RightsSettings::default(),
        }
    }
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        let defaults = Self::default();
        let own = vec![
            time_property(
                "max-wait",
                "How long a live recording waits for a silent pad, in nanoseconds, beyond upstream latency",
                defaults.max_wait,
            ),
            glib::ParamSpecEnum::builder::<Profile>("profile")
                .blurb("What the file is written as")
                .mutable_ready()
                .build(),
            glib::ParamSpecEnum::builder::<Handler>("text-handler")
                .blurb("The handler type of the text track")
                .mutable_ready()
                .build(),
            glib::ParamSpecBoolean::builder("faststart")
                .blurb("Accepted for pipelines written for mp4mux; the header always comes first")
                .default_value(defaults.faststart)
                .build(),
            glib::ParamSpecBoolean::builder("send-force-keyunit")
                .blurb("Ask upstream for a key frame where each fragment is due")
                .default_value(defaults.sends_force_key_unit)
                .mutable_ready()
                .build(),
            glib::ParamSpecString::builder("spool-directory")
                .blurb("Where media waits when fragment-duration is 0 (NULL = TMPDIR, or else /var/tmp)")
                .mutable_ready()
                .build(),
        ];
        [LayoutSettings::properties(), own, rights::properties(true)].concat()
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        const CHECKED: &str = "GObject checks the type";
        match name {
            "max-wait" => self.max_wait = value.get().expect(CHECKED),
            "profile" => self.profile = value.get().expect(CHECKED),
            "text-handler" => self.text_handler = value.get().expect(CHECKED),
            "faststart" => self.faststart = value.get().expect(CHECKED),
            "send-force-keyunit" => self.sends_force_key_unit = value.get().expect(CHECKED),
            "spool-directory" => self.spool_directory = value.get().expect(CHECKED),
            _ if self.layout.set(name, value) => {}
            _ => self.rights.set(name, value),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "max-wait" => self.max_wait.to_value(),
            "profile" => self.profile.to_value(),
            "text-handler" => self.text_handler.to_value(),
            "faststart" => self.faststart.to_value(),
            "send-force-keyunit" => self.sends_force_key_unit.to_value(),
            "spool-directory" => self.spool_directory.to_value(),
            _ => self
                .layout
                .get(name)
                .or_else(|| self.rights.get(name))
                .expect("GObject checks the name"),
        }
    }

    pub fn profile(&self) -> OutputProfile {
        match self.profile {
            Profile::J124 => OutputProfile::J124,
            Profile::J123 => OutputProfile::J123,
            Profile::Mp4 => OutputProfile::Mp4,
        }
    }

    pub fn layout(&self) -> LayoutSettings {
        if self.profile == Profile::J123 { self.layout.unfragmented() } else { self.layout }
    }

    pub fn text_handler(&self) -> TextHandler {
        match self.text_handler {
            Handler::Text => TextHandler::Text,
            Handler::Subtitle => TextHandler::Subtitle,
        }
    }

    pub fn max_wait(&self) -> Nanos {
        Nanos::from_unsigned(self.max_wait)
    }

    /// The layout and rights, or why the properties are refused.
    pub fn validated(
        &self,
        sink_can_seek: bool,
    ) -> Result<(Layout, Option<j124::CopyGuard>), gst::ErrorMessage> {
        self.layout()
            .validated(self.profile(), sink_can_seek)
            .and_then(|layout| Ok((layout, self.rights.validated()?)))
            .map_err(|error| gst::error_msg!(gst::LibraryError::Settings, ("{error}")))
    }
}
