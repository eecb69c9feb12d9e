//! The descriptions that a receiver has, and the format that lists them.

use std::collections::BTreeMap;

use super::Parameters;
use super::sender::STATIC;
use super::window::Window;
use crate::Timescale;
use crate::codec::{Format, SampleEntry};
use crate::graphics::{self, FLOWS, ImageKind, ImageSetup};
use crate::text::{Description, Syntax, TextBox, TextFormat};

/// Once descriptions added in mid-stream exceed this many bytes, they are dropped from the format.
const MAX_LATER_SIZE: usize = 64 << 10;

pub struct DescriptionTable {
    pub format: TextFormat,
    pub syntax: Syntax,
    /// How many of the entries were there from the start.
    lasting: usize,
    statics: BTreeMap<u8, SampleEntry>,
    windows: BTreeMap<u8, Window<SampleEntry>>,
}

impl DescriptionTable {
    pub fn new(syntax: Syntax, rate: Timescale, parameters: &Parameters) -> Self {
        let statics = parameters
            .descriptions
            .iter()
            .filter_map(|(index, bytes)| Some((*index, syntax.parse_entry(bytes)?)));
        let statics: BTreeMap<_, _> = statics.filter(|(index, _)| STATIC.contains(index)).collect();
        let format = TextFormat {
            entries: statics.values().cloned().collect(),
            ..parameters.to_format(rate)
        };
        let mut table = Self { format, syntax, lasting: 0, statics, windows: BTreeMap::new() };
        // A muxer downstream fixes its sample entries early, so each possible flow gets a default.
        if table.format.entries.is_empty() {
            let flows = if syntax == Syntax::Graphics { FLOWS } else { 1 };
            table.format.entries = (0..flows).map(|flow| table.fallback(flow)).collect();
        }
        table.lasting = table.format.entries.len();
        table
    }

    /// Takes a description that came in band.
    pub fn define(&mut self, flow: u8, index: u8, bytes: &[u8]) {
        if let Some(entry) = self.syntax.parse_entry(bytes) {
            self.windows.entry(flow).or_default().store(index, entry);
        }
    }

    pub fn find(&self, flow: u8, index: u8) -> Option<SampleEntry> {
        let found = match (index, self.windows.get(&flow)) {
            (128.., _) => self.statics.get(&index),
            (_, Some(window)) => window.get(index),
            // GPAC's hint tracks add the offset of static indexes twice, and the sum wraps.
            (_, None) => self.statics.get(&(index + 127)),
        };
        found.cloned()
    }

    /// A default sample entry, for samples whose own description was lost.
    pub fn fallback(&self, flow: u8) -> SampleEntry {
        const USUAL_SIZE: u16 = 18;
        let mut text = Description::default();
        if let Some(region) = self.format.region {
            let edge = |length: u16| length.try_into().unwrap_or(i16::MAX);
            text.text_box =
                TextBox { top: 0, left: 0, bottom: edge(region.height), right: edge(region.width) };
        }
        if !self.format.has_relative_fonts {
            text.style.size =
                self.format.picture.map_or(USUAL_SIZE, |(_, height)| height / 20).clamp(8, 255)
                    as u8;
        }
        match self.syntax {
            Syntax::Text => SampleEntry::text(text),
            Syntax::Graphics => {
                let images = graphics::Description::of_images(
                    flow,
                    ImageSetup::new(ImageKind::Png, TextBox::default()),
                );
                SampleEntry::graphics(graphics::Description { text: Some(text), ..images })
            }
        }
    }

    /// Where `entry` is in the format, to which it is added if need be. The flow of the unit's
    /// header wins over that of the entry.
    pub fn place(&mut self, mut entry: SampleEntry, flow: u8) -> u16 {
        if let Format::Graphics(own) = entry.format()
            && own.content_id != flow
        {
            entry =
                SampleEntry::graphics(graphics::Description { content_id: flow, ..own.clone() });
        }
        let entries = &mut self.format.entries;
        let known = entries.iter().position(|known| known.bytes() == entry.bytes());
        known.unwrap_or_else(|| {
            if entries[self.lasting..].iter().map(|entry| entry.bytes().len()).sum::<usize>()
                > MAX_LATER_SIZE
            {
                entries.truncate(self.lasting);
            }
            entries.push(entry);
            entries.len() - 1
        }) as u16
    }
}
