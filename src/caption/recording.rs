//! All the captions of a file, as subtitles.

use super::{Channel, Decoder, Packet};
use crate::limits::MAX_SUBTITLE_FILE_SIZE;
use crate::subtitle::{Subtitles, collector};
use crate::text::Cue;
use crate::{Error, Nanos, Warning};

pub struct Recording {
    decoder: Decoder,
    cues: Vec<Cue>,
    size: usize,
    pub warnings: Vec<Warning>,
}

impl Recording {
    /// Runs `feed` for `channel`. If nobody chose that and it is empty, the first channel that is
    /// not takes its place.
    pub fn of<E: From<Error>>(
        channel: Channel,
        mut feed: impl FnMut(&mut Self) -> Result<(), E>,
    ) -> Result<Subtitles, E> {
        let mut record = |channel: Channel| {
            let (decoder, cues) = (Decoder::new(channel), Vec::new());
            let mut recording = Self { decoder, cues, size: 0, warnings: Vec::new() };
            feed(&mut recording)?;
            Ok::<_, E>(recording.finish()?)
        };
        let subtitles = record(channel)?;
        let is_other = |warning: &&Warning| matches!(warning, Warning::OtherCaptions(_));
        let others = Vec::from_iter(subtitles.warnings.iter().filter(is_other).cloned());
        match (&others[..], subtitles.cues.is_empty()) {
            ([Warning::OtherCaptions(first), rest @ ..], true) => {
                let mut subtitles = record(*first)?;
                subtitles.warnings.extend_from_slice(rest);
                Ok(subtitles)
            }
            _ => Ok(subtitles),
        }
    }

    pub fn push(&mut self, packet: &Packet) -> Result<(), Error> {
        self.decoder.push(packet);
        self.gather()
    }

    /// Ends the caption that still shows at `time`.
    pub fn end_at(&mut self, time: Nanos) -> Result<(), Error> {
        self.decoder.drain();
        self.gather()?;
        self.close(time);
        Ok(())
    }

    fn close(&mut self, time: Nanos) {
        if let Some(last) = self.cues.last_mut().filter(|last| last.end.is_none()) {
            // Where the clock has jumped back, nothing says for how long the caption showed.
            last.end =
                Some(if time < last.start { last.start + Nanos::from_seconds(1) } else { time });
        }
        self.cues.pop_if(|last| last.end == Some(last.start));
    }

    fn gather(&mut self) -> Result<(), Error> {
        while let Some(cue) = self.decoder.next_cue() {
            self.close(cue.start);
            self.size += cue.sample.len();
            self.cues.extend((!cue.is_blank()).then_some(cue));
        }
        match self.size > 4 * MAX_SUBTITLE_FILE_SIZE {
            true => Err(Error::Invalid("the captions are too large to hold".into())),
            false => Ok(()),
        }
    }

    fn finish(mut self) -> Result<Subtitles, Error> {
        self.decoder.drain();
        self.gather()?;
        self.warnings.extend(self.decoder.take_warnings());
        match self.cues.is_sorted_by(|one, next| one.end <= Some(next.start)) {
            true => {
                collector::refuse_if_unread(self.cues.is_empty(), &self.warnings)?;
                Ok(Subtitles::new(Decoder::format(), self.cues, self.warnings))
            }
            false => collector::finish(Decoder::format(), self.cues, self.warnings),
        }
    }
}
