//! Where samples lie (clauses 6.3.2 and 6.5).

use std::ops::Range;

use super::{Findings, Rule, graphics, text};
use crate::codec::Format;
use crate::read::Source;
use crate::table::SampleTable;
use crate::{Extent, Nanos, Ticks, Track, TrackKind};

const LIMIT: Nanos = Nanos::from_seconds(5);
/// Priming and reordering move the start of a chunk by about this much.
const SLACK: Nanos = Nanos::from_millis(100);

struct Chunk {
    track: usize,
    bytes: Range<u64>,
    times: Range<Nanos>,
    /// When its last sample starts.
    last_start: Nanos,
}

#[derive(Default)]
pub struct MediaCheck {
    /// Each track's first composition offset, added so that decode times compare across tracks.
    delays: Vec<Option<Ticks>>,
    /// For each track, the start of its latest chunk and of the last sample in that.
    latest: Vec<Option<(Nanos, Nanos)>>,
}

impl MediaCheck {
    /// Checks the samples of one fragment.
    pub fn check<S: Source>(
        &mut self,
        source: &mut S,
        tracks: &[Track],
        tables: &[SampleTable],
        mdats: &[Range<u64>],
        findings: &mut Findings,
    ) -> Result<(), S::Error> {
        self.delays.resize(tracks.len(), None);
        self.latest.resize(tracks.len(), None);
        let mut chunks = Vec::new();
        for (index, (track, table)) in tracks.iter().zip(tables).enumerate() {
            self.collect(index, track, table, &mut chunks);
            for sample in table.samples_from(0).take_while(|_| track.kind == TrackKind::Text) {
                let format = track.descriptions[usize::from(sample.description)].format();
                let size = sample.payload.size.min(format.syntax().max_sample_size() as u32);
                let bytes = source.read(Extent { size, ..sample.payload }.range())?;
                match format {
                    _ if bytes.len() != sample.payload.size as usize => break,
                    Format::Text(description) => {
                        text::check_sample(&bytes, &sample, description, findings)
                    }
                    Format::Graphics(description) => {
                        graphics::check_sample(&bytes, &sample, description, findings)
                    }
                    _ => break,
                }
            }
        }
        chunks.sort_by_key(|chunk| chunk.bytes.start);
        for chunk in &chunks {
            let (kind, offset) = (tracks[chunk.track].kind, chunk.bytes.start);
            let mdat = mdats.get(mdats.partition_point(|mdat| mdat.end < chunk.bytes.end));
            findings.unless(
                mdats.is_empty() || mdat.is_some_and(|mdat| mdat.start <= offset),
                Rule::MediaInFragment,
                offset,
                || format!("this {kind} chunk is not inside the mdat of its fragment"),
            );
            self.check_interleave(chunk, kind, findings);
        }
        check_order(&chunks, tracks, findings);
        Ok(())
    }

    fn collect(
        &mut self,
        index: usize,
        track: &Track,
        table: &SampleTable,
        chunks: &mut Vec<Chunk>,
    ) {
        let ends = table.chunks.iter().skip(1).map(|chunk| chunk.first).chain([table.len]);
        for (run, end) in table.chunks.iter().zip(ends) {
            let (Some(first), Some(last)) =
                (table.peek(&table.cursor(run.first)), table.peek(&table.cursor(end - 1)))
            else {
                continue;
            };
            let delay = *self.delays[index].get_or_insert(Ticks(first.composition_offset.into()));
            let time = |ticks: Ticks| track.movie_time(ticks + delay).max(Nanos::ZERO);
            chunks.push(Chunk {
                track: index,
                bytes: run.offset..last.payload.range().end,
                times: time(first.decode_time)..time(last.decode_end()),
                last_start: time(last.decode_time),
            });
        }
    }

    /// Measures how far other tracks are stored ahead of this chunk, rather than chunk lengths, so
    /// that a track may continue alone after the others end.
    fn check_interleave(&mut self, chunk: &Chunk, kind: TrackKind, findings: &mut Findings) {
        let (offset, start) = (chunk.bytes.start, chunk.times.start);
        let previous = self.latest[chunk.track].replace((start, chunk.last_start));
        findings.unless(
            previous.is_none_or(|(previous, _)| previous <= start),
            Rule::ChunkTimeOrder,
            offset,
            || format!("this {kind} chunk, at {start}, is stored after a later one"),
        );
        let others = self.latest.iter().enumerate().filter(|(track, _)| *track != chunk.track);
        let lead = others
            .filter_map(|(_, latest)| Some(latest.as_ref()?.1 - start))
            .max()
            .unwrap_or_default();
        findings.unless(lead + SLACK / 2 < LIMIT, Rule::InterleaveLength, offset, || {
            format!("this {kind} chunk, at {start}, is stored after {lead} of another track")
        });
    }
}

/// A chunk is out of order if it directly precedes an earlier track's chunk for the same time. It
/// is allowed if the earlier track has had a chunk since this track's previous turn, because a long
/// sample that starts late in one interleave round lies mostly in the next.
fn check_order(chunks: &[Chunk], tracks: &[Track], findings: &mut Findings) {
    let mut latest_turns = vec![None; tracks.len()];
    let mut previous_turn = None;
    for (index, (chunk, next)) in chunks.iter().zip(chunks.iter().skip(1)).enumerate() {
        let before = latest_turns[chunk.track].replace(index);
        if before != index.checked_sub(1) || index == 0 {
            previous_turn = before;
        }
        let shared = chunk.times.end.min(next.times.end) - chunk.times.start.max(next.times.start);
        let longer = (chunk.times.end - chunk.times.start).max(next.times.end - next.times.start);
        let is_same_time =
            next.times.start <= chunk.times.start + SLACK && shared > SLACK && shared * 2 > longer;
        let is_in_turn = next.track >= chunk.track || latest_turns[next.track] > previous_turn;
        findings.unless(is_in_turn || !is_same_time, Rule::ChunkOrder, chunk.bytes.start, || {
            let [own, other] = [chunk, next].map(|chunk| tracks[chunk.track].kind);
            format!("this {own} chunk comes before the {other} chunk of the same time, whose track is stored first")
        });
    }
}
