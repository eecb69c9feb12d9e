//! Gathers the cues of an SRT or WebVTT file, with the descriptions and fonts that they need.

use std::ops::Range;

use super::Subtitles;
use super::block::Losses;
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
    pub ignored: Losses,
    cues: Vec<Cue>,
    warnings: Vec<Warning>,
}

impl Collector {
    pub fn new() -> Self {
        let usual = Description::default();
        Self {
            fonts: usual.fonts.clone(),
            descriptions: vec![usual],
            ignored: Losses::new(),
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
        let description = index_in(&mut self.descriptions, description);
        // SRT and WebVTT players wrap long lines, but timed text does so only with `twrp`.
        sample.wrap = Some(true);
        self.cues
            .push(Cue { description, ..Cue::new(times.start, Some(times.end), sample.to_bytes()) });
    }

    /// `index` counts lines from 0.
    pub fn skip(&mut self, index: usize, problem: &str) {
        skip(&mut self.warnings, index + 1, &format!("{problem}; the cue is skipped"));
    }

    pub fn finish(mut self) -> Result<Subtitles, Error> {
        self.descriptions.iter_mut().for_each(|description| description.fonts = self.fonts.clone());
        self.warnings.extend(listed(&self.ignored));
        finish(TextFormat::relative(&self.descriptions), self.cues, self.warnings)
    }
}

/// Where in a file something is, counted from 1.
#[derive(Clone, Copy)]
pub enum Spot {
    Line(usize),
    Block(usize),
}

impl Spot {
    pub fn warn(self, warnings: &mut Vec<Warning>, problem: &str) {
        if warnings.len() < MAX_WARNINGS {
            let problem = problem[..problem.floor_char_boundary(300)].to_owned();
            warnings.push(match self {
                Self::Line(line) => Warning::LineSkipped { line, problem },
                Self::Block(block) => Warning::BlockSkipped { block, problem },
            });
        } else if warnings.len() == MAX_WARNINGS {
            warnings.push(Warning::FurtherFaults);
        }
    }
}

pub fn skip(warnings: &mut Vec<Warning>, line: usize, problem: &str) {
    Spot::Line(line).warn(warnings, problem);
}

/// The one warning about all that timed text does not get.
pub fn listed(losses: &Losses) -> Option<Warning> {
    let list = Vec::from_iter(losses.iter().copied()).join(", ");
    (!list.is_empty()).then_some(Warning::StylingIgnored(list))
}

/// Finds or adds an item of a short list.
pub fn index_in<T: PartialEq>(list: &mut Vec<T>, item: T) -> u16 {
    let known = list.iter().position(|known| *known == item);
    list.extend(known.is_none().then_some(item));
    known.unwrap_or(list.len() - 1) as u16
}

/// In a file that gave no cue, the first fault is an error.
pub fn refuse_if_unread(is_empty: bool, warnings: &[Warning]) -> Result<(), Error> {
    match warnings.first().filter(|_| is_empty) {
        Some(Warning::LineSkipped { line, problem }) => {
            Err(Error::Subtitles { line: *line, problem: problem.clone() })
        }
        Some(fault @ Warning::BlockSkipped { .. }) => Err(Error::Invalid(fault.to_string())),
        _ => Ok(()),
    }
}

pub fn too_many_overlaps() -> Error {
    Error::Invalid("so many cues overlap that they are too large to hold".into())
}

/// Sorts the cues and merges their overlaps. If none could be read, the first fault is an error.
pub fn finish(
    format: TextFormat,
    mut given: Vec<Cue>,
    mut warnings: Vec<Warning>,
) -> Result<Subtitles, Error> {
    refuse_if_unread(given.is_empty(), &warnings)?;
    given.sort_by_key(|cue| cue.start);
    let mut list = CueList::default();
    given.into_iter().for_each(|cue| list.push(cue));
    let (mut cues, mut time, mut size) = (Vec::new(), Nanos::ZERO, 0);
    while time < Nanos::MAX {
        let showing = list.advance_to(time, &format);
        time = showing.range.end;
        size += showing.cue.as_ref().map_or(0, |cue| cue.sample.len());
        if size > 4 * crate::limits::MAX_SUBTITLE_FILE_SIZE {
            return Err(too_many_overlaps());
        }
        cues.extend(showing.cue);
    }
    warnings.extend(list.take_warning());
    Ok(Subtitles::new(format, cues, warnings))
}
