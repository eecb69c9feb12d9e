//! The properties of `j124mux`.

use std::path::PathBuf;

use gst::glib;
use gst::prelude::*;
use j124::Nanos;
use j124::mux::{Settings as Layout, TextHandler};

use crate::rights::{self, RightsSettings};

const MAX_WAIT: gst::ClockTime = gst::ClockTime::from_seconds(3);
const MILLISECOND: u64 = gst::ClockTime::MSECOND.nseconds();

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
}

#[derive(Debug, Clone)]
pub struct Settings {
    profile: Profile,
    text_handler: Handler,
    fragment_duration: u64,
    interleave_time: u64,
    max_wait: u64,
    streamable: bool,
    faststart: bool,
    pub spool_directory: Option<PathBuf>,
    pub rights: RightsSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            fragment_duration: Layout::FRAGMENT_DURATION.unsigned(),
            interleave_time: Layout::INTERLEAVE.unsigned(),
            max_wait: MAX_WAIT.nseconds(),
            streamable: false,
            profile: Profile::J124,
            text_handler: Handler::Text,
            faststart: true,
            spool_directory: None,
            rights: RightsSettings::default(),
        }
    }
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        let defaults = Self::default();
        let time = |name: &str, nick: &str, blurb: &str, default: u64| {
            let builder = glib::ParamSpecUInt64::builder(name).nick(nick).blurb(blurb);
            builder.default_value(default).mutable_ready().build()
        };
        let mut properties = vec![
            time(
                "fragment-duration",
                "Fragment duration",
                "Length of a fragment in nanoseconds, rounded up to a key frame (0 = not fragmented)",
                defaults.fragment_duration,
            ),
            time(
                "interleave-time",
                "Interleave time",
                "Length of a chunk of one track in nanoseconds, under 5 s",
                defaults.interleave_time,
            ),
            time(
                "max-wait",
                "Maximum wait",
                "How long a live recording waits for a silent pad, in nanoseconds, beyond upstream latency",
                defaults.max_wait,
            ),
            glib::ParamSpecEnum::builder::<Profile>("profile")
                .nick("Profile")
                .blurb("The Recommendation that the file follows")
                .mutable_ready()
                .build(),
            glib::ParamSpecEnum::builder::<Handler>("text-handler")
                .nick("Text handler")
                .blurb("The handler type of the text track")
                .mutable_ready()
                .build(),
            glib::ParamSpecBoolean::builder("streamable")
                .nick("Streamable")
                .blurb("Never seek, even if the sink can: the file gets no durations and no index")
                .mutable_ready()
                .build(),
            glib::ParamSpecBoolean::builder("faststart")
                .nick("Fast start")
                .blurb("Accepted for pipelines written for mp4mux; the header always comes first")
                .default_value(defaults.faststart)
                .build(),
            glib::ParamSpecString::builder("spool-directory")
                .nick("Spool directory")
                .blurb("Where media waits when fragment-duration is 0 (NULL = TMPDIR, or else /var/tmp)")
                .mutable_ready()
                .build(),
        ];
        properties.extend(rights::properties(true));
        properties
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        const CHECKED: &str = "GObject checks the type";
        match name {
            "fragment-duration" => self.fragment_duration = value.get().expect(CHECKED),
            "interleave-time" => self.interleave_time = value.get().expect(CHECKED),
            "max-wait" => self.max_wait = value.get().expect(CHECKED),
            "profile" => self.profile = value.get().expect(CHECKED),
            "text-handler" => self.text_handler = value.get().expect(CHECKED),
            "streamable" => self.streamable = value.get().expect(CHECKED),
            "faststart" => self.faststart = value.get().expect(CHECKED),
            "spool-directory" => self.spool_directory = value.get().expect(CHECKED),
            _ => self.rights.set(name, value),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "fragment-duration" => self.fragment_duration.to_value(),
            "interleave-time" => self.interleave_time.to_value(),
            "max-wait" => self.max_wait.to_value(),
            "profile" => self.profile.to_value(),
            "text-handler" => self.text_handler.to_value(),
            "streamable" => self.streamable.to_value(),
            "faststart" => self.faststart.to_value(),
            "spool-directory" => self.spool_directory.to_value(),
            _ => self.rights.get(name).expect("GObject checks the name"),
        }
    }

    /// The value of `fragment-duration`, if it was surely meant in `mp4mux`'s milliseconds.
    pub fn mistaken_milliseconds(&self) -> Option<u64> {
        Some(self.fragment_duration).filter(|duration| (1..MILLISECOND).contains(duration))
    }

    pub fn fragment_duration(&self) -> Nanos {
        if self.profile == Profile::J123 {
            return Nanos::ZERO;
        }
        let millis = self.mistaken_milliseconds();
        Nanos::from_unsigned(millis.map_or(self.fragment_duration, |millis| millis * MILLISECOND))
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
        let interleave = Nanos::from_unsigned(self.interleave_time);
        let profile = match self.profile {
            Profile::J124 => j124::Profile::J124,
            Profile::J123 => j124::Profile::J123,
        };
        Layout::new(self.fragment_duration(), interleave, sink_can_seek && !self.streamable)
            .and_then(|layout| Ok((layout.with_profile(profile), self.rights.validated()?)))
            .map_err(|error| gst::error_msg!(gst::LibraryError::Settings, ("{error}")))
    }
}
