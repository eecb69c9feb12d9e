//! The descriptions of the text track, gathered from the formats that its input has had.

use crate::codec::SampleEntry;
use crate::limits::MAX_DESCRIPTIONS;
use crate::text::{Cue, Region, TextFormat, TextSample, Units};
use crate::{Matrix, Track};

/// The picture that relative lengths refer to when there is no video.
pub const PICTURE_WITHOUT_VIDEO: (u16, u16) = (640, 360);

/// Formats and cues in, and the same in the pixels and descriptions of the track out.
pub struct TextTrack {
    /// The entries and the region of the file.
    pub format: TextFormat,
    picture: (u16, u16),
    /// Whether the text comes from elsewhere than a film.
    is_authored: bool,
}

impl TextTrack {
    /// The first format decides the region, the layer and the timescale.
    pub fn new(first: &TextFormat, picture: (u16, u16)) -> Self {
        let whole = Region { x: 0, y: 0, width: picture.0, height: picture.1 };
        let mut format = first.clone();
        format.region = Some(first.region.unwrap_or(whole));
        (format.has_relative_fonts, format.picture) = (false, Some(picture));
        format.entries.clear();
        let mut track = Self { format, picture, is_authored: first.picture.is_none() };
        track.add_entries(first, true);
        track
    }

    /// Where each description of `format` is in the track. New ones are added if `can_grow`.
    pub fn add_entries(&mut self, format: &TextFormat, can_grow: bool) -> Vec<Option<u16>> {
        let units = format.units(self.picture);
        let is_first = self.format.entries.is_empty();
        let entries = &mut self.format.entries;
        let mut place = |(entry, index): (&SampleEntry, u16)| {
            let entry = match units.are_pixels() {
                true => entry.clone(),
                false => SampleEntry::text(units.description(format.description(index))),
            };
            // The first format keeps its numbering, twins included.
            let known =
                entries.iter().position(|known| !is_first && known.bytes() == entry.bytes());
            if known.is_none() && can_grow && entries.len() < MAX_DESCRIPTIONS {
                entries.push(entry);
                return Some(entries.len() as u16 - 1);
            }
            known.map(|position| position as u16)
        };
        format.entries.iter().zip(0..u16::MAX).map(&mut place).collect()
    }

    /// Turns a cue of `format` into one of the track, leaving its bytes alone if it can. `place`
    /// is where its description is, or `None` to imitate that under the first.
    pub fn adopt(&self, mut cue: Cue, format: &TextFormat, place: Option<u16>) -> Cue {
        let units: Units = format.units(self.picture);
        if cue.sample.len() < TextSample::EMPTY.len() {
            cue.sample = TextSample::EMPTY.to_vec();
        }
        if !units.are_pixels() || place.is_none() || format.timescale != self.format.timescale {
            let mut sample = TextSample::parse(&cue.sample);
            units.apply(&mut sample);
            if place.is_none() {
                sample.restyle(
                    &units.description(format.description(cue.description)),
                    self.format.description(0),
                );
            }
            let times = sample.karaoke.iter_mut().flat_map(|karaoke| {
                karaoke
                    .events
                    .iter_mut()
                    .map(|event| &mut event.end_time)
                    .chain([&mut karaoke.start_time])
            });
            for time in times.chain(&mut sample.scroll_delay) {
                let ticks = format.timescale.convert((*time).into(), self.format.timescale);
                *time = ticks.0.try_into().unwrap_or(u32::MAX);
            }
            cue.sample = sample.to_bytes();
        }
        cue.description = place.unwrap_or(0);
        cue
    }

    pub fn describe(&self, id: u32) -> Option<Track> {
        let region = self.format.region?;
        // FFmpeg 5 finds no codec in an even number of them. A file's own are left as they are.
        let mut descriptions = self.format.entries.clone();
        if self.is_authored
            && descriptions.len().is_multiple_of(2)
            && descriptions.len() < MAX_DESCRIPTIONS
        {
            descriptions.extend(descriptions.first().cloned());
        }
        Some(Track {
            layer: self.format.layer,
            matrix: Matrix::translation(region.x, region.y),
            width: region.width,
            height: region.height,
            descriptions,
            ..Track::new(id, self.format.timescale, self.format.entries.first()?.clone())
        })
    }
}
