//! Gathers the cues of an SRT or WebVTT file, with the descriptions and fonts that they need.

use std::collections::BTreeSet;
use std::ops::Range;

use super::Subtitles;
use super::markup::Parsed;
use crate::text::{Cue, CueList, Description, Font, TextFormat};
use crate::{Error, Nanos, Warning};

/// A ruined file should not flood a log.
const MAX_WARNINGS: usize = 20;

pub const TOO_LONG: &str = "the text is cut at the limit of 65535 bytes";

pub struct Collector {
    /// The distinct descriptions. They differ only in placement, so there are few.
    descriptions: Vec<Description>,
    pub fonts: Vec<Font>,
    /// The kinds of styling that the cues had and timed text does not get.
    pub ignored: BTreeSet<&'static str>,
    cues: Vec<Cue>,
    warnings: Vec<Warning>,
}

impl Collector {
    pub fn new() -> Self {
        let usual = Description::default();
        Self {
            fonts: usual.fonts.clone(),
            descriptions: vec![usual],
            ignored: BTreeSet::new(),
            cues: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// `line` is the index of the cue's timing line.
    pub fn add(
        &mut self,
        line: usize,
        times: Range<Nanos>,
        parsed: Parsed,
        description: Description,
    ) {
        let Parsed { mut sample, mut ignored, is_cut, .. } = parsed;
        if sample.text.trim().is_empty() {
            return;
        }
        if times.end <= times.start.max(Nanos::ZERO) {
            return self.skip(line, "it shows for no time");
        }
        if is_cut || sample.is_full() {
            skip(&mut self.warnings, line + 1, TOO_LONG);
        }
        self.ignored.append(&mut ignored);
        let known = self.descriptions.iter().position(|known| *known == description);
        let index = known.unwrap_or_else(|| {
            self.descriptions.push(description);
            self.descriptions.len() - 1
        });
        // SRT and WebVTT players wrap long lines, but timed text does so only with `twrp`.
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

    pub fn finish(mut self) -> Result<Subtitles, Error> {
        self.descriptions.iter_mut().for_each(|description| description.fonts = self.fonts.clone());
        if !self.ignored.is_empty() {
            self.warnings.push(Warning::StylingIgnored(Vec::from_iter(self.ignored).join(", ")));
        }
        finish(TextFormat::relative(&self.descriptions), self.cues, self.warnings)
    }
}

pub fn skip(warnings: &mut Vec<Warning>, line: usize, problem: &str) {
    if warnings.len() < MAX_WARNINGS {
        let problem = problem[..problem.floor_char_boundary(300)].to_owned();
        warnings.push(Warning::LineSkipped { line, problem });
    } else if warnings.len() == MAX_WARNINGS {
        warnings.push(Warning::FurtherFaults);
    }
}

/// Sorts the cues and merges their overlaps. If none could be read, the first fault is an error.
pub fn finish(
    format: TextFormat,
    mut given: Vec<Cue>,
    mut warnings: Vec<Warning>,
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
    warnings.extend(list.take_warning());
    Ok(Subtitles { format, cues, warnings })
}
