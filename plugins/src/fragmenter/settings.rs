//! The properties of `j124fragmenter`.

use gst::glib;
use gst::prelude::*;
use j124::Nanos;
use j124::fragment::Options;
use j124::mux::Settings as Layout;

use crate::rights::{self, RightsSettings};

#[derive(Debug, Clone)]
pub struct Settings {
    pub fragment_duration: u64,
    interleave_time: u64,
    begin: u64,
    end: u64,
    audio_track: i32,
    text_track: i32,
    streamable: bool,
    rights: RightsSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            fragment_duration: Layout::FRAGMENT_DURATION.unsigned(),
            interleave_time: Layout::INTERLEAVE.unsigned(),
            begin: 0,
            end: u64::MAX,
            audio_track: 0,
            text_track: 0,
            streamable: false,
            rights: RightsSettings::default(),
        }
    }
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        let defaults = Self::default();
        let time = |name: &str, blurb: &str, default: u64| {
            glib::ParamSpecUInt64::builder(name)
                .blurb(blurb)
                .default_value(default)
                .mutable_ready()
                .build()
        };
        let track = |name: &str, blurb: &str| {
            glib::ParamSpecInt::builder(name).blurb(blurb).minimum(-1).mutable_ready().build()
        };
        let mut properties = vec![
            time(
                "fragment-duration",
                "Length of a fragment in nanoseconds, rounded up to a key frame (0 = not fragmented)",
                defaults.fragment_duration,
            ),
            time(
                "interleave-time",
                "Length of a chunk of one track in nanoseconds, under 5 s",
                defaults.interleave_time,
            ),
            time(
                "begin",
                "Start at the last key frame at or before this time, in nanoseconds",
                defaults.begin,
            ),
            time(
                "end",
                "Stop at the first key frame at or after this time, in nanoseconds (-1 = at the end)",
                defaults.end,
            ),
            track("audio-track", "Which audio track stays, from 0 (-1 = none)"),
            track("text-track", "Which text track stays, from 0 (-1 = none)"),
            glib::ParamSpecBoolean::builder("streamable")
                .blurb("Never seek, even if the sink can: the file gets no durations and no index")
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
            "begin" => self.begin = value.get().expect(CHECKED),
            "end" => self.end = value.get().expect(CHECKED),
            "audio-track" => self.audio_track = value.get().expect(CHECKED),
            "text-track" => self.text_track = value.get().expect(CHECKED),
            "streamable" => self.streamable = value.get().expect(CHECKED),
            _ => self.rights.set(name, value),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "fragment-duration" => self.fragment_duration.to_value(),
            "interleave-time" => self.interleave_time.to_value(),
            "begin" => self.begin.to_value(),
            "end" => self.end.to_value(),
            "audio-track" => self.audio_track.to_value(),
            "text-track" => self.text_track.to_value(),
            "streamable" => self.streamable.to_value(),
            _ => self.rights.get(name).expect("GObject checks the name"),
        }
    }

    pub fn options(&self, sink_can_seek: bool) -> Result<Options, j124::Error> {
        let [fragment, interleave] =
            [self.fragment_duration, self.interleave_time].map(Nanos::from_unsigned);
        let mut options = Options::default();
        options.layout = Layout::new(fragment, interleave, sink_can_seek && !self.streamable)?;
        options.begin = Nanos::from_unsigned(self.begin);
        options.end = (self.end != u64::MAX).then(|| Nanos::from_unsigned(self.end));
        options.audio_track = self.audio_track.try_into().ok();
        options.text_track = self.text_track.try_into().ok();
        options.rights = self.rights.validated()?;
        options.describes_fragments = self.fragment_duration > 0;
        Ok(options)
    }
}
