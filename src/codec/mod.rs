//! Codecs, and the sample entries that describe them.

mod ac3;
mod audio;
mod av1;
mod bits;
mod esds;
mod mpeg;
mod opus;
mod video;
mod vp9;

pub use audio::{AudioCodec, AudioFormat};
pub use av1::av1_delimiter_length;
pub use mpeg::mpeg_audio_layer;
pub use opus::OpusConfig;
pub use video::{Colour, LightLevel, MasteringDisplay, VideoCodec, VideoFormat};
pub use vp9::Vp9Config;

use crate::boxes::{Builder, Fields};
use crate::text::{Description, Syntax};
use crate::{Error, TrackKind, graphics};

/// What the samples of a track are.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Format {
    /// Video.
    Video(VideoFormat),
    /// Audio.
    Audio(AudioFormat),
    /// 3GPP timed text (`tx3g`).
    Text(Description),
    /// 3GPP timed graphics (`tigr`), which take the place of text.
    Graphics(graphics::Description),
}

impl Format {
    /// The kind of track that carries it.
    pub fn kind(&self) -> TrackKind {
        match self {
            Self::Video(_) => TrackKind::Video,
            Self::Audio(_) => TrackKind::Audio,
            Self::Text(_) | Self::Graphics(_) => TrackKind::Text,
        }
    }

    /// How the samples of a text track are stored.
    pub fn syntax(&self) -> Syntax {
        if matches!(self, Self::Graphics(_)) { Syntax::Graphics } else { Syntax::Text }
    }

    /// The text description of a `tx3g` entry, or of a `tigr` entry that allows text.
    pub(crate) fn text(&self) -> Option<&Description> {
        match self {
            Self::Text(text) => Some(text),
            Self::Graphics(graphics) => graphics.text.as_ref(),
            _ => None,
        }
    }

    /// The content ID of timed graphics, and 0 for all else.
    pub(crate) fn flow(&self) -> u8 {
        if let Self::Graphics(graphics) = self { graphics.content_id % graphics::FLOWS } else { 0 }
    }

    /// Fills in what the sample entry needs and only the bitstream says: the configuration of
    /// VP9, AV1 and AC-3, and that of MPEG-4 Visual where it is empty.
    pub fn complete_from(&mut self, first_frame: &[u8]) {
        match self {
            Self::Video(video) => video.complete_from(first_frame),
            Self::Audio(audio) => audio.complete_from(first_frame),
            Self::Text(_) | Self::Graphics(_) => {}
        }
    }

    /// Why samples of `next` cannot share a sample entry with these, or `None` if they can.
    pub(crate) fn conflict_with(&self, next: &Self) -> Option<String> {
        match (self, next) {
            (Self::Video(video), Self::Video(next)) => video.conflict_with(next),
            (Self::Audio(audio), Self::Audio(next)) => audio.conflict_with(next),
            _ => None,
        }
    }
}

/// One entry of `stsd`: its bytes, which are kept whole, and what they mean.
#[derive(Debug, Clone, PartialEq)]
pub struct SampleEntry {
    bytes: Vec<u8>,
    format: Format,
}

impl SampleEntry {
    /// The entry for a video format.
    pub fn video(format: VideoFormat) -> Self {
        Self { bytes: Builder::build(|out| format.write(out)), format: Format::Video(format) }
    }

    /// The entry for an audio format.
    pub fn audio(format: AudioFormat) -> Self {
        Self { bytes: Builder::build(|out| format.write(out)), format: Format::Audio(format) }
    }

    /// The entry for a text description.
    pub fn text(description: Description) -> Self {
        Self {
            bytes: Builder::build(|out| description.write(out)),
            format: Format::Text(description),
        }
    }

    /// The entry for a description of timed graphics.
    pub fn graphics(description: graphics::Description) -> Self {
        Self {
            bytes: Builder::build(|out| description.write(out)),
            format: Format::Graphics(description),
        }
    }

    /// Reads the whole box of an entry.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let entry = Fields::of_box(bytes, 0)?;
        Self::parse(entry)?.ok_or_else(|| entry.error("its codec is not supported"))
    }

    /// The whole box.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What it describes.
    pub fn format(&self) -> &Format {
        &self.format
    }

    /// Rewrites a `dOps` that was read in the wrong byte order, and keeps all else.
    pub(crate) fn mend(&mut self) {
        if let Format::Audio(AudioFormat { codec: AudioCodec::Opus(config), channels, .. }) =
            &self.format
            && let Some(start) = self.bytes.windows(4).position(|kind| kind == b"dOps")
        {
            // The box was read whole, so it has room. Its size and type stay.
            let dops = Builder::build(|out| config.write(out, *channels));
            self.bytes[start..].iter_mut().zip(&dops[4..]).for_each(|(old, new)| *old = *new);
        }
    }

    /// `None` for a codec that is not supported.
    pub(crate) fn parse(entry: Fields<'_>) -> Result<Option<Self>, Error> {
        let format = if &entry.kind.0 == b"tx3g" {
            Some(Format::Text(Description::parse(entry)?))
        } else if &entry.kind.0 == b"tigr" {
            Some(Format::Graphics(graphics::Description::parse(entry)?))
        } else if let Some(video) = VideoFormat::parse(entry)? {
            Some(Format::Video(video))
        } else {
            AudioFormat::parse(entry)?.map(Format::Audio)
        };
        Ok(format.map(|format| Self { bytes: entry.whole.to_vec(), format }))
    }
}

/// Writes a sample entry, whose media is in this file.
pub(crate) fn write_entry(out: &mut Builder, kind: &[u8; 4], rest: impl FnOnce(&mut Builder)) {
    out.boxed(kind, |out| rest(out.zeros(6).u16(1)));
}
