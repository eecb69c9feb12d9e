//! Subtitles from a file of any kind.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Error, FileSource};
use crate::Language;
use crate::fragment::{Choice, extract_subtitles};
use crate::limits::MAX_SUBTITLE_FILE_SIZE;
use crate::subtitle::{self, Options, Subtitles};

/// The boxes that a film starts with. Text can look like a box of any other type.
const FIRST_BOXES: [&[u8]; 8] =
    [b"ftyp", b"styp", b"moov", b"mdat", b"free", b"skip", b"wide", b"pnot"];
const TS_PACKET: usize = 188;

/// Reads a subtitle file, or takes the subtitles out of a film, in which `track` is the one to take.
///
/// A language in the name of a subtitle file, as in `film.fr.srt`, overrides any that it states.
///
/// ```no_run
/// use j124::subtitle::FileFormat;
///
/// let subtitles = j124::io::read_subtitles("news.stl", Default::default(), &Default::default())?;
/// std::fs::write("news.vtt", subtitles.to_file(FileFormat::WebVtt).0)?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn read_subtitles(
    path: impl AsRef<Path>,
    track: Choice,
    options: &Options,
) -> Result<Subtitles, Error> {
    let (path, mut bytes) = (path.as_ref(), Vec::new());
    let mut file = File::open(path).map_err(Error::Read)?;
    let mut read = |count: usize, bytes: &mut Vec<u8>| {
        file.by_ref().take(count as u64).read_to_end(bytes).map_err(Error::Read)
    };
    read(3 * TS_PACKET, &mut bytes)?;
    if bytes.get(4..8).is_some_and(|kind| FIRST_BOXES.contains(&kind)) && bytes[0] < b' ' {
        let mut source = FileSource::open(path).map_err(Error::Read)?;
        return Ok(extract_subtitles(&mut source, track, options)?);
    }
    if [0, 1, 2].iter().all(|packet| bytes.get(packet * TS_PACKET) == Some(&0x47)) {
        let problem = "this is MPEG-TS; record it as J.124 first, with cctotx3g for its captions";
        return Err(crate::Error::Invalid(problem.into()).into());
    }
    // The parser names the limit if there is more.
    read(MAX_SUBTITLE_FILE_SIZE, &mut bytes)?;
    let subtitles = subtitle::parse_with(&bytes, options)?;
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    Ok(Subtitles {
        language: Language::of_file_name(&name).unwrap_or(subtitles.language),
        ..subtitles
    })
}
