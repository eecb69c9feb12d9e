//! One rendition of a live source: its samples or cues become parts.

use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;

use super::pace::ROUNDING;
use super::segments::{Init, Period, Segments};
use super::store::Store;
use crate::fragment::Media;
use crate::hls::cmaf::{CmafTrack, is_independent};
use crate::hls::rendition::Rendition;
use crate::hls::statistics::Measure;
use crate::hls::syntax::webvtt;
use crate::subtitle::WebVttCue;
use crate::{Error, Nanos, Payload, Sample, TrackKind};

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
        (self.supply, self.segments.open.period, self.track) = (supply, period.clone(), None);
        self.rendition = Rendition { id: self.rendition.id, ..source.clone() };
        self.cues.clear();
        if supply != Supply::Nothing && !self.is_text() {
            let (track, init) = CmafTrack::new(&source.track, offset)?;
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
