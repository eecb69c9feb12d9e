//! What the fragmenter needs of the muxer beyond frames.

use super::Muxer;
use super::cut::Cut;
use super::lane::Lane;
use crate::fragment::Fragment;
use crate::{Error, Movie, Nanos, Payload, Ticks, Track};

impl<P: Payload> Muxer<P> {
    /// Makes a video or audio track a copy of one with a single description.
    pub(crate) fn copy_track(&mut self, track: Track) -> Result<(), Error> {
        let lane = self.require_lane(track.kind)?;
        lane.set_format(track.descriptions[0].format().clone())?;
        lane.original = Some(track);
        Ok(())
    }

    /// Cuts the cues that were pushed before the end was known.
    pub(crate) fn cut_text_at(&mut self, end: Nanos) {
        if let Some(text) = &mut self.text {
            text.limit = end;
        }
    }

    pub(crate) fn describe_fragments(&mut self) {
        self.fragments = Some(Default::default());
    }

    /// The description of the oldest fragment that has not been taken.
    pub(crate) fn take_fragment(&mut self) -> Option<Fragment> {
        self.fragments.as_mut()?.pop_front()
    }

    /// Ends a fragment after all that has been pushed.
    pub(crate) fn cut_now(&mut self) -> Result<(), Error> {
        self.lanes.iter_mut().for_each(|lane| lane.drain(lane.progress.flow));
        while let Some((start, cut)) = self.next_cut() {
            self.write_fragment(start, cut)?;
        }
        match (self.fragment_start(), self.lanes.first()) {
            (Some(start), Some(lead)) => self
                .write_fragment(start, Cut { takes_all: true, ..Cut::at(lead.progress.covered) }),
            _ => Ok(()),
        }
    }

    pub(crate) fn movie(&self) -> Option<&Movie> {
        self.started.as_ref().map(|started| started.writer.movie())
    }

    /// For video and audio, the media time from which the track is hidden.
    pub(crate) fn visible_ends(&self) -> Vec<Option<Ticks>> {
        self.lanes.iter().map(Lane::visible_end_ticks).collect()
    }
}
