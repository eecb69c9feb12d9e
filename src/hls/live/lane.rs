//! One rendition of a live source: its samples or cues become parts.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

use super::pace::ROUNDING;
use super::segments::{Init, Period, Segment, Segments};
use super::store::Store;
use crate::caption::VideoSyntax;
use crate::fragment::Media;
use crate::hls::cmaf::{CmafTrack, is_independent};
use crate::hls::filler::{self, Group};
use crate::hls::rendition::Rendition;
use crate::hls::statistics::Measure;
use crate::hls::syntax::webvtt;
use crate::subtitle::WebVttCue;
use crate::{Error, Nanos, Payload, Sample, Ticks, TrackKind};

/// The times of any track can be rounded to so many ticks in a second.
const FINE_TIMESCALE: u32 = 8000;
/// Players pass over a shorter time without media.
pub const SHORTEST_HOLE: Nanos = Nanos::from_millis(100);
/// For less than this, the next picture shows early. A still one costs a whole group of pictures.
const SHORTEST_STILL: Nanos = Nanos::from_millis(450);
/// A frame of sound that claims to last longer has been stretched over a dropout.
const LONGEST_SOUND: Nanos = Nanos::from_millis(500);

/// How far the open segment of a lane may go.
#[derive(Clone, Copy)]
pub struct Room {
    /// It takes the samples that start before this.
    pub until: Nanos,
    /// Nor may they start later than this after its first.
    pub length: Nanos,
    /// The target duration of a part.
    pub part: Option<Nanos>,
}

/// What the present encoder has for a lane.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Supply {
    Own,
    /// Another track of the kind, for the viewers who had chosen one that has gone.
    StandIn,
    Nothing,
}

pub struct Lane {
    pub rendition: Rendition,
    pub supply: Supply,
    pub segments: Segments,
    /// Whether each segment so far can be decoded alone.
    pub is_independent: bool,
    /// Whether any key frame has had closed captions inside.
    pub has_captions: bool,
    track: Option<CmafTrack>,
    samples: Vec<Sample<Media>>,
    /// Where its parts end, unless there has been a break since.
    end: Option<Nanos>,
    group: Group,
    /// Those that the open segment or a later one shows.
    cues: Vec<WebVttCue>,
}

impl Lane {
    pub fn new(rendition: Rendition, segments: Segments) -> Self {
        let (samples, cues) = Default::default();
        Self {
            rendition,
            supply: Supply::Nothing,
            segments,
            is_independent: true,
            has_captions: false,
            track: None,
            samples,
            end: None,
            group: Group::default(),
            cues,
        }
    }

    /// Goes on with a track of another encoder, whose times are to be later by `offset`.
    pub fn begin(
        &mut self,
        period: &Arc<Period>,
        (supply, source): (Supply, &Rendition),
        offset: Nanos,
    ) -> Result<(), Error> {
        // Shaka Player reads the first segment after a discontinuity with the timescale before it.
        let timescale = self.track.take().map(|track| track.timescale());
        let timescale =
            timescale.filter(|it| it.get() >= FINE_TIMESCALE).unwrap_or(source.track.timescale);
        (self.supply, self.segments.open.period) = (supply, period.clone());
        self.rendition = Rendition { id: self.rendition.id, ..source.clone() };
        self.cues.clear();
        (self.end, self.group) = (None, Group::default());
        self.segments.withdraw_hint();
        if supply != Supply::Nothing && !self.is_text() {
            let (track, init) = CmafTrack::new(&source.track, offset, Ticks::ZERO, timescale)?;
            self.segments.open.init =
                Some(Arc::new(Init { bytes: init.into(), codec: source.codec() }));
            self.track = Some(track);
        }
        Ok(())
    }

    pub fn is_text(&self) -> bool {
        self.rendition.kind() == TrackKind::Text
    }

    /// Whether it is video of the encoder's, of which no segment has any yet.
    pub fn lacks_pictures(&self) -> bool {
        self.supply == Supply::Own
            && self.rendition.kind() == TrackKind::Video
            && self.segments.closed.iter().all(Segment::is_gap)
    }

    /// Whether it takes the track with this index in the encoder's movie.
    pub fn takes(&self, index: usize) -> bool {
        self.supply != Supply::Nothing && self.rendition.index == index
    }

