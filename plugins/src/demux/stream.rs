//! One source pad of `j124demux`.

use std::sync::Arc;

use gst::prelude::*;
use j124::codec::{AudioCodec, Format, mpeg_audio_layer};
use j124::read::{Run, Span};
use j124::text::TextFormat;
use j124::{Extent, Marks, Movie, Nanos, Sample, Track, TrackKind};

use super::CAT;
use crate::caps::{self, Observed};
use crate::origin::Origin;
use crate::tags;
use crate::text::meta::CueMeta;
use crate::time::{clock_time, nanos};

/// Video or audio that is missing for less than this is just between two fragments.
const NOTABLE_GAP: Nanos = Nanos::from_millis(400);
/// The size of a timed text sample with no text.
const EMPTY_TEXT_SIZE: u32 = 2;

type FlowResult = Result<gst::FlowSuccess, gst::FlowError>;

/// The part of the movie that is being played, in movie time.
#[derive(Clone)]
pub struct Timeline {
    pub segment: gst::FormattedSegment<gst::ClockTime>,
    pub seqnum: gst::Seqnum,
}

impl Timeline {
    pub fn start(&self) -> Nanos {
        self.segment.start().map(nanos).unwrap_or_default()
    }

    pub fn stop(&self) -> Option<Nanos> {
        self.segment.stop().map(nanos)
    }

    pub fn is_reversed(&self) -> bool {
        self.segment.rate() < 0.0
    }

    /// The segment that plays `start..end` of the movie from buffers timed `headroom` later.
    fn event(&self, start: Nanos, end: Option<Nanos>, headroom: Nanos) -> gst::Event {
        let stop = [end, self.stop()].into_iter().flatten().min();
        let start = start.max(self.start()).min(self.stop().unwrap_or(Nanos::MAX));
        let stop = stop.map(|stop| stop.max(start));
        let entered_at = if self.is_reversed() { stop } else { Some(start) };
        let mut segment = self.segment.clone();
        segment.set_base(
            self.segment.to_running_time(entered_at.map(clock_time)).or(self.segment.base()),
        );
        segment.set_offset(gst::ClockTime::ZERO);
        segment.set_start(clock_time(start + headroom));
        segment.set_stop(stop.map(|stop| clock_time(stop + headroom)));
        segment.set_time(clock_time(start));
        segment.set_position(entered_at.map(|time| clock_time(time + headroom)));
        segment.set_duration(gst::ClockTime::NONE);
        gst::event::Segment::builder(&segment).seqnum(self.seqnum).build()
    }
}

/// What the latest segment on a pad is for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Announced {
    Media(Span),
    PauseBefore(Span),
}

pub struct Stream {
    pub pad: gst::Pad,
    movie: Arc<Movie>,
    pub track: Arc<Track>,
    /// Those of the latest sample.
    marks: Marks,
    /// Whether its samples overlap, as the flows of timed graphics do.
    overlaps: bool,
    observed: Observed,
    description: u16,
    announced: Option<Announced>,
    /// The movie time up to which buffers and gaps have been sent.
    position: Nanos,
    pub needs_discont: bool,
    pub is_eos: bool,
}

impl Stream {
    pub fn new(
        pad: gst::Pad,
        movie: Arc<Movie>,
        track: Track,
        sample_duration: Option<Nanos>,
    ) -> Self {
        Self {
            overlaps: TextFormat::of_track(&track, &movie).has_several_flows(),
            pad,
            movie,
            track: Arc::new(track),
            marks: Marks::default(),
            observed: Observed { sample_duration, ..Observed::default() },
            description: 0,
            announced: None,
            position: Nanos::ZERO,
            needs_discont: true,
            is_eos: false,
        }
    }

    pub fn caps(&self) -> gst::Caps {
        caps::of_track(&self.movie, &self.track, self.description, self.observed)
    }

    /// Takes note of the next sample. Returns whether that changes the caps.
    pub fn observe(&mut self, sample: &Sample<Extent>, buffer: &gst::BufferRef) -> bool {
        let mut has_changed =
            std::mem::replace(&mut self.description, sample.description) != sample.description;
        let format = self.track.descriptions[usize::from(self.description)].format();
        if matches!(format, Format::Audio(audio) if audio.codec == AudioCodec::Mpeg)
            && self.observed.mpeg_audio_layer.is_none()
        {
            self.observed.mpeg_audio_layer =
                buffer.map_readable().ok().and_then(|frame| mpeg_audio_layer(&frame));
            has_changed |= self.observed.mpeg_audio_layer.is_some();
        }
        has_changed && self.track.kind != TrackKind::Text
    }

    /// Gets ready for a new timeline.
    pub fn restart(&mut self, position: Nanos) {
        (self.announced, self.position, self.needs_discont) = (None, position, true);
        // Only a flush or a new stream takes back an EOS.
        if std::mem::take(&mut self.is_eos)
            && self.pad.pad_flags().contains(gst::PadFlags::EOS)
            && let Some(start) = self.pad.sticky_event::<gst::event::StreamStart>(0)
        {
            self.pad.push_event(start.copy());
        }
    }

