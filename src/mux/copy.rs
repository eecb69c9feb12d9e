//! Tracks that are copied from a file. Their samples stay in their own ticks.

use super::progress::InputState;
use super::track::TrackState;
use super::{Frame, Muxer, TrackId};
use crate::read::Span;
use crate::{Error, Extent, Nanos, Payload, Sample, Ticks, Track};

impl<P: Payload + From<Extent>> Muxer<P> {
    /// Makes a track a copy of another. Video and audio must have a single description.
    pub(crate) fn copy_track(&mut self, id: TrackId, original: Track) -> Result<(), Error> {
        if let Some(track) = self.track_mut(id) {
            track.set_format(original.descriptions[0].format().clone())?;
            track.is_copy = true;
        }
        if let Some(label) = self.label_mut(id) {
            (label.language, label.name) = (original.language, original.name.clone());
            label.timecode = original.timecode.clone();
            label.source = Some(original);
        }
        Ok(())
    }

    /// The first sample of a track places it in time, and so goes the way of a frame. So does any
    /// sample that needs repair.
    pub(crate) fn copy_samples(
        &mut self,
        id: TrackId,
        span: Span,
        mut samples: &[Sample<Extent>],
    ) -> Result<(), Error> {
        loop {
            let copied = self.open_track(id).and_then(|track| track.copy_regular(span, samples));
            let Some((sample, later)) = samples[copied.unwrap_or(0)..].split_first() else {
                return Ok(());
            };
            self.push_sample(id, span, sample.with_payload(sample.payload.into()))?;
            samples = later;
        }
    }

    /// Sends a sample the way of a frame.
    pub(crate) fn push_sample(
        &mut self,
        id: TrackId,
        span: Span,
        sample: Sample<P>,
    ) -> Result<(), Error> {
        let (pts, dts, duration) = times(span, &sample);
        let Sample { is_sync, marks, payload, .. } = sample;
        let frame = Frame::new(payload, pts);
        self.push(id, Frame { dts: Some(dts), duration: Some(duration), is_sync, marks, ..frame })
    }

    /// Takes no step in the times of a track for a jump.
    pub(crate) fn trust_times(&mut self, id: TrackId) {
        self.track_mut(id).into_iter().for_each(|track| track.continuity.is_trusted = true);
    }

    /// Cuts the cues that were pushed before the end was known.
    pub(crate) fn cut_text_at(&mut self, end: Nanos) {
        self.texts.iter_mut().for_each(|text| text.limit = end);
    }
}

/// When a sample shows, when it is decoded and how long it lasts, in movie time.
fn times<P>(span: Span, sample: &Sample<P>) -> (Nanos, Nanos, Nanos) {
    let pts = span.movie_time(sample.composition_time());
    (pts, span.decode_time(sample), span.movie_time(sample.composition_end()) - pts)
}

impl<P: Payload + From<Extent>> TrackState<P> {
    /// Queues samples for as long as each starts where the one before ends. Returns how many.
    fn copy_regular(&mut self, span: Span, samples: &[Sample<Extent>]) -> Option<usize> {
        let (first, reorders, correction) =
            (samples.first()?, self.reorders(), self.continuity.correction);
        let queue = self.queue.as_mut().filter(|queue| queue.timescale == span.timescale())?;
        let (mut next, mut decode_time) = (span.decode_ticks(first), queue.decode_end()?);
        if queue.ticks(span.movie_time(next) + correction) != decode_time {
            return None;
        }
        let hidden_until = self.later_start.map_or(Ticks::MIN, |start| span.media_time(start));
        let (mut count, mut at) = (0_usize, Nanos::MIN);
        for sample in samples {
            let offset = i32::try_from((sample.composition_time() - next).0).ok();
            let is_regular = span.decode_ticks(sample) == next
                && (1..=i32::MAX as u32).contains(&sample.duration)
                && sample.composition_end() > hidden_until;
            let Some(composition_offset) =
                offset.filter(|&offset| is_regular && (reorders || offset == 0))
            else {
                break;
            };
            let copy = Sample::new(decode_time, sample.duration, sample.payload.into());
            (next, decode_time) = (next + sample.duration.into(), copy.decode_end());
            at = queue.append(Sample {
                composition_offset,
                is_sync: sample.is_sync,
                marks: sample.marks,
                ..copy
            });
            count += 1;
        }
        let (pts, dts, duration) = times(span, &samples[count.checked_sub(1)?]);
        self.continuity.pass(pts + correction, dts + correction, duration);
        self.progress.state = InputState::Running;
        (self.progress.reached, self.progress.covered) = (at, at + duration);
        Some(count)
    }
}
