//! Gathers the cues of an SRT or WebVTT file, with the descriptions and fonts that they need.

use std::ops::Range;

use super::Subtitles;
use crate::text::{Cue, CueList, Description, Font, TextFormat, TextSample};
use crate::{Error, Nanos, Warning};

/// A ruined file should not flood a log.
const MAX_WARNINGS: usize = 20;

pub struct Collector {
    /// They differ in placement only, so there are few.
    descriptions: Vec<Description>,
    pub fonts: Vec<Font>,
    cues: Vec<Cue>,
    warnings: Vec<Warning>,
}

impl Collector {
    pub fn new() -> Self {
        let usual = Description::default();
        Self {
            fonts: usual.fonts.clone(),
            descriptions: vec![usual],
            cues: Vec::new(),
            warnings: Vec::new(),
        }
    }

    pub fn add(&mut self, times: Range<Nanos>, mut sample: TextSample, description: Description) {
        if sample.text.trim().is_empty() || times.is_empty() {
            return;
        }
        let known = self.descriptions.iter().position(|known| *known == description);
        let index = known.unwrap_or_else(|| {
            self.descriptions.push(description);
            self.descriptions.len() - 1
        });
        // These formats take wrapping for granted.
        sample.wrap = Some(true);
        self.cues.push(Cue {
            description: index as u16,
            ..Cue::new(times.start, Some(times.end), sample.to_bytes())
        });
    }

    /// `index` counts lines from 0.
    pub fn skip(&mut self, index: usize, problem: &str) {
        skip(&mut self.warnings, index + 1, &format!("{problem}; the cue is skipped"));
    }

    pub fn has_cues(&self) -> bool {
        !self.cues.is_empty()
    }

    pub fn finish(mut self) -> Result<Subtitles, Error> {
        self.descriptions.iter_mut().for_each(|description| description.fonts = self.fonts.clone());
        finish(TextFormat::relative(&self.descriptions), self.cues, self.warnings)
    }
}

pub fn skip(warnings: &mut Vec<Warning>, line: usize, problem: &str) {
    if warnings.len() < MAX_WARNINGS {
        let problem = problem[..problem.floor_char_boundary(300)].to_owned();
        warnings.push(Warning::LineSkipped { line, problem });
    }
}

/// Sorts the cues and merges their overlaps. If none could be read, the first fault is an error.
pub fn finish(
    format: TextFormat,
    mut given: Vec<Cue>,
    warnings: Vec<Warning>,
) -> Result<Subtitles, Error> {
    if let (true, Some(Warning::LineSkipped { line, problem })) =
        (given.is_empty(), warnings.first())
    {
        return Err(Error::Subtitles { line: *line, problem: problem.clone() });
    }
    given.sort_by_key(|cue| cue.start);
    let mut list = CueList::default();
    given.into_iter().for_each(|cue| list.push(cue));
    let (mut cues, mut time, mut size) = (Vec::new(), Nanos::ZERO, 0);
    while time < Nanos::MAX {
        let showing = list.advance_to(time, &format);
        time = showing.range.end;
        size += showing.cue.as_ref().map_or(0, |cue| cue.sample.len());
        if size > 4 * crate::limits::MAX_SUBTITLE_FILE_SIZE {
            return Err(Error::Invalid(
                "so many cues overlap that they are too large to hold".into(),
            ));
        }
        cues.extend(showing.cue);
    }
    Ok(Subtitles { format, cues, warnings })
}
