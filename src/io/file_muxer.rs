//! A muxer that writes to a file.

use std::fs::File;
use std::path::Path;

use super::file_sink::FileSink;
use super::{Delivery, Error, folder_of};
use crate::codec::Format;
use crate::mux::{Frame, Muxer, Settings, TrackId};
use crate::text::{Cue, TextFormat};
use crate::{TrackKind, Warning};

/// Writes a J.124 file from encoded frames. Each fragment goes to the file once it is complete, so
/// what a crash leaves still plays.
///
/// Push the tracks roughly in step: what one has ahead of the others waits in memory.
pub struct FileMuxer {
    muxer: Muxer<Vec<u8>>,
    tracks: Vec<TrackId>,
    file: File,
    delivery: Delivery,
}

impl FileMuxer {
    /// Creates the file, or empties it.
    pub fn create(path: impl AsRef<Path>, settings: Settings) -> Result<Self, Error> {
        Ok(Self {
            muxer: Muxer::new(settings),
            tracks: Vec::new(),
            delivery: Delivery::new(Some(folder_of(path.as_ref())?)),
            file: File::create(path).map_err(Error::Write)?,
        })
    }

    /// Adds a video or audio track.
    pub fn add_track(&mut self, format: Format) -> Result<TrackId, Error> {
        let track = *self.tracks.push_mut(self.muxer.new_track(format.kind())?);
        self.muxer.set_track_format(track, format)?;
        Ok(track)
    }

    /// Adds a track of timed text or graphics. A fragment is written once the text has passed its
    /// end, so announce a long silence with [`Muxer::skip_to`].
    pub fn add_text_track(&mut self, format: TextFormat) -> Result<TrackId, Error> {
        let track = *self.tracks.push_mut(self.muxer.new_track(TrackKind::Text)?);
        self.muxer.set_track_text_format(track, format)?;
        Ok(track)
    }

    /// The muxer, to set rights, metadata or languages.
    pub fn muxer(&mut self) -> &mut Muxer<Vec<u8>> {
        &mut self.muxer
    }

    /// Takes the next frame of a track, in decoding order.
    pub fn push(&mut self, track: TrackId, frame: Frame<Vec<u8>>) -> Result<(), Error> {
        self.muxer.push(track, frame)?;
        self.write()
    }

    /// Takes the next cue of a text track.
    pub fn push_cue(&mut self, track: TrackId, cue: Cue) -> Result<(), Error> {
        self.muxer.push_track_cue(track, cue)?;
        self.write()
    }

    /// Writes the rest, the durations and the index. Returns what was dropped or worked around.
    pub fn finish(mut self) -> Result<Vec<Warning>, Error> {
        self.tracks.iter().for_each(|&track| self.muxer.end(track));
        self.write()?;
        if !self.muxer.is_finished() {
            let problem = "the file has no track, or one that was not added here has not ended";
            return Err(crate::Error::Invalid(problem.into()).into());
        }
        Ok(self.muxer.take_warnings())
    }

    fn write(&mut self) -> Result<(), Error> {
        while let Some(action) = self.muxer.next_action()? {
            self.delivery.carry_out(action, &mut FileSink { file: &self.file, recycle: drop })?;
        }
        Ok(())
    }
}
