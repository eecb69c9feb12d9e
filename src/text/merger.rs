//! Merges cues of several formats into one list of sample descriptions, in common units.

use super::units::Units;
use super::{Content, Cue, Region, TextFormat};
use crate::codec::{Format, SampleEntry};
use crate::limits::MAX_DESCRIPTIONS;
use crate::{Matrix, Track};

/// The picture that relative lengths refer to when there is no video.
pub(crate) const PICTURE_WITHOUT_VIDEO: (u16, u16) = (640, 360);

/// A source format, with its mapping to the descriptions and units of a [`DescriptionMerger`].
#[derive(Debug, Clone)]
pub struct Admitted {
    format: TextFormat,
    units: Units,
    /// Where each description is among the merger's, if it is there.
    places: Vec<Option<u16>>,
}

impl Admitted {
    /// Whether the merger lacks the cue's description, so that modifiers must stand in for it.
    pub(crate) fn lacks_description(&self, cue: &Cue) -> bool {
        self.place(cue).is_none()
    }

    fn place(&self, cue: &Cue) -> Option<u16> {
        *self.places.get(usize::from(cue.description)).or(self.places.first())?
    }
}

/// Gathers descriptions, and turns cues into the units and the timescale of one format.
#[derive(Debug, Clone)]
pub struct DescriptionMerger {
    format: TextFormat,
}

impl DescriptionMerger {
    /// A merger with the region, units, layer and timescale of `format`, and no descriptions yet.
    pub fn new(format: &TextFormat) -> Self {
        Self { format: TextFormat { entries: Vec::new(), ..format.clone() } }
    }

    /// Like `new`, but with all lengths in the pixels of a picture of this size.
    pub(crate) fn in_pixels(format: &TextFormat, picture: (u16, u16)) -> Self {
        let whole = Region { x: 0, y: 0, width: picture.0, height: picture.1 };
        let region = Some(format.region.unwrap_or(whole));
        Self::new(&TextFormat {
            region,
            has_relative_fonts: false,
            picture: Some(picture),
            ..format.clone()
        })
    }

    /// The format, with the descriptions so far.
    pub fn format(&self) -> &TextFormat {
        &self.format
    }

    /// Maps each description of `format` to one of the merger's. New ones are added if `can_grow`.
    pub fn admit(&mut self, format: TextFormat, can_grow: bool) -> Admitted {
        let picture = self.format.picture.or(format.picture).unwrap_or(PICTURE_WITHOUT_VIDEO);
        let units = Units::between(&format, &self.format, picture);
        let is_first = self.format.entries.is_empty();
        let can_grow = is_first || (can_grow && format.syntax() == self.format.syntax());
        let entries = &mut self.format.entries;
        let mut place = |entry: &SampleEntry| {
            let entry = units.entry(entry);
            // The first format keeps its indexes, even where two of its entries are identical.
            let known =
                entries.iter().position(|known| !is_first && known.bytes() == entry.bytes());
            if known.is_none() && can_grow && entries.len() < MAX_DESCRIPTIONS {
                entries.push(entry);
                return Some(entries.len() as u16 - 1);
            }
            known.map(|position| position as u16)
        };
        let places = format.entries.iter().map(&mut place).collect();
        Admitted { format, units, places }
    }

    /// Turns a cue of `source` into one of this format, leaving its bytes alone if it can.
    /// `None` if no description takes its flow and its kind of content.
    pub fn adopt(&self, mut cue: Cue, source: &Admitted) -> Option<Cue> {
        let (from, to) = (&source.format, &self.format);
        cue.syntax = from.syntax();
        let place = source.place(&cue);
        let description = place.or_else(|| self.stand_in(&cue, from))?;
        if cue.is_blank() && cue.sample.len() < to.blank(description).len() {
            cue.sample = to.blank(description);
        } else if !source.units.are_same() || place.is_none() || from.timescale != to.timescale {
            let mut content = cue.syntax.parse(&cue.sample);
            source.units.apply(&mut content);
            if place.is_none() {
                self.imitate(
                    &mut content,
                    &source.units.entry(from.entry(cue.description)?),
                    description,
                );
            }
            for time in times_in(&mut content) {
                let ticks = from.timescale.convert((*time).into(), to.timescale);
                *time = ticks.0.try_into().unwrap_or(u32::MAX);
            }
            cue.sample = to.syntax().write(&content);
        }
        Some(Cue { description, syntax: to.syntax(), ..cue })
    }

    /// The first description of the cue's flow that can hold it.
    fn stand_in(&self, cue: &Cue, from: &TextFormat) -> Option<u16> {
        let kind = cue.syntax.split(&cue.sample).kind;
        let can_hold = |entry: &SampleEntry| match entry.format() {
            Format::Graphics(own) => {
                own.content_id == from.flow(cue.description)
                    && (own.declares(kind) || cue.is_blank())
            }
            _ => kind.is_none(),
        };
        self.format.entries.iter().position(can_hold).map(|position| position as u16)
    }

    /// Adds modifiers so that under `stand_in` the sample is drawn much as it would under `wanted`.
    fn imitate(&self, content: &mut Content<'_>, wanted: &SampleEntry, stand_in: u16) {
        match (content, wanted.format()) {
            (Content::Image(image), Format::Graphics(wanted)) => {
                let setup = wanted.image(image.kind);
                image.image_box = image.image_box.or(setup.map(|setup| setup.image_box));
                image.disparity = image.disparity.or(setup.and_then(|setup| setup.disparity));
            }
            (Content::Text(sample), wanted) => {
                if let Some(wanted) = wanted.text() {
                    sample.restyle(wanted, self.format.description(stand_in));
                }
            }
            _ => {}
        }
    }

    /// The track for a format in pixels.
    pub(crate) fn describe(&self, id: u32) -> Option<Track> {
        let region = self.format.region?;
        Some(Track {
            layer: self.format.layer,
            matrix: Matrix::translation(region.x, region.y),
            width: region.width,
            height: region.height,
            descriptions: self.format.entries.clone(),
            ..Track::new(id, self.format.timescale, self.format.entries.first()?.clone())
        })
    }
}

/// Every field that counts ticks.
fn times_in<'a>(content: &'a mut Content<'_>) -> Vec<&'a mut u32> {
    let sample = match content {
        Content::Text(sample) => sample,
        Content::Image(image) => return image.scroll_delay.iter_mut().collect(),
    };
    let karaoke = sample.karaoke.iter_mut().flat_map(|karaoke| {
        karaoke.events.iter_mut().map(|event| &mut event.end_time).chain([&mut karaoke.start_time])
    });
    karaoke.chain(&mut sample.scroll_delay).collect()
}
