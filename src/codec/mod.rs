//! Codecs, and the sample entries that describe them.

mod aac_stream;
mod ac3;
mod audio;
mod audio_entry;
mod av1;
mod bits;
mod eac3;
mod esds;
mod in_band;
mod mpeg;
mod opus;
mod other_text;
mod packets;
mod pcm;
mod rfc6381;
mod silence;
mod video;
mod video_entry;
mod vp9;

pub use aac_stream::{AacFrame, AacStream, AacTransport};
pub use audio::{AudioCodec, AudioFormat};
pub use av1::av1_delimiter_length;
pub use in_band::InBand;
pub use mpeg::mpeg_audio_layer;
pub use opus::OpusConfig;
pub use other_text::OtherText;
pub(crate) use packets::Packets;
pub use pcm::PcmLayout;
pub use video::{Colour, LightLevel, MasteringDisplay, VideoCodec, VideoFormat};
pub use vp9::Vp9Config;

use crate::boxes::{Builder, Fields};
use crate::text::{Description, Syntax};
use crate::{Error, Timecode, Timescale, TrackKind, graphics};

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
    /// The numbers of frames (`tmcd`), in a master. The reader gives them as a track's
    /// [timecode](crate::Track::timecode) instead.
    Timecode(Timecode),
    /// Subtitles or captions in another format. The reader gives them as timed text instead, unless
    /// it is [asked for closed captions](crate::read::Reader::pass_closed_captions).
    OtherText(OtherText),
}

