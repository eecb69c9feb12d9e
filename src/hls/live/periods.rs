//! An encoder that starts or comes back, and which of its tracks each playlist goes on with.

use std::sync::Arc;
use std::time::UNIX_EPOCH;

use super::lane::{Lane, Supply};
use super::pace::Pace;
use super::segments::{Period, Segments};
use super::{LiveChunk, Window};
use crate::hls::rendition::Rendition;
use crate::mux::TrackId;
use crate::{Error, Movie, Nanos};

pub struct Encoder {
    pub movie: Arc<Movie>,
    pub period: Arc<Period>,
    /// What is added to its times, so that they go on from those of the encoder before it.
    pub offset: Nanos,
    /// The lane whose key frames start the segments.
    pub lead: usize,
}

impl Window {
    /// Does nothing unless `chunk` starts with a key frame.
    pub(super) fn change_encoder(&mut self, chunk: &LiveChunk) -> Result<(), Error> {
        let mut warnings = Vec::new();
        let sources = Rendition::all(&chunk.movie, &mut warnings)?;
        let Some(first) = chunk.fragment.parts[sources[0].index].filter(|part| part.is_sync) else {
            return Ok(());
        };
        self.warnings.append(&mut warnings);
        let (offset, lead_track) = (self.reached, &sources[0].track);
        let since_1970 = chunk.arrival.duration_since(UNIX_EPOCH).unwrap_or_default();
        let now = Nanos::from_unsigned(since_1970.as_nanos().try_into().unwrap_or(u64::MAX));
        let (earlier, epoch) = (self.encoder.take(), now - offset - chunk.fragment.times().end);
        let period = Arc::new(match earlier.map(|encoder| encoder.period) {
            Some(it) => Period { number: it.number + 1, epoch: epoch.max(it.epoch) },
            None => Period { number: 0, epoch },
        });
        let owners = self.assign(&sources, &period);
        for (position, lane) in self.lanes.iter_mut().enumerate() {
            let own = owners
                .iter()
                .position(|&owner| owner == position)
                .map(|it| (Supply::Own, &sources[it]));
            let alike = sources.iter().find(|source| source.kind() == lane.rendition.kind());
            let old = lane.rendition.clone();
            let supply =
                own.or(alike.map(|it| (Supply::StandIn, it))).unwrap_or((Supply::Nothing, &old));
            lane.begin(&period, supply, offset)?;
        }
        let start =
            offset + lead_track.lead_in().0 + lead_track.timescale.nanos(first.decoded_from);
        self.pace = Pace::new(self.settings.segment_duration, start, self.pace.targets);
        self.encoder =
            Some(Encoder { movie: chunk.movie.clone(), period, offset, lead: owners[0] });
        Ok(())
    }

    /// The lane of each source: one that had its language, or else any free one, or else a new one.
    fn assign(&mut self, sources: &[Rendition], period: &Arc<Period>) -> Vec<usize> {
        let mut owners = vec![None; sources.len()];
        for needs_language in [true, false] {
            for (number, source) in sources.iter().enumerate() {
                let suits = |position: &usize| {
                    let old = &self.lanes[*position].rendition;
                    old.kind() == source.kind()
                        && !owners.contains(&Some(*position))
                        && (!needs_language || old.track.language.is_same_as(source.track.language))
                };
                owners[number] = owners[number].or((0..self.lanes.len()).find(suits));
            }
        }
        let new_lane = |(owner, source): (Option<usize>, &Rendition)| {
            owner.unwrap_or_else(|| {
                let number =
                    self.lanes.iter().filter(|it| it.rendition.kind() == source.kind()).count();
                let rendition =
                    Rendition { id: TrackId::new(source.kind(), number), ..source.clone() };
                self.lanes.push(Lane::new(
                    rendition,
                    Segments::new(self.retention.count, period.clone()),
                ));
                self.lanes.len() - 1
            })
        };
        owners.into_iter().zip(sources).map(new_lane).collect()
    }
}
