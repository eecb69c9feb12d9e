//! The start of a file: everything up to the first media.

use super::top_level::{Extension, Found, TopLevelBox, Unreadable, box_at};
use super::{OpenError, Source, movie_box};
use crate::boxes::moov::MovieBox;
use crate::boxes::{Fields, copy_guard, formatted_text, ftyp, kept};
use crate::{CopyGuard, Error, FileType, Warning};

/// Top-level boxes of tags that are read. Files have one or two.
const MAX_TAG_BOXES: usize = 4;

pub struct Head {
    pub file_type: Option<FileType>,
    pub rights: Option<CopyGuard>,
    /// The document, and where its box starts.
    pub formatted_text: Option<(Vec<u8>, u64)>,
    pub movie: MovieBox,
    /// Where the boxes before the first media end.
    pub media_start: u64,
    /// Where to look for fragments.
    pub end: u64,
}

pub fn read<S: Source>(source: &mut S) -> Result<Head, OpenError<S::Error>> {
    let (mut file_type, mut rights, mut movie) = (None, None, None::<MovieBox>);
    let (mut text, mut tags, mut warnings) = (None, Vec::new(), Vec::new());
    let mut media_start = u64::MAX;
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
                let parsed = movie_box::read(source, found).map_err(OpenError::Source)?;
                movie = Some(parsed.map_err(refuse)?);
            }
            (b"mdat", None) if !found.is_empty && !source.can_seek() => {
                return Err(Error::MovieLast(offset).into());
            }
            (b"mdat", Some(_)) => {
                media_start = offset;
                offset = found.end;
                break;
            }
            (b"moof" | b"sidx" | b"moov", Some(_)) => break,
            _ if tags.len() < MAX_TAG_BOXES
                && found.holds_tags(source).map_err(OpenError::Source)? =>
            {
                tags.push(found)
            }
            _ => match found.extension(source).map_err(OpenError::Source)? {
                // Rights that cannot be read must not pass for no limits, so this error is fatal.
                Some(Extension::CopyGuard) => {
                    let parsed =
                        found.parse(source, copy_guard::parse).map_err(OpenError::Source)?;
                    rights = Some(parsed.map_err(refuse)?.strictest(rights.unwrap_or_default()));
                }
                Some(Extension::FormattedText) if text.is_none() => {
                    match found.parse(source, formatted_text::parse).map_err(OpenError::Source)? {
                        Ok(document) => text = Some((document, offset)),
                        Err(Unreadable::Malformed(error)) => {
                            warnings = vec![Warning::BoxSkipped(error)]
                        }
                        Err(Unreadable::CutAt(_)) => {}
                    }
                }
                _ => {}
            },
        }
        offset = found.end;
    }
    match movie {
        Some(mut movie) => {
            movie.warnings.append(&mut warnings);
            keep_tags(source, tags, offset, &mut movie).map_err(OpenError::Source)?;
            Ok(Head {
                file_type,
                rights,
                formatted_text: text,
                movie,
                media_start: media_start.min(offset),
                end: offset,
            })
        }
        None if offset == 0 => Err(Error::NotIsoMedia.into()),
        None => Err(Error::NoMovie(source.length().unwrap_or(offset).min(offset)).into()),
    }
}

/// Keeps the top-level boxes of `tags`, and one that follows the media at `end`, as `mp4mux` may
/// write it. A stream cannot go there, and a server is not asked to.
fn keep_tags<S: Source>(
    source: &mut S,
    mut tags: Vec<TopLevelBox>,
    end: u64,
    movie: &mut MovieBox,
) -> Result<(), S::Error> {
    if source.is_local()
        && let Found::Box(last) = box_at(source, end)?
        && last.holds_tags(source)?
    {
        tags.push(last);
    }
    for found in tags {
        let keep = |fields: Fields<'_>| {
            movie.tags.other_tags.boxes.keep(kept::FILE, fields);
            Ok(())
        };
        if let Err(Unreadable::Malformed(error)) = found.parse(source, keep)? {
            movie.warnings.push(Warning::BoxSkipped(error));
        }
    }
    Ok(())
}
