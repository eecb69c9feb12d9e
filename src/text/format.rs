//! All that a consumer of text samples must know beside them.

use super::{Description, TextBox, TextSample};
use crate::codec::{Format, SampleEntry};
use crate::{Movie, Timescale, Track, TrackKind};

/// What relative lengths are a part of.
pub(super) const THOUSAND: f64 = 1000.0;

/// Where text goes, in pixels from the top left corner of the video (clause 9.7).
#[derive(Debug, Default, Clone, Copy, PartialEq, Eq)]
pub struct Region {
    /// Its left edge.
    pub x: i16,
    /// Its top edge.
    pub y: i16,
    /// Zero in files whose writer gave it no thought.
    pub width: u16,
    /// Zero in files whose writer gave it no thought.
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
    /// The display size of the video that the pixels are those of, if it is known.
    pub picture: Option<(u16, u16)>,
    /// Lower layers are nearer the viewer.
    pub layer: i16,
    /// Text sample entries. There is at least one.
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

    /// The description at `index`, or the first if there is none there.
    pub fn description(&self, index: u16) -> &Description {
        static FALLBACK: std::sync::LazyLock<Description> =
            std::sync::LazyLock::new(Description::default);
        match self.entries.get(usize::from(index)).or(self.entries.first()).map(SampleEntry::format)
        {
            Some(Format::Text(description)) => description,
            _ => &FALLBACK,
        }
    }

    /// What turns this format's relative lengths into the pixels of a picture of this size.
    pub(crate) fn units(&self, (width, height): (u16, u16)) -> Units {
        let relative = (f64::from(width) / THOUSAND, f64::from(height) / THOUSAND);
        Units {
            boxes: if self.region.is_none() { relative } else { (1.0, 1.0) },
            fonts: if self.has_relative_fonts { relative.1 } else { 1.0 },
        }
    }
}

/// Pixels for each unit of length, across and down.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Units {
    pub boxes: (f64, f64),
    pub fonts: f64,
}

impl Units {
    pub fn are_pixels(self) -> bool {
        self.boxes == (1.0, 1.0) && self.fonts == 1.0
    }

    fn text_box(self, text_box: TextBox) -> TextBox {
        let scale = |edge: i16, factor: f64| (f64::from(edge) * factor).round() as i16;
        let (across, down) = self.boxes;
        TextBox {
            top: scale(text_box.top, down),
            left: scale(text_box.left, across),
            bottom: scale(text_box.bottom, down),
            right: scale(text_box.right, across),
        }
    }

    fn font_size(self, size: u8) -> u8 {
        ((f64::from(size) * self.fonts).round() as u8).max(size.min(1))
    }

    pub fn description(self, description: &Description) -> Description {
        let mut scaled = description.clone();
        scaled.text_box = self.text_box(scaled.text_box);
        scaled.style.size = self.font_size(scaled.style.size);
        scaled
    }

    pub fn apply(self, sample: &mut TextSample) {
        sample.text_box = sample.text_box.map(|text_box| self.text_box(text_box));
        for record in &mut sample.styles {
            record.style.size = self.font_size(record.style.size);
        }
    }
}
