//! `edts` and `elst`, in `trak`.

use super::builder::version_for;
use super::trak::Layout;
use super::{Builder, Fields};
use crate::limits::MAX_EDITS;
use crate::{Edit, Error, Nanos, Ticks, Timescale};

const NORMAL_RATE: u32 = 1 << 16;

/// Stands for "until the end" where `moov` has samples. The usual 0 makes FFmpeg drop their audio.
const ENDLESS: Nanos = Nanos::from_seconds(10 * 365 * 86_400);
/// The same for a lone edit, in seconds. `qtdemux` takes what overflows its clock as unknown. Any
/// other length it rewrites at each fragment, and each time it moves the track earlier.
const ENDLESS_ALONE: i64 = 1000 * 365 * 86_400;

/// The edits, and whether any asks for another rate than 1.
pub fn parse(mut elst: Fields<'_>, movie_timescale: Timescale) -> Result<(Vec<Edit>, bool), Error> {
    let (version, _) = elst.version_and_flags()?;
    let count = elst.u32()?;
    elst.expect_entries(count, if version == 0 { 12 } else { 20 })?;
    if count as usize > MAX_EDITS {
        return Err(elst.error(format!("it lists {count} edits; the limit is {MAX_EDITS}")));
    }
    let mut has_other_rate = false;
    let edits = (1..=count)
        .map(|number| {
            let duration = movie_timescale.nanos(Ticks::from_unsigned(elst.versioned(version)?));
            let media_time = match version {
                0 => elst.i32()?.into(),
                _ => elst.i64()?,
            };
            has_other_rate |= elst.u32()? != NORMAL_RATE && media_time >= 0;
            let is_open = number == count && (duration == Nanos::ZERO || duration >= ENDLESS);
            Ok(Edit {
                media_time: (media_time >= 0).then_some(Ticks(media_time)),
                duration: (!is_open).then_some(duration),
            })
        })
        .collect::<Result<_, Error>>()?;
    Ok((edits, has_other_rate))
}

pub fn write(out: &mut Builder, edits: &[Edit], layout: Layout) {
    let Layout { movie_timescale, min_version, .. } = layout;
    let fields = |edit: &Edit| {
        let media_time = edit.media_time.map_or(-1, |time| time.0);
        if layout.is_empty && edit.duration.is_none() {
            return (0, media_time);
        }
        let alone =
            ENDLESS_ALONE.checked_mul(movie_timescale.get().into()).filter(|_| edits.len() == 1);
        let duration = match (edit.duration, alone) {
            (None, Some(ticks)) => Ticks(ticks),
            (duration, _) => movie_timescale.ticks(duration.unwrap_or(ENDLESS)),
        };
        (duration.0.max(1), media_time)
    };
    let largest = edits.iter().map(fields).map(|(a, b)| a.max(b)).max();
    let Some(largest) = largest else { return };
    let version = version_for(largest.unsigned_abs()).max(min_version);
    out.boxed(b"edts", |out| {
        out.full_box(b"elst", version, 0, |out| {
            out.table(edits.iter().map(fields), |out, (duration, media_time)| {
                out.versioned(version, duration.cast_unsigned())
                    .versioned(version, media_time.cast_unsigned())
                    .u32(NORMAL_RATE);
            });
        });
    });
}
