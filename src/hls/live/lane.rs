//! One rendition of a live source: its samples or cues become parts.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

use super::pace::ROUNDING;
use super::segments::{Init, Period, Segments};
use super::store::Store;
use crate::caption::VideoSyntax;
use crate::fragment::Media;
use crate::hls::cmaf::{CmafTrack, is_independent};
use crate::hls::rendition::Rendition;
use crate::hls::statistics::Measure;
use crate::hls::syntax::webvtt;
use crate::subtitle::WebVttCue;
use crate::{Error, Nanos, Payload, Sample, Ticks, TrackKind};

/// The times of any track can be rounded to so many ticks in a second.
const FINE_TIMESCALE: u32 = 8000;
/// More than any usual segment has.
const MAX_SILENT_FRAMES: usize = 2048;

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

    /// Whether it takes the track with this index in the encoder's movie.
    pub fn takes(&self, index: usize) -> bool {
        self.supply != Supply::Nothing && self.rendition.index == index
    }

    pub fn times<P>(&self, sample: &Sample<P>) -> Range<Nanos> {
        self.track.as_ref().map(|track| track.times(sample)).unwrap_or_default()
    }

    pub fn add_samples(&mut self, samples: impl Iterator<Item = Sample<Media>>) {
        self.samples.extend(samples.filter(|_| self.track.is_some()));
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
        Some(self.samples.first()?.payload.extent()?.offset)
    }

    /// Makes parts of the samples that start before `until`. Unless the segment `is_closing`, those
    /// that are too few for a part wait.
    pub fn make_parts(
        &mut self,
        until: Nanos,
        target: Option<Nanos>,
        is_closing: bool,
        store: &Store,
    ) {
        let Some(track) = &mut self.track else { return };
        // Every part of audio is independent, and so may be as short as it likes.
        let percent = if self.rendition.kind() == TrackKind::Video { 85 } else { 50 };
        loop {
            let due = self.samples.partition_point(|it| track.times(it).start < until - ROUNDING);
            let Some(start) = self.samples[..due].first().map(|first| track.times(first).start)
            else {
                return;
            };
            let fits =
                |it: &Sample<Media>| target.is_none_or(|most| track.times(it).end - start <= most);
            let count = self.samples[..due].partition_point(fits).max(1);
            let duration = track.times(&self.samples[count - 1]).end - start;
            let is_full =
                count < due || target.is_some_and(|most| duration * 100 >= most * percent);
            if !is_full && !is_closing {
                return;
            }
            let samples = Vec::from_iter(self.samples.drain(..count));
            self.is_independent &= is_independent(&samples) || !self.segments.open.parts.is_empty();
            let (starts_with_key, pieces) = (samples[0].is_sync, track.pack(samples));
            let size = pieces.iter().map(|piece| piece.size() as u64).sum();
            let blocks = pieces.into_iter().map(|piece| store.get(piece)).collect();
            let measure = Measure { duration, size, samples: count as u64 };
            self.segments.add_part(start, measure, starts_with_key, blocks);
        }
    }

    /// Gives sound that has nothing in a segment silence, since a browser would stop at a gap.
    pub fn fill(
        &mut self,
        times: &Range<Nanos>,
        target: Option<Nanos>,
        store: &Store,
    ) -> Option<()> {
        let track = self.track.as_ref().filter(|_| self.segments.open.parts.is_empty())?;
        let (frame, duration) = self.rendition.silence()?;
        let latest_end = self.segments.closed.back().map(|it| it.start + it.measure.duration);
        let start = latest_end.map_or(times.start, |end| end.max(times.start));
        let end = self.waiting().map_or(times.end, |(next, _)| next.min(times.end));
        let silence =
            (track.decode_time(start).0..track.decode_time(end).0).step_by(duration as usize);
        let silence = silence.take(MAX_SILENT_FRAMES);
        let later = std::mem::replace(
            &mut self.samples,
            silence
                .map(|time| Sample::new(Ticks(time), duration, Media::Made(frame.clone())))
                .collect(),
        );
        self.make_parts(Nanos::MAX, target, true, store);
        self.samples = later;
        Some(())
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
