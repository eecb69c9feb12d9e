//! Blocks that show at once, as one sample.
//!
//! A sample has one box, so empty lines hold blocks apart. It has one highlight colour, which
//! serves as the background of its characters.

use std::ops::Range;

use super::block::{self, Block, LINE_SPACING, Losses, Place};
use crate::text::{
    Description, DisplayFlags, Justification, Karaoke, KaraokeEvent, Rgba, TextSample,
};
use crate::{Nanos, Timescale};

/// A box has room for wrapped lines if it is this many times as high as its text.
const ROOM_TO_WRAP: f64 = 3.0;

/// A block, and the part of its own time that the sample covers.
pub type Shown<'a> = (&'a Block, Range<Nanos>);

/// The sample, and the place whose justification and flags it needs. There is at least one block.
pub fn compose(
    shown: &mut [Shown<'_>],
    usual: &Description,
    losses: &mut Losses,
) -> (TextSample, Place) {
    shown.sort_by_key(|(block, _)| (block.place.anchor() as i16, block.place.area.left));
    let karaoke = shown.iter().position(|(block, _)| block.karaoke.is_some());
    let background = main_background(shown).filter(|_| karaoke.is_none());
    let mut writer = Writer { sample: TextSample::default(), count: 0, usual, background, losses };
    let (mut first_top, mut bottom) = (None, 0.0);
    for stack in shown.chunk_by(|(one, _), (next, _)| one.place == next.place) {
        let place = stack[0].0.place;
        let height: f64 = stack.iter().map(|(block, _)| block.height()).sum();
        let top = place.anchor() - height * place.vertical.share();
        if first_top.is_some() {
            let line = f64::from(usual.style.size) * LINE_SPACING;
            // A line too many could push the first out of the picture.
            writer.new_lines(((top - bottom) / line + 0.25) as usize);
        }
        bottom = if first_top.is_some() { top.max(bottom) } else { top } + height;
        first_top.get_or_insert(top);
        stack.iter().for_each(|(block, times)| writer.add(block, times));
    }
    let Writer { mut sample, losses, .. } = writer;
    let depth = (first_top.unwrap_or_default(), bottom);
    let mut place = with_room(common_place(shown, depth, losses), depth.1 - depth.0);
    // Continuous karaoke would also light the blocks above its own.
    let is_continuous = karaoke == Some(0) && shown[0].0.place.flags.has(CONTINUOUS);
    losses.extend(
        (karaoke > Some(0)).then_some("the colour of what has been sung below another cue"),
    );
    place.flags = DisplayFlags(place.flags.0 & !CONTINUOUS.0)
        .with(CONTINUOUS, is_continuous)
        .with(DisplayFlags::SOME_FORCED, sample.is_forced);
    sample.text_box = Some(place.area).filter(|&area| area != usual.text_box && !area.is_empty());
    sample.wrap = Some(true);
    if sample.karaoke.is_some() {
        sample.conform();
    }
    (sample, place)
}

const CONTINUOUS: DisplayFlags = DisplayFlags::CONTINUOUS_KARAOKE;

/// The background that most of the text has.
fn main_background(shown: &[Shown<'_>]) -> Option<Rgba> {
    /// More colours than this in one cue are not worth counting.
    const MAX_COLOURS: usize = 16;
    let mut lengths: Vec<(Rgba, usize)> = Vec::new();
    let runs = shown.iter().flat_map(|(block, _)| block.runs());
    for (text, look) in runs.filter(|(_, look)| look.background.alpha() > 0) {
        match lengths.iter().position(|(colour, _)| *colour == look.background) {
            Some(known) => lengths[known].1 += text.len(),
            None if lengths.len() < MAX_COLOURS => lengths.push((look.background, text.len())),
            None => {}
        }
    }
    lengths.into_iter().rev().max_by_key(|(_, length)| *length).map(|(colour, _)| colour)
}

/// The lowest block is most likely the dialogue, which should not move when another appears.
fn common_place(shown: &[Shown<'_>], depth: (f64, f64), losses: &mut Losses) -> Place {
    let mut places = shown.iter().map(|(block, _)| block.place);
    let lowest = shown[shown.len() - 1].0.place;
    if places.clone().all(|place| place == lowest) {
        return lowest;
    }
    let is_turned = |place: Place| place.flags.has(DisplayFlags::VERTICAL);
    let is_mixed = places.clone().any(|place| is_turned(place) != is_turned(lowest));
    losses.extend(is_mixed.then_some("vertical and horizontal text at once"));
    let is_in_line = places.clone().all(|place| {
        place.horizontal == lowest.horizontal && (place.across() - lowest.across()).abs() < 20.0
    });
    losses.extend((!is_in_line).then_some("the separate columns of cues that show at once"));
    let (mut left, mut right) = (lowest.area.left, lowest.area.right);
    for place in places.clone().filter(|_| !is_in_line) {
        (left, right) = (left.min(place.area.left), right.max(place.area.right));
    }
    let hangs = places.all(|place| place.vertical == Justification::Start);
    let vertical = if hangs { Justification::Start } else { Justification::End };
    Place { area: block::area((left.into(), right.into()), depth), vertical, ..lowest }
}

/// Timed text is clipped to its box, so a box that may be too small grows away from its anchor.
fn with_room(place: Place, height: f64) -> Place {
    let (area, is_vertical) = (place.area, place.flags.has(DisplayFlags::VERTICAL));
    if is_vertical || f64::from(area.bottom - area.top) >= height * ROOM_TO_WRAP {
        return place;
    }
    let (vertical, depth) = super::cue_settings::hold_at(place.anchor(), place.vertical, height);
    Place { area: block::area((area.left.into(), area.right.into()), depth), vertical, ..place }
}

struct Writer<'a> {
    sample: TextSample,
    /// The characters so far.
    count: u16,
    usual: &'a Description,
    background: Option<Rgba>,
    losses: &'a mut Losses,
}

impl Writer<'_> {
    fn new_lines(&mut self, count: usize) {
        let plain = self.usual.style;
        self.count = self.sample.append_after(self.count, &"\n".repeat(count), plain, plain).end;
    }

    fn add(&mut self, block: &Block, times: &Range<Nanos>) {
        self.new_lines((self.count > 0).into());
        let (start, sample) = (self.count, &mut self.sample);
        // Karaoke that is dropped is shown as sung.
        let sung = sample.karaoke.as_ref().and(block.karaoke.as_ref()).map(|(_, colour)| *colour);
        for (text, mut look) in block.runs() {
            look.style.colour = sung.unwrap_or(look.style.colour);
            let range = sample.append_after(self.count, text, look.style, self.usual.style);
            self.count = range.end;
            if Some(look.background) == self.background {
                block::extend_ranges(&mut sample.highlights, range);
                sample.highlight_colour = self.background;
            } else if look.background.alpha() > 0 && !text.trim().is_empty() {
                self.losses.insert(block::SECOND_BACKGROUND);
            }
            if look.flashes {
                block::extend_ranges(&mut sample.blinks, range);
            }
        }
        sample.is_forced |= block.is_forced;
        self.losses.extend(sample.is_full().then_some("text beyond 65535 bytes at once"));
        match (&block.karaoke, &sample.karaoke) {
            (Some((karaoke, colour)), None) => {
                sample.karaoke = Some(part_of(karaoke, times, start));
                sample.highlight_colour = Some(*colour);
            }
            (Some(_), Some(_)) => _ = self.losses.insert("the karaoke of a second cue at once"),
            _ => {}
        }
    }
}

/// The karaoke during `times`, for text that starts at character `start`.
fn part_of(karaoke: &Karaoke, times: &Range<Nanos>, start: u16) -> Karaoke {
    let [skipped, length] =
        [times.start, times.end - times.start].map(|time| Timescale::MILLIS.ticks(time));
    let mut karaoke = karaoke.clipped(skipped, length.min(u32::MAX.into()));
    for KaraokeEvent { range, .. } in &mut karaoke.events {
        *range = range.shifted(start);
    }
    karaoke
}
