//! A movie on disk, and what it says.

use std::path::Path;

use super::{Error, FileSource};
use crate::codec::Format;
use crate::read::{Reader, Run};
use crate::text::Content;
use crate::{CopyGuard, Extent, Movie, Nanos, Sample, Ticks, TrackKind, Warning};

/// A cue as plain text. One that fragments have split is whole again.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct CueText {
    /// The `track_ID` of its track.
    pub track: u32,
    /// The content ID, for timed graphics.
    pub flow: Option<u8>,
    /// When it appears, in movie time.
    pub start: Nanos,
    /// When it goes.
    pub end: Nanos,
    /// Its words, or for an image its kind and size in brackets.
    pub text: String,
}

/// An MP4, 3GP, J.123 or J.124 file that is open for reading.
pub struct MovieFile {
    source: FileSource,
    reader: Reader,
    is_at_start: bool,
    warnings: Vec<Warning>,
}

impl MovieFile {
    /// Reads the head of a file.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut source = FileSource::open(path).map_err(Error::Read)?;
        let reader = Reader::open(&mut source)?;
        Ok(Self { source, reader, is_at_start: true, warnings: Vec::new() })
    }

    /// Its tracks and metadata.
    pub fn movie(&self) -> &Movie {
        self.reader.movie()
    }

    /// What its CopyGuardBox limits. A file without one has no limits.
    pub fn rights(&self) -> CopyGuard {
        self.movie().rights.unwrap_or_default()
    }

    /// Its length. That of an unfinished recording is known only after a [scan](Self::scan).
    pub fn duration(&self) -> Option<Nanos> {
        self.reader.duration()
    }

    /// The cues of all its text tracks. This reads every header of the file.
    pub fn cues(&mut self) -> Result<Vec<CueText>, Error> {
        self.scan(|_| {})
    }

    /// Shows all samples to `visit`, a run at a time, and returns the [cues](Self::cues).
    pub fn scan(&mut self, mut visit: impl FnMut(&Run)) -> Result<Vec<CueText>, Error> {
        if !std::mem::take(&mut self.is_at_start) {
            self.reader = Reader::open(&mut self.source)?;
        }
        let mut cues = Vec::new();
        while let Some(runs) = self.reader.next_runs(&mut self.source).map_err(Error::Read)? {
            for run in &runs {
                visit(run);
                if self.movie().tracks[run.track].kind == TrackKind::Text {
                    run.samples.iter().try_for_each(|it| self.add_cue(run, it, &mut cues))?;
                }
            }
        }
        Ok(cues)
    }

    /// What has been worked around since the last call.
    pub fn take_warnings(&mut self) -> Vec<Warning> {
        self.warnings.extend(self.reader.take_warnings());
        std::mem::take(&mut self.warnings)
    }

    fn add_cue(
        &mut self,
        run: &Run,
        sample: &Sample<Extent>,
        cues: &mut Vec<CueText>,
    ) -> Result<(), Error> {
        let track = &self.reader.movie().tracks[run.track];
        let format = track.descriptions[usize::from(sample.description)].format();
        let (size, limit) = (sample.payload.size as usize, format.syntax().max_sample_size());
        if size > limit {
            self.warnings.push(Warning::CueTooLarge { size, limit });
            return Ok(());
        }
        let flow = matches!(format, Format::Graphics(_)).then(|| format.flow());
        let [start, end] =
            [sample.composition_time(), sample.composition_end()].map(|it| run.span.movie_time(it));
        if sample.piece.before > Ticks::ZERO
            && let Some(whole) = cues.iter_mut().rfind(|it| (it.track, it.flow) == (track.id, flow))
        {
            whole.end = end;
            return Ok(());
        }
        let bytes = self.reader.sample_bytes(&mut self.source, sample.payload);
        let text = match format.syntax().parse(&bytes.map_err(Error::Read)?) {
            Content::Text(sample) => sample.text,
            Content::Image(image) if image.file.is_empty() => String::new(),
            Content::Image(image) => format!("[{} image, {} bytes]", image.kind, image.file.len()),
        };
        cues.extend((!text.is_empty()).then_some(CueText {
            track: track.id,
            flow,
            start,
            end,
            text,
        }));
        Ok(())
    }
}
