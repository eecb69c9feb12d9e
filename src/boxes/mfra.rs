//! `mfra`, at the end of the file, with `tfra` and `mfro`.

use super::{Builder, Fields};
use crate::{Error, Ticks};

pub const MFRO_SIZE: u64 = 16;

/// A fragment in which a track can start.
#[derive(Debug, Clone, Copy)]
pub struct AccessPoint {
    /// In media time.
    pub time: Ticks,
    pub moof_offset: u64,
    /// Which `traf` of the `moof` starts with the sample, from 1.
    pub traf_number: u32,
}

pub struct TrackAccess {
    pub track_id: u32,
    pub points: Vec<AccessPoint>,
}

/// The size of `mfra`, if `tail`, the last bytes of a file, is an `mfro` box.
pub fn size_from_tail(tail: &[u8]) -> Option<u64> {
    let mut mfro = Fields::of_box(tail, 0).ok().filter(|mfro| &mfro.kind.0 == b"mfro")?;
    mfro.version_and_flags().ok()?;
    mfro.u32().ok().map(u64::from)
}

pub fn parse(mfra: Fields<'_>) -> Result<Vec<TrackAccess>, Error> {
    let children = mfra.children().flatten();
    children.filter(|child| &child.kind.0 == b"tfra").map(parse_tfra).collect()
}

fn parse_tfra(mut tfra: Fields<'_>) -> Result<TrackAccess, Error> {
    let (version, _) = tfra.version_and_flags()?;
    let track_id = tfra.u32()?;
    let widths = tfra.u32()?;
    let [traf, trun, sample] = [4, 2, 0].map(|shift| (widths >> shift & 3) as usize + 1);
    let count = tfra.u32()?;
    tfra.expect_entries(count, traf + trun + sample + if version == 0 { 8 } else { 16 })?;
    let points = (0..count).map(|_| {
        let time = Ticks::from_unsigned(tfra.versioned(version)?);
        let moof_offset = tfra.versioned(version)?;
        let digits = tfra.bytes(traf)?.iter();
        tfra.skip(trun + sample)?;
        Ok(AccessPoint {
            time,
            moof_offset,
            traf_number: digits.fold(0, |number, &byte| number << 8 | u32::from(byte)),
        })
    });
    Ok(TrackAccess { track_id, points: points.collect::<Result<_, Error>>()? })
}

pub fn write(out: &mut Builder, tracks: &[TrackAccess]) {
    const TWO_BYTE_TRAF_NUMBERS: u32 = 1 << 4;
    let start = out.len();
    out.boxed(b"mfra", |out| {
        for track in tracks {
            out.full_box(b"tfra", 1, 0, |out| {
                out.u32(track.track_id).u32(TWO_BYTE_TRAF_NUMBERS);
                out.table(&track.points, |out, point| {
                    out.u64(point.time.unsigned()).u64(point.moof_offset);
                    out.u16(point.traf_number as u16).u8(1).u8(1);
                });
            });
        }
        let size = (out.len() - start) as u64 + MFRO_SIZE;
        out.full_box(b"mfro", 0, 0, |out| _ = out.u32(size as u32));
    });
}
