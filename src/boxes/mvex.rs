//! `mvex`, in `moov`, with `mehd` and `trex`. It announces fragments.

use super::trun::Defaults;
use super::{Builder, Fields};
use crate::{Error, Nanos, Ticks};

/// How far our `mehd` may run past the true duration in `mvhd`, to cover audio priming. Once a
/// track's media outlasts `mehd`, `qtdemux` drops the last frames of video.
pub const PRIMING_ALLOWANCE: Nanos = Nanos::from_millis(250);

#[derive(Debug, Default, Clone, PartialEq)]
pub struct MovieExtends {
    /// Of the whole movie in its timescale, or zero if that is not known.
    pub duration: Ticks,
    /// By `track_ID`, ignored tracks included: their samples still take up room.
    pub defaults: Vec<(u32, Defaults)>,
}

pub fn parse(mvex: Fields<'_>) -> Result<MovieExtends, Error> {
    let mut extends = MovieExtends::default();
    for child in mvex.children() {
        let mut child = child?;
        match &child.kind.0 {
            b"mehd" => {
                let (version, _) = child.version_and_flags()?;
                extends.duration = Ticks::from_unsigned(child.versioned(version)?);
            }
            b"trex" if extends.defaults.len() < crate::limits::MAX_TRACKS => {
                child.version_and_flags()?;
                let id = child.u32()?;
                let defaults = Defaults {
                    description: child.u32()?,
                    duration: child.u32()?,
                    size: child.u32()?,
                    flags: child.u32()?,
                };
                extends.defaults.push((id, defaults));
            }
            _ => {}
        }
    }
    Ok(extends)
}

/// `duration` is `None` for a stream whose header is never rewritten.
pub fn write(out: &mut Builder, duration: Option<Ticks>, track_ids: &[u32]) {
    out.boxed(b"mvex", |out| {
        if let Some(duration) = duration {
            out.full_box(b"mehd", 1, 0, |out| _ = out.u64(duration.unsigned()));
        }
        for &id in track_ids {
            out.full_box(b"trex", 0, 0, |out| _ = out.u32(id).u32(1).zeros(12));
        }
    });
}
