//! Audio sample entries.

use super::{OpusConfig, ac3, esds, mpeg, write_entry};
use crate::boxes::{Builder, Fields};
use crate::{Error, Timescale};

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
}

impl AudioFormat {
    /// A format. Opus always runs at 48 kHz in MP4, whatever `rate` is.
    pub fn new(codec: AudioCodec, rate: u32, channels: u16) -> Self {
        let rate = if matches!(codec, AudioCodec::Opus(_)) { 48_000 } else { rate };
        Self { codec, rate, channels }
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
        }
    }

    pub(super) fn complete_from(&mut self, frame: &[u8]) {
        if let AudioCodec::Ac3(config @ None) = &mut self.codec {
            *config = ac3::config_from_frame(frame);
        }
    }

    pub(super) fn conflict_with(&self, next: &Self) -> Option<String> {
        let (name, next_name) = (self.codec.name(), next.codec.name());
        let has_other_config = match (&self.codec, &next.codec) {
            (AudioCodec::Aac(old), AudioCodec::Aac(new)) => old != new,
            (AudioCodec::Opus(old), AudioCodec::Opus(new)) => old.mapping != new.mapping,
            _ => false,
        };
        // AC-3 and MPEG frames carry their own channel layout, and broadcasts change it midway.
        let is_self_describing = matches!(self.codec, AudioCodec::Ac3(_) | AudioCodec::Mpeg);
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

    /// `None` if the entry is not supported audio.
    pub(super) fn parse(mut entry: Fields<'_>) -> Result<Option<Self>, Error> {
        let kind = entry.kind.0;
        match &kind {
            b"samr" => return Ok(Some(Self::new(AudioCodec::AmrNb, 8000, 1))),
            b"sawb" => return Ok(Some(Self::new(AudioCodec::AmrWb, 16_000, 1))),
            b"mp4a" | b".mp3" | b".mp2" | b"Opus" | b"ac-3" => {}
            _ => return Ok(None),
        }
        let (mut rate, mut channels) = parse_layout(&mut entry)?;
        // QuickTime wraps the configuration in `wave`.
        let wave = entry.optional(b"wave");
        let config = |kind: &[u8; 4]| match wave.and_then(|wave| wave.optional(kind)) {
            Some(config) => Ok(config),
            None => entry.require(kind),
        };
        let codec = match &kind {
            b"mp4a" => match esds::parse(config(b"esds")?)? {
                (esds::MPEG1_AUDIO | esds::MPEG2_AUDIO, _) => AudioCodec::Mpeg,
                (object, config)
                    if object == esds::MPEG4_AUDIO || esds::MPEG2_AAC.contains(&object) =>
                {
                    if let Some((coded_rate, coded_channels)) = mpeg::aac_layout(&config) {
                        // With implicit SBR only the entry shows the doubled rate.
                        rate = if rate == 2 * coded_rate { rate } else { coded_rate };
                        channels = coded_channels.unwrap_or(channels);
                    }
                    AudioCodec::Aac(config)
                }
                _ => return Ok(None),
            },
            b"Opus" => {
                let (config, coded_channels) = OpusConfig::parse(config(b"dOps")?)?;
                channels = coded_channels;
                AudioCodec::Opus(config)
            }
            b"ac-3" => {
                let config = config(b"dac3").and_then(|mut dac3| dac3.array()).ok();
                channels = config.map_or(channels, ac3::channels);
                AudioCodec::Ac3(config)
            }
            _ => AudioCodec::Mpeg,
        };
        Ok(Some(Self::new(codec, rate, channels)))
    }

    pub(super) fn write(&self, out: &mut Builder) {
        let kind = match self.codec {
            AudioCodec::Aac(_) | AudioCodec::Mpeg => b"mp4a",
            AudioCodec::AmrNb => b"samr",
            AudioCodec::AmrWb => b"sawb",
            AudioCodec::Opus(_) => b"Opus",
            AudioCodec::Ac3(_) => b"ac-3",
        };
        write_entry(out, kind, |out| {
            // A rate over 16 bits is left to the codec configuration.
            let rate = u16::try_from(self.rate).unwrap_or(0);
            out.zeros(8).u16(self.channels).u16(16).u32(0).u16(rate).u16(0);
            match &self.codec {
                AudioCodec::Aac(config) => esds::write(out, esds::MPEG4_AUDIO, config),
                AudioCodec::Mpeg if self.rate < 32_000 => esds::write(out, esds::MPEG2_AUDIO, &[]),
                AudioCodec::Mpeg => esds::write(out, esds::MPEG1_AUDIO, &[]),
                AudioCodec::AmrNb => write_damr(out, 0x81ff),
                AudioCodec::AmrWb => write_damr(out, 0x83ff),
                AudioCodec::Opus(config) => config.write(out, self.channels),
                AudioCodec::Ac3(config) => {
                    let config =
                        config.unwrap_or(ac3::config_from_layout(self.rate, self.channels));
                    out.boxed(b"dac3", |out| _ = out.bytes(&config));
                }
            }
        });
    }
}

/// The rate and channels of an entry, which QuickTime has in three versions.
fn parse_layout(entry: &mut Fields<'_>) -> Result<(u32, u16), Error> {
    entry.skip(8)?; // reserved, data_reference_index
    let version = entry.u16()?;
    entry.skip(6)?; // revision, vendor
    let channels = entry.u16()?;
    entry.skip(6)?; // samplesize, compression ID, packet size
    let rate = entry.u32()? >> 16;
    match version {
        // ISO's own version 1 has no further fields: a box follows at once.
        1 if !Fields::of_box(entry.rest(), 0).is_ok_and(|next| next.kind.is_printable()) => {
            entry.skip(16)?; // Sizes of packets, frames and samples
        }
        2 => {
            entry.skip(4)?; // sizeOfStructOnly
            let layout = (f64::from_bits(entry.u64()?) as u32, entry.u32()? as u16);
            entry.skip(20)?; // Bit depth, flags and sizes of packets
            return Ok(layout);
        }
        _ => {}
    }
    Ok((rate, channels))
}

fn write_damr(out: &mut Builder, all_modes: u16) {
    out.boxed(b"damr", |out| _ = out.bytes(b"j124").u8(0).u16(all_modes).u8(0).u8(1));
}
