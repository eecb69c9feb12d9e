//! A sink pad's view of text: timed text, raw text, or timed text relayed beside raw text.

use j124::Nanos;
use j124::text::{Cue, TextFormat};

use super::meta::CueMeta;
use super::raw;
use crate::caps;
use crate::time::running_time;

#[derive(Default, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Stored,
    #[default]
    Plain,
    Markup,
    /// Raw buffers only repeat what the events have said.
    Relayed,
}

#[derive(Default)]
pub struct TextInput {
    kind: Kind,
    format: TextFormat,
    relayed_caps: Option<gst::Caps>,
    /// Where a cue without a time goes.
    previous_end: Nanos,
}

type Segment = gst::FormattedSegment<gst::ClockTime>;

impl TextInput {
    pub fn format(&self) -> &TextFormat {
        &self.format
    }

    pub fn set_caps(&mut self, caps: &gst::CapsRef) -> Result<(), String> {
        (self.kind, self.format) = match caps::text::syntax(caps).is_some() {
            true => (Kind::Stored, caps::text::from_caps(caps)?),
            false => (
                if raw::is_markup(caps) { Kind::Markup } else { Kind::Plain },
                TextFormat::default(),
            ),
        };
        self.relayed_caps = None;
        Ok(())
    }

    /// Takes the caps of a relayed sample. Returns whether the format has changed.
    pub fn set_relayed_caps(&mut self, caps: gst::Caps) -> Result<bool, String> {
        let is_new = self.relayed_caps.as_ref().is_none_or(|known| known.as_ptr() != caps.as_ptr());
        if is_new {
            (self.kind, self.format) = (Kind::Relayed, caps::text::from_caps(&caps)?);
            self.relayed_caps = Some(caps);
        }
        Ok(is_new)
    }

    /// The cue in a buffer that came down the pad, in running time.
    pub fn cue(&mut self, buffer: &gst::BufferRef, segment: &Segment) -> Option<Cue> {
        let sample = match self.kind {
            Kind::Relayed => return None,
            Kind::Stored => return self.stored_cue(buffer, segment),
            kind => {
                let mut sample = raw::to_sample(
                    &buffer.map_readable().ok()?,
                    kind == Kind::Markup,
                    self.format.description(0).style,
                );
                sample.wrap = (!sample.text.is_empty()).then_some(true);
                sample.to_bytes()
            }
        };
        self.timed(sample, buffer, segment)
    }

    /// The cue in a buffer of timed text, in running time.
    pub fn stored_cue(&mut self, buffer: &gst::BufferRef, segment: &Segment) -> Option<Cue> {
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
