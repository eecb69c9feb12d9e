//! Text tracks in other formats, handed out as timed text.

use super::transcriber::Transcriber;
use super::{Reader, Run, Source};
use crate::caption::Channel;
use crate::codec::OtherText;
use crate::{Nanos, Warning};

/// For how long a file's other tracks wait for the end of a caption. Those of a stream do not.
const PATIENCE: Nanos = Nanos::from_seconds(10);

impl Reader {
    pub(super) fn add_transcribers(&mut self) {
        let (picture, tracks) = (self.picture(), self.movie.tracks.iter_mut().enumerate());
        self.transcribers =
            tracks.filter_map(|(index, it)| Transcriber::new(it, index, picture)).collect();
    }

    /// Hands out `c608` and `c708` tracks as they are stored, and not as timed text. Call it before
    /// any samples are read.
    pub fn pass_closed_captions(&mut self) {
        let is_captions = |it: &mut Transcriber| {
            it.stored.other_text().is_some_and(OtherText::is_closed_captions)
        };
        for Transcriber { index, stored, .. } in self.transcribers.extract_if(.., is_captions) {
            self.movie.tracks[index] = stored;
        }
    }

    /// Chooses which closed captions become timed text. Call it before any samples are read.
    pub fn set_caption_channel(&mut self, channel: Channel) {
        self.transcribers.iter_mut().for_each(|transcriber| transcriber.set_channel(channel));
    }

    /// Forgets what was read before a jump to `time`.
    pub(super) fn restart_transcribers(&mut self, time: Nanos) {
        self.untranscribed = None;
        self.transcribers.iter_mut().for_each(|transcriber| transcriber.restart(time));
    }

    /// The next runs, with timed text in the place of other text.
    pub(super) fn next_transcribed<S: Source>(
        &mut self,
        source: &mut S,
    ) -> Result<Option<Vec<Run>>, S::Error> {
        if self.untranscribed.is_none() {
            let rest =
                || Vec::from_iter(self.transcribers.iter().filter_map(Transcriber::last_run));
            let rest = Some(rest()).filter(|rest| !rest.is_empty());
            self.untranscribed = self.next_stored(source)?.or(rest);
        }
        let mut contents = self.read_contents(source)?.into_iter();
        let Some(mut runs) = self.untranscribed.take() else { return Ok(None) };
        let is_over = runs.iter().all(|run| run.is_last);
        let patience = if source.can_seek() { PATIENCE } else { Nanos::ZERO };
        let mut cut_at = None;
        for transcriber in &mut self.transcribers {
            let Some(run) = runs.iter_mut().find(|run| run.track == transcriber.index) else {
                continue;
            };
            let limit = transcriber.max_sample_size();
            for (sample, bytes) in run.samples.iter().zip(&mut contents) {
                match sample.payload.size as usize {
                    size if size > limit => transcriber.warn(Warning::CueTooLarge { size, limit }),
                    size if size > bytes.len() => {
                        cut_at = Some(sample.payload.offset + bytes.len() as u64)
                    }
                    _ => transcriber.push(run.span, sample, &bytes),
                }
            }
            transcriber.fill(run, is_over, patience, self.stop, &mut self.made_samples);
            self.warnings.extend_from_slice(transcriber.take_warnings());
        }
        cut_at.into_iter().for_each(|length| self.set_cut(source.length().unwrap_or(length)));
        // Formatted text is made once, and must stay.
        if !self.readers.iter().any(|reader| reader.is_formatted_text()) {
            self.made_samples.end_batch();
        }
        Ok(Some(runs))
    }

    /// All is read before anything is decoded, since the source may ask to be called again.
    fn read_contents<S: Source>(&self, source: &mut S) -> Result<Vec<Vec<u8>>, S::Error> {
        let mut contents = Vec::new();
        for transcriber in &self.transcribers {
            let runs =
                self.untranscribed.iter().flatten().filter(|run| run.track == transcriber.index);
            for extent in runs.flat_map(|run| &run.samples).map(|sample| sample.payload) {
                let fits = extent.size as usize <= transcriber.max_sample_size();
                contents.push(if fits {
                    source.read(extent.range())?.into_owned()
                } else {
                    Vec::new()
                });
            }
        }
        Ok(contents)
    }
}
