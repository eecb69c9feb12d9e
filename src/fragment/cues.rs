//! The cues of a text track as WebVTT, from one fragment to the next.

use super::{Fragment, Media};
use crate::codec::Format;
use crate::subtitle::WebVttCue;
use crate::text::{TextFormat, TextSample};
use crate::{Movie, Nanos, Sample, Ticks, Track};

/// The pieces of a cue may round its end differently.
const ROUNDING: Nanos = Nanos::from_millis(2);

/// Makes whole cues of the pieces that fragments have. A cue that several fragments show is given
/// for each, and is equal each time, so that a player can tell that it has it already.
pub struct CueTrack {
    index: usize,
    track: Track,
    format: TextFormat,
    latest: Option<WebVttCue>,
}

impl CueTrack {
    /// `None` unless the track at `index` is timed text.
    pub fn new(movie: &Movie, index: usize) -> Option<Self> {
        let track = movie.tracks.get(index)?;
        matches!(track.descriptions[0].format(), Format::Text(_)).then(|| Self {
            index,
            track: track.clone(),
            format: TextFormat::of_track(track, movie),
            latest: None,
        })
    }

    /// The cues of the next fragment, in movie time. `media` has a piece for each sample.
    pub fn read(&mut self, movie: &Movie, fragment: &Fragment, media: &[Media]) -> Vec<WebVttCue> {
        let has_text =
            |piece: &Media| matches!(piece, Media::Made(bytes) if !TextSample::is_blank(bytes));
        if !media.iter().any(has_text) {
            return Vec::new();
        }
        let (chunks, index) = (fragment.chunks_with(movie, media), self.index);
        let samples = chunks.iter().filter(|it| it.track == index).flat_map(|it| &it.samples);
        samples.filter_map(|sample| self.cue(sample)).collect()
    }

    pub(crate) fn cue(&mut self, sample: &Sample<Media>) -> Option<WebVttCue> {
        let (Media::Made(bytes), latest) = (&sample.payload, self.latest.take()) else {
            return None;
        };
        let text = TextSample::parse(bytes);
        // A piece has only its own part of the karaoke, and so stays a cue of its own.
        let after = if text.karaoke.is_some() { Ticks::ZERO } else { sample.piece.after };
        let [start, end] =
            [sample.decode_time, sample.decode_end() + after].map(|it| self.track.movie_time(it));
        // A live cue may have had no end when its earlier pieces were cut.
        let is_known = |cue: &WebVttCue| {
            sample.piece.before > Ticks::ZERO
                && cue.times.end + ROUNDING >= end
                && cue.times.end > start
        };
        self.latest = latest.filter(is_known).or_else(|| {
            let mut cue = WebVttCue::new(start..end, &text, &self.format, sample.description)?;
            cue.is_continuation = sample.piece.before > Ticks::ZERO;
            Some(cue)
        });
        self.latest.clone()
    }
}
