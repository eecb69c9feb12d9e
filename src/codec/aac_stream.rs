//! AAC as MPEG-TS carries it, in ADTS or LATM (ISO 14496-3 sections 1.A.2 and 1.7).

use std::collections::VecDeque;

use super::bits::Bits;
use super::{AudioCodec, AudioFormat, mpeg};
use crate::{Error, Nanos, Ticks, Timescale};

/// The samples in a frame, before any SBR.
const FRAME_LENGTH: Ticks = Ticks(1024);
/// Enough of a frame to tell its size.
const HEADER_SIZE: usize = 7;

/// How AAC frames are wrapped.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum AacTransport {
    /// A header before each frame.
    Adts,
    /// LATM in the sync layer LOAS.
    Latm,
}

/// One frame as MP4 stores it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct AacFrame {
    /// What its transport said last.
    pub format: AudioFormat,
    /// The raw data block.
    pub bytes: Vec<u8>,
    /// When it sounds, once any time has come.
    pub pts: Option<Nanos>,
    /// For how long.
    pub duration: Nanos,
}

/// Takes raw frames out of a stream that is cut anywhere. It holds less than one wrapped frame,
/// which has at most 8 KiB, beyond the latest bytes.
#[derive(Debug)]
pub struct AacStream {
    transport: AacTransport,
    bytes: Vec<u8>,
    position: usize,
    /// Times, each for the first frame that starts at or after a place in `bytes`.
    times: VecDeque<(usize, Nanos)>,
    /// The latest time that came, and the frames since.
    clock: Option<(Nanos, i64)>,
    /// The AudioSpecificConfig.
    config: Option<Vec<u8>>,
    /// Whether `position` is where a frame ended. Elsewhere a sync word may be chance.
    is_in_step: bool,
    has_skipped: bool,
}

impl AacStream {
    /// A stream with nothing in it yet.
    pub fn new(transport: AacTransport) -> Self {
        let (bytes, times) = Default::default();
        Self {
            transport,
            bytes,
            position: 0,
            times,
            clock: None,
            config: None,
            is_in_step: true,
            has_skipped: false,
        }
    }

    /// How its frames are wrapped.
    pub fn transport(&self) -> AacTransport {
        self.transport
    }

    /// Takes the next bytes. `pts` is that of the first frame that starts in them.
    pub fn push(&mut self, bytes: &[u8], pts: Option<Nanos>) {
        self.bytes.drain(..self.position);
        for (place, _) in &mut self.times {
            *place = place.saturating_sub(self.position);
        }
        self.position = 0;
        self.times.extend(pts.filter(|_| !bytes.is_empty()).map(|pts| (self.bytes.len(), pts)));
        self.bytes.extend(bytes);
    }

    /// Whether bytes were passed over since the last call: damage, or frames before the first
    /// configuration.
    pub fn take_skipped(&mut self) -> bool {
        std::mem::take(&mut self.has_skipped)
    }

    /// The next whole frame. An error names a form of AAC that MP4 cannot take from here.
    pub fn pop(&mut self) -> Result<Option<AacFrame>, Error> {
        while let Some(&header) = self.bytes[self.position..].first_chunk::<HEADER_SIZE>() {
            while let Some((_, time)) = self.times.pop_front_if(|it| it.0 <= self.position) {
                self.clock = Some((time, 0));
            }
            let mut size = self.wrapped_size(header);
            if let (Some(own), false) = (size, self.is_in_step) {
                let next = self.bytes.get(self.position + own..).and_then(<[u8]>::first_chunk);
                let Some(&next) = next else { break };
                size = self.wrapped_size(next).and(size);
            }
            self.is_in_step = size.is_some();
            let Some(size) = size else {
                (self.position, self.has_skipped) = (self.position + 1, true);
                continue;
            };
            let Some(wrapped) = self.bytes[self.position..].get(..size) else { break };
            let bytes = match self.transport {
                AacTransport::Adts => unwrap_adts(wrapped, &mut self.config),
                AacTransport::Latm => unwrap_latm(&mut Bits::new(&wrapped[3..]), &mut self.config),
            };
            self.position += size;
            let clock = self.clock;
            self.clock = clock.map(|(time, frames)| (time, frames + 1));
            // After usable frames, one of another form is taken for damage.
            let bytes = bytes.filter(|bytes| bytes.is_ok() || self.config.is_none());
            match bytes.transpose()?.and_then(|bytes| self.frame(bytes, clock)) {
                Some(frame) => return Ok(Some(frame)),
                None => self.has_skipped = true,
            }
        }
        Ok(None)
    }

