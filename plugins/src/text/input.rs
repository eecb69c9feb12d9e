//! A sink pad's view of text: timed text, raw text, or timed text relayed beside raw text.

use j124::text::{Content, Cue, TextFormat, TextSample};
use j124::{Nanos, Warning};

use super::meta::CueMeta;
use super::raw;
use super::relay::{Raw, RawCue, Relay};
use crate::caps;
use crate::time::running_time;

/// What became of the raw buffer for the latest relayed cue.
#[derive(Default)]
enum Fate {
    /// The raw buffer has yet to arrive. The `gst::Buffer` holds the original sample.
    Awaited(RawCue, gst::Buffer),
    Unchanged,
    Rewritten,
    #[default]
    Dropped,
}

#[derive(Default)]
pub struct TextInput {
    is_timed_text: bool,
    converter: raw::Converter,
    format: TextFormat,
    relayed_caps: Option<gst::Caps>,
    fate: Fate,
    /// The description index of the latest relayed cue. Raw text that replaces the cue uses it too.
    description: u16,
    /// The end of the previous cue, where a buffer without a PTS starts.
    previous_end: Nanos,
}

type Segment = gst::FormattedSegment<gst::ClockTime>;

impl TextInput {
    pub fn format(&self) -> &TextFormat {
        &self.format
    }

    /// Whether a cue may start before the one before it has ended. Stored text never does.
    pub fn may_overlap(&self) -> bool {
        !self.is_timed_text && self.relayed_caps.is_none()
    }

    pub fn set_caps(&mut self, caps: &gst::CapsRef) -> Result<(), String> {
        self.is_timed_text = caps::text::syntax(caps).is_some();
        self.format = match self.is_timed_text {
            true => caps::text::from_caps(caps)?,
            false => TextFormat::default(),
        };
        self.converter.is_markup = raw::is_markup(caps);
        (self.relayed_caps, self.description) = (None, 0);
        Ok(())
    }

    pub fn take_warnings(&mut self) -> Vec<Warning> {
        self.converter.take_warnings()
    }

    /// Takes the format of a relayed sample. Returns whether that is new.
    pub fn set_relayed_format(&mut self, relay: &Relay) -> Result<bool, String> {
        match relay {
            Relay::Sample { caps, .. }
                if self
                    .relayed_caps
                    .as_ref()
                    .is_none_or(|known| known.as_ptr() != caps.as_ptr()) =>
            {
                self.format = caps::text::from_caps(caps)?;
                self.relayed_caps = Some(caps.clone());
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    /// The cue, in running time, that a relay event from `tx3gdec` completes, if any.
    pub fn relayed_cue(&mut self, relay: Relay, segment: &Segment) -> Option<Cue> {
        match (relay, &self.fate) {
            (Relay::Sample { buffer, raw: Raw::Next(raw), .. }, _) => {
                self.description = CueMeta::of(&buffer).description;
                self.fate = Fate::Awaited(raw, buffer);
                None
            }
            (Relay::Sample { buffer, raw: Raw::None, .. }, _)
            | (Relay::Sample { buffer, .. }, Fate::Unchanged) => self.stored_cue(&buffer, segment),
            (Relay::Sample { buffer, .. }, Fate::Dropped) => self.blank_cue(&buffer, segment),
            (Relay::Sent, Fate::Awaited(_, buffer)) => {
                let buffer = buffer.clone();
                self.fate = Fate::Dropped;
                self.blank_cue(&buffer, segment)
            }
            _ => None,
        }
    }

    /// The cue in a buffer that came down the pad, in running time.
    pub fn cue(&mut self, buffer: &gst::BufferRef, segment: &Segment) -> Option<Cue> {
        if self.is_timed_text {
            return self.stored_cue(buffer, segment);
        }
        match std::mem::replace(&mut self.fate, Fate::Rewritten) {
            Fate::Awaited(raw, original) if raw == RawCue::of(buffer) => {
                self.fate = Fate::Unchanged;
                return self.stored_cue(&original, segment);
            }
            _ => {}
        }
        let default = self.format.description(self.description).style;
        let mut sample = self.converter.sample(&buffer.map_readable().ok()?, default);
        sample.wrap = (!sample.text.is_empty()).then_some(true);
        let mut cue =
            self.timed(self.format.syntax().write(&Content::Text(sample)), buffer, segment)?;
        cue.description = self.description;
        Some(cue)
    }

    /// A blank cue with the times of `buffer`, so that video does not wait for the dropped text.
    fn blank_cue(&mut self, buffer: &gst::BufferRef, segment: &Segment) -> Option<Cue> {
        let blank = self.format.syntax().write(&Content::Text(TextSample::default()));
        self.timed(blank, buffer, segment)
    }

    /// The cue in a buffer of timed text, in running time.
    fn stored_cue(&mut self, buffer: &gst::BufferRef, segment: &Segment) -> Option<Cue> {
        self.timed(buffer.map_readable().ok()?.to_vec(), buffer, segment)
    }

    /// `None` if the cue lies outside the segment.
    fn timed(
        &mut self,
        sample: Vec<u8>,
        buffer: &gst::BufferRef,
        segment: &Segment,
    ) -> Option<Cue> {
        let in_order = |first: Option<Nanos>, last: Option<Nanos>| {
            if segment.rate() < 0.0 { (last.or(first), first) } else { (first, last) }
        };
        let end_time = buffer
            .pts()
            .zip(buffer.duration())
            .and_then(|(pts, duration)| pts.checked_add(duration));
        let (start, end) =
            in_order(running_time(segment, buffer.pts()), running_time(segment, end_time));
        let start = start.unwrap_or(self.previous_end);
        let end = end.or(buffer.duration().map(|duration| start + crate::time::nanos(duration)));
        self.previous_end = end.unwrap_or(start);

        let meta = CueMeta::of(buffer);
        let mut cue = Cue::new(start, end, sample);
        cue.syntax = self.format.syntax();
        (cue.description, cue.before, cue.after) = (meta.description, meta.before, meta.after);
        let (from, until) =
            in_order(running_time(segment, segment.start()), running_time(segment, segment.stop()));
        let visible = from.unwrap_or(Nanos::MIN)..until.unwrap_or(Nanos::MAX);
        let is_visible = start < visible.end
            && (start >= visible.start || end.is_none_or(|end| end > visible.start));
        is_visible.then(|| match end {
            Some(_) => cue.piece(visible, self.format.timescale),
            None => cue,
        })
    }
}
