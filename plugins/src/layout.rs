//! The properties by which `j124mux` and `j124fragmenter` lay a file out, and `strict`.

use gst::glib;
use gst::prelude::*;
use j124::mux::Settings as Layout;
use j124::{Nanos, OutputProfile};

const MILLISECOND: u64 = gst::ClockTime::MSECOND.nseconds();

#[derive(Debug, Clone, Copy)]
pub struct LayoutSettings {
    fragment_duration: u64,
    chunk_duration: u64,
    interleave_time: u64,
    streamable: bool,
    pub is_strict: bool,
}

impl Default for LayoutSettings {
    fn default() -> Self {
        Self {
            fragment_duration: Layout::FRAGMENT_DURATION.unsigned(),
            chunk_duration: 0,
            interleave_time: Layout::INTERLEAVE.unsigned(),
            streamable: false,
            is_strict: false,
        }
    }
}

/// A property that holds nanoseconds.
pub fn time_property(name: &str, blurb: &str, default: u64) -> glib::ParamSpec {
    glib::ParamSpecUInt64::builder(name).blurb(blurb).default_value(default).mutable_ready().build()
}

impl LayoutSettings {
    pub fn properties() -> Vec<glib::ParamSpec> {
        let defaults = Self::default();
        vec![
            time_property(
                "fragment-duration",
                "Length of a fragment in nanoseconds, rounded up to a key frame (0 = not fragmented)",
                defaults.fragment_duration,
            ),
            time_property(
                "chunk-duration",
                "With profile=mp4, also cut between key frames, into fragments of this many nanoseconds (0 = never)",
                defaults.chunk_duration,
            ),
            time_property(
                "interleave-time",
                "Length of a chunk of one track in nanoseconds, under 5 s",
                defaults.interleave_time,
            ),
            glib::ParamSpecBoolean::builder("streamable")
                .blurb("Never seek, even if the sink can: the file gets no durations and no index")
                .mutable_ready()
                .build(),
            crate::report::strict_property(),
        ]
    }

    /// Says whether the property is one of these.
    pub fn set(&mut self, name: &str, value: &glib::Value) -> bool {
        const CHECKED: &str = "GObject checks the type";
        match name {
            "fragment-duration" => self.fragment_duration = value.get().expect(CHECKED),
            "chunk-duration" => self.chunk_duration = value.get().expect(CHECKED),
            "interleave-time" => self.interleave_time = value.get().expect(CHECKED),
            "streamable" => self.streamable = value.get().expect(CHECKED),
            "strict" => self.is_strict = value.get().expect(CHECKED),
            _ => return false,
        }
        true
    }

    pub fn get(&self, name: &str) -> Option<glib::Value> {
        match name {
            "fragment-duration" => Some(self.fragment_duration.to_value()),
            "chunk-duration" => Some(self.chunk_duration.to_value()),
            "interleave-time" => Some(self.interleave_time.to_value()),
            "streamable" => Some(self.streamable.to_value()),
            "strict" => Some(self.is_strict.to_value()),
            _ => None,
        }
    }

    pub fn unfragmented(self) -> Self {
        Self { fragment_duration: 0, ..self }
    }

    /// The value of `fragment-duration`, if it was surely meant in `mp4mux`'s milliseconds.
    fn mistaken_milliseconds(&self) -> Option<u64> {
        Some(self.fragment_duration).filter(|duration| (1..MILLISECOND).contains(duration))
    }

    pub fn warn_of_mistaken_unit(&self, element: &impl IsA<gst::Element>) {
        if let Some(millis) = self.mistaken_milliseconds() {
            gst::element_warning!(
                element,
                gst::LibraryError::Settings,
                ("fragment-duration is in nanoseconds, not in milliseconds as in mp4mux; {millis} is taken as {millis} ms")
            );
        }
    }

    pub fn fragment_duration(&self) -> Nanos {
        let millis = self.mistaken_milliseconds();
        Nanos::from_unsigned(millis.map_or(self.fragment_duration, |millis| millis * MILLISECOND))
    }

    pub fn is_fragmented(&self) -> bool {
        self.fragment_duration > 0
    }

    /// Whether the output to `srcpad` is only ever appended to, a fragment at a time.
    pub fn is_streamed(&self, srcpad: &gst::Pad) -> bool {
        self.is_fragmented() && (self.streamable || !crate::neighbours::peer_can_seek(srcpad))
    }

    /// How long a sample may wait for the end of its fragment.
    pub fn latency(&self) -> Nanos {
        let chunk =
            Some(self.chunk_duration).filter(|&it| it > 0).map_or(Nanos::MAX, Nanos::from_unsigned);
        self.fragment_duration().min(chunk)
    }

    pub fn validated(
        &self,
        profile: OutputProfile,
        sink_can_seek: bool,
    ) -> Result<Layout, j124::Error> {
        let interleave = Nanos::from_unsigned(self.interleave_time);
        Layout::new(self.fragment_duration(), interleave, sink_can_seek && !self.streamable)?
            .with_profile(profile)
            .with_chunk_duration(Nanos::from_unsigned(self.chunk_duration))
    }
}
