//! All that a consumer of text samples must know beside them.

use super::{Cue, Description, Parts, Syntax};
use crate::codec::{Format, SampleEntry};
use crate::{Movie, Nanos, Timescale, Track, TrackKind, graphics};

/// Relative lengths are in thousandths of the picture.
pub(super) const THOUSAND: f64 = 1000.0;

/// Where text goes, in pixels from the top left corner of the video (clause 9.7).
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Region {
    /// Its left edge.
    pub x: i16,
    /// Its top edge.
    pub y: i16,
    /// Its width. Some muxers leave it zero.
    pub width: u16,
    /// Its height. Some muxers leave it zero.
    pub height: u16,
}

/// The format of a stream of text samples.
///
/// A subtitle file does not know the video that it will meet, so its lengths may be relative.
/// The muxer turns them into pixels.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TextFormat {
    /// The unit of the times in `krok` and `dlay`.
    pub timescale: Timescale,
    /// `None` for the whole picture. Text boxes are then in thousandths of it.
    pub region: Option<Region>,
    /// Whether font sizes are in thousandths of the picture's height.
    pub has_relative_fonts: bool,
    /// The display size of the video that the pixel lengths were authored for, if it is known.
    pub picture: Option<(u16, u16)>,
    /// Lower layers are nearer the viewer.
    pub layer: i16,
    /// Sample entries, all of timed text or all of timed graphics. There is at least one.
    pub entries: Vec<SampleEntry>,
}

impl Default for TextFormat {
    fn default() -> Self {
        Self::relative(&[Description::default()])
    }
}

impl TextFormat {
    /// Text over the whole picture, with relative lengths and times in milliseconds.
    pub fn relative(descriptions: &[Description]) -> Self {
        Self {
            timescale: Timescale::MILLIS,
            region: None,
            has_relative_fonts: true,
            picture: None,
            layer: -1,
            entries: descriptions.iter().cloned().map(SampleEntry::text).collect(),
        }
    }

    /// The format of a text track of `movie`.
    pub fn of_track(track: &Track, movie: &Movie) -> Self {
        let (x, y) = track.matrix.offset();
        let video = movie.tracks.iter().find(|track| track.kind == TrackKind::Video);
        Self {
            timescale: track.timescale,
            region: Some(Region { x, y, width: track.width, height: track.height }),
            has_relative_fonts: false,
            picture: video
                .map(|video| (video.width, video.height))
                .filter(|size| size.0 > 0 && size.1 > 0),
            layer: track.layer,
            entries: track.descriptions.clone(),
        }
    }

    /// The text description at `index`, or the first if there is none there.
    pub fn description(&self, index: u16) -> &Description {
        static FALLBACK: std::sync::LazyLock<Description> =
            std::sync::LazyLock::new(Description::default);
        self.entry(index).and_then(|entry| entry.format().text()).unwrap_or(&FALLBACK)
    }

    /// The graphics description at `index`, or `None` if the entries are timed text.
    pub fn graphics(&self, index: u16) -> Option<&graphics::Description> {
        match self.entry(index)?.format() {
            Format::Graphics(description) => Some(description),
            _ => None,
        }
    }

    pub(crate) fn entry(&self, index: u16) -> Option<&SampleEntry> {
        self.entries.get(usize::from(index)).or(self.entries.first())
    }

    /// How its samples are stored.
    pub fn syntax(&self) -> Syntax {
        self.entries.first().map(|entry| entry.format().syntax()).unwrap_or_default()
    }

    /// The content ID of the description at `index`. Timed text has only flow 0.
    pub fn flow(&self, index: u16) -> u8 {
        self.entry(index).map_or(0, |entry| entry.format().flow())
    }

    /// Whether samples may overlap, so that the end of one says nothing of when the next comes.
    pub fn has_several_flows(&self) -> bool {
        self.entries.iter().any(|entry| entry.format().flow() != self.flow(0))
    }

    /// The sample that clears the flow of the description at `index`.
    pub(crate) fn blank(&self, index: u16) -> Vec<u8> {
        let kind = self.graphics(index).and_then(graphics::Description::first_kind);
        self.syntax().join(Parts { kind, ..Parts::default() })
    }

    /// An open-ended cue that clears the flow of `description` from `start`.
    pub(crate) fn blank_cue(&self, start: Nanos, description: u16) -> Cue {
        Cue { description, syntax: self.syntax(), ..Cue::new(start, None, self.blank(description)) }
    }
}