    pub fn times<P>(&self, sample: &Sample<P>) -> Range<Nanos> {
        self.track.as_ref().map(|track| track.times(sample)).unwrap_or_default()
    }

    /// Makes it start where the one before ends, if it is a little after that or very late: an encoder
    /// may hold frames through a dropout. Returns whether it is kept.
    pub fn add_sample(&mut self, mut sample: Sample<Media>) -> bool {
        let Some(track) = &self.track else { return true };
        let (times, is_video) = (track.times(&sample), self.rendition.kind() == TrackKind::Video);
        let is_late = self.end.is_some_and(|end| times.start < end - SHORTEST_HOLE);
        if !is_video && times.end - times.start > LONGEST_SOUND {
            if is_late {
                self.samples.clear();
                return false;
            }
            sample.duration = self.rendition.silence().map_or(sample.duration, |(_, usual)| usual);
        }
        let previous_end = self.samples.last().map(|last| track.times(last).end).or(self.end);
        let near = ROUNDING..if is_video { SHORTEST_STILL } else { SHORTEST_HOLE };
        let is_near = |end: Nanos| near.contains(&(times.start - end));
        // Later frames of video depend on a late one, so it shows for one tick.
        if let Some(end) = previous_end.filter(|&end| is_near(end) || (is_late && is_video)) {
            let (start, shown) = (track.decode_time(end), sample.composition_time());
            sample.duration = (sample.decode_end() - start).0.clamp(1, i32::MAX.into()) as u32;
            sample.decode_time = start;
            if is_video && !is_late && times.start - end < SHORTEST_HOLE {
                sample.composition_offset = (shown - start).0.try_into().unwrap_or(0);
            }
        }
        self.samples.push(sample);
        true
    }

