//! A cheap likeness of a picture, by which two workers show that they decoded the same.

use gst_video::prelude::*;
use j124::Nanos;
use serde::{Deserialize, Serialize};

use crate::frames::ROUNDING;

const BANDS: usize = 16;
/// Decoders on different processors may round differently, by less than this on average.
const TOLERANCE: u8 = 2;

#[derive(Clone, Serialize, Deserialize)]
pub struct Picture {
    pub time_ns: i64,
    checksum: u64,
    /// The mean byte of each horizontal band of its first plane.
    bands: [u8; BANDS],
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Likeness {
    Same,
    Near,
    Different,
}

impl Picture {
    pub fn of(time: Nanos, sample: &gst::Sample) -> Option<Self> {
        let info = gst_video::VideoInfo::from_caps(sample.caps()?).ok()?;
        let frame =
            gst_video::VideoFrameRef::from_buffer_ref_readable(sample.buffer()?, &info).ok()?;
        let (stride, height) =
            (usize::try_from(frame.plane_stride()[0]).ok()?, frame.height() as usize);
        let width = (frame.width() as usize * frame.comp_pstride(0).max(1) as usize).min(stride);
        let (mut checksum, mut sums) = (0_u64, [(0_u64, 0_u64); BANDS]);
        for (number, row) in
            frame.plane_data(0).ok()?.chunks(stride.max(1)).take(height).enumerate()
        {
            let (row, (sum, count)) =
                (&row[..width.min(row.len())], &mut sums[number * BANDS / height]);
            let words = row.as_chunks().0.iter().copied().map(u64::from_le_bytes);
            checksum = words.fold(checksum, |hash, word| {
                (hash.rotate_left(5) ^ word).wrapping_mul(0x100_0000_01b3)
            });
            (*sum, *count) =
                (*sum + row.iter().copied().map(u64::from).sum::<u64>(), *count + row.len() as u64);
        }
        Some(Self {
            time_ns: time.0,
            checksum,
            bands: sums.map(|(sum, count)| (sum / count.max(1)) as u8),
        })
    }

    /// `None` if none of `others` shows at its time.
    pub fn compare(&self, others: &[Self]) -> Option<Likeness> {
        let other =
            others.iter().find(|it| Nanos(it.time_ns).distance(Nanos(self.time_ns)) <= ROUNDING)?;
        Some(
            match self
                .bands
                .iter()
                .zip(other.bands)
                .all(|(own, other)| own.abs_diff(other) < TOLERANCE)
            {
                _ if self.checksum == other.checksum => Likeness::Same,
                true => Likeness::Near,
                false => Likeness::Different,
            },
        )
    }
}
