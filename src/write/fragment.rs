//! The header of a fragment after the first.

use super::Chunk;
use crate::boxes::Builder;
use crate::boxes::header::write_mdat_header;
use crate::boxes::moof::{self, TrackFragment, TrackRun};
use crate::{Payload, Sample, Ticks, Track};

/// What a fragment has of one track, in media time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TrackPart {
    pub decoded_from: Ticks,
    pub decoded_until: Ticks,
    /// When its first sample shows.
    pub shown_from: Ticks,
    pub shown_until: Ticks,
    pub is_sync: bool,
    /// Its first `traf`, from 1.
    pub traf_number: u32,
}

impl TrackPart {
    pub fn earlier_by(self, shift: Ticks) -> Self {
        Self {
            decoded_from: self.decoded_from - shift,
            decoded_until: self.decoded_until - shift,
            shown_from: self.shown_from - shift,
            shown_until: self.shown_until - shift,
            ..self
        }
    }
}

/// `moof` and the header of its `mdat` for a place `offset` in the file, and each track's part.
pub(crate) fn fragment_header<P: Payload>(
    tracks: &[Track],
    chunks: &[Chunk<P>],
    media_size: u64,
    sequence_number: u32,
    offset: u64,
) -> (Vec<u8>, Vec<Option<TrackPart>>) {
    let trafs = track_fragments(tracks, chunks);
    let mdat_header = Builder::build(|out| write_mdat_header(out, media_size));
    let header = Builder::build(|out| {
        moof::write(out, sequence_number, &trafs, offset, mdat_header.len());
        out.bytes(&mdat_header);
    });
    let part_of = |track: &Track| {
        let own = trafs.iter().filter(|traf| traf.track_id == track.id);
        let mut samples = own.flat_map(|traf| &traf.runs).flat_map(|run| run.samples);
        let (first, last) = (samples.clone().next()?, samples.clone().next_back()?);
        Some(TrackPart {
            decoded_from: first.decode_time,
            decoded_until: last.decode_end(),
            shown_from: first.composition_time(),
            shown_until: samples.by_ref().map(Sample::composition_end).max()?,
            is_sync: first.is_sync,
            traf_number: trafs.iter().position(|traf| traf.track_id == track.id)? as u32 + 1,
        })
    };
    (header, tracks.iter().map(part_of).collect())
}

/// A `trun` for each chunk. A change of description, or a gap in time, starts a new `traf`.
fn track_fragments<'a, P: Payload>(
    tracks: &[Track],
    chunks: &'a [Chunk<P>],
) -> Vec<TrackFragment<'a, P>> {
    let continues = |previous: &Sample<P>, next: &Sample<P>| {
        previous.description == next.description && previous.decode_end() == next.decode_time
    };
    let mut by_track: Vec<Vec<TrackFragment<'a, P>>> = tracks.iter().map(|_| Vec::new()).collect();
    let mut offset = 0;
    for chunk in chunks {
        let trafs = &mut by_track[chunk.track];
        for samples in chunk.samples.chunk_by(continues) {
            let run = TrackRun { samples, offset };
            offset += samples.iter().map(|sample| sample.payload.size() as u64).sum::<u64>();
            let previous = trafs.last().and_then(|traf| traf.runs.last()?.samples.last());
            let is_continued = previous.is_some_and(|previous| continues(previous, &samples[0]));
            match trafs.last_mut().filter(|_| is_continued) {
                Some(traf) => traf.runs.push(run),
                None => {
                    trafs.push(TrackFragment { track_id: tracks[chunk.track].id, runs: vec![run] })
                }
            }
        }
    }
    by_track.into_iter().flatten().collect()
}