    fn announce(&mut self, next: Announced, timeline: &Timeline) {
        if self.announced != Some(next) {
            self.needs_discont |= self.announced.is_some();
            self.announced = Some(next);
            let segment = match next {
                Announced::Media(span) => timeline.event(span.start, span.end, span.headroom()),
                Announced::PauseBefore(span) => {
                    timeline.event(self.position, Some(span.start), span.headroom())
                }
            };
            gst::debug!(CAT, obj = self.pad, "{segment:?}");
            self.pad.push_event(segment);
        }
    }

    /// Where a sample of this decode time comes among those of all tracks.
    pub fn turn(&self, time: Nanos) -> (Nanos, bool) {
        // Only the gap after overlapping samples tells an overlay that it has all for a frame.
        // Other text goes ahead of the frame that would wait for it, once sinks have prerolled.
        let goes_ahead = self.track.kind == TrackKind::Text && self.announced.is_some();
        (if self.overlaps { Nanos::MIN } else { time }, !goes_ahead)
    }

    /// Pushes a sample, after new caps and a new segment where it needs them.
    pub fn push(
        &mut self,
        span: Span,
        decode_time: Nanos,
        sample: &Sample<Extent>,
        mut buffer: gst::Buffer,
        timeline: &Timeline,
    ) -> FlowResult {
        if self.observe(sample, &buffer) {
            let caps = self.caps();
            gst::info!(CAT, obj = self.pad, "Caps {caps}");
            self.pad.push_event(gst::event::Caps::new(&caps));
        }
        self.announce(Announced::Media(span), timeline);
        let (headroom, is_text) = (span.headroom(), self.track.kind == TrackKind::Text);
        let start = span.movie_time(sample.composition_time());
        let end = span.movie_time(sample.composition_end());
        if let Format::OtherText(kind) = self.track.descriptions[0].format() {
            let Some(captions) = caps::captions::unwrap(kind, &buffer) else {
                self.push_gap(start, end, headroom);
                self.position = self.position.max(end);
                return Ok(gst::FlowSuccess::Ok);
            };
            buffer = captions;
        }
        let fields = buffer.make_mut();
        fields.set_pts(clock_time(start + headroom));
        fields.set_dts(clock_time(decode_time + headroom));
        fields.set_duration(clock_time(end - start));
        if is_text {
            let [before, after] = [sample.piece.before, sample.piece.after]
                .map(|ticks| self.track.timescale.nanos(ticks));
            CueMeta { description: sample.description, before, after }.add_to(fields);
        }
        // A recording may be started or split at any key frame.
        let is_key_frame = sample.is_sync && self.track.kind == TrackKind::Video;
        let has_other_marks = std::mem::replace(&mut self.marks, sample.marks) != sample.marks;
        if has_other_marks || self.needs_discont || is_key_frame {
            Origin { track: self.track.clone(), marks: sample.marks }.add_to(fields);
        }
        if let Some(timecode) =
            self.track.timecode.as_ref().filter(|_| self.track.kind == TrackKind::Video)
        {
            tags::timecode::add_to(fields, timecode, start);
        }
        if !sample.is_sync {
            fields.set_flags(gst::BufferFlags::DELTA_UNIT);
        }
        if std::mem::take(&mut self.needs_discont) {
            fields.set_flags(gst::BufferFlags::DISCONT);
        }
        self.position = self.position.max(if self.overlaps { start } else { end });
        let flow = self.pad.push(buffer);
        // Elements that do not know timed text cannot tell an empty sample from a cue.
        let silent_from = start.max(timeline.start());
        if is_text
            && sample.payload.size <= EMPTY_TEXT_SIZE
            && silent_from < end
            && !timeline.is_reversed()
        {
            self.push_gap(silent_from, end, headroom);
        }
        flow
    }

    fn push_gap(&self, start: Nanos, end: Nanos, headroom: Nanos) {
        let gap = gst::event::Gap::builder(clock_time(start + headroom))
            .duration(clock_time(end - start));
        self.pad.push_event(gap.build());
    }

    /// Tells downstream of time in which the track has nothing, so that nobody waits for it.
    pub fn fill_gap(&mut self, run: &Run, timeline: &Timeline) {
        let reached = run.reached.min(timeline.stop().unwrap_or(Nanos::MAX));
        let threshold = if self.track.kind == TrackKind::Text { Nanos::ZERO } else { NOTABLE_GAP };
        if reached - self.position <= threshold {
            return;
        }
        let (announced, end) = match self.position < run.span.start {
            true => (Announced::PauseBefore(run.span), reached.min(run.span.start)),
            false => (Announced::Media(run.span), reached),
        };
        self.announce(announced, timeline);
        self.push_gap(self.position, end, run.span.headroom());
        (self.position, self.needs_discont) = (end, true);
    }

    /// Sends EOS or segment-done, after a segment if the pad has had none.
    pub fn finish(&mut self, event: gst::Event, timeline: &Timeline) {
        if self.is_eos {
            return;
        }
        if self.announced.is_none() {
            self.pad.push_event(timeline.event(Nanos::ZERO, None, Nanos::ZERO));
        }
        self.is_eos = event.type_() == gst::EventType::Eos;
        self.pad.push_event(event);
    }
}
