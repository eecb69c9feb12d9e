//! Buffers as the library's payload.

use j124::codec::{AudioCodec, Format, VideoCodec, av1_delimiter_length};
use j124::mux::Frame;
use j124::{Nanos, Payload, Ticks, Timescale};

use crate::time::{nanos, running_time};

pub struct SizedBuffer {
    pub buffer: gst::Buffer,
    /// The library asks often, and GStreamer adds it up each time.
    size: usize,
}

impl From<gst::Buffer> for SizedBuffer {
    fn from(buffer: gst::Buffer) -> Self {
        Self { size: buffer.size(), buffer }
    }
}

impl Payload for SizedBuffer {
    fn size(&self) -> usize {
        self.size
    }

    fn from_bytes(bytes: Vec<u8>) -> Self {
        gst::Buffer::from_mut_slice(bytes).into()
    }
}

/// The same bytes in few buffers. A sink spends more on a small buffer than it costs to copy, so
/// those are joined; larger ones are shared.
pub fn to_buffers(pieces: Vec<SizedBuffer>) -> Result<Vec<gst::Buffer>, gst::FlowError> {
    const SHARED_SIZE: usize = 2 << 10;
    let mut pieces = pieces.into_iter();
    let mut buffers = Vec::new();
    while !pieces.as_slice().is_empty() {
        let count = pieces.as_slice().iter().take_while(|piece| piece.size < SHARED_SIZE).count();
        if count < 2 {
            buffers.extend(pieces.next().map(|piece| piece.buffer));
            continue;
        }
        let mut joined =
            Vec::with_capacity(pieces.as_slice()[..count].iter().map(Payload::size).sum());
        for piece in pieces.by_ref().take(count) {
            for memory in piece.buffer.iter_memories() {
                joined
                    .extend_from_slice(&memory.map_readable().map_err(|_| gst::FlowError::Error)?);
            }
        }
        buffers.push(gst::Buffer::from_mut_slice(joined));
    }
    Ok(buffers)
}

/// The frame in `buffer`, timed in running time. `None` if it holds nothing that MP4 stores.
pub fn to_frame(
    buffer: gst::Buffer,
    format: &Format,
    segment: &gst::FormattedSegment<gst::ClockTime>,
) -> Option<Frame<SizedBuffer>> {
    let (pts, dts) = (running_time(segment, buffer.pts()), running_time(segment, buffer.dts()));
    let duration = buffer.duration().map(|duration| match segment.rate() {
        1.0 => nanos(duration),
        rate => Nanos((duration.nseconds() as f64 / rate.abs()) as i64),
    });
    // Raw sound often comes without a duration, which its size gives exactly.
    let duration = match (format, format.pcm_frame_size()) {
        (Format::Audio(audio), Some(size)) if let Some(rate) = Timescale::new(audio.rate) => {
            Some(rate.nanos(Ticks::from_unsigned(buffer.size() as u64 / u64::from(size))))
        }
        _ => duration,
    };
    let is_sync = !buffer.flags().contains(gst::BufferFlags::DELTA_UNIT);
    let (mut trim_start, trim_end) = match format {
        Format::Audio(audio) => clipping(&buffer, audio.rate),
        _ => Default::default(),
    };
    // Where the segment already hides the priming, the meta only repeats it.
    if buffer.pts().is_some() && buffer.pts() < segment.start() {
        trim_start = Nanos::ZERO;
    }
    let media = SizedBuffer::from(stored_part(buffer, format)?);
    let mut frame = Frame::new(media, pts);
    (frame.dts, frame.duration, frame.is_sync) = (dts, duration, is_sync);
    (frame.trim_start, frame.trim_end) = (trim_start, trim_end);
    Some(frame).filter(|frame| frame.payload.size > 0)
}

fn clipping(buffer: &gst::BufferRef, rate: u32) -> (Nanos, Nanos) {
    let length = |value: gst::GenericFormattedValue| match (value, Timescale::new(rate)) {
        (gst::GenericFormattedValue::Time(Some(time)), _) => nanos(time),
        (gst::GenericFormattedValue::Default(Some(samples)), Some(rate)) => {
            rate.nanos(Ticks::from_unsigned(*samples))
        }
        _ => Nanos::ZERO,
    };
    let meta = buffer.meta::<gst_audio::AudioClippingMeta>();
    meta.map(|meta| (length(meta.start()), length(meta.end()))).unwrap_or_default()
}

/// Leaves out the headers of Opus and FLAC, and AV1 temporal delimiters.
fn stored_part(buffer: gst::Buffer, format: &Format) -> Option<gst::Buffer> {
    fn start<const N: usize>(buffer: &gst::BufferRef) -> [u8; N] {
        let mut start = [0xff; N];
        if buffer.size() >= N {
            let _ = buffer.copy_to_slice(0, &mut start);
        }
        start
    }
    match format {
        Format::Audio(audio) if matches!(audio.codec, AudioCodec::Opus(_)) => {
            (!matches!(&start(&buffer), b"OpusHead" | b"OpusTags")).then_some(buffer)
        }
        Format::Audio(audio) if matches!(audio.codec, AudioCodec::Flac(_)) => {
            matches!(start(&buffer), [0xff, 0xf8 | 0xf9]).then_some(buffer)
        }
        Format::Video(video) if matches!(video.codec, VideoCodec::Av1(_)) => {
            match av1_delimiter_length(&start::<2>(&buffer)) {
                0 => Some(buffer),
                length if length == buffer.size() => None,
                length => buffer.copy_region(gst::BufferCopyFlags::MEMORY, length..).ok(),
            }
        }
        _ => Some(buffer),
    }
}
