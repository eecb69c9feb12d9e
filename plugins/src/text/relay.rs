//! Timed text that travels beside the raw text that `tx3gdec` makes of it.
//!
//! `decodebin` and `playbin3` always decode text to `text/x-raw`. So `tx3gdec` sends each original
//! sample ahead as an event, which other elements pass on, and marks its caps so that `playbin3`
//! picks `tx3goverlay`. Our elements use a relayed sample only if its raw buffer arrives unchanged,
//! so that edits and drops along the way still take effect.

const SAMPLE: &str = "tx3g-sample";
const SENT: &str = "tx3g-raw-sent";
/// The field in `text/x-raw` caps that announces the events.
pub const CAPS_FIELD: &str = "tx3g-events";

/// The text and times of a raw buffer, copied so that the buffer stays writable.
#[derive(Debug, PartialEq, Eq)]
pub struct RawCue {
    text: gst::glib::Bytes,
    pts: Option<gst::ClockTime>,
    duration: Option<gst::ClockTime>,
}

impl RawCue {
    pub fn of(buffer: &gst::BufferRef) -> Self {
        let text = buffer.map_readable().map(|text| text.to_vec()).unwrap_or_default();
        Self {
            text: gst::glib::Bytes::from_owned(text),
            pts: buffer.pts(),
            duration: buffer.duration(),
        }
    }
}

/// Which raw buffer stands for a sample.
pub enum Raw {
    /// The sample is blank or an image, so no raw buffer is sent.
    None,
    Next(RawCue),
    /// The sample continues the cue of the previous raw buffer, so no new one is sent.
    Latest,
}

pub enum Relay {
    Sample {
        caps: gst::Caps,
        buffer: gst::Buffer,
        raw: Raw,
    },
    /// The raw buffer has been pushed. If it has not arrived, it was dropped.
    Sent,
}

impl Relay {
    pub fn into_event(self) -> gst::Event {
        let Self::Sample { caps, buffer, raw } = self else {
            return gst::event::CustomDownstream::new(gst::Structure::new_empty(SENT));
        };
        let fields = gst::Structure::builder(SAMPLE).field("caps", caps).field("buffer", buffer);
        let fields = match raw {
            Raw::None => fields,
            Raw::Next(RawCue { text, pts, duration }) => {
                fields.field("text", text).field("pts", pts).field("duration", duration)
            }
            Raw::Latest => fields.field("continues", true),
        };
        gst::event::CustomDownstream::new(fields.build())
    }

    pub fn parse(event: &gst::EventRef) -> Option<Self> {
        let fields = event.structure()?;
        if !fields.has_name(SAMPLE) {
            return fields.has_name(SENT).then_some(Self::Sent);
        }
        let raw = match fields.get("text") {
            Ok(text) => Raw::Next(RawCue {
                text,
                pts: fields.get("pts").ok()?,
                duration: fields.get("duration").ok()?,
            }),
            Err(_) if fields.has_field("continues") => Raw::Latest,
            Err(_) => Raw::None,
        };
        Some(Self::Sample {
            caps: fields.get("caps").ok()?,
            buffer: fields.get("buffer").ok()?,
            raw,
        })
    }
}