impl Format {
    /// The kind of track that carries it.
    pub fn kind(&self) -> TrackKind {
        match self {
            Self::Video(_) => TrackKind::Video,
            Self::Audio(_) => TrackKind::Audio,
            Self::Text(_) | Self::Graphics(_) | Self::Timecode(_) | Self::OtherText(_) => {
                TrackKind::Text
            }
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
    /// VP9, AV1, AC-3 and E-AC-3, and that of MPEG-4 Visual where it is empty.
    pub fn complete_from(&mut self, first_frame: &[u8]) {
        match self {
            Self::Video(video) => video.complete_from(first_frame),
            Self::Audio(audio) => audio.complete_from(first_frame),
            Self::Text(_) | Self::Graphics(_) | Self::Timecode(_) | Self::OtherText(_) => {}
        }
    }

    /// Whether some samples may depend on earlier ones. Writers mark those of other audio at random.
    pub fn has_delta_frames(&self) -> bool {
        matches!(
            self,
            Self::Video(_) | Self::Audio(AudioFormat { codec: AudioCodec::Other(_), .. })
        )
    }

    /// For uncompressed sound, the bytes of one sample of all channels.
    pub fn pcm_frame_size(&self) -> Option<u32> {
        let Self::Audio(audio) = self else { return None };
        let bytes = match audio.codec {
            AudioCodec::Pcm(layout) => layout.bytes.into(),
            AudioCodec::ALaw | AudioCodec::MuLaw => 1,
            _ => return None,
        };
        Some(bytes * u32::from(audio.channels)).filter(|&size| size > 0)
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

    /// The same with the name of the compressor that a `stored` entry has.
    pub(crate) fn video_like(format: VideoFormat, stored: Option<&Self>) -> Self {
        const COMPRESSOR_NAME: std::ops::Range<usize> = 50..82;
        let mut entry = Self::video(format);
        let name = stored.and_then(|stored| stored.bytes.get(COMPRESSOR_NAME));
        if let Some((own, name)) = entry.bytes.get_mut(COMPRESSOR_NAME).zip(name) {
            own.copy_from_slice(name);
        }
        entry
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

    pub(crate) fn timecode(timecode: Timecode) -> Self {
        Self {
            bytes: Builder::build(|out| timecode.write(out)),
            format: Format::Timecode(timecode),
        }
    }

    /// Reads the whole box of an entry.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        let entry = Fields::of_box(bytes, 0)?;
        Self::parse(entry)?.ok_or_else(|| entry.error("its codec is not supported"))
    }

    /// Reads an entry of a track of this kind. Video or audio in a codec that is not known is kept
    /// as it is.
    pub fn of_track(kind: TrackKind, bytes: &[u8]) -> Result<Self, Error> {
        let entry = Fields::of_box(bytes, 0)?;
        Self::parse_as(kind, entry)?.ok_or_else(|| entry.error("its codec is not supported"))
    }

    /// `None` for text in a format that is not supported, and for an entry of another kind.
    pub(crate) fn parse_as(kind: TrackKind, entry: Fields<'_>) -> Result<Option<Self>, Error> {
        let format = match (Self::parse(entry)?, kind) {
            (Some(known), _) => return Ok(Some(known).filter(|it| it.format.kind() == kind)),
            (None, TrackKind::Video) => VideoFormat::parse_other(entry).ok().map(Format::Video),
            (None, TrackKind::Audio) => AudioFormat::parse_other(entry).ok().map(Format::Audio),
            (None, TrackKind::Text) if is_timed_text_renamed(&entry) => {
                return Description::parse(entry).map(|it| Some(Self::text(it)));
            }
            (None, TrackKind::Text) => OtherText::parse(entry).map(Format::OtherText),
        };
        Ok(format.map(|format| Self { bytes: entry.whole.to_vec(), format }))
    }

    /// The whole box.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    /// What it describes.
    pub fn format(&self) -> &Format {
        &self.format
    }

    pub(crate) fn codec_name(&self) -> String {
        match &self.format {
            Format::Video(video) if !matches!(video.codec, VideoCodec::Other(_)) => {
                video.codec.name().into()
            }
            Format::Audio(audio) if !matches!(audio.codec, AudioCodec::Other(_)) => {
                audio.codec.name().into()
            }
            _ => self.bytes.get(4..8).unwrap_or_default().escape_ascii().to_string(),
        }
    }

    /// Takes the track's timescale for a rate that the entry's 16 bits could not hold.
    pub(crate) fn assume_rate(&mut self, timescale: Timescale) {
        if let Format::Audio(AudioFormat { rate: rate @ ..1000, codec, .. }) = &mut self.format
            && matches!(
                codec,
                AudioCodec::Other(_)
                    | AudioCodec::Dts(_)
                    | AudioCodec::Pcm(_)
                    | AudioCodec::Eac3(_)
            )
        {
            *rate = timescale.get();
        }
    }

    /// Gives H.264 or H.265 the type of entry that allows parameter sets in its frames.
    pub(crate) fn allow_in_band(&mut self) {
        let Format::Video(video) = &mut self.format else { return };
        if let VideoCodec::H264 { in_band, .. } | VideoCodec::H265 { in_band, .. } =
            &mut video.codec
        {
            *in_band = true;
            self.bytes[4..8].copy_from_slice(&Builder::build(|out| video.write(out))[4..8]);
        }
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

/// In a QuickTime file, FFmpeg gives timed text the type of QuickTime's own, which has no font table.
fn is_timed_text_renamed(entry: &Fields<'_>) -> bool {
    const FONT_TABLE_TYPE: std::ops::Range<usize> = 50..54;
    &entry.kind.0 == b"text" && entry.whole.get(FONT_TABLE_TYPE) == Some(b"ftab")
}

/// Writes a sample entry, whose media is in this file.
pub(crate) fn write_entry(out: &mut Builder, kind: &[u8; 4], rest: impl FnOnce(&mut Builder)) {
    out.boxed(kind, |out| rest(out.zeros(6).u16(1)));
}

/// The boxes in the rest of an entry that are not `modelled`, back to back. Bit rates are left out,
/// since they are not true of a part of the track.
fn other_boxes(entry: Fields<'_>, is_modelled: impl Fn(&Fields<'_>) -> bool) -> Vec<u8> {
    let boxes = entry.children().flatten().filter(|child| {
        child.kind.is_printable() && &child.kind.0 != b"btrt" && !is_modelled(child)
    });
    boxes.flat_map(|child| child.whole).copied().collect()
}
