//! Subtitles that the fragmenter adds to its input.

use super::Fragmenter;
use crate::caption::Channel;
use crate::mux::TrackId;
use crate::subtitle::Subtitles;
use crate::text::Cue;
use crate::{Error, Nanos, Timescale, TrackKind, Warning};

pub struct Added {
    id: TrackId,
    timescale: Timescale,
    cues: std::iter::Peekable<std::vec::IntoIter<Cue>>,
}

impl Fragmenter {
    /// Chooses which captions of a `c608` or `c708` track become timed text, before the first step.
    pub fn set_caption_channel(&mut self, channel: Channel) {
        self.reader.set_caption_channel(channel);
    }

    /// Adds a text track in the [language](Subtitles::language) of `subtitles`, before the first
    /// step. Their times are those of the input. Only a master has room for a second text track.
    pub fn add_subtitles(&mut self, subtitles: Subtitles) -> Result<(), Error> {
        let Subtitles { format, cues, language, .. } = subtitles;
        let (id, timescale) = (self.muxer.new_track(TrackKind::Text)?, format.timescale);
        self.muxer.set_language(id, language);
        self.muxer.set_track_text_format(id, format)?;
        let first = cues.iter().find(|cue| !cue.is_blank()).map(|cue| cue.start);
        let late = first.zip(self.reader.duration()).filter(|(first, length)| first >= length);
        self.warnings
            .extend(late.map(|(first, length)| Warning::SubtitlesAfterFilm { first, length }));
        self.added.push(Added { id, timescale, cues: cues.into_iter().peekable() });
        Ok(())
    }

    /// Queues the cues that start before `time`, as far as they lie between the begin and the end.
    pub(super) fn queue_added(&mut self, time: Nanos) -> Result<(), Error> {
        let Some(start) = self.trim.start else { return Ok(()) };
        let visible = start..self.trim.end.unwrap_or(Nanos::MAX);
        for Added { id, timescale, cues } in &mut self.added {
            while let Some(cue) = cues.next_if(|cue| cue.start < time) {
                if cue.start < visible.end && cue.end.is_none_or(|end| end > visible.start) {
                    self.muxer.push_track_cue(*id, cue.piece(visible.clone(), *timescale))?;
                }
            }
            match cues.peek() {
                Some(next) => self.muxer.skip_to(*id, next.start.min(time)),
                None => self.muxer.end(*id),
            }
        }
        Ok(())
    }
}
