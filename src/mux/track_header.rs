//! One video or audio track as the header describes it.

use super::track::TrackState;
use crate::codec::{AudioCodec, AudioFormat, Format, SampleEntry};
use crate::{Edit, Matrix, Nanos, Payload, Timescale, Track, TrackKind};

/// QuickTime's usual timescale. A coarser one suits only its own frames.
const MIN_TIMESCALE: u32 = 600;

impl<P: Payload> TrackState<P> {
    /// The track as the header describes it, in a movie that starts at `origin`.
    pub fn describe(&self, id: u32, origin: Nanos) -> Option<Track> {
        let edits = self.edits(origin);
        if let Some(original) = self.label.source.as_ref().filter(|_| self.is_copy) {
            return Some(Track { id, edits, is_enabled: true, ..original.clone() });
        }
        let source = self.label.source.as_ref();
        let stored = source.map(|source| &source.descriptions[0]);
        let (entry, timescale, matrix) = match self.format.clone()? {
            Format::Video(video) => {
                let (width, height) = video.display_size();
                let matrix = Matrix::oriented(self.orientation, width, height);
                let timescale = video.timescale();
                (SampleEntry::video_like(video, stored), timescale, matrix)
            }
            Format::Audio(mut audio) => {
                let priming = edits.iter().find_map(|edit| edit.media_time).unwrap_or_default();
                match (&mut audio.codec, stored.map(SampleEntry::format)) {
                    (AudioCodec::Opus(config), _) if config.pre_skip == 0 => {
                        config.pre_skip = priming.0.try_into().unwrap_or(u16::MAX)
                    }
                    // The caps of raw sound do not carry these boxes.
                    (codec @ AudioCodec::Pcm(_), Some(Format::Audio(old)))
                        if *codec == old.codec
                            && audio.channels == old.channels
                            && audio.other_boxes.is_empty() =>
                    {
                        audio.other_boxes = old.other_boxes.clone()
                    }
                    _ => {}
                }
                let timescale = audio.timescale();
                (SampleEntry::audio(audio), timescale, Matrix::IDENTITY)
            }
            _ => return None,
        };
        let timescale = self.queue.as_ref().map_or(timescale, |queue| queue.timescale);
        // Tags cannot say every matrix.
        let is_alike =
            |source: &&Track| source.matrix.orientation().unwrap_or_default() == self.orientation;
        let (matrix, layer) =
            source.filter(is_alike).map_or((matrix, 0), |it| (it.matrix, it.layer));
        Some(Track { matrix, layer, edits, ..Track::new(id, timescale, entry) })
    }

    /// The timescale that keeps the times of the source to the tick.
    pub fn source_timescale(&self) -> Option<Timescale> {
        let source = self.label.source.as_ref()?;
        let own = source.usable_timescale();
        match self.format.as_ref()? {
            _ if self.is_copy => Some(own),
            // Its priming is counted in ticks too.
            Format::Audio(AudioFormat { codec: AudioCodec::Opus(_), .. }) => None,
            // Frames from elsewhere may follow on the same pad, at another rate.
            _ if own.get() < MIN_TIMESCALE => {
                Timescale::new(own.get() * Timescale::MPEG.get().div_ceil(own.get()))
            }
            _ => Some(own),
        }
    }

    /// Whether it has frames that only its edit keeps from showing, before its start.
    pub fn hides_frames_at_start(&self) -> bool {
        let queue = self.queue.as_ref().filter(|_| self.id.kind == TrackKind::Video);
        queue.zip(self.shown_from()).is_some_and(|(queue, start)| {
            let first = queue.samples().front();
            first.is_some_and(|it| it.sample.composition_end() <= queue.ticks(start))
        })
    }

    fn edits(&self, origin: Nanos) -> Vec<Edit> {
        let start = self.shown_from().filter(|_| !self.starts_by_decode_time);
        let (Some(queue), Some(start)) = (&self.queue, start) else {
            return Vec::new();
        };
        // Under a tenth of a millisecond is rounding between the tracks' clocks.
        Edit::list(
            Some(start - origin).filter(|&delay| delay >= Nanos(100_000)),
            queue.ticks(start),
        )
    }
}
