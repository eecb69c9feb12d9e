//! One video or audio track as CMAF: a header, and chunks of `moof` and `mdat`.

use std::ops::Range;

use crate::fragment::{Fragment, Media};
use crate::track::TrackDetails;
use crate::write::{Action, Chunk, Structure, Writer, ftyp_box};
use crate::{Edit, Error, FileType, FourCC, Movie, Nanos, OutputProfile, Sample, Ticks, Track};

/// What stands for a segment without media, for clients that do not know `EXT-X-GAP`.
pub const EMPTY_SEGMENT: &[u8] = b"\0\0\0\x08free";

pub struct CmafTrack {
    writer: Writer,
    /// What is added to its decode times.
    delay: Ticks,
    chunks: u32,
}

impl CmafTrack {
    /// The track, later by `offset`, and its initialization section.
    pub fn new(source: &Track, offset: Nanos) -> Result<(Self, Vec<u8>), Error> {
        // Media Source Extensions follow an edit, but not a pause before it.
        let (pause, media_start) = source.lead_in();
        let track = Track {
            id: 1,
            is_enabled: true,
            edits: Edit::list(None, media_start),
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
        Ok((Self { writer, delay: source.timescale.ticks(pause + offset), chunks: 0 }, init))
    }

    /// When a sample is decoded, which is how playlists and players count.
    pub fn times<P>(&self, sample: &Sample<P>) -> Range<Nanos> {
        let timescale = self.writer.movie().tracks[0].timescale;
        let time = |ticks: Ticks| timescale.nanos(ticks + self.delay);
        time(sample.decode_time)..time(sample.decode_end())
    }

    /// A chunk has one run of samples, so a gap in time starts another.
    pub fn pack(&mut self, mut samples: Vec<Sample<Media>>) -> Vec<Media> {
        let mut pieces = Vec::new();
        while !samples.is_empty() {
            let gap = samples.windows(2).position(|it| it[0].decode_end() != it[1].decode_time);
            let later = gap.map(|gap| samples.split_off(gap + 1)).unwrap_or_default();
            let chunks = vec![Chunk { track: 0, samples: std::mem::replace(&mut samples, later) }];
            let fragment = Fragment::new(self.writer.movie(), &chunks, Nanos::ZERO..Nanos::ZERO);
            self.chunks = self.chunks.wrapping_add(1);
            let header =
                self.writer.header(&fragment, (self.chunks, 0), |_| Ticks::ZERO - self.delay);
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
