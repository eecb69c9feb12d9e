//! The streaming thread of `j124demux`: it opens the file, obeys commands and plays.

use super::control::Command;
use super::imp::J124Demux;
use super::playback::Playback;
use crate::upstream::{Halt, Input};

/// All that the streaming thread owns.
pub struct Worker {
    pub input: Input,
    pub playback: Option<Playback>,
}

impl Worker {
    /// Does one piece of work. `Flow(Eos)` is the end of the segment.
    pub fn step(&mut self, demux: &J124Demux) -> Result<(), Halt> {
        let command = demux.take_command();
        if let Some(Command::Resume(offset)) = command {
            self.input.clear();
            self.playback = self.playback.take().filter(|_| offset > 0);
        }
        let playback = match &mut self.playback {
            Some(playback) => playback,
            empty => empty.insert(Playback::open(demux, &mut self.input)?),
        };
        match command {
            Some(Command::Seek(timeline, snap)) => {
                playback.seek(demux, &mut self.input, timeline, snap)?
            }
            Some(Command::Resume(offset @ 1..)) => playback.resume_at(offset),
            _ => {}
        }
        let played = playback.play(demux, &mut self.input);
        demux.shared.lock().pushing_on = None;
        playback.report(demux, &self.input).and(played)
    }

    /// Ends the streams. Without `is_clean` they get EOS even in a segment seek.
    pub fn finish(&mut self, demux: &J124Demux, is_clean: bool) {
        if let Some(playback) = &mut self.playback {
            playback.finish(demux, is_clean);
        }
    }
}
