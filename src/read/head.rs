//! The start of a file: everything up to the first media.

use super::top_level::{Found, Unreadable, box_at};
use super::{OpenError, Source};
use crate::boxes::moov::{self, MovieBox};
use crate::boxes::{copy_guard, ftyp};
use crate::{CopyGuard, Error, FileType};

pub struct Head {
    pub file_type: Option<FileType>,
    pub rights: Option<CopyGuard>,
    pub movie: MovieBox,
    /// Where to look for fragments.
    pub end: u64,
}

pub fn read<S: Source>(source: &mut S) -> Result<Head, OpenError<S::Error>> {
    let (mut file_type, mut rights, mut movie) = (None, None, None::<MovieBox>);
    let mut offset = 0;
    let refuse = |unreadable: Unreadable| match unreadable {
        Unreadable::CutAt(length) => Error::NoMovie(length),
        Unreadable::Malformed(error) => error,
    };
    while let Found::Box(found) = box_at(source, offset).map_err(OpenError::Source)? {
        // Plain text passes for a box header, but never for one of these.
        const OPENERS: [&[u8; 4]; 11] = [
            b"ftyp", b"styp", b"moov", b"mdat", b"moof", b"sidx", b"free", b"skip", b"wide",
            b"uuid", b"pnot",
        ];
        if offset == 0 && !OPENERS.contains(&&found.kind.0) && found.end > 1 << 16 {
            break;
        }
        match (&found.kind.0, &movie) {
            (b"ftyp", None) => {
                file_type = found.parse(source, ftyp::parse).map_err(OpenError::Source)?.ok();
            }
            (b"moov", None) => {
                let parsed = found.parse(source, moov::parse).map_err(OpenError::Source)?;
                movie = Some(parsed.map_err(refuse)?);
            }
            (b"mdat", None) if !found.is_empty && !source.can_seek() => {
                return Err(Error::MovieLast(offset).into());
            }
            (b"mdat", Some(_)) => {
                offset = found.end;
                break;
            }
            (b"moof" | b"sidx" | b"moov", Some(_)) => break,
            // Rights that cannot be read must not pass for no limits, so this error is fatal.
            _ if rights.is_none() && found.is_copy_guard(source).map_err(OpenError::Source)? => {
                let parsed = found.parse(source, copy_guard::parse).map_err(OpenError::Source)?;
                rights = parsed.map_err(refuse)?;
            }
            _ => {}
        }
        offset = found.end;
    }
    match movie {
        Some(movie) => Ok(Head { file_type, rights, movie, end: offset }),
        None if offset == 0 => Err(Error::NotIsoMedia.into()),
        None => Err(Error::NoMovie(source.length().unwrap_or(offset).min(offset)).into()),
    }
}
