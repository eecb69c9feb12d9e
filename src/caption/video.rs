//! The captions inside H.264, H.265 and MPEG-2 video (ATSC A/53 and A/72), without decoding it.

use super::{Channel, DisplayOrder, Packing, Recording, Unpacker};
use crate::codec::{Format, VideoCodec};
use crate::read::{OpenError, Reader, Source};
use crate::subtitle::Subtitles;
use crate::{Extent, Nanos};

/// What captions follow in the user data of a picture.
const ATSC: &[u8] = b"GA94\x03";
/// The SEI message for data registered by ITU-T T.35, and the codes of the USA and of ATSC.
const REGISTERED: (usize, &[u8]) = (4, &[0xb5, 0x00, 0x31]);
/// Captions come before the first slice. Until some are found, only this much of a frame is read.
const HEAD: u32 = 4 << 10;

/// How a frame of video is laid out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum VideoSyntax {
    /// H.264, with lengths of this many bytes before its units, or with start codes for 0.
    H264(usize),
    /// H.265, likewise.
    H265(usize),
    /// MPEG-2.
    Mpeg2,
}

impl VideoSyntax {
    /// `None` for a codec that does not carry captions.
    pub fn of(format: &Format) -> Option<Self> {
        let Format::Video(video) = format else { return None };
        match &video.codec {
            VideoCodec::H264 { .. } => video.codec.length_size().map(Self::H264),
            VideoCodec::H265 { .. } => video.codec.length_size().map(Self::H265),
            VideoCodec::Mpeg2(_) => Some(Self::Mpeg2),
            _ => None,
        }
    }

    /// The `cc_data` of a frame.
    pub(crate) fn cc_data(self, frame: &[u8]) -> Vec<u8> {
        let (mut cc_data, mut rest) = (Vec::new(), frame);
        let length_size = if let Self::H264(size) | Self::H265(size) = self { size } else { 0 };
        while let Some(unit) = next_unit(&mut rest, length_size) {
            match (self, unit) {
                (Self::H264(_), [header, sei @ ..]) if header & 0x1f == 6 => {
                    add_sei(sei, &mut cc_data)
                }
                (Self::H265(_), [header, _, sei @ ..]) if matches!(header >> 1 & 0x3f, 39 | 40) => {
                    add_sei(sei, &mut cc_data)
                }
                (Self::Mpeg2, [0xb2, user_data @ ..]) => add_user_data(user_data, &mut cc_data),
                _ => {}
            }
        }
        cc_data
    }
}

fn next_unit<'a>(rest: &mut &'a [u8], length_size: usize) -> Option<&'a [u8]> {
    let start_code = |bytes: &[u8]| memchr::memmem::find(bytes, &[0, 0, 1]);
    let length = if length_size == 0 {
        *rest = &rest[start_code(rest)? + 3..];
        start_code(rest).unwrap_or(rest.len())
    } else {
        rest.split_off(..length_size)?.iter().fold(0, |sum, &byte| sum << 8 | usize::from(byte))
    };
    rest.split_off(..length.min(rest.len()))
}

fn add_sei(escaped: &[u8], cc_data: &mut Vec<u8>) {
    let is_escape = |index: usize| index >= 2 && escaped[index - 2..=index] == [0, 0, 3];
    let sei = Vec::from_iter((0..escaped.len()).filter(|&it| !is_escape(it)).map(|it| escaped[it]));
    let mut rest = &sei[..];
    let number = |rest: &mut &[u8]| {
        let length = rest.iter().position(|&byte| byte != 0xff)? + 1;
        Some(rest.split_off(..length)?.iter().copied().map(usize::from).sum::<usize>())
    };
    while let Some((kind, size)) = number(&mut rest).zip(number(&mut rest))
        && let Some(payload) = rest.split_off(..size)
    {
        if let Some(user_data) = payload.strip_prefix(REGISTERED.1).filter(|_| kind == REGISTERED.0)
        {
            add_user_data(user_data, cc_data);
        }
    }
}

fn add_user_data(user_data: &[u8], cc_data: &mut Vec<u8>) {
    if let Some([count, _, triplets @ ..]) = user_data.strip_prefix(ATSC) {
        cc_data.extend(triplets.as_chunks::<3>().0.iter().take((count & 0x1f).into()).flatten());
    }
}

/// The captions inside the video track at `index` of a file, in movie time. There may be none.
pub fn in_video<S: Source>(
    source: &mut S,
    index: usize,
    syntax: VideoSyntax,
    channel: Channel,
) -> Result<Subtitles, OpenError<S::Error>> {
    Recording::of(channel, |recording| {
        let mut reader = Reader::open(source)?;
        let (mut unpacker, mut order) = (Unpacker::new(Packing::CcData), DisplayOrder::default());
        let (mut limit, mut end) = (HEAD, Nanos::ZERO);
        while let Some(runs) = reader.next_runs(source).map_err(OpenError::Source)? {
            let runs = runs.iter().filter(|run| run.track == index);
            for (span, sample) in runs.flat_map(|run| run.samples.iter().map(|it| (run.span, it))) {
                let head = Extent { size: sample.payload.size.min(limit), ..sample.payload };
                let cc_data =
                    syntax.cc_data(&source.read(head.range()).map_err(OpenError::Source)?);
                // The second field of a frame has its captions after the slices of the first.
                limit = if cc_data.is_empty() { limit } else { u32::MAX };
                let [start, until] =
                    [sample.composition_time(), sample.composition_end()].map(|time| {
                        span.movie_time(time)
                            .clamp(span.start, span.end.unwrap_or(Nanos::MAX).max(span.start))
                    });
                end = end.max(until);
                order.push(
                    unpacker.unpack(&cc_data, start, until - start),
                    Some(span.decode_time(sample)),
                );
                std::iter::from_fn(|| order.pop()).try_for_each(|it| recording.push(&it))?;
            }
        }
        order.drain();
        std::iter::from_fn(|| order.pop()).try_for_each(|it| recording.push(&it))?;
        Ok(recording.end_at(end)?)
    })
}
