//! Which tracks of a movie are renditions.

use crate::codec::Format;
use crate::fragment::Selection;
use crate::fragment::selection::is_second_choice;
use crate::mux::TrackId;
use crate::{Error, Movie, Track, TrackKind, Warning};

#[derive(Clone)]
pub struct Rendition {
    pub id: TrackId,
    /// Its place among the tracks of its movie.
    pub index: usize,
    pub track: Track,
}

impl Rendition {
    /// Video, then audio, then text. The first leads: its key frames start the segments.
    pub fn all(movie: &Movie, warnings: &mut Vec<Warning>) -> Result<Vec<Self>, Error> {
        super::check_rights(movie)?;
        let mut renditions = Vec::<Self>::new();
        for kind in TrackKind::ALL {
            for (number, index) in Selection::candidates(movie, kind).into_iter().enumerate() {
                let track = movie.tracks[index].clone();
                let what = match track.descriptions[0].format() {
                    Format::Video(_) if number > 0 && is_second_choice(&track) => "further video",
                    Format::Graphics(_) => "timed graphics",
                    _ => {
                        renditions.push(Self { id: TrackId::new(kind, number), index, track });
                        continue;
                    }
                };
                let codec = track.codec_name();
                let reason = format!("it is {what} ({codec}), which no player of HLS shows");
                warnings.push(Warning::TrackSkipped { id: track.id, reason });
            }
        }
        let has_timecode = |track: &Track| track.handler == Track::TIMECODE;
        let losses = [
            ("chapters", !movie.chapters.is_empty()),
            ("the timecode", movie.tracks.iter().any(has_timecode)),
        ];
        let losses = losses.into_iter().filter(|(_, is_there)| *is_there);
        warnings.extend(losses.map(|(what, _)| Warning::NotKept(format!("in HLS, {what}"))));
        match renditions.first().is_some_and(|lead| lead.kind() != TrackKind::Text) {
            true => Ok(renditions),
            false => Err(Error::Invalid("HLS needs video or audio".into())),
        }
    }

    pub fn kind(&self) -> TrackKind {
        self.id.kind()
    }

    pub fn format(&self) -> &Format {
        self.track.descriptions[0].format()
    }

    /// A silent frame and its duration, if it is sound of a kind that has one.
    pub fn silence(&self) -> Option<(Vec<u8>, u32)> {
        let Format::Audio(format) = self.format() else { return None };
        format.silence(self.track.timescale)
    }

    pub fn codec(&self) -> String {
        self.track.descriptions[0].codec_string()
    }
}
