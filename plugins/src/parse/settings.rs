//! The properties of `tx3gparse`.

use gst::glib;
use gst::prelude::*;
use j124::subtitle::Options;
use j124::{Error, Nanos};

use crate::report;

#[derive(Default, Clone)]
pub struct Settings {
    encoding: Option<String>,
    programme_start: Option<String>,
    channel: Option<String>,
    offset: i64,
    pub is_strict: bool,
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        let text = |name: &str, nick: &str, blurb: &str| {
            glib::ParamSpecString::builder(name).nick(nick).blurb(blurb).mutable_ready().build()
        };
        vec![
            text(
                "subtitle-encoding",
                "Subtitle encoding",
                "The encoding of a file without a byte-order mark, such as windows-1251 (NULL = detect it)",
            ),
            report::strict_property(),
            text(
                "programme-start",
                "Programme start",
                "The timecode that is time zero, such as 01:00:00:00 or 0 (NULL = the file's, or 10:00:00:00 if the cues fit)",
            ),
            glib::ParamSpecInt64::builder("offset")
                .blurb("Nanoseconds that are added to the time of each cue")
                .mutable_ready()
                .build(),
            text(
                "caption-channel",
                "Caption channel",
                "Which captions of SCC or MCC: CC1 to CC4, or service1 to service63 (NULL = CC1 or service1)",
            ),
        ]
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        let text = || value.get().ok().filter(|text: &String| !text.is_empty());
        match name {
            "strict" => self.is_strict = value.get() == Ok(true),
            "offset" => self.offset = value.get().unwrap_or(0),
            "programme-start" => self.programme_start = text(),
            "caption-channel" => self.channel = text(),
            _ => self.encoding = text(),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "strict" => self.is_strict.to_value(),
            "offset" => self.offset.to_value(),
            "programme-start" => self.programme_start.to_value(),
            "caption-channel" => self.channel.to_value(),
            _ => self.encoding.to_value(),
        }
    }

    pub fn options(&self) -> Result<Options, Error> {
        let mut options = Options::default();
        (options.encoding, options.offset) = (self.encoding.clone(), Nanos(self.offset));
        options.programme_start = self.programme_start.as_deref().map(str::parse).transpose()?;
        options.channel = self.channel.as_deref().map(str::parse).transpose()?.unwrap_or_default();
        Ok(options)
    }
}
