//! Gathers the blocks of a file, and cuts time wherever one comes or goes.

use std::ops::Range;

use super::Subtitles;
use super::block::{Block, Losses, Place};
use super::collector::{self, Spot};
use super::compose::compose;
use crate::limits::{MAX_OVERLAPPING_CUES, MAX_SUBTITLE_FILE_SIZE};
use crate::text::{Cue, Description, Font, TextFormat};
use crate::{Error, Nanos, Warning};

/// The most that the cues of one file may take, since each overlap repeats their text.
const MAX_SIZE: usize = 4 * MAX_SUBTITLE_FILE_SIZE;

pub struct Timeline {
    /// One that has no end lasts until [`Nanos::MAX`].
    blocks: Vec<(Range<Nanos>, Block)>,
    pub fonts: Vec<Font>,
    pub losses: Losses,
    pub warnings: Vec<Warning>,
}

impl Timeline {
    pub fn new() -> Self {
        let fonts = Description::default().fonts;
        Self { blocks: Vec::new(), fonts, losses: Losses::new(), warnings: Vec::new() }
    }

    pub fn add(&mut self, spot: Spot, times: Range<Nanos>, block: Block) {
        if block.is_blank() {
            return;
        }
        if times.is_empty() {
            return self.skip(spot, "it shows for no time");
        }
        if block.is_cut {
            spot.warn(&mut self.warnings, collector::TOO_LONG);
        }
        self.blocks.push((times, block));
    }

    pub fn latest(&mut self) -> Option<&mut (Range<Nanos>, Block)> {
        self.blocks.last_mut()
    }

    pub fn skip(&mut self, spot: Spot, problem: &str) {
        spot.warn(&mut self.warnings, &format!("{problem}; the cue is skipped"));
    }

    pub fn finish(mut self) -> Result<Subtitles, Error> {
        collector::refuse_if_unread(self.blocks.is_empty(), &self.warnings)?;
        let usual =
            Description { fonts: std::mem::take(&mut self.fonts), ..Description::default() };
        let mut kinds = vec![Place::default()];
        let cues = self.cut(&usual, &mut kinds)?;
        let descriptions = Vec::from_iter(kinds.iter().map(|kind| kind.description(&usual)));
        self.warnings.extend(collector::listed(&self.losses));
        Ok(Subtitles::new(TextFormat::relative(&descriptions), cues, self.warnings))
    }

    /// `kinds` gets a place for each description that the cues need.
    fn cut(&mut self, usual: &Description, kinds: &mut Vec<Place>) -> Result<Vec<Cue>, Error> {
        let blocks = &self.blocks;
        let mut order = Vec::from_iter(0..blocks.len());
        order.sort_by_key(|&index| blocks[index].0.start);
        let mut waiting = order.into_iter().peekable();
        let (mut cues, mut size, mut has_overflowed) = (Vec::new(), 0, false);
        let (mut active, mut time) = (Vec::<usize>::new(), Nanos::MIN);
        while time < Nanos::MAX {
            active.retain(|&index| blocks[index].0.end > time);
            active.extend(std::iter::from_fn(|| waiting.next_if(|&it| blocks[it].0.start <= time)));
            has_overflowed |= active.len() > MAX_OVERLAPPING_CUES;
            active.drain(..active.len().saturating_sub(MAX_OVERLAPPING_CUES));
            let next = waiting.peek().map_or(Nanos::MAX, |&index| blocks[index].0.start);
            let end = active.iter().map(|&index| blocks[index].0.end).fold(next, Nanos::min);
            if !active.is_empty() {
                // Blocks in one place stand in the order of the file.
                let mut in_order = active.clone();
                in_order.sort_unstable();
                let shown = in_order.into_iter().map(|index| &blocks[index]);
                let shown = shown.map(|(own, block)| (block, time - own.start..end - own.start));
                let (sample, place) = compose(&mut Vec::from_iter(shown), usual, &mut self.losses);
                let kind = Place { area: usual.text_box, ..place };
                let description = collector::index_in(kinds, kind);
                let cue = Cue::new(time, (end < Nanos::MAX).then_some(end), sample.to_bytes());
                size += cues.push_mut(Cue { description, ..cue }).sample.len();
            }
            if size > MAX_SIZE {
                return Err(collector::too_many_overlaps());
            }
            time = end;
        }
        let reason = || format!("over {MAX_OVERLAPPING_CUES} cues show at once");
        self.warnings.extend(has_overflowed.then(|| Warning::TextDropped(reason())));
        Ok(cues)
    }
}
