//! The steps in which the muxer's file is written.

use super::progress::InputState;
use super::schedule::Interleaved;
use super::track::TrackState;
use super::{Muxer, TrackId};
use crate::codec::Format;
use crate::text::PICTURE_WITHOUT_VIDEO;
use crate::write::{Action, Fragment, Output, Structure, Writer};
use crate::{Error, Movie, Nanos, Payload, Ticks, TrackKind, Warning};

/// The file once its first fragment is cut.
pub struct Started {
    writer: Writer,
    /// The tracks that the header has, in order.
    pub ids: Vec<TrackId>,
    /// The output time that is movie time zero.
    pub origin: Nanos,
    pub written_until: Nanos,
    /// The latest cut that was not made for the sake of `chunk-duration` alone.
    pub group_start: Nanos,
}

impl<P: Payload> Muxer<P> {
    /// The next step for the file, or `None` if more input is needed or the file is finished.
    pub fn next_action(&mut self) -> Result<Option<Action<P>>, Error> {
        while self.actions.is_empty() && !self.is_finished {
            match self.next_fragment()? {
                Some(fragment) => self.write(fragment)?,
                None if self.is_cut_whole => self.finish()?,
                None => break,
            }
        }
        Ok(self.actions.pop_front())
    }

    /// The [next step](Self::next_action) as plain pieces.
    pub fn poll(&mut self) -> Result<Option<Output<P>>, Error> {
        Ok(self.next_action()?.map(Output::from))
    }

    /// Whether the last step has been handed out.
    pub fn is_finished(&self) -> bool {
        self.is_finished && self.actions.is_empty()
    }

    /// A fragment that is not to be written here, after the checks that writing would make.
    pub(crate) fn describe_fragment(&mut self, cut: &Interleaved<P>) -> Result<Fragment, Error> {
        let writer = &self.start()?.writer;
        writer.check_chunks(&cut.chunks)?;
        Ok(Fragment::new(writer.movie(), &cut.chunks, cut.times.clone()))
    }

    pub(crate) fn movie(&self) -> Option<&Movie> {
        self.started.as_ref().map(|started| started.writer.movie())
    }

    /// Fixes the tracks of the file, the first time.
    pub(super) fn start(&mut self) -> Result<&mut Started, Error> {
        let started = match self.started.take() {
            Some(started) => started,
            None => self.fix_tracks()?,
        };
        Ok(self.started.insert(started))
    }

    fn fix_tracks(&mut self) -> Result<Started, Error> {
        let (origin, structure) = (self.origin().unwrap_or_default(), self.settings.structure);
        self.tracks.retain(|track| {
            let may_have_samples =
                track.has_had_samples() || track.progress.state != InputState::Ended;
            if let Some(source) = track
                .label
                .source
                .as_ref()
                .filter(|_| !may_have_samples && track.frames_dropped > 0)
            {
                let reason = format!(
                    "it has no key frame in this part ({}, {})",
                    source.language,
                    source.codec_name()
                );
                self.warnings.push(Warning::TrackSkipped { id: source.id, reason });
            }
            track.format.is_some() && may_have_samples
        });
        if structure != Structure::Flat {
            self.tracks.iter_mut().for_each(|track| track.anchor_at(origin));
        }
        let audio = self.tracks.iter().find(|track| track.id.kind == TrackKind::Audio);
        if let Some(timescale) = audio.and_then(|audio| Some(audio.queue.as_ref()?.timescale))
            && structure == Structure::Indexed
        {
            self.tracks.iter_mut().for_each(|track| track.share_timescale(timescale));
        }
        let picture = match self.leading_video().and_then(|video| video.format.as_ref()) {
            Some(Format::Video(video)) => video.display_size(),
            _ => PICTURE_WITHOUT_VIDEO,
        };
        self.texts.iter_mut().for_each(|text| text.start(origin, picture));
        self.absorb_text(true);
        self.add_timecodes(origin);
        self.report_left_out(origin);
        let ids = self.tracks.iter().map(|track| track.id);
        Ok(Started {
            ids: ids.chain(self.texts.iter().map(|text| text.id)).collect(),
            writer: Writer::new(self.describe(origin), structure)?,
            origin,
            written_until: origin,
            group_start: origin,
        })
    }

    fn write(&mut self, fragment: Interleaved<P>) -> Result<(), Error> {
        // The text of a flat file gains descriptions until its end.
        let may_grow = self.settings.structure == Structure::Flat && !self.texts.is_empty();
        let grown = self.origin().filter(|_| may_grow).map(|origin| self.describe(origin));
        let writer = &mut self.start()?.writer;
        grown.into_iter().for_each(|movie| writer.revise(movie));
        fragment.text_ends.into_iter().for_each(|(track, end)| writer.extend_last(track, end));
        let actions = writer.add(fragment.chunks, fragment.times)?;
        self.actions.extend(actions);
        Ok(())
    }

    fn finish(&mut self) -> Result<(), Error> {
        self.is_finished = true;
        let formatted_text = self.formatted_text.finish(&mut self.warnings);
        let movie = Movie { formatted_text, ..self.describe(self.origin().unwrap_or_default()) };
        let ends = self.visible_ends();
        let writer = &mut self.start()?.writer;
        writer.revise(movie);
        for (track, end) in ends.into_iter().enumerate() {
            end.into_iter().for_each(|end| writer.trim_end(track, end));
        }
        let actions = writer.close();
        self.actions.extend(actions);
        Ok(())
    }

    /// For video and audio, the media time from which the track is hidden.
    pub(crate) fn visible_ends(&self) -> Vec<Option<Ticks>> {
        self.tracks.iter().map(TrackState::visible_end_ticks).collect()
    }
}
