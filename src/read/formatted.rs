//! The formatted text of a J.123 file, shown as one more track.

use std::sync::Arc;

use super::track_reader::TrackReader;
use super::{Reader, Source, Span};
use crate::boxes::stbl::MovieTable;
use crate::subtitle::tsml;
use crate::table::SampleTable;
use crate::text::{Cue, DescriptionMerger, PICTURE_WITHOUT_VIDEO, TextSample};
use crate::{Extent, Nanos, Sample, Ticks, Timescale, Track, TrackKind, Warning};

/// For how long a last telop without an end shows, in a stream whose length is unknown.
const OPEN_END: Nanos = Nanos::from_seconds(10);

impl Reader {
    /// The bytes of a sample that was made from J.123 formatted text or from
    /// [another kind of text](Track::other_text), and so is not in the file. `None` for any other.
    pub fn made_sample(&self, extent: Extent) -> Option<&[u8]> {
        self.made_samples.get(extent)
    }

    /// A copy of any sample's bytes. It is short if the file is.
    pub fn sample_bytes<S: Source>(
        &self,
        source: &mut S,
        extent: Extent,
    ) -> Result<Vec<u8>, S::Error> {
        match self.made_sample(extent) {
            Some(bytes) => Ok(bytes.to_vec()),
            None => Ok(source.read(extent.range())?.into_owned()),
        }
    }

    /// The size that the relative lengths of text are a part of.
    pub(super) fn picture(&self) -> (u16, u16) {
        let video = self.movie.tracks.iter().find(|track| track.kind == TrackKind::Video);
        let size = video.map(|video| (video.width, video.height));
        size.filter(|size| size.0 > 0 && size.1 > 0).unwrap_or(PICTURE_WITHOUT_VIDEO)
    }

    /// `offset` is that of the box. The track is there even if no telop can be read, so that a
    /// pipeline that waits for its pad goes on.
    pub(super) fn add_formatted_text(&mut self, document: &[u8], offset: u64) {
        let Ok(subtitles) = tsml::read(document, None) else {
            return;
        };
        let warnings = subtitles.warnings.iter();
        self.warnings.extend(
            warnings.map(|warning| Warning::FormattedText { offset, problem: warning.to_string() }),
        );

        let mut text = DescriptionMerger::in_pixels(&subtitles.format, self.picture());
        let source = text.admit(subtitles.format, true);
        let ids = self
            .movie
            .tracks
            .iter()
            .map(|track| track.id)
            .chain(self.other_tracks.iter().map(|other| other.0));
        let Some(track) = text.describe(ids.max().unwrap_or(0).saturating_add(1)) else {
            return;
        };

        let (mut table, mut time) = (SampleTable::default(), Ticks::ZERO);
        let (length, latest) = (self.duration(), Ticks(i32::MAX.into()));
        let ticks = |time: Nanos| {
            Timescale::MILLIS.ticks(time.min(length.unwrap_or(Nanos::MAX))).min(latest)
        };
        let outlasts_film = |cue: &Cue| length.is_some_and(|length| cue.start >= length);
        if subtitles.cues.iter().any(outlasts_film) {
            self.warnings.push(Warning::TextDropped("telops begin after the film ends".into()));
        }
        let mut fill = |until: Ticks, bytes: &[u8]| {
            if until > time {
                let extent = self.made_samples.add(bytes);
                table.push(Sample::new(time, (until - time).0 as u32, extent), false);
                time = until;
            }
        };
        for cue in subtitles.cues.into_iter().filter_map(|cue| text.adopt(cue, &source)) {
            fill(ticks(cue.start), &TextSample::EMPTY);
            let end = cue.end.or(length).unwrap_or(cue.start + OPEN_END);
            fill(ticks(end), &cue.sample);
        }
        fill(ticks(length.unwrap_or_default()), &TextSample::EMPTY);

        let track = Track { handler: Track::FORMATTED_TEXT, ..track };
        self.readers.push(TrackReader::formatted_text(
            Span::all_of(&track, Ticks::ZERO, Ticks::ZERO),
            Arc::new(table),
        ));
        self.movie_tables.push(MovieTable::default());
        self.movie.tracks.push(track);
    }
}
