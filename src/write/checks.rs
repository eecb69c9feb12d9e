//! What the writer refuses.

use super::{Chunk, Structure, Writer};
use crate::limits::{MAX_SAMPLE_SIZE, MAX_SAMPLES_IN_FRAGMENT, MAX_SAMPLES_IN_MOVIE_BOX};
use crate::{Error, Payload, TrackKind};

/// `trun` reaches its media by a signed 32-bit offset.
const MAX_FRAGMENT_SIZE: u64 = (1 << 31) - (64 << 20);

impl Writer {
    /// Refuses samples that the boxes cannot describe, or that a reader would not accept.
    pub(crate) fn check_chunks<P: Payload>(&self, chunks: &[Chunk<P>]) -> Result<(), Error> {
        let (mut size, mut count) = (0, 0);
        for chunk in chunks {
            let Some(track) = self.movie.tracks.get(chunk.track) else {
                return Err(Error::Invalid(format!(
                    "the movie has no track at index {}",
                    chunk.track
                )));
            };
            if self.tables[chunk.track].len as usize + chunk.samples.len()
                > MAX_SAMPLES_IN_MOVIE_BOX as usize
            {
                return Err(Error::MovieBoxFull);
            }
            for sample in &chunk.samples {
                check_sample_size(track.kind, sample.payload.size())?;
                if usize::from(sample.description) >= track.descriptions.len() {
                    let problem = format!(
                        "the {} track has no description {}",
                        track.kind, sample.description
                    );
                    return Err(Error::Invalid(problem));
                }
                size += sample.payload.size() as u64;
            }
            count += chunk.samples.len();
        }
        let is_too_large = size > MAX_FRAGMENT_SIZE || count > MAX_SAMPLES_IN_FRAGMENT as usize;
        if is_too_large && self.structure != Structure::Flat {
            return Err(Error::FragmentTooLarge { samples: count, size });
        }
        Ok(())
    }
}

pub(crate) fn check_sample_size(kind: TrackKind, size: usize) -> Result<(), Error> {
    if size > MAX_SAMPLE_SIZE as usize {
        return Err(Error::SampleTooLarge { kind, size, limit: MAX_SAMPLE_SIZE as usize });
    }
    Ok(())
}
