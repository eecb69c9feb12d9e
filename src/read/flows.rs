//! A track of timed graphics with several flows, in which a sample holds until the next of its own.

use crate::table::{ChunkRun, SampleTable};
use crate::{Extent, Sample, Ticks, Track};

pub struct Flows {
    /// The flow of each description.
    flows: Vec<u8>,
}

impl Flows {
    /// `None` unless the track has several.
    pub fn of(track: &Track) -> Option<Self> {
        let flows: Vec<u8> = track.descriptions.iter().map(|entry| entry.format().flow()).collect();
        flows.iter().any(|&flow| flow != flows[0]).then_some(Self { flows })
    }

    fn flow(&self, description: u16) -> u8 {
        self.flows[usize::from(description)]
    }

    /// Makes sample `index` last until the next of its flow, or to the end of the table.
    /// Over a whole table, that looks at each chunk once for each flow.
    pub fn lengthen(&self, sample: &mut Sample<Extent>, index: u32, table: &SampleTable) {
        let later = &table.chunks[table.chunks.partition_point(|chunk| chunk.first <= index)..];
        if later.first().is_some_and(|next| next.first == index + 1) {
            let next = later
                .iter()
                .find(|chunk| self.flow(chunk.description) == self.flow(sample.description));
            let end = next.map(|chunk| table.composition_time(chunk.first)).or(table.decode_end());
            let duration = end.unwrap_or_default() - sample.composition_time();
            sample.duration = duration.clamp(Ticks::ZERO, u32::MAX.into()).0 as u32;
        }
    }

    /// For each other flow, the sample that holds when sample `index` comes. The latest is first.
    pub fn holding_at(&self, index: u32, table: &SampleTable) -> Vec<Sample<Extent>> {
        let earlier = &table.chunks[..table.chunks.partition_point(|chunk| chunk.first <= index)];
        let mut seen = Vec::from_iter(earlier.last().map(|own| self.flow(own.description)));
        let last_sample = |pair: &[ChunkRun]| {
            let (flow, index) = (self.flow(pair[0].description), pair[1].first.checked_sub(1)?);
            if seen.contains(&flow) {
                return None;
            }
            seen.push(flow);
            let mut sample = table.peek(&table.cursor(index))?;
            self.lengthen(&mut sample, index, table);
            Some(sample)
        };
        earlier.windows(2).rev().filter_map(last_sample).collect()
    }
}
