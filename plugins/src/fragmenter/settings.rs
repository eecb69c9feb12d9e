//! The properties of `j124fragmenter`.

use gst::glib;
use gst::prelude::*;
use j124::Nanos;
use j124::fragment::Options;

use crate::layout::{LayoutSettings, time_property};
use crate::rights::{self, RightsSettings};

#[derive(Debug, Clone)]
pub struct Settings {
    pub layout: LayoutSettings,
    begin: u64,
    end: u64,
    audio_track: i32,
    text_track: i32,
    rights: RightsSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            layout: LayoutSettings::default(),
            begin: 0,
            end: u64::MAX,
            audio_track: 0,
            text_track: 0,
            rights: RightsSettings::default(),
        }
    }
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        let defaults = Self::default();
        let track = |name: &str, blurb: &str| {
            glib::ParamSpecInt::builder(name).blurb(blurb).minimum(-1).mutable_ready().build()
        };
        let own = vec![
            time_property(
                "begin",
                "Start at the last key frame at or before this time, in nanoseconds",
                defaults.begin,
            ),
            time_property(
                "end",
                "Stop at the first key frame at or after this time, in nanoseconds (-1 = at the end)",
                defaults.end,
            ),
            track("audio-track", "Which audio track stays, from 0 (-1 = none)"),
            track("text-track", "Which text track stays, from 0 (-1 = none)"),
        ];
        [LayoutSettings::properties(), own, rights::properties(true)].concat()
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        const CHECKED: &str = "GObject checks the type";
        match name {
            "begin" => self.begin = value.get().expect(CHECKED),
            "end" => self.end = value.get().expect(CHECKED),
            "audio-track" => self.audio_track = value.get().expect(CHECKED),
            "text-track" => self.text_track = value.get().expect(CHECKED),
            _ if self.layout.set(name, value) => {}
            _ => self.rights.set(name, value),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "begin" => self.begin.to_value(),
            "end" => self.end.to_value(),
            "audio-track" => self.audio_track.to_value(),
            "text-track" => self.text_track.to_value(),
            _ => self
                .layout
                .get(name)
                .or_else(|| self.rights.get(name))
                .expect("GObject checks the name"),
        }
    }

    pub fn options(&self, sink_can_seek: bool) -> Result<Options, j124::Error> {
        let mut options = Options::default();
        options.layout = self.layout.validated(sink_can_seek)?;
        options.begin = Nanos::from_unsigned(self.begin);
        options.end = (self.end != u64::MAX).then(|| Nanos::from_unsigned(self.end));
        options.audio_track = self.audio_track.try_into().ok();
        options.text_track = self.text_track.try_into().ok();
        options.rights = self.rights.validated()?;
        options.is_strict = self.layout.is_strict;
        Ok(options)
    }
}