    pub fn look_for_captions<'a>(&mut self, mut key_frames: impl Iterator<Item = &'a [u8]>) {
        if let Some(syntax) = VideoSyntax::of(self.rendition.format()) {
            self.has_captions |= key_frames.any(|frame| !syntax.cc_data(frame).is_empty());
        }
    }

    /// Returns the memory that they take.
    pub fn add_cues(&mut self, cues: &[WebVttCue], offset: Nanos) -> usize {
        for cue in cues {
            let mut cue = cue.clone();
            cue.times = cue.times.start + offset..cue.times.end + offset;
            self.cues.extend((self.cues.last() != Some(&cue)).then_some(cue));
        }
        cues.iter().map(WebVttCue::footprint).sum()
    }

    /// When the first and the last of the samples that wait start.
    pub fn waiting(&self) -> Option<(Nanos, Nanos)> {
        Some((self.times(self.samples.first()?).start, self.times(self.samples.last()?).start))
    }

    /// The first byte that it still needs of the store.
    pub fn wanted_offset(&self) -> Option<u64> {
        self.samples.iter().find_map(|sample| Some(sample.payload.extent()?.offset))
    }

    /// The times of the parts in the open segment.
    pub fn open_times(&self) -> Option<Range<Nanos>> {
        let parts = &self.segments.open.parts;
        Some(parts.first()?.start..parts.last().map(|last| last.start + last.measure.duration)?)
    }

    /// Leaves the time between its parts and the next sample empty.
    pub fn break_off(&mut self) {
        self.end = None;
    }

    /// Puts silence or a still picture before the samples that wait, if the parts end well before
    /// those or the room does.
    fn bridge(&mut self, room: Room) -> Option<()> {
        let (track, from) = (self.track.as_ref()?, self.end?);
        let until = self.waiting().map_or(room.until, |(next, _)| next.min(room.until));
        let until = until.min(self.open_times().map_or(from, |times| times.start) + room.length);
        let times = (until - from >= SHORTEST_HOLE)
            .then(|| track.decode_time(from)..track.decode_time(until))?;
        let filler = match self.rendition.silence() {
            Some(frame) => filler::silence(frame, times),
            None => self.group.still(times)?,
        };
        self.samples.splice(..0, filler);
        Some(())
    }

    /// Makes parts of the samples that have room. Unless the segment `is_closing`, those that are
    /// too few for a part wait.
    pub fn make_parts(&mut self, room: Room, is_closing: bool, store: &Store) {
        while !self.samples.is_empty() {
            self.bridge(room);
            let Some(count) = self.next_part(room, is_closing) else { return };
            self.add_part(count, store);
        }
    }

    /// How many samples the next part has, if it is due.
    fn next_part(&self, room: Room, is_closing: bool) -> Option<usize> {
        let (track, (start, _)) = (self.track.as_ref()?, self.waiting()?);
        let until = room.until.min(self.open_times().map_or(start, |it| it.start) + room.length);
        let due = self.samples.partition_point(|it| track.times(it).start < until - ROUNDING);
        let fits = |pair: &&[Sample<Media>; 2]| {
            let [previous, next] = pair.each_ref().map(|sample| track.times(sample));
            next.start - previous.end < SHORTEST_HOLE
                && room.part.is_none_or(|most| next.end - start <= most)
        };
        let count = self.samples[..due].array_windows().take_while(fits).count() + 1;
        let duration = track.times(&self.samples[count - 1]).end - start;
        // Every part of audio is independent, and so may be as short as it likes.
        let percent = if self.rendition.kind() == TrackKind::Video { 85 } else { 50 };
        let is_full = count < due || room.part.is_some_and(|most| duration * 100 >= most * percent);
        (due > 0 && (is_full || is_closing)).then_some(count)
    }

    fn add_part(&mut self, count: usize, store: &Store) {
        let samples = Vec::from_iter(self.samples.drain(..count));
        let times = self.times(&samples[0]).start..self.times(&samples[count - 1]).end;
        let Some(track) = &mut self.track else { return };
        if self.rendition.kind() == TrackKind::Video {
            samples
                .iter()
                .for_each(|it| self.group.add(it.with_payload(store.get(it.payload.clone()))));
        }
        self.is_independent &= is_independent(&samples) || !self.segments.open.parts.is_empty();
        let (starts_with_key, shown) = (samples[0].is_sync, track.count_shown(&samples));
        let pieces = track.pack(samples);
        let size = pieces.iter().map(|piece| piece.size() as u64).sum();
        let blocks = pieces.into_iter().map(|piece| store.get(piece)).collect();
        let measure = Measure { duration: times.end - times.start, size, samples: shown };
        self.segments.add_part(times.start, measure, starts_with_key, blocks);
        self.end = Some(times.end);
    }

    /// Fills the room that the samples have left. After a break it starts at `start`.
    pub fn fill(&mut self, start: Nanos, room: Room, store: &Store) {
        let latest_end = self.segments.closed.back().map(|it| it.start + it.measure.duration);
        self.end.get_or_insert(latest_end.map_or(start, |end| end.max(start)));
        if self.bridge(room).is_some() {
            self.make_parts(room, true, store);
        }
        if self.segments.open.parts.is_empty() {
            self.break_off();
        }
    }

    /// Gives subtitles a part for each that the `lead` has.
    pub fn follow(&mut self, lead: &[Range<Nanos>]) {
        for times in lead.iter().skip(self.segments.open.parts.len()) {
            let text = self.text_within(times);
            let measure =
                Measure { duration: times.end - times.start, size: text.len() as u64, samples: 0 };
            self.segments.add_part(times.start, measure, true, vec![text]);
        }
    }

    fn text_within(&self, times: &Range<Nanos>) -> Bytes {
        let shows = |cue: &&WebVttCue| cue.times.start < times.end && cue.times.end > times.start;
        webvtt(self.cues.iter().filter(shows)).into()
    }

    /// Ends the open segment, which covers about these `times`. Returns its size.
    pub fn close(&mut self, times: &Range<Nanos>) -> u64 {
        let parts_size = self.segments.open.measure.size;
        let text = self.is_text().then(|| self.text_within(&(Nanos::MIN..times.end)));
        let text_size = text.as_ref().map_or(0, |text| text.len() as u64);
        if text.is_some() {
            (self.segments.open.text, self.segments.open.measure.size) = (text, text_size);
            self.cues.retain(|cue| cue.times.end > times.end);
        }
        self.segments.close(times.start, times.end - times.start);
        parts_size + text_size
    }
}