    fn wrapped_size(&self, header: [u8; HEADER_SIZE]) -> Option<usize> {
        let [first, second, third, fourth, fifth, sixth, _] = header.map(usize::from);
        match self.transport {
            AacTransport::Adts if first == 0xff && second & 0xf6 == 0xf0 => {
                Some((fourth & 3) << 11 | fifth << 3 | sixth >> 5)
                    .filter(|&size| size > HEADER_SIZE)
            }
            AacTransport::Latm if first == 0x56 && second >> 5 == 7 => {
                Some(3 + ((second & 0x1f) << 8 | third))
            }
            _ => None,
        }
    }

    fn frame(&self, bytes: Vec<u8>, clock: Option<(Nanos, i64)>) -> Option<AacFrame> {
        let config = self.config.as_ref()?;
        let (rate, channels) = mpeg::aac_layout(config)?;
        let core = Timescale::new(mpeg::aac_core_rate(config)?)?;
        Some(AacFrame {
            format: AudioFormat::new(AudioCodec::Aac(config.clone()), rate, channels.unwrap_or(2)),
            pts: clock.map(|(time, frames)| time + core.nanos(FRAME_LENGTH * frames)),
            duration: core.nanos(FRAME_LENGTH),
            bytes,
        })
    }
}

/// `None` for a frame that is damaged.
type Unwrapped = Option<Result<Vec<u8>, Error>>;

fn unsupported<T>(what: &str) -> Option<Result<T, Error>> {
    Some(Err(Error::Invalid(format!("AAC with {what} cannot be stored; decode and encode it"))))
}

fn unwrap_adts(frame: &[u8], config: &mut Option<Vec<u8>>) -> Unwrapped {
    let (object_type, rate_index) = ((frame[2] >> 6) + 1, frame[2] >> 2 & 0xf);
    let channels = (frame[2] & 1) << 2 | frame[3] >> 6;
    if frame[6] & 3 != 0 {
        return unsupported("several blocks in an ADTS frame");
    }
    *config = Some(vec![object_type << 3 | rate_index >> 1, rate_index << 7 | channels << 3]);
    let has_crc = frame[1] & 1 == 0;
    Some(Ok(frame.get(HEADER_SIZE + 2 * usize::from(has_crc)..)?.to_vec()))
}

fn unwrap_latm(bits: &mut Bits<'_>, config: &mut Option<Vec<u8>>) -> Unwrapped {
    let uses_same_config = bits.flag()?;
    if !uses_same_config {
        match stream_mux_config(bits)? {
            Ok(new) => *config = Some(new),
            Err(error) => return Some(Err(error)),
        }
    }
    let mut size = 0;
    loop {
        let part = bits.read(8)?;
        size += part;
        if part < 255 {
            return bits.take(8 * size).map(Ok);
        }
    }
}

/// The AudioSpecificConfig in a StreamMuxConfig.
fn stream_mux_config(bits: &mut Bits<'_>) -> Option<Result<Vec<u8>, Error>> {
    let value = |bits: &mut Bits<'_>| bits.read(2).and_then(|bytes| bits.read(8 * (bytes + 1)));
    let is_version_1 = bits.flag()?;
    if is_version_1 {
        bits.skip(1); // audioMuxVersionA
        value(bits)?; // taraBufferFullness
    }
    bits.skip(1); // allStreamsSameTimeFraming
    if bits.read(6 + 4 + 3)? != 0 {
        return unsupported("several subframes, programmes or layers in LATM");
    }
    let stated = if is_version_1 { Some(value(bits)?) } else { None };
    let Some(length) = mpeg::aac_config_bits(bits.clone()).map(|own| stated.unwrap_or(own)) else {
        return unsupported("this configuration in LATM");
    };
    let config = bits.take(length)?;
    if bits.read(3)? != 0 {
        return unsupported("a fixed frame length in LATM");
    }
    bits.skip(8); // latmBufferFullness
    match bits.flag()? {
        true if is_version_1 => drop(value(bits)?), // otherDataLenBits
        true => while bits.read(9)? >> 8 == 1 {},
        false => {}
    }
    let has_crc = bits.flag()?;
    bits.skip(8 * u32::from(has_crc));
    Some(Ok(config))
}
