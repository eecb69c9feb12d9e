//! The properties of `j124fragmenter`.

use gst::glib;
use gst::prelude::*;
use j124::fragment::{Choice, Options, Selection};
use j124::{Nanos, OutputProfile, TrackKind};

use crate::layout::{LayoutSettings, time_property};
use crate::rights::{self, RightsSettings};

#[derive(Debug, Default, Clone, Copy, PartialEq, Eq, glib::Enum)]
#[enum_type(name = "GstJ124FragmenterProfile")]
enum Profile {
    #[default]
    #[enum_value(name = "ITU-T J.124: one track of each kind", nick = "j124")]
    J124,
    #[enum_value(name = "A master: ordinary MP4 with every track", nick = "mp4")]
    Mp4,
}

/// The two properties that choose among the tracks of one kind.
#[derive(Debug, Default, Clone)]
struct TrackSettings {
    /// `None` until it is set, and then even 0 is a choice.
    number: Option<i32>,
    language: Option<String>,
}

impl TrackSettings {
    fn choice(&self) -> Result<Choice, j124::Error> {
        Ok(match (self.language.as_deref().filter(|code| !code.is_empty()), self.number) {
            (Some(code), _) => Choice::Language(code.parse()?),
            (None, Some(number)) => number.try_into().map_or(Choice::None, Choice::Number),
            (None, None) => Choice::Unasked,
        })
    }
}

/// For a name such as `audio-track`, the place of its kind and the word after that.
fn track_property(name: &str) -> Option<(usize, &str)> {
    let (kind, word) = name.split_once('-')?;
    Some((TrackKind::ALL.iter().position(|it| it.to_string() == kind)?, word))
}

#[derive(Debug, Clone)]
pub struct Settings {
    profile: Profile,
    pub layout: LayoutSettings,
    begin: u64,
    end: u64,
    /// One for each kind.
    tracks: [TrackSettings; 3],
    rights: RightsSettings,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            layout: LayoutSettings::default(),
            begin: 0,
            end: u64::MAX,
            profile: Profile::default(),
            tracks: Default::default(),
            rights: RightsSettings::default(),
        }
    }
}

impl Settings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        let defaults = Self::default();
        let tracks = TrackKind::ALL.map(|kind| {
            let number = format!(
                "Which {kind} track stays, from 0 (-1 = none). Until it is set, the file's default"
            );
            let language =
                format!("The language of the {kind} track that stays, in place of {kind}-track");
            [
                glib::ParamSpecInt::builder(&format!("{kind}-track"))
                    .blurb(&number)
                    .minimum(-1)
                    .mutable_ready()
                    .build(),
                glib::ParamSpecString::builder(&format!("{kind}-language"))
                    .blurb(&language)
                    .mutable_ready()
                    .build(),
            ]
        });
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
            glib::ParamSpecEnum::builder::<Profile>("profile")
                .blurb("What the file is written as")
                .mutable_ready()
                .build(),
        ];
        [LayoutSettings::properties(), own, tracks.concat(), rights::properties(true)].concat()
    }

    pub fn set(&mut self, name: &str, value: &glib::Value) {
        const CHECKED: &str = "GObject checks the type";
        match name {
            "begin" => self.begin = value.get().expect(CHECKED),
            "end" => self.end = value.get().expect(CHECKED),
            "profile" => self.profile = value.get().expect(CHECKED),
            _ if let Some((kind, "track")) = track_property(name) => {
                self.tracks[kind].number = Some(value.get().expect(CHECKED))
            }
            _ if let Some((kind, _)) = track_property(name) => {
                self.tracks[kind].language = value.get().expect(CHECKED)
            }
            _ if self.layout.set(name, value) => {}
            _ => self.rights.set(name, value),
        }
    }

    pub fn get(&self, name: &str) -> glib::Value {
        match name {
            "begin" => self.begin.to_value(),
            "end" => self.end.to_value(),
            "profile" => self.profile.to_value(),
            _ if let Some((kind, "track")) = track_property(name) => {
                self.tracks[kind].number.unwrap_or(0).to_value()
            }
            _ if let Some((kind, _)) = track_property(name) => {
                self.tracks[kind].language.to_value()
            }
            _ => self
                .layout
                .get(name)
                .or_else(|| self.rights.get(name))
                .expect("GObject checks the name"),
        }
    }

    pub fn profile(&self) -> OutputProfile {
        if self.profile == Profile::Mp4 { OutputProfile::Mp4 } else { OutputProfile::J124 }
    }

    pub fn options(&self, sink_can_seek: bool) -> Result<Options, j124::Error> {
        let mut options = Options::default();
        options.layout = self.layout.validated(self.profile(), sink_can_seek)?;
        options.begin = Nanos::from_unsigned(self.begin);
        options.end = (self.end != u64::MAX).then(|| Nanos::from_unsigned(self.end));
        let [video, audio, text] = self.tracks.each_ref().map(TrackSettings::choice);
        options.tracks = Selection { video: video?, audio: audio?, text: text? };
        options.rights = self.rights.validated()?;
        options.is_strict = self.layout.is_strict;
        Ok(options)
    }
}
