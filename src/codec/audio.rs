//! Audio formats.

use super::audio_entry::flac_depth;
use super::{OpusConfig, PcmLayout, ac3, eac3};
use crate::{FourCC, Timescale};

/// An audio codec with what its decoder needs to start.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum AudioCodec {
    /// AAC, with its AudioSpecificConfig.
    Aac(Vec<u8>),
    /// MPEG-1 or MPEG-2 audio of any layer: MP3 and MP2.
    Mpeg,
    /// AMR narrowband.
    AmrNb,
    /// AMR wideband.
    AmrWb,
    /// Opus.
    Opus(OpusConfig),
    /// AC-3, with the content of `dac3` once a frame has shown it.
    Ac3(Option<[u8; 3]>),
    /// E-AC-3, with the content of `dec3`, which is empty until a frame has shown it.
    Eac3(Vec<u8>),
    /// FLAC, with its metadata blocks. The first is STREAMINFO.
    Flac(Vec<u8>),
    /// Apple Lossless, with its 24 bytes of configuration.
    Alac(Vec<u8>),
    /// DTS, with the type of its entry, such as `dtsc`. That of MPEG-4 systems is `mp4a`.
    Dts(FourCC),
    /// Interleaved linear PCM. A sample of the track holds many of its frames.
    Pcm(PcmLayout),
    /// G.711 A-law.
    ALaw,
    /// G.711 mu-law.
    MuLaw,
    /// A codec that is not known, with the whole box of its sample entry.
    Other(Vec<u8>),
}

impl AudioCodec {
    /// Its usual name.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Aac(_) => "AAC",
            Self::Mpeg => "MPEG audio",
            Self::AmrNb => "AMR-NB",
            Self::AmrWb => "AMR-WB",
            Self::Opus(_) => "Opus",
            Self::Ac3(_) => "AC-3",
            Self::Eac3(_) => "E-AC-3",
            Self::Flac(_) => "FLAC",
            Self::Alac(_) => "ALAC",
            Self::Dts(_) => "DTS",
            Self::Pcm(_) => "PCM",
            Self::ALaw => "A-law",
            Self::MuLaw => "mu-law",
            Self::Other(_) => "unknown audio",
        }
    }
}

/// What an audio sample entry says.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct AudioFormat {
    /// The codec.
    pub codec: AudioCodec,
    /// Samples per second.
    pub rate: u32,
    /// The number of channels.
    pub channels: u16,
    /// The further boxes of its sample entry, back to back, such as a channel layout.
    pub other_boxes: Vec<u8>,
}

impl AudioFormat {
    /// A format. Opus always runs at 48 kHz in MP4, whatever `rate` is.
    pub fn new(codec: AudioCodec, rate: u32, channels: u16) -> Self {
        let rate = if matches!(codec, AudioCodec::Opus(_)) { 48_000 } else { rate };
        Self { codec, rate, channels, other_boxes: Vec::new() }
    }

    /// The sample rate as a timescale, so that one tick is one audio sample.
    pub(crate) fn timescale(&self) -> Timescale {
        Timescale::new(self.rate).unwrap_or(Timescale::MPEG)
    }

    /// In audio samples: the step that all frame lengths are a multiple of, and the usual length.
    pub(crate) fn frame_lengths(&self) -> (u32, u32) {
        match self.codec {
            AudioCodec::Aac(_) => (1024, 1024),
            AudioCodec::Mpeg => (192, if self.rate < 32_000 { 576 } else { 1152 }),
            AudioCodec::AmrNb => (160, 160),
            AudioCodec::AmrWb => (320, 320),
            AudioCodec::Opus(_) => (120, 960),
            AudioCodec::Ac3(_) => (1536, 1536),
            AudioCodec::Eac3(_) => (256, 1536),
            AudioCodec::Dts(_) => (256, 512),
            AudioCodec::Flac(_) | AudioCodec::Alac(_) => (1, 4096),
            _ => (1, 1024),
        }
    }

    /// How many objects it has, if it is Dolby Atmos in E-AC-3.
    pub(crate) fn objects(&self) -> Option<u8> {
        if let AudioCodec::Eac3(config) = &self.codec { eac3::objects(config) } else { None }
    }

    pub(super) fn complete_from(&mut self, frame: &[u8]) {
        match &mut self.codec {
            AudioCodec::Ac3(config @ None) => *config = ac3::config_from_frame(frame),
            AudioCodec::Eac3(config) if config.is_empty() => {
                *config = eac3::config_from_frame(frame).unwrap_or_default()
            }
            _ => {}
        }
    }

    pub(super) fn conflict_with(&self, next: &Self) -> Option<String> {
        let (name, next_name) = (self.codec.name(), next.codec.name());
        let has_other_config = match (&self.codec, &next.codec) {
            (AudioCodec::Aac(old), AudioCodec::Aac(new))
            | (AudioCodec::Other(old), AudioCodec::Other(new)) => old != new,
            (AudioCodec::Flac(old), AudioCodec::Flac(new)) => flac_depth(old) != flac_depth(new),
            (AudioCodec::Pcm(old), AudioCodec::Pcm(new)) => old != new,
            // The rest is statistics, which an encoder fills in at the end.
            (AudioCodec::Alac(old), AudioCodec::Alac(new)) => old.get(..10) != new.get(..10),
            (AudioCodec::Opus(old), AudioCodec::Opus(new)) => old.mapping != new.mapping,
            _ => false,
        };
        // These frames carry their own channel layout, and broadcasts change it midway.
        let is_self_describing = matches!(
            self.codec,
            AudioCodec::Ac3(_) | AudioCodec::Eac3(_) | AudioCodec::Dts(_) | AudioCodec::Mpeg
        );
        if name != next_name {
            Some(format!("codec {name} to {next_name}"))
        } else if self.rate != next.rate {
            Some(format!("rate {} to {} Hz", self.rate, next.rate))
        } else if self.channels != next.channels && !is_self_describing {
            Some(format!("channels {} to {}", self.channels, next.channels))
        } else {
            has_other_config.then(|| format!("new {name} codec_data"))
        }
    }
}
