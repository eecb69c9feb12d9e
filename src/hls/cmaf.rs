//! One video or audio track as CMAF: a header, and chunks of `moof` and `mdat`.

use std::ops::Range;

use crate::fragment::{Fragment, Media};
use crate::track::TrackDetails;
use crate::write::{Action, Chunk, Structure, Writer, ftyp_box};
use crate::{
    Edit, Error, FileType, FourCC, Movie, Nanos, OutputProfile, Sample, Ticks, Timescale, Track,
};

/// What stands for a segment without media, for clients that do not know `EXT-X-GAP`.
pub const EMPTY_SEGMENT: &[u8] = b"\0\0\0\x08free";

pub struct CmafTrack {
    writer: Writer,
    /// That of the samples that it is given.
    source_timescale: Timescale,
    /// What is added to their decode times.
    delay: Ticks,
    chunks: u32,
}

impl CmafTrack {
    /// The track, later by `offset`, and its initialization section. Its decode times start at `base`,
    /// and are written in `timescale`.
    pub fn new(
        source: &Track,
        offset: Nanos,
        base: Ticks,
        timescale: Timescale,
    ) -> Result<(Self, Vec<u8>), Error> {
        // Media Source Extensions follow an edit, but not a pause before it.
        let (pause, media_start) = source.lead_in();
        let track = Track {
            id: 1,
            is_enabled: true,
            timescale,
            edits: Edit::list(None, source.timescale.convert(media_start - base, timescale)),
            timecode: None,
            details: TrackDetails {
                groupings: source.details.groupings.clone(),
                ..TrackDetails::default()
            },
            ..source.clone()
        };
        let mut file_type = FileType::of(OutputProfile::Mp4);
        let movie = Movie { file_type: Some(file_type.clone()), ..Movie::new(vec![track]) };
        let mut writer = Writer::new(movie, Structure::Streamed)?;
        file_type.compatible_brands.push(FourCC(*b"cmfc"));
        let mut init = ftyp_box(&file_type);
        for action in writer.add::<Media>(Vec::new(), Nanos::ZERO..Nanos::ZERO)? {
            if let Action::Append { header, .. } = action {
                init.extend(header);
            }
        }
        let delay = source.timescale.ticks(pause + offset) - base;
        Ok((Self { writer, source_timescale: source.timescale, delay, chunks: 0 }, init))
    }

    /// When a sample is decoded, which is how playlists and players count.
    pub fn times<P>(&self, sample: &Sample<P>) -> Range<Nanos> {
        let time = |ticks: Ticks| self.source_timescale.nanos(ticks + self.delay);
        time(sample.decode_time)..time(sample.decode_end())
    }

    /// The decode time of a sample that starts at `time`.
    pub fn decode_time(&self, time: Nanos) -> Ticks {
        self.source_timescale.ticks(time) - self.delay
    }

    /// How many count for the frame rate. Those that only a decoder needs pass in an instant.
    pub fn count_shown<P>(&self, samples: &[Sample<P>]) -> u64 {
        let is_fine = self.source_timescale.get() >= 300;
        samples.iter().filter(|sample| sample.duration > 1 || !is_fine).count() as u64
    }

    /// That of its chunks.
    pub fn timescale(&self) -> Timescale {
        self.writer.movie().tracks[0].timescale
    }

    fn retime<P>(&self, sample: &mut Sample<P>) {
        sample.decode_time += self.delay;
        if self.source_timescale != self.timescale() {
            let [start, end, shown] =
                [sample.decode_time, sample.decode_end(), sample.composition_time()]
                    .map(|time| self.source_timescale.convert(time, self.timescale()));
            sample.decode_time = start;
            sample.duration = (end - start).0.try_into().unwrap_or(u32::MAX);
            sample.composition_offset = (shown - start).0.try_into().unwrap_or(0);
        }
    }

    /// A chunk has one run of samples, so a gap in time starts another.
    pub fn pack(&mut self, mut samples: Vec<Sample<Media>>) -> Vec<Media> {
        samples.iter_mut().for_each(|sample| self.retime(sample));
        let mut pieces = Vec::new();
        while !samples.is_empty() {
            let gap = samples.windows(2).position(|it| it[0].decode_end() != it[1].decode_time);
            let later = gap.map(|gap| samples.split_off(gap + 1)).unwrap_or_default();
            let chunks = vec![Chunk { track: 0, samples: std::mem::replace(&mut samples, later) }];
            let fragment = Fragment::new(self.writer.movie(), &chunks, Nanos::ZERO..Nanos::ZERO);
            self.chunks = self.chunks.wrapping_add(1);
            let header = self.writer.header(&fragment, (self.chunks, 0), |_| Ticks::ZERO);
            pieces.push(Media::Made(header));
            pieces.extend(Media::joined(Chunk::payloads(chunks)));
        }
        pieces
    }
}

/// Whether all of `samples` can be decoded without earlier ones. In an open group of pictures, those
/// that show before the key frame cannot.
pub fn is_independent<P>(samples: &[Sample<P>]) -> bool {
    samples.first().is_some_and(|first| {
        first.is_sync && samples.iter().all(|it| it.composition_time() >= first.composition_time())
    })
}
